"""How often the error budget covers a day's true level: python -m benchmarks.budget [DAYS]

Each day has six flyovers of one microphone. Its calibrator, tracker, mast and clock are each out by a random amount
within what the plan states. The truth is the mean of 35 flights at the nominal level with no such error.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from harness.budget import day


def main() -> None:
    with ProcessPoolExecutor() as pool:
        truth = pool.submit(day, 0, 35, True)
        days = list(pool.map(day, range(1, 1 + int(sys.argv[1] if sys.argv[1:] else 60))))
    errors = np.abs([level - truth.result()[0] for level, _ in days])
    for name in ("total", "scatter"):
        widths = np.array([getattr(budget, name) for _, budget in days])
        print(f"{name}: ±{np.median(widths):.2f} dB covers {np.sum(errors <= widths)} of {len(days)} days")


if __name__ == "__main__":
    main()
