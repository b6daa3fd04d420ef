"""A preamplifier with no microphone on it gives noise, not silence."""

import numpy as np

from analysis.bands import BANDS, Levels, energy_sum

_FROM_200_HZ = slice(6, BANDS)
"""Below this lie hum and flicker noise."""
_THERMAL_DB = 8.0
"""From 200 Hz up, no measuring microphone is quieter than this by itself."""
_LOUDEST_DB, _LOUDEST_DBFS = 65.0, -55.0


def may_be_unplugged(spectrum: Levels, calibrated: bool) -> bool:
    """A first look at one spectrum, cheap enough for thousands of microphones."""
    low, high = float(spectrum[_FROM_200_HZ.start]), float(spectrum[-1])
    return high > low or (calibrated and low < _THERMAL_DB)


def unplugged(spectra: Levels, calibrated: bool) -> bool:
    """Return whether some seconds of band levels are the electronics' alone.

    Those are steady, and white: they rise 1 dB a band, where a field's ambient falls.
    """
    if len(spectra) < 4 or not np.isfinite(spectra).all():
        return False
    totals, levels = energy_sum(spectra[:, _FROM_200_HZ]), np.median(spectra[:, _FROM_200_HZ], axis=0)
    if calibrated and totals.max() < _THERMAL_DB:
        return True
    bands = np.arange(len(levels))
    slope, start = np.polyfit(bands, levels, 1)
    white = 0.6 < slope < 1.3 and np.percentile(np.abs(levels - start - slope * bands), 85) < 2
    return bool(white and np.ptp(totals) < 2 and totals.max() < (_LOUDEST_DB if calibrated else _LOUDEST_DBFS))
