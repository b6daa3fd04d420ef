"""A noise floor that was not taken out, and that the adjustment for absorption raises as if it were the aircraft.

The top bands of a distant pass hold only the background. Moved to a nearer path, they gain the tens of dB that the air
would have taken from real sound. AC 36-4D 306 prevents that, but only if the background is known. This check is ours.
"""

import numpy as np

from analysis.adjustment import Adjusted, IntegratedHistory, Passage, SimplifiedPeak
from analysis.bands import Floats, Levels, Mask, energy
from analysis.codes import Code
from analysis.findings import Finding, Severity

_NEAR_THE_FLOOR_DB = 3.0
_LEAST_SHARE = 0.25
"""A band has a floor if so many of its records lie so near its lowest levels."""
_LEAST_GAIN_DB = 6.0
MATTERS_DB = 0.2
_VOIDS_DB = 3.0


def added_by_floor(passage: Passage, moved: IntegratedHistory) -> float:
    """Return by how much the raised floor lifts a level of the integrated method."""
    rows = slice(moved.first, moved.first + len(moved.time_s))
    return _added_db(passage, rows, moved.spectra, moved.distance_m, moved.duration_s)


def check_floor(passage: Passage | None, adjusted: Adjusted, has_two_methods: bool) -> list[Finding]:
    """With two methods, the run's series may yet call for the other one, so either gives a warning."""
    peak, whole = adjusted.simplified, adjusted.integrated
    if passage is None or not isinstance(peak, SimplifiedPeak) or not isinstance(whole, IntegratedHistory):
        return []
    rows = slice(passage.effective.peak, passage.effective.peak + 1)
    at_peak_db = _added_db(passage, rows, peak.spectrum[None], np.array([peak.reference_distance_m]), np.ones(1))
    throughout_db = added_by_floor(passage, whole) if has_two_methods else 0.0
    added_db = max(at_peak_db, throughout_db)
    if added_db < MATTERS_DB:
        return []
    as_used_db = throughout_db if adjusted.method == "integrated" else at_peak_db
    severity: Severity = "error" if as_used_db > _VOIDS_DB else "warning"
    message = f"Some bands seem to hold only background noise, and adjusting them adds up to {added_db:.1f} dB."
    finding = Finding(Code.MASKING, severity, "A36.3.10.2", message, added_db, _VOIDS_DB)
    return [
        finding.with_remedy("Give the microphone's ambient, or its analyser's post_detection.", "microphones.ambient")
    ]


def _added_db(passage: Passage, rows: slice, adjusted: Levels, reference_m: Floats, duration_s: Floats) -> float:
    """Hold adjusted spectra against ones in which the levels on a floor gain nothing from the air."""
    spread = passage.spectra[rows] + 20 * np.log10(passage.distance_m[rows] / reference_m)[:, None]
    raised = adjusted > spread + _LEAST_GAIN_DB
    if raised.any():
        raised &= _on_a_floor(passage.spectra)[rows]
    if not raised.any():
        return 0.0
    as_adjusted = energy(passage.perceive(adjusted, rows).pnl) @ duration_s
    without = energy(passage.perceive(np.where(raised, spread, adjusted), rows).pnl) @ duration_s
    return float(10 * np.log10(as_adjusted / without))


def _on_a_floor(spectra: Levels) -> Mask:
    low = spectra <= np.percentile(spectra, 10, axis=0) + _NEAR_THE_FLOOR_DB
    return low & (low.mean(axis=0) >= _LEAST_SHARE)
