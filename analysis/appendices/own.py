"""A basis of the plan's own, for a model whose rule is written for it alone: an appendix with parts replaced."""

import math

from analysis import adjustment
from analysis.adjustment import Adjusted
from analysis.aircraft import Basis, Point
from analysis.appendices.base import METRICS, Appendix, Course
from analysis.findings import Finding, RuleError
from analysis.flight import Corridor, Counted, Flown
from analysis.limits import TradeOff
from analysis.reference import ReferencePath
from analysis.weather import KNOT_MPS


class OwnBasis(Appendix):
    """Stands before an appendix in a class's bases. `plain` is that appendix unchanged."""

    basis: Basis
    plain: Appendix

    @classmethod
    def over(cls, plain: Appendix, basis: Basis) -> Appendix:
        for point in basis.limits:
            plain.check_point(point)
        metric = basis.metric or plain.metric
        if metric != plain.metric and len(basis.limits) < len(plain.points):
            raise RuleError(f"the basis changes the metric, so it needs its own limit for: {', '.join(plain.points)}")
        if basis.speed_tolerance and plain.speed_tolerance_kt is None:
            raise RuleError(f"Appendix {plain.letter} has no speed tolerance to replace. Start from another category")
        tolerance_kt = basis.speed_tolerance / KNOT_MPS if basis.speed_tolerance else plain.speed_tolerance_kt
        own = {"basis": basis, "plain": plain, "metric": metric, "speed_tolerance_kt": tolerance_kt}
        own["has_two_methods"] = plain.has_two_methods and metric == plain.metric
        kind = type(cls.__name__, (cls, type(plain)), own)
        rules: Appendix = kind(plain.aircraft, plain.profile, {point: plain.reference(point) for point in plain.points})
        rules.limits = plain.limits | basis.limits
        return rules

    @property
    def title(self) -> str:
        return f"the plan's own basis “{self.basis.name}”, and not Appendix {self.letter} itself"

    def differences(self) -> list[str]:
        b, plain = self.basis, self.plain
        course, corridor = plain.course(self._point), plain.corridor(self._point, ReferencePath(150, 0, 1))
        allowed_m = corridor.height_m and (corridor.height_m[1] - corridor.height_m[0]) / 2
        changes = [
            ("reference height", b.height_m, course.height_m, "m"),
            ("reference speed", b.speed and b.speed / KNOT_MPS, course.speed_mps and course.speed_mps / KNOT_MPS, "kt"),
            ("height tolerance", b.height_tolerance_m, allowed_m, "m"),
            ("speed tolerance", b.speed_tolerance and self.speed_tolerance_kt, plain.speed_tolerance_kt, "kt"),
            ("tolerance from the zenith", b.zenith_tolerance_deg, corridor.zenith_deg, "°"),
            *((f"{point} limit", limit, plain.limits.get(point), "dB") for point, limit in b.limits.items()),
        ]
        lines = [f"The metric is {self.name}, in place of {METRICS[plain.metric][0]}."] * (self.metric != plain.metric)
        for what, value, usual, unit in changes:
            if value and value != usual:
                lines.append(
                    f"The {what} is {value:.1f} {unit}" + (f", in place of {usual:.1f} {unit}." if usual else ".")
                )
        return lines + [f"Nothing is asked under the code {code}." for code in b.waived]

    @property
    def _point(self) -> Point:
        """The point whose height and speed a basis replaces."""
        return "flyover" if "flyover" in self.points else self.points[0]

    def course(self, point: Point) -> Course:
        usual, b = self.plain.course(point), self.basis
        if point != self._point:
            return usual
        return Course(b.height_m or usual.height_m, usual.climb_deg, b.speed or usual.speed_mps)

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        usual, b = self.plain.corridor(point, path), self.basis
        allowed, height_m = usual.height_m, path.height_m + self.microphone_height_m
        if point == self._point and b.height_tolerance_m:
            allowed = height_m - b.height_tolerance_m, height_m + b.height_tolerance_m
        elif point == self._point == "flyover" and allowed and (usual_m := self.plain.course(point).height_m):
            allowed = allowed[0] + height_m - usual_m, allowed[1] + height_m - usual_m
        return usual._replace(height_m=allowed, zenith_deg=b.zenith_tolerance_deg or usual.zenith_deg)

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        return self._asked(super().check_flight(flown, path))

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        """Another metric is adjusted for distance as its own appendix does it, and for nothing at the source."""
        if self.metric == self.plain.metric:
            adjusted, findings = super().adjust(flown, path)  # type: ignore[safe-super]
            return adjusted, self._asked(findings)
        if self.metric == "epnl":
            simple = adjustment.simplified(flown.known_passage(), path, further_peaks=False)
            whole = adjustment.integrated(flown.known_passage(), path)
            return Adjusted(simple.epnl, "simplified", simple.terms, simple, whole), []
        side_m = abs(flown.lateral_m) if path.lateral_m else 0.0
        ratio = math.hypot(flown.height_m, side_m) / math.hypot(
            path.height_m + self.microphone_height_m, path.lateral_m
        )
        terms = {"delta_distance": (12.5 if self.metric == "sel" else 20) * math.log10(ratio)}
        return Adjusted.summed(flown.level, "distance", terms), []

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        return self.plain.limits_for(mass_kg) | self.basis.limits

    def trade_off(self) -> TradeOff:
        return self.plain.trade_off()

    def notes(self) -> list[Finding]:
        return [] if len(self.basis.limits) == len(self.points) else self.plain.notes()

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        return self._asked(super().check_series(point, runs))

    def _asked(self, findings: list[Finding]) -> list[Finding]:
        return [each for each in findings if each.code not in self.basis.waived]
