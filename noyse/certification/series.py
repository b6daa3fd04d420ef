"""One point's series of runs: its mean, confidence interval and margin, and what it still lacks (A36.5.4, H36.203)."""

from typing import NamedTuple

import msgspec

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Cause, Code
from analysis.findings import Finding, check
from analysis.flight import Counted, Heard, more_runs
from analysis.series import MAX_INTERVAL_DB, MIN_RUNS, Estimate, pooled_with, read_from
from analysis.weather import Conditions
from noyse.certification.curves import Curves, SourceCurve, Wanted
from noyse.certification.npd_table import NpdTable, check_left_out, npd_table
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

    degrees_of_freedom: int = 0
    curves: list[SourceCurve] = []
    """Those that are fitted to the point's runs."""
    curve_runs_needed: list[Wanted] = []
    confidence_of_runs: float | None = None
    """The series' own interval, if `confidence` pools it with the curves'."""
    npd: NpdTable | None = None

    @property
    def flown(self) -> int:
        """The runs that count, with those for its curves."""
        for_curves = {point.run for curve in self.curves for point in curve.points}
        return self.runs + len(for_curves.difference(self.run_numbers))

    @property
    def series_to_fly(self) -> int:
        return max(self.runs_needed, self.into_wind + self.downwind)

    @property
    def to_fly(self) -> int:
        return self.series_to_fly + sum(wanted.runs for wanted in self.curve_runs_needed)


class AdjustedTo(NamedTuple):
    """What a run was adjusted to."""

    height_m: float
    climb_deg: float
    speed_mps: float
    engine_setting: float | None

    def describe(self) -> str:
        setting = "" if self.engine_setting is None else f", engine setting {self.engine_setting:g}"
        return f"{self.height_m:g} m up, at {self.climb_deg:g}° and {self.speed_mps:g} m/s{setting}"


def counted_at(point: Point, runs: list[RunResult]) -> list[RunResult]:
    return [run for run in runs if run.counts and run.point == point]


def assess_series(plan: Plan, point: Point, every_run: list[RunResult]) -> tuple[PointResult, list[Finding]]:
    """Average the runs that count at a point, and return with that what stands in the way of the series."""
    rules = plan.rules
    series = _Series.of(plan, point, every_run)
    estimate = series.estimate
    at_point = counted_at(point, every_run)
    findings = series.findings + _unchecked(at_point) + _check_references(rules, point, at_point)
    findings += _check_size(rules, point, estimate)
    limit = rules.limits.get(point)
    margin = None
    if limit is not None and estimate.mean is not None:
        margin = limit - estimate.mean
        findings += rules.check_margin(point, series.counted, margin)
    into_wind = downwind = 0
    if balance := rules.wind_balance(point, series.counted):
        into_wind, downwind = balance.needed_each_way(series.counted, estimate.runs_needed)
    doubtful = [run.number for run in at_point if run.doubtful]
    without = _Series.of(plan, point, [run for run in every_run if not run.doubtful]) if doubtful else series
    result = PointResult(
        runs=estimate.runs,
        mean=estimate.mean,
        confidence=estimate.confidence,
        limit=limit,
        margin=margin,
        runs_needed=estimate.runs_needed,
        run_numbers=[run.number for run in series.runs],
        height_of_maximum_m=estimate.height_of_maximum_m,
        into_wind=into_wind,
        downwind=downwind,
        doubtful=doubtful,
        mean_without_doubtful=without.estimate.mean,
        degrees_of_freedom=estimate.freedom,
    )
    if series.curves is None:
        return result, findings
    result = _with_curves(result, series.curves, series.confidence_of_runs)
    return result, findings + series.curves.findings() + check_left_out(point, result.npd)


class _Series(NamedTuple):
    """The runs that give a point its level, and that level."""

    runs: list[RunResult]
    counted: list[Counted]
    estimate: Estimate
    findings: list[Finding]
    curves: Curves | None = None
    confidence_of_runs: float | None = None

    @classmethod
    def of(cls, plan: Plan, point: Point, every_run: list[RunResult]) -> "_Series":
        curves = Curves.of(plan.rules, point, every_run)
        if curves and curves.plan.gives_the_level:
            return cls._from_the_curve(plan.rules, curves)
        runs = [run for run in counted_at(point, every_run) if not run.curve_only]
        counted = list(map(_counted, runs))
        estimate, findings = plan.rules.estimate(point, counted, plan.lateral_method)
        if curves and (interval := curves.interval()):
            return cls(runs, counted, pooled_with(estimate, interval), findings, curves, estimate.confidence)
        return cls(runs, counted, estimate, findings, curves)

    @classmethod
    def _from_the_curve(cls, rules: Appendix, curves: Curves) -> "_Series":
        """The runs that its curve still needs are counted with the curve."""
        counted = list(map(_counted, curves.runs))
        _, findings = rules.estimate(curves.point, counted, "fixed-height")
        estimate = Estimate(len(counted), None, None, 0)
        if curves.fits and curves.reference is not None:
            (curve,) = curves.fits.values()
            estimate = read_from(curve, curves.reference, len(counted))
        return cls(curves.runs, counted, estimate, findings, curves)


def _with_curves(result: PointResult, curves: Curves, confidence_of_runs: float | None) -> PointResult:
    return msgspec.structs.replace(
        result,
        curves=curves.described(),
        curve_runs_needed=curves.wanted(),
        confidence_of_runs=confidence_of_runs,
        npd=npd_table(curves) if curves.plan.gives_the_level else None,
    )


def _check_size(rules: Appendix, point: Point, estimate: Estimate) -> list[Finding]:
    clause = rules.series_clause
    findings = []
    if estimate.runs < MIN_RUNS:
        message = f"{point.capitalize()} needs {more_runs(MIN_RUNS - estimate.runs)}, to make {MIN_RUNS}."
        findings.append(Finding(Code.RUNS, "error", clause, message, float(estimate.runs), float(MIN_RUNS)))
    if estimate.confidence is not None:
        what = f"The {point} 90 % confidence interval"
        findings += check(Code.CONFIDENCE, clause, what, estimate.confidence, "dB", high=MAX_INTERVAL_DB)
    return findings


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
    not_asked = (Cause.NO_DETAIL, Cause.NO_WITNESS, Cause.AWAITS_CURVE)
    return [finding for finding in findings if finding.cause not in not_asked]


def _check_references(rules: Appendix, point: Point, runs: list[RunResult]) -> list[Finding]:
    if len(references(runs)) <= 1:
        return []
    message = f"The {point} runs were adjusted to different references."
    finding = Finding(Code.REFERENCE, "unchecked", rules.reference_clause, message)
    return [finding.with_remedy("Give the reference once, in the plan.")]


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
    return Counted(run.title, run.measured or 0.0, run.adjusted or 0.0, run.mass_kg, conditions, heard, direction)
