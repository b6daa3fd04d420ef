"""Appendix B, with Appendix A: jets and large propeller airplanes."""

import math

import msgspec
import numpy as np

from analysis import adjustment, npd
from analysis.absorption import REFERENCE_ABSORPTION
from analysis.adjustment import Adjusted, IntegratedHistory, Passage, SimplifiedPeak, curve_adjustment
from analysis.aircraft import Point, Procedure, Vector
from analysis.appendices.base import (
    SYSTEM_DUTIES,
    Appendix,
    Course,
    Duty,
    LateralMethod,
    Leave,
    NeededStations,
    awaits_curve,
)
from analysis.atmosphere import Column, path_absorption, pressure_altitude_m
from analysis.bands import NOMINAL_HZ, Floats, Levels
from analysis.codes import Cause, Code
from analysis.corridor import Corridor
from analysis.curve_plans import thrust_curve_plan
from analysis.curves import THRUST_CURVE, CurvePlan, OnCurve
from analysis.findings import GIVE_THE_MASS, ROUNDING, Finding, RuleError, Severity, check
from analysis.flight import ELSEWHERE, Counted, Flown, check_airspeed, not_adjusted, percent
from analysis.lateral import OFF_LINE_M, check_symmetry, mean_of_sides, midway_levels
from analysis.limits import TradeOff, limit_line
from analysis.perceived import noy
from analysis.reference import ReferencePath
from analysis.series import Estimate, average, lateral_maximum
from analysis.takeoff import Takeoff
from analysis.weather import KNOT_MPS, Window

FLYOVER_POINT_M = 6500.0
"""From brake release (B36.3(b))."""
_HIGH_SITE_M = 366.0
_FOR_A_CURVE = "AC 36-4D 402(a)(1)(A)(ii)"
_SAME_SETTING = 0.03
"""Ours, as a share of the reference's engine setting."""
_CLEARLY_ON_SPEED_KT = 10
"""Ground speed and the mast's wind give only a rough airspeed, so 5 kt of the 15 in A36.9.1.1(d) are kept in hand."""


