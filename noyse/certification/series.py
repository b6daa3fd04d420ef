"""One point's series of runs: its mean, confidence interval and margin, and what it still lacks (A36.5.4, H36.203)."""

from typing import NamedTuple

import msgspec

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Cause, Code
from analysis.findings import Finding, check
from analysis.flight import Counted, Heard, more_runs
from analysis.series import MAX_INTERVAL_DB, MIN_RUNS
from analysis.weather import Conditions
from noyse.config.plan import Plan
from noyse.reduction.results import RunResult
from noyse.reduction.stations import by_station, in_the_mean, station_mean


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

    doubtful: list[int] = []
    """The numbers of the doubtful runs among them."""
    mean_without_doubtful: float | None = None

    @property
    def to_fly(self) -> int:
        return max(self.runs_needed, self.into_wind + self.downwind)


class AdjustedTo(NamedTuple):
    """What a run was adjusted to."""

    height_m: float
    climb_deg: float
    speed_mps: float
    engine_setting: float | None

    def describe(self) -> str:
        setting = "" if self.engine_setting is None else f", engine setting {self.engine_setting:g}"
        return f"{self.height_m:g} m, {self.climb_deg:g}°, {self.speed_mps:g} m/s{setting}"


def counted_at(point: Point, runs: list[RunResult]) -> list[RunResult]:
    return [run for run in runs if run.counts and run.point == point]


def assess_series(plan: Plan, point: Point, every_run: list[RunResult]) -> tuple[PointResult, list[Finding]]:
    """Average the runs that count at a point, and return with that what stands in the way of the series."""
    rules = plan.rules
    runs = counted_at(point, every_run)
    counted = list(map(_counted, runs))
    estimate, findings = rules.estimate(point, counted, plan.lateral_method)
    findings += _unchecked(runs) + _check_references(rules, point, runs)
    if estimate.runs < MIN_RUNS:
        message = f"{point.capitalize()} needs {more_runs(MIN_RUNS - estimate.runs)}, to make {MIN_RUNS}."
        findings.append(
            Finding(Code.RUNS, "error", rules.series_clause, message, float(estimate.runs), float(MIN_RUNS))
        )
    if estimate.confidence is not None:
        what = f"The {point} 90 % confidence interval"
        findings += check(Code.CONFIDENCE, rules.series_clause, what, estimate.confidence, "dB", high=MAX_INTERVAL_DB)
    limit = rules.limits.get(point)
    margin = None
    if limit is not None and estimate.mean is not None:
        margin = limit - estimate.mean
        findings += rules.check_margin(point, counted, margin)
    into_wind = downwind = 0
    if balance := rules.wind_balance(point, counted):
        into_wind, downwind = balance.needed_each_way(counted, estimate.runs_needed)
    undoubted = [one for one, run in zip(counted, runs, strict=True) if not run.doubtful]
    without = estimate if len(undoubted) == len(runs) else rules.estimate(point, undoubted, plan.lateral_method)[0]
    result = PointResult(
        runs=estimate.runs,
        mean=estimate.mean,
        confidence=estimate.confidence,
        limit=limit,
        margin=margin,
        runs_needed=estimate.runs_needed,
        run_numbers=[run.number for run in runs],
        height_of_maximum_m=estimate.height_of_maximum_m,
        into_wind=into_wind,
        downwind=downwind,
        doubtful=[run.number for run in runs if run.doubtful],
        mean_without_doubtful=without.mean,
    )
    return result, findings


def references(runs: list[RunResult]) -> set[AdjustedTo]:
    """Return the references that some runs' means were adjusted to."""
    found = set()
    for run in runs:
        for flown in (channel.flown for channel in in_the_mean(run.channels) if channel.flown):
            path = flown.reference
            rounded = round(path.height_m, 1), round(path.climb_deg, 2), round(path.speed_mps, 1)
            found.add(AdjustedTo(*rounded, flown.reference_engine_setting))
    return found


def _unchecked(runs: list[RunResult]) -> list[Finding]:
    """The checks that the rule asks for, and that some run went without."""
    findings = [finding for run in runs for finding in run.findings if finding.severity == "unchecked"]
    return [finding for finding in findings if finding.cause not in (Cause.NO_DETAIL, Cause.NO_WITNESS)]


def _check_references(rules: Appendix, point: Point, runs: list[RunResult]) -> list[Finding]:
    if len(references(runs)) <= 1:
        return []
    message = f"The {point} runs were adjusted to different references. Give the reference once, in the plan."
    return [Finding(Code.REFERENCE, "unchecked", rules.reference_clause, message)]


def _counted(run: RunResult) -> Counted:
    heard = []
    for station in by_station(run.channels):
        first = station[0]
        level = station_mean([station], lambda channel: channel.adjusted_level)
        if first.position and first.overhead and level is not None:
            heard.append(Heard(first.station, first.position, first.overhead.height_m, first.overhead.lateral_m, level))
    conditions = next((channel.weather for channel in in_the_mean(run.channels) if channel.weather), Conditions())
    course_deg = next((channel.overhead.course_deg for channel in run.channels if channel.overhead), 0.0)
    direction = 1 if abs(course_deg) <= 90 else -1
    return Counted(run.name, run.measured or 0.0, run.adjusted or 0.0, run.mass_kg, conditions, heard, direction)
