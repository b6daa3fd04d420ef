"""Each microphone's part in a run: measure, locate, correct, check and adjust.

No microphone's result depends on another's. But each step is taken for several before the next step, since the arrays
are small, and a processor is quicker at repeating one step than at taking them all in turn.
"""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.codes import Cause, Code
from analysis.findings import Finding, is_valid, ranked
from noyse.reduction import unruled
from noyse.reduction.acceptance import as_decided
from noyse.reduction.adjust import Adjustment, adjust, before_closing
from noyse.reduction.clock_worth import with_its_worth
from noyse.reduction.correct import CorrectionSteps, correct
from noyse.reduction.flight import Flight, calibrated_history
from noyse.reduction.measure import AnalysedHistory, measure_each
from noyse.reduction.noise_path import NoisePath, check_position, path_for, trace_path
from noyse.reduction.results import MicrophoneResult, RunLabel
from noyse.reduction.run_data import MicrophoneData, Signal
from noyse.reduction.signal_checks.samples import Sampled, check_samples
from noyse.reduction.source_levels import source_levels
from noyse.reduction.stages import MicrophoneStages
from noyse.reduction.system_checks import check_rate, check_system
from noyse.reduction.tolerances import Exposure
from noyse.reduction.tracking import check_parameters, check_track, deviation_m
from sync.track import Track

Reduced = tuple[MicrophoneStages, Exposure | None]
"""A microphone's stages with its own findings, and the stretch of the flight that it heard if a rule asks for it."""
_SPOILING_THE_LEVELS = (Code.CALIBRATION, Code.GAP, Code.OVERLOAD)


class _Levels(msgspec.Struct, frozen=True):
    """One microphone's corrected levels, and the way that the sound came to it."""

    microphone: MicrophoneData
    corrected: CorrectionSteps
    path: NoisePath

    @property
    def measured(self) -> AnalysedHistory:
        return self.corrected.measured


def reduce_microphones(
    microphones: Sequence[MicrophoneData], flight: Flight, clock_limit_s: float, label: RunLabel
) -> list[Reduced]:
    """Reduce some microphones of one flight. The weather window and the flight's tolerances are not checked here."""
    histories = [calibrated_history(microphone) for microphone in microphones]
    heard = [microphone for microphone, history in zip(microphones, histories, strict=True) if history is not None]
    raws = measure_each([history for history in histories if history is not None], flight.rules)
    levels = _locate_and_correct(heard, raws, flight)
    findings = _check(levels, flight, clock_limit_s, label)
    adjustments = [adjust(one.microphone, flight, one.measured, one.path) for one in levels]
    finished = (_finish(*parts, flight) for parts in zip(levels, findings, adjustments, strict=True))

    reduced = []
    for microphone, history in zip(microphones, histories, strict=True):
        reduced.append(_without_levels(microphone, flight) if history is None else next(finished))
    return reduced


def _locate_and_correct(
    microphones: list[MicrophoneData], raws: list[AnalysedHistory], flight: Flight
) -> list[_Levels]:
    """The corrections need the noise path, and that needs the 10 dB-down interval, so the levels are measured twice."""
    paths = [trace_path(microphone, flight, raw) for microphone, raw in zip(microphones, raws, strict=True)]
    corrections = []
    for microphone, raw, path in zip(microphones, raws, paths, strict=True):
        corrections.append(correct(raw, microphone, flight, path))
    again = measure_each([correction.history for correction in corrections], flight.rules)

    levels = []
    for microphone, path, correction, measured in zip(microphones, paths, corrections, again, strict=True):
        levels.append(_Levels(microphone, correction.steps_to(measured), path_for(path, flight, measured)))
    return levels


def _check(levels: list[_Levels], flight: Flight, clock_limit_s: float, label: RunLabel) -> list[list[Finding]]:
    """Return each microphone's findings on its inputs and its system, on its signal, and on the track."""
    of_system = [_check_inputs_and_system(one, flight, clock_limit_s) for one in levels]
    events = []
    for one, findings in zip(levels, of_system, strict=True):
        position_is_sound = all(finding.code is not Code.POSITION for finding in findings)
        air_db = one.path.air_db if position_is_sound else None
        stays_near = position_is_sound and unruled.stays_near(one.path.geometry)
        may_stay_near = any(finding.cause is Cause.LULL for finding in findings)
        recedes = flight.rules.is_a_rule or not (stays_near or may_stay_near)
        events.append(Sampled(one.microphone.signal, one.corrected, air_db, recedes))
    of_signal = []
    for one, findings in zip(levels, check_samples(events, flight.rules), strict=True):
        of_signal.append([as_decided(finding.at(one.microphone.channel or None), label) for finding in findings])
    of_track = [_check_track(one, flight) for one in levels]
    found = [system + signal + track for system, signal, track in zip(of_system, of_signal, of_track, strict=True)]
    if flight.rules.is_a_rule:
        return found
    return [findings + _without_a_rule(one, flight) for one, findings in zip(levels, found, strict=True)]


def _without_a_rule(levels: _Levels, flight: Flight) -> list[Finding]:
    findings = unruled.check_other_metric(levels.measured, flight.rules) + unruled.check_for_two(levels.measured)
    if levels.path.geometry:
        findings += flight.mounting(levels.microphone)[1]
    return findings


