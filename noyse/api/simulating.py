"""Simulated recordings and days."""

import re
from pathlib import Path
from typing import cast, get_args

from hardware_sim.scenario import AircraftKind, Scenario
from noyse.api.common import PathName
from noyse.config.plan import PLAN_NAME, Plan
from noyse.config.toml import MAX_BYTES, load
from noyse.day.materials import named_files, read_materials
from noyse.errors import InputError, explained
from noyse.formats.text import decode, read_bytes
from noyse.progress import progress
from noyse.simulation import offline
from noyse.simulation.cards import add_recordings, write_day
from noyse.simulation.schedule import every_point, schedule


def simulate(
    out: PathName,
    source: PathName | None = None,
    *,
    aircraft: str = "jet",
    runs: int = 6,
    audio: bool = False,
    cards: bool = False,
    seed: int = 1,
) -> list[Path]:
    """Write a single flyover's recordings, a scenario's, or the day that flies a plan. Return what was written."""
    if aircraft not in get_args(AircraftKind):
        raise InputError(f"--aircraft: '{aircraft}' is not known. Use jet, propeller or helicopter.")
    if source is None:
        return offline.write_flyover(Path(out), cast(AircraftKind, aircraft), seed)
    if not re.search(r"(?im)^\s*\[\[microphones\]\]|^microphones\b", decode(read_bytes(Path(source), MAX_BYTES))):
        return offline.write_sites(load(Path(source), Scenario), Path(out))
    plan, folder = load(Path(source), Plan), Path(out)
    points, cards = every_point(plan, runs), cards or bool(plan.recordings)
    with explained(source):
        scenario = schedule(plan, points, seed, rate_hz=32_000)
    made = (plan.track, plan.run_log, plan.weather.readings) if cards else ()
    if cards and folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder}: it is not empty, and simulated files could replace real ones. Choose an empty folder."
        )
    path = offline.copy_plan(Path(source), [file for file in named_files(plan) if file not in made], folder)
    with progress("Flying", scenario.duration_s * len(scenario.sites)) as advance:
        if cards:
            path = path.replace(folder / PLAN_NAME)
            if not plan.recordings:
                add_recordings(path, scenario)
            write_day(path, scenario, points, advance)
        else:
            offline.record_day(scenario, read_materials(path), audio, advance)
    return [folder]
