"""What each of the engineer's decisions does to a point's mean, found by judging the test again without it."""

from collections.abc import Iterable, Iterator

import msgspec

from analysis.aircraft import Point
from noyse.certification.series import PointResult, assess, settle
from noyse.config.plan import Plan
from noyse.day.day import Day
from noyse.reduction.results import Decision, Results, RunResult, some_of
from sync.timescales import iso

_LEAST_AMBIENT_DB = 0.05
"""Marking the ambient is routine, and is listed only if it shows in a level given to 0.1 dB."""


class Effect(msgspec.Struct, frozen=True):
    """`effect_db` is the point's mean less its mean without the decision; None if either has no runs."""

    run: str
    decision: str
    point: Point | None
    runs: int
    runs_without: int
    mean_without: float | None
    effect_db: float | None


def effects_of_decisions(plan: Plan, day: Day | None, runs: list[RunResult]) -> list[Effect]:
    """Return a row for each decision and each point that it changes. `runs` are the day's, and then the tables'."""
    trial = _Trial(plan, day, runs)
    effects: list[Effect] = []
    done: list[Decision] = []
    for run in runs:
        for decision in run.decisions:
            if decision.do == "exclude":
                restored = msgspec.structs.replace(run, excluded=None, counts=run.valid and run.adjusted is not None)
                others = [restored if each is run else each for each in runs]
                effects += trial.compare(run.name, decision.text, others, run.point)
            elif decision not in done:  # One report of rain may fall on many runs.
                done.append(decision)
                names = some_of(each.name for each in runs if decision in each.decisions)
                effects += trial.compare(names, decision.text, trial.without(decision.actions), run.point)
    if day:
        effects += _of_passes_set_aside(day, trial)
        effects += _of_ambient_marks(day, trial)
    return effects


class _Trial:
    def __init__(self, plan: Plan, day: Day | None, runs: list[RunResult]) -> None:
        self._plan = plan
        self._day = day
        self._from_tables = runs[len(day.runs) :] if day else runs
        self._points = self._means(runs)

    def without(self, actions: Iterable[int]) -> list[RunResult]:
        assert self._day is not None
        with self._day.without(actions):
            return [*self._day.runs, *self._from_tables]

    def compare(self, name: str, text: str, others: list[RunResult], own_point: Point | None) -> list[Effect]:
        """A decision that changes no mean still gets a row, at its run's own point."""
        without = self._means(others)
        changed = [
            point
            for point, now in self._points.items()
            if (now.runs, now.mean) != (without[point].runs, without[point].mean)
        ]
        if changed:
            return [self._effect(name, text, point, without[point]) for point in changed]
        if own_point in without:
            return [self._effect(name, text, own_point, without[own_point])]
        return [Effect(name, text, None, 0, 0, None, 0.0)]

    def _effect(self, name: str, text: str, point: Point, without: PointResult) -> Effect:
        now = self._points[point]
        effect_db = None if now.mean is None or without.mean is None else now.mean - without.mean
        return Effect(name, text, point, now.runs, without.runs, without.mean, effect_db)

    def _means(self, runs: list[RunResult]) -> dict[Point, PointResult]:
        return assess(self._plan, Results(settle(self._plan.rules, runs))).points


def _of_passes_set_aside(day: Day, trial: _Trial) -> Iterator[Effect]:
    for aside in [each for each in day.classed if each.omitted]:
        group = next(each for each in day.contents.groups if (each.site, each.utc) == (aside.site, aside.time_s))
        rulings = [each.number for each in day.contents.placed_on(group, "classify")]
        name = f"The pass at {iso(aside.time_s)[11:19]} UTC"
        yield from trial.compare(name, f"Set aside. {aside.reason}", trial.without(rulings), None)


def _of_ambient_marks(day: Day, trial: _Trial) -> Iterator[Effect]:
    marks = [each.number for each in day.contents.placed if each.action.do == "ambient"]
    if not marks:
        return
    for effect in trial.compare("All", "The ambient noise was marked by hand.", trial.without(marks), None):
        if effect.runs != effect.runs_without or abs(effect.effect_db or 0.0) >= _LEAST_AMBIENT_DB:
            yield effect
