"""Appendix H: helicopters."""

import math

from analysis import adjustment, rotorcraft
from analysis.adjustment import Adjusted, Simplified
from analysis.aircraft import Point, Side
from analysis.appendices.base import Appendix, Course
from analysis.findings import Finding, check
from analysis.flight import (
    Corridor,
    Counted,
    Flown,
    check_airspeed,
    check_mass,
    check_rotor,
    check_wind_balance,
    not_adjusted,
)
from analysis.limits import TradeOff, limit_line
from analysis.reference import ReferencePath
from analysis.weather import Window

SIDELINE_M = 150.0
"""H36.101(b)(2)."""


class AppendixH(Appendix):
    letter, sounds_like, metric = "H", "helicopter", "epnl"
    points = ("takeoff", "flyover", "approach")
    tones_from_50_hz = both_ways = True
    window = Window("H36.101(c)", (-10, 35), (20, 95), 12, 10, 5, aloft="aircraft")
    stages = (2,)
    series_clause, report_clause = "H36.111(d)", "H36.111(b)"
    report_items = ("dimensions", "configuration", "errors", "mass")

    # Points and microphones (H36.101(b)).

    def sideline_m(self, point: Point, microphone_y_m: float) -> float:
        return SIDELINE_M if abs(microphone_y_m) > SIDELINE_M / 2 else 0.0

    # Reference paths (H36.3).

    def course(self, point: Point) -> Course:
        p, climb_deg = self.profile, self.best_climb_deg
        if point == "takeoff":
            return Course(None if climb_deg is None else takeoff_height_m(climb_deg), climb_deg, p.vy)
        if point == "approach":
            return Course(120.0, -6.0, p.approach_speed or p.vy)
        return Course(150.0, 0.0, rotorcraft.flyover_speed_mps(p.vh, p.vne) if p.vh and p.vne else None)

    # Tolerances (H36.103 to H36.107).

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        if point == "approach":
            return Corridor("H36.107(b)", (110, 130), (-6.5, -5.5), 20, throughout=True)
        if point == "flyover":
            return Corridor("H36.105(b)", (141, 159), None, 20, throughout=True)
        return Corridor("H36.103(b)", None, None, 20, throughout=True)

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        clause = {"takeoff": "H36.103(b)", "flyover": "H36.105", "approach": "H36.107"}[flown.point]
        return [
            *super().check_flight(flown, path),
            *check_airspeed(clause, flown.series("airspeed"), path.speed_mps, 5),
            *check_rotor(clause, flown, self.aircraft.rotor_rpm),
            *check_mass("H36.101(b)", flown, self.aircraft.mass_at(flown.point)),
        ]

    # Adjustment (H36.111(c), H36.205).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        passage = flown.known_passage()
        delta_3, findings = self._tip_mach(flown, path) if flown.point == "flyover" else (0.0, [])
        simple = adjustment.simplified(passage, path, delta_3, further_peaks=False)
        adjusted = Adjusted(
            simple.epnl, "simplified", simple.terms, simple, adjustment.integrated(passage, path, delta_3)
        )
        return adjusted, findings + check_caps(flown.point, simple)

    def _tip_mach(self, flown: Flown, path: ReferencePath) -> tuple[float, list[Finding]]:
        # The aircraft passes to the left of a microphone that is on its right.
        side: Side = "centre" if path.lateral_m == 0 else "right" if flown.lateral_m > 0 else "left"
        curve, airspeed = self.reference("flyover").mach_curves.get(side), flown.true_airspeed_mps
        tips = rotorcraft.tip_speeds_mps(self.aircraft, flown.value("rotor_rpm"))
        if not (curve and tips and airspeed and flown.air):
            lack = f"tip Mach number: it needs the rotor's size and speed, the airspeed and the {side} curve"
            return 0.0, not_adjusted("source-noise", "H36.205(e)", lack)
        test = rotorcraft.advancing_tip_mach(tips[0], airspeed, flown.air.aircraft_temperature_c)
        reference = rotorcraft.advancing_tip_mach(tips[1], path.speed_mps, self.reference_temperature_c)
        return rotorcraft.tip_mach_adjustment(curve, test, reference), []

    # Limits (H36.305).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        takeoff = limit_line(mass_kg, 109, 80_000, 3.01, 89)
        return {"takeoff": takeoff, "flyover": takeoff - 1, "approach": takeoff + 1}

    def trade_off(self) -> TradeOff:
        return TradeOff("H36.305(b)", -3, 4, 0)

    # The series (H36.101(b), H36.105(b), H36.111(d)).

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        fewest = min(len(run.microphones) for run in runs)
        heaviest = max((run.mass_kg for run in runs if run.mass_kg), default=None)
        return [
            *(check_wind_balance("H36.105(b)", runs) if point == "flyover" else []),
            *check("microphones", "H36.111(d)(3)", f"The fewest heard in a {point} run", fewest, "microphones", low=3),
            *check("mass", "H36.101(b)", f"The heaviest {point} run", heaviest, "kg", low=self.aircraft.mass_at(point)),
        ]


def takeoff_height_m(climb_deg: float) -> float:
    """Return the height over the centre microphone of a climb that starts 500 m before it at 20 m (H36.3(c))."""
    return 20 + 500 * math.tan(math.radians(climb_deg))


def check_caps(point: Point, result: Simplified) -> list[Finding]:
    """Hold the adjustments for path and air against H36.111(c)(2)."""
    caps = [("The adjustment", result.delta_1 + result.delta_2, 4 if point == "takeoff" else 2)]
    if point == "takeoff":
        caps.append(("Δ1 with the distance term of Δ2", result.delta_1 + result.delta_2_distance, 2))
    return [f for what, db, cap in caps for f in check("adjustment", "H36.111(c)(2)", what, abs(db), "dB", high=cap)]
