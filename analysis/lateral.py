"""The lateral point's microphones, taken in pairs across the track (B36.4(b), A36.9.3.5)."""

import statistics

import numpy as np

from analysis.aircraft import Vector
from analysis.codes import Code
from analysis.findings import Finding, RuleError
from analysis.flight import ALONG_M, Counted, Heard

OFF_LINE_M = 45.0
"""A tenth of the lateral distance. The rule gives no figure."""


def midway_levels(runs: list[Counted]) -> list[tuple[float, float]]:
    """Return the height over the diaphragms and the mean level of each pair (AC 36-4D 402(a)(1)(C)).

    A microphone with none opposite is moved by half of what the pairs show between left and right (A36.9.3.5.1).
    """
    pairs = [pair for run in runs for pair in _symmetrical_pairs(run)]
    if not pairs:
        raise RuleError("The lateral maximum needs runs that were heard on both sides.")
    half_db = statistics.fmean(left.level - right.level for left, right in pairs) / 2
    midway = [((left.height_m + right.height_m) / 2, (left.level + right.level) / 2) for left, right in pairs]
    paired = {id(heard) for pair in pairs for heard in pair}
    for heard in (heard for run in runs for heard in run.stations if id(heard) not in paired):
        midway.append((heard.height_m, heard.level - (half_db if heard.position[1] > 0 else -half_db)))
    return midway


def check_symmetry(runs: list[Counted]) -> list[Finding]:
    findings = []
    for run in runs:
        if not _symmetrical_pairs(run):
            message = f"{run.name} was not heard at two symmetrical points, within 10 m of each other along the runway."
            findings.append(Finding(Code.SYMMETRY, "unchecked", "B36.4(b)", message))
    return findings


def _symmetrical_pairs(run: Counted) -> list[tuple[Heard, Heard]]:
    left = [heard for heard in run.stations if heard.position[1] > 0]
    right = [heard for heard in run.stations if heard.position[1] < 0]
    return [(one, other) for one in left for other in right if _are_symmetrical(one.position, other.position)]


def _are_symmetrical(left: Vector, right: Vector) -> bool:
    return abs(left[0] - right[0]) <= ALONG_M and abs(left[1] + right[1]) <= OFF_LINE_M


def mean_of_sides(run: Counted) -> float:
    left = [heard.level for heard in run.stations if heard.position[1] > 0]
    right = [heard.level for heard in run.stations if heard.position[1] <= 0]
    return float(np.mean([np.mean(side) for side in (left, right) if side]))
