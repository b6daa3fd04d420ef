"""Appendix H: helicopters."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import msgspec

from analysis import adjustment, rotorcraft
from analysis.absorption import absorption
from analysis.adjustment import Adjusted, Simplified
from analysis.aircraft import Point, Procedure, Side, Vector
from analysis.appendices.base import (
    SYSTEM_DUTIES,
    Appendix,
    Course,
    Duty,
    Leave,
    NeededStations,
    awaits_curve,
    stage_2_note,
)
from analysis.atmosphere import Column
from analysis.bands import Levels
from analysis.codes import Cause, Code
from analysis.corridor import Corridor
from analysis.curve_plans import TIP_MACH, mach_curve_plan
from analysis.curves import CurvePlan, OnCurve
from analysis.findings import ROUNDING, Finding, RuleError, check, give, is_valid
from analysis.flight import (
    ACROSS_M,
    ALONG_M,
    ANOMALOUS_INVERSION_C,
    ELSEWHERE,
    Counted,
    Flown,
    check_airspeed,
    check_mass,
    check_rotor,
    inversion,
    not_adjusted,
    rotor_keys,
)
from analysis.limits import TradeOff, limit_line
from analysis.reference import ReferencePath
from analysis.weather import Window
from analysis.wind_balance import CALM_MPS, WindBalance

SIDELINE_M = 150.0
"""H36.101(b)(2)."""
_STATIONS = {"centre": 0.0, "left": SIDELINE_M, "right": -SIDELINE_M}
THROUGHOUT = (Cause.HEIGHT, Cause.CLIMB_ANGLE, Cause.OFF_TRACK)
_EQUIVALENT_MACH = "AC 36-4D 402(c)(2)(B)"
_EQUIVALENT_MACH_KT = 3.0


class RotorcraftClauses(NamedTuple):
    """Where an appendix says the things that helicopters and tiltrotors have in common."""

    stations: str
    missed_station: str
    airspeed: Mapping[Point, str]
    rotor_speed: Mapping[Point, str]
    mass: str
    wind_balance: str
    caps: str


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
    flies_true_airspeed = True
    clauses = RotorcraftClauses(
        stations="H36.101(b)(2)",
        missed_station="H36.111(d)(3)",
        airspeed={"takeoff": "H36.103(b)", "flyover": "H36.105", "approach": "H36.107"},
        rotor_speed={"takeoff": "H36.103(b)", "flyover": "H36.105", "approach": "H36.107"},
        mass="H36.101(b)",
        wind_balance="H36.105(b)",
        caps="H36.111(c)(2)",
    )
    reference_clause = "H36.3"
    change_clause = "36.11"
    no_change_db = 0.3
    series_clause = "H36.111(d)"
    report_clause = "H36.111(b)"
    report_items = ("dimensions", "configuration", "engine_performance", "mass")

    site_duties = (
        Duty("H36.101(b)(4), (5)", "Short ground cover, a clear 80° cone, and a clear line of sight"),
        Duty("H36.101(c)(5), (6)", "No anomalous wind; the mast is 10 m high, in an approved place"),
        Duty("H36.101(d)", "The tracker is approved, and independent of the flight instruments"),
        *SYSTEM_DUTIES,
        Duty("H36.205(e)", "The curves against tip Mach number, or the equivalent Mach number, are approved"),
    )
    duties: tuple[Duty, ...] = (
        Duty("H36.3(c), (e)", "VH, VNE, VY and the climb angle are the approved ones"),
        Duty("H36.103(b)(2), (3), (7)", "The take-off's level start at 20 m, its power and its configuration"),
        Duty("H36.105(b)(1), (c)(3)", "The flyover's cruise configuration and steady power"),
        Duty("H36.107(b)(4), (6)", "The approach's steady power, configuration and touchdown"),
        *site_duties,
    )

    # Approved departures.

    def leave(self, code: Code) -> Leave | None:
        if code is Code.ABSORPTION:
            return Leave("AC 36-4D 402(c)(1)(C)", most=14.0)
        return None

    def procedures(self, point: Point) -> tuple[Procedure, ...]:
        return ("curve-from-runs", "equivalent-mach") if point == "flyover" else ()

    def _flies_equivalent_mach(self, point: Point) -> bool:
        return self.reference(point).procedure == "equivalent-mach"

    # Points and microphones (H36.101(b)).

    def station(self, point: Point, microphone: Vector, centre: Vector | None) -> str:
        if centre and abs(microphone[0] - centre[0]) > ALONG_M:
            return ELSEWHERE
        for name, y_m in _STATIONS.items():
            if abs(microphone[1] - y_m) <= ACROSS_M:
                return name
        return ELSEWHERE

    def needed_stations(self, point: Point) -> NeededStations | None:
        return NeededStations(self.clauses.missed_station, tuple(_STATIONS))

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

    # Weather (H36.101(c)).

    def path_absorption(self, path: Column) -> tuple[Levels, int]:
        """In an inversion, the air is the mean of that at the mast and at the helicopter (AC 36-4D 402(c)(1)(C))."""
        if not _has_inversion(path):
            return super().path_absorption(path)
        return absorption(path.temperature_c[[0, -1]].mean(), path.humidity_percent[[0, -1]].mean()), 1

    # Tolerances (H36.103 to H36.107).

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        """The flyover's height and the approach's slope hold throughout (AC 36-4D 401(h)(8)(5), 401(h)(11)(3))."""
        track = Corridor("H36.103(b)", least_half_width_m=20, throughout=THROUGHOUT, over_centre=True)
        if point == "approach":
            throughout = (Cause.CLIMB_ANGLE, Cause.OFF_TRACK)
            return track._replace(
                clause="H36.107(b)", height_m=(110, 130), climb_deg=(-6.5, -5.5), throughout=throughout
            )
        if point == "flyover":
            return track._replace(clause="H36.105(b)", height_m=(141, 159))
        return track

    def airspeed_to_fly_mps(self, point: Point, path: ReferencePath, temperature_c: float | None) -> float | None:
        if self._flies_equivalent_mach(point):
            return rotorcraft.equivalent_airspeed_mps(self.aircraft, path.speed_mps, temperature_c)
        return path.speed_mps

    def speed_tolerance_at(self, point: Point) -> float | None:
        return _EQUIVALENT_MACH_KT if self._flies_equivalent_mach(point) else self.speed_tolerance_kt

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        return [
            *super().check_flight(flown, path),
            *self._check_outside_air(flown),
            *_check_inversion(flown),
            *self._check_airspeed(flown, path),
            *check_rotor(self.clauses.rotor_speed[flown.point], flown, self.aircraft.rotor_rpm),
            *check_mass(self.clauses.mass, flown, self.aircraft.mass_at(flown.point)),
        ]

    def _check_outside_air(self, flown: Flown) -> list[Finding]:
        oat_c = flown.value("oat")
        if oat_c is None:
            return []
        cold, hot = self.window.temperature
        return check(Code.WEATHER, "H36.101(c)(2)", "The outside air", oat_c, "°C", low=cold, high=hot)

    def _check_airspeed(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        """The reference is a true airspeed (AC 36-4D 401(h)(6)(3), 401(h)(8)(8), 401(h)(11)(1))."""
        if self._flies_equivalent_mach(flown.point):
            return self._check_equivalent_mach(flown, path)
        clause = self.clauses.airspeed[flown.point]
        most_kt = self.speed_tolerance_kt
        wanted_mps = path.speed_mps
        if self.is_for_curve(flown) and not self._is_on_speed(flown, path):
            wanted_mps = flown.true_airspeed_mps or wanted_mps  # Any speed will do, but it must be steady.
        if flown.true_airspeed_mps is None and len(flown.indicated_airspeeds_mps):
            message = "The indicated airspeed stood in for the true one."
            remedy = "Log true_airspeed, or the mast's pressure."
            findings = check_airspeed(clause, "indicated", flown.indicated_airspeeds_mps, path.speed_mps, most_kt)
            return [*findings, Finding(Code.AIRSPEED, "warning", clause, message).with_remedy(remedy)]
        findings = check_airspeed(clause, "true", flown.true_airspeeds_mps, wanted_mps, most_kt)
        if not is_valid(findings) and flown.point == "flyover":
            findings += self._suggest_a_procedure(flown, path)
        return findings + flown.check_true_airspeed(clause)

    def _check_equivalent_mach(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        wanted_mps = rotorcraft.equivalent_airspeed_mps(self.aircraft, path.speed_mps, flown.nearest_temperature_c)
        if wanted_mps is None:
            message = "The equivalent Mach number needs the rotor's size and speed."
            finding = Finding(Code.AIRSPEED, "unchecked", _EQUIVALENT_MACH, message)
            return [finding.with_remedy("Give them under [aircraft].", *rotor_keys(self.aircraft))]
        findings = check_airspeed(_EQUIVALENT_MACH, "true", flown.true_airspeeds_mps, wanted_mps, _EQUIVALENT_MACH_KT)
        findings += flown.check_true_airspeed(_EQUIVALENT_MACH)
        return findings + flown.check_air_aloft(_EQUIVALENT_MACH, "unchecked")

    def _is_on_speed(self, flown: Flown, path: ReferencePath) -> bool:
        return is_valid(check_airspeed("", "true", flown.true_airspeeds_mps, path.speed_mps, self.speed_tolerance_kt))

    def _suggest_a_procedure(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        if self.reference(flown.point).fits_a_curve:
            unmarked = Finding(Code.CURVE, "warning", "H36.205(e)(2)", "It is not marked as a run for the curve.")
            remedy = "If it was flown at that speed for the curve, mark it so."
            return [] if flown.entries.curve else [unmarked.with_remedy(remedy)]
        if any(finding.severity != "warning" for finding in self._check_equivalent_mach(flown, path)):
            return []
        finding = Finding(Code.AIRSPEED, "warning", _EQUIVALENT_MACH, "It was flown at the reference tip Mach number.")
        remedy = 'If that procedure is approved, give procedure = "equivalent-mach" under [reference.flyover].'
        return [finding.with_remedy(remedy, "reference.flyover.procedure")]

    # Adjustment (H36.111(c), H36.205).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        passage = flown.known_passage()
        machs, findings = self._tip_machs(flown, path)
        side = _side(flown, path)
        given = self.reference(flown.point)
        delta_3 = 0.0
        if machs and not given.fits_a_curve:
            delta_3 = rotorcraft.tip_mach_adjustment(given.mach_curves[side], *machs)
        simple = adjustment.simplified(passage, path, delta_3, further_peaks=False)
        whole = adjustment.integrated(passage, path, delta_3)
        on_curve = None
        if machs and given.fits_a_curve:
            on_curve = OnCurve(
                curve=side,
                setting=machs[0],
                reference=machs[1],
                level=passage.effective.pnltm + simple.delta_1,
                flown_at=flown.true_airspeed_mps or 0.0,
                only=flown.entries.curve and not self._is_on_speed(flown, path),
            )
            findings += [] if on_curve.only else [awaits_curve("H36.205(e)", TIP_MACH)]
        adjusted = Adjusted(simple.epnl, "simplified", simple.terms, simple, whole, on_curve)
        return adjusted, findings + self.check_method(flown.point, flown.level, adjusted)

    def check_method(self, point: Point, measured: float, adjusted: Adjusted) -> list[Finding]:
        """A run for the curve alone is off the reference's speed on purpose, so only its path is capped."""
        assert adjusted.simplified
        if adjusted.on_curve and adjusted.on_curve.only:
            return _check_path_cap(self.clauses.caps, adjusted.simplified)
        findings = check_caps(self.clauses.caps, point, adjusted.simplified)
        if adjusted.on_curve:
            return [msgspec.structs.replace(finding, cause=Cause.METHOD_USED) for finding in findings]
        return findings

    def _tip_machs(self, flown: Flown, path: ReferencePath) -> tuple[tuple[float, float] | None, list[Finding]]:
        """The test's and the reference's, if the run is to be adjusted between them, and can be (H36.205(e))."""
        if flown.point != "flyover" or self._flies_equivalent_mach(flown.point):
            return None, []
        side = _side(flown, path)
        given = self.reference("flyover")
        has_curve = given.fits_a_curve or bool(given.mach_curves.get(side))
        airspeed = flown.true_airspeed_mps
        tips = rotorcraft.tip_speeds_mps(self.aircraft, flown.value("rotor_rpm"))
        temperature_c = flown.nearest_temperature_c
        if not (has_curve and tips and airspeed) or temperature_c is None:
            needs = {
                "the rotor's size and speed": tips,
                "the true airspeed": airspeed,
                f"the {side} curve": has_curve,
            }
            lack = " and ".join(what for what, known in needs.items() if not known)
            keys = rotor_keys(self.aircraft)
            if not has_curve:
                keys.append(f"reference.{flown.point}.mach_curves")
            if given.fits_a_curve and flown.entries.curve:
                raise RuleError(
                    f"a run for the curve needs its tip Mach number, and that needs {lack}.", give(keys), keys
                )
            return None, not_adjusted(Code.SOURCE_NOISE, "H36.205(e)", f"tip Mach number: it needs {lack}", keys)
        test = rotorcraft.advancing_tip_mach(tips[0], airspeed, temperature_c)
        reference = rotorcraft.advancing_tip_mach(tips[1], path.speed_mps, self.reference_temperature_c)
        return (test, reference), flown.check_air_aloft("H36.205(e)(2)", "unchecked")

    def curve_plan(self, point: Point) -> CurvePlan | None:
        given = self.reference(point)
        if not given.fits_a_curve:
            return None
        return mach_curve_plan(given, given.speed_mps or self.course(point).speed_mps)

    # Limits (H36.305).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        if self.stage == 3:
            takeoff = limit_line(mass_kg, 106, 80_000, 3.0, 86)
            return {"takeoff": takeoff, "flyover": takeoff - 2, "approach": takeoff + 3}
        takeoff = limit_line(mass_kg, 109, 80_000, 3.01, 89)
        return {"takeoff": takeoff, "flyover": takeoff - 1, "approach": takeoff + 1}

    def notes(self) -> list[Finding]:
        return [stage_2_note()] if self.stage == 2 else []

    def trade_off(self) -> TradeOff:
        return TradeOff("H36.305(b)", -3, 4, 0)

    # The series (H36.101(b), H36.105(b), H36.111(d)).

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        findings = super().check_series(point, runs) + _check_three_stations(self.clauses.stations, point, runs)
        what = f"The mass of the heaviest {point} run"
        heaviest_kg = max((run.mass_kg for run in runs if run.mass_kg), default=None)
        return findings + check(Code.MASS, self.clauses.mass, what, heaviest_kg, "kg", low=self.aircraft.mass_at(point))

    def wind_balance(self, point: Point, runs: list[Counted]) -> WindBalance | None:
        return WindBalance(self.clauses.wind_balance, CALM_MPS) if point == "flyover" else None


