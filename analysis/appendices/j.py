"""Appendix J: helicopters of up to 3175 kg."""

import math

from analysis import rotorcraft
from analysis.adjustment import Adjusted
from analysis.aircraft import Point
from analysis.appendices.base import Appendix, Course, Duty, Leave, stage_2_note
from analysis.codes import Cause, Code
from analysis.corridor import Corridor
from analysis.findings import REMEDIES, ROUNDING, Finding, check
from analysis.flight import (
    ANOMALOUS_INVERSION_C,
    Counted,
    Flown,
    check_airspeed,
    check_mass,
    check_rotor,
    inversion,
    not_adjusted,
    rotor_keys,
)
from analysis.limits import TradeOff
from analysis.reference import ReferencePath
from analysis.weather import Window
from analysis.wind_balance import CALM_MPS, WindBalance


class AppendixJ(Appendix):
    letter = "J"
    sounds_like = "helicopter"
    metric = "sel"
    points = ("flyover",)
    mounting_clause = "J36.109(f)"
    tones_from_50_hz = True
    both_ways = True
    ambient_margin = ("J36.109(f)(3)", 15)
    window = Window(
        clause="J36.101(c)",
        temperature=(2, 35),
        humidity=(20, 95),
        absorption=10,
        wind=10,
        crosswind=5,
    )
    stages = (2, 3)
    heaviest = ("J36.305", 3175.2)
    speed_tolerance_kt = 3.0
    reference_clause = "J36.3"
    change_clause = "36.11"
    no_change_db = 0.3
    series_clause = "J36.203"
    report_clause = "J36.111(b)"
    report_items = (
        "dimensions",
        "configuration",
        "modifications",
        "mass",
        "rotors",
        "engine_performance",
        "true_airspeed",
    )
    flies_true_airspeed = True
    symbols = {"ΔJ1, ΔJ3": "The adjustments for height and for the adjusted reference airspeed"}
    duties = (
        Duty("J36.3(c)", "VH and VNE are the flight manual's"),
        Duty("J36.101(b)", "Short ground cover, and a clear 80° cone over the microphone"),
        Duty("J36.101(c)(4), (5)", "Weather taken 1.2 to 10 m up; no anomalous wind"),
        Duty("J36.101(d)(2)", "The tracker is approved, and independent of the flight instruments"),
        Duty("J36.105(b)(1), (c)(3)", "Level flight in cruise configuration, at steady power"),
        Duty("J36.109", "The equipment is approved; the microphone is 1.2 m up, at grazing incidence"),
    )

    def leave(self, code: Code) -> Leave | None:
        if code is Code.FLIGHT_PATH:
            return Leave("J36.105(e)", most=self.course("flyover").height_m or math.inf)
        if code is Code.ADJUSTMENT:
            return Leave("J36.205(g)")
        return None

    # The reference path (J36.3).

    def course(self, point: Point) -> Course:
        speed_mps = None
        if self.profile.vh and self.profile.vne:
            speed_mps = rotorcraft.flyover_speed_mps(self.profile.vh, self.profile.vne)
        return Course(150.0, 0.0, speed_mps)

    # Tolerances (J36.105).

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        """The flight is level, so its height holds throughout (AC 36-4D 601(c)(6), 601(g)(1))."""
        height_m = self.approved(Code.FLIGHT_PATH) or 150.0
        allowed_m = (height_m - 15, height_m + 15)
        return Corridor("J36.105(b)", allowed_m, least_half_width_m=0, throughout=(Cause.HEIGHT,))

    def airspeed_to_fly_mps(self, point: Point, path: ReferencePath, temperature_c: float | None) -> float | None:
        return rotorcraft.equivalent_airspeed_mps(self.aircraft, path.speed_mps, temperature_c)

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        clause = "J36.105(c)"
        adjusted_mps = self.airspeed_to_fly_mps(flown.point, path, flown.nearest_temperature_c)
        wanted_mps = adjusted_mps or path.speed_mps
        findings = super().check_flight(flown, path)
        findings += check_airspeed(clause, "true", flown.true_airspeeds_mps, wanted_mps, self.speed_tolerance_kt)
        findings += flown.check_true_airspeed(clause)
        if adjusted_mps:
            findings += flown.check_air_aloft(clause, "warning")
        warmer_c = flown.inversion_c
        if warmer_c is not None and warmer_c > ANOMALOUS_INVERSION_C + ROUNDING:
            anomalous = inversion("J36.101(c)(5), AC 36-4D 601(c)(2)", warmer_c, "error")
            findings.append(anomalous.with_remedy(REMEDIES[Code.WEATHER]))
        findings += check_rotor(clause, flown, self.aircraft.rotor_rpm)
        return findings + check_mass("J36.105(d)", flown, self.aircraft.mass)

    # Adjustment (J36.205).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        reference_m = path.height_m
        if reference_m != 150:  # The rule's own figure is over the ground already.
            reference_m += self.microphone_height_m
        terms = {"delta_j1": delta_j1(flown.height_m, reference_m)}
        findings = []
        speed_mps = self.airspeed_to_fly_mps(flown.point, path, flown.nearest_temperature_c)
        if speed_mps and speed_mps > 0:
            terms["delta_j3"] = delta_j3(speed_mps, path.speed_mps)
        else:
            lack = "airspeed: it needs the rotor's size and speed, and the temperature"
            findings += not_adjusted(Code.SOURCE_NOISE, "J36.205(c)", lack, rotor_keys(self.aircraft))
        most_db = self.approved(Code.ADJUSTMENT) or 2
        whole_db = abs(sum(terms.values()))
        findings += check(Code.ADJUSTMENT, "J36.205(g)", "The adjustment", whole_db, "dB", high=most_db)
        return Adjusted.summed(flown.level, "J36.205", terms), findings

    # The limit (J36.305).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        if self.stage == 3:
            return {"flyover": max(82.0, 82 + 3 * math.log2(mass_kg / 1417))}
        return {"flyover": max(82.0, 83.03 + 9.97 * math.log10(mass_kg / 1000))}

    def notes(self) -> list[Finding]:
        return [stage_2_note()] if self.stage == 2 else []

    def trade_off(self) -> TradeOff:
        return TradeOff("J36.305")

    # The series (J36.105(b)).

    def wind_balance(self, point: Point, runs: list[Counted]) -> WindBalance | None:
        return WindBalance("J36.105(b)", CALM_MPS, in_pairs=True)


def delta_j1(height_m: float, reference_m: float = 150.0) -> float:
    """Return the adjustment of SEL for height (J36.205(b))."""
    return 12.5 * math.log10(height_m / reference_m)


def delta_j3(adjusted_reference_mps: float, reference_mps: float) -> float:
    """Return the adjustment of SEL for the adjusted reference airspeed (J36.205(c))."""
    return 10 * math.log10(adjusted_reference_mps / reference_mps)
