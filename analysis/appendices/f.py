"""Appendix F: the flyover of small propeller airplanes, for tests before Appendix G."""

import math

from analysis.adjustment import Adjusted
from analysis.aircraft import Point
from analysis.appendices.base import Appendix, Course, Duty, unless_no_louder
from analysis.appendices.g import FOOT_M, alpha_500
from analysis.codes import Code
from analysis.corridor import Corridor
from analysis.findings import Finding, RuleError, check
from analysis.flight import Counted, Flown, check_inversion
from analysis.limits import TradeOff
from analysis.reference import ReferencePath
from analysis.weather import Conditions, Window
from analysis.wind_balance import WindBalance

_BREEZE_MPS = 7 / 3.6
"""In more wind than this, 4 kt or 7 km/h, the flights must be in line with it (F36.101(b)(4))."""


class AppendixF(Appendix):
    letter = "F"
    sounds_like = "propeller"
    metric = "lamax"
    points = ("flyover",)
    mounting_clause = "F36.107(a)"
    both_ways = True
    ambient_margin = ("F36.107(c)", 10)
    window = Window(
        clause="F36.101(b)",
        temperature=(5, 30),
        humidity=(30, 90),
        absorption=None,
        wind=10,
        crosswind=None,
    )
    heaviest = ("F36.1", 8618.3)
    reference_clause = "F36.111(a)"
    change_clause = "36.9"
    series_clause = "F36.203"
    report_clause = "F36.109"
    report_items = ("modifications", "engine_performance", "rpm")
    symbols = {"Δatmosphere, Δperformance": "The corrections for the air, and for the airplane's climb"}
    duties = (
        Duty("F36.101(a)", "Flat ground with short cover, and a clear 75° cone over the microphone"),
        Duty("F36.101(b)(5)", "No inversion or anomalous wind that matters"),
        Duty("F36.101(b)(6), F36.103, F36.105", "The procedures and the equipment are approved"),
        Duty("F36.107(a)", "The microphone is 1.2 m up, and faces as it was calibrated"),
        Duty("F36.111(b)", "The highest normal power, a steady speed, and the cruise configuration"),
        Duty("F36.201(a)", "The correction for the air is approved"),
    )

    # The reference path and tolerances (F36.111).

    def course(self, point: Point) -> Course:
        return Course(300.0, 0.0, self.profile.vh or self.profile.vy)

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        return Corridor("F36.111(a)", (270, 310), least_half_width_m=0)

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        findings = super().check_flight(flown, path) + check_inversion("F36.101(b)(5)", flown)
        if (flown.conditions.wind_mps or 0) > _BREEZE_MPS:
            what = "In a wind of over 4 kt, the angle between the flight and the wind"
            findings += check(Code.WIND, "F36.101(b)(4)", what, off_wind_deg(flown.conditions), "°", high=15)
        return findings

    # Adjustment (F36.201).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        profile = self.profile
        if not (profile.climb_rate and profile.vy):
            keys = [f"profile.{key}" for key in ("climb_rate", "vy") if not getattr(profile, key)]
            raise RuleError(
                "the performance correction of F36.201(c) needs climb_rate and vy.", "Add them to [profile].", keys
            )
        by_performance = performance_correction(profile.distance_15m_m, profile.climb_rate, profile.vy, self.engines)
        terms = {
            "delta_atmosphere": delta_atmosphere(flown.height_m, *flown.mast()),
            "delta_performance": by_performance,
        }
        return Adjusted.summed(flown.level, "F36.201", terms), []

    # The limit (F36.301).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        return {"flyover": max(68.0, min(80.0, 68 + (mass_kg - 600) / 75))}

    def trade_off(self) -> TradeOff:
        return TradeOff("F36.301")

    def check_change(self, levels: dict[Point, float], before: dict[Point, float]) -> list[Finding]:
        return unless_no_louder(super().check_change(levels, before), levels, before)

    # The series (F36.101(b)(4)).

    def wind_balance(self, point: Point, runs: list[Counted]) -> WindBalance | None:
        if any((run.conditions.wind_mps or 0) > _BREEZE_MPS for run in runs):
            return WindBalance("F36.101(b)(4)")
        return None


def off_wind_deg(conditions: Conditions) -> float | None:
    """Return the angle from 0 to 90° between the flight and the wind, from any two of its speed and components."""
    wind_mps = conditions.wind_mps
    across_mps = conditions.crosswind_mps
    along_mps = conditions.headwind_mps
    if across_mps is not None and along_mps is not None:
        return math.degrees(math.atan2(abs(across_mps), abs(along_mps)))
    if wind_mps and across_mps is not None:
        return math.degrees(math.asin(min(abs(across_mps) / wind_mps, 1)))
    if wind_mps and along_mps is not None:
        return math.degrees(math.acos(min(abs(along_mps) / wind_mps, 1)))
    return None


def performance_correction(distance_15m_m: float | None, climb_rate_mps: float, vy_mps: float, engines: int) -> float:
    """Return the correction of F36.201(b) to (d), limited to 5 dB either way."""
    if distance_15m_m is None:
        distance_15m_m = 610 if engines == 1 else 825
    height_m = (3500 - distance_15m_m) * climb_rate_mps / vy_mps + 15
    return max(-5.0, min(5.0, 49.6 - 20 * math.log10(max(height_m, 1.0))))


def delta_atmosphere(height_m: float, temperature_c: float, humidity_percent: float) -> float:
    """Return the correction to 25 °C and 70 % that F36.201(a) asks for outside 15 to 25 °C or under 40 %.

    The clause leaves the method to the authority. Ours is Appendix G's: the absorption at 500 Hz over the height.
    """
    if 15 <= temperature_c <= 25 and humidity_percent >= 40:
        return 0.0
    return (alpha_500(temperature_c, humidity_percent) - alpha_500(25, 70)) * height_m / FOOT_M / 1000
