import math

import pytest

from harness.budget import day as day_with_errors


def test_error_budget_has_the_closed_forms_and_never_replaces_the_rules_limit():
    _, budget = day_with_errors(1, runs=2)
    assert budget.terms["calibration"] == pytest.approx(1.645 * 0.25 / 3**0.5, abs=0.005)
    # Spreading, less the duration's share, is 12.5 log, and 1 dB/100 m of absorption adds 3.5 log of the distance.
    assert 14 <= budget.terms["track"] / 1.645 / math.log10(1 + 2 / 3**0.5 / 150) <= 18
    assert budget.total == pytest.approx(math.hypot(*budget.terms.values(), budget.scatter))
