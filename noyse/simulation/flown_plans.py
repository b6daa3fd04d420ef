"""A plan, flown in the simulator into a test's folder."""

from pathlib import Path

import msgspec

from noyse.config.plan import PLAN_NAME, Plan
from noyse.config.toml import load
from noyse.day.campaign_plans import day_at
from noyse.day.loaded_plan import load_plan, named_files
from noyse.day.recorded import journal_paths
from noyse.errors import InputError, explained
from noyse.progress import progress
from noyse.simulation import offline
from noyse.simulation.cards import add_recordings, keep_files_inside, write_day
from noyse.simulation.schedule import every_sortie, schedule
from noyse.store.output_kinds import SIMULATION
from noyse.store.outputs import Destination, writing


def fly_plan(source: Path, folder: Path, runs: int, audio: bool, cards: bool, seed: int) -> None:
    plan = load(source, Plan)
    sorties = every_sortie(plan, runs)
    as_cards = cards or bool(plan.recordings)
    with explained(source):
        scenario = schedule(plan, sorties, seed, rate_hz=32_000, marks_ambient=True)
    if journal_paths(folder):
        raise InputError(f"{folder}: it already holds a test. Choose an empty folder.")
    if as_cards and folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder}: it is not empty, and simulated cards could pass for real ones. Choose an empty folder."
        )
    simulated = (plan.track, plan.run_log, plan.weather.readings) if as_cards else ()
    copied = [file for file in named_files(plan) if file not in simulated]
    with (
        writing(Destination(folder, SIMULATION, [source, *named_files(plan)])) as scratch,
        progress("Flying", scenario.duration_s * len(scenario.sites)) as advance,
    ):
        copy = offline.copy_plan(source, copied, scratch)
        if not as_cards:
            offline.record_day(scenario, msgspec.structs.replace(load_plan(source), place=day_at(copy)), audio, advance)
            return
        copy = copy.replace(scratch / PLAN_NAME)
        if plan.recordings:
            keep_files_inside(copy)
        else:
            add_recordings(copy, scenario)
        write_day(copy, scenario, [sortie.point for sortie in sorties], advance)