def _check_three_stations(clause: str, point: Point, runs: list[Counted]) -> list[Finding]:
    always_heard = set(_STATIONS)
    for run in runs:
        always_heard &= {heard.station for heard in run.stations}
    lacking = [name for name in _STATIONS if name not in always_heard]
    if not lacking:
        return []
    stations = "station" if len(lacking) == 1 else "stations"
    message = f"Not every {point} run was heard at the {' and '.join(lacking)} {stations}."
    remedy = "Put microphones under the track and 150 m to each side, abreast of each other."
    return [Finding(Code.MICROPHONES, "error", clause, message).with_remedy(remedy)]


def _has_inversion(path: Column) -> bool:
    return path.temperature_c[-1] - path.temperature_c[0] >= ANOMALOUS_INVERSION_C - ROUNDING


def _check_inversion(flown: Flown) -> list[Finding]:
    """An inversion is anomalous, unless the air at both ends of the noise path was averaged."""
    clause = "H36.101(c)(5), AC 36-4D 402(c)(1)(E)"
    warmer_c = flown.inversion_c
    if warmer_c is None or warmer_c < ANOMALOUS_INVERSION_C - ROUNDING:
        return []
    if flown.air and _has_inversion(flown.air.column):
        return [inversion(clause, warmer_c, "warning").followed_by("The mean of the air at both was used.")]
    return [
        inversion(clause, warmer_c, "error").with_remedy("Wait for the weather, or give a profile aloft that shows it.")
    ]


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


def check_caps(clause: str, point: Point, result: Simplified) -> list[Finding]:
    """Hold the adjustments against H36.111(c)(2) or K7.4. Each takes in all of H36.205, and so Δ3."""
    whole_db = abs(result.delta_1 + result.delta_2 + result.delta_3)
    if point != "takeoff":
        return check(Code.ADJUSTMENT, clause, "The adjustment", whole_db, "dB", high=2)
    return check(Code.ADJUSTMENT, clause, "The adjustment", whole_db, "dB", high=4) + _check_path_cap(clause, result)


def _check_path_cap(clause: str, result: Simplified) -> list[Finding]:
    by_path_db = abs(result.delta_1 + result.delta_2_distance)
    return check(Code.ADJUSTMENT, clause, "Δ1 with the distance term of Δ2", by_path_db, "dB", high=2)
