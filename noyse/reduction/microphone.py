"""One microphone's part in a run: measure, locate, correct, check and adjust."""

import contextlib

import msgspec
import numpy as np

from analysis.adjustment import Adjusted, Passage
from analysis.atmosphere import PathAir, noise_path
from analysis.bands import Floats, Levels
from analysis.codes import Code
from analysis.findings import Finding, RuleError, ranked
from analysis.flight import Flown
from analysis.weather import Conditions
from calibration.sensitivity import Calibrations
from noyse.reduction.correct import CorrectionSteps, apply_corrections, correct
from noyse.reduction.flight import Flight, calibrated_history
from noyse.reduction.geometry import Geometry, check_agreement, refit
from noyse.reduction.measure import AnalysedHistory, measure
from noyse.reduction.results import AsFlown, Earlier, MicrophoneResult
from noyse.reduction.run_data import MicrophoneData, Signal
from noyse.reduction.signal_checks.samples import check_samples
from noyse.reduction.stages import MicrophoneStages
from noyse.reduction.system_checks import check_rate, check_system
from noyse.reduction.tolerances import Exposure
from noyse.reduction.tracking import check_parameters, check_track, deviation_m
from sync.track import Track


class _NoisePath(msgspec.Struct, frozen=True):
    """The sound's way from the aircraft to the diaphragm, by the levels before their corrections."""

    located: Geometry | Finding
    conditions: Conditions
    air: PathAir | None = None
    air_db: Levels | None = None
    """The absorption along each record's path."""
    incidence_deg: Floats | None = None
    aircraft_height_m: float | None = None
    """At PNLTM."""
    sounding_age_s: float | None = None

    @property
    def geometry(self) -> Geometry | None:
        return self.located if isinstance(self.located, Geometry) else None


class _Adjustment(msgspec.Struct, frozen=True):
    flown: Flown | None = None
    as_flown: AsFlown | None = None
    adjusted: Adjusted | None = None
    findings: list[Finding] = []
    refusal: str | None = None


def reduce_microphone(
    microphone: MicrophoneData, flight: Flight, clock_limit_s: float, acceptance: str | None
) -> tuple[MicrophoneStages, Exposure | None]:
    """Return a microphone's stages with its own findings, and the stretch of the flight that it heard.

    The weather window and the flight's tolerances are the run's, and are not checked here.
    """
    rules = flight.rules
    signal = microphone.levels if isinstance(microphone.levels, Signal) else None
    history = calibrated_history(microphone)
    if history is None:
        return MicrophoneStages(result=_without_levels(microphone, flight, signal), rules=rules), None

    raw = measure(history, rules)
    path = _noise_path(microphone, flight, raw)
    corrected = CorrectionSteps(raw, raw)
    if signal:
        corrected = correct(raw, rules, signal, path.incidence_deg, path.air_db)
    measured = corrected.measured
    path = _following(path, flight, measured)
    geometry = path.geometry

    findings = [*history.findings, *_of_the_inputs(microphone, flight, signal)]
    findings += _check_position(path, measured)
    findings += check_system(signal, measured, clock_limit_s)
    position_is_sound = all(finding.code is not Code.POSITION for finding in findings)
    findings += check_samples(signal, corrected, rules, path.air_db if position_is_sound else None, acceptance)
    position_m = None
    track = flight.data.track
    if geometry and isinstance(track, Track):
        findings += check_track(track, geometry, measured.interval, rules.metric)
        findings += check_parameters(track, geometry, measured.interval)
        position_m = deviation_m(track, geometry)
    event = measured.plus(findings).event

    adjustment = _adjust(microphone, flight, measured, path)
    result = MicrophoneResult(
        channel=microphone.channel,
        position=microphone.position,
        station=flight.station_of(microphone),
        flown=adjustment.as_flown,
        level=measured.level,
        measured=event,
        adjusted=adjustment.adjusted and adjustment.adjusted.brief(),
        overhead=geometry.overhead if geometry else None,
        weather=path.conditions,
        corrections=corrected.effects(),
        findings=ranked(event.findings + adjustment.findings),
    )
    if signal:
        result = _with_calibrations(result, signal, _before_closing(microphone, flight, signal, corrected, path))
    stages = MicrophoneStages(
        result=result,
        rules=rules,
        corrected=corrected,
        geometry=geometry,
        incidence_deg=path.incidence_deg,
        air=path.air,
        flown=adjustment.flown,
        adjusted=adjustment.adjusted,
        refusal=adjustment.refusal,
        clock_s=_clock_uncertainty_s(signal, measured),
        position_m=position_m,
    )
    return stages, Exposure.of(stages, path.aircraft_height_m, path.sounding_age_s)