class AppendixB(Appendix):
    letter = "B"
    sounds_like = "jet"
    metric = "epnl"
    points = ("lateral", "flyover", "approach")
    window = Window(
        clause="A36.2.2.2",
        temperature=(-10, 35),
        humidity=(20, 95),
        absorption=12,
        wind=12,
        crosswind=7,
        peak_wind=15,
        peak_crosswind=10,
        aloft="path",
    )
    stages = (3, 2, 4, 5)
    usual_engines = 2
    has_two_methods = True
    reference_clause = "B36.3, B36.7"
    change_clause = "36.7"
    series_clause = "A36.5.4.2"
    report_clause = "A36.5.2"
    report_items = (
        "dimensions",
        "configuration",
        "centre_of_gravity",
        "apu",
        "bleeds",
        "modifications",
        "mass",
        "pressure",
        "engine_performance",
    )

    duties = (
        Duty("A36.2.2.1", "Flat ground with short cover, and a clear 80° cone over each microphone"),
        Duty("A36.2.2.2(f)", "No anomalous wind or weather"),
        Duty("A36.2.2.4", "The mast's place is approved"),
        Duty("A36.2.3.1, A36.2.3.3", "The tracker is approved, and independent of the flight instruments"),
        *SYSTEM_DUTIES,
        Duty("A36.9.3.4, B36.8(d)", "The curves for source noise and mass are approved"),
        Duty("B36.3(a)(1)", "Leave to take the lateral maximum at a fixed height"),
        Duty("B36.7(b)", "The reference take-off: thrust, one engine out, V2 + 10 to 20 kt, and configuration"),
        Duty("B36.7(c)", "The reference approach: VREF + 10 kt, in the noisiest configuration"),
        Duty("B36.8(a), (f)", "The procedures, equivalent ones too, are approved"),
    )

    def leave(self, code: Code) -> Leave | None:
        """With a dew-point instrument and layered air, any absorption may be approved."""
        return Leave("A36.2.2.2(c)(1)") if code is Code.ABSORPTION else None

    def procedures(self, point: Point) -> tuple[Procedure, ...]:
        return "curve-from-runs", "npd"

    # Points and microphones (B36.3, B36.4).

    def station(self, point: Point, microphone: Vector, centre: Vector | None) -> str:
        if self.sideline_m(point, microphone[1]) and abs(microphone[1]) < OFF_LINE_M:
            return ELSEWHERE
        return ""

    def stands_for(self, point: Point, station: str, microphone: Vector) -> str:
        """The lateral point needs a microphone on each side (B36.4(b))."""
        if station == ELSEWHERE or not self.sideline_m(point, microphone[1]):
            return station
        return "left" if microphone[1] > 0 else "right"

    def needed_stations(self, point: Point) -> NeededStations | None:
        if self.sideline_m(point, 0.0):
            return NeededStations("B36.4(b), AC 36-4D 402(a)(1)(C)", ("left", "right"))
        return None

    def _check_places(self, point: Point, runs: list[Counted]) -> list[Finding]:
        """B36.4(a) adjusts a shift along the track. One across it changes the sound's angle to the ground too."""
        line_m = self.sideline_m(point, 0.0)
        places = {
            heard.position[1]
            for run in runs
            for heard in run.stations
            if abs(abs(heard.lateral_m) - line_m) > OFF_LINE_M
        }
        where = f"{line_m:g} m to the side" if line_m else "under the track"
        findings = []
        for y_m in sorted(places):
            if abs(abs(y_m) - line_m) > OFF_LINE_M:
                message = (
                    f"The {point} point lies {where}, but it was measured at y = {y_m:g} m. That needs an approval."
                )
                findings.append(Finding(Code.MICROPHONES, "unchecked", "B36.3, B36.4(a)", message))
        return findings

    @property
    def _early_four_engined(self) -> bool:
        return self.stage == 2 and self.engines > 3

    @property
    def lateral_height_m(self) -> float:
        if self.aircraft.propeller_driven:
            return 650.0
        return 435.0 if self._early_four_engined else 300.0

    def sideline_m(self, point: Point, microphone_y_m: float) -> float:
        if point != "lateral" or self.aircraft.propeller_driven:
            return 0.0
        return 648.0 if self._early_four_engined else 450.0

    # Reference paths (B36.7).

    @property
    def takeoff(self) -> Takeoff | None:
        profile = self.profile
        if profile.liftoff_m is None or profile.climb_deg is None:
            return None
        return Takeoff(
            liftoff_m=profile.liftoff_m,
            climb_deg=profile.climb_deg,
            cutback_height_m=profile.cutback_height_m,
            cutback_climb_deg=profile.cutback_climb_deg,
            transition_m=profile.transition_m,
        )

    def course(self, point: Point) -> Course:
        profile = self.profile
        if point == "approach":
            return Course(120.0, -3.0, profile.approach_speed)
        if point == "lateral":
            return Course(self.lateral_height_m, profile.climb_deg, profile.takeoff_speed)
        takeoff = self.takeoff
        if takeoff is None:
            return Course(None, None, profile.takeoff_speed)
        height_m, climb_deg = takeoff.at(FLYOVER_POINT_M)
        return Course(height_m, climb_deg, profile.takeoff_speed)

    # Weather (A36.2.2).

    def path_absorption(self, path: Column) -> tuple[Levels, int]:
        return path_absorption(path)

    def excuse_weather(self, findings: list[Finding], adjusted: Adjusted | None) -> list[Finding]:
        """The limit at 8 kHz does not hold if the adjusted peak of noy is at 400 Hz or below (A36.2.2.2(c)(2))."""
        if not adjusted or not isinstance(adjusted.simplified, SimplifiedPeak):
            return findings
        hz = NOMINAL_HZ[int(np.argmax(noy(adjusted.simplified.spectrum)))]
        if hz > 400:
            return findings
        message = f"The air absorbs over 12 dB/100 m at 8 kHz, which is allowed since the peak of noy lies at {hz} Hz."
        excuse = Finding(Code.ABSORPTION, "warning", "A36.2.2.2(c)(2)", message)
        return [excuse if finding.code is Code.ABSORPTION else finding for finding in findings]

    # Tolerances (B36.8).

    def corridor(self, point: Point, path: ReferencePath) -> Corridor:
        if point == "approach":
            return Corridor("B36.8(e)", climb_deg=(-3.5, -2.5))
        return Corridor("B36.8(e)")

    def corridor_of(self, flown: Flown, path: ReferencePath) -> Corridor:
        """At another thrust, an approach has the slope that follows from it, and a window of height instead."""
        if flown.point == "approach" and self._varies_thrust(flown):
            return Corridor(_FOR_A_CURVE, height_m=(90, 150))
        return super().corridor_of(flown, path)

    def _varies_thrust(self, flown: Flown) -> bool:
        """A marked run at the reference's own setting stays in the series, if one is flown."""
        is_table = self.reference(flown.point).procedure == "npd"
        return self.is_for_curve(flown) and (is_table or self._is_off_setting(flown))

    def _is_off_setting(self, flown: Flown) -> bool:
        setting = flown.value("engine_setting")
        reference = self.reference(flown.point).engine_setting
        return not (setting is None or reference is None or math.isclose(setting, reference, rel_tol=_SAME_SETTING))

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        findings = super().check_flight(flown, path)
        if flown.point == "approach" and self._varies_thrust(flown):
            findings += check_airspeed(_FOR_A_CURVE, "indicated", flown.indicated_airspeeds_mps, path.speed_mps, 5)
        if flown.point != "approach":
            findings += self._check_usual_envelope(flown, path)
        findings += _check_steady_airspeed(flown.indicated_airspeeds_mps)
        return findings + _check_true_airspeed(flown, path)

    def _check_usual_envelope(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        """Each test's envelope is approved beforehand and may be another, so to leave the usual one is a warning."""
        envelope = Corridor("AC 36-4D 401(i)(2)(4)", least_half_width_m=0, over_centre=True)
        if flown.point == "flyover" and not self._varies_thrust(flown):
            height_m = self.height_to_fly_m(path)
            envelope = envelope._replace(height_m=(0.8 * height_m, 1.2 * height_m))
        outside = [finding.followed_by("That is the FAA's usual envelope.") for finding in envelope.check(flown)]
        remedy = "Exclude the run if it also left the one that was approved."
        return [msgspec.structs.replace(finding.with_remedy(remedy), severity="warning") for finding in outside]

    # Adjustment (A36.9, B36.8).

    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        point = flown.point
        passage = flown.known_passage()
        delta_3, of_source = self._for_source_noise(flown)
        by_mass, of_mass = self._for_mass(flown)
        findings = of_source + of_mass
        if not self.aircraft.propeller_driven:
            findings += _check_site_height(flown)
        simple = adjustment.simplified(passage, path, delta_3)
        whole = adjustment.integrated(passage, path, delta_3)
        if point not in self.limits and point != "lateral":
            message = "Without the aircraft's mass it is not known whether the level is within 1 dB of its limit."
            unknown = Finding(Code.METHOD, "unchecked", "A36.9.1.2(b)", message)
            findings.append(unknown.with_remedy(*GIVE_THE_MASS))
        adjusted = _by_method(flown.level, Adjusted(0, "", {"delta_mass": by_mass}, simple, whole), integrate=False)
        adjusted = self._placed_on_curve(flown, path, adjusted)
        # Until its series is known, the run's own level stands for the series' mean.
        adjusted = self.choose_method(point, flown.level, adjusted, adjusted.level)
        findings += self.check_method(point, flown.level, adjusted)
        by_path = path_adjustment(passage, path) if point == "approach" and not self._varies_thrust(flown) else 0.0
        findings += check_caps_on_parts(point, by_mass, by_path)
        if point == "flyover":
            findings += self._check_cutback(whole)
        return adjusted, findings

    def check_method(self, point: Point, measured: float, adjusted: Adjusted) -> list[Finding]:
        """Hold the records' length against A36.9.4.2, and the whole adjustment against B36.8(f)."""
        findings = _check_length(adjusted)
        whole_db = abs(adjusted.level - measured)
        cap_db = 2 * _large_adjustment_db(point)
        what = "The whole adjustment"
        findings += check(Code.ADJUSTMENT, "B36.8(f)", what, whole_db, "dB", high=cap_db, cause=Cause.METHOD_USED)
        if point in self.limits and whole_db > _large_adjustment_db(point):
            what = "After so large an adjustment, an equivalent procedure's margin"
            margin_db = self.limits[point] - adjusted.level
            findings += check(
                Code.ADJUSTMENT, "B36.8(f)", what, margin_db, "dB", low=2, severity="warning", cause=Cause.METHOD_USED
            )
        return findings

    def choose_method(self, point: Point, measured: float, adjusted: Adjusted, series_mean: float) -> Adjusted:
        """A36.9.1.2(a) looks at the run, and (b) at the final level, which is the series' mean."""
        if adjusted.on_curve and adjusted.on_curve.only:
            return adjusted
        adjustment_db = adjusted.simplified_level - measured
        integrate = needs_integrated(point, adjustment_db, series_mean, self.limits.get(point))
        return _by_method(measured, adjusted, integrate)

    def _for_source_noise(self, flown: Flown) -> tuple[float, list[Finding]]:
        """Δ3 (A36.9.3.4)."""
        given = self.reference(flown.point)
        setting = flown.value("engine_setting")
        if given.fits_a_curve:
            if setting is None:
                raise RuleError("its curve needs the run's engine setting.", "Enter that, or log it with the track.")
            if given.procedure == "npd" or self._varies_thrust(flown):
                return 0.0, []
            findings = [awaits_curve("A36.9.3.4", "engine setting")]
            if self._is_off_setting(flown):
                message = f"At engine setting {setting:.4g}, it is in the series."
                remedy = "If it was for the curve, mark it so."
                findings.append(Finding(Code.CURVE, "warning", "A36.9.3.4", message).with_remedy(remedy))
            return 0.0, findings
        if setting is not None and given.engine_setting is not None and given.source_curve:
            return curve_adjustment(given.source_curve, setting, given.engine_setting, "engine setting"), []
        if setting is not None and setting == given.engine_setting:
            return 0.0, []
        lack = "source noise: it needs the engine settings and a source curve"
        keys = [
            f"reference.{flown.point}.{key}" for key in ("engine_setting", "source_curve") if not getattr(given, key)
        ]
        return 0.0, not_adjusted(Code.SOURCE_NOISE, "A36.9.3.4", lack, keys)

    def _placed_on_curve(self, flown: Flown, path: ReferencePath, adjusted: Adjusted) -> Adjusted:
        """A noise-power-distance table is made by the integrated method throughout (AC 36-4D 402(a)(1)(B)(i))."""
        given = self.reference(flown.point)
        setting = flown.value("engine_setting")
        if not given.fits_a_curve or setting is None or given.engine_setting is None:
            return adjusted
        by_distance = None
        if given.procedure == "npd":
            adjusted = _by_method(flown.level, adjusted, integrate=True)
            by_distance = npd.by_distance(flown.known_passage(), path.speed_mps, adjusted.terms["delta_mass"])
        on_curve = OnCurve(
            curve=THRUST_CURVE,
            setting=setting,
            reference=given.engine_setting,
            level=adjusted.level,
            flown_at=setting,
            only=given.procedure == "npd" or self._varies_thrust(flown),
            is_off=self._is_off_setting(flown),
        )
        return msgspec.structs.replace(adjusted, on_curve=on_curve, by_distance=by_distance)

    def curve_plan(self, point: Point) -> CurvePlan | None:
        given = self.reference(point)
        return thrust_curve_plan(point, given) if given.fits_a_curve else None

    def _for_mass(self, flown: Flown) -> tuple[float, list[Finding]]:
        """The adjustment to the certification mass (B36.8(d))."""
        curve = self.reference(flown.point).mass_curve
        mass_kg = flown.entries.mass_kg
        wanted_kg = self.aircraft.mass_at(flown.point)
        if mass_kg and wanted_kg and curve:
            return curve_adjustment(curve, mass_kg, wanted_kg, "mass"), []
        if mass_kg is not None and mass_kg == wanted_kg:
            return 0.0, []
        keys = [] if curve or mass_kg is None else [f"reference.{flown.point}.mass_curve"]
        return 0.0, not_adjusted(Code.MASS, "B36.8(d)", "mass: it needs the run's mass and a mass curve", keys)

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
            findings.append(Finding(Code.CUTBACK, "unchecked", "A36.9.4.2.1", message))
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
            return {
                "lateral": 86.03754 + 8.512295 * log,
                "flyover": 76.57059 + 13.28771 * log,
                "approach": 90.77481 + 7.72412 * log,
            }
        if self.engines > 3:
            flyover = limit_line(mass_kg, 106, 385_000, 4, 89, 20_200)
        elif self.engines == 3:
            flyover = limit_line(mass_kg, 104, 385_000, 4, 89, 28_600)
        else:
            flyover = limit_line(mass_kg, 101, 385_000, 4, 89, 48_100)
        return {
            "lateral": limit_line(mass_kg, 103, 400_000, 2.56, 94, 35_000),
            "flyover": flyover,
            "approach": limit_line(mass_kg, 105, 280_000, 2.33, 98, 35_000),
        }

    def notes(self) -> list[Finding]:
        if self.stage == 5:
            return [_unconfirmed("Annex 16, Chapter 14", "The least margin of 1 dB, and the lines below 8618 kg,")]
        message = (
            f"This is Stage {self.stage}. A new type must meet Stage 5 if it was applied for since 31 December 2017, "
            "or under 55,000 kg since 31 December 2020."
        )
        notes = [Finding(Code.STAGE, "warning", "36.103", message)]
        if self.stage == 4:
            notes.append(_unconfirmed("B36.5(d)", "The least sum of 2 dB for any two margins"))
        return notes

    def trade_off(self) -> TradeOff:
        if self.stage == 5:
            return TradeOff("Annex 16, Chapter 14", 1, total=17)
        if self.stage == 4:
            return TradeOff("B36.5(d)", total=10, pair=2)
        return TradeOff("B36.6", -2, 3, 0)

    def check_change(self, levels: dict[Point, float], before: dict[Point, float]) -> list[Finding]:
        """A Stage 2 airplane with high-bypass engines is held to 3 dB over Stage 3 as well (36.7(d)(1))."""
        findings = super().check_change(levels, before)
        if findings or self.stage != 2 or self.aircraft.propeller_driven or not self.aircraft.mass:
            return findings
        stage_3 = AppendixB(msgspec.structs.replace(self.aircraft, stage=3)).limits
        if not self.check_levels(levels, {point: min(db, stage_3[point] + 3) for point, db in self.limits.items()}):
            return []
        message = "It is more than 3 dB over Stage 3, which is allowed only with a bypass ratio of under 2."
        return [Finding(Code.LIMIT, "unchecked", "36.7(d)", message)]

    # The series (A36.5.4, A36.9.3.5, B36.4).

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        return self._check_places(point, runs)

    def check_margin(self, point: Point, runs: list[Counted], margin: float) -> list[Finding]:
        """After a large adjustment the result must be more than 2 dB below its limit (B36.8(f))."""
        largest = max(abs(run.level - run.measured) for run in runs)
        if largest <= _large_adjustment_db(point) + ROUNDING or margin > 2 + ROUNDING:
            return []
        message = (
            f"A {point} run was adjusted by {largest:.1f} dB, so the margin must be over 2 dB, and it is "
            f"{margin:.1f} dB."
        )
        finding = Finding(Code.ADJUSTMENT, "error", "B36.8(f)", message, margin, 2.0)
        return [finding.with_remedy("Fly nearer to the reference path.")]

    def estimate(self, point: Point, runs: list[Counted], lateral: LateralMethod) -> tuple[Estimate, list[Finding]]:
        """At the lateral target height each side counts alike; over a range of heights the maximum is sought."""
        if point != "lateral" or self.aircraft.propeller_driven or not runs:
            return super().estimate(point, runs, lateral)
        findings = check_symmetry(runs) + self._check_places(point, runs)
        every = [heard for run in runs for heard in run.stations]
        heights_m = [heard.height_m + self.microphone_height_m for heard in every]
        outside = self._check_lateral_heights(heights_m)
        if lateral == "fixed-height" or (lateral == "auto" and not outside):
            return average([mean_of_sides(run) for run in runs]), findings + outside
        try:
            levels = [(height_m + self.microphone_height_m, level) for height_m, level in midway_levels(runs)]
            return lateral_maximum(levels, len(runs)), findings
        except RuleError as error:
            refused = Finding(Code.LATERAL_MAXIMUM, "error", "A36.9.3.5.1", error.statement)
            findings.append(refused.with_remedy(error.remedy))
            return average([run.level for run in runs]), findings

    def _check_lateral_heights(self, heights_m: list[float]) -> list[Finding]:
        """Hold the lowest and the highest to +100 m and −50 m of the target height (B36.3(a)(1))."""
        low_m = self.lateral_height_m - 50
        high_m = self.lateral_height_m + 100
        what = "The height at the lateral point"
        findings = []
        for height_m in sorted({min(heights_m), max(heights_m)}):
            findings += check(Code.FLIGHT_PATH, "B36.3(a)(1)", what, height_m, "m", low=low_m, high=high_m)
        return findings


def _unconfirmed(clause: str, what: str) -> Finding:
    return Finding(Code.LIMIT, "warning", clause, f"{what} could not be confirmed against the rule's own text.")


def _check_site_height(flown: Flown) -> list[Finding]:
    """Thin air quietens a jet. To adjust for that takes the engine's jet velocities, which only its maker has."""
    guesses_m = {}
    if flown.runway_ellipsoid_m is not None:
        guesses_m["height over the ellipsoid"] = flown.runway_ellipsoid_m + flown.ground_z_m
    if flown.conditions.pressure_hpa:
        guesses_m["air pressure"] = pressure_altitude_m(flown.conditions.pressure_hpa)
    if flown.runway_msl_m is not None:
        site_m = flown.runway_msl_m + flown.ground_z_m
        source = "The site is"
        otherwise = ""
    elif guesses_m:
        by, site_m = max(guesses_m.items(), key=lambda guess: guess[1])
        source = f"By its {by}, the site is"
        otherwise = "If it lies lower, give height_msl_m under [runway]."
    else:
        return []
    if site_m < _HIGH_SITE_M:
        return []
    message = (
        f"{source} about {round(site_m, -1):.0f} m above the sea. From {_HIGH_SITE_M:g} m up, a jet's noise must be "
        f"adjusted for the thin air (AC 36-4D 403(b)(3)), and that was not done. It needs an approval."
    )
    finding = Finding(Code.HIGH_SITE, "unchecked", "AC 36-4D 401(i)(1)(3)", message, round(site_m, -1), _HIGH_SITE_M)
    return [finding.with_remedy(otherwise)]


def _check_length(adjusted: Adjusted) -> list[Finding]:
    if adjusted.integrated is None or adjusted.integrated.complete:
        return []
    message = "The measured records do not reach the adjusted 10 dB-down points, so the integrated EPNL is too low."
    severity: Severity = "error" if adjusted.method == "integrated" else "warning"
    return [Finding(Code.INCOMPLETE, severity, "A36.9.4.2", message, cause=Cause.METHOD_USED)]


def _large_adjustment_db(point: Point) -> float:
    """Over this, A36.9.1.2(a) asks for the integrated method and B36.8(f) for a margin. Twice this is the cap."""
    return 4 if point == "approach" else 8


def needs_integrated(point: Point, adjustment_db: float, final: float, limit: float | None) -> bool:
    """Return whether A36.9.1.2 demands the integrated method, given the simplified adjustment and final level."""
    near_limit = limit is not None and abs(final - limit) <= 1
    return point != "lateral" and (near_limit or abs(adjustment_db) > _large_adjustment_db(point))


def _by_method(measured: float, adjusted: Adjusted, integrate: bool) -> Adjusted:
    simple = adjusted.simplified
    whole = adjusted.integrated
    assert simple and whole
    if integrate:
        method = "integrated"
        level = whole.epnl
        terms = {"delta_integrated": whole.epnl - whole.delta_3 - measured, "delta_3": whole.delta_3}
    else:
        method = "simplified"
        level = simple.epnl
        terms = simple.terms
    by_mass = adjusted.terms["delta_mass"]
    return msgspec.structs.replace(
        adjusted, level=level + by_mass, method=method, terms=terms | {"delta_mass": by_mass}
    )


def path_adjustment(passage: Passage, path: ReferencePath) -> float:
    """Return what the flight path alone asks for: spreading, absorption over the difference, and duration."""
    in_reference_air = adjustment.simplified(msgspec.structs.replace(passage, absorption=REFERENCE_ABSORPTION), path)
    return in_reference_air.delta_1 + in_reference_air.delta_peak + in_reference_air.delta_2_distance


def _check_steady_airspeed(speeds_mps: Floats) -> list[Finding]:
    """Hold the indicated airspeed within 3 % of its mean, and advise on 3 kt (B36.8(g))."""
    clause = "B36.8(g)"
    what = "The indicated airspeed's largest variation"
    if len(speeds_mps) < 2:
        return check(Code.AIRSPEED, clause, what, None, "%", high=3)
    mean_mps = speeds_mps.mean()
    swing_mps = float(np.abs(speeds_mps - mean_mps).max())
    if findings := check(Code.AIRSPEED, clause, what, percent(swing_mps, float(mean_mps)), "%", high=3):
        return findings
    what = "Unless the flight deck rules out turbulence, the airspeed's variation"
    return check(Code.AIRSPEED, clause, what, swing_mps / KNOT_MPS, "kt", high=3, severity="warning")


def _check_true_airspeed(flown: Flown, path: ReferencePath) -> list[Finding]:
    """Hold it within 15 kt of the reference (A36.9.1.1(d)). Ground speed and wind can show only a clear pass."""
    clause = "A36.9.1.1(d)"
    true_mps = flown.true_airspeed_mps
    if true_mps is not None:
        what = "Without approved data for source noise, the true airspeed's difference from the reference"
        error_kt = abs(true_mps - path.speed_mps) / KNOT_MPS
        found = check(Code.AIRSPEED_SOURCE, clause, what, error_kt, "kt", high=15, severity="unchecked")
        return found + flown.check_true_airspeed(clause)
    mast = flown.conditions
    error_kt = abs(flown.ground_speed_mps + (mast.headwind_mps or 0) - path.speed_mps) / KNOT_MPS
    doubt_mps = mast.wind_mps if mast.headwind_mps is None else 0
    severity: Severity = "unchecked"
    if doubt_mps is not None and error_kt + doubt_mps / KNOT_MPS <= _CLEARLY_ON_SPEED_KT:
        severity = "warning"
    message = (
        f"The true airspeed is not known. By the ground speed and the mast's wind it is {error_kt:.0f} kt from the "
        "reference, and over 15 kt needs approved data for source noise."
    )
    return [Finding(Code.AIRSPEED_SOURCE, severity, clause, message, error_kt, 15.0)]


def check_caps_on_parts(point: Point, by_mass: float, by_path: float) -> list[Finding]:
    """Hold the adjustments for mass and for the approach path against B36.8(d)."""
    what = "The adjustment for mass"
    if point != "approach":
        return check(Code.ADJUSTMENT, "B36.8(d)", what, abs(by_mass), "dB", high=2)
    findings = check(Code.ADJUSTMENT, "B36.8(d)", what, abs(by_mass), "dB", high=1)
    what = "The adjustment for the approach path"
    return findings + check(Code.ADJUSTMENT, "B36.8(d)", what, abs(by_path), "dB", high=2)
