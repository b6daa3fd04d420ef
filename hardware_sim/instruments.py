"""What receivers, a tracker and a weather mast send, and when."""

import functools
import math
import operator
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from typing import Literal

import numpy as np
import pymap3d

from analysis.bands import Floats
from hardware_sim.aircraft import position
from hardware_sim.scenario import Air, Flight, Mast, Receiver, Scenario

Instrument = Literal["gps", "aircraft-gps", "tracker", "weather"]
OF_FEED: dict[str, Instrument] = {"clock": "gps", "track": "aircraft-gps", "weather": "weather"}
"""The instrument that each kind of feed reads, unless it is given columns."""
Output = Iterator[tuple[float, bytes]]
"""Bytes, each with the scenario time at which they arrive."""

TRACKER_COLUMNS = ("time", "x", "y", "z", "airspeed", "engine_setting", "rotor_rpm", "true_airspeed", "oat")
_TRACK_HZ = 10
_TURN_S = 1.5


def output(scenario: Scenario, instrument: Instrument, site: str = "") -> Output:
    """Return all that an instrument sends during the day, with its latency, jitter and dropouts."""
    rng = np.random.default_rng((scenario.seed, len(instrument), len(site)))
    rate_hz = _TRACK_HZ if instrument in ("tracker", "aircraft-gps") else 1
    receiver = Receiver()
    if instrument == "gps":
        receiver = next((place.receiver for place in scenario.sites if place.name == site), receiver)
    for tick in range(int(scenario.duration_s * rate_hz)):
        time_s = tick / rate_hz + -scenario.start_utc % 1
        if instrument == "weather":
            data = _weather(scenario, time_s, rng)
        elif instrument == "gps":
            data = _site_fix(scenario, time_s, site, receiver)
        elif instrument == "tracker":
            data = _tracker_line(scenario, time_s, rng)
        else:
            data = _aircraft_fix(scenario, time_s)
        if data:
            yield time_s + receiver.latency_s + min(rng.exponential(0.01), 0.09), data


def _site_fix(scenario: Scenario, time_s: float, site: str, receiver: Receiver) -> bytes:
    if scenario.active("gps-outage", time_s, site):
        return b""
    return _nmea_fix(scenario, time_s + receiver.error_s, np.zeros(3), receiver.dated)


def _aircraft_fix(scenario: Scenario, time_s: float) -> bytes:
    flight = _tracked(scenario, time_s)
    if flight is None:
        return b""
    return _nmea_fix(scenario, time_s, position(flight, time_s))


def _tracker_line(scenario: Scenario, time_s: float, rng: np.random.Generator) -> bytes:
    """One line of TRACKER_COLUMNS."""
    flight = _tracked(scenario, time_s)
    if flight is None:
        return b""
    x, y, z = (position(flight, time_s) + rng.normal(0, 0.05, 3)).tolist()
    stamp = datetime.fromtimestamp(scenario.start_utc + time_s, UTC).isoformat(timespec="milliseconds")
    air = scenario.air  # It is still aloft, and as warm as at the mast. An airspeed indicator reads by density.
    density = 100 * air.pressure_hpa * math.exp(-z / 8600) / (287.05 * (air.temperature_c + 273.15))
    indicated_mps = flight.speed_mps * (density / 1.225) ** 0.5
    return (
        f"{stamp},{x:.2f},{y:.2f},{z:.2f},{indicated_mps:.2f},{flight.engine_setting:g},{flight.rotor_rpm:g},"
        f"{flight.speed_mps:.2f},{air.temperature_c:.1f}\r\n"
    ).encode()


def _tracked(scenario: Scenario, time_s: float) -> Flight | None:
    """The nearest flight. Where one ends and the next begins the aircraft jumps, so the track has a hole."""
    if not scenario.flights or scenario.active("tracker-outage", time_s):
        return None
    nearest, *others = sorted(scenario.flights, key=lambda flight: abs(flight.at_s - time_s))
    if others and abs(time_s - (nearest.at_s + others[0].at_s) / 2) < _TURN_S:
        return None
    return nearest


def sentence(body: str) -> bytes:
    """Return an NMEA sentence with its checksum."""
    return f"${body}*{functools.reduce(operator.xor, body.encode(), 0):02X}\r\n".encode()


def latitude_and_longitude(scenario: Scenario, x_m: float, y_m: float) -> tuple[float, float]:
    """Return where a point of the runway frame lies."""
    heading = np.radians(scenario.heading_deg)
    east = x_m * np.sin(heading) - y_m * np.cos(heading)
    north = x_m * np.cos(heading) + y_m * np.sin(heading)
    latitude, longitude, _ = pymap3d.enu2geodetic(east, north, 0, *scenario.origin)
    return latitude, longitude


