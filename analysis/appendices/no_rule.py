"""Measuring a pass without judging it: no points, no reference, no tolerances and no limits."""

from analysis.adjustment import Adjusted
from analysis.aircraft import Point, Vector
from analysis.appendices.base import Appendix, Course
from analysis.appendices.own import ON_A_PLATE_M
from analysis.codes import Code
from analysis.corridor import Corridor
from analysis.findings import Finding, RuleError
from analysis.flight import Flown
from analysis.limits import TradeOff
from analysis.reference import ReferencePath

_NOTHING_APPLIES = "no rule applies, so there is no reference and no limit."
_SAME_HEIGHT_M = 0.05


class NoRule(Appendix):
    """It measures as `plain` does, with that appendix's tone rule and metric, so that both give the same levels."""

    is_a_rule = False
    points = ()
    series_clause = "A36.5.4.2"

    def __init__(self, plain: Appendix, tones_from_50_hz: bool = False) -> None:
        self.letter = plain.letter
        self.sounds_like = plain.sounds_like
        self.metric = plain.metric
        self.tones_from_50_hz = tones_from_50_hz or plain.tones_from_50_hz
        self.ambient_margin = plain.ambient_margin
        self.microphone_height_m = plain.microphone_height_m
        self.heaviest = plain.heaviest
        self.stages = plain.stages
        self.path_absorption = plain.path_absorption  # type: ignore[method-assign]
        super().__init__(plain.aircraft)

    @property
    def title(self) -> str:
        return "no rule"

    def above_ground_m(self, microphone: Vector, given_m: float | None) -> tuple[float, list[Finding]]:
        """Any mounting will do. One that the plan does not give is guessed aloud, unless z bears the usual one out."""
        if given_m is not None:
            return given_m, []
        z_m = microphone[2]
        if abs(z_m - self.microphone_height_m) <= _SAME_HEIGHT_M:
            return self.microphone_height_m, []
        if 0 <= z_m <= ON_A_PLATE_M:
            return z_m, [mounting_guessed("to lie on the ground, as its z suggests")]
        return self.microphone_height_m, [mounting_guessed(f"to stand {self.microphone_height_m:g} m above the ground")]

    def course(self, point: Point) -> Course:
        raise RuleError(_NOTHING_APPLIES)

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        raise RuleError(_NOTHING_APPLIES)

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        raise RuleError(_NOTHING_APPLIES)

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        return {}

    def trade_off(self) -> TradeOff:
        raise RuleError(_NOTHING_APPLIES)


def mounting_guessed(how: str) -> Finding:
    message = f"For the aircraft's height, the microphone was taken {how}."
    finding = Finding(Code.MICROPHONES, "unchecked", Appendix.mounting_clause, message)
    return finding.with_remedy("Give its above_ground_m.", "microphones.above_ground_m")
