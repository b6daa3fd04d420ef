"""From a calibrated history to a corrected one: band corrections, and the background noise (A36.3.9, A36.3.10)."""

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_ABSORPTION
from analysis.bands import Levels, Mask, a_level
from analysis.findings import Finding
from calibration.ambient import MAX_REBUILT_PERCENT, Ambient, check_ambient, check_length, check_rebuilt, remove_ambient
from calibration.background import Background, Cleaned, adjust_for_background, check_masking
from calibration.history import History
from calibration.response import band_corrections
from noyse.reduction.flight import Flight
from noyse.reduction.measure import AnalysedHistory
from noyse.reduction.noise_path import NoisePath
from noyse.reduction.run_data import AmbientMethod, MicrophoneData
from noyse.reduction.unruled import MOST_ESTIMATED_PERCENT, weighed_margin


class Removal(msgspec.Struct, frozen=True):
    """How the background noise was taken out of an event."""

    method: AmbientMethod
    background: Background
    cleaned: Cleaned


class CorrectionSteps(msgspec.Struct, frozen=True):
    """An event before and after its corrections, with each of those for each record."""

    raw: AnalysedHistory
    measured: AnalysedHistory
    applied: dict[str, Levels] = {}
    ambient: Levels | None = None
    removed: Removal | None = None

    @property
    def rebuilt(self) -> Mask | None:
        return self.removed.cleaned.rebuilt if self.removed else None

    def effects(self) -> dict[str, float]:
        """Return what each correction added to the A-weighted level at the moment of PNLTM."""
        raw = self.raw.history.spectra
        final = self.measured.history.spectra
        if raw is None or final is None:
            return {}
        peak = self.measured.effective.peak
        names = list(self.applied)
        spectra = [raw[peak]]
        for correction in self.applied.values():
            spectra.append(spectra[-1] + correction[peak])
        if self.rebuilt is not None:
            names.append("ambient")
            spectra.append(final[peak])
        return dict(zip(names, np.diff(a_level(np.array(spectra))).tolist(), strict=True))


class Correction(msgspec.Struct, frozen=True):
    """An event's corrected history, which is still to be measured."""

    raw: AnalysedHistory
    history: History
    applied: dict[str, Levels] = {}
    ambient: Levels | None = None
    removed: Removal | None = None
    findings: list[Finding] = []
    is_under_a_rule: bool = True

    def steps_to(self, measured: AnalysedHistory) -> CorrectionSteps:
        """Return the event before and after, given the levels of the corrected history."""
        findings = self.findings
        if self.removed and not self.is_under_a_rule:
            # A drone has no low bands and a distant jet no high ones, so only the share that is masked counts.
            findings = findings + check_rebuilt(self.removed.cleaned, measured.interval, MOST_ESTIMATED_PERCENT)
        elif self.removed:
            cleaned = self.removed.cleaned
            most_percent = MAX_REBUILT_PERCENT if self.removed.method == "noyse" else None
            masking = check_masking(cleaned, measured.effective.peak, measured.interval)
            findings = findings + (masking or check_rebuilt(cleaned, measured.interval, most_percent))
        return CorrectionSteps(self.raw, measured.plus(findings), self.applied, self.ambient, self.removed)


def correct(raw: AnalysedHistory, microphone: MicrophoneData, flight: Flight, path: NoisePath) -> Correction:
    """Apply each correction once. Another analyser's levels need none, but for a background that is given."""
    history = raw.history
    signal = microphone.signal
    ambient = ambient_of(microphone)
    if history.spectra is None or (signal is None and ambient is None and microphone.post_detection is None):
        return Correction(raw, history)
    applied: dict[str, Levels] = {}
    findings: list[Finding] = []
    if signal:
        incidence_deg = np.full(len(history), np.nan) if path.incidence_deg is None else path.incidence_deg
        applied, findings = band_corrections(signal.corrections, incidence_deg, raw.interval)
    total = sum(applied.values(), np.zeros(history.spectra.shape))
    as_corrected = ambient.spectrum + total[raw.effective.peak] if ambient else None
    if signal or ambient:
        of_margin = check_ambient(flight.rules, history.spectra + total, as_corrected)
        findings += of_margin if flight.rules.is_a_rule else weighed_margin(of_margin)
    if ambient and flight.rules.metric == "epnl" and flight.rules.is_a_rule:
        findings += check_length(ambient)
    corrected, removed = apply_corrections(history, microphone, applied, flight, path)
    return Correction(raw, corrected, applied, as_corrected, removed, findings, flight.rules.is_a_rule)


def apply_corrections(
    history: History, microphone: MicrophoneData, applied: dict[str, Levels], flight: Flight, path: NoisePath
) -> tuple[History, Removal | None]:
    """Return a microphone's history with its background taken out, and some band corrections added."""
    spectra = history.spectra
    assert spectra is not None
    total = sum(applied.values(), np.zeros(spectra.shape))
    ambient = ambient_of(microphone)
    # Appendices F, G and J ask for a margin over the ambient, and make no correction for it.
    if flight.rules.metric != "epnl" or (ambient is None and microphone.post_detection is None):
        return history.with_spectra(spectra + total) if applied else history, None

    background = Background.of(ambient.spectrum if ambient else None, microphone.post_detection)
    if flight.data.ambient_method == "faa" and path.distance_m is not None:
        absorption = path.air.absorption if path.air else REFERENCE_ABSORPTION
        cleaned = adjust_for_background(spectra, background, total, path.distance_m, absorption)
        removed = Removal("faa", background, cleaned)
    else:
        removed = Removal("noyse", background, remove_ambient(spectra, background, total, path.air_db))
    history = history.with_spectra(removed.cleaned.spectra)
    return msgspec.structs.replace(history, last_good_band=removed.cleaned.last_good_band), removed


def ambient_of(microphone: MicrophoneData) -> Ambient | None:
    """Return it in dB re 20 µPa, before any correction."""
    signal = microphone.signal
    if signal and signal.ambient:
        return signal.ambient.raised(signal.full_scale)
    return microphone.ambient
