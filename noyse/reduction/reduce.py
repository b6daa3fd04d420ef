"""One microphone's run to a level and findings. Every command and the API come through here."""

from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.adjustment import Passage
from analysis.aircraft import Point
from analysis.atmosphere import PathAir, noise_path
from analysis.bands import Floats, Levels
from analysis.codes import Code
from analysis.findings import Finding, RuleError, check, is_valid, ranked
from analysis.flight import Flown
from analysis.weather import Conditions, check_aloft, check_surface
from calibration.history import History
from daq.detail import Detail
from daq.records import Flag
from noyse.reduction.correct import CorrectionSteps, check_headroom, correct
from noyse.reduction.geometry import Geometry, check_agreement, locate
from noyse.reduction.inputs import Circumstances, Signal
from noyse.reduction.measure import AnalysedHistory, measure
from noyse.reduction.results import WITHOUT_DETAIL, AsFlown, MicrophoneResult, MicrophoneStages
from noyse.reduction.signal_checks.damage import check_damage
from noyse.reduction.signal_checks.intrusion import check_intrusion
from noyse.reduction.tracking import check_parameters, check_track, deviation_m

_LEVEL_DEG = 1.5
_CLOCKS = {"pulse": "the pulse", "nmea": "the receiver", "recorder": "the recorder"} | dict.fromkeys(
    ("host", "free"), "the station's own clock"
)
_NO_WEATHER = Finding(Code.WEATHER, "unchecked", "A36.2.2.2", "There is no record of the weather.")
_ELSEWHERE = (
    "The levels come from a table, so calibration, band corrections, overload, ambient and clock were not checked."
)


def reduce(source: Signal | History, known: Circumstances) -> MicrophoneStages:
    """Measure, correct, locate, check and adjust a run, from our own records or from another analyser's levels."""
    rules, signal = known.rules, source if isinstance(source, Signal) else None
    raw = measure(source.history if isinstance(source, Signal) else source, rules)
    conditions = known.weather(*raw.interval_s, None) if known.weather else Conditions()
    located = _locate(raw, known, conditions)
    point, air, incidence_deg, air_db = _point(known, located), None, None, None
    aloft: list[Finding] = []
    findings = [*raw.history.findings, *known.findings]
    if isinstance(located, Geometry):
        conditions = known.weather(*raw.interval_s, located.overhead.course_deg) if known.weather else conditions
        air, aloft = _air(raw, known, conditions, located)
        if signal and point and (axis := _axis(known, point)) is not None:
            incidence_deg = located.incidence_deg(axis)
        if air:
            path_m = np.nan_to_num(located.distance_m, nan=float(np.nanmax(located.distance_m)))
            air_db = np.outer(path_m / 100, air.absorption)
    corrected = (
        correct(raw, rules, signal, incidence_deg, air_db) if signal else CorrectionSteps(raw, raw, {}, None, None)
    )
    if signal and isinstance(located, Geometry):  # The corrections may have moved the interval, and the mean path.
        located = _locate(corrected.measured, known, conditions)
    measured = corrected.measured.plus(
        [
            *findings,
            *([located] if isinstance(located, Finding) else check_agreement(corrected.measured, located)),
            *_check_system(signal, corrected.measured, known),
        ]
    )
    agrees = not any(finding.code is Code.POSITION for finding in measured.event.findings)
    measured = measured.plus(_check_samples(signal, corrected, known, air_db if agrees else None))
    if isinstance(located, Geometry) and not isinstance(known.track, Finding):
        measured = measured.plus(check_track(known.track, located, measured.interval, rules.metric))
        measured = measured.plus(check_parameters(known.track, located, measured.interval))
    geometry, adjusted, refusal = located if isinstance(located, Geometry) else None, None, None
    later: list[Finding] = []
    as_flown = flown = None
    if geometry and point:
        try:
            flown = _flown(measured, known, geometry, point, conditions, air)
            path = rules.path(point, flown.microphone[1])
            as_flown = AsFlown.of(flown, path, rules)
            adjusted, later = rules.adjust(flown, path)
            later += rules.check_reference(point, flown.microphone[1]) + rules.check_flight(flown, path)
        except RuleError as error:
            refusal, later = (
                str(error),
                [Finding(Code.ADJUSTMENT, "unchecked", "A36.9.1", f"The run could not be adjusted: {error}")],
            )
    weather = [*check_surface(rules.window, conditions), *aloft] if known.weather else [_NO_WEATHER]
    measured = measured.plus(rules.excuse_weather(weather, adjusted))
    measurement = MicrophoneResult(
        channel=known.channel,
        position=known.position,
        station=rules.station(point, known.position, known.centre) if point and known.position else "",
        flown=as_flown,
        level=getattr(measured.event, rules.metric),
        measured=measured.event,
        adjusted=adjusted.brief() if adjusted else None,
        overhead=geometry.overhead if geometry else None,
        weather=conditions,
        full_scale=signal.full_scale if signal else None,
        provisional=bool(signal and signal.sensitivity.provisional),
        corrections=corrected.effects(),
        findings=ranked(measured.event.findings + later),
    )
    corrected = msgspec.structs.replace(corrected, measured=measured)
    position_m = deviation_m(known.track, geometry) if geometry and not isinstance(known.track, Finding) else None
    clock_s = signal.stamps[measured.effective.peak].uncertainty_s if signal and signal.stamps else None
    return MicrophoneStages(
        measurement,
        corrected=corrected,
        geometry=geometry,
        incidence_deg=incidence_deg,
        air=air,
        adjusted=adjusted,
        point=point,
        refusal=refusal,
        flown=flown,
        clock_s=clock_s,
        position_m=position_m,
        rules=rules,
    )


