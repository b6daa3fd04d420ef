"""Estimates for the band levels that the ambient masks (A36.3.10.2), compiled. `docs/methods.md` has the method."""

import numpy as np

from analysis.bands import BANDS, Floats, Levels, Mask
from daq.compiling import compiled

_TIME_REACH = 4
"""Records. The step between two bands is copied from no further away."""
_TREND_BANDS = 4
"""The slope of so many bands is continued upward."""
_NONE = -1


def rebuild(levels: Levels, masked: Mask, ceiling: Levels) -> Levels:
    """Return a history of spectra with an estimate, no higher than its ceiling, for each masked value."""
    rebuilt = np.array(levels, dtype=float, order="C")
    _rebuild(rebuilt, masked, np.ascontiguousarray(ceiling, dtype=float), np.empty(_TREND_BANDS))
    return rebuilt


@compiled()
def _rebuild(levels: Levels, masked: Mask, ceiling: Levels, scratch: Floats) -> None:
    """The bands are taken from the lowest up, since each estimate leans on the band below."""
    for band in range(BANDS):
        for row in range(len(levels)):
            if masked[row, band]:
                estimate = _estimate(levels, masked, row, band, scratch)
                levels[row, band] = min(estimate, ceiling[row, band])


@compiled()
def _estimate(levels: Levels, masked: Mask, row: int, band: int, scratch: Floats) -> float:
    good_above = band + 1
    while good_above < BANDS and masked[row, good_above]:
        good_above += 1

    if band == 0:
        if good_above == BANDS:
            return np.inf
        return levels[row, good_above]

    below = levels[row, band - 1]
    if good_above < BANDS:
        return below + (levels[row, good_above] - below) / (good_above - band + 1)

    near = _nearest_good_row(masked, row, band)
    if near != _NONE:
        return below + levels[near, band] - levels[near, band - 1]
    return min(_trend(levels[row, max(band - _TREND_BANDS, 0) : band], scratch), below)


@compiled()
def _nearest_good_row(masked: Mask, row: int, band: int) -> int:
    for distance in range(1, _TIME_REACH + 1):
        for near in (row - distance, row + distance):
            if 0 <= near < len(masked) and not masked[near, band]:
                return near
    return _NONE


@compiled()
def _trend(below: Levels, scratch: Floats) -> float:
    """Continue some bands by one, never upward. Medians keep a tone in the last from being continued or hidden."""
    count = len(below)
    slope = 0.0
    if count > 1:
        for k in range(count - 1):
            scratch[k] = below[k + 1] - below[k]
        slope = min(_median(scratch, count - 1), 0.0)
    for k in range(count):
        scratch[k] = below[k] + slope * (count - k)
    return _median(scratch, count)


@compiled()
def _median(values: Floats, count: int) -> float:
    """Sort the first few values in place, and return their median."""
    for end in range(count - 1, 0, -1):
        for k in range(end):
            lower = min(values[k], values[k + 1])
            values[k + 1] = max(values[k], values[k + 1])
            values[k] = lower
    low = values[(count - 1) // 2]
    high = values[count // 2]
    return low + (high - low) / 2
