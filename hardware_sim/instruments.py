"""What receivers, a tracker and a weather mast send, and when."""

import functools
import operator
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Literal

import numpy as np
import pymap3d

from analysis.bands import Floats
from hardware_sim.aircraft import position
from hardware_sim.scenario import Flight, Scenario

Instrument = Literal["gps", "aircraft-gps", "tracker", "weather"]
Output = Iterator[tuple[float, bytes]]
"""Bytes, each with the scenario time at which they arrive."""

TRACKER_COLUMNS = ("time", "x", "y", "z", "airspeed", "engine_setting", "rotor_rpm", "true_airspeed", "oat")
GPS_LATENCY_S = 0.12
_TRACK_HZ = 10
_TURN_S = 1.5


def output(scenario: Scenario, instrument: Instrument, site: str = "") -> Output:
    """Return all that an instrument sends during the day, with its latency, jitter and dropouts."""
    rng = np.random.default_rng((scenario.seed, len(instrument), len(site)))
    rate_hz = _TRACK_HZ if instrument in ("tracker", "aircraft-gps") else 1
    for tick in range(int(scenario.duration_s * rate_hz)):
        time_s = tick / rate_hz + -scenario.start_utc % 1
        if instrument == "weather":
            data = b"" if scenario.active("weather-outage", time_s) else _weather(scenario, time_s, rng)
        elif instrument == "gps":
            data = b"" if scenario.active("gps-outage", time_s, site) else _nmea_fix(scenario, time_s, np.zeros(3))
        elif scenario.active("tracker-outage", time_s) or (flight := _tracked(scenario, time_s)) is None:
            data = b""
        elif instrument == "tracker":
            x, y, z = position(flight, time_s) + rng.normal(0, 0.05, 3)
            stamp = datetime.fromtimestamp(scenario.start_utc + time_s, UTC).isoformat(timespec="milliseconds")
            air = scenario.air  # It is still aloft, and as warm as at the mast. An airspeed indicator reads by density.
            density = 100 * air.pressure_hpa * np.exp(-z / 8600) / (287.05 * (air.temperature_c + 273.15))
            extra = f"{flight.speed_mps * (density / 1.225) ** 0.5:.2f},{flight.engine_setting:g},{flight.rotor_rpm:g}"
            extra += f",{flight.speed_mps:.2f},{air.temperature_c:.1f}"
            data = f"{stamp},{x:.2f},{y:.2f},{z:.2f},{extra}\r\n".encode()
        else:
            data = _nmea_fix(scenario, time_s, position(flight, time_s))
        if data:
            yield time_s + GPS_LATENCY_S + min(rng.exponential(0.01), 0.09), data


def _tracked(scenario: Scenario, time_s: float) -> Flight | None:
    """The nearest flight. Where one ends and the next begins the aircraft jumps, so the track has a hole."""
    nearest = sorted(scenario.flights, key=lambda flight: abs(flight.at_s - time_s))[:2]
    turning = len(nearest) == 2 and abs(time_s - (nearest[0].at_s + nearest[1].at_s) / 2) < _TURN_S
    return nearest[0] if nearest and not turning else None


def sentence(body: str) -> bytes:
    """Return an NMEA sentence with its checksum."""
    return f"${body}*{functools.reduce(operator.xor, body.encode(), 0):02X}\r\n".encode()


def _nmea_fix(scenario: Scenario, time_s: float, point: Floats) -> bytes:
    heading, (x, y, z) = np.radians(scenario.heading_deg), point
    east, north = x * np.sin(heading) - y * np.cos(heading), x * np.cos(heading) + y * np.sin(heading)
    latitude, longitude, _ = pymap3d.enu2geodetic(east, north, 0, *scenario.origin)
    place = ",".join(
        f"{int(abs(angle)):0{digits}d}{abs(angle) % 1 * 60:010.7f},{sides[int(angle < 0)]}"
        for angle, digits, sides in ((latitude, 2, "NS"), (longitude, 3, "EW"))
    )
    moment = datetime.fromtimestamp(round(scenario.start_utc + time_s, 2), UTC)
    clock = f"{moment:%H%M%S.%f}"[:9]
    gga = f"GNGGA,{clock},{place},4,14,0.7,{scenario.origin[2] + z:.3f},M,{scenario.geoid_m:.1f},M,1.0,0001"
    return sentence(f"GNRMC,{clock},A,{place},0.0,0.0,{moment:%d%m%y},,,R") + sentence(gga)


def _weather(scenario: Scenario, time_s: float, rng: np.random.Generator) -> bytes:
    air = scenario.air
    wind = max(air.wind_mps + sum(cue.size for cue in scenario.active("wind", time_s)) + rng.normal(0, 0.15), 0)
    bearing = (air.wind_from_deg + rng.normal(0, 3)) % 360
    return sentence(
        f"WIMDA,,I,{air.pressure_hpa / 1000:.5f},B,{air.temperature_c:.1f},C,,C,{air.humidity_percent:.1f},,,C,"
        f"{bearing:.0f},T,,M,,N,{wind:.2f},M"
    )
