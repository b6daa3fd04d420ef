"""Appendix G: the take-off of small propeller airplanes."""

import math

from analysis import rotorcraft
from analysis.absorption import absorption_english, sound_speed_mps
from analysis.adjustment import Adjusted
from analysis.aircraft import Point
from analysis.appendices.base import Appendix, Course, Duty, Leave, unless_no_louder
from analysis.bands import NOMINAL_HZ
from analysis.codes import Code
from analysis.corridor import Corridor
from analysis.findings import ROUNDING, Finding, RuleError, check
from analysis.flight import Counted, Flown, check_airspeed, check_inversion, no_mass, not_adjusted, percent, rotor_keys
from analysis.limits import TradeOff
from analysis.reference import ReferencePath
from analysis.weather import Window

POINT_M = 2500.0
"""From brake release (G36.111(a))."""
FOOT_M = 0.3048
_LAPSE_C_PER_M = 0.0065
"""The standard atmosphere's."""
_NOMINAL_K2 = 150
_LEAST_MASS_PERCENT = 90.0
_LEAST_FIRST_MASS_PERCENT = 95.0
"""G36.111(a) starts at the maximum mass, and makes it up each hour. These two allow for the fuel that is burnt."""
_MOST_MASS_PERCENT = 105.0
"""As for a helicopter. A mass over this is more likely in the wrong unit."""


class AppendixG(Appendix):
    letter = "G"
    sounds_like = "propeller"
    metric = "lamax"
    points = ("takeoff",)
    microphone_height_m = 0.0
    """G36.107(a) lays it on the ground."""
    mounting_clause = "G36.107(a)"
    ambient_margin = ("G36.107(c)", 10)
    reference_temperature_c = 15.0
    """At sea level (G36.111(b)); it falls 6.5 °C a kilometre, as in the standard atmosphere."""
    window = Window(
        clause="G36.101(b)",
        temperature=(2.2, 35),
        humidity=(20, 95),
        absorption=None,
        wind=10,
        crosswind=5,
    )
    heaviest = ("G36.301", 8618.3)
    speed_tolerance_kt = 5.0
    reference_clause = "G36.111"
    change_clause = "36.9"
    series_clause = "G36.203"
    report_clause = "G36.109"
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

    def leave(self, code: Code) -> Leave | None:
        """A microphone nearer to the start of the roll has the airplane lower over it (AC 36-4D 501(d)(9))."""
        if code is Code.FLIGHT_PATH:
            reference_m = self.reference("takeoff").height_m or self.course("takeoff").height_m
            return Leave("G36.107(c)", most=reference_m or math.inf)
        return None

    # The reference path and tolerances (G36.111).

    def course(self, point: Point) -> Course:
        profile = self.profile
        height_m = None
        if profile.distance_15m_m and profile.climb_rate and profile.vy:
            height_m = reference_height_m(profile.distance_15m_m, profile.climb_rate, profile.vy)
        return Course(height_m, self.best_climb_deg, profile.vy)

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        height_m = self.height_to_fly_m(path)
        return Corridor("G36.111(a)", (0.8 * height_m, 1.2 * height_m), least_half_width_m=0)

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        clause = "G36.111(a)"
        speeds_mps = flown.indicated_airspeeds_mps
        findings = super().check_flight(flown, path)
        findings += check_airspeed(clause, "indicated", speeds_mps, path.speed_mps, self.speed_tolerance_kt)
        if share := percent(flown.entries.mass_kg, self.aircraft.mass):
            what = "The share of the maximum mass"
            findings += check(
                Code.MASS,
                clause,
                what,
                share,
                "%",
                low=_LEAST_MASS_PERCENT,
                high=_MOST_MASS_PERCENT,
                severity="warning",
            )
        elif self.aircraft.mass:
            findings.append(no_mass(clause, "warning"))
        return findings + check_inversion("G36.101(b)(5)", flown)

    # Adjustment (G36.201).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        terms = {"delta_1": delta_height(flown.height_m, path.height_m, flown.inside_figure_g1)}
        if not flown.inside_figure_g1:
            terms["delta_m"] = delta_absorption(flown.height_m, path.height_m, *flown.mast())

        delta_2 = self._for_tip_mach(flown, path)
        if delta_2 is None:
            lack = "tip Mach number: it needs the propeller's size and speed, and the true airspeed"
            findings = not_adjusted(Code.SOURCE_NOISE, "G36.201(d)(3)", lack, rotor_keys(self.aircraft))
        else:
            terms["delta_2"] = delta_2
            findings = flown.check_true_airspeed("G36.201(d)(3)") + flown.check_air_aloft("G36.109(g)(4)", "unchecked")
            findings += self._check_k2()

        power = flown.value("engine_setting")
        reference_power = self.reference(flown.point).engine_setting
        if power and reference_power and min(power, reference_power) > 0:
            terms["delta_3"] = delta_power(power, reference_power, self.profile.k3)
        else:
            lack = "power: it needs the run's and the reference engine setting"
            keys = [] if reference_power else [f"reference.{flown.point}.engine_setting"]
            findings += not_adjusted(Code.SOURCE_NOISE, "G36.201(d)(4)", lack, keys)
        return Adjusted.summed(flown.level, "G36.201", terms), findings

    def _for_tip_mach(self, flown: Flown, path: ReferencePath) -> float | None:
        """Δ(2), or None without what it needs."""
        tips_mps = rotorcraft.tip_speeds_mps(self.aircraft, flown.value("rotor_rpm"))
        airspeed_mps = flown.true_airspeed_mps
        if not tips_mps or not airspeed_mps:
            return None
        temperature_c = flown.nearest_temperature_c
        if temperature_c is None:
            return None
        test_tip_mps, reference_tip_mps = tips_mps
        test = helical_tip_mach(test_tip_mps, airspeed_mps, temperature_c)
        reference = helical_tip_mach(reference_tip_mps, path.speed_mps, temperature_at_reference_c(path.height_m))
        k2 = None if self._has_nominal_k2 else self.profile.k2
        return delta_mach(test, reference, k2, self.profile.mechanical_tachometer)

    @property
    def _has_nominal_k2(self) -> bool:
        return self.profile.k2 == _NOMINAL_K2 and not self.profile.k2_approved

    def _check_k2(self) -> list[Finding]:
        if not self._has_nominal_k2:
            return []
        message = "The k2 of 150 was taken as the rule's nominal value, which may only add."
        remedy = "If it comes from approved data, give k2_approved = true under [profile]."
        return [
            Finding(Code.SOURCE_NOISE, "warning", "G36.201(d)(3)", message).with_remedy(remedy, "profile.k2_approved")
        ]

    # The limit (G36.301).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        if self.aircraft.earlier_type or self.engines > 1:
            line_db = 76 + 9.83 * math.log2(mass_kg / 600)
            return {"takeoff": max(76.0, min(88.0, line_db))}
        line_db = 70 + 10.75 * math.log2(mass_kg / 570)
        return {"takeoff": max(70.0, min(85.0, line_db))}

    def trade_off(self) -> TradeOff:
        return TradeOff("G36.301")

    def check_change(self, levels: dict[Point, float], before: dict[Point, float]) -> list[Finding]:
        return unless_no_louder(super().check_change(levels, before), levels, before)

    # The series (G36.111(a)).

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        """A run whose mass is not known may have been the heaviest."""
        clause = "G36.111(a)"
        shares = [share for run in runs if (share := percent(run.mass_kg, self.aircraft.mass))]
        if len(shares) == len(runs):
            what = "The test must start at the maximum mass, and the heaviest run's share of it"
            if findings := check(Code.MASS, clause, what, max(shares), "%", low=_LEAST_FIRST_MASS_PERCENT):
                return findings
        what = "The mass must be made up each hour, and the lightest run's share of the maximum"
        lightest = min(shares, default=100.0)
        findings = check(Code.MASS, clause, what, lightest, "%", low=_LEAST_MASS_PERCENT, severity="unchecked")
        what = "The heaviest run's share of the maximum"
        heaviest = max(shares, default=100.0)
        too_heavy = check(Code.MASS, clause, what, heaviest, "%", high=_MOST_MASS_PERCENT, severity="unchecked")
        return findings + [finding.with_remedy("Check the unit of the masses.") for finding in too_heavy]


