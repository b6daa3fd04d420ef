"""A preamplifier with no microphone on it gives noise, not silence."""

import numpy as np

from analysis.bands import BANDS, Levels, energy_sum, percentile

_FROM_200_HZ = slice(6, BANDS)
"""Below this lie hum and flicker noise."""
_THERMAL_DB = 8.0
"""From 200 Hz up, no measuring microphone is quieter than this by itself."""
_LOUDEST_DB = 65.0
_LOUDEST_DBFS = -55.0
"""No preamplifier's own noise is louder: the first on a calibrated channel, the second on any other."""
_LEAST_RECORDS = 4
_STEADY_DB = 2.0
_LEAST_SLOPE_DB = 0.6
_MOST_SLOPE_DB = 1.3
"""From one band to the next. White noise rises 1 dB."""
_STRAIGHT_DB = 2.0
_STRAIGHT_PERCENT = 85
"""So many of the bands lie that near a straight line, which leaves room for a spur or two."""


def may_be_unplugged(spectrum: Levels, calibrated: bool) -> bool:
    """A first look at one spectrum, cheap enough for thousands of microphones."""
    low = float(spectrum[_FROM_200_HZ.start])
    high = float(spectrum[-1])
    return high > low or (calibrated and low < _THERMAL_DB)


def unplugged(spectra: Levels, calibrated: bool) -> bool:
    """Return whether some seconds of band levels are the electronics' alone.

    Those are steady, and white: they rise 1 dB a band, where a field's ambient falls.
    """
    if len(spectra) < _LEAST_RECORDS or not np.isfinite(spectra).all():
        return False
    bands = spectra[:, _FROM_200_HZ]
    totals = energy_sum(bands)
    loudest = totals.max()
    if calibrated and loudest < _THERMAL_DB:
        return True
    faint = loudest < (_LOUDEST_DB if calibrated else _LOUDEST_DBFS)
    steady = loudest - totals.min() < _STEADY_DB
    return bool(faint and steady and _is_white(percentile(bands.T)))


def _is_white(spectrum: Levels) -> bool:
    from_middle = np.arange(len(spectrum)) - (len(spectrum) - 1) / 2
    slope = from_middle @ spectrum / (from_middle @ from_middle)
    off_line = np.abs(spectrum - spectrum.mean() - slope * from_middle)
    straight = percentile(off_line, _STRAIGHT_PERCENT) < _STRAIGHT_DB
    return bool(straight and _LEAST_SLOPE_DB < slope < _MOST_SLOPE_DB)
