"""One measured run at reference conditions, by its category's rules."""

import math

import msgspec
import numpy as np

from analysis import adjustment, propeller, rotorcraft
from analysis.adjustment import Integrated, Sighting, Simplified, curve_adjustment
from analysis.findings import Finding, RuleError, check
from analysis.reference import FLYOVER_POINT_M, ReferencePath
from analysis.flight import Flown, Wanted, check_flight
from noyse.reduction.facts import Facts
from noyse.reduction.paths import Case


class Adjusted(msgspec.Struct, frozen=True):
    """The certification level. `terms` holds each adjustment of the method used, in dB."""

    level: float
    method: str
    terms: dict[str, float]
    findings: list[Finding]
    simplified: Simplified | None = None
    integrated: Integrated | None = None


def adjust(facts: Facts) -> Adjusted:
    """Adjust a run and check how it was flown. Raises RuleError if what that needs is missing."""
    case = facts.case
    path = case.path(float(facts.geometry.microphone[1]))
    method = {
        "jet": _airplane, "helicopter": _helicopter, "light-helicopter": _light_helicopter,
        "propeller": _propeller, "propeller-f": _propeller_f,
    }[case.aircraft.category]  # fmt: skip
    result = method(facts, path)
    return msgspec.structs.replace(result, findings=result.findings + _check_flight(facts, path))


def _check_flight(facts: Facts, path: ReferencePath) -> list[Finding]:
    case, geometry = facts.case, facts.geometry
    places = geometry.position[facts.measured.interval]
    flown = Flown(
        facts.height_m, geometry.overhead.lateral_m, geometry.overhead.climb_deg,
        places[:, 2] - geometry.microphone[2] + case.microphone_height_m, places[:, 1],
        facts.series("airspeed"), facts.true_airspeed_mps, facts.value("rotor_rpm"), facts.entries.mass_kg,
    )  # fmt: skip
    speed_mps = path.speed_mps
    if case.aircraft.category == "light-helicopter":
        speed_mps = _adjusted_reference_mps(facts, path) or speed_mps
    height_m = path.height_m + case.microphone_height_m
    wanted = Wanted(height_m, speed_mps, case.aircraft.rotor_rpm, case.aircraft.mass_at(case.point))
    return check_flight(case.aircraft.category, case.point, flown, wanted)


def _heard(facts: Facts) -> Sighting:
    measured, g = facts.measured, facts.geometry
    if measured.history.spectra is None:
        raise RuleError("adjusting needs the 24 bands, and the table has only PNLT. Export the spectra.")
    return Sighting(
        measured.history.spectra, measured.perceived.pnlt, measured.effective, g.distance_m, g.angle_deg,
        g.elevation_deg, g.line.speed_mps, facts.known_air().absorption, facts.case.aircraft.tone_rule,
    )  # fmt: skip


def _terms(result: Simplified) -> dict[str, float]:
    return {name: getattr(result, name) for name in ("delta_1", "delta_peak", "delta_2", "delta_3")}


def _unchecked(code: str, clause: str, lack: str) -> list[Finding]:
    return [Finding(code, "unchecked", clause, f"No adjustment was made for {lack}.")]


