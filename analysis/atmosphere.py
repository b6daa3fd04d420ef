"""The air between the mast and the aircraft (A36.2.2.2(d), A36.2.2.3)."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.absorption import absorption
from analysis.bands import NOMINAL_HZ, Floats, Levels

MAST_HEIGHT_M = 10.0
BAND_8K = NOMINAL_HZ.index(8000)
_GAS_J_KG_K = 287.053
_GRAVITY_MPS2 = 9.80665
_STANDARD_KG_M3 = 1.225
_BAND_3150 = NOMINAL_HZ.index(3150)
_LAYER_M = 30.0
_MOST_STRAY_3150_DB = 0.5
_MOST_8K_DB = 12.0
"""Both in dB/100 m. Past either, the air is taken in layers (A36.2.2.2(d), A36.2.2.3)."""


class Column(msgspec.Struct, frozen=True):
    """Temperature and humidity at rising heights above the ground."""

    height_m: Floats
    temperature_c: Floats
    humidity_percent: Floats

    def at(self, height_m: Floats) -> "Column":
        temperature_c = np.interp(height_m, self.height_m, self.temperature_c)
        humidity_percent = np.interp(height_m, self.height_m, self.humidity_percent)
        return Column(height_m, temperature_c, humidity_percent)

    def absorption(self) -> Levels:
        return absorption(self.temperature_c, self.humidity_percent)


class Sounding(msgspec.Struct, frozen=True):
    """One profile measured aloft; `utc` is None if its table gives no time."""

    utc: float | None
    column: Column


class PathAir(msgspec.Struct, frozen=True):
    """The attenuation along the noise path in dB/100 m, and the air from the mast up that it comes from."""

    absorption: Levels
    layers: int
    column: Column

    @property
    def aircraft_temperature_c(self) -> float | None:
        if len(self.column.height_m) <= 1:
            return None
        return float(self.column.temperature_c[-1])


def aloft_at(soundings: Sequence[Sounding], utc: float) -> tuple[Column, float | None]:
    """Return the profile interpolated to a moment, and the seconds to the nearest sounding (A36.2.2.2(g))."""
    timed = [(sounding.utc, sounding.column) for sounding in soundings if sounding.utc is not None]
    if not timed:
        return soundings[0].column, None
    start, early = max((pair for pair in timed if pair[0] <= utc), default=timed[0], key=lambda pair: pair[0])
    end, late = min((pair for pair in timed if pair[0] >= utc), default=timed[-1], key=lambda pair: pair[0])
    heights = np.union1d(early.height_m, late.height_m)
    heights = heights[heights <= min(early.height_m[-1], late.height_m[-1])]
    early = early.at(heights)
    late = late.at(heights)
    share = 0.0
    if end > start:
        share = (utc - start) / (end - start)
    temperature = early.temperature_c + share * (late.temperature_c - early.temperature_c)
    humidity = early.humidity_percent + share * (late.humidity_percent - early.humidity_percent)
    return Column(heights, temperature, humidity), min(abs(utc - start), abs(end - utc))


def noise_path(temperature_c: float, humidity_percent: float, aloft: Column | None, aircraft_m: float) -> Column:
    """Return the air at the mast, at every measured height under the aircraft, and at the aircraft.

    Without a profile that reaches the aircraft, only the mast is returned.
    """
    mast = Column(np.array([MAST_HEIGHT_M]), np.array([temperature_c]), np.array([humidity_percent]))
    if aloft is None or not MAST_HEIGHT_M < aircraft_m <= aloft.height_m[-1]:
        return mast
    above = aloft.height_m > MAST_HEIGHT_M
    whole = Column(
        np.append(mast.height_m, aloft.height_m[above]),
        np.append(mast.temperature_c, aloft.temperature_c[above]),
        np.append(mast.humidity_percent, aloft.humidity_percent[above]),
    )
    return whole.at(np.append(whole.height_m[whole.height_m < aircraft_m], aircraft_m))


def path_absorption(path: Column) -> tuple[Levels, int]:
    """Return the attenuation in dB/100 m along a noise path, and the number of layers used.

    It is the mean of the two ends, unless 3150 Hz strays 0.5 dB/100 m from its value at the mast or 8 kHz passes
    12 dB/100 m. Then the layers are the thinnest that A36.2.2.3 allows.
    """
    if len(path.height_m) == 1 and path.height_m[0] == MAST_HEIGHT_M:
        return absorption(path.temperature_c[0], path.humidity_percent[0]), 1
    alpha = path.absorption()
    strays = np.abs(alpha[:, _BAND_3150] - alpha[0, _BAND_3150]).max() > _MOST_STRAY_3150_DB
    layers = 1
    if strays or alpha[:, BAND_8K].max() > _MOST_8K_DB:
        layers = int((path.height_m[-1] - MAST_HEIGHT_M) // _LAYER_M)
    if layers <= 1:
        return (alpha[0] + alpha[-1]) / 2, 1
    edges = path.at(np.linspace(MAST_HEIGHT_M, path.height_m[-1], layers + 1)).absorption()
    return ((edges[:-1] + edges[1:]) / 2).mean(axis=0), layers


def true_per_indicated(temperature_c: float | None, mast_hpa: float | None, height_m: float) -> float | None:
    """Return the ratio of true to indicated airspeed at a height over the mast, by the air's density."""
    if temperature_c is None or not mast_hpa:
        return None
    gas = _GAS_J_KG_K * (temperature_c + 273.15)
    density = 100 * mast_hpa * math.exp(-_GRAVITY_MPS2 * height_m / gas) / gas
    return math.sqrt(_STANDARD_KG_M3 / density)


def pressure_altitude_m(pressure_hpa: float) -> float:
    """Return the height at which the standard atmosphere has this pressure."""
    return 44_330.8 * (1 - (pressure_hpa / 1013.25) ** 0.190263)
