"""Noise limits, trade-offs and cumulative margins (B36.5, B36.6, H36.305, J36.305, G36.301, F36.301)."""

import itertools
import math

from analysis.categories import Category, Point
from analysis.findings import Finding, RuleError, check

_MAX_MASS_KG: dict[Category, tuple[float, str]] = {
    "light-helicopter": (3175.2, "J36.305"), "propeller": (8618.3, "G36.301"), "propeller-f": (8618.3, "F36.1"),
}  # fmt: skip
"""7000 lb and 19000 lb."""


def resolve(category: Category, stage: int | None, engines: int | None) -> tuple[int | None, int]:
    """Return the stage and the number of engines, with the category's defaults filled in."""
    stages = {"jet": (3, 2, 4, 5), "helicopter": (2,), "light-helicopter": (2,)}.get(category, ())
    if stage is not None and stage not in stages:
        known = f"Stage {', '.join(map(str, sorted(stages)))}" if stages else "no stages"
        raise RuleError(f"there is no Stage {stage} for category {category}, which has {known}. Change or omit it.")
    if engines is not None and engines < 1:
        raise RuleError(f"{engines} engines is too few. Give 1 or more.")
    return stage or next(iter(stages), None), engines or (2 if category == "jet" else 1)


def _line(mass_kg: float, top: float, top_kg: float, per_halving: float, floor: float, floor_kg: float = 0) -> float:
    if mass_kg <= floor_kg:
        return floor
    return max(floor, min(top, top - per_halving * math.log2(top_kg / mass_kg)))


def _airplane(mass_kg: float, stage: int | None, engines: int) -> dict[Point, float]:
    if stage == 2:
        lateral = _line(mass_kg, 108, 272_000, 2, 102)
        return {"lateral": lateral, "flyover": _line(mass_kg, 108, 272_000, 5, 93), "approach": lateral}
    if stage == 5 and mass_kg < 8618:
        if mass_kg <= 2000:
            return {"lateral": 88.6, "flyover": 80.6, "approach": 93.1}
        log = math.log10(mass_kg / 1000)
        return {
            "lateral": 86.03754 + 8.512295 * log,
            "flyover": 76.57059 + 13.28771 * log,
            "approach": 90.77481 + 7.72412 * log,
        }
    top, floor_kg = (106, 20_200) if engines > 3 else (104, 28_600) if engines == 3 else (101, 48_100)
    return {
        "lateral": _line(mass_kg, 103, 400_000, 2.56, 94, 35_000),
        "flyover": _line(mass_kg, top, 385_000, 4, 89, floor_kg),
        "approach": _line(mass_kg, 105, 280_000, 2.33, 98, 35_000),
    }


def noise_limits(
    category: Category, mass_kg: float, stage: int | None = None, engines: int | None = None, earlier_type: bool = False
) -> dict[Point, float]:
    """Return the limit at each of the category's points for a maximum take-off mass.

    `earlier_type` is a single-engine propeller airplane applied for before the date in G36.301(c).
    """
    stage, engines = resolve(category, stage, engines)
    heaviest, clause = _MAX_MASS_KG.get(category, (2e6, "any aircraft"))
    if not 0 < mass_kg <= heaviest:
        raise RuleError(
            f"a mass of {mass_kg:g} kg is outside the range of {clause}, up to {heaviest:.0f} kg. "
            "Check the mass and the category."
        )
    if category == "jet":
        return _airplane(mass_kg, stage, engines)
    if category == "helicopter":
        takeoff = _line(mass_kg, 109, 80_000, 3.01, 89)
        return {"takeoff": takeoff, "flyover": takeoff - 1, "approach": takeoff + 1}
    if category == "light-helicopter":
        return {"flyover": max(82.0, 83.03 + 9.97 * math.log10(mass_kg / 1000))}
    if category == "propeller-f":
        return {"flyover": max(68.0, min(80.0, 68 + (mass_kg - 600) / 75))}
    floor, floor_kg, per_doubling, top = (76, 600, 9.83, 88) if earlier_type or engines > 1 else (70, 570, 10.75, 85)
    return {"takeoff": float(max(floor, min(top, floor + per_doubling * math.log2(mass_kg / floor_kg))))}


def check_margins(category: Category, stage: int | None, margins: dict[Point, float]) -> list[Finding]:
    """Hold the margins (limit less level) at all of a category's points against its trade-off rules."""
    clause, each, exceedances, total, pair = _rules(category, stage)
    findings = []
    for point, margin in margins.items():
        findings += check("limit", clause, f"The {point} margin", margin, "dB", low=each)
    if exceedances:
        excess = -sum(min(margin, 0) for margin in margins.values())
        findings += check("limit", clause, "The sum of the exceedances", excess, "dB", high=exceedances)
    if total is not None:
        findings += check("limit", clause, "The cumulative margin", sum(margins.values()), "dB", low=total)
    for (a, first), (b, second) in itertools.combinations(margins.items(), 2) if pair else ():
        findings += check("limit", clause, f"The sum of the {a} and {b} margins", first + second, "dB", low=pair)
    return findings


def describe_margins(category: Category, stage: int | None) -> str:
    """Return the rule of `check_margins` in words."""
    clause, each, exceedances, total, pair = _rules(category, stage)
    parts = [f"Each margin is {each:g} dB or more"]
    parts += [f"the exceedances sum to {exceedances:g} dB or less"] if exceedances else []
    parts += [f"any two margins sum to {pair:g} dB or more"] if pair else []
    parts += [] if total is None else [f"all three sum to {total:g} dB or more"]
    return f"{'; '.join(parts)} ({clause})."


def _rules(category: Category, stage: int | None) -> tuple[str, float, float | None, float | None, float | None]:
    """The clause; the least single margin; the most in exceedances; the least sum of three; the least sum of two."""
    if category == "jet":
        if stage == 5:
            return "Annex 16, Chapter 14", 1, None, 17, None
        return ("B36.5(d)", 0, None, 10, 2) if stage == 4 else ("B36.6", -2, 3, 0, None)
    if category == "helicopter":
        return "H36.305(b)", -3, 4, 0, None
    return {"light-helicopter": "J36.305", "propeller": "G36.301"}.get(category, "F36.301"), 0, None, None, None
