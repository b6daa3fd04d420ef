"""Advancing-tip Mach number (H36.205(e)) and the adjustments of light helicopters (J36.205)."""

import math
from collections.abc import Sequence

from analysis.absorption import REFERENCE_SOUND_MPS, sound_speed_mps
from analysis.adjustment import curve_adjustment
from analysis.findings import ROUNDING


def tip_speed_mps(diameter_m: float, rpm: float) -> float:
    """Return the speed of a blade's tip round its hub."""
    return math.pi * diameter_m * rpm / 60


def advancing_tip_mach(tip_mps: float, true_airspeed_mps: float, temperature_c: float) -> float:
    """Return (V_R + V_T)/c (J36.105(c)(1)(i), H36.205(e)(2))."""
    return (tip_mps + true_airspeed_mps) / sound_speed_mps(temperature_c)


def tip_mach_adjustment(curve: Sequence[tuple[float, float]], test_mach: float, reference_mach: float) -> float:
    """Return the change of PNLTM along one microphone's sensitivity curve (H36.205(e)(2)).

    The curve may be extrapolated only if it covers 0.03 Mach.
    """
    machs = [mach for mach, _ in curve]
    wide = bool(machs) and max(machs) - min(machs) >= 0.03 - ROUNDING
    return curve_adjustment(curve, test_mach, reference_mach, "tip Mach number", extrapolate=wide)


def adjusted_reference_airspeed_mps(reference_mps: float, tip_mps: float, temperature_c: float) -> float:
    """Return the airspeed that gives the reference tip Mach number in the day's air (J36.105(c)(1))."""
    return (tip_mps + reference_mps) * sound_speed_mps(temperature_c) / REFERENCE_SOUND_MPS - tip_mps


def delta_j1(height_m: float) -> float:
    """Return the adjustment of SEL for height (J36.205(b))."""
    return 12.5 * math.log10(height_m / 150)


def delta_j3(adjusted_reference_mps: float, reference_mps: float) -> float:
    """Return the adjustment of SEL for the adjusted reference airspeed (J36.205(c))."""
    return 10 * math.log10(adjusted_reference_mps / reference_mps)