def _locate(measured: AnalysedHistory, known: Circumstances, conditions: Conditions) -> Geometry | Finding:
    if isinstance(known.track, Finding):
        return known.track
    if known.position is None:
        return Finding(Code.POSITION, "unchecked", "A36.2.3", f"The plan gives no position for {known.channel}.")
    return locate(measured, known.track, np.array(known.position), conditions.temperature_c)


def _point(known: Circumstances, located: Geometry | Finding) -> Point | None:
    """The only point that the run may be at, or else the one that the climb angle suggests."""
    points = known.points or known.rules.points
    if len(points) == 1 or isinstance(located, Finding):
        return points[0] if len(points) == 1 else None
    return likely_point(points, located.overhead.climb_deg)


def likely_point(points: Sequence[Point], climb_deg: float) -> Point:
    """Return the one of some points that a climb angle suggests."""
    likely = ("approach",) if climb_deg < -_LEVEL_DEG else ("takeoff",) if climb_deg > _LEVEL_DEG else ()
    return next((point for point in points if point in likely), "flyover" if "flyover" in points else points[0])


def _air(
    raw: AnalysedHistory, known: Circumstances, conditions: Conditions, geometry: Geometry
) -> tuple[PathAir | None, list[Finding]]:
    """The air up to the aircraft's height at PNLTM; None without a temperature and a humidity."""
    if conditions.temperature_c is None or conditions.humidity_percent is None:
        return None, []
    height_m = geometry.position[raw.effective.peak, 2] - geometry.microphone[2] + known.rules.microphone_height_m
    aloft, age_s = known.aloft(raw.event.time_pnltm) if known.aloft else (None, None)
    path = noise_path(conditions.temperature_c, conditions.humidity_percent, aloft, float(height_m))
    air = PathAir(*known.rules.path_absorption(path), path)
    return air, check_aloft(known.rules.window, path, age_s)


def _axis(known: Circumstances, point: Point) -> Floats | None:
    """Unless the plan says otherwise, the diaphragm lies in the plane of the reference path (A36.3.5.2)."""
    if known.axis is not None or known.position is None:
        return None if known.axis is None else np.array(known.axis)
    y_m = known.position[1]
    try:
        path = known.rules.path(point, y_m)
    except RuleError:
        return np.array([0.0, 1.0, 0.0]) if y_m == 0 else None
    climb = np.radians(path.climb_deg)
    return np.cross([0.0, -y_m, path.height_m], [np.cos(climb), 0.0, np.sin(climb)]) * (-1 if y_m < 0 else 1)


def _check_system(signal: Signal | None, measured: AnalysedHistory, known: Circumstances) -> list[Finding]:
    if signal is None:
        return [Finding(Code.ACQUISITION, "unchecked", "A36.3", _ELSEWHERE)]
    findings = [*signal.sensitivity.findings, *(signal.gaps(measured) if signal.gaps else ())]
    findings += check_headroom(signal.records, measured.interval, signal.limit_db)
    if stamps := signal.stamps[measured.interval]:
        worst = max(stamps, key=lambda stamp: np.inf if stamp.uncertainty_s is None else stamp.uncertainty_s)
        error_ms = None if worst.uncertainty_s is None else 1000 * worst.uncertainty_s
        what = f"The uncertainty of the time from {_CLOCKS[worst.source]}"
        findings += check(Code.CLOCK, "A36.2.3.2", what, error_ms, "ms", high=1000 * known.clock_limit_s)
    return [*findings, *signal.equipment]


def _check_samples(
    signal: Signal | None, corrected: CorrectionSteps, known: Circumstances, air_db: Levels | None
) -> list[Finding]:
    """Damage makes bands jump as an intruder does, so intruders are looked for only in whole samples."""
    interval = corrected.measured.interval
    if signal is None or (detail := Detail.of(signal.records)) is None:
        return list(WITHOUT_DETAIL)
    if np.any(signal.records.flags[interval] & (Flag.OVERLOAD | Flag.GAP)):
        return []
    if not is_valid(damage := check_damage(detail, interval)):
        return damage
    return damage + check_intrusion(corrected, detail.bands + signal.full_scale, known.rules, air_db, known.acceptance)


def _flown(
    measured: AnalysedHistory,
    known: Circumstances,
    g: Geometry,
    point: Point,
    conditions: Conditions,
    air: PathAir | None,
) -> Flown:
    rules, track, spectra, passage = known.rules, known.track, measured.history.spectra, None
    assert known.position and not isinstance(track, Finding)
    if spectra is None:
        raise RuleError("adjusting needs the 24 bands, and the table has only PNLT. Export the spectra.")
    if g.overhead.height_m + rules.microphone_height_m <= 0:
        raise RuleError("by the track, the aircraft passed below the microphone. Check the heights of both.")
    if air:
        heard = spectra, measured.perceived.pnlt, measured.effective
        passage = Passage(
            *heard, g.distance_m, g.angle_deg, g.elevation_deg, g.line.speed_mps, air.absorption, rules.tone_rule
        )
    places, emitted_s = g.position[measured.interval], g.emitted_s[measured.interval]
    return Flown(
        point=point,
        microphone=known.position,
        level=getattr(measured.event, rules.metric),
        height_m=g.overhead.height_m + rules.microphone_height_m,
        lateral_m=g.overhead.lateral_m,
        climb_deg=g.overhead.climb_deg,
        ground_speed_mps=g.line.speed_mps,
        heights_m=places[:, 2] - g.microphone[2] + rules.microphone_height_m,
        laterals_m=places[:, 1],
        parameters={name: track.parameter(name, emitted_s[0], emitted_s[-1]) for name in track.parameters},
        entries=known.entries,
        conditions=conditions,
        air=air,
        passage=passage,
        inside_figure_g1=known.inside_figure_g1,
        centre=known.centre,
    )
