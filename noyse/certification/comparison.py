"""Whether a changed aircraft is louder: two tests, point by point (36.7, 36.9, 36.11)."""

import msgspec

from analysis.aircraft import Point
from analysis.codes import Code
from analysis.findings import Finding
from analysis.series import Difference, Estimate, difference
from noyse.certification.series import PointResult, references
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
    rules = [(each.loaded.plan.rules.letter, each.verdict.metric) for each in (a, b)]
    if rules[0] != rules[1]:
        kinds = " and ".join(f"{metric} under Appendix {letter}" for letter, metric in rules)
        raise InputError(f"{both}: they give {kinds}, so their references differ. Compare tests of one kind.")
    points = {}
    for point, first in a.verdict.points.items():
        second = b.verdict.points[point]
        own = [references([run for run in each.runs if run.counts and run.point == point]) for each in (a, b)]
        if all(own) and len(own[0] | own[1]) > 1:
            listed = " against ".join(sorted(each.describe() for each in own[0] | own[1]))
            raise InputError(f"{both}: their {point} references differ: {listed}. Give both plans the same.")
        found = difference(_estimate(first), _estimate(second), threshold_db)
        points[point] = Change(**msgspec.structs.asdict(found), a=first, b=second, verdict=_words(found, threshold_db))
    if all(each.difference is None for each in points.values()):
        raise InputError(f"{both}: no point has runs that count in both. See why with `noyse certify`.")
    findings = [
        msgspec.structs.replace(finding, message=f"{name}: {finding.message}")
        for name, each in (("A", a), ("B", b))
        for finding in each.verdict.findings
        if finding.code is not Code.LIMIT
    ]
    return Comparison(
        a.loaded.plan.name, b.loaded.plan.name, a.verdict.metric, a.verdict.unit, threshold_db, points, findings
    )


def _estimate(point: PointResult) -> Estimate:
    return Estimate(point.runs, point.mean, point.confidence, point.runs_needed, point.height_of_maximum_m)


def _words(found: Difference, threshold_db: float) -> str:
    if found.confidence is None:
        return "Undecided: each test needs two runs or more."
    if found.increase != "undecided":
        return f"An increase of over {threshold_db:g} dB is {found.increase}."
    if found.runs_needed is None:
        return f"Undecided: the difference is too near {threshold_db:g} dB for any likely number of runs."
    return f"Undecided: about {found.runs_needed} more of each aircraft's runs would probably decide it."
