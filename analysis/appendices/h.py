"""Appendix H: helicopters."""

import math

from analysis import adjustment, rotorcraft
from analysis.adjustment import Adjusted, Simplified
from analysis.aircraft import Point, Side, Vector
from analysis.appendices.base import SYSTEM_DUTIES, Appendix, Course, Duty, stage_2_note, unconfirmed
from analysis.codes import Code
from analysis.corridor import Corridor
from analysis.findings import Finding, check
from analysis.flight import (
    ACROSS_M,
    ALONG_M,
    ELSEWHERE,
    Counted,
    Flown,
    check_airspeed,
    check_mass,
    check_rotor,
    not_adjusted,
)
from analysis.limits import TradeOff, limit_line
from analysis.reference import ReferencePath
from analysis.weather import Window
from analysis.wind_balance import check_wind_balance

SIDELINE_M = 150.0
"""H36.101(b)(2)."""
_STATIONS = {"centre": 0.0, "left": SIDELINE_M, "right": -SIDELINE_M}


class AppendixH(Appendix):
    letter = "H"
    sounds_like = "helicopter"
    metric = "epnl"
    points = ("takeoff", "flyover", "approach")
    tones_from_50_hz = True
    both_ways = True
    window = Window(
        clause="H36.101(c)",
        temperature=(-10, 35),
        humidity=(20, 95),
        absorption=12,
        wind=10,
        crosswind=5,
        aloft="aircraft",
    )
    stages: tuple[int, ...] = (2, 3)
    speed_tolerance_kt = 5.0
    reference_clause = "H36.3"
    series_clause = "H36.111(d)"
    report_clause = "H36.111(b)"
    report_items = ("dimensions", "configuration", "engine_performance", "mass")

    duties: tuple[Duty, ...] = (
        Duty("H36.3(c), (e)", "VH, VNE, VY and the climb angle are the approved ones"),
        Duty("H36.101(b)(4), (5)", "Short ground cover, a clear 80° cone, and a clear line of sight"),
        Duty("H36.101(c)(5), (6)", "No anomalous weather; the mast is 10 m high, in an approved place"),
        Duty("H36.101(d)", "The tracker is approved, and independent of the flight instruments"),
        Duty("H36.103(b)(2), (3), (7)", "The take-off's level start at 20 m, its power and its configuration"),
        Duty("H36.105(b)(1), (c)(3)", "The flyover's cruise configuration and steady power"),
        Duty("H36.107(b)(4), (6)", "The approach's steady power, configuration and touchdown"),
        *SYSTEM_DUTIES,
        Duty("H36.205(e)", "The curves against tip Mach number are approved"),
    )

    # Points and microphones (H36.101(b)).

    def station(self, point: Point, microphone: Vector, centre: Vector | None) -> str:
        if centre and abs(microphone[0] - centre[0]) > ALONG_M:
            return ELSEWHERE
        for name, y_m in _STATIONS.items():
            if abs(microphone[1] - y_m) <= ACROSS_M:
                return name
        return ELSEWHERE

    def check_station(self, flown: Flown) -> list[Finding]:
        if abs(flown.microphone[1]) <= ACROSS_M:
            return []
        datum = "the centre station" if flown.centre else "z = 0"
        what = f"The side station's height above or below {datum}"
        above_m = flown.above_centre_m
        return check(Code.MICROPHONES, "H36.101(b)(3)", what, above_m and abs(above_m), "m", high=6)

    def sideline_m(self, point: Point, microphone_y_m: float) -> float:
        return SIDELINE_M if abs(microphone_y_m) > SIDELINE_M / 2 else 0.0

    # Reference paths (H36.3).

    def course(self, point: Point) -> Course:
        profile = self.profile
        if point == "takeoff":
            climb_deg = self.best_climb_deg
            height_m = None if climb_deg is None else takeoff_height_m(climb_deg)
            return Course(height_m, climb_deg, _greater(profile.vy, profile.takeoff_speed))
        if point == "approach":
            return Course(120.0, -6.0, _greater(profile.vy, profile.approach_speed))
        speed_mps = None
        if profile.vh and profile.vne:
            speed_mps = rotorcraft.flyover_speed_mps(profile.vh, profile.vne)
        return Course(150.0, 0.0, speed_mps)

    # Tolerances (H36.103 to H36.107).

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        if point == "approach":
            return Corridor("H36.107(b)", (110, 130), climb_deg=(-6.5, -5.5), least_half_width_m=20, throughout=True)
        if point == "flyover":
            return Corridor("H36.105(b)", (141, 159), least_half_width_m=20, throughout=True)
        return Corridor("H36.103(b)", least_half_width_m=20, throughout=True)

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        clause = {"takeoff": "H36.103(b)", "flyover": "H36.105", "approach": "H36.107"}[flown.point]
        return [
            *super().check_flight(flown, path),
            *self._check_outside_air(flown),
            *self._check_airspeed(clause, flown, path),
            *check_rotor(clause, flown, self.aircraft.rotor_rpm),
            *check_mass("H36.101(b)", flown, self.aircraft.mass_at(flown.point)),
        ]

    def _check_outside_air(self, flown: Flown) -> list[Finding]:
        oat_c = flown.value("oat")
        if oat_c is None:
            return []
        cold, hot = self.window.temperature
        return check(Code.WEATHER, "H36.101(c)(2)", "The outside air", oat_c, "°C", low=cold, high=hot)

    def _check_airspeed(self, clause: str, flown: Flown, path: ReferencePath) -> list[Finding]:
        """These clauses name neither airspeed. The pilot flies by the indicated one (H36.3(f))."""
        kind = "indicated"
        speeds_mps = flown.indicated_airspeeds_mps
        if not len(speeds_mps) and len(flown.true_airspeeds_mps):
            kind = "true"
            speeds_mps = flown.true_airspeeds_mps
        return check_airspeed(clause, kind, speeds_mps, path.speed_mps, self.speed_tolerance_kt)

    # Adjustment (H36.111(c), H36.205).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        passage = flown.known_passage()
        delta_3, findings = self._for_tip_mach(flown, path)
        simple = adjustment.simplified(passage, path, delta_3, further_peaks=False)
        whole = adjustment.integrated(passage, path, delta_3)
        adjusted = Adjusted(simple.epnl, "simplified", simple.terms, simple, whole)
        return adjusted, findings + check_caps(flown.point, simple)

    def _for_tip_mach(self, flown: Flown, path: ReferencePath) -> tuple[float, list[Finding]]:
        """Δ3, which only the flyover has (H36.205(e))."""
        if flown.point != "flyover":
            return 0.0, []
        side = _side(flown, path)
        curve = self.reference("flyover").mach_curves.get(side)
        airspeed = flown.true_airspeed_mps
        tips = rotorcraft.tip_speeds_mps(self.aircraft, flown.value("rotor_rpm"))
        temperature_c = flown.nearest_temperature_c
        if not (curve and tips and airspeed) or temperature_c is None:
            needs = {
                "the rotor's size and speed": tips,
                "the true airspeed": airspeed,
                f"the {side} curve": curve,
            }
            lack = " and ".join(what for what, known in needs.items() if not known)
            return 0.0, not_adjusted(Code.SOURCE_NOISE, "H36.205(e)", f"tip Mach number: it needs {lack}")
        findings = flown.check_true_airspeed("H36.205(e)(2)") + flown.check_air_aloft("H36.205(e)(2)", "unchecked")
        test = rotorcraft.advancing_tip_mach(tips[0], airspeed, temperature_c)
        reference = rotorcraft.advancing_tip_mach(tips[1], path.speed_mps, self.reference_temperature_c)
        return rotorcraft.tip_mach_adjustment(curve, test, reference), findings

    # Limits (H36.305).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        if self.stage == 3:
            takeoff = limit_line(mass_kg, 106, 80_000, 3.0, 86)
            return {"takeoff": takeoff, "flyover": takeoff - 2, "approach": takeoff + 3}
        takeoff = limit_line(mass_kg, 109, 80_000, 3.01, 89)
        return {"takeoff": takeoff, "flyover": takeoff - 1, "approach": takeoff + 1}

    def notes(self) -> list[Finding]:
        if self.stage == 2:
            return [stage_2_note()]
        return [unconfirmed("H36.305", "The take-off limit's top of 106 EPNdB")]

    def trade_off(self) -> TradeOff:
        return TradeOff("H36.305(b)", -3, 4, 0)

    # The series (H36.101(b), H36.105(b), H36.111(d)).

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        findings = []
        if point == "flyover":
            findings += check_wind_balance("H36.105(b)", runs)
        findings += _check_three_stations(point, runs)
        what = f"The mass of the heaviest {point} run"
        heaviest_kg = max((run.mass_kg for run in runs if run.mass_kg), default=None)
        return findings + check(Code.MASS, "H36.101(b)", what, heaviest_kg, "kg", low=self.aircraft.mass_at(point))


