"""Each method's error as the ambient noise rises: python -m benchmarks.background

The truth is the same simulated flight, in the same turbulent air, with no ambient noise. An error is of the adjusted
EPNL at the microphone under the track, whether or not the run is void.
"""

import numpy as np
from msgspec.structs import replace

from analysis.bands import Levels
from analysis.codes import Code
from hardware_sim.microphone import QUIET_FIELD_DB
from harness.series import LAYOUTS, Layout, run_data, simulated_series
from noyse.reduction.reduce import reduce_run
from noyse.reduction.run_data import RunData

RUNS = 12
SEED = 23
FLOWN = ("jet approach", "jet flyover", "helicopter flyover")
AMBIENTS = {
    "a field": QUIET_FIELD_DB,
    "insects": QUIET_FIELD_DB + 12 * np.exp(-(((np.arange(24) - 21) / 2) ** 2)),
}
RISES_DB = (0, 10, 15, 20, 25, 30, 35)


def flown(layout: Layout, ambient_db: Levels) -> list[RunData]:
    passes = simulated_series(layout._replace(sides_m=(0.0,)), SEED, RUNS, ambient_db=ambient_db)
    return list(map(run_data, passes))


def without_correction(run: RunData) -> RunData:
    (microphone,) = run.microphones
    return replace(run, microphones=(replace(microphone, levels=replace(microphone.signal, ambient=None)),))


def by_method(run: RunData, method: str) -> RunData:
    return (
        without_correction(run) if method == "none" else replace(run, flight=replace(run.flight, ambient_method=method))
    )


def summary(runs: list[RunData], truths: list[float], method: str) -> str:
    results = [reduce_run(by_method(run, method)) for run in runs]
    errors = np.array([result.adjusted or np.nan for result in results]) - truths
    said = f"{method} {np.nanmean(errors):+.2f} (worst {errors[np.nanargmax(np.abs(errors))]:+.2f})"
    if method == "none":
        return said
    of_noise = [[one for one in result.findings if one.code in (Code.AMBIENT, Code.MASKING)] for result in results]
    void = sum(any(finding.severity == "error" for finding in findings) for findings in of_noise)
    return f"{said}, {void} void"


def main() -> None:
    print(f"Mean error in dB of {RUNS} runs, and how many the noise voids")
    for name in FLOWN:
        layout = LAYOUTS[name]
        truths = [reduce_run(without_correction(run)).adjusted for run in flown(layout, QUIET_FIELD_DB - 60)]
        for kind, ambient_db in AMBIENTS.items():
            for rise_db in RISES_DB:
                runs = flown(layout, ambient_db + rise_db)
                methods = "; ".join(summary(runs, truths, method) for method in ("none", "faa", "noyse"))
                print(f"{name}, {kind} + {rise_db} dB: {methods}")


if __name__ == "__main__":
    main()
