"""Appendix B, with Appendix A: jets and large propeller airplanes."""

import math

import msgspec
import numpy as np

from analysis import adjustment
from analysis.adjustment import Adjusted, IntegratedHistory, curve_adjustment
from analysis.aircraft import Point
from analysis.appendices.base import Appendix, Course, LateralMethod
from analysis.atmosphere import Column, path_absorption
from analysis.bands import Levels
from analysis.findings import Finding, RuleError, check
from analysis.flight import Corridor, Counted, Flown, not_adjusted, percent
from analysis.limits import TradeOff, limit_line
from analysis.reference import ReferencePath
from analysis.series import Estimate, average, lateral_maximum
from analysis.weather import KNOT_MPS, Window

FLYOVER_POINT_M = 6500.0
"""From brake release (B36.3(b))."""


class Takeoff(msgspec.Struct, frozen=True):
    """The applicant's take-off profile (A36.9.2.1). The first climb leaves the runway at `liftoff_m`."""

    liftoff_m: float
    climb_deg: float
    cutback_height_m: float | None = None
    cutback_climb_deg: float = 0.0
    transition_m: float = 0.0

    @property
    def cutback_end_m(self) -> float:
        """Point E, where the second climb begins; infinite without cutback."""
        if self.cutback_height_m is None:
            return math.inf
        return self.liftoff_m + self.cutback_height_m / math.tan(math.radians(self.climb_deg)) + self.transition_m

    def at(self, distance_m: float) -> tuple[float, float]:
        """Return the height and climb angle at a distance from brake release."""
        first, second = math.tan(math.radians(self.climb_deg)), math.tan(math.radians(self.cutback_climb_deg))
        if distance_m <= self.liftoff_m:
            raise RuleError(f"the reference take-off is still on the runway at {distance_m:g} m. Check its lift-off.")
        if self.cutback_height_m is None or distance_m <= self.cutback_end_m - self.transition_m:
            return (distance_m - self.liftoff_m) * first, self.climb_deg
        if distance_m < self.cutback_end_m:
            raise RuleError("the reference take-off is cutting back over the flyover point. Move its cutback height.")
        height_m = self.cutback_height_m + self.transition_m * (first + second) / 2
        return height_m + (distance_m - self.cutback_end_m) * second, self.cutback_climb_deg

    def check(self, engines: int) -> list[Finding]:
        """Hold the cutback against B36.7(b)(1)(ii) and (2)(i)."""
        if self.cutback_height_m is None:
            return []
        lowest_m = 210 if engines > 3 else 260 if engines == 3 else 300
        gradient = 100 * math.tan(math.radians(self.cutback_climb_deg))
        return [
            *check(
                "reference", "B36.7(b)(1)", "The reference cutback height", self.cutback_height_m, "m", low=lowest_m
            ),
            *check("reference", "B36.7(b)(2)", "The reference gradient after cutback", gradient, "%", low=4),
        ]


