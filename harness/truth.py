"""The simulator's own level at reference conditions: a flight on the reference path, which needs no adjustment."""

from pathlib import Path

import numpy as np
from msgspec.structs import replace

import noyse
from analysis.aircraft import Point
from hardware_sim.card import Card
from hardware_sim.scenario import Air, Capsule, Converter, Flight, Scenario, Site
from noyse.day.campaign_plans import day_at, read_plan
from noyse.simulation.schedule import schedule

_RATE_HZ = 32_000
_FULL_SCALE = 130.0
_SILENCE = (-40.0,) * 24


def heard(source: Scenario, flight: Flight, sides_m: tuple[float, ...], seeds: int) -> dict[str, float]:
    """Return the mean of each level over some seeds and microphones, at 25 °C and 70 % with no ambient noise."""
    microphones = tuple(Capsule(str(y_m), (0.0, y_m, 1.2), _FULL_SCALE) for y_m in sides_m)
    site = Site(microphones=microphones, converter=Converter(_RATE_HZ))
    air = Air(25.0, 70.0, wind_mps=0.0, ambient_db=_SILENCE)
    day = replace(source, duration_s=2.4 * flight.at_s, flights=(flight,), sites=(site,), cues=(), air=air)
    events = []
    for seed in range(seeds):
        samples = Card(replace(day, seed=1000 + seed), site, ideal=True).samples()
        for channel in noyse.analyse(samples, _RATE_HZ, _FULL_SCALE):
            events.append(noyse.epnl(channel.slow, helicopter=source.aircraft == "helicopter"))
    return {
        name: float(np.mean([getattr(event, name) for event in events])) for name in ("epnl", "pnltm", "sel", "lamax")
    }


def true_level(path: Path, point: Point, seeds: int = 6) -> float:
    """Return the EPNL of the aircraft that `noyse simulate` flies for a plan."""
    plan = read_plan(day_at(path)).plan
    source = schedule(plan, [point])
    serving = [one.position[1] for one in plan.microphones if not one.points or point in one.points]
    reference = plan.rules.path(point, max(serving))
    flight = Flight(
        at_s=source.flights[0].reach_s,
        through=(0.0, 0.0, reference.height_m + 1.2),
        speed_mps=reference.speed_mps,
        climb_deg=reference.climb_deg,
        reach_s=source.flights[0].reach_s,
        engine_setting=plan.rules.reference(point).engine_setting or 90.0,
        rotor_rpm=plan.aircraft.rotor_rpm or 400.0,
    )
    return heard(source, flight, tuple(serving), seeds)["epnl"]
