"""A scenario that flies a plan: a calibration, quiet, runs on each reference path, and a closing calibration."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from analysis.aircraft import Point
from analysis.findings import RuleError
from hardware_sim.scenario import Air, Capsule, Converter, Cue, Flight, Scenario, Site
from noyse.config.plan import Plan

CALIBRATION_S = 13.0
QUIET_S = (20.0, 32.0)
"""Between the opening calibration and the first flight."""
_MARKED_S = 32.0
_PAUSE_EACH_S = 1600.0
"""An ambient mark serves for half an hour."""
DAYS_AIR = (
    Air(22.0, humidity_percent=62.0, wind_mps=1.0),
    Air(28.0, humidity_percent=48.0, wind_mps=1.5),
    Air(24.0, humidity_percent=80.0, wind_mps=0.7),
)
"""A single day has the first, and a campaign's days take them in turn."""
_DEGREES_PER_THRUST = 6.0
"""At a steady speed, a tenth more thrust climbs 0.6° more steeply."""
_LOUDEST_CALIBRATOR_DB = 105.0
"""For a louder one the gain is lowered, so that it keeps its headroom."""
_LIGHT_KG = 500
"""An aircraft under this mass is quieter in proportion."""


class Sortie(NamedTuple):
    """One run to fly. For a curve, it is flown at another true airspeed or engine setting than the reference's."""

    point: Point
    speed_mps: float | None = None
    engine_setting: float | None = None


def schedule(
    plan: Plan,
    points: Sequence[Point | Sortie],
    seed: int = 1,
    rate_hz: int = 48_000,
    marks_ambient: bool = False,
    air: Air = DAYS_AIR[0],
) -> Scenario:
    """Return a day with one run for each of `points`, flown a little off its reference. Raises RuleError.

    With `marks_ambient`, the flying pauses for the 30 s that the FAA advises, at the start and each half hour.
    """
    rng = np.random.default_rng(seed)
    sites = _sites(plan, rate_hz, rng)
    flights = []
    pauses: list[Cue] = []
    free_s = QUIET_S[0] if marks_ambient else QUIET_S[1] + 1
    for number, point in enumerate(points):
        if marks_ambient and (not pauses or free_s - pauses[-1].at_s > _PAUSE_EACH_S):
            pauses.append(Cue("quiet", free_s, _MARKED_S))
            free_s += _MARKED_S + 1
        sortie = point if isinstance(point, Sortie) else Sortie(point)
        flights.append(_flight(plan, sortie, free_s, number, air, rng))
        free_s = flights[-1].at_s + flights[-1].reach_s + 10
    cues = []
    if plan.calibrator:
        level = plan.calibrator.level_db
        hz = plan.calibrator.frequency_hz or 1000
        cues = [Cue("calibrator", at_s, CALIBRATION_S, size=level, frequency_hz=hz) for at_s in (4.0, free_s)]
    runway = plan.runway
    heading_deg = runway.heading_deg if runway else 90.0
    scenario = Scenario(
        seed=seed,
        duration_s=free_s + CALIBRATION_S + 4,
        aircraft=plan.rules.sounds_like,
        flights=tuple(flights),
        sites=tuple(sites),
        cues=(*cues, *pauses),
        heading_deg=heading_deg,
        air=msgspec.structs.replace(air, wind_from_deg=(heading_deg + 20) % 360),
    )
    if any(reference.procedure for reference in plan.reference.values()):
        return _with_a_source_that_varies(scenario, plan)
    return scenario


def _with_a_source_that_varies(scenario: Scenario, plan: Plan) -> Scenario:
    """The runs' scatter cancels in pairs, so that a fitted curve can be held against the truth without it."""
    flights = list(scenario.flights)
    lightness_db = _lightness_db(plan)
    for second in range(1, len(flights), 2):
        opposite_db = 2 * lightness_db - flights[second - 1].gain_db
        flights[second] = msgspec.structs.replace(flights[second], gain_db=opposite_db)
    scenario = msgspec.structs.replace(scenario, flights=tuple(flights))
    if scenario.aircraft == "helicopter":
        return msgspec.structs.replace(scenario, rotor_diameter_m=plan.aircraft.rotor_diameter_m)
    full_setting = max(reference.engine_setting or 0.0 for reference in plan.reference.values())
    return msgspec.structs.replace(scenario, full_engine_setting=full_setting)


def _lightness_db(plan: Plan) -> float:
    return min(10 * float(np.log10((plan.aircraft.mass or _LIGHT_KG) / _LIGHT_KG)), 0.0)


