"""Least-squares curves through runs, their 90 % confidence intervals, and how those are pooled (AC 36-4D 305)."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np

from analysis.bands import Floats


def student(freedom: float) -> float:
    """Return Student's t for an interval of 90 %."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, 0.95))


class Interval(NamedTuple):
    """The half-width of a 90 % confidence interval, and its degrees of freedom."""

    half_width: float
    freedom: int


class Polynomial(msgspec.Struct, frozen=True):
    """It is in u = (x − centre) / span, which keeps the normal equations well conditioned."""

    centre: float
    span: float
    coefficients: Floats
    """From the constant up."""
    covariance: Floats
    """Theirs: s² A⁻¹."""
    freedom: int

    @property
    def order(self) -> int:
        return len(self.coefficients) - 1

    def at(self, x: float) -> float:
        return float(self._powers(x) @ self.coefficients)

    def standard_error(self, x: float) -> float:
        powers = self._powers(x)
        return math.sqrt(max(float(powers @ self.covariance @ powers), 0.0))

    def interval(self, x: float) -> Interval:
        """Return the interval of the mean line at one value (305(b)(2))."""
        return Interval(student(self.freedom) * self.standard_error(x), self.freedom)

    def about(self, x: float) -> list[float]:
        """Return the coefficients of the powers of the distance from one value."""
        shifted = np.polynomial.Polynomial(self.coefficients)(
            np.polynomial.Polynomial([x - self.centre, 1]) / self.span
        )
        return [*map(float, shifted.coef), *[0.0] * (self.order + 1 - len(shifted.coef))]

    def maximum(self) -> float | None:
        """Return the x at the top of a parabola; None if it has no top."""
        if self.order != 2 or self.coefficients[2] >= 0:
            return None
        return float(self.centre - self.span * self.coefficients[1] / (2 * self.coefficients[2]))

    def _powers(self, x: float) -> Floats:
        return np.power((x - self.centre) / self.span, np.arange(self.order + 1), dtype=np.float64)


def fit(points: Sequence[tuple[float, float]], order: int) -> Polynomial:
    """Fit by least squares (305(b)(2)). It takes `order` + 2 points, at `order` + 1 different values of x."""
    x, y = np.array(points).T
    centre = float(x.mean())
    span = float(np.ptp(x))
    design = np.vander((x - centre) / span, order + 1, increasing=True)
    inverse = np.linalg.pinv(design.T @ design)
    coefficients = inverse @ design.T @ y
    freedom = len(x) - order - 1
    variance = np.sum((y - design @ coefficients) ** 2) / freedom
    return Polynomial(centre, span, coefficients, variance * inverse, freedom)


def pooled(intervals: Sequence[Interval]) -> float:
    """Return the half-width for a sum of independent estimates (305(f)(5))."""
    t = np.array([student(interval.freedom) for interval in intervals])
    variances = (np.array([interval.half_width for interval in intervals]) / t) ** 2
    if not variances.any():
        return 0.0
    return float(variances @ t / variances.sum() * math.sqrt(variances.sum()))
