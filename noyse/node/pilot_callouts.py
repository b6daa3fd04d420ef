"""The line that the test director reads to the pilot after a run."""

import math
from typing import NamedTuple

from analysis.appendices import Appendix
from analysis.codes import Cause, Code
from analysis.findings import REMEDIES, Finding, listed
from analysis.weather import KNOT_MPS
from noyse.certification.curves import Wanted
from noyse.certification.series import PointResult
from noyse.certification.verdict import Verdict
from noyse.config.plan import Units
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.stations import in_the_mean

_MOST_CHANGES = 2
"""No pilot is asked to mend more at once."""


class _Scale(NamedTuple):
    length_m: float
    length_unit: str
    speed_mps: float
    speed_unit: str

    def speed(self, speed_mps: float) -> str:
        return f"{speed_mps / self.speed_mps:.0f} {self.speed_unit}"


_SCALES = {"aviation": _Scale(0.3048, "ft", KNOT_MPS, "kt"), "metric": _Scale(1.0, "m", 1 / 3.6, "km/h")}
_TO_THE_PILOT = {
    Code.OVERLOAD: "A microphone overloaded. Hold while we calibrate, lower the gain, and calibrate again.",
    Code.INTRUSION: "Another sound spoiled it. We will listen.",
    Code.DISAGREEMENT: "A microphone read low. Hold while we check it.",
    Code.GAP: "We lost audio.",
    Code.RECORDING: "We lost audio.",
    Code.POSITION: "We lost your position.",
    Code.TRACK: "We lost your position.",
    Code.WIND: f"Too much wind. {REMEDIES[Code.WIND]}",
    Code.AMBIENT: f"The site was too noisy. {REMEDIES[Code.AMBIENT]}",
    Code.MASKING: f"The site was too noisy. {REMEDIES[Code.AMBIENT]}",
    Code.ROTOR_SPEED: f"The rotor speed was off. {REMEDIES[Code.ROTOR_SPEED]}",
    Code.ADJUSTMENT: "It was too far from the reference. Fly nearer to it.",
}


def pilots_call(rules: Appendix, runs: list[RunResult], series: Verdict | None, units: Units) -> str:
    """Return the call on the last of some runs. Without the `series`, what to fly next is not known."""
    if not runs:
        return ""
    run = runs[-1]
    if run.pending:
        return f"{run.name}: stand by. {run.verdict}"
    counted = in_the_mean(run.channels)
    flight = _as_flown(counted, rules, units)
    following = _next(series, run, units, flight) if series else "Stand by for the next."
    if run.counts and flight:
        counts = "counts for the curve" if run.curve_only else "counts"
        doubt = " We have a doubt about its sound, and will listen." if run.doubtful else ""
        return f"{run.name} {counts}. {flight.how()}.{doubt} {following}"
    errors = [finding for finding in run.findings if finding.severity == "error"]
    if run.excluded or not errors:
        return f"{run.name}: {run.verdict} {following}"
    changes = []
    for error in errors:
        change = _change(error, _as_flown(_that_have(error, counted), rules, units) or flight)
        if change not in changes:
            changes.append(change)
    return f"{run.name} does not count. {' '.join(changes[:_MOST_CHANGES])} {following}"


def still_to_fly(result: PointResult, units: Units) -> str:
    """Say what a point lacks. A curve's speeds are true airspeeds."""
    ways = []
    if result.into_wind:
        ways.append(f"{result.into_wind} into the wind")
    if result.downwind:
        ways.append(f"{result.downwind} downwind")
    either = result.series_to_fly - result.into_wind - result.downwind
    if either:
        ways.append(f"{either} either way" if ways else str(either))
    parts = [listed(ways)] if ways else []
    if result.curve_runs_needed:
        places = [f"{wanted.runs} at {_target(wanted, units, None)}" for wanted in result.curve_runs_needed]
        parts.append(f"for the curve, {listed(places)}")
    return "; ".join(parts) or "none"


def _target(wanted: Wanted, units: Units, flight: "_Flight | None") -> str:
    if wanted.true_airspeed_mps is None:
        return f"engine setting {wanted.engine_setting:g}"
    if flight:
        return flight.to_fly(wanted.true_airspeed_mps)
    return f"{_SCALES[units].speed(wanted.true_airspeed_mps)} true"


