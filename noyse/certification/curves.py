"""A point's source-noise curves: fitting them to its runs, adjusting the series by them, and what they still lack."""

import statistics
from collections import defaultdict

import msgspec

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Cause, Code
from analysis.curves import CurvePlan, OnCurve, stray_of
from analysis.findings import Finding, ranked
from analysis.regression import Interval, Polynomial
from noyse.certification.method import counts_by_some_method
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.stations import Station, by_station
from noyse.reduction.verdict import remade


class CurvePoint(msgspec.Struct, frozen=True):
    run: int
    setting: float
    level: float
    in_series: bool


class SourceCurve(msgspec.Struct, frozen=True, kw_only=True):
    """What the JSON says of a curve. Until it can be fitted, it has only its points."""

    name: str
    variable: str
    level_name: str
    reference: float | None
    points: list[CurvePoint]
    coefficients: list[float] = []
    """Of the powers of the variable less its reference, from the constant up. The first is the level at reference."""
    confidence: float | None = None
    """The half-width of the 90 % interval at the reference."""


class Wanted(msgspec.Struct, frozen=True, kw_only=True):
    """Runs that a curve still needs, at a true airspeed or at an engine setting."""

    runs: int
    true_airspeed_mps: float | None = None
    engine_setting: float | None = None


class Curves:
    """The curves of one point, as far as its runs give them."""

    def __init__(self, plan: CurvePlan, point: Point, runs: list[RunResult]) -> None:
        self.plan = plan
        self.point = point
        self.runs = [run for run in runs if run.point == point and _serves_a_curve(run)]
        self._points: dict[str, dict[int, OnCurve]] = {name: {} for name in plan.names}
        for run in self.runs:
            for name, on_curve in _points_of(run).items():
                self._points[name][run.number] = on_curve
        self._lacks = {name: plan.lack(list(points.values())) for name, points in self._points.items()}
        self.fits: dict[str, Polynomial] = {}
        """Empty until every one of them can be fitted."""
        if not any(self._lacks.values()):
            self.fits = {name: plan.fit(list(points.values())) for name, points in self._points.items()}

    @classmethod
    def of(cls, rules: Appendix, point: Point, runs: list[RunResult]) -> "Curves | None":
        plan = rules.curve_plan(point)
        return cls(plan, point, runs) if plan else None

    @property
    def reference(self) -> float | None:
        return next((one.reference for points in self._points.values() for one in points.values()), None)

    def interval(self) -> Interval | None:
        """Return the interval at the reference of the curves' mean. They share their runs, so their errors add."""
        if not self.fits or self.reference is None:
            return None
        intervals = [curve.interval(self.reference) for curve in self.fits.values()]
        return Interval(statistics.fmean(one.half_width for one in intervals), min(one.freedom for one in intervals))

    def wanted(self) -> list[Wanted]:
        if self.fits and not self.plan.targets_are_planned:
            return []
        by_run = {number: one.flown_at for points in self._points.values() for number, one in points.items()}
        lacking = self.plan.still_to_fly(list(by_run.values()))
        if self.plan.targets_are_speeds:
            return [Wanted(runs=runs, true_airspeed_mps=target) for target, runs in lacking.items()]
        return [Wanted(runs=runs, engine_setting=target) for target, runs in lacking.items()]

    def findings(self) -> list[Finding]:
        """Return what stands in the way of the curves."""
        for name, lack in self._lacks.items():
            if lack:
                which = f"{self.point}'s {name}" if len(self._lacks) > 1 else self.point
                message = f"The {which} curve {lack}."
                return [Finding(Code.CURVE, "error", self.plan.clause, message).with_remedy(self._remedy())]
        if lacking := sum(wanted.runs for wanted in self.wanted()):
            message = f"The {self.point} curve lacks {lacking} of the runs that the plan lists for it."
            return [Finding(Code.CURVE, "error", self.plan.clause, message, float(lacking), 0.0)]
        return self._check_strays()

    def _remedy(self) -> str:
        remedy = "Check each run's entries, or fly more runs"
        if not self.plan.gives_the_level or self.point == "approach":
            remedy += " and mark them for the curve"
        if self.plan.targets_are_planned or not self.wanted():
            return f"{remedy}."
        return f"{remedy}. Those that are listed to fly are advice, and fewer may do."

    def _check_strays(self) -> list[Finding]:
        points = next(iter(self._points.values()))
        stray = stray_of(list(points.values()))
        if stray is None:
            return []
        name = next(run.title for run in self.runs if points.get(run.number) is stray)
        message = (
            f"The {self.point} curve leans on {name} alone, whose {self.plan.variable} of {stray.setting:.4g} lies far "
            "from all the others."
        )
        finding = Finding(Code.CURVE, "warning", self.plan.clause, message, stray.setting)
        return [finding.with_remedy("Check that figure, or fly another run near it.")]

    def described(self) -> list[SourceCurve]:
        curves = []
        for name, points in self._points.items():
            curve = SourceCurve(
                name=name,
                variable=self.plan.variable,
                level_name=self.plan.level_name,
                reference=self.reference,
                points=[CurvePoint(number, one.setting, one.level, not one.only) for number, one in points.items()],
            )
            if self.fits and self.reference is not None:
                coefficients = self.fits[name].about(self.reference)
                confidence = self.fits[name].interval(self.reference).half_width
                curve = msgspec.structs.replace(curve, coefficients=coefficients, confidence=confidence)
            curves.append(curve)
        return curves


