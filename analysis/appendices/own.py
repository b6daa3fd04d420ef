"""A basis of the plan's own, for a model whose rule is written for it alone: an appendix with parts replaced."""

import math

from analysis import adjustment
from analysis.adjustment import Adjusted
from analysis.aircraft import Basis, Point, Procedure, Vector
from analysis.appendices.base import Appendix, Course
from analysis.codes import Code
from analysis.corridor import Corridor
from analysis.findings import Finding, RuleError
from analysis.flight import Counted, Flown
from analysis.limits import TradeOff
from analysis.reference import ReferencePath
from analysis.weather import KNOT_MPS

ON_A_PLATE_M = 0.05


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
            raise RuleError(
                f"the basis changes the metric, so it needs its own limit for: {', '.join(plain.points)}. "
                "Give them as limits under [basis]"
            )
        if basis.speed_tolerance and plain.speed_tolerance_kt is None:
            raise RuleError(f"Appendix {plain.letter} has no speed tolerance to replace. Start from another category")
        tolerance_kt = plain.speed_tolerance_kt
        if basis.speed_tolerance:
            tolerance_kt = basis.speed_tolerance / KNOT_MPS
        attributes = {
            "basis": basis,
            "plain": plain,
            "metric": metric,
            "speed_tolerance_kt": tolerance_kt,
            "has_two_methods": plain.has_two_methods and metric == plain.metric,
        }
        kind = type(cls.__name__, (cls, type(plain)), attributes)
        references = {point: plain.reference(point) for point in plain.points}
        rules: Appendix = kind(plain.aircraft, plain.profile, references, plain.approvals)
        rules.limits = plain.limits | basis.limits
        return rules

    @property
    def title(self) -> str:
        return f"the plan's own basis “{self.basis.name}”, and not Appendix {self.letter} itself"

    def differences(self) -> list[str]:
        lines = []
        if self.metric != self.plain.metric:
            lines.append(f"The metric is {self.name}, in place of {self.plain.name}.")
        for what, value, usual, unit in self._figures():
            if not value or value == usual:
                continue
            if usual:
                lines.append(f"The {what} is {value:.1f} {unit}, in place of {usual:.1f} {unit}.")
            else:
                lines.append(f"The {what} is {value:.1f} {unit}.")
        return lines + [f"Nothing is asked under the code {code}." for code in self.basis.waived]

    def _figures(self) -> list[tuple[str, float | None, float | None, str]]:
        """Each figure that a basis may replace: its name, the basis's value, the appendix's value, and the unit."""
        basis = self.basis
        plain = self.plain
        course = plain.course(self._point)
        corridor = plain.corridor(self._point, ReferencePath(150, 0, 1))
        allowed_m = None
        if corridor.height_m:
            low_m, high_m = corridor.height_m
            allowed_m = (high_m - low_m) / 2
        figures = [
            ("reference height", basis.height_m, course.height_m, "m"),
            ("reference speed", _knots(basis.speed), _knots(course.speed_mps), "kt"),
            ("height tolerance", basis.height_tolerance_m, allowed_m, "m"),
            ("speed tolerance", _knots(basis.speed_tolerance), plain.speed_tolerance_kt, "kt"),
            ("tolerance from the zenith", basis.zenith_tolerance_deg, corridor.zenith_deg, "°"),
        ]
        for point, limit in basis.limits.items():
            figures.append((f"{point} limit", limit, plain.limits.get(point), "dB"))
        return figures

    @property
    def _point(self) -> Point:
        """The point whose height and speed a basis replaces."""
        return "flyover" if "flyover" in self.points else self.points[0]

    def course(self, point: Point) -> Course:
        usual = self.plain.course(point)
        if point != self._point:
            return usual
        return Course(self.basis.height_m or usual.height_m, usual.climb_deg, self.basis.speed or usual.speed_mps)

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        usual = self.plain.corridor(point, path)
        allowed_m = usual.height_m
        if point == self._point:
            allowed_m = self._allowed_heights_m(path, allowed_m)
        return usual._replace(height_m=allowed_m, zenith_deg=self.basis.zenith_tolerance_deg or usual.zenith_deg)

    def _allowed_heights_m(self, path: ReferencePath, usual: tuple[float, float] | None) -> tuple[float, float] | None:
        """The basis's tolerance about the reference height. Without one, a flyover's window moves with that height."""
        height_m = self.height_to_fly_m(path)
        if tolerance_m := self.basis.height_tolerance_m:
            return height_m - tolerance_m, height_m + tolerance_m
        if self._point != "flyover" or not usual:
            return usual
        usual_m = self.plain.approved(Code.FLIGHT_PATH) or self.plain.course("flyover").height_m
        if not usual_m:
            return usual
        low_m, high_m = usual
        return low_m + height_m - usual_m, high_m + height_m - usual_m

    def above_ground_m(self, microphone: Vector, given_m: float | None) -> tuple[float, list[Finding]]:
        """A rule for one model may lay the microphone on a plate."""
        if given_m is not None:
            return given_m, []
        if not 0 < microphone[2] <= ON_A_PLATE_M < self.microphone_height_m:
            return self.microphone_height_m, []
        message = f"At z = {microphone[2]:g} m, the microphone was taken to lie on a ground plate at z = 0."
        guess = Finding(Code.MICROPHONES, "warning", self.mounting_clause, message)
        return microphone[2], [guess.with_remedy("Give its above_ground_m to make sure.", "microphones.above_ground_m")]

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
        distance_m = math.hypot(flown.height_m, side_m)
        reference_m = math.hypot(path.height_m + self.microphone_height_m, path.lateral_m)
        db_per_decade = 12.5 if self.metric == "sel" else 20
        terms = {"delta_distance": db_per_decade * math.log10(distance_m / reference_m)}
        return Adjusted.summed(flown.level, "distance", terms), []

    def procedures(self, point: Point) -> tuple[Procedure, ...]:
        return self.plain.procedures(point) if self.metric == self.plain.metric else ()

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        return self.plain.limits_for(mass_kg) | self.basis.limits

    def trade_off(self) -> TradeOff:
        return self.plain.trade_off()

    def notes(self) -> list[Finding]:
        if len(self.basis.limits) == len(self.points):
            return []
        return self.plain.notes()

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        return self._asked(super().check_series(point, runs))

    def _asked(self, findings: list[Finding]) -> list[Finding]:
        return [finding for finding in findings if finding.code not in self.basis.waived]


def _knots(speed_mps: float | None) -> float | None:
    return None if speed_mps is None else speed_mps / KNOT_MPS
