"""The weather during a run, and each category's test window."""

from typing import Literal, NamedTuple

import msgspec
import numpy as np

from analysis.absorption import absorption
from analysis.atmosphere import BAND_8K, Column
from analysis.bands import Floats
from analysis.codes import Code
from analysis.findings import ROUNDING, Finding, check

KNOT_MPS = 1852 / 3600
MAX_AGE_S = 1800.0
"""The air is measured within 30 minutes of each run (A36.2.2.2(g))."""
WIND_AVERAGE_S = 30.0
_WIND_HOLE_S = 10.0
"""With a longer time between two readings, the wind's average is not known."""
TIME, TEMPERATURE, HUMIDITY, PRESSURE, WIND_SPEED, WIND_FROM = range(6)
"""The columns of a table of readings."""


class Conditions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The weather at the mast for one run. What was not measured is None."""

    temperature_c: float | None = None
    humidity_percent: float | None = None
    pressure_hpa: float | None = None
    reading_age_s: float | None = None
    wind_mps: float | None = None
    wind_min_mps: float | None = None
    wind_max_mps: float | None = None
    wind_from_deg: float | None = None
    crosswind_mps: float | None = None
    crosswind_max_mps: float | None = None
    headwind_mps: float | None = None
    precipitation: bool | None = None


class Window(NamedTuple):
    """Limits in °C, %, dB/100 m at 8 kHz, and knots. None is no limit."""

    clause: str
    temperature: tuple[float, float]
    humidity: tuple[float, float]
    absorption: float | None
    wind: float
    crosswind: float | None
    peak_wind: float | None = None
    peak_crosswind: float | None = None
    aloft: Literal["path", "aircraft"] | None = None
    """Where else than at the mast the air must be inside the window."""


class AirReading(NamedTuple):
    """One quantity at a moment, and the seconds to its nearest reading. Both are None if it was never read."""

    value: float | None
    age_s: float | None


def air_at(readings: Floats, column: int, time_s: float) -> AirReading:
    """Return one column of the readings, interpolated to a moment (A36.2.2.2(g))."""
    known = ~np.isnan(readings[:, column])
    read_s = readings[known, TIME]
    if not len(read_s):
        return AirReading(None, None)
    value = np.interp(time_s, read_s, readings[known, column])
    age_s = np.abs(read_s - time_s).min()
    return AirReading(float(value), float(age_s))


def summarise(readings: Floats, start_s: float, end_s: float, bearing_deg: float | None) -> Conditions:
    """Return the conditions over a 10 dB-down interval (A36.2.2.2(e), (g)).

    `readings` has rows of time, °C, %, hPa, wind m/s and the wind's bearing, in time order, with NaN for what a
    row lacks. `bearing_deg` is the aircraft's true course.
    """
    middle_s = (start_s + end_s) / 2
    temperature = air_at(readings, TEMPERATURE, middle_s)
    humidity = air_at(readings, HUMIDITY, middle_s)
    age_s = None
    if temperature.age_s is not None and humidity.age_s is not None:
        age_s = max(temperature.age_s, humidity.age_s)
    return msgspec.structs.replace(
        _wind(readings, start_s, end_s, bearing_deg),
        temperature_c=temperature.value,
        humidity_percent=humidity.value,
        pressure_hpa=air_at(readings, PRESSURE, middle_s).value,
        reading_age_s=age_s,
    )


def _wind(readings: Floats, start_s: float, end_s: float, bearing_deg: float | None) -> Conditions:
    """The 30 s average ends with the interval, which it then spans, so that a verdict need not wait for it."""
    from_s = min(start_s, end_s - WIND_AVERAGE_S)
    time_s = readings[:, TIME]
    wind = readings[(time_s >= from_s) & (time_s <= end_s) & ~np.isnan(readings[:, WIND_SPEED])]
    if np.diff(np.concatenate([[from_s], wind[:, TIME], [end_s]])).max() > _WIND_HOLE_S:
        return Conditions()
    speed = wind[:, WIND_SPEED]
    during = wind[:, TIME] >= min(start_s, wind[-1, TIME])
    found = Conditions(
        wind_mps=float(speed.mean()), wind_min_mps=float(speed.min()), wind_max_mps=float(speed[during].max())
    )
    # A vane gives no direction in a calm.
    vector = speed * np.exp(1j * np.radians(np.where(speed == 0, 0, wind[:, WIND_FROM])))
    if np.isnan(vector).any():
        return found
    found = msgspec.structs.replace(found, wind_from_deg=float(np.degrees(np.angle(vector.mean())) % 360))
    if bearing_deg is None:
        return found
    vector *= np.exp(-1j * np.radians(bearing_deg))
    across = np.abs(vector.imag)
    return msgspec.structs.replace(
        found,
        crosswind_mps=float(across.mean()),
        crosswind_max_mps=float(across[during].max()),
        headwind_mps=float(vector.real.mean()),
    )


def check_surface(window: Window, conditions: Conditions) -> list[Finding]:
    """Hold the weather at the mast against the category's window."""
    findings = []
    if conditions.precipitation is None:
        unreported = Finding(Code.WEATHER, "unchecked", window.clause, "Nobody has reported whether it is dry.")
        remedy = "Report it on the monitor, or give precipitation under [weather]."
        findings.append(unreported.with_remedy(remedy, "weather.precipitation"))
    elif conditions.precipitation:
        findings.append(Finding(Code.WEATHER, "error", window.clause, "Precipitation was reported; none is allowed."))
    findings += _check_air(window, conditions.temperature_c, conditions.humidity_percent, "")
    if conditions.reading_age_s is not None:
        what = "The time to the nearest weather reading"
        minutes = conditions.reading_age_s / 60
        findings += check(Code.WEATHER, window.clause, what, minutes, "min", high=MAX_AGE_S / 60)
    findings += _check_wind(window.clause, "The 30 s mean wind", conditions.wind_mps, window.wind)
    findings += _check_crosswind(
        window, "The 30 s mean", conditions.crosswind_mps, conditions.wind_mps, window.crosswind
    )
    findings += _check_wind(window.clause, "The peak wind", conditions.wind_max_mps, window.peak_wind)
    peak_mps = conditions.crosswind_max_mps
    return findings + _check_crosswind(window, "The peak", peak_mps, conditions.wind_max_mps, window.peak_crosswind)


