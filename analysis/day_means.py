"""Whether one day of a campaign stands apart from the others.

The rule pools every valid run (A36.5.4.1), and asks for no such test. But a wrong calibrator level or survey moves a
whole day, and the runs of that day all agree with each other.
"""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from analysis.aircraft import Point

LEAST_APART_DB = 0.5
"""Another day's air and ground move a level by a few tenths, however well its runs repeat."""
FALSE_ALARMS = 0.05
"""The most that scatter alone may cause, as a share of campaigns."""
_LEAST_SCATTER_DB = 0.1
"""A few runs may agree by chance, but no series repeats better than this."""

Levels = Mapping[str, Mapping[Point, Sequence[float]]]
"""By day, the levels of each point's runs."""


class Apart(NamedTuple):
    """A day's mean less that of the other days' runs, at one point or, with none, over all those that they share."""

    day: str
    point: Point | None
    difference_db: float
    variance: float
    """Of that difference, as a multiple of one run's."""


def difference_at(levels: Levels, day: str, point: Point) -> Apart | None:
    """Return None unless both the day and another have runs there."""
    own = levels[day].get(point, ())
    others = [level for name, points in levels.items() if name != day for level in points.get(point, ())]
    if not (own and others):
        return None
    return Apart(day, point, statistics.fmean(own) - statistics.fmean(others), 1 / len(own) + 1 / len(others))


def can_be_tested(levels: Levels, day: str) -> bool:
    """A day needs a point in common with another, and some day two runs at one point, to show the scatter."""
    return _freedom(levels) > 0 and any(difference_at(levels, day, point) for point in levels[day])


def days_apart(levels: Levels) -> list[Apart]:
    """Hold each day against the rest by Student's t, with the scatter within days, and Bonferroni's allowance.

    A day that is far out pulls the others' comparisons too, so it is taken away before they are tested again.
    """
    from scipy.special import stdtrit

    freedom = _freedom(levels)
    if not freedom:
        return []
    scatter_db = max(math.sqrt(_sum_of_squares(levels) / freedom), _LEAST_SCATTER_DB)
    found = []
    while tests := [apart for day in levels for apart in _differences(levels, day)]:
        least_db = scatter_db * float(stdtrit(freedom, 1 - FALSE_ALARMS / 2 / len(tests)))
        clear = [one for one in tests if _in_runs_db(one) > least_db and abs(one.difference_db) >= LEAST_APART_DB]
        if not clear:
            break
        found.append(max(clear, key=lambda one: (round(_in_runs_db(one), 6), one.day)))
        levels = {day: points for day, points in levels.items() if day != found[-1].day}
    return found


def _in_runs_db(apart: Apart) -> float:
    """The size of one run's error that is as unlikely as this difference."""
    return abs(apart.difference_db) / math.sqrt(apart.variance)


def _differences(levels: Levels, day: str) -> list[Apart]:
    at_points = [apart for point in levels[day] if (apart := difference_at(levels, day, point))]
    if len(at_points) < 2:
        return at_points
    weights = [1 / apart.variance for apart in at_points]
    mean_db = statistics.fmean([apart.difference_db for apart in at_points], weights)
    return [*at_points, Apart(day, None, mean_db, 1 / sum(weights))]


def _series(levels: Levels) -> Iterator[Sequence[float]]:
    return (runs for points in levels.values() for runs in points.values() if runs)


def _freedom(levels: Levels) -> int:
    return sum(len(runs) - 1 for runs in _series(levels))


def _sum_of_squares(levels: Levels) -> float:
    return sum(len(runs) * statistics.pvariance(runs) for runs in _series(levels))
