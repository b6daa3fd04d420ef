"""The aircraft now, against the reference path that it seems to be flying, and the wind against its limits."""

import math
from typing import Literal

import msgspec
import numpy as np

from analysis.aircraft import Point, Vector
from analysis.atmosphere import true_per_indicated
from analysis.bands import Floats
from analysis.findings import RuleError
from analysis.weather import KNOT_MPS, Conditions
from noyse.config.plan import Plan
from noyse.day.contents import DayContents
from sync.errors import SyncError
from sync.track import Track

_TRAIL_S = 40.0
_MOST_MICROPHONES = 64
_FRESH_S = 4.0


class Reference(msgspec.Struct, frozen=True):
    point: Point
    x_m: float
    z_m: float
    climb_deg: float
    half_width_m: float | None
    z_range_m: list[float] | None


class Gauge(msgspec.Struct, frozen=True):
    """In metres or m/s. A height is above the path, and a track to the pilot's right."""

    name: str
    kind: Literal["height", "track", "speed", "wind"]
    value: float | None
    low: float | None = None
    high: float | None = None


class Placed(msgspec.Struct, frozen=True):
    name: str
    position: Vector


class AircraftPosition(msgspec.Struct, frozen=True):
    microphones: list[Placed]
    trail: list[list[float]]
    references: list[Reference]
    likely: Reference | None
    gauges: list[Gauge]


def aircraft_position(contents: DayContents, now_utc: float) -> AircraftPosition:
    plan = contents.plan
    try:
        track = contents.track(now_utc - _TRAIL_S, now_utc + 1)
    except SyncError:
        track = None
    times_utc, trail = _trail(track, now_utc)
    references = [reference for point in plan.rules.points if (reference := _reference(plan, point))]
    likely = min(references, key=lambda reference: _misfit(reference, trail[-8:]), default=None)
    air = contents.conditions(now_utc - 15, now_utc - 1)
    is_fresh = len(trail) > 2 and now_utc - times_utc[-1] < _FRESH_S
    if likely and track and is_fresh:
        gauges = [*_path_gauges(likely, trail), _speed_gauge(plan, likely, track, trail, times_utc[-1], air)]
    else:
        gauges = [Gauge("Height", "height", None), Gauge("Track", "track", None), Gauge("Speed", "speed", None)]
    placed = [Placed(microphone.channel, microphone.position) for microphone in plan.microphones if microphone.position]
    return AircraftPosition(
        microphones=placed[:_MOST_MICROPHONES],
        trail=trail.round(1).tolist(),
        references=references,
        likely=likely,
        gauges=gauges + _wind_gauges(plan, air),
    )


def _trail(track: Track | None, now_utc: float) -> tuple[Floats, Floats]:
    """The times and positions of the last stretch that has no hole."""
    if track is None:
        return np.zeros(0), np.zeros((0, 3))
    times_utc = now_utc - np.arange(_TRAIL_S, 0, -0.5)
    points = track.at(times_utc)
    known = np.flatnonzero(~np.isnan(points[:, 0]))
    last_hole = np.flatnonzero(np.diff(known) > 1).max(initial=-1)
    known = known[last_hole + 1 :]
    return times_utc[known], points[known]


def _misfit(reference: Reference, recent: Floats) -> float:
    """In degrees of slope. Each 300 m from the point's microphone counts as one."""
    if len(recent) < 2:
        return float(reference.point != "flyover")
    step = recent[-1] - recent[0]
    climb_deg = math.degrees(math.atan2(step[2], abs(step[0])))
    return abs(reference.climb_deg - climb_deg) + abs(reference.x_m - recent[-1, 0]) / 300


def _path_gauges(reference: Reference, trail: Floats) -> list[Gauge]:
    x_m, y_m, z_m = trail[-1].tolist()
    way = 1 if x_m >= trail[-3, 0] else -1
    above_m = z_m - reference.z_m - way * (x_m - reference.x_m) * math.tan(math.radians(reference.climb_deg))
    allowed_m = [limit_m - reference.z_m for limit_m in reference.z_range_m or ()]
    width_m = reference.half_width_m
    return [
        Gauge("Height", "height", above_m, *allowed_m),
        Gauge("Track", "track", -way * y_m, width_m and -width_m, width_m),
    ]


def _speed_gauge(plan: Plan, reference: Reference, track: Track, trail: Floats, utc: float, air: Conditions) -> Gauge:
    rules = plan.rules
    speed_mps = _airspeed_mps(track, utc, air, float(trail[-1, 2]), rules.flies_true_airspeed)
    if speed_mps is None:
        return Gauge("Ground speed", "speed", math.dist(trail[-1, :2], trail[-3, :2]))
    name = "True airspeed" if rules.flies_true_airspeed else "Airspeed"
    wanted_mps = rules.airspeed_to_fly_mps(reference.point, rules.path(reference.point), air.temperature_c)
    tolerance_kt = rules.speed_tolerance_at(reference.point)
    if not (wanted_mps and tolerance_kt):
        return Gauge(name, "speed", speed_mps)
    slack_mps = tolerance_kt * KNOT_MPS
    return Gauge(name, "speed", speed_mps, wanted_mps - slack_mps, wanted_mps + slack_mps)


def _airspeed_mps(track: Track, utc: float, air: Conditions, height_m: float, is_true: bool) -> float | None:
    """The last second's. A true airspeed that is not sent is worked out from the indicated one."""
    sent_mps = track.parameter("true_airspeed", utc - 1, utc)
    if is_true and len(sent_mps):
        return float(sent_mps.mean())
    indicated_mps = track.parameter("airspeed", utc - 1, utc)
    ratio = true_per_indicated(air.temperature_c, air.pressure_hpa, height_m) if is_true else 1.0
    return ratio * float(indicated_mps.mean()) if ratio and len(indicated_mps) else None


def _wind_gauges(plan: Plan, air: Conditions) -> list[Gauge]:
    window = plan.rules.window
    gauges = [Gauge("Wind", "wind", air.wind_mps, 0.0, window.wind * KNOT_MPS)]
    if window.crosswind:
        gauges.append(Gauge("Crosswind", "wind", air.crosswind_mps, 0.0, window.crosswind * KNOT_MPS))
    return gauges


def _reference(plan: Plan, point: Point) -> Reference | None:
    serving = [microphone for microphone in plan.microphones if not microphone.points or point in microphone.points]
    places = [(microphone.position, microphone.above_ground_m) for microphone in serving if microphone.position]
    if not places:
        return None
    try:
        path = plan.rules.path(point)
    except RuleError:
        return None
    place, given_m = min(places, key=lambda pair: abs(pair[0][1]))
    x_m, _, z_m = place
    corridor = plan.rules.corridor(point, path)
    ground_m = z_m - plan.rules.above_ground_m(place, given_m)[0]
    z_range_m = [ground_m + height_m for height_m in corridor.height_m] if corridor.height_m else None
    height_m = plan.rules.height_to_fly_m(path)
    return Reference(point, x_m, ground_m + height_m, path.climb_deg, corridor.half_width_m(height_m), z_range_m)
