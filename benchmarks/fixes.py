"""A day of 10 Hz NMEA against pynmea2's bare parse and the first release: python -m benchmarks.fixes"""

import pynmea2

from benchmarks.measure import FIRST_RELEASE, both_versions, cost, scratch, timed
from hardware_sim.instruments import sentence


def _epoch(tenth: int) -> bytes:
    clock = f"{tenth // 36000:02d}{tenth // 600 % 60:02d}{tenth % 600 / 10:05.2f}"
    place = f"4700.{tenth:07d},N,00800.0000000,E"
    return sentence(f"GNRMC,{clock},A,{place},0.0,0.0,210626,,,R") + sentence(
        f"GNGGA,{clock},{place},4,14,0.7,700.000,M,48.0,M,1.0,0001"
    )


def main() -> None:
    with scratch() as folder, both_versions(FIRST_RELEASE) as versions:
        (folder / "day.nmea").write_bytes(data := b"".join(map(_epoch, range(864_000))))
        lines = data[: len(data) // 10].decode().split()
        bare_s = 10 * timed(lambda: sum(1 for _ in map(pynmea2.parse, lines)))
        for name, env in versions.items():
            took_s, memory_mb = cost("track", folder / "day.nmea", env=env)
            print(f"{name}: {took_s:.1f} s, {took_s / bare_s:.1f} × the bare parse, {memory_mb:.0f} MB")


if __name__ == "__main__":
    main()