def _airplane(facts: Facts, path: ReferencePath) -> Adjusted:
    """A36.9, B36.8."""
    case, heard, measured_db = facts.case, _heard(facts), facts.measured.event.epnl
    given, setting, findings = case.reference, facts.value("engine_setting"), []
    delta_3 = by_mass = 0.0
    if (
        setting is not None
        and given.engine_setting is not None
        and (given.source_curve or setting == given.engine_setting)
    ):
        if given.source_curve:
            delta_3 = curve_adjustment(given.source_curve, setting, given.engine_setting, "engine setting")
    else:
        findings += _unchecked(
            "source-noise", "A36.9.3.4", "source noise: it needs the engine settings and a source curve"
        )
    mass_kg, wanted_kg = facts.entries.mass_kg, case.aircraft.mass_at(case.point)
    if mass_kg and wanted_kg and given.mass_curve:
        by_mass = curve_adjustment(given.mass_curve, mass_kg, wanted_kg, "mass")
    elif mass_kg is None or mass_kg != wanted_kg:
        findings += _unchecked("mass", "B36.8(d)", "mass: it needs the run's mass and a mass curve")

    simple, whole = adjustment.simplified(heard, path, delta_3), adjustment.integrated(heard, path, delta_3)
    limit = case.aircraft.limits().get(case.point)
    if limit is None and case.point != "lateral":
        message = "Without the aircraft's mass it is not known whether the level is within 1 dB of its limit."
        findings.append(Finding("method", "unchecked", "A36.9.1.2(b)", message))
    integrate = adjustment.needs_integrated(case.point, measured_db, simple.epnl + by_mass, limit)
    if not whole.complete:
        message = "The measured records do not reach the adjusted 10 dB-down points, so the integrated EPNL is too low."
        findings.append(Finding("incomplete", "error" if integrate else "warning", "A36.9.4.2", message))
    level = (whole.epnl if integrate else simple.epnl) + by_mass
    by_path = simple.delta_2_distance * (1 - 20 / 7.5)  # Spreading, less what the longer duration gives back.
    findings += adjustment.check_airplane_caps(case.point, level - measured_db, by_mass, by_path)
    if limit is not None and abs(level - measured_db) > (4 if case.point == "approach" else 8):
        what = "After so large an adjustment, an equivalent procedure's margin"
        findings += check("adjustment", "B36.8(f)", what, limit - level, "dB", low=2, severity="warning")
    findings += _check_cutback(case, whole)
    terms = (
        {"delta_integrated": whole.epnl - delta_3 - measured_db, "delta_3": delta_3} if integrate else _terms(simple)
    )
    method = "integrated" if integrate else "simplified"
    return Adjusted(level, method, terms | {"delta_mass": by_mass}, findings, simple, whole)


def _check_cutback(case: Case, whole: Integrated) -> list[Finding]:
    takeoff = case.takeoff
    if case.point != "flyover" or takeoff is None or takeoff.cutback_end_m > FLYOVER_POINT_M:
        return []
    findings = takeoff.check(case.aircraft.stage_and_engines[1])
    if (
        FLYOVER_POINT_M - math.sqrt(max(whole.distance_m[0] ** 2 - whole.reference_height_m**2, 0))
        < takeoff.cutback_end_m
    ):
        message = (
            "The reference 10 dB-down interval reaches back into the cutback, which needs an approved interpolation."
        )
        findings.append(Finding("cutback", "unchecked", "A36.9.4.2.1", message))
    return findings


def _tip_mps(facts: Facts) -> tuple[float, float] | None:
    """The tip speed of the rotor or propeller, in the test and at reference."""
    aircraft, rpm = facts.case.aircraft, facts.value("rotor_rpm")
    if not (aircraft.rotor_diameter_m and aircraft.rotor_rpm and rpm):
        return None
    diameter_m = aircraft.rotor_diameter_m
    return rotorcraft.tip_speed_mps(diameter_m, rpm), rotorcraft.tip_speed_mps(diameter_m, aircraft.rotor_rpm)


def _helicopter(facts: Facts, path: ReferencePath) -> Adjusted:
    """H36.205."""
    case, findings, delta_3 = facts.case, [], 0.0
    if case.point == "flyover":
        # The aircraft passes to the left of a microphone that is on its right.
        side = "centre" if path.lateral_m == 0 else "right" if facts.geometry.overhead.lateral_m > 0 else "left"
        curve, tips, airspeed = case.reference.mach_curves.get(side), _tip_mps(facts), facts.true_airspeed_mps  # type: ignore[call-overload]
        if curve and tips and airspeed:
            test = rotorcraft.advancing_tip_mach(tips[0], airspeed, facts.known_air().aircraft_temperature_c)
            delta_3 = rotorcraft.tip_mach_adjustment(
                curve, test, rotorcraft.advancing_tip_mach(tips[1], path.speed_mps, 25)
            )
        else:
            lack = f"tip Mach number: it needs the rotor's size and speed, the airspeed and the {side} curve"
            findings += _unchecked("source-noise", "H36.205(e)", lack)
    heard = _heard(facts)
    simple = adjustment.simplified(heard, path, delta_3, further_peaks=False)
    findings += adjustment.check_helicopter_caps(case.point, simple)
    return Adjusted(
        simple.epnl, "simplified", _terms(simple), findings, simple, adjustment.integrated(heard, path, delta_3)
    )


