"""Speeds and Mach numbers of rotors, which several appendices share."""

import math
from collections.abc import Sequence

from analysis.absorption import REFERENCE_SOUND_MPS, sound_speed_mps
from analysis.adjustment import curve_adjustment
from analysis.aircraft import Aircraft
from analysis.findings import ROUNDING

MACH_RANGE_TO_EXTRAPOLATE = 0.03
"""A sensitivity curve that covers this may be extrapolated (H36.205(e)(2))."""


def tip_speed_mps(diameter_m: float, rpm: float) -> float:
    """Return the speed of a blade's tip round its hub."""
    return math.pi * diameter_m * rpm / 60


def tip_speeds_mps(aircraft: Aircraft, rpm: float | None) -> tuple[float, float] | None:
    """Return the tip speed of the rotor or propeller, in the test and at reference."""
    if not (aircraft.rotor_diameter_m and aircraft.rotor_rpm and rpm):
        return None
    test_mps = tip_speed_mps(aircraft.rotor_diameter_m, rpm)
    reference_mps = tip_speed_mps(aircraft.rotor_diameter_m, aircraft.rotor_rpm)
    return test_mps, reference_mps


def advancing_tip_mach(tip_mps: float, true_airspeed_mps: float, temperature_c: float) -> float:
    """Return (V_R + V_T)/c (J36.105(c)(1)(i), H36.205(e)(2))."""
    return (tip_mps + true_airspeed_mps) / sound_speed_mps(temperature_c)


def tip_mach_adjustment(curve: Sequence[tuple[float, float]], test_mach: float, reference_mach: float) -> float:
    """Return the change of PNLTM along one microphone's sensitivity curve (H36.205(e)(2)).

    The curve may be extrapolated only if it covers 0.03 Mach.
    """
    machs = [mach for mach, _ in curve]
    wide = bool(machs) and max(machs) - min(machs) >= MACH_RANGE_TO_EXTRAPOLATE - ROUNDING
    return curve_adjustment(curve, test_mach, reference_mach, "tip Mach number", extrapolate=wide)


def flyover_speed_mps(vh_mps: float, vne_mps: float) -> float:
    """Return the reference airspeed of a level flyover (H36.3(d), J36.3(c))."""
    slower = min(vh_mps, vne_mps)
    return min(0.9 * slower, 0.45 * slower + 120 / 3.6)


def equivalent_airspeed_mps(aircraft: Aircraft, reference_mps: float, temperature_c: float | None) -> float | None:
    """Return the true airspeed that gives the reference tip Mach number in the day's air.

    It is the adjusted reference airspeed of J36.105(c)(1) and AC 36-4D 402(c)(2)(B).
    """
    tips_mps = tip_speeds_mps(aircraft, aircraft.rotor_rpm)
    if tips_mps is None or temperature_c is None:
        return None
    _, tip_mps = tips_mps
    return (tip_mps + reference_mps) * sound_speed_mps(temperature_c) / REFERENCE_SOUND_MPS - tip_mps
