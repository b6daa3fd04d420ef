"""The weather window and the flight's tolerances, checked once for all the microphones that stand abreast.

They must hold throughout the 10 dB-down interval (A36.2.2.2, H36.103 to H36.107). A microphone to the side hears
the aircraft for longer than one under it, so the run's interval spans them all. Microphones further along the track
hear another stretch of the flight, and make a line of their own.
"""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.adjustment import Adjusted
from analysis.atmosphere import Column
from analysis.codes import Code
from analysis.findings import Finding
from analysis.flight import ALONG_M, Flown
from analysis.stretch import NOISE_REACH_S, smoothed
from analysis.weather import Conditions, check_aloft, check_surface
from noyse.reduction.flight import Flight
from noyse.reduction.stages import MicrophoneStages
from sync.track import Track

_NO_WEATHER = Finding(Code.WEATHER, "unchecked", "A36.2.2.2", "There is no record of the weather.")


class AirUpToAircraft(msgspec.Struct, frozen=True):
    """The air that one microphone's sound came through at PNLTM."""

    height_m: float
    column: Column
    sounding_age_s: float | None


class Exposure(msgspec.Struct, frozen=True, kw_only=True):
    """The stretch of the flight that one microphone heard. It is small enough to keep for thousands of them."""

    heard_s: tuple[float, float]
    course_deg: float | None = None
    air: AirUpToAircraft | None = None
    sent_engine_setting: float | None = None
    emitted_s: tuple[float, float] | None = None
    flown: Flown | None = None
    adjusted: Adjusted | None = None
    """These three are known if it could be adjusted."""

    @classmethod
    def of(cls, stages: MicrophoneStages, height_m: float | None, sounding_age_s: float | None) -> "Exposure":
        assert stages.corrected is not None
        exposure = cls(heard_s=stages.corrected.raw.interval_s)
        if stages.air and height_m is not None:
            air = AirUpToAircraft(height_m, stages.air.column, sounding_age_s)
            exposure = msgspec.structs.replace(exposure, air=air)
        if stages.geometry is None:
            return exposure
        exposure = msgspec.structs.replace(exposure, course_deg=stages.geometry.overhead.course_deg)
        if stages.flown is None:
            return exposure
        exposure = msgspec.structs.replace(exposure, sent_engine_setting=stages.flown.sent("engine_setting"))
        if stages.adjusted is None:
            return exposure
        emitted_s = stages.geometry.emitted_s[stages.measured.interval]
        return msgspec.structs.replace(
            exposure,
            emitted_s=(emitted_s[0], emitted_s[-1]),
            flown=msgspec.structs.replace(stages.flown, passage=None),
            adjusted=msgspec.structs.replace(stages.adjusted, integrated=None),
        )


class LineChecks(msgspec.Struct, frozen=True):
    """What was found for one line of microphones. `lead` is the flight as it passed the one nearest the track."""

    flight: Flight
    of_weather: list[Finding]
    of_flight: list[Finding]
    lead: Flown | None

    def weather_at(self, exposure: Exposure) -> list[Finding]:
        """Return the weather's findings, but for those that this microphone's spectrum excuses."""
        return self.flight.rules.excuse_weather(self.of_weather, exposure.adjusted)

    def flight_at(self, exposure: Exposure) -> list[Finding]:
        """Return the flight's findings. A corridor that lies over the microphone is checked anew at another station."""
        flown = exposure.flown
        if flown is None:
            return []
        rules = self.flight.rules
        reference = rules.path(flown.point, flown.microphone[1])
        if self.lead is None:
            return rules.check_flight(flown, reference)
        corridor = rules.corridor_of(flown, reference)
        if corridor.over_centre or math.dist(flown.microphone[:2], self.lead.microphone[:2]) <= ALONG_M:
            return self.of_flight
        of_corridor = corridor.check(msgspec.structs.replace(flown, stretch=self.lead.stretch))
        return of_corridor + [finding for finding in self.of_flight if finding.code is not Code.FLIGHT_PATH]


def check_line(flight: Flight, exposures: Sequence[Exposure]) -> LineChecks:
    """Check the time that some microphones heard. The first of them is the nearest to the track."""
    start_s = min(exposure.heard_s[0] for exposure in exposures)
    end_s = max(exposure.heard_s[1] for exposure in exposures)
    course_deg = next((exposure.course_deg for exposure in exposures if exposure.course_deg is not None), 0.0)
    conditions = flight.conditions(start_s, end_s, course_deg)
    of_weather = _check_weather(flight, conditions, exposures)
    flown = _whole_stretch(flight, conditions, exposures)
    if flown is None:
        return LineChecks(flight, of_weather, [], None)
    reference = flight.rules.path(flown.point, flown.microphone[1])
    return LineChecks(flight, of_weather, flight.rules.check_flight(flown, reference), flown)


def _check_weather(flight: Flight, conditions: Conditions, exposures: Sequence[Exposure]) -> list[Finding]:
    if flight.data.weather is None:
        return [_NO_WEATHER]
    findings = check_surface(flight.rules.window, conditions)
    airs = [exposure.air for exposure in exposures if exposure.air]
    if airs:
        highest = max(airs, key=lambda air: air.height_m)
        findings += check_aloft(flight.rules.window, highest.column, highest.sounding_age_s)
    return findings


def _whole_stretch(flight: Flight, conditions: Conditions, exposures: Sequence[Exposure]) -> Flown | None:
    """The flight over the first microphone, with the positions and parameters of all the time that any heard."""
    flown = [exposure.flown for exposure in exposures if exposure.flown]
    emitted_s = [time_s for exposure in exposures for time_s in exposure.emitted_s or ()]
    track = flight.data.track
    if not flown or not isinstance(track, Track):
        return None
    lead = flown[0]
    start_s = min(emitted_s)
    end_s = max(emitted_s)
    lead = msgspec.structs.replace(lead, parameters=track.parameters_between(start_s, end_s), conditions=conditions)
    if not flight.rules.corridor(lead.point, flight.rules.path(lead.point, lead.microphone[1])).throughout:
        return lead
    near = track.between(start_s - NOISE_REACH_S, end_s + NOISE_REACH_S).piece_at(start_s)
    deviation_m = float(np.median(near.quality.sigma_m[:, 1])) if near.quality else 0.0
    return msgspec.structs.replace(lead, stretch=smoothed(near.time_s, near.points, start_s, end_s, deviation_m))
