"""From runs to a verdict: each point's mean, confidence interval and margin (A36.5.4, H36.203)."""

from collections.abc import Sequence

import msgspec

from analysis.aircraft import Point
from analysis.findings import Finding, check
from analysis.flight import Counted, Heard
from analysis.series import MAX_INTERVAL_DB, MIN_RUNS
from analysis.weather import Conditions
from noyse.config.plan import Plan
from noyse.reduction.measure import ranked
from noyse.reduction.results import WITHOUT_DETAIL, Run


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


class Verdict(msgspec.Struct, frozen=True):
    """`findings` are what stands in the way of passing. `approved` are unchecked ones that the plan excuses."""

    passed: bool
    metric: str
    unit: str
    points: dict[Point, PointResult]
    cumulative_margin: float | None
    findings: list[Finding]
    approved: list[Finding]


def assess(plan: Plan, runs: Sequence[Run], more: Sequence[Finding] = ()) -> Verdict:
    """Average the runs that count, and pass only if every required check was made or its lack approved."""
    rules, limits, clause = plan.rules, plan.rules.limits, plan.rules.series_clause
    findings, points = list(more), {}
    if not limits:
        findings.append(Finding("limit", "error", clause, "There are no limits without a mass. Add it to [aircraft]."))
    for run in runs:
        if run.counts:
            findings += [each for each in run.findings if each.severity == "unchecked" and each not in WITHOUT_DETAIL]
        elif run.valid and not run.excluded:
            message = f"{run.name} is valid but not adjusted, and no result may be left out. Complete it or exclude it."
            findings.append(Finding("omitted", "error", clause, message))
    for point in rules.points:
        counted = [run for run in runs if run.counts and run.point == point]
        estimate, own = rules.estimate(point, list(map(_counted, counted)), plan.lateral_method)
        findings += own
        findings += check("runs", clause, f"The {point} series", estimate.runs, "runs", low=MIN_RUNS)
        if estimate.confidence is not None:
            what = f"The {point} 90 % confidence interval"
            findings += check("confidence", clause, what, estimate.confidence, "dB", high=MAX_INTERVAL_DB)
        limit = limits.get(point)
        margin = None if limit is None or estimate.mean is None else limit - estimate.mean
        numbers = [run.number for run in counted]
        points[point] = PointResult(
            estimate.runs,
            estimate.mean,
            estimate.confidence,
            limit,
            margin,
            estimate.runs_needed,
            numbers,
            estimate.height_of_maximum_m,
        )
    margins = {point: result.margin for point, result in points.items() if result.margin is not None}
    whole = len(margins) == len(points)
    if whole:
        findings += rules.trade_off().check(margins)
    excused = {approval.code for approval in plan.approvals}
    approved = [finding for finding in ranked(findings) if finding.severity == "unchecked" and finding.code in excused]
    blocking = [finding for finding in ranked(findings) if finding not in approved]
    total = sum(margins.values()) if whole else None
    return Verdict(whole and not blocking, rules.name, rules.unit, points, total, blocking, approved)


def _counted(run: Run) -> Counted:
    heard = [
        Heard(c.position, c.overhead.height_m, c.adjusted)
        for c in run.channels
        if c.position and c.overhead and c.adjusted
    ]
    conditions = next((c.weather for c in run.channels if c.weather), Conditions())
    return Counted(run.name, run.adjusted or 0.0, run.mass_kg, conditions, heard)
