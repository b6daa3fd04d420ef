"""One point's mean, and what its series still lacks."""

import math

import pytest
from msgspec.structs import replace

from analysis.adjustment import Adjusted
from analysis.codes import Code
from noyse.certification.series import PointResult
from noyse.certification.verdict import assess
from noyse.reduction.results import Results
from tests.runs import AS_FLOWN, HELICOPTER, JET, LIGHT, facts, finding, found, heard, run_of, series

STUDENTS_T = 2.015
"""For five degrees of freedom, at 90 %."""


def verdict_of(runs, plan=LIGHT):
    return assess(plan, Results(runs))


def test_point_is_the_mean_of_the_runs_that_count():
    others = [run_of(heard(99, findings=[finding(Code.WIND)])), run_of(heard(99), point="approach")]
    assert verdict_of([*series([79, 81] * 3, first=3), *others]).points["flyover"] == PointResult(
        runs=6,
        mean=80,
        confidence=pytest.approx(STUDENTS_T / math.sqrt(5), abs=1e-3),
        limit=82,
        margin=2,
        runs_needed=0,
        run_numbers=[3, 4, 5, 6, 7, 8],
        mean_without_doubtful=80,
        degrees_of_freedom=5,
    )


@pytest.mark.parametrize(("confidence_db", "errors"), [(1.49, 0), (1.51, 1)])
def test_confidence_interval_is_held_to_one_and_a_half_db(confidence_db, errors):
    half_db = confidence_db * math.sqrt(5) / STUDENTS_T
    verdict = verdict_of(series([78 - half_db, 78 + half_db] * 3))
    assert list(map(facts, verdict.findings)) == [("error", "J36.203", pytest.approx(1.51, abs=1e-3), 1.5)] * errors
    assert verdict.state == ("incomplete" if errors else "passed")


def test_five_runs_are_one_too_few():
    (error,) = found(verdict_of(series()[:5]), "runs")
    assert facts(error) == ("error", "J36.203", 5, 6) and "one more run" in error.message


@pytest.mark.parametrize(
    ("headwinds_mps", "into_wind", "downwind"),
    [
        ([], 3, 3),
        ([0.5], 2, 3),
        ([-0.5, -0.5], 3, 1),
        ([1] * 4, 0, 4),
        ([-1] * 5 + [1], 4, 0),
        ([0, None], 1, 3),
        ([0], 2, 3),
    ],
)
def test_flyovers_still_needed_each_way(headwinds_mps, into_wind, downwind):
    point = verdict_of([run_of(heard(headwind_mps=wind)) for wind in headwinds_mps]).points["flyover"]
    assert (point.into_wind, point.downwind, point.to_fly) == (into_wind, downwind, into_wind + downwind)


@pytest.mark.parametrize(("plan", "point"), [(JET, "flyover"), (HELICOPTER, "approach")])
def test_other_points_are_flown_one_way(plan, point):
    result = verdict_of([], plan).points[point]
    assert (result.into_wind, result.downwind, result.to_fly) == (0, 0, 6)


@pytest.mark.parametrize(
    ("change", "differs"),
    [
        ({"height_m": 148.9}, True),
        ({"climb_deg": 0.01}, True),
        ({"speed_mps": 54.1}, True),
        ({"height_m": 148.81, "climb_deg": 0.001, "speed_mps": 54.01, "lateral_m": 150}, False),
    ],
)
def test_runs_must_share_one_reference(change, differs):
    other = heard(flown=replace(AS_FLOWN, reference=replace(AS_FLOWN.reference, **change)))
    findings = found(verdict_of([run_of(), run_of(other)]), "reference")
    assert list(map(facts, findings)) == [("unchecked", "J36.3", None, None)] * differs


def test_engine_setting_is_part_of_the_reference_but_only_in_the_mean():
    other = heard(channel="other", flown=replace(AS_FLOWN, reference_engine_setting=91.0))
    assert found(verdict_of([run_of(heard(), other)]), "reference")
    assert not found(verdict_of([run_of(heard(), replace(other, set_aside="Wet"))]), "reference")


@pytest.mark.parametrize(("measured", "level", "errors"), [(78, 87, 1), (79, 87, 0), (77, 86.9, 0)])
def test_adjustment_of_over_8_db_needs_a_margin_of_over_2(measured, level, errors):
    run = run_of(heard(measured, adjusted=Adjusted(level, "simplified", {})))
    assert len(found(verdict_of([run], JET), "adjustment")) == errors


def test_helicopters_series_needs_its_three_stations_and_one_run_at_full_mass():
    stations = [heard(channel=name, y_m=y_m, station=name) for name, y_m in (("centre", 0), ("left", 150))]
    right = heard(channel="right", y_m=-150, station="right")
    whole = verdict_of([run_of(*stations, right)], HELICOPTER)
    assert not found(whole, "microphones") + found(whole, "mass")
    lacking = verdict_of([run_of(*stations, mass_kg=699.0)], HELICOPTER)
    assert found(lacking, "microphones") and found(lacking, "mass")


def test_lateral_level_is_at_its_maximum_over_height_unless_the_plan_fixes_the_height():
    runs = []
    for height_m in range(150, 501, 50):
        sides = [heard(92 - ((height_m - 320) / 100) ** 2, str(y_m), y_m) for y_m in (450, -450)]
        sides = [replace(one, overhead=replace(one.overhead, height_m=height_m - 1.2)) for one in sides]
        runs.append(run_of(*sides, point="lateral"))
    point = verdict_of(runs, JET).points["lateral"]
    assert (point.mean, point.height_of_maximum_m) == pytest.approx((92, 320))
    assert found(verdict_of(runs, replace(JET, lateral_method="fixed-height")), "flight-path")
