"""Which keys of [profile] a plan lacks. The appendix itself is asked, so this cannot fall out of step with it."""

from collections.abc import Iterable

from msgspec.structs import replace

from analysis.aircraft import Point, Speed
from analysis.appendices import RuleSettings
from analysis.codes import Code
from analysis.findings import Finding, RuleError, give, listed

_STAND_INS = {
    "approach_speed": Speed(50),
    "takeoff_speed": Speed(50),
    "climb_rate": Speed(1),
    "vh": Speed(50),
    "vne": Speed(50),
    "vcon": Speed(50),
    "climb_deg": 10.0,
    "liftoff_m": 1000.0,
    "distance_15m_m": 500.0,
    "vy": Speed(100),
}
"""Any figures that give a path. Where either of two keys would do, the later is the one that is asked for."""
_FOR_THE_ADJUSTMENT = {"propeller-f": ("climb_rate", "vy")}
"""F36.201(c) needs these besides the path."""


def check_profile(settings: RuleSettings, points: Iterable[Point]) -> list[Finding]:
    """Return one finding that names all that the profile lacks to adjust runs at some points, or none."""
    lacking = {point: names for point in points if (names := _lacking(settings, point))}
    if not lacking:
        return []
    keys = list(dict.fromkeys(f"profile.{name}" for names in lacking.values() for name in names))
    category = settings.aircraft.category
    message = f"The plan lacks the reference performance for the {listed(lacking)}, in the category {category}."
    finding = Finding(Code.ADJUSTMENT, "unchecked", settings.rules().reference_clause, message)
    return [finding.with_remedy(give(keys), *keys)]


def _lacking(settings: RuleSettings, point: Point) -> list[str]:
    """Fill in every key that is missing, and then take out again each that the path can do without."""
    missing = [name for name in _STAND_INS if getattr(settings.profile, name) is None]
    besides = [name for name in _FOR_THE_ADJUSTMENT.get(settings.aircraft.category, ()) if name in missing]
    if _has_a_path(settings, point, besides):
        return besides
    needed = missing
    for name in missing:
        without = [other for other in needed if other != name]
        if name not in besides and _has_a_path(settings, point, without):
            needed = without
    return needed


def _has_a_path(settings: RuleSettings, point: Point, filled_in: list[str]) -> bool:
    profile = replace(settings.profile, **{name: _STAND_INS[name] for name in filled_in})
    rules = replace(settings, profile=profile).rules()
    try:
        course = rules.course(point)
    except RuleError:
        return True  # It has all its figures, and they do not fit together. The run's own finding says how.
    given = rules.reference(point)
    figures = (
        (course.height_m, given.height_m),
        (course.climb_deg, given.climb_deg),
        (course.speed_mps, given.speed_mps),
    )
    return (None, None) not in figures
