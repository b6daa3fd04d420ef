"""Sound attenuation in air (A36.7, SAE ARP 866A)."""

import math

import numpy as np

from analysis.bands import NOMINAL_HZ, Floats, Levels

# Table A36-5.
_F0_HZ = np.array([*NOMINAL_HZ[:20], 4500, 5600, 7100, 9000], dtype=float)
# Table A36-4.
_DELTA = np.array([
    0, 0.25, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.5, 1.7, 2, 2.3,
    2.5, 2.8, 3, 3.3, 3.6, 4.15, 4.45, 4.8, 5.25, 5.7, 6.05, 6.5, 7, 10,
])  # fmt: skip
_ETA = np.array([
    0, 0.315, 0.7, 0.84, 0.93, 0.975, 0.996, 1, 0.97, 0.9, 0.84, 0.75, 0.67, 0.57, 0.495,
    0.45, 0.4, 0.37, 0.33, 0.3, 0.26, 0.245, 0.23, 0.22, 0.21, 0.205, 0.2, 0.2, 0.2,
])  # fmt: skip
_ETA_SLOPE = np.diff(_ETA) / np.diff(_DELTA)
_ETA_BEND = np.diff(_ETA_SLOPE) / (_DELTA[2:] - _DELTA[:-2])
"""The divided differences of the table, for Newton's form of the parabola through each three entries."""
_DELTA_FACTOR = np.sqrt(1010 / _F0_HZ)
_CLASSICAL_FACTOR = 10 ** (2.05 * np.log10(_F0_HZ / 1000))


def eta(delta: Floats) -> Floats:
    """Interpolate Table A36-4 by the parabola through the two entries round δ and the one before (A36.7.3)."""
    delta = np.minimum(delta, 6.5)
    first = _DELTA[2:-1].searchsorted(delta)
    slope = _ETA_SLOPE[first] + (delta - _DELTA[first + 1]) * _ETA_BEND[first]
    return _ETA[first] + (delta - _DELTA[first]) * slope


def absorption(temperature_c: Floats | float, humidity_percent: Floats | float) -> Levels:
    """Return the attenuation of each band in dB/100 m (A36.7.2(b)). The bands are a new last axis."""
    t = np.float64(temperature_c)
    exponent = -1.328924 + 3.179768e-2 * t - 2.173716e-4 * t**2 + 1.7496e-6 * t**3
    delta = np.multiply.outer(np.float64(humidity_percent) * 10**exponent, _DELTA_FACTOR)
    classical = np.multiply.outer(10 ** (1.1394e-3 * t - 1.916984), _CLASSICAL_FACTOR)
    most_molecular = np.multiply.outer(10 ** (8.42994e-3 * t - 2.755624), _F0_HZ)
    return classical + eta(delta) * most_molecular


def absorption_english(temperature_f: float, humidity_percent: float) -> Levels:
    """Return the attenuation of each band in dB/1000 ft (A36.7.2(a))."""
    t = temperature_f
    exponent = -1.97274664 + 2.288074e-2 * t - 9.589e-5 * t**2 + 3.0e-7 * t**3
    delta = _DELTA_FACTOR * humidity_percent * 10**exponent
    classical = _CLASSICAL_FACTOR * 10 ** (6.33e-4 * t - 1.45325)
    return classical + eta(delta) * _F0_HZ * 10 ** (4.6833e-3 * t - 2.4215)


def sound_speed_mps(temperature_c: float) -> float:
    """Return the speed of sound, which J36.105(c) gives as 346.13 m/s at 25 °C."""
    return 346.13 * math.sqrt((temperature_c + 273.15) / 298.15)


REFERENCE_TEMPERATURE_C = 25.0
REFERENCE_HUMIDITY_PERCENT = 70.0
"""B36.7(a)(5), H36.3(a)."""
REFERENCE_ABSORPTION = absorption(REFERENCE_TEMPERATURE_C, REFERENCE_HUMIDITY_PERCENT)
REFERENCE_SOUND_MPS = sound_speed_mps(REFERENCE_TEMPERATURE_C)
