"""The aircraft now, against the reference path that it seems to be flying, and the wind against its limits."""

import math
from collections.abc import Iterator
from typing import Literal

import msgspec
import numpy as np

from analysis.aircraft import Point, Vector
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


def where(contents: DayContents, now_utc: float) -> AircraftPosition:
    plan = contents.plan
    try:
        track = contents.track(now_utc - _TRAIL_S, now_utc + 1)
    except SyncError:
        track = None
    times = now_utc - np.arange(_TRAIL_S, 0, -0.5)
    points = track.at(times) if track else np.zeros((0, 3))
    # Only the stretch since the last hole is drawn.
    known = np.flatnonzero(~np.isnan(points[:, 0]))
    known = known[1 + np.flatnonzero(np.diff(known) > 1).max(initial=-1) :]
    trail, references = points[known], list(filter(None, (_reference(plan, point) for point in plan.rules.points)))
    likely = min(references, key=lambda each: _misfit(each, trail[-8:]), default=None)
    air = contents.conditions(contents.weather(now_utc - 15, now_utc - 1), now_utc - 15, now_utc - 1, None)
    fresh = len(trail) > 2 and now_utc - times[known[-1]] < _FRESH_S
    flight = list(_flight(plan, likely, track, trail, times[known[-1]], air)) if likely and track and fresh else []
    window = plan.rules.window
    winds = (("Wind", air.wind_mps, window.wind), ("Crosswind", air.crosswind_mps, window.crosswind))
    return AircraftPosition(
        [Placed(each.channel, each.position) for each in plan.microphones if each.position][:_MOST_MICROPHONES],
        trail.round(1).tolist(),
        references,
        likely,
        (flight or [Gauge("Height", "height", None), Gauge("Track", "track", None), Gauge("Speed", "speed", None)])
        + [Gauge(name, "wind", value, 0.0, limit * KNOT_MPS) for name, value, limit in winds if limit],
    )


def _misfit(reference: Reference, recent: Floats) -> float:
    if len(recent) < 2:
        return float(reference.point != "flyover")
    step = recent[-1] - recent[0]
    return (
        abs(reference.climb_deg - math.degrees(math.atan2(step[2], abs(step[0]))))
        + abs(reference.x_m - recent[-1, 0]) / 300
    )


def _flight(plan: Plan, own: Reference, track: Track, trail: Floats, utc: float, air: Conditions) -> Iterator[Gauge]:
    rules, (x_m, y_m, z_m) = plan.rules, trail[-1].tolist()
    way = 1 if x_m >= trail[-3, 0] else -1
    above_m = z_m - own.z_m - way * (x_m - own.x_m) * math.tan(math.radians(own.climb_deg))
    yield Gauge("Height", "height", above_m, *(each - own.z_m for each in own.z_range_m or ()))
    yield Gauge("Track", "track", -way * y_m, own.half_width_m and -own.half_width_m, own.half_width_m)
    name, key = ("True airspeed", "true_airspeed") if rules.flies_true_airspeed else ("Airspeed", "airspeed")
    speeds = track.parameter(key, utc - 1, utc) if key in track.parameters else np.zeros(0)
    wanted_mps = rules.airspeed_to_fly_mps(rules.path(own.point), air.temperature_c)
    if not len(speeds):
        yield Gauge("Ground speed", "speed", math.dist(trail[-1, :2], trail[-3, :2]))
    elif wanted_mps and rules.speed_tolerance_kt:
        slack_mps = rules.speed_tolerance_kt * KNOT_MPS
        yield Gauge(name, "speed", float(speeds.mean()), wanted_mps - slack_mps, wanted_mps + slack_mps)
    else:
        yield Gauge(name, "speed", float(speeds.mean()))


def _reference(plan: Plan, point: Point) -> Reference | None:
    places = [each.position for each in plan.microphones if each.position and (not each.points or point in each.points)]
    try:
        path = plan.rules.path(point)
    except RuleError:
        return None
    if not places:
        return None
    x_m, _, z_m = min(places, key=lambda place: abs(place[1]))
    limits, ground_m = plan.rules.corridor(point, path), z_m - plan.rules.microphone_height_m
    heights = [ground_m + each for each in limits.height_m] if limits.height_m else None
    return Reference(point, x_m, z_m + path.height_m, path.climb_deg, limits.half_width_m(path.height_m), heights)
