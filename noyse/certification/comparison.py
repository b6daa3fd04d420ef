"""Whether a changed aircraft is louder: two tests, point by point (36.7, 36.9, 36.11)."""

import msgspec

from analysis.aircraft import Point
from analysis.codes import Code
from analysis.findings import Finding
from analysis.series import Difference, Estimate, difference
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


def compare_tests(a: Certification, b: Certification, threshold_db: float) -> Comparison:
    both = f"{a.loaded.folder} and {b.loaded.folder}"
    if _kind(a) != _kind(b):
        raise InputError(
            f"{both}: they give {_kind(a)} and {_kind(b)}, so their references differ. Compare tests of one kind."
        )
    points = {}
    for point, first in a.verdict.points.items():
        second = b.verdict.points[point]
        of_a = references(counted_at(point, a.runs))
        of_b = references(counted_at(point, b.runs))
        if of_a and of_b and len(of_a | of_b) > 1:
            listed = " against ".join(sorted(reference.describe() for reference in of_a | of_b))
            raise InputError(f"{both}: their {point} references differ: {listed}. Give both plans the same.")
        found = difference(_estimate(first), _estimate(second), threshold_db)
        points[point] = Change(**msgspec.structs.asdict(found), a=first, b=second, verdict=_words(found, threshold_db))
    if all(change.difference is None for change in points.values()):
        raise InputError(f"{both}: no point has runs that count in both. See why with `noyse certify`.")
    return Comparison(
        a=a.loaded.plan.name,
        b=b.loaded.plan.name,
        metric=a.verdict.metric,
        unit=a.verdict.unit,
        threshold_db=threshold_db,
        points=points,
        findings=_findings("A", a) + _findings("B", b),
    )


def _kind(test: Certification) -> str:
    return f"{test.verdict.metric} under Appendix {test.loaded.plan.rules.letter}"


def _findings(name: str, test: Certification) -> list[Finding]:
    kept = [finding for finding in test.verdict.findings if finding.code is not Code.LIMIT]
    return [msgspec.structs.replace(finding, message=f"{name}: {finding.message}") for finding in kept]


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
