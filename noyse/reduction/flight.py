"""What a run's microphones have in common: the rules, the certification point, the track and the air."""

import functools
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.aircraft import Point, Vector
from analysis.appendices import Appendix
from analysis.atmosphere import Column, aloft_at
from analysis.findings import Finding
from analysis.flight import ELSEWHERE
from analysis.weather import Conditions
from calibration.history import History
from noyse.reduction.geometry import SLOWEST_PASS_MPS, SLOWEST_RUN_MPS, Geometry, locate
from noyse.reduction.lacks import no_position
from noyse.reduction.mast import MastReadings
from noyse.reduction.measure import AnalysedHistory, measure
from noyse.reduction.run_data import NO_TRACK, FlightData, MicrophoneData, RunData, Signal
from noyse.reduction.unruled import WITHOUT_A_PLACE, why_not_placed

_LEVEL_DEG = 1.5
"""A flight within this of the horizontal is neither a take-off nor an approach."""


class Flight(msgspec.Struct, frozen=True, dict=True):
    """A flight's data with its rules, and the point that it was flown for if that can be told."""

    data: FlightData
    centre: Vector | None
    point: Point | None
    points: Sequence[Point]
    """Those that it may have been flown for."""

    @functools.cached_property
    def rules(self) -> Appendix:
        return self.data.rules.rules()

    @property
    def slowest_mps(self) -> float:
        return SLOWEST_RUN_MPS if self.rules.is_a_rule else SLOWEST_PASS_MPS

    def conditions(self, start_s: float, end_s: float, course_deg: float = 0.0) -> Conditions:
        """Return the weather at the mast over an interval."""
        weather = self.data.weather
        if isinstance(weather, MastReadings):
            return weather.over(start_s, end_s, course_deg)
        return weather or Conditions()

    def aloft(self, time_s: float) -> tuple[Column | None, float | None]:
        """Return the air aloft at a moment, and the seconds to the nearest sounding."""
        aloft = self.data.aloft
        if isinstance(aloft, Column):
            return aloft, 0.0
        if aloft:
            return aloft_at(aloft, time_s)
        return None, None

    def locate(self, microphone: MicrophoneData, analysed: AnalysedHistory) -> Geometry | Finding:
        """Return where the aircraft was for each of a microphone's records, or why that is not known."""
        track = self.data.track
        if microphone.position is None and not self.rules.is_a_rule and track != NO_TRACK:
            return WITHOUT_A_PLACE
        if isinstance(track, Finding):
            return track
        if microphone.position is None:
            return no_position(microphone.channel)
        weather = self.data.weather
        if isinstance(weather, MastReadings):
            temperature_c = weather.temperature_c(sum(analysed.interval_s) / 2)
        else:
            temperature_c = self.conditions(*analysed.interval_s).temperature_c
        located = locate(analysed, track, np.array(microphone.position), temperature_c, self.slowest_mps)
        if isinstance(located, Geometry) and not self.rules.is_a_rule:
            return why_not_placed(located, analysed, microphone.findings) or located
        return located

    def mounting(self, microphone: MicrophoneData) -> tuple[float, list[Finding]]:
        """Return what `Appendix.above_ground_m` does. Ask only of a microphone that has a position."""
        assert microphone.position is not None
        return self.rules.above_ground_m(microphone.position, microphone.above_ground_m)

    def station_of(self, microphone: MicrophoneData) -> str:
        """Return the name of a microphone's station in the appendix, as `Appendix.station` does."""
        if microphone.position is None:
            return ""
        if self.point:
            return self.rules.station(self.point, microphone.position, self.centre)
        stations = {self.rules.station(point, microphone.position, self.centre) for point in self.points}
        return ELSEWHERE if stations == {ELSEWHERE} else ""


def work_out_flight(run: RunData) -> Flight:
    """Return the run's flight, at the only point that it may be at, or else at the one that its climb suggests."""
    if run.flight.rules.no_rule:
        return Flight(run.flight, run.centre, None, ())
    points = run.points or run.flight.rules.rules().points
    flight = Flight(run.flight, run.centre, run.label.point, points)
    if flight.point:
        return flight
    for microphone in sorted(run.microphones, key=lambda microphone: nearest_the_track(microphone, run.centre)):
        history = calibrated_history(microphone)
        if history is None:
            continue
        if len(points) == 1:
            return msgspec.structs.replace(flight, point=points[0])
        if isinstance(run.flight.track, Finding):
            break
        geometry = flight.locate(microphone, measure(history, flight.rules))
        if isinstance(geometry, Geometry):
            return msgspec.structs.replace(flight, point=likely_point(points, geometry.overhead.climb_deg))
    return flight


def nearest_the_track(microphone: MicrophoneData, centre: Vector | None) -> tuple[bool, float, float]:
    """Return a key that puts first the microphone which speaks best for the flight."""
    if microphone.position is None:
        return True, np.inf, np.inf
    x_m, y_m, _ = microphone.position
    if centre is None:
        return microphone.set_aside is not None, abs(y_m), 0.0
    return microphone.set_aside is not None, abs(y_m - centre[1]), abs(x_m - centre[0])


def calibrated_history(microphone: MicrophoneData) -> History | None:
    """Return a microphone's sound pressure levels; None if it has no records, or nothing gives their scale."""
    if not isinstance(microphone.levels, Signal):
        return microphone.levels
    if microphone.levels.calibrations.full_scale is None:
        return None
    return microphone.levels.history()


def likely_point(points: Sequence[Point], climb_deg: float) -> Point:
    """Return the one of some points that a climb angle suggests."""
    if climb_deg < -_LEVEL_DEG and "approach" in points:
        return "approach"
    if climb_deg > _LEVEL_DEG and "takeoff" in points:
        return "takeoff"
    return "flyover" if "flyover" in points else points[0]
