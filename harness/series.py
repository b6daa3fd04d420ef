"""Whole series of runs with a track, simulated in real air or made of real landings, and ways to spoil one run."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from numpy.random import Generator
from scipy.optimize import brentq

from analysis.aircraft import Aircraft, Category, Mass, Point, Profile, Reference, Speed, Vector
from analysis.bands import Floats, Levels, energy, energy_mean
from analysis.codes import Code
from analysis.findings import Finding, is_a_doubt
from analysis.flight import centre_of
from analysis.weather import Conditions
from calibration.ambient import Ambient
from calibration.history import History
from calibration.sensitivity import Calibrations
from daq.records import MEAN, SLOW
from hardware_sim.aircraft import position
from hardware_sim.card import Card
from hardware_sim.microphone import CHUNK, QUIET_FIELD_DB
from hardware_sim.scenario import Air, Capsule, Flight, Scenario, Site
from harness.once import once
from harness.real_air import Landing
from harness.spoiled import FULL_SCALE, RATE_HZ, recording, records_of
from noyse.certification.verdict import results_of_test
from noyse.config.plan import Plan
from noyse.recordings.flyovers import flyovers
from noyse.reduction.measure import measure
from noyse.reduction.results import Results, RunLabel, RunResult
from noyse.reduction.run_data import FlightData, MicrophoneData, RunData, Signal
from sync.track import Track

SPARE = "spare"
"""A second microphone, 40 m along the track from the first."""
_SPARE_X_M = 40.0
_FADE_S = 1.0


class Layout(NamedTuple):
    """One point of one category: its reference path, and how far to the side each microphone stands."""

    category: Category
    point: Point
    height_m: float
    climb_deg: float
    speed_mps: float
    sides_m: tuple[float, ...] = (0.0,)

    def plan(self) -> Plan:
        aircraft = Aircraft(category=self.category, mass=Mass(3000), rotor_diameter_m=10.0, rotor_rpm=400.0)
        speed = Speed(self.speed_mps)
        profile = Profile(vh=speed, vne=speed, vy=speed, climb_rate=Speed(5))
        flat = dict.fromkeys(("centre", "left", "right"), ((0.5, 90.0), (1.0, 90.0)))
        reference = Reference(
            height_m=self.height_m, climb_deg=self.climb_deg, speed_mps=self.speed_mps, mach_curves=flat
        )
        return Plan(aircraft=aircraft, profile=profile, reference={self.point: reference})


_THREE_STATIONS = (0.0, 150.0, -150.0)
LAYOUTS = {
    "jet approach": Layout("jet", "approach", 118.8, -3, 70),
    "jet flyover": Layout("jet", "flyover", 500, 4, 85),
    "jet lateral": Layout("jet", "lateral", 298.8, 8, 85, (450.0, -450.0)),
    "helicopter flyover": Layout("helicopter", "flyover", 148.8, 0, 60, _THREE_STATIONS),
    "helicopter approach": Layout("helicopter", "approach", 118.8, -6, 33, _THREE_STATIONS),
    "tiltrotor take-off": Layout("tiltrotor", "takeoff", 130, 12, 45, _THREE_STATIONS),
    "light helicopter": Layout("light-helicopter", "flyover", 148.8, 0, 45),
    "propeller": Layout("propeller", "takeoff", 220, 6, 42),
    "propeller, Appendix F": Layout("propeller-f", "flyover", 295, 0, 65),
}
LANDING = Layout("jet", "approach", 58, -3, 67)


class Pass(NamedTuple):
    """One run's sound at each microphone, and its flight on the same time axis."""

    samples: dict[str, Floats]
    places: dict[str, Vector]
    flight: FlightData
    point: Point
    ambient_db: Levels