def adjust_by_curves(rules: Appendix, runs: list[RunResult]) -> list[RunResult]:
    """Give each run of a series its Δ3, once its point's curves can be fitted."""
    adjusted: dict[int, RunResult] = {}
    for point in rules.points:
        curves = Curves.of(rules, point, runs)
        if curves is None or not curves.fits:
            continue
        for run in runs:
            if run.point == point and run.adjusted is not None and not (run.curve_only or run.pending):
                channels = [_by_its_curve(rules, curves, channel) for channel in run.channels]
                adjusted[id(run)] = remade(run, channels, run.decisions)
    return [adjusted.get(id(run), run) for run in runs]


def _by_its_curve(rules: Appendix, curves: Curves, channel: MicrophoneResult) -> MicrophoneResult:
    if channel.level is None or channel.adjusted is None or channel.on_curve is None:
        return channel
    curve = curves.fits[channel.on_curve.curve]
    delta_3 = curve.at(channel.on_curve.reference) - curve.at(channel.on_curve.setting)
    adjusted = channel.adjusted.with_delta_3(delta_3)
    findings = [one for one in channel.findings if one.cause not in (Cause.METHOD_USED, Cause.AWAITS_CURVE)]
    findings += [one.at(channel.channel) for one in rules.check_method(curves.point, channel.level, adjusted)]
    return msgspec.structs.replace(channel, adjusted=adjusted, findings=ranked(findings))


def _serves_a_curve(run: RunResult) -> bool:
    """A run of the series serves whatever its Δ3 then does to it, so that the curve does not depend on itself."""
    return run.counts if run.curve_only else counts_by_some_method(run)


def _points_of(run: RunResult) -> dict[str, OnCurve]:
    """Average each station's systems, and then the stations that share a curve."""
    by_curve = defaultdict(list)
    for station in by_station(run.channels):
        if mean := _of_a_station(station):
            by_curve[mean.curve].append(mean)
    return {name: msgspec.structs.replace(_mean(means), only=run.curve_only) for name, means in by_curve.items()}


def _of_a_station(station: Station) -> OnCurve | None:
    points = [channel.on_curve for channel in station if channel.on_curve]
    return _mean(points) if points else None


def _mean(points: list[OnCurve]) -> OnCurve:
    return msgspec.structs.replace(
        points[0],
        setting=statistics.fmean(point.setting for point in points),
        level=statistics.fmean(point.level for point in points),
    )
