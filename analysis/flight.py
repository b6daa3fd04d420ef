"""How closely a run must be flown (B36.8, H36.103 to H36.107, J36.105, G36.111, F36.111)."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from analysis.bands import Floats
from analysis.categories import Category, Point
from analysis.findings import Finding, check
from analysis.weather import KNOT_MPS

_TEN_DEGREES = math.tan(math.radians(10))


class Corridor(NamedTuple):
    """Allowed heights over the microphone's ground, and climb angles. None is no limit."""

    clause: str
    height_m: tuple[float, float] | None = None
    climb_deg: tuple[float, float] | None = None
    least_half_width_m: float | None = None
    """The aircraft stays within 10° of the vertical, or within this if that is more."""


def corridor(category: Category, point: Point, reference_height_m: float) -> Corridor:
    """Return the limits on a run's path."""
    if category == "helicopter":
        return {
            "takeoff": Corridor("H36.103(b)", least_half_width_m=20),
            "flyover": Corridor("H36.105(b)", (141, 159), least_half_width_m=20),
            "approach": Corridor("H36.107(b)", (110, 130), (-6.5, -5.5), 20),
        }[point]
    if category == "light-helicopter":
        return Corridor("J36.105(b)", (135, 165), least_half_width_m=0)
    if category == "propeller":
        return Corridor("G36.111(a)", (0.8 * reference_height_m, 1.2 * reference_height_m), least_half_width_m=0)
    if category == "propeller-f":
        return Corridor("F36.111(a)", (270, 310), least_half_width_m=0)
    return Corridor("B36.8(e)", climb_deg=(-3.5, -2.5) if point == "approach" else None)


class Flown(msgspec.Struct, frozen=True):
    """A run as it was flown. Arrays cover the 10 dB-down interval, and are empty where nothing was recorded."""

    height_m: float
    lateral_m: float
    climb_deg: float
    heights_m: Floats
    laterals_m: Floats
    airspeed_mps: Floats
    true_airspeed_mps: float | None
    rotor_rpm: float | None
    mass_kg: float | None


class Wanted(msgspec.Struct, frozen=True):
    """The reference values that a run is held to."""

    height_m: float
    airspeed_mps: float
    rotor_rpm: float | None
    mass_kg: float | None


def check_flight(category: Category, point: Point, flown: Flown, wanted: Wanted) -> list[Finding]:
    """Return what was outside the category's flight tolerances, or could not be checked."""
    findings = _check_path(category, corridor(category, point, wanted.height_m), flown)
    if category == "jet":
        return findings + _check_airplane_speed(flown, wanted.airspeed_mps)
    if category == "propeller-f":
        return findings
    clause = {"propeller": "G36.111(a)", "light-helicopter": "J36.105(c)"}.get(category) or {
        "takeoff": "H36.103(b)", "flyover": "H36.105", "approach": "H36.107",
    }[point]  # fmt: skip
    error_kt = np.abs(flown.airspeed_mps - wanted.airspeed_mps).max() / KNOT_MPS if len(flown.airspeed_mps) else None
    what = "The airspeed's largest departure from its reference"
    findings += check("airspeed", clause, what, error_kt, "kt", high=3 if category == "light-helicopter" else 5)
    if category != "propeller":
        rotor = _percent(flown.rotor_rpm, wanted.rotor_rpm)
        findings += check("rotor-speed", clause, "The rotor speed", rotor, "%", low=99, high=101)
        clause = "J36.105(d)" if category == "light-helicopter" else "H36.101(b)"
        mass = _percent(flown.mass_kg, wanted.mass_kg)
        findings += check("mass", clause, "The share of the certification mass", mass, "%", low=90, high=105)
    return findings


def _percent(value: float | None, whole: float | None) -> float | None:
    return None if value is None or not whole else 100 * value / whole


def _check_path(category: Category, limits: Corridor, flown: Flown) -> list[Finding]:
    findings = []
    ranges = (
        ("The height", flown.height_m, "m", limits.height_m),
        ("The climb angle", flown.climb_deg, "°", limits.climb_deg),
    )
    for what, value, unit, allowed in ranges:
        if allowed:
            findings += check("flight-path", limits.clause, what, value, unit, low=allowed[0], high=allowed[1])
    if limits.least_half_width_m is not None:
        # Appendix H holds the whole interval to the corridor; the others, the moment overhead.
        whole = category == "helicopter"
        heights = flown.heights_m if whole else np.array([flown.height_m])
        offsets = np.abs(flown.laterals_m if whole else np.array([flown.lateral_m]))
        widths = np.maximum(heights * _TEN_DEGREES, limits.least_half_width_m)
        worst = int(np.argmax(offsets - widths))
        what = "The distance off the reference track"
        findings += check("flight-path", limits.clause, what, offsets[worst], "m", high=float(widths[worst]))
    return findings


def _check_airplane_speed(flown: Flown, reference_mps: float) -> list[Finding]:
    speeds = flown.airspeed_mps
    swing_mps = float(np.abs(speeds - speeds.mean()).max()) if len(speeds) > 1 else None
    share = _percent(swing_mps, float(speeds.mean()) if len(speeds) else None)
    findings = check("airspeed", "B36.8(g)", "The indicated airspeed's largest variation", share, "%", high=3)
    if swing_mps is not None and not findings:
        what = "Unless the flight deck rules out turbulence, the airspeed's variation"
        findings += check("airspeed", "B36.8(g)", what, swing_mps / KNOT_MPS, "kt", high=3, severity="warning")
    if flown.true_airspeed_mps is not None:
        what = "Without approved data for source noise, the difference from the reference airspeed"
        error_kt = abs(flown.true_airspeed_mps - reference_mps) / KNOT_MPS
        findings += check("airspeed-source", "A36.9.1.1(d)", what, error_kt, "kt", high=15, severity="unchecked")
    return findings
