"""What each of the engineer's decisions does to a point's mean, found by judging the test again without it."""

from collections.abc import Iterable, Iterator

import msgspec

from analysis.aircraft import Point
from analysis.findings import some_of
from noyse.certification.campaign import JudgedDay
from noyse.certification.opened_day import OpenedDay
from noyse.certification.series import PointResult, assess_series
from noyse.certification.verdict import all_runs
from noyse.certification.whole_test import Certification
from noyse.day.day import Day
from noyse.reduction.reduce import reduce_run
from noyse.reduction.results import Decision, Results, RunResult
from noyse.reduction.verdict import remade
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


def effects_of_decisions(test: Certification) -> list[Effect]:
    """Return a row for each decision and each point that it changes."""
    return [effect for day in test.days for effect in _of_a_day(test, day)]


def _of_a_day(test: Certification, day: OpenedDay) -> list[Effect]:
    trial = _Trial(test, day)
    effects: list[Effect] = []
    done: list[Decision] = []
    for run in trial.runs:
        for decision in run.decisions:
            if decision.do == "exclude":
                effects += trial.compare(run.title, decision.text, trial.restoring(run), run.point)
            elif decision not in done:  # One report of rain may fall on many runs.
                done.append(decision)
                names = some_of(other.title for other in trial.runs if decision in other.decisions)
                effects += trial.compare(names, decision.text, trial.undoing(decision), run.point)
    if day.day:
        of_day = f" of {day.name}" if test.campaign.has_several else ""
        effects += _of_passes_set_aside(day.day, of_day, trial)
        effects += _of_ambient_marks(day.day, of_day, trial)
    return effects


class _Trial:
    """Gives one day as it would be judged without something, and compares the test's means with the true ones."""

    def __init__(self, test: Certification, day: OpenedDay) -> None:
        self._test = test
        self._day = day
        self._points = test.verdict.points
        self.runs = [run for run in test.runs if run.day == day.name]

    def restoring(self, run: RunResult) -> JudgedDay:
        runs = list(self._day.uncompared)
        place = self._test.campaign.number_in_day(run) - 1
        own = runs[place]
        runs[place] = msgspec.structs.replace(own, excluded=None, counts=own.valid and own.adjusted is not None)
        return self._day.with_runs(runs)

    def undoing(self, decision: Decision) -> JudgedDay:
        if decision.channel is None and (decision.actions or decision.do != "accept"):
            return self.without(decision.actions)
        runs = list(self._day.uncompared)
        for place, other in enumerate(self.runs):
            if decision in other.decisions and decision.channel:
                runs[place] = self._with_microphone(runs[place], decision.channel)
            elif decision in other.decisions:  # The plan accepted a run from tables.
                runs[place] = msgspec.structs.replace(runs[place], accepted=None)
        return self._day.with_runs(runs)

    def without(self, actions: Iterable[int]) -> JudgedDay:
        day = self._day.day
        assert day is not None
        with day.without(actions):
            return self._day.with_runs(all_runs(Results(day.runs), self._day.tables, self._day.name))

    def compare(self, name: str, text: str, otherwise: JudgedDay, own_point: Point | None) -> list[Effect]:
        """A decision that changes no mean still gets a row, at its run's own point."""
        others = self._test.runs_with(otherwise)
        without = {point: assess_series(self._test.plan, point, others)[0] for point in self._points}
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

    def _with_microphone(self, run: RunResult, channel: str) -> RunResult:
        data = self._day.data_of(run.number)
        assert data is not None
        microphones = list(data.microphones)
        for place, microphone in enumerate(microphones):
            if microphone.channel == channel:
                microphones[place] = msgspec.structs.replace(microphone, set_aside=None)
        again = reduce_run(msgspec.structs.replace(data, microphones=tuple(microphones)))
        return remade(run, again.channels, again.decisions)

    def _effect(self, name: str, text: str, point: Point, without: PointResult) -> Effect:
        now = self._points[point]
        effect_db = None
        if now.mean is not None and without.mean is not None:
            effect_db = now.mean - without.mean
        return Effect(name, text, point, now.runs, without.runs, without.mean, effect_db)


def _of_passes_set_aside(day: Day, of_day: str, trial: _Trial) -> Iterator[Effect]:
    for sound in day.classed:
        if not sound.omitted:
            continue
        group = next(group for group in day.contents.groups if (group.site, group.utc) == (sound.site, sound.time_s))
        rulings = [placed.number for placed in day.contents.placed_on(group, "classify")]
        name = f"The pass at {iso(sound.time_s)[11:19]} UTC{of_day}"
        yield from trial.compare(name, f"Set aside. {sound.reason}", trial.without(rulings), None)


def _of_ambient_marks(day: Day, of_day: str, trial: _Trial) -> Iterator[Effect]:
    marks = [placed.number for placed in day.contents.placed if placed.action.do == "ambient"]
    if not marks:
        return
    for effect in trial.compare(f"All{of_day}", "The ambient noise was marked by hand.", trial.without(marks), None):
        if effect.runs != effect.runs_without or abs(effect.effect_db or 0.0) >= _LEAST_AMBIENT_DB:
            yield effect
