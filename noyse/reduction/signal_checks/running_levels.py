"""Running ranks, means and decays of an event's spectra, compiled. Time is the first axis, and the bands the second."""

import math

import numpy as np

from analysis.bands import BANDS, Floats, Levels
from calibration.masked_bands import rebuild
from daq.compiling import compiled

_GROUP = 8
"""Places of a sorted window that one pass updates. With this and BANDS fixed, the compiler moves four bands at once."""


def running(levels: Levels, width: int, percent: float) -> Levels:
    """Return a percentile of the odd number of rows round each, with the first and last row repeated outward."""
    levels = _spectra(levels)
    places = math.ceil(width / _GROUP) * _GROUP
    window = np.empty((places + 1, BANDS))
    window[:width] = levels[0]
    window[width:] = np.inf
    rank = round(percent / 100 * (width - 1))
    found = np.empty(levels.shape)
    _ranks(levels, width, rank, window.ravel(), np.empty(BANDS), found)
    return found


@compiled()
def _ranks(levels: Levels, width: int, rank: int, window: Levels, below: Levels, found: Levels) -> None:
    """`window` holds each band's levels in rising order, place by place, with infinity in the places left over."""
    reach = width // 2
    last = len(levels) - 1
    for row in range(-reach, len(levels)):
        leaving = levels[max(row - reach - 1, 0)]
        entering = levels[min(row + reach, last)]
        for band in range(BANDS):
            below[band] = -np.inf
        for place in range(0, width, _GROUP):
            _replace(window[place * BANDS :], leaving, entering, below)
        if row >= 0:
            for band in range(BANDS):
                found[row, band] = window[rank * BANDS + band]


@compiled()
def _replace(window: Levels, leaving: Levels, entering: Levels, below: Levels) -> None:
    """Swap one level of each band for another, in a group of places. `below` carries on from group to group."""
    for band in range(BANDS):
        old = leaving[band]
        new = entering[band]
        kept_below = below[band]
        for place in range(_GROUP):
            here = window[place * BANDS + band]
            above = window[(place + 1) * BANDS + band]
            # Without the old level, those above it move down a place. The new one goes where it fits between two.
            kept = here if here < old else above
            window[place * BANDS + band] = max(kept_below, min(kept, new))
            kept_below = kept
        below[band] = kept_below


def smoothed(levels: Levels, width: int) -> Levels:
    """Return the mean of the odd number of rows round each, with the first and last row repeated outward."""
    sums = np.empty((len(levels) + width, BANDS))
    _accumulate(_spectra(levels), width // 2 + 1, sums)
    return (sums[width:] - sums[:-width]) / width


@compiled()
def _accumulate(levels: Levels, lead: int, sums: Levels) -> None:
    """Add up the rows, starting `lead` rows before the first."""
    for band in range(BANDS):
        sums[0, band] = levels[0, band]
    for row in range(1, len(sums)):
        source = min(max(row - lead, 0), len(levels) - 1)
        for band in range(BANDS):
            sums[row, band] = sums[row - 1, band] + levels[source, band]


def slowed(mean_squares: Floats, step_s: float, every: int) -> Floats:
    """Return the slow-weighted mean square at the end of every few rows, starting from the first row's."""
    held = _spectra(mean_squares).copy()
    _decay(held, math.exp(-step_s))
    return held[every - 1 :: every]


@compiled()
def _decay(held: Floats, kept: float) -> None:
    for row in range(1, len(held)):
        for band in range(BANDS):
            held[row, band] += kept * (held[row - 1, band] - held[row, band])


def _spectra(levels: Levels) -> Levels:
    """The kernels do not check their indexes, so they are given nothing but whole spectra."""
    if levels.ndim != 2 or levels.shape[1] != BANDS or not len(levels):
        raise ValueError(f"expected rows of {BANDS} bands, not an array of shape {levels.shape}")
    return np.ascontiguousarray(levels, dtype=float)


def warm_up() -> None:
    """Load every kernel that judging uses, or compile it, so that the first verdict does not wait for that."""
    silence = np.zeros((3, BANDS))
    running(silence, 3, 50)
    smoothed(silence, 3)
    slowed(silence, 1.0, 1)
    rebuild(silence, silence == 0, silence)
