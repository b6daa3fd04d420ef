import pytest

from analysis.flight import Counted
from analysis.weather import Conditions
from tests.support import rules

WINDY = 2.6
"""Just over 5 kt."""


def lacking(category, flights):
    """`flights` are pairs of a direction and a headwind. Return how many runs the series is told that it lacks."""
    runs = [Counted("", 80, 80, None, Conditions(headwind_mps=wind), [], way) for way, wind in flights]
    balance = rules(category).wind_balance("flyover", runs)
    findings = balance.check(runs)
    assert bool(findings) == any(balance.needed_each_way(runs, 0))
    return findings[0].measured if findings else 0


@pytest.mark.parametrize(
    ("flights", "of_a_helicopter", "of_a_light_one"),
    [
        ([(1, WINDY), (-1, -WINDY)] * 3, 0, 0),
        ([(1, WINDY)] * 4 + [(-1, -WINDY)] * 2, 2, 2),
        ([(1, 2.5)] * 6, 0, 6),
        ([(1, 0.0)] * 6, 0, 6),
        ([(1, 0.3), (-1, 0.2)] * 3, 0, 0),
        ([(1, WINDY), (-1, -1.0)] * 3, 0, 0),
        ([(1, WINDY), (1, 1.0)] * 3, 0, 6),
        ([(1, WINDY)] * 4 + [(-1, 0.1)] * 2, 2, 2),
        ([(1, WINDY), (-1, WINDY)] * 2 + [(1, 0.1), (-1, 0.1)], 2, 2),
        ([(1, WINDY), (1, -WINDY)] * 2 + [(1, 0.1), (-1, 0.1)], 0, 0),
        ([(1, 0.5), (1, -0.5)] * 3, 0, 0),
    ],
)
def test_calm_run_counts_either_way_and_under_appendix_j_only_in_pairs(flights, of_a_helicopter, of_a_light_one):
    assert lacking("helicopter", flights) == lacking("tiltrotor", flights) == of_a_helicopter
    assert lacking("light-helicopter", flights) == of_a_light_one


@pytest.mark.parametrize(("wind_mps", "severities"), [(2.5, []), (WINDY, ["unchecked"])])
def test_wind_with_no_direction_is_calm_only_if_all_of_it_is(wind_mps, severities):
    runs = [Counted("", 80, 80, None, Conditions(wind_mps=wind_mps), [], way) for way in (1, -1) * 3]
    balance = rules("light-helicopter").wind_balance("flyover", runs)
    assert [finding.severity for finding in balance.check(runs)] == severities
