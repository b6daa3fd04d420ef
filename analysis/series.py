"""The mean of a series and its 90 % confidence interval (A36.5.4, A36.9.3.5)."""

import math
from collections.abc import Sequence
from typing import Literal

import msgspec
import numpy as np

from analysis.findings import RuleError
from analysis.regression import Interval, Polynomial, fit, pooled, student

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
    freedom: int = 0
    """The interval's degrees of freedom."""


def _estimate(runs: int, mean: float, standard_error: float | None, fitted: int) -> Estimate:
    if standard_error is None:
        return Estimate(runs, mean, None, MIN_RUNS - runs)
    enough = max(runs, MIN_RUNS)
    while enough < runs + _MOST_MORE_RUNS:
        interval_db = student(enough - fitted) * standard_error * math.sqrt(runs / enough)
        if not interval_db > MAX_INTERVAL_DB:
            break
        enough += 1
    return Estimate(runs, mean, student(runs - fitted) * standard_error, enough - runs, freedom=runs - fitted)


def average(levels: Sequence[float]) -> Estimate:
    """Return the arithmetic mean of the runs' levels, with Student's t interval (A36.5.4.1)."""
    runs = len(levels)
    if not runs:
        return Estimate(0, None, None, MIN_RUNS)
    standard_error = None
    if runs > 1:
        standard_error = float(np.std(levels, ddof=1)) / runs**0.5
    return _estimate(runs, float(np.mean(levels)), standard_error, fitted=1)


def read_from(curve: Polynomial, setting: float, runs: int) -> Estimate:
    """Return the level on the regression line through the runs (AC 36-4D 401(e)(2))."""
    return _estimate(runs, curve.at(setting), curve.standard_error(setting), fitted=curve.order + 1)


def pooled_with(estimate: Estimate, of_curve: Interval) -> Estimate:
    """Widen a series' interval by that of the curve which adjusted it (AC 36-4D 305(f)(5))."""
    if estimate.confidence is None:
        return estimate
    confidence = pooled([Interval(estimate.confidence, estimate.freedom), of_curve])
    runs_needed = max(estimate.runs_needed, int(confidence > MAX_INTERVAL_DB))
    return msgspec.structs.replace(estimate, confidence=confidence, runs_needed=runs_needed)


def lateral_maximum(levels: Sequence[tuple[float, float]], runs: int) -> Estimate:
    """Return the top of a parabola through the lateral levels by height (A36.9.3.5.1(b), AC 36-4D 402(a)(1)(C))."""
    heights_m = [height_m for height_m, _ in levels]
    if runs < 4 or len(set(heights_m)) < 3:
        raise RuleError("The lateral maximum needs four runs, at three heights or more, heard on both sides.")
    parabola = fit(levels, order=2)
    top_m = parabola.maximum()
    if top_m is None or not min(heights_m) <= top_m <= max(heights_m):
        raise RuleError("The lateral level has no maximum within the heights flown.", "Fly higher and lower.")
    # Several pairs of microphones in one run are not known to be independent, so the interval counts runs.
    standard_error = parabola.standard_error(top_m) * math.sqrt(len(levels) / runs)
    estimate = _estimate(runs, parabola.at(top_m), standard_error, fitted=3)
    return msgspec.structs.replace(estimate, height_of_maximum_m=top_m)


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
    freedom = np.array([first.freedom, second.freedom])
    variances = (np.array([first.confidence, second.confidence]) / list(map(student, freedom))) ** 2

    def half_width(more: int) -> float:
        shares = variances * runs / (runs + more)
        if not shares.any():
            return 0.0
        return student(shares.sum() ** 2 / np.sum(shares**2 / (freedom + more))) * math.sqrt(shares.sum())

    width = half_width(0)
    if change - width > threshold_db:
        return Difference(change, width, "shown", 0)
    if change + width <= threshold_db:
        return Difference(change, width, "ruled out", 0)
    for more in range(1, _MOST_MORE_RUNS + 1):
        if half_width(more) < abs(change - threshold_db):
            return Difference(change, width, "undecided", more)
    return Difference(change, width, "undecided", None)
