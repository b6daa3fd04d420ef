"""The examples that fit curves, against the simulator's truth: python -m benchmarks.curves [SEEDS]"""

import math
import sys

import numpy as np

import noyse
from analysis.npd import DISTANCES_M
from benchmarks.measure import scratch
from hardware_sim.scenario import Flight
from harness.programs import ROOT
from harness.truth import heard, true_level
from noyse.config.plan import Plan
from noyse.config.toml import load
from noyse.simulation.schedule import schedule

EXAMPLES = ("helicopter-curves", "jet-npd")
FARTHEST_M = 2000.0
"""The simulator would take minutes for each flight beyond this."""


def table_errors(plan: Plan, point: str, table: dict) -> None:
    """Hold the first and the last row of a table against level flights at each of its distances."""
    source = schedule(plan, [point])
    for row in (0, -1):
        errors = []
        for metres, level in zip(table["distances_m"], table["epnl"][row], strict=True):
            if metres in DISTANCES_M and metres <= FARTHEST_M:
                reach_s = math.ceil(8 + 5 * metres / table["speed_mps"])
                setting = table["engine_settings"][row]
                flight = Flight(
                    reach_s, (0, 0, metres + 1.2), table["speed_mps"], reach_s=reach_s, engine_setting=setting
                )
                errors.append(f"{level - heard(source, flight, (0.0,), 4)['epnl']:+.2f} at {metres:.0f} m")
        print(f"  its table at engine setting {table['engine_settings'][row]:g}: {', '.join(errors)}")


def main(seeds: int) -> None:
    for name in EXAMPLES:
        path = ROOT / f"examples/{name}.toml"
        results = []
        for seed in range(1, seeds + 1):
            with scratch() as folder:
                noyse.simulate(folder / "day", path, seed=seed)
                results.append(noyse.certify(folder / "day"))
        doubted = sum(run["doubtful"] or not run["counts"] for result in results for run in result["runs"])
        print(
            f"{name}: {sum(result['passed'] for result in results)} of {seeds} passed; {doubted} runs void or doubted"
        )
        for point, first in results[0]["points"].items():
            errors = np.array([result["points"][point]["mean"] for result in results]) - true_level(path, point, 24)
            worst = errors[np.abs(errors).argmax()]
            print(f"{point}: error {errors[0]:+.2f} dB with seed 1, mean {errors.mean():+.2f}, worst {worst:+.2f}")
            if first["npd"] and first["npd"]["anp"]:
                table_errors(load(path, Plan), point, first["npd"])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 8)
