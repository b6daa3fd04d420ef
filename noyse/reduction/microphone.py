"""One microphone's part in a run: measure, locate, correct, check and adjust."""

import msgspec
import numpy as np

from analysis.codes import Code
from analysis.findings import Finding, ranked
from noyse.reduction.adjust import adjust, before_closing
from noyse.reduction.correct import CorrectionSteps, correct
from noyse.reduction.flight import Flight, calibrated_history
from noyse.reduction.measure import AnalysedHistory, measure
from noyse.reduction.noise_path import check_position, path_for, trace_path
from noyse.reduction.results import Earlier, MicrophoneResult
from noyse.reduction.run_data import MicrophoneData, Signal
from noyse.reduction.signal_checks.samples import check_samples
from noyse.reduction.stages import MicrophoneStages
from noyse.reduction.system_checks import check_rate, check_system
from noyse.reduction.tolerances import Exposure
from noyse.reduction.tracking import check_parameters, check_track, deviation_m
from sync.track import Track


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
    path = trace_path(microphone, flight, raw)
    corrected = CorrectionSteps(raw, raw)
    if signal:
        corrected = correct(raw, rules, signal, path.incidence_deg, path.air_db)
    measured = corrected.measured
    path = path_for(path, flight, measured)
    geometry = path.geometry

    findings = [*history.findings, *_of_the_inputs(microphone, flight, signal)]
    findings += check_position(path, measured)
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

    adjustment = adjust(microphone, flight, measured, path)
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
        result = _with_calibrations(result, signal, before_closing(microphone, flight, signal, corrected, path))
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
