"""The track's own doubts, as the dB by which they could move the adjusted level."""

import math

import numpy as np
import pytest

from noyse.reduction.reduce import reduce_with_stages
from sync.quality import KINDS, Quality
from sync.track import Track
from tests.runs import LIGHT, OVERHEAD_UTC, PROPELLER, during, facts, found, microphone, reduced, run_data, track


def of_quality(kind, vertical_m, horizontal_m=None, stated=True):
    whole = track()
    count = len(whole.time_s)
    sigma_m = np.tile([vertical_m if horizontal_m is None else horizontal_m, vertical_m], (count, 1))
    quality = Quality(np.full(count, list(KINDS).index(kind)), sigma_m, np.full(count, stated))
    return Track.of(whole.time_s, whole.points, whole.parameters, quality=quality)


def deviation_worth(worth_db):
    """The deviation whose double, added to 148.8 m, moves an exposure level by so much."""
    return 148.8 * math.expm1(worth_db / 7) / 2


@pytest.mark.parametrize(
    ("kind", "stated", "worth_db", "severity"),
    [
        ("rtk", True, 0.09, None),
        ("gps", True, 0.01, "warning"),
        ("rtk", True, 0.11, "warning"),
        ("rtk", True, 0.49, "warning"),
        ("rtk", True, 0.51, "unchecked"),
        ("rtk", True, 0.99, "unchecked"),
        ("rtk", True, 1.01, "error"),
        ("gps", False, 1.01, "error"),
        ("unstated", True, 1.01, "error"),
        ("unstated", False, 0.6, "warning"),
        ("unstated", False, 1.01, "warning"),
    ],
)
def test_inaccurate_fixes_are_weighed_in_db(kind, stated, worth_db, severity):
    doubts = found(reduced(track=of_quality(kind, deviation_worth(worth_db), stated=stated)), "track")
    expected = [(severity, "A36.2.3.2", pytest.approx(worth_db, abs=0.002), 0.5)] if severity else []
    assert list(map(facts, doubts)) == expected


def test_maximum_level_gets_nothing_back_from_a_longer_duration():
    flight = of_quality("rtk", 3.0)
    sel, lamax = (found(reduced(plan=plan, track=flight), "track")[0].measured for plan in (LIGHT, PROPELLER))
    assert lamax / sel == pytest.approx(9.6 / 7)


def test_only_the_error_along_the_sounds_path_counts():
    # From 150 m to the side, the aircraft is 45° up.
    run = reduced(microphone(y_m=148.8), track=of_quality("rtk", 3.0, 4.0))
    along_m = math.sqrt((3**2 + 4**2) / 2)
    assert found(run, "track")[0].measured == pytest.approx(7 * math.log1p(2 * along_m / 210.4), abs=0.003)


def test_stages_give_the_larger_deviation_of_the_fix_overhead():
    flight = of_quality("rtk", 0.04, 0.02)
    flight.quality.sigma_m[0] = 9
    flight.quality.sigma_m[39:42] = 0.5, 0.25
    assert reduce_with_stages(run_data(track=flight))[1][0].position_m == 0.5
    assert reduce_with_stages(run_data(track=of_quality("local", 0.0)))[1][0].position_m is None


def test_hole_is_a_warning_by_how_far_the_aircraft_could_swerve_in_it():
    # At 1 m/s² it strays 6² / 8 = 4.5 m from the line between two fixes that are 6 s apart.
    whole = track()
    kept = np.abs(whole.time_s - OVERHEAD_UTC) >= 3
    run = reduced(track=Track.of(whole.time_s[kept], whole.points[kept], max_hole_s=10))
    worth_db = pytest.approx(7 * math.log1p(4.5 / 148.8), abs=0.002)
    assert list(map(facts, found(run, "track"))) == [("warning", "A36.2.3.2", worth_db, 0.5)]