def _check_three_stations(point: Point, runs: list[Counted]) -> list[Finding]:
    always_heard = set(_STATIONS)
    for run in runs:
        always_heard &= {heard.station for heard in run.stations}
    lacking = [name for name in _STATIONS if name not in always_heard]
    if not lacking:
        return []
    stations = "station" if len(lacking) == 1 else "stations"
    message = (
        f"Not every {point} run was heard at the {' and '.join(lacking)} {stations}. "
        "Put microphones under the track and 150 m to each side, abreast of each other."
    )
    return [Finding(Code.MICROPHONES, "error", "H36.101(b)(2)", message)]


def _side(flown: Flown, path: ReferencePath) -> Side:
    """The aircraft passes to the left of a microphone that is on its right."""
    if path.lateral_m == 0:
        return "centre"
    return "right" if flown.lateral_m > 0 else "left"


def _greater(vy_mps: float | None, lowest_approved_mps: float | None) -> float | None:
    """H36.103(b)(1), H36.107(b)(4)."""
    return max(filter(None, (vy_mps, lowest_approved_mps)), default=None)


def takeoff_height_m(climb_deg: float) -> float:
    """Return the height over the centre microphone of a climb that starts 500 m before it at 20 m (H36.3(c))."""
    return 20 + 500 * math.tan(math.radians(climb_deg))


def check_caps(point: Point, result: Simplified) -> list[Finding]:
    """Hold the adjustments against H36.111(c)(2). Its (iii) takes in all of H36.205, and so Δ3."""
    clause = "H36.111(c)(2)"
    whole_db = abs(result.delta_1 + result.delta_2 + result.delta_3)
    if point != "takeoff":
        return check(Code.ADJUSTMENT, clause, "The adjustment", whole_db, "dB", high=2)
    findings = check(Code.ADJUSTMENT, clause, "The adjustment", whole_db, "dB", high=4)
    by_path_db = abs(result.delta_1 + result.delta_2_distance)
    return findings + check(Code.ADJUSTMENT, clause, "Δ1 with the distance term of Δ2", by_path_db, "dB", high=2)
