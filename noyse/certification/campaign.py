"""Days that were each judged on their own, joined into one test. A test of one day is a campaign of that day."""

import math
from collections.abc import Sequence

import msgspec
from msgspec.structs import replace

from analysis.codes import Code
from analysis.findings import Finding, ranked
from noyse.certification.method import counts_by_some_method
from noyse.certification.verdict import Verdict, assess, check_approvals, results_with
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.notices import unjudged
from noyse.reduction.results import MicrophoneResult, Results, RunResult
from noyse.reduction.verdict import remade

_HOUR_S = 3600


class JudgedDay(msgspec.Struct, frozen=True, kw_only=True):
    """All that a campaign needs of one day. Its runs have been held against each other, and count from 1."""

    loaded: LoadedPlan
    results: Results
    marks: list[list[bytes]]
    """By which each run is known again in a copy."""
    obstacles: list[Finding] = []
    lacks: list[str] = []

    @property
    def name(self) -> str:
        return self.loaded.day


class Campaign:
    """Its days are in order of time, and its runs are numbered through them all."""

    def __init__(self, days: Sequence[JudgedDay], notices: Sequence[Finding] = (), kept: str | None = None) -> None:
        """A day that is a copy of another is left out, unless it is the one that must be `kept`."""
        distinct, of_copies = _without_copies(days, kept)
        self.days = sorted(distinct, key=_hour_of)
        self.plan = self.days[0].loaded.plan
        """For what the days share."""
        self._before: dict[str, int] = {}
        joined = Results([], [], [*notices, *of_copies], [])
        for day in self.days:
            self._before[day.name] = len(joined.runs)
            part = self._as_a_part(day)
            joined.runs.extend(part.runs)
            joined.set_aside.extend(part.set_aside)
            joined.notices.extend(part.notices)
            joined.unsettled.extend(part.unsettled)
        self.results = results_with(self.plan, joined, _void_repeats(joined.runs, self.days))

    def verdict(self) -> Verdict:
        obstacles = ranked(finding for day in self.days for finding in day.obstacles)
        lacks = [f"{lack} of {day.name}" if self.has_several else lack for day in self.days for lack in day.lacks]
        return assess(self.plan, self.results, obstacles, lacks, [day.loaded for day in self.days])

    @property
    def has_several(self) -> bool:
        return len(self.days) > 1

    def number_in_day(self, run: RunResult) -> int:
        return run.number - self._before[run.day]

    def number_of(self, day: str, number_in_day: int) -> int:
        return self._before[day] + number_in_day

    def _as_a_part(self, day: JudgedDay) -> Results:
        results = day.results
        if not self.has_several:
            return results
        name = day.name
        own_approvals = [one for one in check_approvals(day.loaded.plan) if one not in check_approvals(self.plan)]
        # The faults of runs are named again, by their titles, once all the runs are together.
        of_runs = unjudged(results.runs)
        return Results(
            runs=[_renumbered(run, self._before[name]) for run in results.runs],
            set_aside=[replace(sound, day=name) for sound in results.set_aside],
            notices=[notice.about(name) for notice in (*results.notices, *own_approvals) if notice not in of_runs],
            unsettled=[replace(action, day=name, message=f"{name}: {action.message}") for action in results.unsettled],
        )


def _hour_of(day: JudgedDay) -> float:
    """Days of the same hour keep the order in which they were given, and those with no time come last."""
    return next((run.utc // _HOUR_S for run in day.results.runs if run.utc), math.inf)


def _renumbered(run: RunResult, by: int) -> RunResult:
    def moved(channel: MicrophoneResult) -> MicrophoneResult:
        if channel.compared is None:
            return channel
        return replace(channel, compared=replace(channel.compared, runs=[by + one for one in channel.compared.runs]))

    channels = list(map(moved, run.channels)) if by else run.channels
    return replace(run, number=by + run.number, of_several_days=True, channels=channels)


def _without_copies(days: Sequence[JudgedDay], kept: str | None) -> tuple[list[JudgedDay], list[Finding]]:
    """A day is a copy if another holds all its runs. Of a copy made at noon and the whole day, the whole day stays."""
    originals: dict[str, set[bytes]] = {}
    findings = []
    for day in sorted(days, key=lambda day: (day.name != kept, -len(day.marks))):
        original = next((name for name, marks in originals.items() if _holds(marks, day)), None)
        if original is None:
            originals[day.name] = {mark for marks in day.marks for mark in marks}
            continue
        message = (
            f"{day.name} holds the same recordings as {original}, so it was left out, "
            f"and the plan and the actions of {original} were used."
        )
        findings.append(Finding(Code.DAY, "warning", "A36.5.4.2", message))
    return [day for day in days if day.name in originals], findings


def _holds(marks: set[bytes], day: JudgedDay) -> bool:
    return bool(day.marks) and not any(marks.isdisjoint(of_run) for of_run in day.marks)


def _void_repeats(runs: list[RunResult], days: Sequence[JudgedDay]) -> list[RunResult]:
    """Two days' plans may reach the same files of one card. Such a run counts once (A36.5.4.2)."""
    if len(days) == 1:
        return runs
    counted: dict[bytes, RunResult] = {}
    checked = []
    for run, marks in zip(runs, (marks for day in days for marks in day.marks), strict=True):
        twin = next((counted[mark] for mark in marks if mark in counted and counted[mark].day != run.day), None)
        if twin and not run.pending:
            message = f"It is the same data as {twin.title}, which is counted."
            run = remade(run, run.channels, run.decisions, [Finding(Code.DUPLICATE, "error", "A36.5.4.2", message)])
        if counts_by_some_method(run):
            counted |= dict.fromkeys(marks, run)
        checked.append(run)
    return checked
