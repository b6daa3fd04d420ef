"""An airplane's reference take-off, with its cutback (A36.9.2.1, B36.7(b))."""

import math

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, RuleError, check


class Takeoff(msgspec.Struct, frozen=True):
    """The applicant's take-off profile (A36.9.2.1). The first climb leaves the runway at `liftoff_m`."""

    liftoff_m: float
    climb_deg: float
    cutback_height_m: float | None = None
    cutback_climb_deg: float = 0.0
    transition_m: float = 0.0

    @property
    def cutback_end_m(self) -> float:
        """Point E, where the second climb begins; infinite without cutback."""
        if self.cutback_height_m is None:
            return math.inf
        return self.liftoff_m + self.cutback_height_m / math.tan(math.radians(self.climb_deg)) + self.transition_m

    def at(self, distance_m: float) -> tuple[float, float]:
        """Return the height and climb angle at a distance from brake release."""
        first = math.tan(math.radians(self.climb_deg))
        second = math.tan(math.radians(self.cutback_climb_deg))
        if distance_m <= self.liftoff_m:
            raise RuleError(
                f"the reference take-off is still on the runway at {distance_m:g} m.",
                "Check its lift-off.",
                ["profile.liftoff_m"],
            )
        if self.cutback_height_m is None or distance_m <= self.cutback_end_m - self.transition_m:
            return (distance_m - self.liftoff_m) * first, self.climb_deg
        if distance_m < self.cutback_end_m:
            raise RuleError(
                "the reference take-off is cutting back over the flyover point.",
                "Move its cutback height.",
                ["profile.cutback_height_m"],
            )
        height_m = self.cutback_height_m + self.transition_m * (first + second) / 2
        return height_m + (distance_m - self.cutback_end_m) * second, self.cutback_climb_deg

    def check(self, engines: int) -> list[Finding]:
        """Hold the cutback against B36.7(b)(1)(ii) and (2)(i)."""
        if self.cutback_height_m is None:
            return []
        if engines > 3:
            lowest_m = 210
        elif engines == 3:
            lowest_m = 260
        else:
            lowest_m = 300
        what = "The reference cutback height"
        findings = check(Code.REFERENCE, "B36.7(b)(1)", what, self.cutback_height_m, "m", low=lowest_m)
        what = "The reference gradient after cutback"
        gradient = 100 * math.tan(math.radians(self.cutback_climb_deg))
        return findings + check(Code.REFERENCE, "B36.7(b)(2)", what, gradient, "%", low=4)
