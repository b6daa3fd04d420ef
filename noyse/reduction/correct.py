"""From a calibrated history to a corrected one: band corrections, then the ambient (A36.3.9, A36.3.10)."""

import msgspec
import numpy as np

from analysis.appendices import Appendix
from analysis.bands import Floats, Levels, Mask, a_level
from analysis.findings import Finding
from calibration.ambient import Cleaned, check_ambient, check_rebuilt, remove_ambient
from calibration.history import History
from calibration.response import band_corrections
from noyse.reduction.measure import AnalysedHistory
from noyse.reduction.run_data import Signal


class CorrectionSteps(msgspec.Struct, frozen=True):
    """An event before and after its corrections, with each of those for each record."""

    raw: AnalysedHistory
    measured: AnalysedHistory
    applied: dict[str, Levels] = {}
    ambient: Levels | None = None
    rebuilt: Mask | None = None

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
    cleaned: Cleaned | None = None
    findings: list[Finding] = []

    def steps_to(self, measured: AnalysedHistory) -> CorrectionSteps:
        """Return the event before and after, given the levels of the corrected history."""
        if self.cleaned is None:
            return CorrectionSteps(self.raw, measured.plus(self.findings), self.applied, self.ambient)
        findings = self.findings + check_rebuilt(self.cleaned, measured.interval)
        return CorrectionSteps(self.raw, measured.plus(findings), self.applied, self.ambient, self.cleaned.rebuilt)


def correct(
    raw: AnalysedHistory, rules: Appendix, signal: Signal | None, incidence_deg: Floats | None, air_db: Levels | None
) -> Correction:
    """Apply each correction once. `air_db` is the absorption along each record's noise path.

    Another analyser's levels come with no signal, and are taken as corrected.
    """
    history = raw.history
    if signal is None:
        return Correction(raw, history)
    assert history.spectra is not None
    if incidence_deg is None:
        incidence_deg = np.full(len(history), np.nan)
    applied, findings = band_corrections(signal.corrections, incidence_deg, raw.interval)
    total = sum(applied.values(), np.zeros(history.spectra.shape))
    ambient = None
    if signal.ambient is not None:
        ambient = signal.ambient + signal.full_scale + total[raw.effective.peak]
    findings += check_ambient(rules, history.spectra + total, ambient)
    corrected, cleaned = apply_corrections(history, signal, applied, rules, air_db)
    return Correction(raw, corrected, applied, ambient, cleaned, findings)


def apply_corrections(
    history: History, signal: Signal, applied: dict[str, Levels], rules: Appendix, air_db: Levels | None
) -> tuple[History, Cleaned | None]:
    """Return a signal's history with some band corrections added, and then its ambient taken out."""
    assert history.spectra is not None
    total = sum(applied.values(), np.zeros(history.spectra.shape))
    # Appendices F, G and J ask for a margin over the ambient, and make no correction for it.
    if signal.ambient is not None and rules.metric == "epnl":
        cleaned = remove_ambient(history.spectra + total, signal.ambient + signal.full_scale + total, air_db)
        return history.with_spectra(cleaned.spectra), cleaned
    if applied:
        return history.with_spectra(history.spectra + total), None
    return history, None