class AppendixB(Appendix):
    letter, sounds_like, metric = "B", "jet", "epnl"
    points = ("lateral", "flyover", "approach")
    window = Window("A36.2.2.2", (-10, 35), (20, 95), 12, 12, 7, 15, 10, aloft="path")
    stages, usual_engines = (3, 2, 4, 5), 2
    series_clause, report_clause = "A36.5.4.2", "A36.5.2"
    report_items = (
        "dimensions",
        "configuration",
        "centre_of_gravity",
        "apu",
        "bleeds",
        "modifications",
        "mass",
        "pressure",
    )

    # Points and microphones (B36.3).

    @property
    def _early_four_engined(self) -> bool:
        return self.stage == 2 and self.engines > 3

    @property
    def lateral_height_m(self) -> float:
        return 650.0 if self.aircraft.propeller_driven else 435.0 if self._early_four_engined else 300.0

    def sideline_m(self, point: Point, microphone_y_m: float) -> float:
        if point != "lateral" or self.aircraft.propeller_driven:
            return 0.0
        return 648.0 if self._early_four_engined else 450.0

    # Reference paths (B36.7).

    @property
    def takeoff(self) -> Takeoff | None:
        p = self.profile
        if p.liftoff_m is None or p.climb_deg is None:
            return None
        return Takeoff(p.liftoff_m, p.climb_deg, p.cutback_height_m, p.cutback_climb_deg, p.transition_m)

    def course(self, point: Point) -> Course:
        p = self.profile
        if point == "approach":
            return Course(120.0, -3.0, p.approach_speed)
        if point == "lateral":
            return Course(self.lateral_height_m, p.climb_deg, p.takeoff_speed)
        height_m, climb_deg = self.takeoff.at(FLYOVER_POINT_M) if self.takeoff else (None, None)
        return Course(height_m, climb_deg, p.takeoff_speed)

    # Weather (A36.2.2).

    def path_absorption(self, path: Column) -> tuple[Levels, int]:
        return path_absorption(path)

    # Tolerances (B36.8).

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        return Corridor("B36.8(e)", climb_deg=(-3.5, -2.5) if point == "approach" else None)

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        speeds = flown.series("airspeed")
        swing_mps = float(np.abs(speeds - speeds.mean()).max()) if len(speeds) > 1 else None
        share = percent(swing_mps, float(speeds.mean()) if len(speeds) else None)
        findings = check("airspeed", "B36.8(g)", "The indicated airspeed's largest variation", share, "%", high=3)
        if swing_mps is not None and not findings:
            what = "Unless the flight deck rules out turbulence, the airspeed's variation"
            findings += check("airspeed", "B36.8(g)", what, swing_mps / KNOT_MPS, "kt", high=3, severity="warning")
        if flown.true_airspeed_mps is not None:
            what = "Without approved data for source noise, the difference from the reference airspeed"
            error_kt = abs(flown.true_airspeed_mps - path.speed_mps) / KNOT_MPS
            findings += check("airspeed-source", "A36.9.1.1(d)", what, error_kt, "kt", high=15, severity="unchecked")
        return super().check_flight(flown, path) + findings

    # Adjustment (A36.9, B36.8).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        point, passage, limit = flown.point, flown.known_passage(), self.limits.get(flown.point)
        delta_3, by_mass, findings = self._source_and_mass(flown)
        simple, whole = adjustment.simplified(passage, path, delta_3), adjustment.integrated(passage, path, delta_3)
        if limit is None and point != "lateral":
            message = "Without the aircraft's mass it is not known whether the level is within 1 dB of its limit."
            findings.append(Finding("method", "unchecked", "A36.9.1.2(b)", message))
        integrate = needs_integrated(point, flown.level, simple.epnl + by_mass, limit)
        if not whole.complete:
            message = (
                "The measured records do not reach the adjusted 10 dB-down points, so the integrated EPNL is too low."
            )
            findings.append(Finding("incomplete", "error" if integrate else "warning", "A36.9.4.2", message))
        level = (whole.epnl if integrate else simple.epnl) + by_mass
        by_path = simple.delta_2_distance * (1 - 20 / 7.5)  # Spreading, less what the longer duration gives back.
        findings += check_caps(point, level - flown.level, by_mass, by_path)
        if limit is not None and abs(level - flown.level) > (4 if point == "approach" else 8):
            what = "After so large an adjustment, an equivalent procedure's margin"
            findings += check("adjustment", "B36.8(f)", what, limit - level, "dB", low=2, severity="warning")
        terms = (
            {"delta_integrated": whole.epnl - delta_3 - flown.level, "delta_3": delta_3} if integrate else simple.terms
        )
        adjusted = Adjusted(
            level, "integrated" if integrate else "simplified", terms | {"delta_mass": by_mass}, simple, whole
        )
        return adjusted, findings + (self._check_cutback(whole) if point == "flyover" else [])

    def _source_and_mass(self, flown: Flown) -> tuple[float, float, list[Finding]]:
        given, setting, findings = self.reference(flown.point), flown.value("engine_setting"), []
        delta_3 = by_mass = 0.0
        if setting is not None and given.engine_setting is not None and given.source_curve:
            delta_3 = curve_adjustment(given.source_curve, setting, given.engine_setting, "engine setting")
        elif setting is None or setting != given.engine_setting:
            lack = "source noise: it needs the engine settings and a source curve"
            findings += not_adjusted("source-noise", "A36.9.3.4", lack)
        mass_kg, wanted_kg = flown.entries.mass_kg, self.aircraft.mass_at(flown.point)
        if mass_kg and wanted_kg and given.mass_curve:
            by_mass = curve_adjustment(given.mass_curve, mass_kg, wanted_kg, "mass")
        elif mass_kg is None or mass_kg != wanted_kg:
            findings += not_adjusted("mass", "B36.8(d)", "mass: it needs the run's mass and a mass curve")
        return delta_3, by_mass, findings

    def _check_cutback(self, whole: IntegratedHistory) -> list[Finding]:
        takeoff = self.takeoff
        if takeoff is None or takeoff.cutback_end_m > FLYOVER_POINT_M:
            return []
        findings = takeoff.check(self.engines)
        before_m = math.sqrt(max(whole.distance_m[0] ** 2 - whole.reference_height_m**2, 0))
        if FLYOVER_POINT_M - before_m < takeoff.cutback_end_m:
            message = (
                "The reference 10 dB-down interval reaches back into the cutback, "
                "which needs an approved interpolation."
            )
            findings.append(Finding("cutback", "unchecked", "A36.9.4.2.1", message))
        return findings

    # Limits (B36.5, B36.6).

    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        if self.stage == 2:
            lateral = limit_line(mass_kg, 108, 272_000, 2, 102)
            return {"lateral": lateral, "flyover": limit_line(mass_kg, 108, 272_000, 5, 93), "approach": lateral}
        if self.stage == 5 and mass_kg <= 2000:
            return {"lateral": 88.6, "flyover": 80.6, "approach": 93.1}
        if self.stage == 5 and mass_kg < 8618:
            log = math.log10(mass_kg / 1000)
            lateral, flyover = 86.03754 + 8.512295 * log, 76.57059 + 13.28771 * log
            return {"lateral": lateral, "flyover": flyover, "approach": 90.77481 + 7.72412 * log}
        top, floor_kg = (106, 20_200) if self.engines > 3 else (104, 28_600) if self.engines == 3 else (101, 48_100)
        return {
            "lateral": limit_line(mass_kg, 103, 400_000, 2.56, 94, 35_000),
            "flyover": limit_line(mass_kg, top, 385_000, 4, 89, floor_kg),
            "approach": limit_line(mass_kg, 105, 280_000, 2.33, 98, 35_000),
        }

    def trade_off(self) -> TradeOff:
        if self.stage == 5:
            return TradeOff("Annex 16, Chapter 14", 1, total=17)
        return TradeOff("B36.5(d)", total=10, pair=2) if self.stage == 4 else TradeOff("B36.6", -2, 3, 0)

    # The series (A36.5.4, A36.9.3.5, B36.4).

    def estimate(self, point: Point, runs: list[Counted], lateral: LateralMethod) -> tuple[Estimate, list[Finding]]:
        """At the lateral target height each side counts alike; over a range of heights the maximum is sought."""
        if point != "lateral" or self.aircraft.propeller_driven or not runs:
            return super().estimate(point, runs, lateral)
        findings, every = _check_symmetry(runs), [heard for run in runs for heard in run.microphones]
        heights_m, target_m = [heard.height_m + self.microphone_height_m for heard in every], self.lateral_height_m
        what, outside = "The height at the lateral point", []
        for height_m in sorted({min(heights_m), max(heights_m)}):
            outside += check("flight-path", "B36.3(a)(1)", what, height_m, "m", low=target_m - 50, high=target_m + 100)
        if lateral == "fixed-height" or (lateral == "auto" and not outside):
            return average([_mean_of_sides(run) for run in runs]), findings + outside
        left, levels = [heard.position[1] > 0 for heard in every], [heard.adjusted.level for heard in every]
        try:
            return lateral_maximum(heights_m, left, levels, len(runs)), findings
        except RuleError as error:
            findings.append(Finding("lateral-maximum", "error", "A36.9.3.5.1", str(error)))
            return average([run.level for run in runs]), findings


