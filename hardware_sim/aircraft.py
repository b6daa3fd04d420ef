"""Where an aircraft flies, and what of its sound reaches a microphone."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.absorption import absorption
from analysis.bands import MIDBAND_HZ, Floats, Levels
from hardware_sim import sources
from hardware_sim.scenario import Flight, Scenario
from hardware_sim.turbulence import Turbulence

_LOG_BANDS = np.log(MIDBAND_HZ)
_LOG_POWER_PER_DB = np.log(10) / 10
"""Natural logarithms and exponentials are quicker than those to base 10."""
_FADE_S = 4.0
_AIRCRAFT_STREAM = 101
_RUN_STREAM = 102
_AIR_STREAM = 103
"""These keep the draws for one thing apart from those for another."""


class _Ray(NamedTuple):
    """When and where a sound was made, and its way to the listener."""

    flown_s: Floats
    """Since the flight's `at_s`."""
    height_m: Floats
    distance_m: Floats
    angle_deg: Floats
    """From the nose."""
    doppler: Floats


def velocity(flight: Flight) -> Floats:
    return np.array(_velocity(flight))


def _velocity(flight: Flight) -> tuple[float, float, float]:
    climb = math.radians(flight.climb_deg)
    ahead_x, ahead_y = _ahead(flight)
    ground_mps = flight.speed_mps * math.cos(climb)
    return ground_mps * ahead_x, ground_mps * ahead_y, flight.speed_mps * math.sin(climb)


def _ahead(flight: Flight) -> tuple[float, float]:
    """Where the nose points, over the ground."""
    course = math.radians(flight.course_deg)
    direction = -1 if flight.reverse else 1
    return direction * math.cos(course), direction * math.sin(course) + 0.0  # Never −0.


def position(flight: Flight, time_s: float) -> Floats:
    flown_s = time_s - flight.at_s
    return np.array([at_m + mps * flown_s for at_m, mps in zip(flight.through, _velocity(flight), strict=True)])


def circuits(passes: tuple[Flight, ...], width_m: float = 1000.0, height_m: float = 300.0) -> tuple[Flight, ...]:
    """Return the passes with the downwind leg between each two. The turns are neither heard nor tracked."""
    legs = []
    for before, after in itertools.pairwise(passes):
        leg = Flight(
            at_s=(before.at_s + after.at_s) / 2,
            through=(0.0, width_m, height_m),
            speed_mps=before.speed_mps,
            reverse=not before.reverse,
            gain_db=before.gain_db,
        )
        legs.append(leg)
    return tuple(sorted([*passes, *legs], key=lambda flight: flight.at_s))


