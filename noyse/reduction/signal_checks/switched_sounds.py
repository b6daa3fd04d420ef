"""Sounds that neighbouring bands gain or lose at a stroke, such as a pump's. Levels are of 100 ms blocks."""

import numpy as np

from analysis.bands import BANDS, Floats, Levels, energy
from noyse.reduction.signal_checks.running_levels import running

_HELD_BLOCKS = 5
"""A level is the median of so many blocks, which keeps a step sharp."""
_STEP_BLOCKS = 6
"""A step is the rise over so many blocks, less that over as many just before or just after."""
_LEAST_BLOCKS = 6 * _STEP_BLOCKS + 1
_STEP_BANDS = 5
"""So many neighbouring bands step together. A tone that passes from one band to the next moves fewer."""
_STEP_DB = 2.2
_STEP_PACE_DB = 85.0
"""A step is higher than the first, and the second divided by the pace."""
_ONE_STEP_BLOCKS = 4
"""Of the steps this near each other, only the highest counts."""
_SWITCHED_OFF_DB = 4.0
"""The sound has stopped once any band is this far under it."""
_LEAST_ADDED_SHARE = 1e-9
_LEAST_AIRCRAFT_SHARE = 0.1
"""No more than 10 dB is taken out of a band."""


def without_switched_sounds(bands: Levels, pace: int) -> Levels:
    """Take out each sound that is switched on or off. `pace` is the length of the pass's top, in blocks."""
    if len(bands) < _LEAST_BLOCKS:
        return bands
    held = running(bands, _HELD_BLOCKS, 50)
    least_db = _STEP_DB + _STEP_PACE_DB / pace
    span = _STEP_BLOCKS
    rise = (held[span:] - held[:-span]).T.copy()
    if not _any_could_step(rise, least_db):
        return bands

    foreign = np.full(bands.shape, -np.inf)
    _mark_switched_on(held, rise, least_db, foreign)
    # Backward in time, a sound that is switched off is one that is switched on.
    _mark_switched_on(held[::-1], -rise[:, ::-1], least_db, foreign[::-1])

    found = foreign > -np.inf
    if not found.any():
        return bands
    share = np.maximum(1 - energy(foreign[found] - bands[found]), _LEAST_AIRCRAFT_SHARE)
    cleaned = bands.copy()
    cleaned[found] += 10 * np.log10(share)
    return cleaned


def _any_could_step(rise: Levels, least_db: float) -> bool:
    """A step is no higher than its rise, so most passes need no more than this look."""
    return bool(_shared_by_neighbours(np.abs(rise) > least_db).any())


def _mark_switched_on(levels: Levels, rise: Levels, least_db: float, foreign: Levels) -> None:
    """Raise `foreign` to the level of each sound that is switched on, for as long as it fits under the levels.

    `rise` has a row for each band: what it gains in the `_STEP_BLOCKS` from each block on.
    """
    span = _STEP_BLOCKS
    rise_around = np.maximum(rise[:, : -2 * span], rise[:, 2 * span :])
    steps = _shared_by_neighbours(rise[:, span:-span] - np.maximum(rise_around, 0))
    for row in _highest_steps(steps.max(axis=0), least_db):
        switched = row + 2 * span
        stepped = np.convolve(steps[:, row] > least_db / 2, np.ones(_STEP_BANDS)) > 0
        sound = np.where(stepped, _added(levels[switched - span], levels[switched]), -np.inf)
        fits = (levels[switched:] > sound - _SWITCHED_OFF_DB).all(axis=1)
        lasts = np.count_nonzero(np.logical_and.accumulate(fits))
        sounding = slice(switched, switched + lasts)
        foreign[sounding] = np.maximum(foreign[sounding], sound)


def _shared_by_neighbours(by_band: np.ndarray) -> np.ndarray:
    """Return the least of each few neighbouring rows."""
    groups = BANDS - _STEP_BANDS + 1
    least = by_band[:groups]
    for offset in range(1, _STEP_BANDS):
        least = np.minimum(least, by_band[offset : offset + groups])
    return least


def _highest_steps(size_db: Floats, least_db: float) -> list[int]:
    rows = []
    for row in (size_db > least_db).nonzero()[0].tolist():
        near = size_db[max(row - _ONE_STEP_BLOCKS, 0) : row + _ONE_STEP_BLOCKS + 1]
        if size_db[row] == near.max():
            rows.append(row)
    return rows


def _added(before: Levels, after: Levels) -> Levels:
    """Return the level of the sound that takes one spectrum to another."""
    return after + 10 * np.log10(np.maximum(1 - energy(before - after), _LEAST_ADDED_SHARE))