def needs_integrated(point: Point, measured: float, by_simplified: float, limit: float | None) -> bool:
    """Return whether A36.9.1.2 demands the integrated method."""
    if point == "lateral":
        return False
    near_limit = limit is not None and abs(by_simplified - limit) <= 1
    return near_limit or abs(by_simplified - measured) > (4 if point == "approach" else 8)


def check_caps(point: Point, whole: float, by_mass: float, by_path: float) -> list[Finding]:
    """Hold the adjustments against B36.8(d) and (f)."""
    approach = point == "approach"
    caps = [
        ("B36.8(f)", "The whole adjustment", whole, 8 if approach else 16),
        ("B36.8(d)", "The adjustment for mass", by_mass, 1 if approach else 2),
        *([("B36.8(d)", "The adjustment for the approach path", by_path, 2)] if approach else []),
    ]
    return [f for clause, what, db, cap in caps for f in check("adjustment", clause, what, abs(db), "dB", high=cap)]


def _check_symmetry(runs: list[Counted]) -> list[Finding]:
    findings = []
    for run in runs:
        places = [heard.position for heard in run.microphones]
        if not any(a[1] > 0 > b[1] and abs(a[0] - b[0]) <= 10 for a in places for b in places):
            message = f"{run.name} was not heard at two symmetrical points, within 10 m of each other along the runway."
            findings.append(Finding("symmetry", "unchecked", "B36.4(b)", message))
    return findings


def _mean_of_sides(run: Counted) -> float:
    sides = [
        [each.adjusted.level for each in run.microphones if (each.position[1] > 0) == left] for left in (True, False)
    ]
    return float(np.mean([np.mean(side) for side in sides if side]))