def _without_levels(microphone: MicrophoneData, flight: Flight, signal: Signal | None) -> MicrophoneResult:
    findings = list(microphone.findings)
    if signal:
        findings = [*signal.calibrations.check(), *_of_the_inputs(microphone, flight, signal)]
    station = flight.station_of(microphone)
    return MicrophoneResult(
        channel=microphone.channel, position=microphone.position, station=station, findings=findings
    )


def _of_the_inputs(microphone: MicrophoneData, flight: Flight, signal: Signal | None) -> list[Finding]:
    findings = list(microphone.findings)
    if signal and signal.rate_hz:
        findings += check_rate(signal.rate_hz)
    return [*findings, *flight.data.findings]


def _noise_path(microphone: MicrophoneData, flight: Flight, raw: AnalysedHistory) -> _NoisePath:
    geometry = flight.locate(microphone, raw)
    if isinstance(geometry, Finding):
        return _NoisePath(geometry, flight.conditions(*raw.interval_s))
    conditions = flight.conditions(*raw.interval_s, geometry.overhead.course_deg)
    axis = _axis(microphone, flight)
    incidence_deg = None if axis is None else geometry.incidence_deg(axis)
    if conditions.temperature_c is None or conditions.humidity_percent is None:
        return _NoisePath(geometry, conditions, incidence_deg=incidence_deg)

    above_microphone_m = geometry.position[raw.effective.peak, 2] - geometry.microphone[2]
    height_m = float(above_microphone_m + flight.rules.microphone_height_m)
    aloft, age_s = flight.aloft(raw.event.time_pnltm)
    column = noise_path(conditions.temperature_c, conditions.humidity_percent, aloft, height_m)
    air = PathAir(*flight.rules.path_absorption(column), column)
    # Where the track does not reach, the aircraft was at least as far off as anywhere on it.
    unknown = np.isnan(geometry.distance_m)
    distance_m = np.where(unknown, geometry.distance_m[~unknown].max(), geometry.distance_m)
    air_db = np.outer(distance_m / 100, air.absorption)
    return _NoisePath(geometry, conditions, air, air_db, incidence_deg, height_m, age_s)


def _following(path: _NoisePath, flight: Flight, measured: AnalysedHistory) -> _NoisePath:
    """Other levels may have another 10 dB-down interval, and so another mean flight path."""
    if path.geometry is None or isinstance(flight.data.track, Finding):
        return path
    return msgspec.structs.replace(path, located=refit(path.geometry, flight.data.track, measured))


def _axis(microphone: MicrophoneData, flight: Flight) -> Floats | None:
    """Unless the plan says otherwise, the diaphragm lies in the plane of the reference path (A36.3.5.2)."""
    if flight.point is None or microphone.position is None or not isinstance(microphone.levels, Signal):
        return None
    if microphone.axis is not None:
        return np.array(microphone.axis)
    y_m = microphone.position[1]
    try:
        reference = flight.rules.path(flight.point, y_m)
    except RuleError:
        return np.array([0.0, 1.0, 0.0]) if y_m == 0 else None
    climb = np.radians(reference.climb_deg)
    # The cross product of the line to the path, (0, −y, height), and the path's direction.
    normal = np.array([-y_m * np.sin(climb), reference.height_m * np.cos(climb), y_m * np.cos(climb)])
    return -normal if y_m < 0 else normal


def _check_position(path: _NoisePath, measured: AnalysedHistory) -> list[Finding]:
    if isinstance(path.located, Finding):
        return [path.located]
    return check_agreement(measured, path.located)


