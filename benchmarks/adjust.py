"""The time to adjust a run, and each method's error on simulated flights: python -m benchmarks.adjust"""

import noyse
from benchmarks.measure import scratch, timed
from harness.flights import OFF_REFERENCE, fly, mean_epnls

SEEDS = range(20)


def main() -> None:
    with scratch() as folder:
        path = fly(folder, height_m=390)
        calls = (lambda: noyse.epnl(noyse.read_table(folder / "spectra.csv").spectra), lambda: noyse.adjust(path))
        measure_s, adjust_s = (sorted(timed(call) for _ in range(21))[10] for call in calls)
        print(f"Files to both methods: {1000 * adjust_s:.1f} ms, {adjust_s / measure_s:.1f} × the measured EPNL alone")
        reference = mean_epnls(folder, SEEDS)[0]
        for name, flown in OFF_REFERENCE.items():
            measured, simplified, integrated = mean_epnls(folder, SEEDS, **flown) - reference
            print(f"{name}: measured {measured:+.2f}, simplified {simplified:+.2f}, integrated {integrated:+.2f} dB")


if __name__ == "__main__":
    main()
