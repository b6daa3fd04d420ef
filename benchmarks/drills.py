"""Simulated tests on real processes under random faults: python -m benchmarks.drills --faults 200 --seed 1

Each flyover has one fault, or a pair. After each, and again when the day is over, every check in `harness/field.py`
is made. Faults that a day had no time left for go on to the next.
"""

import argparse
import random
import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

from harness.drills import drill
from harness.faults import CUES, FULL_FILESYSTEM, STRIKES
from noyse.errors import InputError

FAULTS_A_DAY = 10
_BESIDE = ("cut a link", "flap a link", "put a link on the radio", *CUES)
"""What may come at the same time as any other fault."""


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
