"""Reference flight paths, as a reference microphone sees them (B36.3, B36.7, H36.3, G36.111)."""

import math

import msgspec
import numpy as np

from analysis.bands import Floats

_FITTING_STEPS = 5
"""Of Gauss and Newton's method, from a first guess that fits the sines."""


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
    def ground_speed_mps(self) -> float:
        """The horizontal part of the airspeed, since the reference has no wind (AC 36-4D 401(h)(13))."""
        return self.speed_mps * math.cos(math.radians(self.climb_deg))

    @property
    def closest_m(self) -> float:
        return math.hypot(self.lateral_m, self.height_m * math.cos(math.radians(self.climb_deg)))

    def elevation_deg(self, angle_deg: Floats) -> Floats:
        """Return the aircraft's elevation at each emission angle."""
        climb = math.radians(self.climb_deg)
        angle = np.radians(angle_deg)
        upward = self.height_m * math.cos(climb) ** 2 / self.closest_m
        sine = upward * np.sin(angle) - math.sin(climb) * np.cos(angle)
        return np.degrees(np.arcsin(sine.clip(-1.0, 1.0)))

    def matching(self, angle_deg: Floats, elevation_deg: Floats) -> "ReferencePath":
        """Place a sliding microphone where the squared errors in elevation are least (A36.9.4.2(b)(2)(ii)).

        For a single record the error is nil, as A36.9.3.2(b)(2) asks.
        """
        if not self.slides or self.climb_deg == 0:
            return self
        climb = math.radians(self.climb_deg)
        angle = np.radians(angle_deg)
        wanted = np.radians(elevation_deg)
        # sin ψ = gain·s − bias, where s is the sine of the path's elevation at its closest.
        gain = math.cos(climb) * np.sin(angle)
        bias = math.sin(climb) * np.cos(angle)
        sine = float(gain @ (np.sin(wanted) + bias) / (gain @ gain))
        for _ in range(_FITTING_STEPS):
            elevation = np.arcsin((gain * sine - bias).clip(-0.999, 0.999))
            slope = gain / np.cos(elevation)
            sine += float(slope @ (wanted - elevation) / (slope @ slope))
            sine = min(max(sine, 0.0), 0.99)
        return msgspec.structs.replace(self, height_m=self.lateral_m * math.tan(math.asin(sine)) / math.cos(climb))