def reference_height_m(distance_15m_m: float, climb_rate_mps: float, vy_mps: float) -> float:
    """Return the height of the two-segment reference take-off, 2500 m from brake release (G36.111(c))."""
    if climb_rate_mps >= vy_mps or distance_15m_m >= POINT_M:
        raise RuleError(
            "the reference take-off does not climb over the microphone.",
            "Check its distance and climb rate.",
            ["profile.distance_15m_m", "profile.climb_rate"],
        )
    return 15 + (POINT_M - distance_15m_m) * math.tan(math.asin(climb_rate_mps / vy_mps))


def temperature_at_reference_c(height_m: float) -> float:
    """Return the standard atmosphere's temperature at the reference height (AC 36-4D 503(a)(4))."""
    return AppendixG.reference_temperature_c - _LAPSE_C_PER_M * height_m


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
    if abs(test - reference) <= _mach_slack(reference, mechanical_tachometer) + ROUNDING:
        return 0.0
    if k2 is None:
        if test > reference:
            return 0.0
        k2 = _NOMINAL_K2
    return k2 * math.log10(reference / test)


def _mach_slack(reference: float, mechanical_tachometer: bool) -> float:
    """How far from the reference a tip Mach number needs no adjustment (G36.201(c))."""
    if reference <= 0.70:
        return 0.014
    if reference <= 0.80:
        return 0.007
    return 0.008 if mechanical_tachometer else 0.005


def delta_power(test: float, reference: float, k3: float = 17.0) -> float:
    """Return Δ(3) (G36.201(d)(4))."""
    return k3 * math.log10(reference / test)
