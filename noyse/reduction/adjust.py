"""Taking one microphone's level to reference conditions, by the appendix's own method (A36.9)."""

import contextlib

import msgspec

from analysis.adjustment import Adjusted, Passage
from analysis.appendices.profile_needs import check_profile
from analysis.findings import Finding, RuleError
from analysis.flight import Flown
from analysis.noise_floor import check_floor
from calibration.sensitivity import Calibrations
from noyse.reduction.correct import CorrectionSteps, apply_corrections
from noyse.reduction.flight import Flight
from noyse.reduction.lacks import refused
from noyse.reduction.measure import AnalysedHistory, measure
from noyse.reduction.noise_path import NoisePath, path_for
from noyse.reduction.results import AsFlown, Earlier
from noyse.reduction.run_data import MicrophoneData, Signal
from sync.track import Track


class Adjustment(msgspec.Struct, frozen=True):
    """What could not be reached is None. `refusal` says why the appendix could not adjust a run that was located."""

    flown: Flown | None = None
    as_flown: AsFlown | None = None
    adjusted: Adjusted | None = None
    findings: list[Finding] = []
    refusal: str | None = None


def adjust(microphone: MicrophoneData, flight: Flight, measured: AnalysedHistory, path: NoisePath) -> Adjustment:
    if path.geometry is None or flight.point is None:
        return Adjustment()
    rules = flight.rules
    flown = as_flown = None
    try:
        flown = _flown(microphone, flight, measured, path)
        reference = rules.path(flight.point, flown.microphone[1])
        as_flown = AsFlown.of(flown, reference, rules)
        adjusted, findings = rules.adjust(flown, reference)
        findings += check_floor(flown.passage, adjusted, rules.has_two_methods)
        findings += rules.check_reference(flight.point, flown.microphone[1])
        findings += rules.check_station(flown) + flight.mounting(microphone)[1]
    except RuleError as error:
        has_no_path = flown is not None and as_flown is None
        lacking = check_profile(flight.data.rules, [flight.point]) if has_no_path else []
        return Adjustment(flown, as_flown, None, lacking or [refused(error)], str(error))
    return Adjustment(flown, as_flown, adjusted, findings)


def _flown(microphone: MicrophoneData, flight: Flight, measured: AnalysedHistory, path: NoisePath) -> Flown:
    rules = flight.rules
    track = flight.data.track
    geometry = path.geometry
    assert geometry and flight.point and microphone.position and isinstance(track, Track)
    spectra = measured.history.spectra
    if spectra is None:
        raise RuleError("adjusting needs the 24 bands, and the table has only PNLT.", "Export the spectra.")
    above_ground_m, _ = flight.mounting(microphone)
    height_m = geometry.overhead.height_m + above_ground_m
    if height_m <= 0:
        raise RuleError("by the track, the aircraft passed below the microphone.", "Check the heights of both.")
    passage = None
    if path.air:
        passage = Passage(
            spectra=spectra,
            pnlt=measured.perceived.pnlt,
            effective=measured.effective,
            distance_m=geometry.distance_m,
            angle_deg=geometry.angle_deg,
            elevation_deg=geometry.elevation_deg,
            ground_speed_mps=geometry.overhead.ground_speed_mps,
            absorption=path.air.absorption,
            rule=rules.tone_rule,
            last_good_band=measured.history.last_good_band,
        )
    emitted_s = geometry.emitted_s[measured.interval]
    runway = flight.data.runway
    return Flown(
        point=flight.point,
        microphone=microphone.position,
        level=measured.level,
        height_m=height_m,
        lateral_m=geometry.overhead.lateral_m,
        climb_deg=geometry.overhead.climb_deg,
        ground_speed_mps=geometry.line.speed_mps,
        off_track_m=geometry.off_track_m,
        above_ground_m=above_ground_m,
        runway_msl_m=runway.height_msl_m if runway else None,
        runway_ellipsoid_m=runway.height_ellipsoid_m if runway else None,
        parameters=track.parameters_between(emitted_s[0], emitted_s[-1]),
        entries=flight.data.entries,
        conditions=path.conditions,
        air=path.air,
        passage=passage,
        inside_figure_g1=flight.data.inside_figure_g1,
        centre=flight.centre,
    )


def before_closing(
    microphone: MicrophoneData, flight: Flight, signal: Signal, corrected: CorrectionSteps, path: NoisePath
) -> Earlier | None:
    """Return the levels by the opening calibration alone. The noise path, and what follows from it, are the same."""
    before = signal.calibrations.before
    if before is None or signal.calibrations.after is None:
        return None
    opening = msgspec.structs.replace(signal, calibrations=Calibrations(before))
    microphone = msgspec.structs.replace(microphone, levels=opening)
    history, _ = apply_corrections(opening.history(), microphone, corrected.applied, flight, path)
    earlier = measure(history, flight.rules)
    path = path_for(path, flight, earlier)
    adjusted = None
    if path.geometry and flight.point:
        with contextlib.suppress(RuleError):
            flown = _flown(microphone, flight, earlier, path)
            reference = flight.rules.path(flight.point, flown.microphone[1])
            adjusted = flight.rules.adjust(flown, reference)[0].level
    return Earlier(before.full_scale, earlier.level, adjusted)
