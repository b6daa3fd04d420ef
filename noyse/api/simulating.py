"""Simulated recordings and days."""

import re
from pathlib import Path
from typing import cast, get_args

from hardware_sim.scenario import AircraftKind, Scenario
from noyse.api.common import PathName
from noyse.config.toml import MAX_BYTES, load
from noyse.day.materials import read_materials
from noyse.errors import InputError, explained
from noyse.formats.text import decode, read_bytes
from noyse.progress import progress
from noyse.simulation import offline
from noyse.simulation.schedule import every_point, schedule


def simulate(
    out: PathName,
    source: PathName | None = None,
    *,
    aircraft: str = "jet",
    runs: int = 6,
    audio: bool = False,
    seed: int = 1,
) -> list[Path]:
    """Write a single flyover's recordings, a scenario's, or the day that flies a plan. Return what was written."""
    if aircraft not in get_args(AircraftKind):
        raise InputError(f"--aircraft: '{aircraft}' is not known. Use jet, propeller or helicopter.")
    if source is None:
        return offline.write_flyover(Path(out), cast(AircraftKind, aircraft), seed)
    if not re.search(r"(?im)^\s*\[\[microphones\]\]|^microphones\b", decode(read_bytes(Path(source), MAX_BYTES))):
        return offline.write_sites(load(Path(source), Scenario), Path(out))
    original = read_materials(Path(source))
    with explained(source):
        scenario = schedule(original.plan, every_point(original.plan, runs), seed, rate_hz=32_000)
    materials = read_materials(offline.copy_plan(original, Path(out)))
    with progress("Flying", scenario.duration_s * len(scenario.sites)) as advance:
        offline.record_day(scenario, materials, audio, advance)
    return [Path(out)]
