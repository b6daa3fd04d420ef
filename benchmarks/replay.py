"""Replay of an hour of 8 channels against six minutes: python -m benchmarks.replay (needs 3 GB of disk)"""

import soundfile

from benchmarks.measure import cost, scratch
from tests.support import swell


def main() -> None:
    costs = []
    with scratch() as folder:
        flyover = swell(180, 90).repeat(8, axis=1)
        for minutes in (3, 6, 60):  # The first only warms the caches.
            with soundfile.SoundFile(folder / "day.wav", "w", 48_000, 8, "PCM_16") as file:
                for _ in range(minutes // 3):
                    file.write(flyover)
            costs.append(cost("replay", folder / "day.wav", "--full-scale", 120, "--json"))
    start_s, _ = cost("--help")
    (short_s, short_mb), (long_s, long_mb) = costs[1:]
    print(f"6 minutes: {short_s:.1f} s, {short_mb:.0f} MB; --help: {start_s:.2f} s")
    print(f"An hour: {long_s:.1f} s ({long_s / short_s:.1f} ×), {long_mb:.0f} MB ({long_mb / short_mb:.1f} ×)")


if __name__ == "__main__":
    main()
