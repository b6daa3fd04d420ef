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
from hardware_sim.scenario import Flight, Receiver, Scenario

Instrument = Literal["gps", "aircraft-gps", "tracker", "weather"]
Output = Iterator[tuple[float, bytes]]
"""Bytes, each with the scenario time at which they arrive."""

TRACKER_COLUMNS = ("time", "x", "y", "z", "airspeed", "engine_setting", "rotor_rpm", "true_airspeed", "oat")
_TRACK_HZ = 10
_TURN_S = 1.5


def output(scenario: Scenario, instrument: Instrument, site: str = "") -> Output:
    """Return all that an instrument sends during the day, with its latency, jitter and dropouts."""
    rng = np.random.default_rng((scenario.seed, len(instrument), len(site)))
    rate_hz = _TRACK_HZ if instrument in ("tracker", "aircraft-gps") else 1
    own = (each.receiver for each in scenario.sites if instrument == "gps" and each.name == site)
    receiver = next(own, Receiver())
    for tick in range(int(scenario.duration_s * rate_hz)):
        time_s = tick / rate_hz + -scenario.start_utc % 1
        if instrument == "weather":
            data = b"" if scenario.active("weather-outage", time_s) else _weather(scenario, time_s, rng)
        elif instrument == "gps":
            data = (
                b""
                if scenario.active("gps-outage", time_s, site)
                else _nmea_fix(scenario, time_s + receiver.error_s, np.zeros(3), receiver.dated)
            )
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
            yield time_s + receiver.latency_s + min(rng.exponential(0.01), 0.09), data


def _tracked(scenario: Scenario, time_s: float) -> Flight | None:
    """The nearest flight. Where one ends and the next begins the aircraft jumps, so the track has a hole."""
    nearest = sorted(scenario.flights, key=lambda flight: abs(flight.at_s - time_s))[:2]
    turning = len(nearest) == 2 and abs(time_s - (nearest[0].at_s + nearest[1].at_s) / 2) < _TURN_S
    return nearest[0] if nearest and not turning else None


def sentence(body: str) -> bytes:
    """Return an NMEA sentence with its checksum."""
    return f"${body}*{functools.reduce(operator.xor, body.encode(), 0):02X}\r\n".encode()


def _nmea_fix(scenario: Scenario, time_s: float, point: Floats, dated: bool = True) -> bytes:
    heading = np.radians(scenario.heading_deg)
    (x, y, z) = point
    east = x * np.sin(heading) - y * np.cos(heading)
    north = x * np.cos(heading) + y * np.sin(heading)
    latitude, longitude, _ = pymap3d.enu2geodetic(east, north, 0, *scenario.origin)
    place = ",".join(
        f"{int(abs(angle)):0{digits}d}{abs(angle) % 1 * 60:010.7f},{sides[int(angle < 0)]}"
        for angle, digits, sides in ((latitude, 2, "NS"), (longitude, 3, "EW"))
    )
    moment = datetime.fromtimestamp(round(scenario.start_utc + time_s, 2), UTC)
    clock = f"{moment:%H%M%S.%f}"[:9]
    gga = f"GNGGA,{clock},{place},4,14,0.7,{scenario.origin[2] + z:.3f},M,{scenario.geoid_m:.1f},M,1.0,0001"
    return sentence(f"GNRMC,{clock},A,{place},0.0,0.0,{moment:%d%m%y},,,R") * dated + sentence(gga)


def _weather(scenario: Scenario, time_s: float, rng: np.random.Generator) -> bytes:
    air = scenario.air
    wind = max(air.wind_mps + sum(cue.size for cue in scenario.active("wind", time_s)) + rng.normal(0, 0.15), 0)
    bearing = (air.wind_from_deg + rng.normal(0, 3)) % 360
    c = air.temperature_c
    rh = air.humidity_percent
    hpa = air.pressure_hpa
    composite = f"WIMDA,,I,{hpa / 1000:.5f},B,{c:.1f},C,,C,{rh:.1f},,,C,{bearing:.0f},T,,M,,N,{wind:.2f},M"
    if scenario.mast == "vaisala-xdr":  # The least, mean and greatest wind; the air and the inside; the heater.
        angles = ",".join(f"A,{(bearing + 20 * (k - 1)) % 360:03.0f},D,{k}" for k in range(3))
        speeds = ",".join(f"S,{wind * (k + 1) / 2:.1f},M,{k}" for k in range(3))
        inside = f"C,{c:.1f},C,0,C,{c + 6:.1f},C,1,H,{rh:.1f},P,0,P,{hpa:.1f},H,0"
        groups = f"{angles},{speeds}", inside, f"C,{c + 19:.1f},C,2,U,11.9,N,0,U,12.1,V,1,U,3.498,V,2"
        return b"".join(sentence(f"WIXDR,{group}") for group in groups)
    if scenario.mast == "vaisala-ascii":
        return (
            f"0R1,Dn=010D,Dm={bearing:03.0f}D,Dx=350D,Sn=0.0M,Sm={wind:.1f}M,Sx={2 * wind:.1f}M\r\n"
            f"0R2,Ta={c:.1f}C,Tp={c + 6:.1f}C,Ua={rh:.1f}P,Pa={hpa:.1f}H\r\n0R5,Th={c + 19:.1f}C,Vh=11.9N,Vs=12.1V\r\n"
        ).encode()
    if scenario.mast == "airmar":  # Its compass gives the true wind, and its housing happens to face into it.
        chill = f"YXXDR,C,{c - 5:.1f},C,WCHR,C,{c - 5:.1f},C,WCHT,C,{c + 3:.1f},C,HINX,P,{hpa / 1000:.4f},B,STNP"
        return sentence(composite) + sentence(f"WIMWV,0.0,R,{wind * 3600 / 1852:.1f},N,A") + sentence(chill)
    if scenario.mast == "gill":
        body = f"Q,{bearing:03.0f},{wind:06.2f},M,00,".encode()
        return b"\x02%s\x03%02X\r\n" % (body, functools.reduce(operator.xor, body))
    return sentence(composite)
