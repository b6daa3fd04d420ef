"""What the days of a campaign share: the keys that a day takes from its campaign's plan, and those that must agree."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec

from analysis.aircraft import Mass, Speed
from analysis.codes import Code
from analysis.weather import KNOT_MPS
from noyse.config.plan import Plan

Document = dict[str, Any]
"""A plan as it was written, under our own spelling of its keys."""

SHARED_KEYS = (
    "name",
    "units",
    "aircraft",
    "basis",
    "profile",
    "reference",
    "lateral_method",
    "ambient_method",
    "accuracy",
    "clock_limit_s",
    "calibrator",
    "equipment",
    "details",
    "approvals",
    "files",
)
"""A campaign's plan may hold these, besides its days. Every other key belongs to one day."""
_SAME_FIGURE = 2e-4
"""A mass or a speed that was rounded in another unit is the same within this share."""
_OF_THE_AIRCRAFT = ("type", "serial")
"""The keys of [details] that say which aircraft it is."""


def shared_part(document: Document) -> Document:
    return {key: value for key, value in document.items() if key in SHARED_KEYS}


def laid_over(campaign: Document, day: Document) -> Document:
    """Return a day's plan with what it leaves to its campaign's."""
    shared = shared_part(campaign)
    merged = _merged(shared, day)
    if "calibrator" in day:  # Another calibrator has none of the first one's figures.
        merged["calibrator"] = day["calibrator"]
    if _both_list("approvals", shared, day):
        merged["approvals"] = [one for one in shared["approvals"] if one not in day["approvals"]] + day["approvals"]
    if _both_list("equipment", shared, day):
        replaced = list(map(_purpose, day["equipment"]))
        merged["equipment"] = [one for one in shared["equipment"] if _purpose(one) not in replaced] + day["equipment"]
    return merged


def _merged(under: Document, over: Document) -> Document:
    merged = under | over
    for key, value in over.items():
        if isinstance(value, dict) and isinstance(under.get(key), dict):
            merged[key] = _merged(under[key], value)
    return merged


def _both_list(key: str, shared: Document, day: Document) -> bool:
    return isinstance(shared.get(key), list) and isinstance(day.get(key), list)


def _purpose(item: object) -> object:
    """A day's item takes the place of the campaign's of that kind, on the same channels."""
    if not isinstance(item, dict):
        return None
    return item.get("kind"), item.get("channels", [])


def differences(first: Plan, second: Plan, names: tuple[str, str]) -> list[str]:
    """Name each thing in the aircraft, the rule or the reference in which two plans differ."""
    if first.aircraft.category != second.aircraft.category:  # All else follows from that.
        found = [("aircraft.category", _shown(first.aircraft.category), _shown(second.aircraft.category))]
    else:
        found = list(_differing("", _what_must_agree(first, second), _what_must_agree(second, first)))
    return [f"{key} is {one} in {names[0]} and {other} in {names[1]}" for key, one, other in found]


def _what_must_agree(plan: Plan, other: Plan) -> Document:
    """The antenna may be moved between days. A default that is written out is no difference."""
    rules = plan.rules
    aircraft = msgspec.structs.replace(plan.aircraft, antenna_m=(0, 0, 0), stage=rules.stage, engines=rules.engines)
    return {
        "aircraft": aircraft,
        "details": {key: plan.detail(key) for key in _OF_THE_AIRCRAFT if plan.detail(key) and other.detail(key)},
        "basis": plan.basis,
        "profile": plan.profile,
        "reference": {point: rules.reference(point) for point in rules.points},
        "lateral_method": plan.lateral_method,
        "ambient_method": plan.ambient_method,
        "the approved limit_db of the adjustment": rules.approved(Code.ADJUSTMENT),
    }


def _differing(key: str, one: object, other: object) -> Iterator[tuple[str, str, str]]:
    if isinstance(one, msgspec.Struct) and isinstance(other, msgspec.Struct):
        one = msgspec.structs.asdict(one)
        other = msgspec.structs.asdict(other)
    if isinstance(one, dict) and isinstance(other, dict):
        for name in one | other:
            yield from _differing(f"{key}.{name}".lstrip("."), one.get(name), other.get(name))
    elif not _is_same(one, other):
        yield key, _shown(one), _shown(other)


def _is_same(one: object, other: object) -> bool:
    if isinstance(one, tuple) and isinstance(other, tuple):
        return len(one) == len(other) and all(map(_is_same, one, other))
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=_SAME_FIGURE)
    if isinstance(one, str) and isinstance(other, str):
        return one.casefold().split() == other.casefold().split()
    return one == other


def _shown(value: object) -> str:
    if value is None or value == ():
        return "not given"
    if isinstance(value, msgspec.Struct):
        return "given"
    if isinstance(value, tuple):
        return f"[{', '.join(map(_shown, value))}]"
    if isinstance(value, Mass):
        return f"{value:g} kg"
    if isinstance(value, Speed):
        return f"{value / KNOT_MPS:.5g} kt"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f"'{value}'"
    return f"{value:g}"
