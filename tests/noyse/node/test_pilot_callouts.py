"""What the pilot is told."""

import pytest

from noyse.certification.verdict import assess
from noyse.node.pilot_callouts import pilots_call
from noyse.reduction.results import Results
from tests.days import Trial


def call(trial, units="aviation"):
    plan, runs = trial.loaded().plan, trial.runs()
    return pilots_call(plan.rules, runs, assess(plan, Results(runs)), units)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("reverse", "side", "next_way"), [(False, "left", "downwind"), (True, "right", "into the wind")]
)
def test_call_is_from_the_pilots_seat_in_the_crews_units(reverse, side, next_way, tmp_path):
    # 64 m/s true is 62.7 indicated, in air of 0.96 times the standard density.
    trial = Trial(tmp_path).change(flight={"through": (0, 1.83, 149.09), "speed_mps": 64, "reverse": reverse}).record()
    assert call(trial) == f"Run 1 counts. 3 ft low, 6 ft {side}, 122 kt. Next: flyover, {next_way}."
    assert f"1 m low, 2 m {side}, 226 km/h" in call(trial, "metric")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flight", "change"),
    [
        ({"through": (0, 0, 165.24)}, "50 ft high: fly lower."),
        ({"through": (0, -30.48, 150)}, "100 ft right: keep left."),
        ({"speed_mps": 58}, "You flew 110 kt: hold 119 kt throughout."),  # 121.5 kt true.
    ],
)
def test_void_run_says_what_to_change(flight, change, tmp_path):
    said = call(Trial(tmp_path).change(flight=flight).record())
    assert said.startswith("Run 1 does not count.") and change in said
