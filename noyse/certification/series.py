"""From runs to a verdict: each point's mean, confidence interval and margin (A36.5.4, H36.203)."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import msgspec
from msgspec.structs import replace

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Code
from analysis.findings import Finding, check, listed, ranked
from analysis.flight import Counted, Heard, more_runs
from analysis.limits import against_limit
from analysis.series import MAX_INTERVAL_DB, MIN_RUNS
from analysis.weather import Conditions
from noyse.certification.missing_items import missing_items
from noyse.config.plan import Plan
from noyse.reduction.results import FAULT, WITHOUT_DETAIL, Results, RunResult, by_station, station_mean
from sync.timescales import iso

State = Literal["passed", "failed", "incomplete"]


class PointResult(msgspec.Struct, frozen=True):
    """`confidence` is the half-width of the 90 % interval, and `margin` the limit less the mean."""

    runs: int
    mean: float | None
    confidence: float | None
    limit: float | None
    margin: float | None
    runs_needed: int
    run_numbers: list[int]
    height_of_maximum_m: float | None = None
    into_wind: int = 0
    downwind: int = 0
    """How many more are needed each way, where the appendix asks for as many of one as of the other."""

    @property
    def to_fly(self) -> int:
        return max(self.runs_needed, self.into_wind + self.downwind)


class Verdict(msgspec.Struct, frozen=True):
    """`findings` are what stands in the way of passing. `approved` are unchecked ones that the plan excuses."""

    passed: bool
    metric: str
    unit: str
    points: dict[Point, PointResult]
    cumulative_margin: float | None
    findings: list[Finding]
    approved: list[Finding]
    judged_under: str
    differences: list[str]
    """From the appendix, if the plan has a basis of its own."""
    notes: list[Finding]
    """About the limits. They stand in the way of nothing."""
    state: State
    """`passed` here also needs a report that lacks nothing."""
    summary: str
    missing: list[str]


def settle(rules: Appendix, runs: list[RunResult]) -> list[RunResult]:
    """Give each run the method that its whole series calls for (A36.9.1.2(b))."""
    settled = list(runs)
    for point in rules.points if rules.has_two_methods else ():
        counted = {k: by_station(run.channels) for k, run in enumerate(runs) if run.counts and run.point == point}
        simple = [
            station_mean(own, lambda c: c.adjusted.simplified_level if c.adjusted else None) or 0.0
            for own in counted.values()
        ]
        for k in counted:
            channels = [
                replace(c, adjusted=rules.choose_method(point, c.level, c.adjusted, sum(simple) / len(simple)))
                if c.level is not None and c.adjusted and c.adjusted.simplified
                else c
                for c in runs[k].channels
            ]
            level = station_mean(by_station(channels), lambda c: c.adjusted_level)
            settled[k] = replace(runs[k], channels=channels, adjusted=level)
    return settled


def assess(plan: Plan, results: Results, more: Sequence[Finding] = (), lacks: Sequence[str] = ()) -> Verdict:
    """Average the runs that count, and pass only if every required check was made or its lack approved."""
    rules, clause = plan.rules, plan.rules.series_clause
    findings = [*more, *(each.finding() for each in results.unsettled), *_check_omissions(results, clause)]
    findings += [notice for notice in results.notices if notice.code == FAULT]
    points = {}
    if len(rules.limits) < len(rules.points):
        findings.append(
            Finding(Code.LIMIT, "error", clause, "There are no limits without a mass. Add it to [aircraft].")
        )
    for point in rules.points:
        points[point], own = _point(plan, point, [run for run in results.runs if run.counts and run.point == point])
        findings += own
    margins = {point: result.margin for point, result in points.items() if result.margin is not None}
    whole = len(margins) == len(points)
    if whole:
        findings += rules.trade_off().check(margins)
    excused = {approval.code for approval in plan.approvals}
    approved = [finding for finding in ranked(findings) if finding.severity == "unchecked" and finding.code in excused]
    blocking = [finding for finding in ranked(findings) if finding not in approved]
    missing = [*missing_items(plan, results.runs), *lacks]
    state, summary = _summary(rules, points, blocking, missing)
    if results.unsettled and results.unsettled[0].message not in summary:
        summary += " An action no longer fits any run, and must be settled."
    if any(note.code is Code.LIMIT for note in rules.notes()):
        summary += " A limit used here could not be confirmed against the rule's text."
    return Verdict(
        passed=whole and not blocking,
        metric=rules.name,
        unit=rules.unit,
        points=points,
        cumulative_margin=sum(margins.values()) if whole else None,
        findings=blocking,
        approved=approved,
        judged_under=rules.title,
        differences=rules.differences(),
        notes=rules.notes(),
        state=state,
        summary=summary,
        missing=missing,
    )


def _summary(
    rules: Appendix, points: dict[Point, PointResult], blocking: list[Finding], missing: list[str]
) -> tuple[State, str]:
    """A test has failed only on series that are complete. Whatever more flying or paperwork could cure is not that."""
    margins = {point: each.margin for point, each in points.items() if each.margin is not None}
    done = {point: margin for point, margin in margins.items() if not points[point].to_fly}
    trade_off = rules.trade_off()
    if len(done) < len(points):
        trade_off = trade_off._replace(total=None)
    if over := trade_off.check(done):
        return "failed", f"Failed under {rules.title}. {over[0].message}"
    if to_fly := sum(each.to_fly for each in points.values()):
        flown = sum(each.runs for each in points.values())
        nearest = min(margins, key=margins.__getitem__, default=None)
        so_far = f"; {against_limit(nearest, margins[nearest])} so far" if nearest else ""
        return "incomplete", f"Incomplete: {flown} of {flown + to_fly} runs{so_far}."
    if blocking:
        more = (
            f" {len(blocking) - 1} more stand in the way."
            if len(blocking) > 2
            else " One more stands in the way." * (len(blocking) - 1)
        )
        return "incomplete", f"Incomplete. {blocking[0].message}{more}"
    if missing:
        lacks = listed(missing if len(missing) < 3 else [missing[0], f"{len(missing) - 1} more items"])
        return "incomplete", f"Incomplete. Limits met; the report still lacks {lacks}."
    return "passed", f"Passed under {rules.title}."


def _each_way(runs: list[Counted], needed: int) -> tuple[int, int]:
    winds = [run.conditions.headwind_mps or 0.0 for run in runs]
    into, down = sum(wind > 0 for wind in winds), sum(wind < 0 for wind in winds)
    each = max(into, down, (into + down + needed + 1) // 2)
    return each - into, each - down


def _point(plan: Plan, point: Point, runs: list[RunResult]) -> tuple[PointResult, list[Finding]]:
    rules, clause, counted = plan.rules, plan.rules.series_clause, list(map(_counted, runs))
    estimate, findings = rules.estimate(point, counted, plan.lateral_method)
    findings += [f for run in runs for f in run.findings if f.severity == "unchecked" and f not in WITHOUT_DETAIL]
    findings += _check_references(rules, point, runs) + [f for run in runs for f in _check_method(run)]
    if estimate.runs < MIN_RUNS:
        message = f"{point.capitalize()} needs {more_runs(MIN_RUNS - estimate.runs)}, to make {MIN_RUNS}."
        findings.append(Finding(Code.RUNS, "error", clause, message, float(estimate.runs), float(MIN_RUNS)))
    if estimate.confidence is not None:
        what = f"The {point} 90 % confidence interval"
        findings += check(Code.CONFIDENCE, clause, what, estimate.confidence, "dB", high=MAX_INTERVAL_DB)
    limit = rules.limits.get(point)
    margin = None if limit is None or estimate.mean is None else limit - estimate.mean
    if margin is not None:
        findings += rules.check_margin(point, counted, margin)
    ways = _each_way(counted, estimate.runs_needed) if rules.both_ways and point == "flyover" else (0, 0)
    result = PointResult(
        runs=estimate.runs,
        mean=estimate.mean,
        confidence=estimate.confidence,
        limit=limit,
        margin=margin,
        runs_needed=estimate.runs_needed,
        run_numbers=[run.number for run in runs],
        height_of_maximum_m=estimate.height_of_maximum_m,
        into_wind=ways[0],
        downwind=ways[1],
    )
    return result, findings


def _check_omissions(results: Results, clause: str) -> list[Finding]:
    """No valid result may be left out unless the authority approves (A36.5.4.2)."""
    findings, remedy = [], "Restore it, or record an approval with the code omitted."
    for run in results.runs:
        if run.pending:
            findings.append(Finding(Code.WAITING, "error", clause, f"{run.name} has no verdict yet. {run.verdict}"))
        elif run.valid and run.excluded:
            findings.append(
                Finding(Code.OMITTED, "unchecked", clause, f"{run.name} is valid, but was left out. {remedy}")
            )
        elif run.valid and not run.counts:
            message = f"{run.name} is valid but not adjusted, and no result may be left out. Supply what it lacks."
            findings.append(Finding(Code.OMITTED, "error", clause, message))
        if any(decision.omits for decision in run.decisions):
            message = (
                f"The bounds that were set on {run.name} leave out a run that is valid without them. "
                "Withdraw them, or record an approval with the code omitted."
            )
            findings.append(Finding(Code.OMITTED, "unchecked", clause, message))
    for each in (each for each in results.set_aside if each.omitted):
        message = (
            f"The pass at {iso(each.time_s)[11:19]} UTC was set aside by hand, and the track does not bear that out. "
            f"{remedy}"
        )
        findings.append(Finding(Code.OMITTED, "unchecked", clause, message))
    return findings


class AdjustedTo(NamedTuple):
    """What a run was adjusted to."""

    height_m: float
    climb_deg: float
    speed_mps: float
    engine_setting: float | None

    def describe(self) -> str:
        setting = "" if self.engine_setting is None else f", engine setting {self.engine_setting:g}"
        return f"{self.height_m:g} m, {self.climb_deg:g}°, {self.speed_mps:g} m/s{setting}"


def references(runs: list[RunResult]) -> set[AdjustedTo]:
    flown = [(c.flown.reference, c.flown.reference_engine_setting) for run in runs for c in run.channels if c.flown]
    return {AdjustedTo(round(p.height_m, 1), round(p.climb_deg, 2), round(p.speed_mps, 1), each) for p, each in flown}


def _check_references(rules: Appendix, point: Point, runs: list[RunResult]) -> list[Finding]:
    message = f"The {point} runs were adjusted to different references. Give the reference once, in the plan."
    return [Finding(Code.REFERENCE, "unchecked", rules.reference_clause, message)] if len(references(runs)) > 1 else []


def _check_method(run: RunResult) -> list[Finding]:
    adjusted = [channel.adjusted for channel in run.channels if channel.adjusted]
    if all(each.method != "integrated" or not each.integrated or each.integrated.complete for each in adjusted):
        return []
    message = f"The series needs the integrated method, and the records of {run.name} are too short for it."
    return [Finding(Code.INCOMPLETE, "error", "A36.9.4.2", message)]


def _counted(run: RunResult) -> Counted:
    heard = [
        Heard(c.station, c.position, c.overhead.height_m, c.overhead.lateral_m, level)
        for station in by_station(run.channels)
        if (c := station[0]).position and c.overhead
        if (level := station_mean([station], lambda each: each.adjusted_level)) is not None
    ]
    conditions = next((c.weather for c in run.channels if c.weather), Conditions())
    return Counted(run.name, run.measured or 0.0, run.adjusted or 0.0, run.mass_kg, conditions, heard)