@pytest.mark.parametrize(("jump_m", "severity"), [(4.4, None), (4.6, "warning"), (15, "unchecked"), (30, "error")])
def test_step_of_over_2_m_and_5_m_a_second_is_a_jump(jump_m, severity):
    doubts = found(reduced(track=track(during(2, 99, 150 + jump_m, 150))), "track")
    worth_db = pytest.approx(7 * math.log1p(jump_m / 148.8), abs=0.002)
    assert [(doubt.severity, doubt.measured) for doubt in doubts] == ([(severity, worth_db)] if severity else [])


def test_jump_outside_the_interval_is_no_doubt():
    assert not found(reduced(track=track(during(-5, 4.5, 150, 180))), "track")


@pytest.mark.parametrize(("ahead_m", "doubts"), [(95, 0), (101, 1)])
def test_step_along_the_path_is_a_jump_only_at_over_250_m_a_second(ahead_m, doubts):
    whole = track()
    whole.points[whole.time_s > OVERHEAD_UTC + 2, 0] += ahead_m
    assert len(found(reduced(track=whole), "track")) == doubts


@pytest.mark.parametrize(("time_s", "doubts"), [(-5, 0), (-4.5, 1), (4, 1), (4.5, 0)])
def test_fixes_that_count_are_those_of_the_interval_and_the_one_beyond_each_end(time_s, doubts):
    # The interval's sound was sent from 4.3 s before overhead to 3.8 s after.
    flight = of_quality("rtk", 0.04)
    flight.quality.sigma_m[flight.time_s == OVERHEAD_UTC + time_s] = 20
    assert len(found(reduced(track=flight), "track")) == doubts


@pytest.mark.parametrize(("time_s", "warnings"), [(-4.5, 0), (-4, 1), (3.5, 1), (4, 0)])
def test_dropped_reading_is_counted_only_within_the_interval(time_s, warnings):
    run = reduced(track=track(airspeed=during(time_s, time_s, 999, 54)))
    assert list(map(facts, found(run, "parameter"))) == [("warning", "A36.2.3", 1, 0)] * warnings


def test_track_that_is_rough_throughout_has_no_jump():
    assert not found(reduced(track=track(lambda time_s: 150 + 2 * np.sin(5 * time_s))), "track")


def test_impossible_step_is_as_large_as_it_leaves_the_steady_path():
    whole = track()
    whole.points[whole.time_s > OVERHEAD_UTC + 2, 0] += 120
    assert found(reduced(track=whole), "track")[0].measured == pytest.approx(7 * math.log1p(120 / 148.8), abs=0.01)


def test_jump_is_not_hidden_by_a_larger_step_across_a_hole():
    # 11 m in 2.5 s is no jump, and 6 m in 0.5 s is one.
    whole = track(lambda time_s: 150 + 11 * (time_s > -2) + 6 * (time_s > 2))
    kept = (whole.time_s <= OVERHEAD_UTC - 3) | (whole.time_s >= OVERHEAD_UTC - 0.5)
    (doubt,) = found(reduced(track=Track.of(whole.time_s[kept], whole.points[kept])), "track")
    assert doubt.measured == pytest.approx(7 * math.log1p(6 / 155), abs=0.01)


def test_jump_between_slow_fixes_is_not_hidden_by_a_few_quick_ones():
    time_s = np.sort(np.append(np.arange(-20.0, 20), 0.05))
    points = np.column_stack([54 * time_s, 0 * time_s, 150 + 8 * (time_s > 2)])
    assert found(reduced(track=Track.of(OVERHEAD_UTC + time_s, points)), "track")


@pytest.mark.parametrize(
    "kind, stated, error_m", [("unstated", False, 3.0), ("unstated", True, 10.0), ("gps", False, 10.0)]
)
def test_a_plans_accuracy_serves_only_fixes_that_state_neither_type_nor_deviation(kind, stated, error_m):
    run = reduced(track=of_quality(kind, 5.0, stated=stated).assuming(3.0))
    assert f"An error of {error_m} m" in found(run, "track")[0].message


def test_a_track_that_the_plan_vouches_for_is_mentioned_only_if_its_error_matters():
    unknown = of_quality("unstated", 5.0, 2.5, stated=False)
    assert found(reduced(track=unknown), "track")
    assert found(reduced(track=unknown.assuming(0.5)), "track") == []
