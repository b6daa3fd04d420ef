"""Each clock source's largest error over a simulated hour, 100 ppm fast and slow: python -m benchmarks.clock"""

import numpy as np

from harness.clocks import errors

CASES = {
    "pulse": {"source": "pulse"},
    "pulse, through a ten-minute outage": {"source": "pulse", "outage_s": (1800, 600)},
    "the same, with the rate moving 4 ppm": {"source": "pulse", "outage_s": (3000, 600), "warming_ppm": 4},
    "disciplined host, itself 3 ms out": {"source": "host"},
    "NMEA arrival, latency stated": {"source": "nmea"},
    "NMEA arrival, latency not known": {"source": "nmea without latency"},
}


def main() -> None:
    for name, case in CASES.items():
        _, error_s, claimed_s = np.concatenate([errors(ppm, **case) for ppm in (100, -100)]).T
        print(
            f"{name}: {1000 * np.abs(error_s).max():.3f} ms; median claim {1000 * np.median(claimed_s):.2f} ms; "
            f"always within its claim: {np.all(np.abs(error_s) <= claimed_s)}"
        )


if __name__ == "__main__":
    main()