def _sites(plan: Plan, rate_hz: int, rng: np.random.Generator) -> list[Site]:
    """One site for each station, with sensitivities and clock errors that the plan does not know."""
    stations: dict[str, list[Capsule]] = {}
    less_gain_db = max(plan.calibrator.level_db - _LOUDEST_CALIBRATOR_DB, 0.0) if plan.calibrator else 0.0
    for microphone in plan.microphones:
        station, _, name = microphone.channel.partition(".")
        if microphone.position is None or not name:
            raise RuleError(
                f"to be simulated, microphone '{microphone.channel}' needs a position and a name like station.channel."
            )
        full_scale = microphone.full_scale or float(rng.uniform(119, 123)) + less_gain_db
        stations.setdefault(station, []).append(Capsule(name, microphone.position, full_scale))
    sites = []
    for name, capsules in stations.items():
        converter = Converter(rate_hz, bits=24, clock_error_ppm=float(rng.uniform(-60, 60)))
        sites.append(Site(name, tuple(capsules), converter, pulse=True))
    return sites


def every_sortie(plan: Plan, runs: int) -> list[Sortie]:
    """Return each point's series, and then the runs for its curve. A noise-power-distance table needs no series."""
    sorties = []
    for point in plan.rules.points:
        curve = plan.rules.curve_plan(point)
        if not (curve and curve.gives_the_level):
            sorties += [Sortie(point)] * runs
        if curve is None:
            continue
        for target in curve.targets:
            sortie = Sortie(point, speed_mps=target) if curve.targets_are_speeds else Sortie(point, None, target)
            sorties += [sortie] * curve.runs_at_each
    return sorties


def share_out(sorties: Sequence[Sortie], days: Sequence[Plan]) -> list[list[Sortie]]:
    """Deal each point's runs, a pair at a time, to the days that have a microphone for it. Raises RuleError."""
    shares: list[list[Sortie]] = [[] for _ in days]
    for point in dict.fromkeys(sortie.point for sortie in sorties):
        able = [share for share, plan in zip(shares, days, strict=True) if _has_microphone_for(plan, point)]
        if not able:
            raise RuleError(f"no day has a microphone for the {point} point. Add one to a day's [[microphones]].")
        able.sort(key=len)
        for number, sortie in enumerate(sortie for sortie in sorties if sortie.point == point):
            able[number // 2 % len(able)].append(sortie)
    return shares


def _has_microphone_for(plan: Plan, point: Point) -> bool:
    return any(not microphone.points or point in microphone.points for microphone in plan.microphones)


def _serving(plan: Plan, point: Point) -> list[tuple[str, tuple[float, float, float]]]:
    """The channel and the position of each microphone that serves a point. Raises RuleError if none does."""
    serving = []
    for microphone in plan.microphones:
        if microphone.position and (not microphone.points or point in microphone.points):
            serving.append((microphone.channel, microphone.position))
    if not serving:
        raise RuleError(f"no microphone serves the {point} point. Add one to [[microphones]].")
    return serving


def _flight(plan: Plan, sortie: Sortie, from_s: float, number: int, air: Air, rng: np.random.Generator) -> Flight:
    point = sortie.point
    channels, positions = zip(*_serving(plan, point), strict=True)
    x_m, _, z_m = min(positions, key=lambda place: abs(place[1]))
    sideline_m = max(abs(place[1]) for place in positions)
    path = plan.rules.path(point, sideline_m)
    speed_mps = sortie.speed_mps or plan.rules.airspeed_to_fly_mps(point, path, air.temperature_c) or path.speed_mps
    reach_s = float(np.clip(5.5 * path.closest_m / path.speed_mps, 18, 40))
    usual_setting = plan.rules.reference(point).engine_setting or 90.0
    engine_setting = sortie.engine_setting or usual_setting

    # The order of these draws is part of what a seed means.
    lateral_error_m = float(rng.uniform(-4, 4))
    height_error_m = float(rng.uniform(-4, 4))
    speed_error_mps = float(rng.uniform(-0.3, 0.3))
    scatter_db = rng.normal(0, 0.4)
    engine_share = float(rng.uniform(0.995, 1.005))
    return Flight(
        at_s=from_s + reach_s,
        through=(
            x_m,
            lateral_error_m,
            z_m - plan.rules.microphone_height_m + plan.rules.height_to_fly_m(path) + height_error_m,
        ),
        speed_mps=speed_mps + speed_error_mps,
        climb_deg=path.climb_deg + _DEGREES_PER_THRUST * (engine_setting / usual_setting - 1),
        reverse=point == "flyover" and plan.rules.both_ways and number % 2 == 1,
        gain_db=float(scatter_db + _lightness_db(plan)),
        reach_s=reach_s,
        rotor_rpm=plan.aircraft.rotor_rpm or 400.0,
        engine_setting=round(engine_setting * engine_share, 2),
        heard_at=channels,
        for_curve=sortie != Sortie(point),
    )
