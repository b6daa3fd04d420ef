import numpy as np
import pytest

from analysis.bands import percentile
from noyse.reduction.signal_checks.running_levels import running


@pytest.mark.parametrize(("rows", "width", "percent"), [(300, 31, 50), (4, 9, 20), (1, 3, 100), (50, 25, 25)])
def test_running_rank_is_that_of_the_sorted_window(rows, width, percent):
    levels = np.random.default_rng(rows).normal(size=(rows, 24)).round(1)
    padded, rank = np.pad(levels, ((width // 2,) * 2, (0, 0)), "edge"), round(percent / 100 * (width - 1))
    plain = [np.sort(padded[row : row + width], axis=0)[rank] for row in range(rows)]
    assert np.array_equal(running(levels, width, percent), plain)
    assert percentile(levels, percent) == pytest.approx(np.percentile(levels, percent, axis=1))