def _check_wind(clause: str, what: str, speed_mps: float | None, limit_kt: float | None) -> list[Finding]:
    if limit_kt is None:
        return []
    return check(Code.WIND, clause, what, None if speed_mps is None else speed_mps / KNOT_MPS, "kt", high=limit_kt)


def _check_crosswind(
    window: Window, which: str, across_mps: float | None, whole_mps: float | None, limit_kt: float | None
) -> list[Finding]:
    """A wind of no known direction is held to the crosswind's limit (AC 36-4D 401(b)(3), 501(b)(2))."""
    if across_mps is not None or whole_mps is None or limit_kt is None:
        return _check_wind(window.clause, f"{which} crosswind", across_mps, limit_kt)
    whole_kt = whole_mps / KNOT_MPS
    if whole_kt <= limit_kt + ROUNDING:
        return []
    message = f"{which} crosswind is not known, and the whole wind of {whole_kt:.1f} kt is over its {limit_kt:g} kt."
    finding = Finding(Code.WIND, "unchecked", window.clause, message, None, float(limit_kt))
    return [finding.with_remedy("Give the wind's direction and the runway's heading.")]


def check_aloft(window: Window, path: Column | None, age_s: float | None) -> list[Finding]:
    """Hold the rest of the noise path against the window, where the category asks for that."""
    if not window.aloft:
        return []
    if path is None or len(path.height_m) < 2:
        message = "No profile of temperature and humidity reaches the aircraft, so the mast's values were used."
        finding = Finding(Code.WEATHER_ALOFT, "unchecked", window.clause, message)
        return [finding.with_remedy("Give aloft under [weather].", "weather.aloft")]
    what = "The time to the nearest profile aloft"
    minutes = None if age_s is None else age_s / 60
    findings = check(Code.WEATHER_ALOFT, window.clause, what, minutes, "min", high=MAX_AGE_S / 60)
    top = len(path.height_m) - 1
    lowest = top if window.aloft == "aircraft" else 1  # Level 0 is the mast's.
    for level in reversed(range(lowest, top + 1)):
        where = f" at {path.height_m[level]:.0f} m"
        if outside := _check_air(window, path.temperature_c[level], path.humidity_percent[level], where):
            return findings + outside
    return findings


def _check_air(window: Window, temperature_c: float | None, humidity: float | None, where: str) -> list[Finding]:
    clause = window.clause
    cold, hot = window.temperature
    dry, damp = window.humidity
    findings = check(Code.WEATHER, clause, f"The temperature{where}", temperature_c, "°C", low=cold, high=hot)
    findings += check(Code.WEATHER, clause, f"The relative humidity{where}", humidity, "%", low=dry, high=damp)
    if window.absorption is not None and temperature_c is not None and humidity is not None:
        alpha = float(absorption(temperature_c, humidity)[BAND_8K])
        what = f"The absorption at 8 kHz{where}"
        findings += check(Code.ABSORPTION, clause, what, alpha, "dB/100 m", high=window.absorption)
    return findings
