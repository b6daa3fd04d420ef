"""Whether a changed aircraft is louder: two tests, point by point, each at its own reference (AC 36-4D 101(d))."""

from collections.abc import Iterator

import msgspec

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Code
from analysis.findings import Finding
from analysis.series import Difference, Estimate, difference
from noyse.certification.compliance import Compliance, check_compliance
from noyse.certification.series import PointResult, counted_at, references
from noyse.certification.whole_test import Certification
from noyse.errors import InputError


class Change(Difference, frozen=True):
    a: PointResult
    b: PointResult
    verdict: str


class Comparison(msgspec.Struct, frozen=True):
    """What `compare --json` prints. `findings` are either test's own, but for those on its limits."""

    a: str
    b: str
    metric: str
    unit: str
    threshold_db: float
    points: dict[Point, Change]
    findings: list[Finding]
    differences: list[str]
    """In the two aircraft and their references. Each level is at its own aircraft's reference."""
    compliance: Compliance


def compare_tests(a: Certification, b: Certification, threshold_db: float | None) -> Comparison:
    """Without a threshold, the category's is taken."""
    before = a.plan
    after = b.plan
    if threshold_db is None:
        threshold_db = before.rules.no_change_db
    both = f"{a.where} and {b.where}"
    if _kind(a) != _kind(b):
        raise InputError(
            f"{both}: they give {_kind(a)} and {_kind(b)}, which cannot be compared. Give two of one kind."
        )
    points = {}
    for point, first in a.verdict.points.items():
        second = b.verdict.points[point]
        found = difference(_estimate(first), _estimate(second), threshold_db)
        words = _words(found, threshold_db)
        if any(not curve.coefficients for curve in (*first.curves, *second.curves)):
            found = Difference(None, None, "undecided", None)
            words = "Undecided: a curve lacks runs, so its level is not yet at the reference."
        points[point] = Change(**msgspec.structs.asdict(found), a=first, b=second, verdict=words)
    if not any(change.a.flown and change.b.flown for change in points.values()):
        raise InputError(f"{both}: no point has runs that count in both. See why with `noyse certify`.")
    return Comparison(
        a=before.name,
        b=after.name,
        metric=a.verdict.metric,
        unit=a.verdict.unit,
        threshold_db=threshold_db,
        points=points,
        findings=_shared_recordings(a, b) + _findings("A", a) + _findings("B", b),
        differences=[*_aircraft_differences(before.rules, after.rules), *_reference_differences(a, b)],
        compliance=check_compliance(before, a.verdict, after, b.verdict),
    )


def _kind(test: Certification) -> str:
    return f"{test.verdict.metric} under Appendix {test.plan.rules.letter}"


def _aircraft_differences(before: Appendix, after: Appendix) -> Iterator[str]:
    def facts(rules: Appendix) -> dict[str, str]:
        aircraft = rules.aircraft
        return {
            "maximum take-off mass": _with_unit(aircraft.mass, "kg"),
            "maximum landing mass": _with_unit(aircraft.landing_mass, "kg"),
            "number of engines": str(rules.engines),
            "rotor's or propeller's diameter": _with_unit(aircraft.rotor_diameter_m, "m"),
            "rotor's or propeller's speed": _with_unit(aircraft.rotor_rpm, "rpm"),
            "rule": rules.title,
        }

    for (what, of_a), of_b in zip(facts(before).items(), facts(after).values(), strict=True):
        if of_a != of_b:
            yield f"The {what} is {of_a} in A, and {of_b} in B."


def _with_unit(value: float | None, unit: str) -> str:
    return "not given" if value is None else f"{value:g} {unit}"


def _reference_differences(a: Certification, b: Certification) -> Iterator[str]:
    for point in a.verdict.points:
        of_a, of_b = (sorted(one.describe() for one in references(counted_at(point, test.runs))) for test in (a, b))
        if of_a and of_b and of_a != of_b:
            yield f"The {point} reference is {' or '.join(of_a)} in A; and {' or '.join(of_b)} in B."


def _shared_recordings(a: Certification, b: Certification) -> list[Finding]:
    of_a = {mark for day in a.campaign.days for marks in day.marks for mark in marks}
    count = sum(not of_a.isdisjoint(marks) for day in b.campaign.days for marks in day.marks)
    if not count:
        return []
    message = f"A and B hold the same recordings of {count} of B's runs, so they are not two tests of two aircraft."
    return [Finding(Code.DUPLICATE, "warning", "A36.5.4.2", message, float(count))]


def _findings(name: str, test: Certification) -> list[Finding]:
    kept = [finding for finding in test.verdict.findings if finding.code is not Code.LIMIT]
    kept += [note for note in test.verdict.notes if note.code in (Code.CURVE, Code.DAY)]
    kept += [notice for notice in test.results.notices if notice.code is Code.DAY]
    return [finding.about(name) for finding in kept]


def _estimate(point: PointResult) -> Estimate:
    return Estimate(point.runs, point.mean, point.confidence, point.runs_needed, freedom=point.degrees_of_freedom)


def _words(found: Difference, threshold_db: float) -> str:
    if found.confidence is None:
        return "Undecided: each test needs two runs or more."
    if found.increase != "undecided":
        return f"An increase of over {threshold_db:g} dB is {found.increase}."
    if found.runs_needed is None:
        return f"Undecided: the difference is too near {threshold_db:g} dB for any likely number of runs."
    return f"Undecided: about {found.runs_needed} more of each aircraft's runs would probably decide it."
