import pytest

import noyse
from tests.support import run_json


def test_limits_of_a_twin_jet():
    limits = run_json("limits", "--category", "Jet", "--mass", "171961 lb", "--stage", 3, "--engines", 2)["limits"]
    assert limits == pytest.approx({"lateral": 96.96, "flyover": 91.79, "approach": 100.69}, abs=0.02)


@pytest.mark.parametrize(
    ("category", "stage", "mass_kg", "limits"),
    [
        ("helicopter", 3, 80_000, (106, 104, 109)),
        ("helicopter", 3, 5000, (94, 92, 97)),
        ("helicopter", 3, 500, (86, 84, 89)),
        ("light-helicopter", 3, 1417, (82,)),
        ("light-helicopter", 3, 2834, (85,)),
        ("tiltrotor", None, 100_000, (109, 108, 110)),
        ("tiltrotor", None, 10_000, (100, 99, 101)),
        ("tiltrotor", None, 500, (89, 88, 90)),
    ],
)
def test_limits_in_force(category, stage, mass_kg, limits):
    assert tuple(noyse.limits(category, mass_kg, stage=stage).values()) == pytest.approx(limits)


def test_stage_2_stays_the_default_with_a_note():
    result = run_json("limits", "--category", "helicopter", "--mass", "3500kg")
    assert result["stage"] == 2 and "must meet Stage 3" in result["notes"][0]["message"]
