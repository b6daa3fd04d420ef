"""Source-noise curves that are fitted to a test's own runs (H36.205(e), A36.9.3.4, AC 36-4D 305 and 402(a)(1)(B))."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from analysis.regression import Polynomial, fit, student

THRUST_CURVE = "thrust"
"""The name of an airplane's one curve. A rotorcraft's are named for their stations."""
LEAST_POINTS = 6
_LEAST_OFF_REFERENCE = 2
_JUST_OUTSIDE = 0.1
"""A reference within this share of the range from its end is taken to be covered. Full thrust cannot be surrounded."""


class OnCurve(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's point on a curve, before any adjustment for source noise."""

    curve: str
    setting: float
    """The tip Mach number, or the engine setting."""
    reference: float
    level: float
    flown_at: float
    """What the pilot held: the true airspeed in m/s, or the engine setting."""
    only: bool
    """The run serves the curve alone, and enters no mean of runs."""
    is_off: bool = False
    """It is an airplane's run at another engine setting than the reference's, whether or not it was marked."""


def stray_of(points: Sequence[OnCurve]) -> OnCurve | None:
    """Return a point that lies further from all the others than they reach themselves. It may be a typing error."""
    lowest, *middle, highest = sorted(points, key=lambda point: point.setting)
    if middle[0].setting - lowest.setting > highest.setting - middle[0].setting:
        return lowest
    if highest.setting - middle[-1].setting > middle[-1].setting - lowest.setting:
        return highest
    return None


class ByDistance(msgspec.Struct, frozen=True):
    """Each list has a level for each of `npd.DISTANCES_M`, under a level flight."""

    epnl: list[float]
    """At the reference speed, in the reference air."""
    anp: dict[str, list[float]]
    """By the ANP database's name for each metric, at its speed and in its air."""
    complete: list[bool]
    """Whether the measured records reach the 10 dB-down points there."""
    raises_floor: list[bool]
    """Whether a noise floor would be taken for the aircraft there."""


class CurvePlan(NamedTuple):
    """What a point's curves are made of, and where along them the runs are wanted."""

    clause: str
    names: tuple[str, ...]
    variable: str
    level_name: str
    least_range: float
    """The runs must cover so much of the variable."""
    range_to_extrapolate: float | None
    targets: tuple[float, ...]
    """As `OnCurve.flown_at`."""
    series_target: float | None
    targets_are_speeds: bool
    targets_are_planned: bool
    """The plan lists them, so they must be flown. Otherwise they are only advice."""
    runs_at_each: int
    order: int | None
    gives_the_level: bool = False
    """The certified level is read from the curve, and no series is flown at the reference."""

    def lack(self, points: Sequence[OnCurve]) -> str | None:
        """Say why some points make no curve yet, as the end of a sentence."""
        if len(points) < LEAST_POINTS:
            return f"has {len(points)} of the {LEAST_POINTS} runs that it needs at least"
        if sum(point.only or point.is_off for point in points) < _LEAST_OFF_REFERENCE:
            return f"needs {_LEAST_OFF_REFERENCE} runs or more away from the reference"
        low = min(point.setting for point in points)
        high = max(point.setting for point in points)
        covers = f"covers the {self.variable} from {low:.4g} to {high:.4g}"
        if high - low < self.least_range:
            return f"{covers}, and needs a range of {self.least_range:.3g}"
        reference = points[0].reference
        slack = _JUST_OUTSIDE * (high - low)
        may_extrapolate = self.range_to_extrapolate is not None and high - low >= self.range_to_extrapolate
        if not (may_extrapolate or low - slack <= reference <= high + slack):
            return f"{covers}, and must reach the reference's {reference:.4g}"
        if self.range_to_extrapolate is None and (stray := stray_of(points)):
            others = [point.setting for point in points if point is not stray]
            if not min(others) - slack <= reference <= max(others) + slack:
                return f"reaches the reference's {reference:.4g} only by one run, at {stray.setting:.4g}"
        if self.order == 2 and len({point.setting for point in points}) < 3:
            return f"is a parabola, which needs three values of the {self.variable}"
        return None

    def fit(self, points: Sequence[OnCurve]) -> Polynomial:
        """Unless the plan gives the order, take a parabola only if its bend is sure at 90 % (305(e)(2))."""
        pairs = [(point.setting, point.level) for point in points]
        if self.order:
            return fit(pairs, self.order)
        if len({setting for setting, _ in pairs}) > 2:
            parabola = fit(pairs, 2)
            if parabola.coefficients[2] ** 2 > student(parabola.freedom) ** 2 * parabola.covariance[2, 2] + 1e-12:
                return parabola
        return fit(pairs, 1)

    def still_to_fly(self, flown_at: Sequence[float]) -> dict[float, int]:
        """Return how many more runs each target lacks. A run goes to the target that it was nearest to."""
        lacking = dict.fromkeys(self.targets, self.runs_at_each)
        aims = [*self.targets, *([] if self.series_target is None else [self.series_target])]
        for value in flown_at:
            nearest = min(aims, key=lambda aim: abs(aim - value), default=None)
            if nearest in lacking:
                lacking[nearest] -= 1
        return {target: runs for target, runs in lacking.items() if runs > 0}
