"""The mean of a series and its 90 % confidence interval (A36.5.4, A36.9.3.5)."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.findings import RuleError

MIN_RUNS, MAX_INTERVAL_DB = 6, 1.5


class Estimate(msgspec.Struct, frozen=True):
    """A level, the half-width of its 90 % interval, and about how many more runs would make it count."""

    runs: int
    mean: float | None
    confidence: float | None
    runs_needed: int
    height_of_maximum_m: float | None = None


def _student(freedom: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.95))


def _estimate(runs: int, mean: float, standard_error: float | None, fitted: int) -> Estimate:
    if standard_error is None:
        return Estimate(runs, mean, None, MIN_RUNS - runs)
    enough = max(runs, MIN_RUNS)
    while (
        enough < runs + 999 and _student(enough - fitted) * standard_error * math.sqrt(runs / enough) > MAX_INTERVAL_DB
    ):
        enough += 1
    return Estimate(runs, mean, _student(runs - fitted) * standard_error, enough - runs)


def average(levels: Sequence[float]) -> Estimate:
    """Return the arithmetic mean of the runs' levels, with Student's t interval (A36.5.4.1)."""
    runs = len(levels)
    if not runs:
        return Estimate(0, None, None, MIN_RUNS)
    return _estimate(runs, float(np.mean(levels)), float(np.std(levels, ddof=1)) / runs**0.5 if runs > 1 else None, 1)


def lateral_maximum(heights_m: Sequence[float], left: Sequence[bool], levels: Sequence[float], runs: int) -> Estimate:
    """Return the highest lateral level over height, and that height (A36.9.3.5.1(b)).

    Both sides follow one parabola, a constant apart, and the result is the top of the line midway between them.
    """
    heights = np.array(heights_m)
    centre, span = heights.mean(), max(float(np.ptp(heights)), 1.0)
    h = (heights - centre) / span
    design = np.column_stack([np.ones(len(h)), h, h**2, np.where(left, 0.5, -0.5)])
    fit, _, rank, _ = np.linalg.lstsq(design, np.array(levels), rcond=None)
    if rank < 4 or runs < 4:
        raise RuleError("The lateral maximum needs four runs, at three heights or more, heard on both sides.")
    top = -fit[1] / (2 * fit[2]) if fit[2] < 0 else np.inf
    if not h.min() <= top <= h.max():
        raise RuleError("The lateral level has no maximum within the heights flown. Fly higher and lower.")
    at_top = np.array([1, top, top**2, 0])
    variance = np.sum((design @ fit - levels) ** 2) / (len(h) - 4) if len(h) > 4 else np.nan
    # The microphones of one run are not independent samples, so the interval counts runs.
    error = math.sqrt(variance * (at_top @ np.linalg.inv(design.T @ design) @ at_top) * len(h) / runs)
    estimate = _estimate(runs, float(at_top @ fit), None if math.isnan(error) else error, 3)
    return msgspec.structs.replace(estimate, height_of_maximum_m=float(centre + top * span))
