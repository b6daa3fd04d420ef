"""Appendix G: the take-off of small propeller airplanes."""

import math

from analysis import rotorcraft
from analysis.absorption import absorption_english, sound_speed_mps
from analysis.adjustment import Adjusted
from analysis.aircraft import Point
from analysis.appendices.base import Appendix, Course, Duty
from analysis.bands import NOMINAL_HZ
from analysis.codes import Code
from analysis.findings import ROUNDING, Finding, RuleError, check
from analysis.flight import Corridor, Flown, check_airspeed, check_inversion, not_adjusted, percent
from analysis.limits import TradeOff
from analysis.reference import ReferencePath
from analysis.weather import Window

POINT_M = 2500.0
"""From brake release (G36.111(a))."""
FOOT_M = 0.3048


class AppendixG(Appendix):
    letter, sounds_like, metric = "G", "propeller", "lamax"
    points = ("takeoff",)
    microphone_height_m = 0.0
    """G36.107(a) lays it on the ground."""
    ambient_margin = ("G36.107(c)", 10)
    reference_temperature_c = 15.0
    """At sea level (G36.111(b)); it falls 6.5 °C a kilometre, as in the standard atmosphere."""
    window = Window("G36.101(b)", (2.2, 35), (20, 95), None, 10, 5)
    heaviest = ("G36.301", 8618.3)
    speed_tolerance_kt = 5.0
    reference_clause, series_clause, report_clause = "G36.111", "G36.203", "G36.109"
    report_items = ("modifications", "engine_performance", "rpm", "oat")
    symbols = {
        "Δ1, Δm": "The adjustments for height and for the air",
        "Δ2, Δ3": "The adjustments for tip Mach number and for power",
    }
    duties = (
        Duty("G36.101(a)", "Flat ground with short cover, and a clear cone over the microphone"),
        Duty("G36.101(b)(5), (6)", "No inversion or anomalous wind that matters; weather taken 1.2 to 10 m up"),
        Duty("G36.101(c), G36.103, G36.105", "The procedures and the equipment are approved"),
        Duty("G36.107(a)", "The microphone is inverted 7 mm over its plate"),
        Duty("G36.109(f), (g)", "An independent tracker, and calibrated instruments on board"),
        Duty("G36.111(a)", "The microphone is 2500 m from the start of roll; the mass is made up each hour"),
        Duty("G36.111(c)", "The reference power and configuration"),
        Duty("G36.201(b), (d)", "Whether the day is inside Figure G1; K2 and K3 are approved"),
    )

    # The reference path and tolerances (G36.111).

    def course(self, point: Point) -> Course:
        p, height_m = self.profile, None
        if p.distance_15m_m and p.climb_rate and p.vy:
            height_m = reference_height_m(p.distance_15m_m, p.climb_rate, p.vy)
        return Course(height_m, self.best_climb_deg, p.vy)

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        return Corridor("G36.111(a)", (0.8 * path.height_m, 1.2 * path.height_m), least_half_width_m=0)

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        clause, speeds_mps = "G36.111(a)", flown.indicated_airspeeds_mps
        findings = check_airspeed(clause, "indicated", speeds_mps, path.speed_mps, self.speed_tolerance_kt)
        if share := percent(flown.entries.mass_kg, self.aircraft.mass):
            findings += check(
                Code.MASS, clause, "The share of the maximum mass", share, "%", low=90, severity="warning"
            )
        return super().check_flight(flown, path) + findings + check_inversion("G36.101(b)(5)", flown)

    # Adjustment (G36.201).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        profile, findings = self.profile, []
        terms = {"delta_1": delta_height(flown.height_m, path.height_m, flown.inside_figure_g1)}
        if not flown.inside_figure_g1:
            terms["delta_m"] = delta_absorption(flown.height_m, path.height_m, *flown.mast())
        tips, airspeed = rotorcraft.tip_speeds_mps(self.aircraft, flown.value("rotor_rpm")), flown.true_airspeed_mps
        if tips and airspeed and (temperature_c := flown.nearest_temperature_c) is not None:
            findings += flown.check_true_airspeed("G36.201(d)(3)") + flown.check_air_aloft("G36.109(g)(4)", "unchecked")
            test = helical_tip_mach(tips[0], airspeed, temperature_c)
            reference = helical_tip_mach(tips[1], path.speed_mps, self.reference_temperature_c - 0.0065 * path.height_m)
            terms["delta_2"] = delta_mach(test, reference, profile.k2, profile.mechanical_tachometer)
        else:
            lack = "tip Mach number: it needs the propeller's size and speed, and the true airspeed"
            findings += not_adjusted(Code.SOURCE_NOISE, "G36.201(d)(3)", lack)
        power, reference_power = flown.value("engine_setting"), self.reference(flown.point).engine_setting
        if power and reference_power and min(power, reference_power) > 0:
            terms["delta_3"] = delta_power(power, reference_power, profile.k3)
        else:
            lack = "power: it needs the run's and the reference engine setting"
            findings += not_adjusted(Code.SOURCE_NOISE, "G36.201(d)(4)", lack)
        return Adjusted.summed(flown.level, "G36.201", terms), findings

    # The limit (G36.301).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        earlier = self.aircraft.earlier_type or self.engines > 1
        floor, floor_kg, per_doubling, top = (76, 600, 9.83, 88) if earlier else (70, 570, 10.75, 85)
        return {"takeoff": float(max(floor, min(top, floor + per_doubling * math.log2(mass_kg / floor_kg))))}

    def trade_off(self) -> TradeOff:
        return TradeOff("G36.301")


def reference_height_m(distance_15m_m: float, climb_rate_mps: float, vy_mps: float) -> float:
    """Return the height of the two-segment reference take-off, 2500 m from brake release (G36.111(c))."""
    if climb_rate_mps >= vy_mps or distance_15m_m >= POINT_M:
        raise RuleError("the reference take-off does not climb over the microphone. Check its distance and climb rate.")
    return 15 + (POINT_M - distance_15m_m) * math.tan(math.asin(climb_rate_mps / vy_mps))


def alpha_500(temperature_c: float, humidity_percent: float) -> float:
    return float(absorption_english(temperature_c * 1.8 + 32, humidity_percent)[NOMINAL_HZ.index(500)])


def delta_absorption(height_m: float, reference_m: float, temperature_c: float, humidity_percent: float) -> float:
    """Return Δ(M) = (H_T·α − 0.7·H_R)/1000, in feet and dB/1000 ft at 500 Hz (G36.201(d)(1))."""
    return (height_m * alpha_500(temperature_c, humidity_percent) - 0.7 * reference_m) / FOOT_M / 1000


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
