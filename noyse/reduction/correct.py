"""From a calibrated history to a corrected one: band corrections, then the ambient (A36.3.9, A36.3.10)."""

import msgspec
import numpy as np

from analysis.bands import Floats, Levels, Mask, a_level
from analysis.categories import SCHEMES, Category
from analysis.findings import Finding, check
from analysis.tones import ToneRule
from calibration.ambient import check_ambient, check_rebuilt, remove_ambient
from calibration.response import Corrections, band_corrections
from daq.records import PEAK, Flag, Records
from noyse.reduction.measure import Measured, measure

LOW_HEADROOM_DB = 3.0


class Corrected(msgspec.Struct, frozen=True):
    """An event before and after its corrections, with each of those for each record."""

    raw: Measured
    measured: Measured
    applied: dict[str, Levels]
    ambient: Levels | None
    rebuilt: Mask | None


def correct(
    raw: Measured, category: Category, rule: ToneRule, corrections: Corrections, ambient: Levels | None,
    incidence_deg: Floats | None = None, air_db: Levels | None = None,
) -> Corrected:  # fmt: skip
    """Apply each correction once. `ambient` is calibrated but not corrected, like the history."""
    history = raw.history
    assert history.spectra is not None
    unknown = np.full(len(history), np.nan)
    applied, findings = band_corrections(corrections, unknown if incidence_deg is None else incidence_deg, raw.interval)
    total = sum(applied.values(), np.zeros(history.spectra.shape))
    spectra, by_bands, cleaned = history.spectra + total, SCHEMES[category].metric == "epnl", None
    corrected_ambient = None if ambient is None else ambient + total[raw.effective.peak]
    findings += check_ambient(category, spectra, corrected_ambient)
    # Appendices F, G and J ask for a margin over the ambient, and make no correction for it.
    if ambient is not None and by_bands:
        cleaned = remove_ambient(spectra, ambient + total, air_db)
        spectra = cleaned.spectra
    shift = a_level(spectra) - a_level(history.spectra)
    la, la_max = (None if level is None else level + shift for level in (history.la, history.la_max))
    measured = measure(msgspec.structs.replace(history, spectra=spectra, la=la, la_max=la_max), rule, not by_bands)
    if cleaned:
        findings += check_rebuilt(cleaned, measured.interval)
    measured = msgspec.structs.replace(measured, event=measured.event.plus(findings))
    return Corrected(raw, measured, applied, corrected_ambient, cleaned.rebuilt if cleaned else None)


def check_headroom(records: Records, interval: slice, ceiling_db: float | None) -> list[Finding]:
    """Warn of a peak near the level at which the channel overloads."""
    headroom_db = (ceiling_db or 0.0) - float(records.levels(PEAK)[interval].max())
    if headroom_db < 0 or np.any(records.flags[interval] & Flag.OVERLOAD):
        return []
    return check("headroom", "A36.3.6.8", "The headroom", headroom_db, "dB", low=LOW_HEADROOM_DB, severity="warning")
