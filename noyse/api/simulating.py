"""Simulated recordings and days."""

import re
from pathlib import Path
from typing import cast, get_args

from hardware_sim.scenario import AircraftKind, Scenario
from noyse.api.common import PathName
from noyse.config.toml import MAX_BYTES, load
from noyse.day.campaign_plans import find_plan
from noyse.errors import InputError
from noyse.formats.text import decode, read_bytes
from noyse.simulation import offline
from noyse.simulation.flown_plans import fly_plan
from noyse.store.output_kinds import SIMULATION
from noyse.store.outputs import Destination, writing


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
    """Write a single flyover's recordings, a scenario's, or the days that fly a plan. Return what was written."""
    if aircraft not in get_args(AircraftKind):
        raise InputError(f"--aircraft: '{aircraft}' is not known. Use jet, propeller or helicopter.")
    if seed < 0:
        raise InputError(f"--seed: {seed} is negative. Give 0 or more.")
    folder = Path(out)
    if source is None:
        with writing(Destination(folder, SIMULATION)) as scratch:
            names = offline.write_flyover(scratch, cast(AircraftKind, aircraft), seed)
        return [folder / name for name in names]
    if Path(source).is_dir() or _is_a_plan(Path(source)):
        fly_plan(find_plan(Path(source)), folder, runs, audio, cards, seed)
        return [folder]
    scenario = load(Path(source), Scenario)
    with writing(Destination(folder, SIMULATION, [Path(source)])) as scratch:
        names = offline.write_sites(scenario, scratch)
    return [folder / name for name in names]


def _is_a_plan(path: Path) -> bool:
    """A plan lists microphones or days at its top level, and a scenario does not."""
    text = decode(read_bytes(path, MAX_BYTES))
    return re.search(r"(?im)^\s*\[\[microphones\]\]|^(microphones|days)\b", text) is not None
