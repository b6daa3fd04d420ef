"""The heights, climb angles and distances off the track that an appendix allows a flight."""

import math
from typing import NamedTuple

import numpy as np

from analysis.codes import Cause, Code
from analysis.findings import Finding, check
from analysis.flight import Flown


class Corridor(NamedTuple):
    """Allowed heights over the microphone's ground, and climb angles. None is no limit."""

    clause: str
    height_m: tuple[float, float] | None = None
    climb_deg: tuple[float, float] | None = None
    least_half_width_m: float | None = None
    """The aircraft stays within `zenith_deg` of the vertical, or within this if that is more."""
    throughout: bool = False
    """The width holds over the whole 10 dB-down interval, and heights are over the centre station's ground."""
    zenith_deg: float = 10.0

    def height_of(self, flown: Flown) -> float:
        if self.throughout:
            return flown.height_m + (flown.above_centre_m or 0.0)
        return flown.height_m

    def half_width_m(self, height_m: float) -> float | None:
        if self.least_half_width_m is None:
            return None
        return max(self.least_half_width_m, height_m * math.tan(math.radians(self.zenith_deg)))

    def check(self, flown: Flown) -> list[Finding]:
        return self._check_height(flown) + self._check_climb(flown) + self._check_width(flown)

    def _check_height(self, flown: Flown) -> list[Finding]:
        if not self.height_m:
            return []
        low, high = self.height_m
        height_m = self.height_of(flown)
        return check(Code.FLIGHT_PATH, self.clause, "The height", height_m, "m", low=low, high=high, cause=Cause.HEIGHT)

    def _check_climb(self, flown: Flown) -> list[Finding]:
        if not self.climb_deg:
            return []
        low, high = self.climb_deg
        what = "The climb angle"
        return check(
            Code.FLIGHT_PATH, self.clause, what, flown.climb_deg, "°", low=low, high=high, cause=Cause.CLIMB_ANGLE
        )

    def _check_width(self, flown: Flown) -> list[Finding]:
        if self.least_half_width_m is None:
            return []
        if self.throughout:
            heights_m = flown.heights_m + self.height_of(flown) - flown.height_m
            offsets_m = np.abs(flown.laterals_m)
        else:
            heights_m = np.array([flown.height_m])
            offsets_m = np.array([abs(flown.lateral_m)])
        widths_m = np.maximum(self.least_half_width_m, heights_m * math.tan(math.radians(self.zenith_deg)))
        worst = int(np.argmax(offsets_m - widths_m))
        what = "The distance off the reference track"
        width_m = float(widths_m[worst])
        return check(Code.FLIGHT_PATH, self.clause, what, offsets_m[worst], "m", high=width_m, cause=Cause.OFF_TRACK)
