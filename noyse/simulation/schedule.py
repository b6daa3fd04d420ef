"""A scenario that flies a plan: a calibration, quiet, runs on each reference path, and a closing calibration."""

from collections.abc import Sequence

import numpy as np

from analysis.aircraft import Point
from analysis.findings import RuleError
from hardware_sim.scenario import Air, Capsule, Converter, Cue, Flight, Scenario, Site
from noyse.config.plan import Plan

CALIBRATION_S = 13.0
QUIET_S = (20.0, 32.0)
"""Between the opening calibration and the first flight."""
_TEMPERATURE_C = 22.0


def schedule(plan: Plan, points: Sequence[Point], seed: int = 1, rate_hz: int = 48_000) -> Scenario:
    """Return a day with one run for each of `points`, flown a little off its reference. Raises RuleError."""
    rng = np.random.default_rng(seed)
    stations: dict[str, list[Capsule]] = {}
    for each in plan.microphones:
        station, _, name = each.channel.partition(".")
        if each.position is None or not name:
            raise RuleError(
                f"to be simulated, microphone '{each.channel}' needs a position and a name like station.channel."
            )
        stations.setdefault(station, []).append(
            Capsule(name, each.position, each.full_scale or float(rng.uniform(119, 123)))
        )
    sites = [
        Site(name, tuple(own), Converter(rate_hz, 24, float(rng.uniform(-60, 60))), pulse=True)
        for name, own in stations.items()
    ]
    flights = []
    free_s = QUIET_S[1] + 1
    for number, point in enumerate(points):
        flights.append(_flight(plan, point, free_s, number, rng))
        free_s = flights[-1].at_s + flights[-1].reach_s + 10
    cues = []
    if plan.calibrator:
        level = plan.calibrator.level_db
        hz = plan.calibrator.frequency_hz or 1000
        cues = [Cue("calibrator", at_s, CALIBRATION_S, size=level, frequency_hz=hz) for at_s in (4.0, free_s)]
    runway = plan.runway
    heading_deg = runway.heading_deg if runway else 90.0
    return Scenario(
        seed=seed,
        duration_s=free_s + CALIBRATION_S + 4,
        aircraft=plan.rules.sounds_like,
        flights=tuple(flights),
        sites=tuple(sites),
        cues=tuple(cues),
        heading_deg=heading_deg,
        air=Air(_TEMPERATURE_C, humidity_percent=62.0, wind_mps=1.0, wind_from_deg=(heading_deg + 20) % 360),
    )


def every_point(plan: Plan, runs: int) -> list[Point]:
    return [point for point in plan.rules.points for _ in range(runs)]


def _flight(plan: Plan, point: Point, from_s: float, number: int, rng: np.random.Generator) -> Flight:
    near = [each for each in plan.microphones if each.position and (not each.points or point in each.points)]
    if not near:
        raise RuleError(f"no microphone serves the {point} point. Add one to [[microphones]].")
    x_m, _, z_m = min((each.position for each in near if each.position), key=lambda place: abs(place[1]))
    path = plan.rules.path(point, max(abs(each.position[1]) for each in near if each.position))
    speed_mps = plan.rules.airspeed_to_fly_mps(path, _TEMPERATURE_C) or path.speed_mps
    reach_s = float(np.clip(5.5 * path.closest_m / path.speed_mps, 18, 40))
    return Flight(
        at_s=from_s + reach_s,
        through=(x_m, float(rng.uniform(-4, 4)), z_m + path.height_m + float(rng.uniform(-4, 4))),
        speed_mps=speed_mps + float(rng.uniform(-0.3, 0.3)),
        climb_deg=path.climb_deg,
        reverse=point == "flyover" and plan.rules.both_ways and number % 2 == 1,
        gain_db=float(rng.normal(0, 0.4) + min(10 * np.log10((plan.aircraft.mass or 500) / 500), 0)),
        reach_s=reach_s,
        rotor_rpm=plan.aircraft.rotor_rpm or 400.0,
        engine_setting=round(
            (plan.rules.reference(point).engine_setting or 90.0) * float(rng.uniform(0.995, 1.005)), 2
        ),
        heard_at=tuple(each.channel for each in near),
    )
