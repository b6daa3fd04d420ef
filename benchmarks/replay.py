"""`noyse replay` on every core: python -m benchmarks.replay (needs 5 GB of disk)

Long files of 8 channels are held against streaming scipy on one core, and a short clip against the first release.
"""

import numpy as np
import soundfile

from benchmarks.filterbank import RATE_HZ, baseline
from benchmarks.measure import FIRST_RELEASE, both_versions, cost, scratch, timed
from harness.signals import noise, swell

_OPTIONS = ("--full-scale", 120, "--json")


def main() -> None:
    with scratch() as folder, both_versions(FIRST_RELEASE) as versions:
        soundfile.write(clip := folder / "clip.wav", swell(), RATE_HZ, "PCM_24")
        times = np.median([[cost("replay", clip, *_OPTIONS, env=e)[0] for e in versions.values()] for _ in range(7)], 0)
        print(f"A clip of 30 s: {times[1]:.2f} s, {times[1] / times[0]:.2f} of {FIRST_RELEASE}'s")
        flyover, blocks = swell(180, 90).repeat(8, axis=1), np.split(noise(30, channels=8), 6)
        for minutes in (6, 60):
            with soundfile.SoundFile(day := folder / "day.wav", "w", RATE_HZ, 8, "PCM_24", format="RF64") as file:
                for _ in range(minutes // 3):
                    file.write(flyover)
            plain_s = 2 * minutes * min(timed(lambda: baseline(blocks)) for _ in range(2))
            for (name, env), start_s in zip(versions.items(), times, strict=True):
                took_s, memory_mb = min(cost("replay", day, *_OPTIONS, env=env) for _ in range(2))
                speed = plain_s / (took_s - start_s)
                print(f"{minutes} minutes, {name}: {took_s:.1f} s, {speed:.0f} × scipy, {memory_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
