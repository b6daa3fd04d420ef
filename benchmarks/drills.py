"""Simulated tests on real processes under random faults: python -m benchmarks.drills --faults 200 --seed 1

Each flyover has one fault, or a pair. After each, and again when the day is over, every check in `tests/field.py`
is made. Faults that a day had no time left for go on to the next.
"""

import argparse
import random
import shutil
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.faults import CUES, FULL_FILESYSTEM, HARDWARE, STRIKES
from noyse.errors import InputError
from noyse.simulation.rig import Rig
from tests import field

FAULTS_A_DAY = 10
_RECOVERY_S = 90
_MASTS = ("mda", "vaisala-xdr", "vaisala-ascii", "airmar")
_BESIDE = ("cut a link", "flap a link", "put a link on the radio", *CUES)
"""What may come at the same time as any other fault."""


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=300)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--speed", type=float, default=8)
    parser.add_argument("--fill", type=Path, help="a filesystem of about 2 GB for the drills alone, which they fill")
    options = parser.parse_args()
    rng = random.Random(options.seed)
    kinds = [kind for kind in (*STRIKES, *CUES) if options.fill or kind != FULL_FILESYSTEM]
    singles = [fault for _ in range(0, options.faults, len(kinds)) for fault in rng.sample(kinds, len(kinds))]
    waiting = [f"{one} + {rng.choice(_BESIDE)}" if k % 3 == 2 else one for k, one in enumerate(singles)]
    done: Counter[str] = Counter()
    day = damaged = failed = 0
    while waiting and done.total() < options.faults:
        folder, day = Path(tempfile.mkdtemp(prefix="noyse-drill-", dir=options.fill)), day + 1
        own, waiting = waiting[:FAULTS_A_DAY], waiting[FAULTS_A_DAY:]
        print(f"Day {day}", file=sys.stderr)
        try:
            struck, void = drill(folder, own, 1000 * options.seed + day, options.speed)
        except (AssertionError, InputError, OSError) as error:
            failed += 1
            print(f"Day {day} FAILED, and is kept in {folder}: {error}", flush=True)
        else:
            done.update(one for fault in struck for one in fault.split(" + "))
            damaged, waiting = damaged + void, [*(Counter(own) - Counter(struck)).elements(), *waiting]
            shutil.rmtree(folder)
            print(f"{done.total()} faults so far", flush=True)
    for fault in kinds:
        print(f"{done[fault]:4} {fault}")
    print(f"{done.total()} faults survived, {damaged} flyovers lost audio and were void, {failed} days failed.")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
