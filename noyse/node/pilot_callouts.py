"""The line that the test director reads to the pilot after a run."""

import math

from analysis.appendices import Appendix
from analysis.codes import Code
from analysis.findings import REMEDIES, Finding, listed
from analysis.weather import KNOT_MPS
from noyse.certification.series import PointResult, Verdict
from noyse.config.plan import Units
from noyse.reduction.results import MicrophoneResult, RunResult

_SCALES = {"aviation": ((0.3048, "ft"), (KNOT_MPS, "kt")), "metric": ((1.0, "m"), (1 / 3.6, "km/h"))}
_CAUSES = {
    Code.OVERLOAD: "A microphone overloaded. Hold while we calibrate, lower the gain, and calibrate again.",
    Code.INTRUSION: "Another sound spoiled it. We will listen.",
    Code.GAP: "We lost audio.",
    Code.RECORDING: "We lost audio.",
    Code.POSITION: "We lost your position.",
    Code.TRACK: "We lost your position.",
    Code.WIND: f"Too much wind. {REMEDIES[Code.WIND]}",
    Code.AMBIENT: f"The site was too noisy. {REMEDIES[Code.AMBIENT]}",
    Code.ROTOR_SPEED: f"The rotor speed was off. {REMEDIES[Code.ROTOR_SPEED]}",
    Code.ADJUSTMENT: "It was too far from the reference. Fly nearer to it.",
}


def pilots_call(rules: Appendix, runs: list[RunResult], series: Verdict, units: Units) -> str:
    if not runs:
        return ""
    run = runs[-1]
    if run.pending:
        return f"{run.name}: stand by. {run.verdict}"
    flown = [each for each in run.channels if each.flown and each.overhead and each.position]
    centre = min(flown, key=lambda each: abs(each.position[1]) if each.position else 0, default=None)
    if run.counts and centre:
        return f"{run.name} counts. {_Flight(centre, rules, units).how()}.{_next(series, run)}"
    errors = [each for each in run.findings if each.severity == "error"]
    if run.excluded or not errors:
        return f"{run.name}: {run.verdict}{_next(series, run)}"
    changes = dict.fromkeys(_change(each, _Flight(centre, rules, units) if centre else None) for each in errors)
    return f"{run.name} does not count. {' '.join(list(changes)[:2])}{_next(series, run)}"


class _Flight:
    """A run as the pilot flew it. Left and right are the pilot's."""

    def __init__(self, own: MicrophoneResult, rules: Appendix, units: Units) -> None:
        assert own.flown and own.overhead and own.position
        self._flown, self._overhead = own.flown, own.overhead
        self._length, self._speed = _SCALES[units]
        self._high_m = own.overhead.height_m - own.flown.reference.height_m
        self._left_m = own.overhead.lateral_m + own.position[1] * math.cos(math.radians(own.overhead.course_deg))
        speeds = own.flown.indicated_airspeed_mps, own.flown.true_airspeed_mps
        self._airspeed_mps = next(filter(None, speeds[:: -1 if rules.flies_true_airspeed else 1]), None)

    def _off(self, metres: float, words: tuple[str, str, str]) -> str:
        size = round(metres / self._length[0])
        return f"{abs(size)} {self._length[1]} {words[size < 0]}" if size else words[2]

    def _pace(self, speed_mps: float) -> str:
        return f"{speed_mps / self._speed[0]:.0f} {self._speed[1]}"

    def how(self) -> str:
        speed = self._pace(self._airspeed_mps or self._overhead.ground_speed_mps)
        height, side = (
            self._off(self._high_m, ("high", "low", "On height")),
            self._off(self._left_m, ("left", "right", "on track")),
        )
        return f"{height}, {side}, {speed}{'' if self._airspeed_mps else ' over the ground'}"

    def path(self, finding: Finding) -> str:
        if "height" in finding.message:
            return (
                f"{self._off(self._high_m, ('high', 'low', 'Off height'))}: fly "
                f"{'lower' if self._high_m > 0 else 'higher'}."
            )
        if "angle" in finding.message:
            return (
                f"Your slope was {abs(self._overhead.climb_deg):.1f}°: fly {abs(self._flown.reference.climb_deg):g}°."
            )
        way = f"keep {'right' if self._left_m > 0 else 'left'}"
        if abs(self._left_m) < (finding.limit or 0) / 2:
            return "You drifted across the line: hold it through the whole pass."
        return f"{self._off(self._left_m, ('left', 'right', 'Off track'))}: {way}."

    def speed(self) -> str:
        wanted_mps = self._flown.airspeed_to_fly_mps or self._flown.reference.speed_mps
        return f"You flew {self._pace(self._airspeed_mps or 0)}: hold {self._pace(wanted_mps)} throughout."


def _change(finding: Finding, flight: _Flight | None) -> str:
    if flight and finding.code in (Code.FLIGHT_PATH, Code.AIRSPEED):
        return flight.speed() if finding.code is Code.AIRSPEED else flight.path(finding)
    return _CAUSES.get(finding.code, finding.message)


def _next(series: Verdict, last: RunResult) -> str:
    left = [point for point, each in series.points.items() if each.to_fly]
    if not left:
        return " That was the last. Next: the closing calibration." if last.provisional else " That was the last."
    point = last.point if last.point in left else left[0]
    into, down = series.points[point].into_wind, series.points[point].downwind
    if into == down == 0:
        return f" Next: {point}."
    was_into = any(each.weather and (each.weather.headwind_mps or 0) > 0 for each in last.channels)
    return f" Next: {point}, {'downwind' if down > into or (down == into and was_into) else 'into the wind'}."


def still_to_fly(result: PointResult) -> str:
    ways = [
        f"{count} {way}" for count, way in ((result.into_wind, "into the wind"), (result.downwind, "downwind")) if count
    ]
    return listed(ways) if ways else str(result.to_fly or "none")
