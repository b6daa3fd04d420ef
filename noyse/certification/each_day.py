"""What each day gives to a campaign: its runs, its means, and whether it stands apart from the other days."""

import statistics
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.aircraft import Point
from analysis.codes import Code
from analysis.day_means import Apart, Levels, can_be_tested, days_apart, difference_at
from analysis.findings import Finding
from noyse.certification.series import PointResult
from noyse.reduction.results import RunResult
from sync.timescales import iso

_CLAUSE = "A36.5.4.1"
_REMEDY = "Check the calibrator's level, the survey, the weather and the aircraft's state on each."


class DayAtPoint(msgspec.Struct, frozen=True):
    """`difference` is the day's mean less that of the other days' runs, where those can be held against each other."""

    runs: int
    mean: float | None
    difference: float | None


class DayResult(msgspec.Struct, frozen=True, kw_only=True):
    """`date` is that of its first run, in UTC. `stands_apart` is None if that could not be tested."""

    name: str
    date: str | None
    runs: int
    counted: int
    points: dict[Point, DayAtPoint]
    stands_apart: bool | None


def assess_days(
    names: Sequence[str], runs: list[RunResult], points: dict[Point, PointResult]
) -> tuple[list[DayResult], list[Finding]]:
    """Return each day's share of the series, and a warning for each day that stands apart."""
    levels: dict[str, dict[Point, list[float]]] = {name: {point: [] for point in points} for name in names}
    day_of = {run.number: run.day for run in runs}
    for point, series in points.items():
        for number, level in levels_at_reference(series, runs).items():
            levels[day_of[number]][point].append(level)
    # Runs that search for the lateral maximum are meant to differ, by their heights.
    alike = [point for point, series in points.items() if series.height_of_maximum_m is None]
    compared = {name: {point: levels[name][point] for point in alike} for name in names}
    apart = days_apart(compared) if len(names) > 1 else []

    results = []
    for name in names:
        own = [run for run in runs if run.day == name]
        first_utc = next((run.utc for run in own if run.utc), None)
        result = DayResult(
            name=name,
            date=iso(first_utc)[:10] if first_utc else None,
            runs=len(own),
            counted=sum(run.counts for run in own),
            points={point: _at_point(levels[name][point], difference_at(compared, name, point)) for point in points},
            stands_apart=any(one.day == name for one in apart) if can_be_tested(compared, name) else None,
        )
        results.append(result)
    return results, _warnings(apart, compared)


def levels_at_reference(series: PointResult, runs: list[RunResult]) -> dict[int, float]:
    """By run. Where the level is read from a noise-power curve, each run is moved along that to the reference."""
    if series.npd is None and series.mean is None:
        return {}
    if series.npd is None:
        in_series = set(series.run_numbers)
        return {run.number: run.adjusted for run in runs if run.number in in_series and run.adjusted is not None}
    (curve,) = series.curves
    assert curve.reference is not None
    levels = {}
    for run in curve.points:
        on_curve = float(np.polynomial.polynomial.polyval(run.setting - curve.reference, curve.coefficients))
        levels[run.run] = run.level - on_curve + curve.coefficients[0]
    return levels


def _at_point(levels: list[float], against_others: Apart | None) -> DayAtPoint:
    mean = statistics.fmean(levels) if levels else None
    return DayAtPoint(len(levels), mean, against_others.difference_db if against_others else None)


def _warnings(found: list[Apart], levels: Levels) -> list[Finding]:
    findings = []
    left = [name for name, points in levels.items() if any(points.values())]
    for apart in found:
        left.remove(apart.day)
        side = "over" if apart.difference_db > 0 else "under"
        where = f"its {apart.point} runs are" if apart.point else "over all its points, its runs are"
        others = f"those of {left[0]}" if len(left) == 1 else "the other days'"
        message = (
            f"{apart.day} stands apart: {where} {abs(apart.difference_db):.1f} dB {side} {others}, "
            "which the scatter within the days does not explain. They are in the means."
        )
        if len(left) == 1:
            message += " Of two days, either may be the one that is out."
        findings.append(Finding(Code.DAY, "warning", _CLAUSE, message, apart.difference_db).with_remedy(_REMEDY))
    return findings
