"""From a calibrated history to a corrected one: band corrections, then the ambient (A36.3.9, A36.3.10)."""

import msgspec
import numpy as np

from analysis.appendices import Appendix
from analysis.bands import Floats, Levels, Mask, a_level
from analysis.codes import Code
from analysis.findings import Finding, check
from calibration.ambient import check_ambient, check_rebuilt, remove_ambient
from calibration.response import band_corrections
from daq.records import PEAK, Flag, Records
from noyse.reduction.inputs import Signal
from noyse.reduction.measure import AnalysedHistory, measure

LOW_HEADROOM_DB = 3.0


class CorrectionSteps(msgspec.Struct, frozen=True):
    """An event before and after its corrections, with each of those for each record."""

    raw: AnalysedHistory
    measured: AnalysedHistory
    applied: dict[str, Levels]
    ambient: Levels | None
    rebuilt: Mask | None

    def effects(self) -> dict[str, float]:
        """Return what each correction added to the A-weighted level at the moment of PNLTM."""
        raw, final, peak = self.raw.history.spectra, self.measured.history.spectra, self.measured.effective.peak
        if raw is None or final is None:
            return {}
        effects, spectrum = {}, raw[peak]
        for name, correction in self.applied.items():
            effects[name] = float(a_level(spectrum + correction[peak]) - a_level(spectrum))
            spectrum = spectrum + correction[peak]
        if self.rebuilt is not None:
            effects["ambient"] = float(a_level(final[peak]) - a_level(spectrum))
        return effects


def correct(
    raw: AnalysedHistory, rules: Appendix, signal: Signal, incidence_deg: Floats | None, air_db: Levels | None
) -> CorrectionSteps:
    """Apply each correction once."""
    history, ambient = raw.history, None if signal.ambient is None else signal.ambient + signal.full_scale
    assert history.spectra is not None
    unknown = np.full(len(history), np.nan)
    applied, findings = band_corrections(
        signal.corrections, unknown if incidence_deg is None else incidence_deg, raw.interval
    )
    total = sum(applied.values(), np.zeros(history.spectra.shape))
    spectra, by_bands, cleaned = history.spectra + total, rules.metric == "epnl", None
    corrected_ambient = None if ambient is None else ambient + total[raw.effective.peak]
    findings += check_ambient(rules, spectra, corrected_ambient)
    # Appendices F, G and J ask for a margin over the ambient, and make no correction for it.
    if ambient is not None and by_bands:
        cleaned = remove_ambient(spectra, ambient + total, air_db)
        spectra = cleaned.spectra
    measured = measure(history.with_spectra(spectra), rules)
    if cleaned:
        findings += check_rebuilt(cleaned, measured.interval)
    return CorrectionSteps(
        raw, measured.plus(findings), applied, corrected_ambient, cleaned.rebuilt if cleaned else None
    )


def check_headroom(records: Records, interval: slice, ceiling_db: float | None) -> list[Finding]:
    """Warn of a peak near the level at which the channel overloads."""
    headroom_db = (ceiling_db or 0.0) - float(records.levels(PEAK)[interval].max())
    if not headroom_db >= 0 or np.any(records.flags[interval] & Flag.OVERLOAD):
        return []
    return check(Code.HEADROOM, "A36.3.6.8", "The headroom", headroom_db, "dB", low=LOW_HEADROOM_DB, severity="warning")
