"""Offset and drift between two clocks, by a line that outliers cannot pull."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

UNKNOWN_DRIFT = 200e-6
"""A converter's crystal is taken to be within this until it has been measured."""
WANDER = 5e-6
"""How far its rate may move during an outage, as its temperature changes."""
_CONFIRMATIONS = 5
"""So many strays in a row are a step, if they agree."""
_LEAST_POINTS = 3


class LineFit:
    """Follows y = x + offset + drift·x over the last few minutes of observations.

    `resolution_s` is the scatter that is normal for the source. Observations that stay off the line, and agree
    with each other, are a step: the fit starts again from them.
    """

    def __init__(self, resolution_s: float, window: int = 240) -> None:
        self._resolution_s = resolution_s
        self._points: deque[tuple[float, float]] = deque(maxlen=window)
        self._strays: list[tuple[float, float]] = []
        self._origin: float | None = None
        self._centre = 0.0
        self._offset = 0.0
        self._drift = 0.0
        self._scatter = 0.0
        self._drift_error = UNKNOWN_DRIFT

    def __len__(self) -> int:
        return len(self._points)

    def add(self, x: float, y: float) -> None:
        if self._origin is None:
            self._origin = y - x
        point = (x, y - self._origin - x)
        if len(self._points) >= _LEAST_POINTS and abs(y - self.at(x)) > self._tolerance_s(x):
            self._strays = [*self._strays[1 - _CONFIRMATIONS :], point]
            if not self._strays_are_a_step():
                return
            self._points.clear()
            self._points.extend(self._strays[:-1])
        self._strays = []
        self._points.append(point)
        self._fit()

    def _strays_are_a_step(self) -> bool:
        if len(self._strays) < _CONFIRMATIONS:
            return False
        spread_s = np.ptp([offset for _, offset in self._strays])
        return bool(spread_s <= 4 * self._resolution_s + 2 * _CONFIRMATIONS * UNKNOWN_DRIFT)

    def at(self, x: float) -> float:
        assert self._origin is not None
        return self._origin + (x + self._offset + self._drift * (x - self._centre))

    def uncertainty_s(self, x: float) -> float:
        """Return a bound on the line's error at x. It grows with the distance from the observations."""
        outside = max(x - self._points[-1][0], self._points[0][0] - x, 0.0)
        error = 2 * self._scatter / len(self) ** 0.5 + self._drift_error * abs(x - self._centre) + WANDER * outside
        if len(self._strays) > 1:  # Two strays in a row may be the start of a step.
            error += abs(self._strays[-1][1] - self._points[-1][1])
        return float(error)

    def _tolerance_s(self, x: float) -> float:
        age = x - self._points[-1][0]
        return 5 * max(self._scatter, self._resolution_s) + self._drift_error * abs(x - self._centre) + WANDER * age

    def _fit(self) -> None:
        """A median of slopes starts the fit; least squares on the points near that line finishes it."""
        x, y = np.array(self._points).T
        residual = y - _median_slope(x, y) * (x - x[-1])
        residual = np.abs(residual - np.median(residual))
        near = residual <= max(5 * float(np.median(residual)), self._resolution_s)
        x = x[near]
        y = y[near]
        self._centre = float(x.mean())
        self._offset = float(y.mean())
        x = x - self._centre
        y = y - self._offset
        leverage = float(x @ x)
        self._drift = 0.0
        self._drift_error = UNKNOWN_DRIFT
        if len(x) >= _LEAST_POINTS and leverage > 0:
            drift = float(x @ y) / leverage
            error = 3 * max(float(np.std(y - drift * x)), self._resolution_s / 4) / leverage**0.5
            if error < UNKNOWN_DRIFT:
                self._drift = drift
                self._drift_error = error
        self._scatter = float(np.std(y - self._drift * x))


def _median_slope(x: NDArray[np.float64], y: NDArray[np.float64]) -> float:
    """Pair each point of the first half with one of the second."""
    half = len(x) // 2
    runs = x[len(x) - half :] - x[:half]
    rises = y[len(x) - half :] - y[:half]
    slopes = rises[runs > 0] / runs[runs > 0]
    if not len(slopes):
        return 0.0
    return float(np.clip(np.median(slopes), -5 * UNKNOWN_DRIFT, 5 * UNKNOWN_DRIFT))
