"""Corrections to the LAmax of small propeller airplanes (G36.201, F36.201)."""

import math

from analysis.absorption import absorption_english, sound_speed_mps
from analysis.bands import NOMINAL_HZ
from analysis.findings import ROUNDING, RuleError
from analysis.reference import PROPELLER_POINT_M

REFERENCE_TEMPERATURE_C = 15.0
"""At sea level (G36.111(b)); it falls 6.5 °C a kilometre, as in the standard atmosphere."""
_FOOT_M = 0.3048


def reference_height_m(distance_15m_m: float, climb_rate_mps: float, vy_mps: float) -> float:
    """Return the height of the two-segment reference take-off, 2500 m from brake release (G36.111(c))."""
    if climb_rate_mps >= vy_mps or distance_15m_m >= PROPELLER_POINT_M:
        raise RuleError("the reference take-off does not climb over the microphone. Check its distance and climb rate.")
    return 15 + (PROPELLER_POINT_M - distance_15m_m) * math.tan(math.asin(climb_rate_mps / vy_mps))


def _alpha_500(temperature_c: float, humidity_percent: float) -> float:
    return float(absorption_english(temperature_c * 1.8 + 32, humidity_percent)[NOMINAL_HZ.index(500)])


def delta_absorption(height_m: float, reference_m: float, temperature_c: float, humidity_percent: float) -> float:
    """Return Δ(M) = (H_T·α − 0.7·H_R)/1000, in feet and dB/1000 ft at 500 Hz (G36.201(d)(1))."""
    return (height_m * _alpha_500(temperature_c, humidity_percent) - 0.7 * reference_m) / _FOOT_M / 1000


def delta_height(height_m: float, reference_m: float, inside_figure_g1: bool) -> float:
    """Return Δ(1) (G36.201(d)(2))."""
    return (22 if inside_figure_g1 else 20) * math.log10(height_m / reference_m)


def helical_tip_mach(tip_mps: float, true_airspeed_mps: float, temperature_c: float) -> float:
    """Return the Mach number of a propeller's tip along its helix."""
    return math.hypot(tip_mps, true_airspeed_mps) / sound_speed_mps(temperature_c)


def delta_mach(test: float, reference: float, k2: float | None = None, mechanical_tachometer: bool = False) -> float:
    """Return Δ(2) (G36.201(c), (d)(3)). The nominal K2 of 150 may only add."""
    slack = 0.014 if reference <= 0.70 else 0.007 if reference <= 0.80 else 0.008 if mechanical_tachometer else 0.005
    if abs(test - reference) <= slack + ROUNDING or (k2 is None and test > reference):
        return 0.0
    return (150 if k2 is None else k2) * math.log10(reference / test)


def delta_power(test: float, reference: float, k3: float = 17.0) -> float:
    """Return Δ(3) (G36.201(d)(4))."""
    return k3 * math.log10(reference / test)


def performance_correction(distance_15m_m: float | None, climb_rate_mps: float, vy_mps: float, engines: int) -> float:
    """Return the correction of F36.201(b) to (d), limited to 5 dB either way."""
    distance_m = distance_15m_m if distance_15m_m is not None else 610 if engines == 1 else 825
    height_m = (3500 - distance_m) * climb_rate_mps / vy_mps + 15
    return max(-5.0, min(5.0, 49.6 - 20 * math.log10(max(height_m, 1.0))))


def delta_atmosphere_f(height_m: float, temperature_c: float, humidity_percent: float) -> float:
    """Return the correction to 25 °C and 70 % that F36.201(a) asks for outside 15 to 25 °C or under 40 %.

    The clause leaves the method to the authority. Ours is Appendix G's: the absorption at 500 Hz over the height.
    """
    if 15 <= temperature_c <= 25 and humidity_percent >= 40:
        return 0.0
    return (_alpha_500(temperature_c, humidity_percent) - _alpha_500(25, 70)) * height_m / _FOOT_M / 1000
