import numpy as np
import pytest
from scipy import stats

from analysis.series import average, difference


@pytest.mark.parametrize("seed", range(20))
def test_a_difference_has_welchs_interval(seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.normal(90, rng.uniform(0.1, 1), rng.integers(2, 12)) for _ in "ab")
    low, high = stats.ttest_ind(b, a, equal_var=False).confidence_interval(0.9)
    found = difference(average(a), average(b), 0.1)
    assert (found.difference - found.confidence, found.difference + found.confidence) == pytest.approx((low, high))
    assert found.increase == ("shown" if low > 0.1 else "ruled out" if high <= 0.1 else "undecided")


def test_the_runs_needed_are_those_of_the_closed_form():
    levels = 90 + np.array([-1, 1] * 3) * (5 / 6) ** 0.5
    enough = next(n for n in range(6, 999) if stats.t.ppf(0.95, 2 * n - 2) * (2 / n) ** 0.5 < 0.4)
    assert difference(average(levels), average(levels + 0.5), 0.1).runs_needed == enough - 6
