"""A simulated day on real processes, with a fault or two on each flyover, and every check of `field` after each."""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from harness import field
from harness.faults import CUES, HARDWARE, STRIKES
from noyse.simulation.rig import Rig

_RECOVERY_S = 90
_MASTS = ("mda", "vaisala-xdr", "vaisala-ascii", "airmar")


class _Planned(NamedTuple):
    """A fault, or a pair joined by " + ", with its moment and its station."""

    fault: str
    at_s: float
    station: str

    def among(self, table: dict) -> list:
        """Return what a table of faults has for its parts."""
        return [table[part] for part in self.fault.split(" + ") if part in table]


def _check_once_recovered(rig: Rig, truth: field.Truth) -> None:
    """Whatever had happened by now must come right while the test goes on."""
    until_s = min(rig.now_s, rig.scenario.duration_s - 20)
    deadline_s = time.monotonic() + _RECOVERY_S
    sent = field.at_stations(rig)
    while True:
        try:
            field.check_delivered(rig, sent)
            field.check_results(rig, truth, rig.get("/api/results")["runs"], until_s)
        except (AssertionError, OSError):
            if time.monotonic() > deadline_s:
                raise
            time.sleep(0.7)
        else:
            return


def _make_rig(
    folder: Path, faults: list[str], seed: int, speed: float, rng: random.Random
) -> tuple[Rig, list[_Planned]]:
    """Give each fault a flyover, and the day its hardware. Three more flyovers follow."""
    runs = len(faults) + 3
    _, scenario = field.make_scenario(folder, runs, seed)
    plan = []
    for fault, flight in zip(faults, scenario.flights, strict=False):
        plan.append(_Planned(fault, flight.at_s + rng.uniform(-10, 5), rng.choice(field.STATIONS)))
    cues = [cue(planned.at_s, planned.station, rng) for planned in plan for cue in planned.among(CUES)]
    sites = {name: rng.choice(HARDWARE) for name in field.STATIONS}
    mast = rng.choice(_MASTS)
    feeds_at = rng.choice(("node", "centre"))
    return field.make_rig(folder, runs, speed, seed, cues, sites, mast, feeds_at=feeds_at), plan


def _strike(rig: Rig, planned: _Planned, rng: random.Random) -> None:
    """The two of a pair strike at once."""
    print(f"  {rig.now_s:4.0f} s: {planned.fault} ({planned.station})", file=sys.stderr)
    with ThreadPoolExecutor() as pool:
        striking = [
            pool.submit(strike, rig, victim or planned.station, rng) for strike, victim in planned.among(STRIKES)
        ]
    for future in striking:
        future.result()


def _check_logs(folder: Path) -> None:
    for log in folder.glob("logs/*.log"):
        assert "Traceback" not in log.read_text(), f"{log} has a traceback"
        assert "Something unexpected" not in log.read_text(), f"{log} tells of a fault"


def drill(folder: Path, faults: list[str], seed: int, speed: float) -> tuple[list[str], int]:
    """Fly one day. A pair of faults is joined by " + ". Raises AssertionError.

    Return the faults that struck, and how many flyovers lost audio.
    """
    rng = random.Random(seed)
    rig, plan = _make_rig(folder, faults, seed, speed, rng)
    struck = []
    with rig:
        truth = field.Truth(rig)
        field.begin(rig)
        for planned in plan:
            # A strike must have time to pass, and its victim to start again, while the day still runs.
            latest_s = max(planned.at_s + 30, rig.scenario.duration_s - 20 * speed)
            if planned.among(STRIKES) and rig.now_s > latest_s:
                continue
            rig.wait_for(max(planned.at_s, rig.now_s))
            _strike(rig, planned, rng)
            struck.append(planned.fault)
            rig.wait_for(rig.now_s + 8)
            _check_once_recovered(rig, truth)
        live = rig.finish()["runs"]
        field.check_delivered(rig, field.at_stations(rig))
        _check_logs(folder)
        return struck, field.check_results(rig, truth, live)