class _Flight:
    """A run as the pilot flew it over one microphone. Left and right are the pilot's."""

    def __init__(self, microphone: MicrophoneResult, rules: Appendix, units: Units) -> None:
        flown = microphone.flown
        overhead = microphone.overhead
        assert flown and overhead and microphone.position
        self._flown = flown
        self._on_curve = microphone.on_curve
        self._overhead = overhead
        self._scale = _SCALES[units]
        self._high_m = overhead.height_m - (flown.height_to_fly_m or flown.reference.height_m)
        self._left_m = overhead.lateral_m + microphone.position[1] * math.cos(math.radians(overhead.course_deg))
        self._rules_ask_true = rules.flies_true_airspeed

    def how(self) -> str:
        height = self._off(self._high_m, "high", "low") or "On height"
        side = self._off(self._left_m, "left", "right") or "on track"
        if airspeed := self._airspeed():
            return f"{height}, {side}, {airspeed}"
        return f"{height}, {side}, {self._scale.speed(self._overhead.ground_speed_mps)} over the ground"

    def mend_height(self) -> str:
        height = self._off(self._high_m, "high", "low") or "Off height"
        return f"{height}: fly {'lower' if self._high_m > 0 else 'higher'}."

    def mend_slope(self) -> str:
        return f"Your slope was {abs(self._overhead.climb_deg):.1f}°: fly {abs(self._flown.reference.climb_deg):g}°."

    def mend_track(self, half_width_m: float) -> str:
        if abs(self._left_m) < half_width_m / 2:
            return "You drifted across the line: hold it through the whole pass."
        side = self._off(self._left_m, "left", "right") or "Off track"
        return f"{side}: keep {'right' if self._left_m > 0 else 'left'}."

    def mend_speed(self) -> str:
        wanted_mps = self._flown.airspeed_to_fly_mps or self._flown.reference.speed_mps
        if self._on_curve and self._on_curve.only and self._rules_ask_true:
            return "Your speed wandered: hold it through the whole pass."
        return f"You flew {self._airspeed()}: hold {self.to_fly(wanted_mps)} throughout."

    def to_fly(self, wanted_mps: float) -> str:
        """Word an airspeed of the rule's as the cockpit should show it."""
        if self._rules_ask_true and self._flown.true_airspeed_mps:
            return self._in_cockpit(wanted_mps)
        return self._scale.speed(wanted_mps)

    def _airspeed(self) -> str | None:
        if self._flown.indicated_airspeed_mps:
            return self._scale.speed(self._flown.indicated_airspeed_mps)
        return self._in_cockpit(self._flown.true_airspeed_mps) if self._flown.true_airspeed_mps else None

    def _in_cockpit(self, true_mps: float) -> str:
        if self._flown.true_per_indicated:
            return self._scale.speed(true_mps / self._flown.true_per_indicated)
        return f"{self._scale.speed(true_mps)} true"

    def _off(self, metres: float, positive: str, negative: str) -> str | None:
        """None if it rounds to nothing."""
        size = round(metres / self._scale.length_m)
        if size == 0:
            return None
        return f"{abs(size)} {self._scale.length_unit} {positive if size > 0 else negative}"


def _that_have(error: Finding, channels: list[MicrophoneResult]) -> list[MicrophoneResult]:
    """Microphones that stand apart hear other stretches of the flight, and only one of those may be at fault."""
    kind = (error.severity, error.code, error.cause)
    return [channel for channel in channels if any((f.severity, f.code, f.cause) == kind for f in channel.findings)]


def _as_flown(channels: list[MicrophoneResult], rules: Appendix, units: Units) -> _Flight | None:
    """Over the microphone nearest the track."""
    offsets_m = [
        (abs(channel.position[1]), channel)
        for channel in channels
        if channel.flown and channel.overhead and channel.position
    ]
    if not offsets_m:
        return None
    _, nearest = min(offsets_m, key=lambda pair: pair[0])
    return _Flight(nearest, rules, units)


def _change(error: Finding, flight: _Flight | None) -> str:
    if flight is None:
        return _TO_THE_PILOT.get(error.code, error.message)
    if error.cause is Cause.HEIGHT:
        return flight.mend_height()
    if error.cause is Cause.CLIMB_ANGLE:
        return flight.mend_slope()
    if error.cause is Cause.NOT_LEVEL:
        return "You left the height window: stay level through the whole pass."
    if error.cause is Cause.UNSTEADY_SLOPE:
        return "Your slope wandered: hold it steady through the whole pass."
    if error.cause is Cause.OFF_TRACK:
        return flight.mend_track(error.limit or 0.0)
    if error.code is Code.AIRSPEED:
        return flight.mend_speed()
    return _TO_THE_PILOT.get(error.code, error.message)


def _next(series: Verdict, last: RunResult, units: Units, flight: _Flight | None) -> str:
    left = [point for point, result in series.points.items() if result.to_fly]
    if not left:
        return "That was the last. Next: the closing calibration." if last.provisional else "That was the last."
    point = last.point if last.point in left else left[0]
    wanted = series.points[point]
    if not wanted.series_to_fly:
        return f"Next: {point} for the curve, at {_target(wanted.curve_runs_needed[0], units, flight)}."
    if wanted.into_wind == wanted.downwind == 0:
        return f"Next: {point}."
    was_into_wind = any(channel.weather and (channel.weather.headwind_mps or 0) > 0 for channel in last.channels)
    if wanted.downwind > wanted.into_wind or (wanted.downwind == wanted.into_wind and was_into_wind):
        return f"Next: {point}, downwind."
    return f"Next: {point}, into the wind."
