"""Finding a lone fix that lies far off the path which the fixes on both sides of it agree on."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LEAST_M = 20.0
"""Nearer than this, a fix may be the receiver's scatter, and the run's check of jumps weighs it."""
_HARDEST_TURN_MPS2 = 30.0
_AGREEING_SHARE = 0.1
"""Without a stray, its neighbours lie off their own line by less than this share of its distance. A true step of
the track leaves a third."""


def find_strays(time_s: Floats, points: Floats, max_hole_s: float) -> NDArray[np.bool_]:
    """Return which fixes are strays. Each needs two others on either side, with no hole among the five."""
    strays = np.zeros(len(time_s), dtype=bool)
    rows = np.arange(2, len(time_s) - 2)
    off_m = _off_line_m(time_s, points, rows - 1, rows, rows + 1)
    turn_m = _HARDEST_TURN_MPS2 * (time_s[rows] - time_s[rows - 1]) * (time_s[rows + 1] - time_s[rows]) / 2
    for row in rows[off_m > _LEAST_M + turn_m]:
        around = np.array([row - 2, row - 1, row + 1, row + 2])
        neighbours_m = _off_line_m(time_s, points, around[:2], around[1:3], around[2:])
        is_unbroken = np.diff(time_s[row - 2 : row + 3]).max() <= max_hole_s
        strays[row] = is_unbroken and neighbours_m.max() < _AGREEING_SHARE * off_m[row - 2]
    return strays


def _off_line_m(
    time_s: Floats, points: Floats, before: NDArray[np.intp], rows: NDArray[np.intp], after: NDArray[np.intp]
) -> Floats:
    """How far some fixes lie from where steady flight between two others would have put them."""
    share = (time_s[rows] - time_s[before]) / (time_s[after] - time_s[before])
    steady = points[before] + share[:, None] * (points[after] - points[before])
    return np.linalg.norm(points[rows] - steady, axis=1)
