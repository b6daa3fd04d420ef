"""The aircraft's own share of each band, told from other sounds by how it must behave; see `docs/methods.md`.

Each kind of foreign sound has its module: `bursts`, `switched_sounds` and `steady_floor`. All their thresholds are
ours, and `benchmarks/real_passes.py` measures the error rates that they give. Several grow as the pass's `pace`
shrinks, since a low, fast aircraft changes within a second.
"""

import numpy as np

from analysis.bands import BANDS, NOMINAL_HZ, Levels, Mask, energy, percentile
from calibration.ambient import remove_ambient
from calibration.background import Background
from daq.detail import BLOCK_S, BLOCKS, blocks_of
from noyse.reduction.signal_checks.bursts import FROM_125_HZ, without_bursts
from noyse.reduction.signal_checks.running_levels import running, slowed
from noyse.reduction.signal_checks.steady_floor import steady_floor
from noyse.reduction.signal_checks.switched_sounds import without_switched_sounds

_PACE_BLOCKS = 9
"""The pace is read from the median of so many blocks, which a click does not move."""
_PACE_RANGE_DB = 5.0
_MIDDLE = slice(NOMINAL_HZ.index(1000), NOMINAL_HZ.index(4000))
_TOP = slice(NOMINAL_HZ.index(4000), BANDS)
_TOP_OVER_MIDDLE_DB = 15.0
"""No source has top bands so far over its middle ones, before the air takes its share."""


def aircraft_alone(
    slow: Levels, bands: Levels, rough: Mask, interval: slice, air_db: Levels | None, recedes: bool = True
) -> Levels:
    """Return an event's slow spectra without what seems foreign, given its 100 ms `bands` on the same scale.

    `air_db` is the absorption along each record's path, if the track gives it. Unless the aircraft `recedes`, a steady
    floor under its pass is its own sound.
    """
    pace = _pace(bands, interval)
    aircraft = without_bursts(bands, pace, rough)
    aircraft = without_switched_sounds(aircraft, pace)

    heard_squares = energy(bands)
    aircraft_squares = heard_squares.copy()
    changed = aircraft != bands
    aircraft_squares[changed] = energy(aircraft[changed])
    share = slowed(aircraft_squares, BLOCK_S, BLOCKS) / slowed(heard_squares, BLOCK_S, BLOCKS)

    spectra = slow + 10 * np.log10(share)
    floor = steady_floor(aircraft_squares, interval) if recedes else None
    if floor is not None:
        spectra = remove_ambient(spectra, Background.of(floor, None)).spectra
    if air_db is not None:
        spectra[:, _TOP] = np.minimum(spectra[:, _TOP], _highest_top_bands(spectra, air_db))
    return spectra


def _pace(bands: Levels, interval: slice) -> int:
    """Return for how many blocks the usual band is within 5 dB of its loudest."""
    mean_spectrum = bands[blocks_of(interval), FROM_125_HZ].mean(axis=0)
    level = percentile(running(bands, _PACE_BLOCKS, 50)[:, FROM_125_HZ] - mean_spectrum)
    return int(np.count_nonzero(level > level.max() - _PACE_RANGE_DB))


def _highest_top_bands(spectra: Levels, air_db: Levels) -> Levels:
    """Return the most that can be left of the aircraft's top bands after their way through the air."""
    middle_at_source = (spectra[:, _MIDDLE] + air_db[:, _MIDDLE]).max(axis=1, keepdims=True)
    return middle_at_source + _TOP_OVER_MIDDLE_DB - air_db[:, _TOP]