def _adjust(microphone: MicrophoneData, flight: Flight, measured: AnalysedHistory, path: _NoisePath) -> _Adjustment:
    if path.geometry is None or flight.point is None:
        return _Adjustment()
    rules = flight.rules
    flown = as_flown = None
    try:
        flown = _flown(microphone, flight, measured, path)
        reference = rules.path(flight.point, flown.microphone[1])
        as_flown = AsFlown.of(flown, reference, rules)
        adjusted, findings = rules.adjust(flown, reference)
        findings += rules.check_reference(flight.point, flown.microphone[1])
        findings += rules.check_station(flown)
    except RuleError as error:
        refused = Finding(Code.ADJUSTMENT, "unchecked", "A36.9.1", f"The run could not be adjusted: {error}")
        return _Adjustment(flown, as_flown, None, [refused], str(error))
    return _Adjustment(flown, as_flown, adjusted, findings)


def _flown(microphone: MicrophoneData, flight: Flight, measured: AnalysedHistory, path: _NoisePath) -> Flown:
    rules = flight.rules
    track = flight.data.track
    geometry = path.geometry
    assert geometry and flight.point and microphone.position and isinstance(track, Track)
    spectra = measured.history.spectra
    if spectra is None:
        raise RuleError("adjusting needs the 24 bands, and the table has only PNLT. Export the spectra.")
    height_m = geometry.overhead.height_m + rules.microphone_height_m
    if height_m <= 0:
        raise RuleError("by the track, the aircraft passed below the microphone. Check the heights of both.")
    passage = None
    if path.air:
        passage = Passage(
            spectra=spectra,
            pnlt=measured.perceived.pnlt,
            effective=measured.effective,
            distance_m=geometry.distance_m,
            angle_deg=geometry.angle_deg,
            elevation_deg=geometry.elevation_deg,
            speed_mps=geometry.line.speed_mps,
            absorption=path.air.absorption,
            rule=rules.tone_rule,
        )
    places = geometry.position[measured.interval]
    emitted_s = geometry.emitted_s[measured.interval]
    return Flown(
        point=flight.point,
        microphone=microphone.position,
        level=measured.level,
        height_m=height_m,
        lateral_m=geometry.overhead.lateral_m,
        climb_deg=geometry.overhead.climb_deg,
        ground_speed_mps=geometry.line.speed_mps,
        heights_m=places[:, 2] - geometry.microphone[2] + rules.microphone_height_m,
        laterals_m=places[:, 1],
        parameters=track.parameters_between(emitted_s[0], emitted_s[-1]),
        entries=flight.data.entries,
        conditions=path.conditions,
        air=path.air,
        passage=passage,
        inside_figure_g1=flight.data.inside_figure_g1,
        centre=flight.centre,
    )


def _before_closing(
    microphone: MicrophoneData, flight: Flight, signal: Signal, corrected: CorrectionSteps, path: _NoisePath
) -> Earlier | None:
    """The levels by the opening calibration alone. The noise path, and what follows from it, are the same."""
    before = signal.calibrations.before
    if before is None or signal.calibrations.after is None:
        return None
    opening = msgspec.structs.replace(signal, calibrations=Calibrations(before))
    history, _ = apply_corrections(opening.history(), opening, corrected.applied, flight.rules, path.air_db)
    earlier = measure(history, flight.rules)
    path = _following(path, flight, earlier)
    adjusted = None
    if path.geometry and flight.point:
        with contextlib.suppress(RuleError):
            flown = _flown(microphone, flight, earlier, path)
            reference = flight.rules.path(flight.point, flown.microphone[1])
            adjusted = flight.rules.adjust(flown, reference)[0].level
    return Earlier(before.full_scale, earlier.level, adjusted)


def _with_calibrations(result: MicrophoneResult, signal: Signal, earlier: Earlier | None) -> MicrophoneResult:
    return msgspec.structs.replace(
        result,
        full_scale=signal.full_scale,
        provisional=signal.calibrations.provisional,
        calibrations=signal.calibrations.made,
        earlier=[earlier] if earlier else [],
    )


def _clock_uncertainty_s(signal: Signal | None, measured: AnalysedHistory) -> float | None:
    if signal is None or signal.times is None:
        return None
    uncertainty_s = float(signal.times.uncertainty_s[measured.effective.peak])
    return uncertainty_s if np.isfinite(uncertainty_s) else None
