"""A day of 10 Hz NMEA against a tenth of it: python -m benchmarks.fixes"""

from benchmarks.measure import cost, scratch
from hardware_sim.instruments import sentence


def _epoch(tenth: int) -> bytes:
    clock = f"{tenth // 36000:02d}{tenth // 600 % 60:02d}{tenth % 600 / 10:05.2f}"
    place = f"4700.{tenth:07d},N,00800.0000000,E"
    return sentence(f"GNRMC,{clock},A,{place},0.0,0.0,210626,,,R") + sentence(
        f"GNGGA,{clock},{place},4,14,0.7,700.000,M,48.0,M,1.0,0001"
    )


def main() -> None:
    costs = []
    with scratch() as folder:
        for fixes in (86_400, 864_000):
            (folder / "day.nmea").write_bytes(b"".join(map(_epoch, range(fixes))))
            costs.append(cost("track", folder / "day.nmea"))
            print(f"{fixes} fixes: {costs[-1][0]:.1f} s ({costs[-1][0] / costs[0][0]:.1f} ×), {costs[-1][1]:.0f} MB")


if __name__ == "__main__":
    main()