def _check_inputs_and_system(levels: _Levels, flight: Flight, clock_limit_s: float) -> list[Finding]:
    of_inputs = _of_the_inputs(levels.microphone, flight)
    for place, finding in enumerate(of_inputs):
        if finding.cause is Cause.SET_BY_SOUND:
            clock_limit_s = math.inf
            if flight.rules.is_a_rule:
                of_inputs[place] = with_its_worth(finding, levels.microphone, flight, levels.measured)
    return [
        *levels.corrected.raw.history.findings,
        *of_inputs,
        *check_position(levels.path, levels.measured, flight),
        *check_system(levels.microphone, levels.measured, clock_limit_s),
    ]


def _check_track(levels: _Levels, flight: Flight) -> list[Finding]:
    track = flight.data.track
    geometry = levels.path.geometry
    if geometry is None or not isinstance(track, Track):
        return []
    interval = levels.measured.interval
    level = "the adjusted level" if flight.rules.is_a_rule else "a level that is scaled by distance"
    of_fixes = check_track(track, geometry, interval, flight.rules.metric, level)
    return of_fixes + check_parameters(track, geometry, interval)


def _finish(levels: _Levels, findings: list[Finding], adjustment: Adjustment, flight: Flight) -> Reduced:
    path = levels.path
    position_m = None
    if path.geometry and isinstance(flight.data.track, Track):
        position_m = deviation_m(flight.data.track, path.geometry)
    stages = MicrophoneStages(
        result=_result(levels, findings, adjustment, flight),
        rules=flight.rules,
        corrected=levels.corrected,
        geometry=path.geometry,
        incidence_deg=path.incidence_deg,
        air=path.air,
        flown=adjustment.flown,
        adjusted=adjustment.adjusted,
        refusal=adjustment.refusal,
        clock_s=_clock_uncertainty_s(levels.microphone.signal, levels.measured),
        position_m=position_m,
    )
    if not flight.rules.is_a_rule:
        return stages, None
    return stages, Exposure.of(stages, path.aircraft_height_m, path.sounding_age_s)


def _result(levels: _Levels, findings: list[Finding], adjustment: Adjustment, flight: Flight) -> MicrophoneResult:
    microphone = levels.microphone
    geometry = levels.path.geometry
    event = levels.measured.plus(findings).event
    overhead = geometry.overhead if geometry else None
    if not flight.rules.is_a_rule:
        weighed = ranked(unruled.weighed(event.findings))
        event = msgspec.structs.replace(event, findings=weighed, valid=is_valid(weighed))
        if geometry and isinstance(flight.data.track, Track):
            overhead = unruled.closest_pass(flight.data.track, geometry)
    result = MicrophoneResult(
        channel=microphone.channel,
        position=microphone.position,
        station=flight.station_of(microphone),
        flown=adjustment.as_flown,
        level=levels.measured.level,
        measured=event,
        adjusted=adjustment.adjusted and adjustment.adjusted.brief(),
        overhead=overhead,
        weather=levels.path.conditions,
        corrections=levels.corrected.effects(),
        ambient_method=levels.corrected.removed.method if levels.corrected.removed else None,
        findings=ranked(event.findings + adjustment.findings),
    )
    if geometry and _is_comparable(event.findings):
        source = source_levels(levels.measured, geometry, levels.path.air)
        result = msgspec.structs.replace(result, source=source or msgspec.UNSET)
    signal = microphone.signal
    if signal is None:
        return result
    earlier = before_closing(microphone, flight, signal, levels.corrected, levels.path)
    return msgspec.structs.replace(
        result,
        full_scale=signal.full_scale,
        provisional=signal.calibrations.provisional,
        calibrations=signal.calibrations.made,
        earlier=[earlier] if earlier else [],
    )


def _is_comparable(findings: list[Finding]) -> bool:
    """Levels that are known to be wrong, or to lie on the wrong part of the track, bear no witness and need none."""
    errors = [finding for finding in findings if finding.severity == "error"]
    return not any(error.code in _SPOILING_THE_LEVELS or error.cause is Cause.CONTRADICTED for error in errors)


def _without_levels(microphone: MicrophoneData, flight: Flight) -> Reduced:
    findings = list(microphone.findings)
    if microphone.signal:
        findings = [*microphone.signal.calibrations.check(), *_of_the_inputs(microphone, flight)]
    if not flight.rules.is_a_rule:
        findings = unruled.weighed(findings)
    result = MicrophoneResult(
        channel=microphone.channel,
        position=microphone.position,
        station=flight.station_of(microphone),
        findings=findings,
    )
    return MicrophoneStages(result=result, rules=flight.rules), None


def _of_the_inputs(microphone: MicrophoneData, flight: Flight) -> list[Finding]:
    findings = list(microphone.findings)
    if microphone.signal and microphone.signal.rate_hz:
        findings += check_rate(microphone.signal.rate_hz)
    return [*findings, *flight.data.findings]


def _clock_uncertainty_s(signal: Signal | None, measured: AnalysedHistory) -> float | None:
    if signal is None or signal.times is None:
        return None
    uncertainty_s = float(signal.times.uncertainty_s[measured.effective.peak])
    return uncertainty_s if np.isfinite(uncertainty_s) else None
