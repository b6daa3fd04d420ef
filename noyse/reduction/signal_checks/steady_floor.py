"""A sound that goes on through a pass without following it, such as crickets or a generator."""

import numpy as np

from analysis.bands import BANDS, Floats, Levels, percentile
from daq.detail import BLOCKS
from noyse.reduction.signal_checks.running_levels import running

_NOTHING_DB = -300.0
_OVERLAP_RECORDS = 2
"""Each side of the pass takes in so many records of the interval, so that it is never empty."""
_STRETCH_RECORDS = 6
_QUIET_RANGE_DB = 3.0
"""A side's floor is the mean of its stretches that lie this near the quietest."""
_END_STRETCHES = 5
_STILL_FADING_DB = 0.6
"""A side has levelled off if its last few stretches get less than this under the few before them."""
_PEAK_RECORDS = 3
"""A band's peak is a median of so many records."""
_NEAR_PEAK_DB = 14.0
"""A floor further under its band's peak is left alone."""
_LAGGING_DB = 4.0
_LEAST_SIDE_RECORDS = 3
"""With so many records on either side, a band that fades this much less than the usual one is foreign."""


def steady_floor(mean_squares: Floats, interval: slice) -> Levels | None:
    """Return what sounds on both sides of the pass, in the bands where it comes near the peak, if anything does.

    `mean_squares` are of 100 ms blocks, and `interval` counts records.
    """
    records = np.einsum("rkb->rb", mean_squares.reshape(-1, BLOCKS, BANDS)) / BLOCKS
    before = records[: interval.start + _OVERLAP_RECORDS]
    after = records[max(interval.stop - _OVERLAP_RECORDS, 0) :]
    floor_before, level_before = _side(before[::-1])
    floor_after, level_after = _side(after)
    floor = np.minimum(floor_before, floor_after)
    depth_db = 10 * np.log10(running(records, _PEAK_RECORDS, 50).max(axis=0)) - floor

    foreign = depth_db < _NEAR_PEAK_DB
    if not (level_before or level_after):
        # The aircraft is still fading at both ends, so the floor is its own in most bands.
        if min(interval.start, len(records) - interval.stop) < _LEAST_SIDE_RECORDS:
            return None
        foreign &= depth_db < percentile(depth_db) - _LAGGING_DB
    if not foreign.any():
        return None
    return np.where(foreign, floor, _NOTHING_DB)


def _side(records: Floats) -> tuple[Levels, bool]:
    """Return the floor of mean squares that lead away from the pass, and whether they have levelled off."""
    width = min(_STRETCH_RECORDS, len(records))
    count = len(records) - width + 1
    stretches = records[np.arange(width)[:, None] + np.arange(count)].sum(axis=0) / width
    overall = percentile(10 * np.log10(stretches))
    quiet = stretches[overall <= overall.min() + _QUIET_RANGE_DB]
    floor = 10 * np.log10(quiet.sum(axis=0) / len(quiet))
    if count < 2 * _END_STRETCHES:
        return floor, False
    fading_db = overall[-2 * _END_STRETCHES : -_END_STRETCHES].min() - overall[-_END_STRETCHES:].min()
    return floor, bool(fading_db < _STILL_FADING_DB)