def simulated_series(
    layout: Layout, seed: int, runs: int = 6, spare: bool = False, ambient_db: Levels = QUIET_FIELD_DB
) -> list[Pass]:
    """Return runs in real air, flown as closely as a good pilot does. `Pass.samples` begins with the first station."""
    rng = np.random.default_rng(seed)
    plan = layout.plan()
    z_m = plan.rules.microphone_height_m
    places = {f"m{number}": (0.0, y_m, z_m) for number, y_m in enumerate(layout.sides_m, 1)}
    if spare:
        places[SPARE] = (_SPARE_X_M, layout.sides_m[0], z_m)
    farthest_m = math.hypot(layout.height_m, layout.sides_m[-1])
    reach_s = 6 + 3.5 * farthest_m / layout.speed_mps
    flights = tuple(_flight(layout, number, reach_s, plan.rules.both_ways, rng) for number in range(runs))
    air = Air(rng.uniform(12, 28), rng.uniform(55, 90), ground_reflection=rng.uniform(0.3, 0.9), turbulence=1.0)
    if layout.category == "light-helicopter":  # Its airspeed follows the day's speed of sound (J36.105(c)).
        air = replace(air, temperature_c=25.0)
    air = replace(air, ambient_db=tuple(ambient_db.tolist()))
    site = Site(microphones=tuple(Capsule(name, place, FULL_SCALE) for name, place in places.items()))
    scenario = Scenario(
        seed=seed, aircraft=plan.rules.sounds_like, flights=flights, sites=(site,), air=air, lifelike_source=True
    )
    passes = []
    for flight in flights:
        start_s = round((flight.at_s - reach_s) * RATE_HZ / CHUNK) * CHUNK / RATE_HZ
        samples = _samples(scenario, start_s, flight.at_s + 1.25 * reach_s)
        flown = _flight_data(plan, replace(flight, at_s=flight.at_s - start_s), air)
        passes.append(Pass(dict(zip(places, samples.T, strict=True)), places, flown, layout.point, ambient_db))
    return passes


@once
def _samples(scenario: Scenario, start_s: float, end_s: float) -> Floats:
    return Card(scenario, scenario.sites[0]).samples(start_s, end_s)


def _flight(layout: Layout, number: int, reach_s: float, both_ways: bool, rng: Generator) -> Flight:
    height_m = 1.2 + layout.height_m + rng.uniform(-1, 1) * min(0.05 * layout.height_m, 7)
    return Flight(
        at_s=200.0 * (number + 1),
        through=(0.0, rng.uniform(-8, 8), height_m),
        speed_mps=layout.speed_mps + rng.uniform(-1, 1),
        climb_deg=layout.climb_deg,
        reverse=both_ways and layout.point == "flyover" and number % 2 == 1,
        gain_db=(15 if layout.category == "jet" else 5) + rng.normal(0, 0.3),
        reach_s=reach_s,
    )


def _flight_data(plan: Plan, flight: Flight, air: Air) -> FlightData:
    time_s = np.arange(-30, 2.5 * flight.at_s + 30, 0.5)
    sent = {"true_airspeed": flight.speed_mps, "rotor_rpm": flight.rotor_rpm, "oat": air.temperature_c}
    track = Track.of(
        time_s,
        np.array([position(flight, moment_s) for moment_s in time_s]),
        {name: np.full(len(time_s), value) for name, value in sent.items()},
    )
    weather = Conditions(temperature_c=air.temperature_c, humidity_percent=air.humidity_percent)
    return FlightData(rules=plan.rule_settings, track=track, weather=weather)


def real_pass(landing: Landing, skipped_s: float = 0.0) -> Pass:
    """Return a landing on a straight line through its published height, taken to be overhead when it is loudest."""
    samples = recording(landing.name)[round(skipped_s * RATE_HZ) :]
    overhead_s = landing.loudest_s - skipped_s - landing.height_m / 340
    flight = Flight(overhead_s, (0.0, 0.0, landing.height_m + 1.2), landing.speed_mps, landing.climb_deg)
    ambient_db = energy_mean(records_of(recording("landings/background.flac")).levels(MEAN)[2:]) + FULL_SCALE
    flown = _flight_data(LANDING.plan(), flight, Air(18, 70))
    return Pass({"m1": samples}, {"m1": (0.0, 0.0, 1.2)}, flown, LANDING.point, ambient_db)


def run_data(heard: Pass) -> RunData:
    """Return a pass as a node would gather it."""
    microphones = tuple(microphone_data(heard, name, samples) for name, samples in heard.samples.items())
    label = RunLabel(point=heard.point)
    return RunData(flight=heard.flight, microphones=microphones, label=label, centre=centre_of(heard.places.values()))


def microphone_data(heard: Pass, name: str, samples: Floats) -> MicrophoneData:
    """Return the loudest event in some samples, as heard at one of a pass's microphones."""
    whole = Signal(
        records=records_of(samples),
        calibrations=Calibrations(stated=FULL_SCALE),
        ambient=Ambient(heard.ambient_db - FULL_SCALE),
    )
    signals = [run.microphones[0].signal for run in flyovers(name, whole, heard.flight)[0]]
    loudest = max(filter(None, signals), key=lambda signal: signal.records.levels(SLOW).max(), default=whole)
    return MicrophoneData(channel=name, levels=loudest, position=heard.places[name])


