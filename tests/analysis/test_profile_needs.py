"""Which keys of [profile] each category is asked for."""

import pytest
from msgspec.structs import replace

from analysis.aircraft import Aircraft, Basis, Profile, Reference, Speed
from analysis.appendices import RuleSettings
from analysis.appendices.profile_needs import check_profile
from noyse.config.plan import Plan
from noyse.config.toml import load
from tests.support import ROOT


def asked(category, points=None, **settings):
    settings = RuleSettings(aircraft=Aircraft(category=category), **settings)
    findings = check_profile(settings, points or settings.rules().points)
    return {key.removeprefix("profile.") for finding in findings for key in finding.keys}


@pytest.mark.parametrize(
    ("category", "keys"),
    [
        ("jet", {"liftoff_m", "climb_deg", "takeoff_speed", "approach_speed"}),
        ("helicopter", {"vh", "vne", "vy", "climb_deg"}),
        ("light-helicopter", {"vh", "vne"}),
        ("tiltrotor", {"vcon", "vy", "climb_deg"}),
        ("propeller", {"distance_15m_m", "climb_rate", "vy"}),
        ("propeller-f", {"climb_rate", "vy"}),
    ],
)
def test_empty_profile_is_asked_for_its_own_category_s_keys(category, keys):
    assert asked(category) == keys


def test_only_what_is_lacking_at_the_points_in_question_is_asked_for():
    assert asked("jet", ["approach"]) == {"approach_speed"}
    assert asked("helicopter", profile=Profile(vh=Speed(60), vy=Speed(30), climb_rate=Speed(6))) == {"vne"}
    assert asked("propeller-f", profile=Profile(vh=Speed(60))) == {"climb_rate", "vy"}


def test_what_a_reference_or_a_basis_gives_outright_is_not_asked_for():
    assert asked("light-helicopter", references={"flyover": Reference(speed_mps=50.0)}) == set()
    assert asked("light-helicopter", basis=Basis(name="Its own", speed=Speed(12))) == set()


def test_figures_that_do_not_fit_together_are_not_called_missing():
    assert asked("propeller", profile=Profile(distance_15m_m=400.0, climb_rate=Speed(40), vy=Speed(30))) == set()


@pytest.mark.parametrize("name", ["jet", "helicopter", "light-helicopter", "tiltrotor", "propeller", "propeller-f"])
def test_one_round_of_answers_gives_an_example_every_reference_path(name):
    whole = load(ROOT / "examples" / f"{name}.toml", Plan).rule_settings
    points = whole.rules().points
    assert check_profile(whole, points) == []
    (finding,) = check_profile(replace(whole, profile=Profile()), points)
    names = [key.removeprefix("profile.") for key in finding.keys]
    assert all(name in finding.remedy for name in names)
    answered = replace(whole, profile=Profile(**{name: getattr(whole.profile, name) for name in names}))
    assert all(answered.rules().path(point).speed_mps > 0 for point in points)
