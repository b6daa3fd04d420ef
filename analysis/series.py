"""The mean of a series and its 90 % confidence interval (A36.5.4, A36.9.3.5)."""

import math
from collections.abc import Sequence
from typing import Literal

import msgspec
import numpy as np

from analysis.findings import RuleError

MIN_RUNS = 6
MAX_INTERVAL_DB = 1.5
_MOST_MORE_RUNS = 999
"""The count of further runs that would be needed stops here."""


class Estimate(msgspec.Struct, frozen=True):
    """A level, the half-width of its 90 % interval, and about how many more runs would make it count."""

    runs: int
    mean: float | None
    confidence: float | None
    runs_needed: int
    height_of_maximum_m: float | None = None


def _student(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.95))


def _estimate(runs: int, mean: float, standard_error: float | None, fitted: int) -> Estimate:
    if standard_error is None:
        return Estimate(runs, mean, None, MIN_RUNS - runs)
    enough = max(runs, MIN_RUNS)
    while enough < runs + _MOST_MORE_RUNS:
        interval_db = _student(enough - fitted) * standard_error * math.sqrt(runs / enough)
        if not interval_db > MAX_INTERVAL_DB:
            break
        enough += 1
    return Estimate(runs, mean, _student(runs - fitted) * standard_error, enough - runs)


def average(levels: Sequence[float]) -> Estimate:
    """Return the arithmetic mean of the runs' levels, with Student's t interval (A36.5.4.1)."""
    runs = len(levels)
    if not runs:
        return Estimate(0, None, None, MIN_RUNS)
    standard_error = None
    if runs > 1:
        standard_error = float(np.std(levels, ddof=1)) / runs**0.5
    return _estimate(runs, float(np.mean(levels)), standard_error, fitted=1)


def lateral_maximum(heights_m: Sequence[float], left: Sequence[bool], levels: Sequence[float], runs: int) -> Estimate:
    """Return the highest lateral level over height, and that height (A36.9.3.5.1(b)).

    Both sides follow one parabola, a constant apart, and the result is the top of the line midway between them.
    """
    heights = np.array(heights_m)
    centre = heights.mean()
    span = max(float(np.ptp(heights)), 1.0)
    h = (heights - centre) / span
    design = np.column_stack([np.ones(len(h)), h, h**2, np.where(left, 0.5, -0.5)])
    fit, _, rank, _ = np.linalg.lstsq(design, np.array(levels), rcond=None)
    if rank < 4 or runs < 4:
        raise RuleError("The lateral maximum needs four runs, at three heights or more, heard on both sides.")
    top = np.inf
    if fit[2] < 0:
        top = -fit[1] / (2 * fit[2])
    if not h.min() <= top <= h.max():
        raise RuleError("The lateral level has no maximum within the heights flown. Fly higher and lower.")
    at_top = np.array([1, top, top**2, 0])
    standard_error = None
    if len(h) > 4:
        variance = np.sum((design @ fit - levels) ** 2) / (len(h) - 4)
        leverage = at_top @ np.linalg.inv(design.T @ design) @ at_top
        # The microphones of one run are not independent samples, so the interval counts runs.
        standard_error = math.sqrt(variance * leverage * len(h) / runs)
    estimate = _estimate(runs, float(at_top @ fit), standard_error, fitted=3)
    return msgspec.structs.replace(estimate, height_of_maximum_m=float(centre + top * span))


class Difference(msgspec.Struct, frozen=True):
    """The second level less the first, and what its 90 % interval says of an increase over a threshold."""

    difference: float | None
    confidence: float | None
    increase: Literal["shown", "ruled out", "undecided"]
    runs_needed: int | None
    """About how many more of each aircraft would decide it; None if that is unknown, or over 999."""


def difference(first: Estimate, second: Estimate, threshold_db: float) -> Difference:
    """Compare two series by Welch's t, which does not take them to scatter alike."""
    if first.mean is None or second.mean is None:
        return Difference(None, None, "undecided", None)
    change = second.mean - first.mean
    if first.confidence is None or second.confidence is None:
        return Difference(change, None, "undecided", None)
    runs = np.array([first.runs, second.runs])
    freedom = np.array([_freedom(first), _freedom(second)])
    variances = (np.array([first.confidence, second.confidence]) / list(map(_student, freedom))) ** 2

    def half_width(more: int) -> float:
        shares = variances * runs / (runs + more)
        if not shares.any():
            return 0.0
        return _student(shares.sum() ** 2 / np.sum(shares**2 / (freedom + more))) * math.sqrt(shares.sum())

    width = half_width(0)
    if change - width > threshold_db:
        return Difference(change, width, "shown", 0)
    if change + width <= threshold_db:
        return Difference(change, width, "ruled out", 0)
    for more in range(1, _MOST_MORE_RUNS + 1):
        if half_width(more) < abs(change - threshold_db):
            return Difference(change, width, "undecided", more)
    return Difference(change, width, "undecided", None)


def _freedom(estimate: Estimate) -> int:
    """Return the degrees of freedom: a mean takes one from the runs, and a parabola three."""
    if estimate.height_of_maximum_m is None:
        return estimate.runs - 1
    return estimate.runs - 3
