"""From runs to a verdict: each point's mean, confidence interval and margin (A36.5.4, H36.203)."""

from collections.abc import Sequence

import msgspec

from analysis.categories import SCHEMES, Point
from analysis.findings import Finding, RuleError, check
from analysis.limits import check_margins
from analysis.reference import MICROPHONE_HEIGHT_M
from analysis.series import MAX_INTERVAL_DB, MIN_RUNS, Estimate, average, lateral_maximum
from analysis.aircraft import Reference
from noyse.config.plan import Plan
from noyse.reduction.measure import ranked
from noyse.reduction.paths import Case
from noyse.reduction.results import Run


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
    aircraft, scheme = plan.aircraft, SCHEMES[plan.aircraft.category]
    limits, clause = aircraft.limits(), scheme.series_clause
    findings, points = list(more), {}
    if not limits:
        findings.append(Finding("limit", "error", clause, "There are no limits without a mass. Add it to [aircraft]."))
    for run in runs:
        if run.counts:
            findings += [finding for finding in run.findings if finding.severity == "unchecked"]
        elif run.valid and not run.excluded:
            message = f"{run.name} is valid but not adjusted, and no result may be left out. Complete it or exclude it."
            findings.append(Finding("omitted", "error", clause, message))
    for point in scheme.points:
        counted = [run for run in runs if run.counts and run.point == point]
        estimate, height_m, own = _lateral(plan, counted) if point == "lateral" else (_mean(counted), None, [])
        findings += own + _check_series(plan, point, counted)
        findings += check("runs", clause, f"The {point} series", estimate.runs, "runs", low=MIN_RUNS)
        if estimate.confidence is not None:
            what = f"The {point} 90 % confidence interval"
            findings += check("confidence", clause, what, estimate.confidence, "dB", high=MAX_INTERVAL_DB)
        limit = limits.get(point)
        margin = None if limit is None or estimate.mean is None else limit - estimate.mean
        numbers = [run.number for run in counted]
        points[point] = PointResult(
            estimate.runs, estimate.mean, estimate.confidence, limit, margin, estimate.runs_needed, numbers, height_m
        )
    margins = {point: result.margin for point, result in points.items() if result.margin is not None}
    whole = len(margins) == len(points)
    if whole:
        findings += check_margins(aircraft.category, aircraft.stage_and_engines[0], margins)
    excused = {approval.code for approval in plan.approvals}
    approved = [finding for finding in ranked(findings) if finding.severity == "unchecked" and finding.code in excused]
    blocking = [finding for finding in ranked(findings) if finding not in approved]
    return Verdict(
        whole and not blocking,
        scheme.name,
        scheme.unit,
        points,
        sum(margins.values()) if whole else None,
        blocking,
        approved,
    )


def _mean(runs: Sequence[Run]) -> Estimate:
    return average([run.adjusted for run in runs if run.adjusted is not None])


def _lateral(plan: Plan, runs: Sequence[Run]) -> tuple[Estimate, float | None, list[Finding]]:
    """At the target height each side counts alike; over a range of heights the maximum is sought (A36.9.3.5)."""
    if plan.aircraft.propeller_driven or not runs:
        return _mean(runs), None, []
    heard = [
        [
            (c.overhead.height_m + MICROPHONE_HEIGHT_M, c.position, c.adjusted_level)
            for c in run.channels
            if c.overhead and c.position and c.adjusted_level
        ]
        for run in runs
    ]
    findings = []
    for run, own in zip(runs, heard, strict=True):
        places = [place for _, place, _ in own]
        if not any(a[1] > 0 > b[1] and abs(a[0] - b[0]) <= 10 for a in places for b in places):
            message = f"{run.name} was not heard at two symmetrical points, within 10 m of each other along the runway."
            findings.append(Finding("symmetry", "unchecked", "B36.4(b)", message))
    heights_m, positions, levels = zip(*(each for own in heard for each in own), strict=True)
    target_m = Case(plan.aircraft, plan.profile, "lateral", Reference()).lateral_height_m
    within = [
        finding
        for height_m in {min(heights_m), max(heights_m)}
        for finding in check(
            "flight-path",
            "B36.3(a)(1)",
            "The height at the lateral point",
            height_m,
            "m",
            low=target_m - 50,
            high=target_m + 100,
        )
    ]
    if plan.lateral_method == "fixed-height" or (plan.lateral_method == "auto" and not within):
        sides = [
            [[level for _, place, level in own if (place[1] > 0) == left] for left in (True, False)] for own in heard
        ]
        means = [[sum(side) / len(side) for side in both if side] for both in sides]
        return average([sum(both) / len(both) for both in means]), None, findings + within
    try:
        estimate, height_m = lateral_maximum(heights_m, [place[1] > 0 for place in positions], levels, len(runs))
    except RuleError as error:
        return _mean(runs), None, [*findings, Finding("lateral-maximum", "error", "A36.9.3.5.1", str(error))]
    return estimate, height_m, findings


def _check_series(plan: Plan, point: Point, runs: Sequence[Run]) -> list[Finding]:
    """What the appendices ask of a series as a whole."""
    category, findings = plan.aircraft.category, []
    winds = [next((c.weather.headwind_mps for c in run.channels if c.weather), None) for run in runs]
    breezy = any(c.weather and (c.weather.wind_mps or 0) > 7 / 3.6 for run in runs for c in run.channels)
    if runs and point == "flyover" and ("helicopter" in category or (category == "propeller-f" and breezy)):
        clause = {"helicopter": "H36.105(b)", "light-helicopter": "J36.105(b)"}.get(category, "F36.101(b)(4)")
        excess = None if None in winds else abs(sum((wind > 0) - (wind < 0) for wind in winds if wind))
        findings += check(
            "wind-balance", clause, "The excess of headwind or of tailwind flights", excess, "runs", high=0
        )
    if runs and category == "helicopter":
        fewest = min(len(run.channels) for run in runs)
        findings += check(
            "microphones", "H36.111(d)(3)", f"The fewest heard in a {point} run", fewest, "microphones", low=3
        )
        heaviest = max((run.mass_kg for run in runs if run.mass_kg), default=None)
        findings += check(
            "mass", "H36.101(b)", f"The heaviest {point} run", heaviest, "kg", low=plan.aircraft.mass_at(point)
        )
    return findings