def _adjusted_reference_mps(facts: Facts, path: ReferencePath) -> float | None:
    aircraft = facts.case.aircraft
    if not (aircraft.rotor_diameter_m and aircraft.rotor_rpm and facts.air):
        return None
    tip_mps = rotorcraft.tip_speed_mps(aircraft.rotor_diameter_m, aircraft.rotor_rpm)
    return rotorcraft.adjusted_reference_airspeed_mps(path.speed_mps, tip_mps, facts.air.aircraft_temperature_c)


def _summed(measured_db: float | None, method: str, terms: dict[str, float], findings: list[Finding]) -> Adjusted:
    assert measured_db is not None
    return Adjusted(measured_db + sum(terms.values()), method, terms, findings)


def _light_helicopter(facts: Facts, path: ReferencePath) -> Adjusted:
    """J36.205."""
    terms, speed_mps = {"delta_j1": rotorcraft.delta_j1(facts.height_m)}, _adjusted_reference_mps(facts, path)
    findings = []
    if speed_mps and speed_mps > 0:
        terms["delta_j3"] = rotorcraft.delta_j3(speed_mps, path.speed_mps)
    else:
        findings += _unchecked(
            "source-noise", "J36.205(c)", "airspeed: it needs the rotor's size and speed, and the temperature"
        )
    findings += check("adjustment", "J36.205(g)", "The adjustment", abs(sum(terms.values())), "dB", high=2)
    return _summed(facts.measured.event.sel, "J36.205", terms, findings)


def _mast(facts: Facts) -> tuple[float, float]:
    facts.known_air()
    return float(facts.conditions.temperature_c or 0), float(facts.conditions.humidity_percent or 0)


def _propeller(facts: Facts, path: ReferencePath) -> Adjusted:
    """G36.201."""
    profile, findings = facts.case.profile, []
    terms = {"delta_1": propeller.delta_height(facts.height_m, path.height_m, facts.inside_figure_g1)}
    if not facts.inside_figure_g1:
        terms["delta_m"] = propeller.delta_absorption(facts.height_m, path.height_m, *_mast(facts))
    tips, airspeed = _tip_mps(facts), facts.true_airspeed_mps
    if tips and airspeed:
        test = propeller.helical_tip_mach(tips[0], airspeed, facts.known_air().aircraft_temperature_c)
        aloft_c = propeller.REFERENCE_TEMPERATURE_C - 0.0065 * path.height_m
        reference = propeller.helical_tip_mach(tips[1], path.speed_mps, aloft_c)
        terms["delta_2"] = propeller.delta_mach(test, reference, profile.k2, profile.mechanical_tachometer)
    else:
        findings += _unchecked(
            "source-noise", "G36.201(d)(3)", "tip Mach number: it needs the propeller's size and speed"
        )
    power, reference_power = facts.value("engine_setting"), facts.case.reference.engine_setting
    if power and reference_power and min(power, reference_power) > 0:
        terms["delta_3"] = propeller.delta_power(power, reference_power, profile.k3)
    else:
        findings += _unchecked(
            "source-noise", "G36.201(d)(4)", "power: it needs the run's and the reference engine setting"
        )
    return _summed(facts.measured.event.lamax, "G36.201", terms, findings)


def _propeller_f(facts: Facts, _path: ReferencePath) -> Adjusted:
    """F36.201."""
    profile, engines = facts.case.profile, facts.case.aircraft.stage_and_engines[1]
    if not (profile.climb_rate and profile.vy):
        raise RuleError("the performance correction of F36.201(c) needs climb_rate and vy. Add them to [profile].")
    terms = {
        "delta_atmosphere": propeller.delta_atmosphere_f(facts.height_m, *_mast(facts)),
        "delta_performance": propeller.performance_correction(
            profile.distance_15m_m, profile.climb_rate, profile.vy, engines
        ),
    }
    return _summed(facts.measured.event.lamax, "F36.201", terms, [])


def summary(adjusted: Adjusted) -> dict[str, object]:
    """Return both methods' numbers without their arrays, for JSON."""

    def scalars(result: Simplified | Integrated | None) -> dict[str, object] | None:
        fields = msgspec.structs.asdict(result) if result else {}
        return {
            name: value for name, value in fields.items() if not isinstance(value, np.ndarray) and name != "first"
        } or None

    return {
        "level": adjusted.level, "method": adjusted.method, "terms": adjusted.terms,
        "simplified": scalars(adjusted.simplified), "integrated": scalars(adjusted.integrated),
    }  # fmt: skip
