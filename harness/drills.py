"""A simulated day on real processes, with a fault or two on each flyover, and every check of `field` after each."""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import field
from harness.faults import CUES, HARDWARE, STRIKES
from noyse.simulation.rig import Rig

_RECOVERY_S = 90
_MASTS = ("mda", "vaisala-xdr", "vaisala-ascii", "airmar")


def _check_once_recovered(rig: Rig, truth: field.Truth) -> None:
    """Whatever had happened by now must come right while the test goes on."""
    until_s, deadline_s = min(rig.now_s, rig.scenario.duration_s - 20), time.monotonic() + _RECOVERY_S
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


def drill(folder: Path, faults: list[str], seed: int, speed: float) -> tuple[list[str], int]:
    """Fly one day. A pair of faults is joined by " + ". Raises AssertionError.

    Return the faults that struck, and how many flyovers lost audio.
    """
    rng, runs, struck = random.Random(seed), len(faults) + 3, []
    plan = [
        (fault, flight.at_s + rng.uniform(-10, 5), rng.choice(field.STATIONS))
        for fault, flight in zip(faults, field.make_scenario(folder, runs, seed)[1].flights, strict=False)
    ]
    cues = [CUES[one](at_s, name, rng) for fault, at_s, name in plan for one in fault.split(" + ") if one in CUES]
    hardware = {"sites": {name: rng.choice(HARDWARE) for name in field.STATIONS}, "mast": rng.choice(_MASTS)}
    with field.make_rig(folder, runs, speed, seed, cues, feeds_at=rng.choice(("node", "centre")), **hardware) as rig:
        truth = field.Truth(rig)
        field.begin(rig)
        for fault, at_s, station in plan:
            strikes = [STRIKES[one] for one in fault.split(" + ") if one in STRIKES]
            # A strike must have time to pass, and its victim to start again, while the day still runs.
            if strikes and rig.now_s > max(at_s + 30, rig.scenario.duration_s - 20 * speed):
                continue
            rig.wait_for(max(at_s, rig.now_s))
            print(f"  {rig.now_s:4.0f} s: {fault} ({station})", file=sys.stderr)
            with ThreadPoolExecutor() as pool:
                for each in [pool.submit(strike, rig, victim or station, rng) for strike, victim in strikes]:
                    each.result()
            struck.append(fault)
            rig.wait_for(rig.now_s + 8)
            _check_once_recovered(rig, truth)
        live = rig.finish()["runs"]
        field.check_delivered(rig, field.at_stations(rig))
        for log in folder.glob("logs/*.log"):
            assert "Traceback" not in log.read_text(), f"{log} has a traceback"
            assert "Something unexpected" not in log.read_text(), f"{log} tells of a fault"
        return struck, field.check_results(rig, truth, live)
