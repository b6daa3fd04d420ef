import shutil

import pytest

from noyse.day.campaign_plans import find_days, read_plan, unlisted_days
from noyse.errors import InputError

SHARED = """\
name = "Three days"
days = ["one", "two"]
equipment = [
    { kind = "calibrator", model = "A", serial = "1" },
    { kind = "tracker", model = "B", serial = "2" },
]
approvals = [{ code = "clock", reason = "A letter" }]
[aircraft]
category = "helicopter"
mass = "3500 kg"
[profile]
vh = "135 kt"
[calibrator]
level_db = 94.0
frequency_hz = 1000
[details]
type = "Model 7"
site = "Grass"
"""
DAY = '[[microphones]]\nchannel = "centre.mic"\npoints = ["takeoff"]\n'


@pytest.fixture
def campaign(tmp_path):
    folder = tmp_path / "campaign"
    for name in ("one", "two"):
        (folder / name).mkdir(parents=True)
        (folder / name / "test.toml").write_text(DAY)
    (folder / "test.toml").write_text(SHARED)
    return folder


def plan_of(place):
    (day,) = find_days([place])
    return read_plan(day).plan


def refusal(*places):
    with pytest.raises(InputError) as refused:
        for day in find_days(places):
            read_plan(day)
    return str(refused.value)


def test_a_day_has_its_campaigns_aircraft_whether_it_is_opened_alone_or_through_it(campaign):
    through = [read_plan(day).plan for day in find_days([campaign])]
    for plan in (*through, plan_of(campaign / "two"), plan_of(campaign / "two/test.toml")):
        assert (plan.aircraft.category, plan.aircraft.mass, plan.name) == ("helicopter", 3500, "Three days")
        assert plan.days is None


def test_a_day_keeps_its_own_site_calibrator_antenna_and_equipment(campaign):
    (campaign / "two/test.toml").write_text(
        'equipment = [{ kind = "calibrator", model = "C", serial = "3" }]\n'
        'approvals = [{ code = "wind", reason = "Another" }]\n'
        '[Aircraft]\nantenna_m = [1, 0, 2]\n[calibrator]\nlevel_db = 114\n[details]\nsite = "Sand"\n'
    )
    plan = plan_of(campaign / "two")
    assert (plan.aircraft.mass, plan.aircraft.antenna_m) == (3500, (1, 0, 2))
    assert (plan.calibrator.level_db, plan.calibrator.frequency_hz) == (114, None)
    assert (plan.detail("type"), plan.detail("site")) == ("Model 7", "Sand")
    assert [item.serial for item in plan.equipment] == ["2", "3"]
    assert [approval.code for approval in plan.approvals] == ["clock", "wind"]


def test_a_day_that_is_kept_elsewhere_names_its_campaign(campaign, tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far/test.toml").write_text(f'campaign = "../campaign"\n{DAY}')
    assert plan_of(tmp_path / "far").aircraft.mass == 3500
    shutil.rmtree(campaign)
    assert "is no plan that lists days" in refusal(tmp_path / "far")


def test_a_folder_that_its_parent_does_not_list_takes_nothing_from_it(campaign):
    (campaign / "other").mkdir()
    (campaign / "other/test.toml").write_text('name = "Other"')
    assert plan_of(campaign / "other").aircraft.mass is None
    assert unlisted_days(campaign / "test.toml") == []
    (campaign / "other/test.toml").write_text('campaign = ".."')
    assert unlisted_days(campaign / "test.toml") == [campaign / "other/test.toml"]


def test_a_day_given_twice_is_there_once(campaign, tmp_path):
    (tmp_path / "link").symlink_to(campaign / "one")
    places = [campaign / "two", campaign, tmp_path / "link", campaign / "one/../one/test.toml"]
    assert [day.name for day in find_days(places)] == ["two", "one"]


def test_days_whose_folders_share_a_name_are_told_apart(campaign, tmp_path):
    shutil.copytree(campaign, tmp_path / "again")
    shutil.copy(campaign / "two/test.toml", campaign / "two/other.toml")
    days = find_days([campaign, tmp_path / "again/one", campaign / "two/other.toml"])
    assert [day.name for day in days] == ["campaign/one", "test.toml", "again/one", "other.toml"]


@pytest.mark.parametrize(
    "own, said",
    [
        ('[aircraft]\nmass = "3400 kg"', "aircraft.mass is 3500 kg in the campaign's plan and 3400 kg in the day's"),
        ('[aircraft]\ncategory = "tiltrotor"', "aircraft.category is 'helicopter' in the campaign's plan"),
        ('[profile]\nvh = "130 kt"', "profile.vh is 135 kt in the campaign's plan and 130 kt in the day's"),
        ('[details]\ntype = "Model 8"', "details.type is 'Model 7'"),
    ],
)
def test_a_day_may_not_overrule_the_aircraft(campaign, own, said):
    (campaign / "two/test.toml").write_text(own)
    message = refusal(campaign)
    assert said in message and str(campaign / "two/test.toml") in message


def test_the_same_aircraft_in_other_units_and_letters_is_no_difference(campaign):
    (campaign / "two/test.toml").write_text('[aircraft]\nmass = "7716 lb"\nstage = 2\n[details]\ntype = "MODEL  7"')
    assert plan_of(campaign / "two").aircraft.mass == pytest.approx(3499.9, abs=0.05)


@pytest.mark.parametrize(
    "text, said",
    [
        ('days = ["one", "three"]', "there is no"),
        ('days = ["."]', "it lists itself"),
        ("days = []", "days"),
        ('days = ["one"]\ntrack = "track.gpx"', "'track' belongs to one day"),
        ('days = ["one"]\n[aircraft]\nmas = "1 t"', "Did you mean 'mass'?"),
        ('days = ["one"]\n[aircraft]\nmass = "heavy"', "aircraft.mass"),
    ],
)
def test_a_mistake_in_the_campaigns_plan_is_laid_at_its_door(campaign, text, said):
    (campaign / "test.toml").write_text(text)
    message = refusal(campaign)
    assert message.startswith(f"{campaign / 'test.toml'}: ") and said in message


def test_a_day_of_two_campaigns_that_differ_names_both(campaign):
    (campaign / "heavier.toml").write_text(SHARED.replace("3500 kg", "3600 kg"))
    message = refusal(campaign / "heavier.toml")
    assert f"3500 kg in {campaign / 'test.toml'} and 3600 kg in {campaign / 'heavier.toml'}" in message


def test_a_campaign_is_no_day_of_another(campaign, tmp_path):
    (tmp_path / "test.toml").write_text('days = ["campaign"]')
    assert "one day is needed here" in refusal(tmp_path)
