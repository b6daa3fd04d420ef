"""What a campaign costs against one of its days, and the example campaign against the simulator's truth.

Run: python -m benchmarks.campaign [cost | truth]
"""

import os
import re
import statistics
import sys
from pathlib import Path

import noyse
from benchmarks.card_day import write_card_day
from benchmarks.measure import cost, scratch
from harness.campaign import EXAMPLE, fly, last_day_live
from harness.truth import true_level

DAYS = 10
RUNS = 30
TRIES = 3
SEEDS = range(1, 7)


def certify(days: list[Path], cache: Path) -> tuple[float, float]:
    return cost("certify", *days, "--json", env=os.environ | {"NOYSE_CACHE": str(cache)})


def costs() -> None:
    with scratch() as folder:
        days = [folder / f"day-{number}" for number in range(DAYS)]
        for number, day in enumerate(days):
            day.mkdir()
            write_card_day(day, RUNS, seed=number)
        certify(days[:1], folder / "kernels")
        cases: dict[str, list[tuple[float, float]]] = {}
        for attempt in range(TRIES):
            for name, some in (("one day", days[:1]), (f"{DAYS} days", days)):
                for day in days:
                    for filtered in day.glob("recordings.sqlite*"):
                        filtered.unlink()
                cache = folder / f"cache-{attempt}-{len(some)}"
                cases.setdefault(f"{name}, from the cards", []).append(certify(some, cache))
                cases.setdefault(f"{name}, unchanged", []).append(certify(some, cache))
            plan = days[-1] / "test.toml"
            plan.write_text(re.sub("full_scale = .*", f"full_scale = 120.{attempt + 1}", plan.read_text()))
            cases.setdefault(f"{DAYS} days, one changed", []).append(certify(days, cache))
    first_s = statistics.median(seconds for seconds, _ in cases["one day, from the cards"])
    print(f"Each day is a card of {RUNS} runs, with a 10 Hz track. Medians of {TRIES} tries")
    for name, tries in cases.items():
        seconds, memory_mb = map(statistics.median, zip(*tries, strict=True))
        print(f"{name:28} {seconds:5.1f} s  {seconds / first_s:5.2f} times one day  {memory_mb:4.0f} MB")


def truth() -> None:
    true = {point: true_level(EXAMPLE / "day-1/test.toml", point, 12) for point in ("takeoff", "flyover", "approach")}
    print("Each point's mean less the true level, dB. The last day is flown on real processes")
    for seed in SEEDS:
        with scratch() as folder:
            with last_day_live(folder / "campaign", seed, speed=10) as rig:
                fly(rig)
            whole = noyse.certify(folder / "campaign")
        errors = ", ".join(f"{point} {whole['points'][point]['mean'] - level:+.2f}" for point, level in true.items())
        counted = sum(day["counted"] for day in whole["days"])
        apart = sum(bool(day["stands_apart"]) for day in whole["days"])
        print(f"Seed {seed}: {errors}; {counted} of {len(whole['runs'])} runs count; {apart} days stand apart")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("cost", "truth"):
        {"cost": costs, "truth": truth}[part]()
