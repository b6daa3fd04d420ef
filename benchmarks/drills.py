"""Simulated tests on real processes under random faults: python -m benchmarks.drills --faults 200 --seed 1

Each flyover has one fault. After each, and again when the day is over, every check in `tests/field.py` is made.
"""

import argparse
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.faults import CUES, STRIKES
from noyse.errors import InputError
from noyse.simulation.rig import Rig
from tests import field

FAULTS_A_DAY = 10
_FIRST_S, _APART_S = 51, 46
_RECOVERY_S = 40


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


def drill(folder: Path, faults: list[str], seed: int, speed: float) -> int:
    """Fly one day. Return how many of its flyovers lost audio. Raises AssertionError."""
    rng = random.Random(seed)
    plan = [
        (fault, _FIRST_S + _APART_S * k + rng.uniform(-10, 5), rng.choice(field.STATIONS))
        for k, fault in enumerate(faults)
    ]
    cues = [CUES[fault](at_s, station, rng) for fault, at_s, station in plan if fault in CUES]
    # The spare flyovers give the last fault time to pass before the closing calibration.
    with field.make_rig(folder, len(faults) + 6, speed, seed, cues, feeds_at=rng.choice(("node", "centre"))) as rig:
        truth = field.Truth(rig)
        field.begin(rig)
        for fault, at_s, station in plan:
            rig.wait_for(max(at_s, rig.now_s))
            strike, victim = STRIKES.get(fault, (None, None))
            print(f"  {rig.now_s:4.0f} s: {fault} ({victim or station})", file=sys.stderr)
            if strike:
                strike(rig, victim or station, rng)
            time.sleep(1)
            _check_once_recovered(rig, truth)
        if rig.now_s > rig.scenario.duration_s:
            raise InputError("The day ended before its faults did. Lower --speed.")
        live = rig.finish()["runs"]
        field.check_delivered(rig, field.at_stations(rig))
        for log in folder.glob("logs/*.log"):
            assert "Traceback" not in log.read_text(), f"{log} has a traceback"
        return field.check_results(rig, truth, live)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--speed", type=float, default=8)
    parser.add_argument("--day", type=int, help="fly only this day of the series")
    options = parser.parse_args()
    rng, kinds = random.Random(options.seed), [*STRIKES, *CUES]
    faults = [fault for _ in range(0, options.faults, len(kinds)) for fault in rng.sample(kinds, len(kinds))]
    done: Counter[str] = Counter()
    damaged = failed = 0
    for day, first in enumerate(range(0, options.faults, FAULTS_A_DAY), 1):
        if options.day not in (None, day):
            continue
        folder, own = Path(tempfile.mkdtemp(prefix="noyse-drill-")), faults[: options.faults][first:][:FAULTS_A_DAY]
        print(f"Day {day}", file=sys.stderr)
        try:
            damaged += drill(folder, own, 1000 * options.seed + day, options.speed)
        except (AssertionError, InputError, OSError) as error:
            failed += 1
            print(f"Day {day} FAILED, and is kept in {folder}: {error}", flush=True)
        else:
            done.update(own)
            shutil.rmtree(folder)
    for fault in kinds:
        print(f"{done[fault]:4} {fault}")
    print(f"{done.total()} faults survived, {damaged} flyovers lost audio and were void, {failed} days failed.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