class Flyby:
    """One flight as heard at one place. It knows the truth about where each sound was made.

    Given a column of times, `broadband` and `tones` return a row for each.
    """

    def __init__(self, scenario: Scenario, flight: Flight, listener: tuple[float, float, float]) -> None:
        air = scenario.air
        self._sound_mps = float(np.sqrt(1.4 * 287.05 * (air.temperature_c + 273.15)))
        self._source = _as_flown(_source_of(scenario, flight), scenario, flight, self._sound_mps)
        self._turbulence = None
        if air.turbulence:
            self._turbulence = Turbulence(air.turbulence, _seed_of(scenario, flight, _AIR_STREAM), listener)
        self.flight = flight
        self._air = air
        self._listener = listener
        self._climb_mps = float(velocity(flight)[2])
        self._log_absorption = np.log(absorption(air.temperature_c, air.humidity_percent) / 100)
        offset = np.array(flight.through) - self._listener
        ahead_x, ahead_y = _ahead(flight)
        if flight.speed_mps:
            self._along_m = float(offset @ velocity(flight)) / flight.speed_mps
        else:
            self._along_m = float(offset[0] * ahead_x + offset[1] * ahead_y)
        self._closest_m2 = float(offset @ offset) - self._along_m**2
        to_the_right_m = offset[1] * ahead_x - offset[0] * ahead_y
        self._side_db = self._source.right_side_db * to_the_right_m / math.sqrt(max(self._closest_m2, 1e-9))
        self.tone_hz = [hz for hz, _ in self._source.tones]

    def emitted_s(self, heard_s: Floats | float) -> Floats:
        """Return the retarded time, in closed form."""
        mach = self.flight.speed_mps / self._sound_mps
        along = self._along_m + self.flight.speed_mps * (heard_s - self.flight.at_s)
        path_m = (np.sqrt(along**2 + (1 - mach**2) * self._closest_m2) - mach * along) / (1 - mach**2)
        return heard_s - path_m / self._sound_mps

    def audible(self, heard_s: Floats, slack_s: float = 0.0) -> NDArray[np.bool_]:
        return np.abs(self.emitted_s(heard_s) - self.flight.at_s) < self.flight.reach_s + slack_s

    def broadband(self, heard_s: Floats | float, frequency_hz: Floats) -> Levels:
        """Return the one-third-octave level of the noise at each frequency."""
        ray = self._ray(heard_s)
        powers = []
        for hump in self._source.humps:
            octaves = np.log2(frequency_hz / hump.peak_hz) - np.log2(ray.doppler)
            shape = -hump.fall_db_per_octave * (np.sqrt(octaves**2 + 1) - 1)
            level_db = hump.level_db + hump.directivity_db(ray.angle_deg) + shape
            powers.append(np.exp(level_db * _LOG_POWER_PER_DB))
        return np.log(sum(powers)) / _LOG_POWER_PER_DB + self._gain_db(ray, frequency_hz)

    def tones(self, heard_s: Floats | float) -> tuple[Floats, Levels]:
        """Return each tone's frequency and level as heard."""
        ray = self._ray(heard_s)
        emitted_hz, level_db = np.array(self._source.tones).T
        heard_hz = emitted_hz * ray.doppler
        return heard_hz, level_db + self._source.tone_directivity_db(ray.angle_deg) + self._gain_db(ray, heard_hz)

    def _ray(self, heard_s: Floats | float) -> _Ray:
        flight = self.flight
        flown_s = self.emitted_s(heard_s) - flight.at_s
        along_m = self._along_m + flight.speed_mps * flown_s
        distance_m = np.sqrt(along_m**2 + self._closest_m2)
        cosine = np.clip(-along_m / distance_m, -1, 1)
        return _Ray(
            flown_s=flown_s,
            height_m=flight.through[2] + self._climb_mps * flown_s,
            distance_m=distance_m,
            angle_deg=np.degrees(np.arccos(cosine)),
            doppler=1 / (1 - cosine * flight.speed_mps / self._sound_mps),
        )

    def _gain_db(self, ray: _Ray, frequency_hz: Floats) -> Levels:
        """The gain of spreading, the air and the ground. The sound fades out at each end of the flight."""
        flight = self.flight
        fade = np.clip((flight.reach_s - np.abs(ray.flown_s)) / _FADE_S, 1e-6, 1)
        spreading_db = 20 * np.log10(fade / ray.distance_m)
        absorbed_db = self._absorption_db_per_m(frequency_hz) * ray.distance_m
        gain_db = flight.gain_db + self._side_db + spreading_db - absorbed_db + self._ground_db(ray, frequency_hz)
        if self._turbulence is None:
            return gain_db
        return gain_db + self._turbulence.gain_db(ray.flown_s, ray.distance_m, ray.height_m, frequency_hz)

    def _absorption_db_per_m(self, frequency_hz: Floats) -> Floats:
        log_hz = np.log(frequency_hz)
        above = np.maximum(log_hz - _LOG_BANDS[-1], 0)
        return np.exp(np.interp(log_hz, _LOG_BANDS, self._log_absorption) + 1.5 * above)

    def _ground_db(self, ray: _Ray, frequency_hz: Floats) -> Levels:
        # The reflection comes from the aircraft's image, as far below the ground as the aircraft is above it.
        image_m = np.sqrt(ray.distance_m**2 + 4 * ray.height_m * self._listener[2])
        detour_m = image_m - ray.distance_m
        reflection = self._air.ground_reflection
        # Turbulence and rough ground blur the reflection's phase at high frequencies.
        coherence = np.exp(-((frequency_hz / 500) ** 2))
        phase = 2 * np.pi * frequency_hz * detour_m / self._sound_mps
        power = 1 + reflection**2 + 2 * reflection * coherence * np.cos(phase)
        return np.log(power + 1e-12) / _LOG_POWER_PER_DB


def _source_of(scenario: Scenario, flight: Flight) -> sources.Source:
    if not scenario.lifelike_source:
        return sources.PLAIN[scenario.aircraft]
    of_the_day = np.random.default_rng((scenario.seed, _AIRCRAFT_STREAM))
    of_the_run = np.random.default_rng(_seed_of(scenario, flight, _RUN_STREAM))
    return sources.lifelike(scenario.aircraft, of_the_day, of_the_run)


def _as_flown(source: sources.Source, scenario: Scenario, flight: Flight, sound_mps: float) -> sources.Source:
    if scenario.rotor_diameter_m:
        tip_mps = math.pi * scenario.rotor_diameter_m * flight.rotor_rpm / 60
        source = sources.at_tip_mach(source, (tip_mps + flight.speed_mps) / sound_mps)
    if scenario.full_engine_setting:
        source = sources.at_thrust(source, max(flight.engine_setting / scenario.full_engine_setting, 0.01))
    return source


def _seed_of(scenario: Scenario, flight: Flight, stream: int) -> tuple[int, ...]:
    return scenario.seed, stream, abs(round(1000 * flight.at_s))
