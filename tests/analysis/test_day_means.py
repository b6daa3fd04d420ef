import numpy as np
import pytest
from scipy import stats

from analysis.day_means import FALSE_ALARMS, can_be_tested, days_apart, difference_at

POINTS = ("takeoff", "flyover", "approach")


def campaign(rng, offsets_db, runs=2, points=POINTS, scatter_db=0.4):
    return {
        f"day-{number}": {point: list(90 + offset_db + rng.normal(0, scatter_db, runs)) for point in points}
        for number, offset_db in enumerate(offsets_db, 1)
    }


def test_two_days_at_one_point_stand_apart_when_students_test_says_so():
    rng = np.random.default_rng(1)
    outcomes = set()
    for _ in range(200):
        levels = campaign(rng, (0, 1.5), runs=4, points=("flyover",), scatter_db=0.7)
        first, second = (day["flyover"] for day in levels.values())
        # Each of the two days is held against the other, and the allowance counts both.
        expected = stats.ttest_ind(first, second).pvalue < FALSE_ALARMS / 2
        assert bool(days_apart(levels)) == expected
        outcomes.add(expected)
    assert outcomes == {True, False}


def test_scatter_alone_seldom_sets_a_day_apart():
    rng = np.random.default_rng(2)
    alarms = sum(bool(days_apart(campaign(rng, (0, 0, 0), scatter_db=1.0))) for _ in range(400))
    assert alarms / 400 <= FALSE_ALARMS


def test_only_the_day_that_is_out_is_named():
    rng = np.random.default_rng(3)
    found = [days_apart(campaign(rng, (0, 2, 0))) for _ in range(100)]
    assert all(days[0].day == "day-2" for days in found)
    assert sum(len(days) > 1 for days in found) <= 5


def test_a_difference_that_is_sure_and_small_is_let_be():
    levels = campaign(np.random.default_rng(4), (0, 0.3), runs=30, scatter_db=0.1)
    assert days_apart(levels) == []


def test_difference_is_from_all_the_other_days_runs():
    levels = {"a": {"flyover": [90.0, 91.0]}, "b": {"flyover": [88.0]}, "c": {"flyover": [89.0, 90.0, 91.0]}}
    assert difference_at(levels, "a", "flyover").difference_db == pytest.approx(90.5 - 89.5)


@pytest.mark.parametrize(
    "levels",
    [
        {"a": {"flyover": [90.0]}, "b": {"flyover": [99.0]}},
        {"a": {"flyover": [90.0, 90.1]}, "b": {"approach": [99.0, 99.1]}},
    ],
)
def test_days_with_no_scatter_or_no_point_in_common_cannot_be_tested(levels):
    assert days_apart(levels) == [] and not can_be_tested(levels, "a")
