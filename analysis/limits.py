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
    return (
        f"{point} is {abs(margin):.{1 if abs(margin) >= 0.1 else 2}f} dB {'under' if margin >= 0 else 'over'} its limit"
    )


class TradeOff(NamedTuple):
    """In dB: the least single margin, the most in exceedances, the least sum of three, and the least sum of two."""

    clause: str
    each: float = 0
    exceedances: float | None = None
    total: float | None = None
    pair: float | None = None

    def check(self, margins: dict[Point, float]) -> list[Finding]:
        """Hold the margins (limit less level) at all of a category's points against the rule."""
        clause, each, exceedances, total, pair = self
        findings = []
        for point, margin in margins.items():
            if check(Code.LIMIT, clause, "", margin, "dB", low=each):
                asked = (
                    f", and may be {-each:g} dB over" if each < 0 else f", and must be {each:g} dB under" * (each > 0)
                )
                message = f"{against_limit(point.capitalize(), margin)}{asked}."
                findings.append(Finding(Code.LIMIT, "error", clause, message, margin, float(each)))
        if exceedances:
            excess = -sum(min(margin, 0) for margin in margins.values())
            findings += check(Code.LIMIT, clause, "The sum of the exceedances", excess, "dB", high=exceedances)
        if total is not None:
            findings += check(Code.LIMIT, clause, "The cumulative margin", sum(margins.values()), "dB", low=total)
        for (a, first), (b, second) in itertools.combinations(margins.items(), 2) if pair else ():
            findings += check(Code.LIMIT, clause, f"The sum of the {a} and {b} margins", first + second, "dB", low=pair)
        return findings

    def describe(self) -> str:
        """Return the rule in words."""
        clause, each, exceedances, total, pair = self
        parts = [f"Each margin is {each:g} dB or more"]
        parts += [f"the exceedances sum to {exceedances:g} dB or less"] if exceedances else []
        parts += [f"any two margins sum to {pair:g} dB or more"] if pair else []
        parts += [] if total is None else [f"all three sum to {total:g} dB or more"]
        return f"{'; '.join(parts)} ({clause})."
