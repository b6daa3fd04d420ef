"""The shape that noise limits share, and the trade-offs between a category's points."""

import itertools
import math
from typing import NamedTuple

from analysis.aircraft import Point
from analysis.codes import Code
from analysis.findings import Finding, check


def limit_line(
    mass_kg: float, top: float, top_kg: float, per_halving: float, floor: float, floor_kg: float = 0
) -> float:
    """Return a limit that falls from `top` with each halving of the mass, down to `floor`."""
    if mass_kg <= floor_kg:
        return floor
    return max(floor, min(top, top - per_halving * math.log2(top_kg / mass_kg)))


def against_limit(point: str, margin: float) -> str:
    """Return how far a point lies under or over its limit, in words."""
    digits = 1 if abs(margin) >= 0.1 else 2
    side = "under" if margin >= 0 else "over"
    return f"{point} is {abs(margin):.{digits}f} dB {side} its limit"


class TradeOff(NamedTuple):
    """In dB: the least single margin, the most in exceedances, the least sum of three, and the least sum of two."""

    clause: str
    single: float = 0
    exceedances: float | None = None
    total: float | None = None
    pair: float | None = None

    def check(self, margins: dict[Point, float]) -> list[Finding]:
        """Hold the margins (limit less level) at all of a category's points against the rule."""
        clause = self.clause
        findings = []
        for point, margin in margins.items():
            if check(Code.LIMIT, clause, "", margin, "dB", low=self.single):
                message = f"{against_limit(point.capitalize(), margin)}{self._asked_of_a_point()}."
                findings.append(Finding(Code.LIMIT, "error", clause, message, margin, float(self.single)))
        if self.exceedances:
            excess = -sum(min(margin, 0) for margin in margins.values())
            findings += check(Code.LIMIT, clause, "The sum of the exceedances", excess, "dB", high=self.exceedances)
        if self.total is not None:
            findings += check(Code.LIMIT, clause, "The cumulative margin", sum(margins.values()), "dB", low=self.total)
        if self.pair:
            for first, second in itertools.combinations(margins, 2):
                what = f"The sum of the {first} and {second} margins"
                findings += check(Code.LIMIT, clause, what, margins[first] + margins[second], "dB", low=self.pair)
        return findings

    def _asked_of_a_point(self) -> str:
        if self.single < 0:
            return f", and may be {-self.single:g} dB over"
        if self.single > 0:
            return f", and must be {self.single:g} dB under"
        return ""

    def describe(self) -> str:
        """Return the rule in words."""
        parts = [f"Each margin is {self.single:g} dB or more"]
        if self.exceedances:
            parts.append(f"the exceedances sum to {self.exceedances:g} dB or less")
        if self.pair:
            parts.append(f"any two margins sum to {self.pair:g} dB or more")
        if self.total is not None:
            parts.append(f"all three sum to {self.total:g} dB or more")
        return f"{'; '.join(parts)} ({self.clause})."
