"""A day whose calibrator, tracker, mast and clock are each out by a random amount within what the plan states."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from noyse.certification.whole_test import open_certification
from noyse.day.loaded_plan import load_plan
from noyse.day.recorded import entries
from noyse.report.budget import Budget, combine, errors_of
from noyse.simulation.demo import demo_plan, demo_scenario
from noyse.simulation.offline import record_day
from noyse.simulation.rig import write_toml
from noyse.store import messages
from noyse.store.journal import Journal
from noyse.store.messages import Message, Reading, Record

_CLOCK_S = 0.05


def _misread(folder: Path, draws: list[float]) -> None:
    def change(each: Message) -> Message:
        if isinstance(each, Record):
            return replace(each, utc=each.utc + _CLOCK_S * draws[0], uncertainty_s=_CLOCK_S)
        if isinstance(each, Reading) and (fix := each.fix) and fix.local:
            return replace(each, fix=replace(fix, local=(*fix.local[:2], fix.local[2] + 2 * draws[1])))
        if isinstance(each, Reading) and (air := each.weather):
            warmth, damp = air.temperature_c + 0.5 * draws[2], air.humidity_percent + 3 * draws[3]
            return replace(each, weather=replace(air, temperature_c=warmth, humidity_percent=damp))
        return each

    with contextlib.closing(Journal(folder / "journal.sqlite")) as journal:
        every = [entry._replace(body=messages.encode(change(entry.message))) for entry in entries(journal)]
    (folder / "journal.sqlite").unlink()
    with contextlib.closing(Journal(folder / "journal.sqlite")) as journal:
        journal.store(every)


def day(seed: int, runs: int = 6, exact: bool = False) -> tuple[float, Budget]:
    """Return a day's certified level and its budget."""
    draws = (np.random.default_rng(seed).uniform(-1, 1, 5) * (not exact)).tolist()
    with tempfile.TemporaryDirectory(prefix="noyse-") as name:
        folder = Path(name)
        plan = demo_plan(folder)
        del plan["microphones"][1:]
        scenario = demo_scenario(folder, plan, runs, seed, 32000)
        if exact:
            scenario = replace(scenario, flights=tuple(replace(each, gain_db=0.0) for each in scenario.flights))
        plan["calibrator"]["level_db"] += 0.25 * draws[4]
        write_toml(folder / "test.toml", plan)
        record_day(scenario, load_plan(folder / "test.toml"))
        _misread(folder, draws)
        with open_certification(folder, remember=True) as test:
            result = test.verdict.points["flyover"]
            stages = [stage for number in result.run_numbers for stage in test.stages_of(test.runs[number - 1])]
            errors = [errors_of(stage, test.plan) for stage in stages]
    return result.mean, combine(errors, result.confidence)
