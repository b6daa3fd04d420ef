"""Reference flight paths, as a reference microphone sees them (B36.3, B36.7, H36.3, G36.111)."""

import math

import msgspec
import numpy as np

from analysis.bands import Floats
from analysis.findings import Finding, RuleError, check

MICROPHONE_HEIGHT_M = 1.2
FLYOVER_POINT_M, PROPELLER_POINT_M = 6500.0, 2500.0
HELICOPTER_SIDELINE_M = 150.0


class ReferencePath(msgspec.Struct, frozen=True):
    """Straight, steady flight, `height_m` above the microphone as it passes and `lateral_m` to one side.

    With `slides`, the microphone may lie anywhere on its lateral line, which leaves the height open.
    """

    height_m: float
    climb_deg: float
    speed_mps: float
    lateral_m: float = 0.0
    slides: bool = False

    @property
    def closest_m(self) -> float:
        return math.hypot(self.lateral_m, self.height_m * math.cos(math.radians(self.climb_deg)))

    def elevation_deg(self, angle_deg: Floats) -> Floats:
        """Return the aircraft's elevation at each emission angle."""
        climb, angle = math.radians(self.climb_deg), np.radians(angle_deg)
        upward = self.height_m * math.cos(climb) ** 2 / self.closest_m
        return np.degrees(np.arcsin(np.clip(upward * np.sin(angle) - math.sin(climb) * np.cos(angle), -1, 1)))

    def matching(self, angle_deg: Floats, elevation_deg: Floats) -> "ReferencePath":
        """Place a sliding microphone where the squared errors in elevation are least (A36.9.4.2(b)(2)(ii)).

        For a single record the error is nil, as A36.9.3.2(b)(2) asks.
        """
        if not self.slides or self.climb_deg == 0:
            return self
        climb, angle, wanted = math.radians(self.climb_deg), np.radians(angle_deg), np.radians(elevation_deg)
        # sin ψ = gain·s − bias, where s is the sine of the path's elevation at its closest.
        gain, bias = math.cos(climb) * np.sin(angle), math.sin(climb) * np.cos(angle)
        sine = float(gain @ (np.sin(wanted) + bias) / (gain @ gain))
        for _ in range(5):
            elevation = np.arcsin(np.clip(gain * sine - bias, -0.999, 0.999))
            slope = gain / np.cos(elevation)
            sine = float(np.clip(sine + slope @ (wanted - elevation) / (slope @ slope), 0.0, 0.99))
        return msgspec.structs.replace(self, height_m=self.lateral_m * math.tan(math.asin(sine)) / math.cos(climb))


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
        first, second = math.tan(math.radians(self.climb_deg)), math.tan(math.radians(self.cutback_climb_deg))
        if distance_m <= self.liftoff_m:
            raise RuleError(f"the reference take-off is still on the runway at {distance_m:g} m. Check its lift-off.")
        if self.cutback_height_m is None or distance_m <= self.cutback_end_m - self.transition_m:
            return (distance_m - self.liftoff_m) * first, self.climb_deg
        if distance_m < self.cutback_end_m:
            raise RuleError("the reference take-off is cutting back over the flyover point. Move its cutback height.")
        height_m = self.cutback_height_m + self.transition_m * (first + second) / 2
        return height_m + (distance_m - self.cutback_end_m) * second, self.cutback_climb_deg

    def check(self, engines: int) -> list[Finding]:
        """Hold the cutback against B36.7(b)(1)(ii) and (2)(i)."""
        if self.cutback_height_m is None:
            return []
        lowest_m = 210 if engines > 3 else 260 if engines == 3 else 300
        gradient = 100 * math.tan(math.radians(self.cutback_climb_deg))
        return [
            *check(
                "reference", "B36.7(b)(1)", "The reference cutback height", self.cutback_height_m, "m", low=lowest_m
            ),
            *check("reference", "B36.7(b)(2)", "The reference gradient after cutback", gradient, "%", low=4),
        ]


def helicopter_flyover_speed_mps(vh_mps: float, vne_mps: float) -> float:
    """Return the reference airspeed of a level flyover (H36.3(d), J36.3(c))."""
    slower = min(vh_mps, vne_mps)
    return min(0.9 * slower, 0.45 * slower + 120 / 3.6)


def helicopter_takeoff_height_m(climb_deg: float) -> float:
    """Return the height over the centre microphone of a climb that starts 500 m before it at 20 m (H36.3(c))."""
    return 20 + 500 * math.tan(math.radians(climb_deg))