def with_microphone(run: RunData, microphone: MicrophoneData) -> RunData:
    others = (microphone if other.channel == microphone.channel else other for other in run.microphones)
    return replace(run, microphones=tuple(others))


def louder(run: RunData, gains_db: Floats) -> RunData:
    """Return a run whose microphones each read so much more."""
    microphones = []
    for microphone, gain_db in zip(run.microphones, gains_db, strict=True):
        signal = replace(microphone.signal, calibrations=Calibrations(stated=FULL_SCALE + gain_db))
        microphones.append(replace(microphone, levels=signal))
    return replace(run, microphones=tuple(microphones))


def only(run: RunData, *channels: str) -> RunData:
    return replace(run, microphones=tuple(one for one in run.microphones if one.channel in channels))


def judged_together(layout: Layout, runs: list[RunResult]) -> list[RunResult]:
    """Return some reduced runs as one test's."""
    numbered = [run.numbered(number) for number, run in enumerate(runs, 1)]
    return results_of_test(layout.plan(), Results(numbered)).runs


def doubts_at(run: RunResult, name: str | None = None) -> list[Finding]:
    """Return the other sounds and the disagreements that are named at one microphone, or at any."""
    channels = [channel for channel in run.channels if name in (None, channel.channel)]
    return [finding for channel in channels for finding in channel.findings if is_a_doubt(finding)]


def names_its_worth(run: RunResult, name: str, worth_db: float) -> bool:
    """Whether another sound is named at a microphone, with a worth within a factor of two."""
    worths_db = [finding.measured for finding in doubts_at(run, name) if finding.code is Code.INTRUSION]
    return any(worth_db / 2 <= (stated_db or 0) <= 2 * worth_db for stated_db in worths_db)


def vehicle(path: Path | str, heard: Pass, name: str, rng: Generator) -> Floats:
    """Return a recorded vehicle, faded at its ends, that is loudest within 3 s of the aircraft at one microphone."""
    sound = _faded(recording(str(path))[: 20 * RATE_HZ])
    samples = heard.samples[name]
    start = _loudest(samples) - _loudest(sound) + round(rng.uniform(-3, 3) * RATE_HZ)
    return _placed(sound, start, len(samples))


def passer_by(path: Path | str, heard: Pass, name: str, rng: Generator, half: int) -> Floats:
    """Return birds or voices from one half of a recording: throughout a pass, or for a while near its peak."""
    source = np.array_split(recording(str(path)), 2)[half]
    source = np.roll(source, rng.integers(len(source)))
    samples = heard.samples[name]
    if rng.random() < 0.5:
        return np.resize(source, len(samples))
    sound = _faded(source[: round(rng.uniform(3, 10) * RATE_HZ)])
    start = _loudest(samples) - len(sound) // 2 + round(rng.uniform(-2.5, 2.5) * RATE_HZ)
    return _placed(sound, start, len(samples))


def mixed(heard: Pass, name: str, sound: Floats, worth_db: float) -> Floats:
    """Return one microphone's samples with so much of a sound that it raises the certified level by about that much."""
    samples = heard.samples[name]
    rules = heard.flight.rules.rules()
    clean = History.from_records(records_of(samples), FULL_SCALE)
    assert clean.spectra is not None
    aircraft = energy(clean.spectra)
    other = energy(records_of(sound).levels(SLOW) + FULL_SCALE)
    wanted_db = measure(clean, rules).level + worth_db

    def over_db(gain_db: float) -> float:
        return measure(clean.with_spectra(10 * np.log10(aircraft + other * energy(gain_db))), rules).level - wanted_db

    return samples + sound * 10 ** (brentq(over_db, -120, 80, xtol=0.05) / 20)


def _loudest(samples: Floats) -> int:
    records = records_of(samples)
    return round((energy(records.levels(MEAN))[:, 8:].sum(axis=1).argmax() + 0.5) * RATE_HZ / 2)


def _faded(sound: Floats) -> Floats:
    from_an_end = np.minimum(np.arange(len(sound)), np.arange(len(sound))[::-1])
    return sound * np.clip(from_an_end / (_FADE_S * RATE_HZ), 0, 1)


def _placed(sound: Floats, start: int, frames: int) -> Floats:
    placed = np.zeros(frames)
    part = sound[max(-start, 0) : max(frames - start, 0)]
    placed[max(start, 0) :][: len(part)] = part
    return placed
