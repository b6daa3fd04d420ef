"""Running ranks and decays of an event's levels, compiled. Time is the first axis."""

import numpy as np

from analysis.bands import Floats, Levels, energy
from daq.compiling import compiled


def running(levels: Levels, width: int, percent: float) -> Levels:
    """Return a percentile of the odd number of rows round each, with the first and last row repeated outward."""
    found = np.empty(levels.shape)
    window = np.empty((width + 2, levels.shape[1]))
    _ranks(np.ascontiguousarray(levels), round(percent / 100 * (width - 1)), window, found)
    return found


@compiled()
def _ranks(levels: Levels, rank: int, window: Levels, found: Levels) -> None:
    """The window is kept sorted, with no branch, so that all columns move together. Its last row is scratch."""
    width, last, columns = len(window) - 2, len(levels) - 1, levels.shape[1]
    below = window[width + 1]
    for k in range(width + 1):
        for column in range(columns):
            window[k, column] = levels[0, column] if k < width else np.inf
    for row in range(1 - width // 2, len(levels)):
        old, new = levels[max(row - width // 2 - 1, 0)], levels[min(row + width // 2, last)]
        for column in range(columns):
            below[column] = -np.inf
        for k in range(width):
            _replace(window[k], window[k + 1], old, new, below)
        for column in range(columns if row >= 0 else 0):
            found[row, column] = window[rank, column]


@compiled()
def _replace(own: Floats, above: Floats, old: Floats, new: Floats, below: Floats) -> None:
    for column in range(len(own)):
        here, up, low, fresh = own[column], above[column], below[column], new[column]
        kept = here if here < old[column] else up
        least = kept if kept < fresh else fresh
        own[column], below[column] = low if low > least else least, kept


def slowed(levels: Levels, step_s: float, every: int) -> Levels:
    """Return the slow level at the end of every few rows of mean squares, starting from the first row's."""
    held = np.ascontiguousarray(energy(levels))
    _decay(held, float(np.exp(-step_s)))
    return 10 * np.log10(held[every - 1 :: every])


@compiled()
def _decay(held: Floats, kept: float) -> None:
    for row in range(1, len(held)):
        for column in range(held.shape[1]):
            held[row, column] += kept * (held[row - 1, column] - held[row, column])


def warm_up() -> None:
    """Load the kernels, or compile them, so that the first verdict does not wait for that."""
    slowed(running(np.zeros((3, 1)), 3, 50), 1.0, 1)