def _nmea_angle(angle_deg: float, digits: int, sides: str) -> str:
    side = sides[1] if angle_deg < 0 else sides[0]
    degrees, minutes = divmod(round(abs(angle_deg) * 60, 7), 60)  # Rounded first, so that no minutes read 60.
    return f"{degrees:0{digits}.0f}{minutes:010.7f},{side}"


def _nmea_fix(scenario: Scenario, time_s: float, point: Floats, dated: bool = True) -> bytes:
    x, y, z = point
    latitude, longitude = latitude_and_longitude(scenario, x, y)
    place = f"{_nmea_angle(latitude, 2, 'NS')},{_nmea_angle(longitude, 3, 'EW')}"
    moment = datetime.fromtimestamp(round(scenario.start_utc + time_s, 2), UTC)
    clock = f"{moment:%H%M%S.%f}"[:9]
    gga = sentence(f"GNGGA,{clock},{place},4,14,0.7,{scenario.origin[2] + z:.3f},M,{scenario.geoid_m:.1f},M,1.0,0001")
    if not dated:
        return gga
    return sentence(f"GNRMC,{clock},A,{place},0.0,0.0,{moment:%d%m%y},,,R") + gga


def _weather(scenario: Scenario, time_s: float, rng: np.random.Generator) -> bytes:
    if scenario.active("weather-outage", time_s):
        return b""
    air = scenario.air
    gust_mps = sum(cue.size for cue in scenario.active("wind", time_s))
    wind_mps = max(air.wind_mps + gust_mps + rng.normal(0, 0.15), 0)
    from_deg = (air.wind_from_deg + rng.normal(0, 3)) % 360
    return _MASTS[scenario.mast](air, wind_mps, from_deg)


def _mda(air: Air, wind_mps: float, from_deg: float) -> bytes:
    return sentence(
        f"WIMDA,,I,{air.pressure_hpa / 1000:.5f},B,{air.temperature_c:.1f},C,,C,{air.humidity_percent:.1f},,,C,"
        f"{from_deg:.0f},T,,M,,N,{wind_mps:.2f},M"
    )


def _vaisala_xdr(air: Air, wind_mps: float, from_deg: float) -> bytes:
    """The least, mean and greatest wind; the air and the inside; the heater."""
    air_c = air.temperature_c
    angles = ",".join(f"A,{(from_deg + 20 * (k - 1)) % 360:03.0f},D,{k}" for k in range(3))
    speeds = ",".join(f"S,{wind_mps * (k + 1) / 2:.1f},M,{k}" for k in range(3))
    inside = f"C,{air_c:.1f},C,0,C,{air_c + 6:.1f},C,1,H,{air.humidity_percent:.1f},P,0,P,{air.pressure_hpa:.1f},H,0"
    heater = f"C,{air_c + 19:.1f},C,2,U,11.9,N,0,U,12.1,V,1,U,3.498,V,2"
    return sentence(f"WIXDR,{angles},{speeds}") + sentence(f"WIXDR,{inside}") + sentence(f"WIXDR,{heater}")


def _vaisala_ascii(air: Air, wind_mps: float, from_deg: float) -> bytes:
    air_c = air.temperature_c
    return (
        f"0R1,Dn=010D,Dm={from_deg:03.0f}D,Dx=350D,Sn=0.0M,Sm={wind_mps:.1f}M,Sx={2 * wind_mps:.1f}M\r\n"
        f"0R2,Ta={air_c:.1f}C,Tp={air_c + 6:.1f}C,Ua={air.humidity_percent:.1f}P,Pa={air.pressure_hpa:.1f}H\r\n"
        f"0R5,Th={air_c + 19:.1f}C,Vh=11.9N,Vs=12.1V\r\n"
    ).encode()


def _airmar(air: Air, wind_mps: float, from_deg: float) -> bytes:
    """Its compass gives the true wind, and its housing happens to face into it."""
    air_c = air.temperature_c
    relative_wind = f"WIMWV,0.0,R,{wind_mps * 3600 / 1852:.1f},N,A"
    chill = (
        f"YXXDR,C,{air_c - 5:.1f},C,WCHR,C,{air_c - 5:.1f},C,WCHT,C,{air_c + 3:.1f},C,HINX,"
        f"P,{air.pressure_hpa / 1000:.4f},B,STNP"
    )
    return _mda(air, wind_mps, from_deg) + sentence(relative_wind) + sentence(chill)


def _gill(air: Air, wind_mps: float, from_deg: float) -> bytes:
    body = f"Q,{from_deg:03.0f},{wind_mps:06.2f},M,00,".encode()
    return b"\x02%s\x03%02X\r\n" % (body, functools.reduce(operator.xor, body))


_MASTS: dict[Mast, Callable[[Air, float, float], bytes]] = {
    "mda": _mda,
    "vaisala-xdr": _vaisala_xdr,
    "vaisala-ascii": _vaisala_ascii,
    "airmar": _airmar,
    "gill": _gill,
}
