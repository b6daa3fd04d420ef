"""The heights, climb angles and distances off the track that an appendix allows a flight."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from analysis.bands import Floats
from analysis.codes import Cause, Code
from analysis.findings import ROUNDING, Finding, check
from analysis.flight import Flown

Limits = tuple[float, float]


class Corridor(NamedTuple):
    """Allowed heights over the microphone's ground, and climb angles. None is no limit.

    Each holds for the mean path as it passes the microphone. Those that are `throughout` hold for the whole 10 dB-down
    interval too.
    """

    clause: str
    height_m: Limits | None = None
    climb_deg: Limits | None = None
    least_half_width_m: float | None = None
    """The aircraft stays within `zenith_deg` of the vertical, or within this if that is more."""
    throughout: tuple[Cause, ...] = ()
    over_centre: bool = False
    """It lies over the reference track, and its heights are over the centre station's ground."""
    zenith_deg: float = 10.0
    width_clause: str = ""
    """If the width has a clause of its own."""

    def height_of(self, flown: Flown) -> float:
        if self.over_centre:
            return flown.height_m + (flown.above_centre_m or 0.0)
        return flown.height_m

    def half_width_m(self, height_m: float) -> float | None:
        if self.least_half_width_m is None:
            return None
        return max(self.least_half_width_m, height_m * math.tan(math.radians(self.zenith_deg)))

    def check(self, flown: Flown) -> list[Finding]:
        return self._check_height(flown) + self._check_climb(flown) + self._check_width(flown)

    def _heights_m(self, flown: Flown) -> Floats:
        assert flown.stretch
        return flown.stretch.points[:, 2] - flown.ground_z_m + self.height_of(flown) - flown.height_m

    def _check_height(self, flown: Flown) -> list[Finding]:
        if not self.height_m:
            return []
        findings = _within(self.clause, "The height", self.height_of(flown), "m", self.height_m, Cause.HEIGHT)
        if findings or Cause.HEIGHT not in self.throughout or not flown.stretch:
            return findings
        worst_m = _farthest_out(self._heights_m(flown), self.height_m)
        what = "Within the 10 dB-down interval, the height"
        findings = _within(self.clause, what, worst_m, "m", self.height_m, Cause.NOT_LEVEL)
        return _allowing_for_noise(findings, flown.stretch.height_slack_m)

    def _check_climb(self, flown: Flown) -> list[Finding]:
        if not self.climb_deg:
            return []
        findings = _within_slopes(self.clause, "The", flown.climb_deg, self.climb_deg, Cause.CLIMB_ANGLE)
        if findings or Cause.CLIMB_ANGLE not in self.throughout or not flown.stretch:
            return findings
        worst_deg = _farthest_out(flown.stretch.climb_deg, self.climb_deg)
        opening = "Within the 10 dB-down interval, the"
        findings = _within_slopes(self.clause, opening, worst_deg, self.climb_deg, Cause.UNSTEADY_SLOPE)
        return _allowing_for_noise(findings, flown.stretch.climb_slack_deg)

    def _check_width(self, flown: Flown) -> list[Finding]:
        if self.least_half_width_m is None:
            return []
        heights_m = np.array([self.height_of(flown)])
        offsets_m = np.array([abs(flown.off_track_m if self.over_centre else flown.lateral_m)])
        slack_m = 0.0
        if Cause.OFF_TRACK in self.throughout and flown.stretch:
            heights_m = self._heights_m(flown)
            offsets_m = np.abs(flown.stretch.points[:, 1])
            slack_m = flown.stretch.lateral_slack_m
        widths_m = np.maximum(self.least_half_width_m, heights_m * math.tan(math.radians(self.zenith_deg)))
        worst = int(np.argmax(offsets_m - widths_m))
        what = "The distance off the reference track"
        limits_m = (0.0, float(widths_m[worst]))
        findings = _within(self.width_clause or self.clause, what, offsets_m[worst], "m", limits_m, Cause.OFF_TRACK)
        return _allowing_for_noise(findings, slack_m)


def _within(clause: str, what: str, value: float, unit: str, limits: Limits, cause: Cause) -> list[Finding]:
    low, high = limits
    return check(Code.FLIGHT_PATH, clause, what, value, unit, low=low, high=high, cause=cause)


def _within_slopes(clause: str, opening: str, climb_deg: float, limits: Limits, cause: Cause) -> list[Finding]:
    """An approach is worded as a descent, as its clause is. The finding's figures are always of the climb."""
    low, high = limits
    findings = _within(clause, f"{opening} climb angle", climb_deg, "°", limits, cause)
    if high >= 0:
        return findings
    as_descent = _within(clause, f"{opening} angle of descent", -climb_deg, "°", (-high, -low), cause)
    return [
        msgspec.structs.replace(finding, message=worded.message)
        for finding, worded in zip(findings, as_descent, strict=True)
    ]


def _farthest_out(values: Floats, limits: Limits) -> float:
    return float(values[np.abs(values - sum(limits) / 2).argmax()])


def _allowing_for_noise(findings: list[Finding], slack: float) -> list[Finding]:
    """Make a warning of a departure that is no larger than the track's own noise."""
    allowed = []
    for finding in findings:
        assert finding.measured is not None and finding.limit is not None
        if abs(finding.measured - finding.limit) > slack + ROUNDING:
            allowed.append(finding)
        else:
            excused = finding.followed_by("The track's own noise could account for that.")
            allowed.append(msgspec.structs.replace(excused, severity="warning"))
    return allowed
