"""The files that `init` writes for a live test."""

import re
import tomllib

import pytest

import noyse
from analysis.appendices import APPENDICES
from noyse.certification.missing_items import missing_items
from noyse.config.plan import Plan
from noyse.config.starter import starter_files
from noyse.config.starter_text import Key, Table, given, quoted, render
from noyse.config.station import Station
from noyse.config.toml import convert, load
from noyse.day.campaign_plans import find_days, read_plan
from tests.starters import uncommented
from tests.support import refusal, run, run_json

CAMPAIGN = 'days = ["day-1"]  # Mine.\n\n[aircraft]\ncategory = "helicopter"\nmass = "4100 kg"\n'


def plan_of(text, folder):
    return convert(tomllib.loads(text), Plan, folder / "test.toml")


@pytest.mark.parametrize("category", APPENDICES)
def test_starter_has_each_reference_path_and_a_station_for_its_microphones(category, tmp_path):
    station_file, plan_file = noyse.init(tmp_path, category=category)
    plan, station = load(plan_file, Plan), load(station_file, Station)
    assert plan.aircraft.category == category and plan.rules.limits
    assert all(plan.rules.path(point).speed_mps > 0 for point in plan.rules.points)
    assert [one.channel for one in plan.microphones] == [f"{station.name}.{name}" for name in station.devices[0].names]


@pytest.mark.parametrize("category", APPENDICES)
def test_with_every_key_that_it_offers_a_starter_is_valid_and_leaves_the_report_only_texts(category, tmp_path):
    files = starter_files(category)
    convert(tomllib.loads(uncommented(files["station.toml"])), Station, tmp_path / "station.toml")
    text = uncommented(files["test.toml"])
    blank = plan_of(text, tmp_path)
    asked = [re.search(r"details\.(\w+)", item)[1] for item in missing_items({"day": blank}, [])]
    assert asked == list(blank.details)
    assert missing_items({"day": plan_of(text.replace('= ""', '= "Said"'), tmp_path)}, []) == []
    assert (blank.weather.aloft is not None) == (category in ("jet", "helicopter", "tiltrotor"))


@pytest.mark.parametrize("category", APPENDICES)
def test_microphones_stand_at_every_station_of_every_point(category, tmp_path):
    plan = plan_of(uncommented(starter_files(category)["test.toml"]), tmp_path)
    rules = plan.rules
    for point in rules.points:
        places = [one.position for one in plan.microphones if point in (one.points or rules.points)]
        stations = {rules.stands_for(point, rules.station(point, place, places[0]), place) for place in places}
        needed = rules.needed_stations(point)
        assert stations == set(needed.names if needed else [""])
        assert {place[2] for place in places} == {rules.microphone_height_m}


@pytest.mark.parametrize(
    ("category", "foreign"),
    [
        ("jet", "vh vne vy rotor_rpm rotors mach_curves"),
        ("helicopter", "liftoff_m source_curve vcon apu bleeds"),
        ("light-helicopter", "vy climb_deg mach_curves aloft"),
        ("tiltrotor", "stage vh vne"),
        ("propeller", "stage vne aloft dimensions"),
        ("propeller-f", "rotor_rpm engine_setting aloft"),
    ],
)
def test_starter_has_no_key_of_another_category(category, foreign):
    keys = re.findall(r"(?m)^(?:# )?(\w+)[\w.]* = ", starter_files(category)["test.toml"])
    assert not set(keys) & set(foreign.split())


def test_plain_init_writes_a_jet_and_a_wrong_category_writes_nothing(tmp_path):
    assert "Use one of: jet, helicopter" in refusal("init", tmp_path / "a", "--category", "glider")
    assert not (tmp_path / "a").exists()
    assert load(noyse.init(tmp_path)[1], Plan).aircraft.category == "jet"


def test_any_text_stays_a_value_or_a_comment():
    odd = 'a"b\\c\n[node]\x7f\U0001f681'
    text = render("", [Table("", [given("name", quoted(odd), odd), Key("track", quoted(odd), odd)])])
    assert tomllib.loads(text) == {"name": odd}
    assert tomllib.loads(uncommented(text)) == {"name": odd, "track": odd}


@pytest.fixture
def campaign(tmp_path):
    (tmp_path / "day-1").mkdir()
    (tmp_path / "day-1/test.toml").write_text("version = 1\n")
    (tmp_path / "test.toml").write_text(CAMPAIGN)
    return tmp_path


def test_live_day_of_a_campaign_has_only_a_days_keys_and_the_line_that_lists_it(campaign):
    said = run("init", campaign / "day-2", "--campaign", campaign).stdout
    assert (campaign / "test.toml").read_text() == CAMPAIGN
    day = tomllib.loads(uncommented((campaign / "day-2/test.toml").read_text()))
    assert day.keys() == {"version", "campaign", "runway", "microphones", "weather", "feeds", "details", "node"}
    line = re.search(r"days = .*", said)[0]
    (campaign / "test.toml").write_text(re.sub("days = .*", line, CAMPAIGN))
    first, second = find_days([campaign])
    plan = read_plan(second).plan
    assert (first.name, second.name, plan.aircraft.mass, len(plan.microphones)) == ("day-1", "day-2", 4100, 3)
    assert "day-3" in run_json("init", campaign / "day-3", "--campaign", campaign)["next"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("new --campaign day-1", "lists no days"),
        ("new --campaign . --category jet", "is for helicopter"),
        (". --campaign .", "campaign's own folder"),
        ("new --campaign . --rehearse", "no day of a campaign"),
        ("new --campaign absent", "absent"),
        ("day-1 --rehearse", "not empty"),
        ("new --systemd --category jet", "alone"),
        ("new --from day-1 --rehearse", "--rehearse"),
    ],
)
def test_options_that_do_not_go_together_are_refused(arguments, words, campaign):
    assert words in refusal("init", *arguments.split(), cwd=campaign)
    assert sorted(path.name for path in campaign.rglob("*")) == ["day-1", "test.toml", "test.toml"]
