"""The sound's way from the aircraft to one microphone: where it left, the air that it crossed, and how it arrived."""

import msgspec
import numpy as np

from analysis.atmosphere import PathAir, noise_path
from analysis.bands import Floats, Levels
from analysis.findings import Finding, RuleError
from analysis.weather import Conditions
from noyse.reduction.flight import Flight
from noyse.reduction.geometry import Geometry, check_agreement, refit
from noyse.reduction.measure import AnalysedHistory
from noyse.reduction.run_data import MicrophoneData


class NoisePath(msgspec.Struct, frozen=True):
    """The sound's way from the aircraft to the diaphragm, by the levels before their corrections."""

    located: Geometry | Finding
    conditions: Conditions
    air: PathAir | None = None
    incidence_deg: Floats | None = None
    aircraft_height_m: float | None = None
    """At PNLTM."""
    sounding_age_s: float | None = None
    distance_m: Floats | None = None
    """Each record's. Where the track does not reach, the aircraft was at least as far off as anywhere on it."""

    @property
    def air_db(self) -> Levels | None:
        """The absorption along each record's path."""
        if self.air is None or self.distance_m is None:
            return None
        return np.outer(self.distance_m / 100, self.air.absorption)

    @property
    def geometry(self) -> Geometry | None:
        return self.located if isinstance(self.located, Geometry) else None


def trace_path(microphone: MicrophoneData, flight: Flight, raw: AnalysedHistory) -> NoisePath:
    """Return as much of the path as the track and the weather give."""
    geometry = flight.locate(microphone, raw)
    if isinstance(geometry, Finding):
        return NoisePath(geometry, flight.conditions(*raw.interval_s))
    conditions = flight.conditions(*raw.interval_s, geometry.overhead.course_deg)
    axis = _axis(microphone, flight)
    incidence_deg = None if axis is None else geometry.incidence_deg(axis)
    distance_m = np.nan_to_num(geometry.distance_m, nan=np.nanmax(geometry.distance_m))
    if conditions.temperature_c is None or conditions.humidity_percent is None:
        return NoisePath(geometry, conditions, incidence_deg=incidence_deg, distance_m=distance_m)

    above_microphone_m = geometry.position[raw.effective.peak, 2] - geometry.microphone[2]
    height_m = float(above_microphone_m + flight.mounting(microphone)[0])
    aloft, age_s = flight.aloft(raw.event.time_pnltm)
    column = noise_path(conditions.temperature_c, conditions.humidity_percent, aloft, height_m)
    air = PathAir(*flight.rules.path_absorption(column), column)
    return NoisePath(geometry, conditions, air, incidence_deg, height_m, age_s, distance_m)


def path_for(path: NoisePath, flight: Flight, measured: AnalysedHistory) -> NoisePath:
    """Return the path for other levels. They may have another 10 dB-down interval, and so another mean flight."""
    if path.geometry is None or isinstance(flight.data.track, Finding):
        return path
    return msgspec.structs.replace(path, located=refit(path.geometry, flight.data.track, measured, flight.slowest_mps))


def _axis(microphone: MicrophoneData, flight: Flight) -> Floats | None:
    """Unless the plan says otherwise, the diaphragm lies in the plane of the reference path (A36.3.5.2)."""
    if microphone.position is None or microphone.signal is None:
        return None
    if microphone.axis is not None:
        return np.array(microphone.axis)
    if flight.point is None:
        return None
    y_m = microphone.position[1]
    try:
        reference = flight.rules.path(flight.point, y_m)
    except RuleError:
        return np.array([0.0, 1.0, 0.0]) if y_m == 0 else None
    climb = np.radians(reference.climb_deg)
    # The cross product of the line to the path, (0, −y, height), and the path's direction.
    normal = np.array([-y_m * np.sin(climb), reference.height_m * np.cos(climb), y_m * np.cos(climb)])
    return -normal if y_m < 0 else normal


def check_position(path: NoisePath, measured: AnalysedHistory, flight: Flight) -> list[Finding]:
    """With no rule, a track that does not agree with the sound has given no geometry in the first place."""
    if isinstance(path.located, Finding):
        return [path.located]
    if not flight.rules.is_a_rule:
        return []
    return check_agreement(measured, path.located)
