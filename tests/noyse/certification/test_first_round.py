"""From a draft of a plan to a mean, by what `certify` says."""

import copy

import pytest

from noyse.simulation.rig import write_toml
from tests.support import run, run_json

pytestmark = pytest.mark.slow
CLOCK = ("utc_offset", "clock_error_s", "clock_uncertainty_s")


def tables_with(plan, key):
    """Return the tables that hold a key such as `recordings.utc_offset`, and its own name."""
    table, _, name = key.rpartition(".")
    holder = plan.setdefault(table, {}) if table else plan
    return holder if isinstance(holder, list) else [holder], name


def without(plan, *keys):
    plan = copy.deepcopy(plan)
    for key in keys:
        tables, name = tables_with(plan, key)
        for table in tables:
            del table[name]
    return plan


@pytest.fixture
def card(crew):
    crew.write("whole.WAV")
    return crew


@pytest.mark.parametrize("lacks", [("runway",), ("track", "weather.readings")], ids=["runway", "logs"])
def test_one_round_of_answers_gives_the_whole_plan_s_mean(card, lacks):
    whole = card.plan
    wanted = card.certify()
    assert wanted.causes == []
    drafted = (
        "calibrator",
        "aircraft.mass",
        "profile",
        "microphones.position",
        *(f"recordings.{key}" for key in CLOCK),
    )
    card.plan = without(whole, *drafted, *lacks)
    causes = card.certify().causes
    assert (causes[0].keys, causes[0].runs) == (("calibrator.level_db",), (1, 2))
    assert {cause.files for cause in causes} == {(str(card.folder / "test.toml"),)}
    for key in (key for cause in causes for key in cause.keys):
        (asked, name), (known, _) = tables_with(card.plan, key), tables_with(whole, key)
        for table, source in zip(asked, known, strict=True):
            table[name] = source[name]
    answered = card.certify()
    assert answered.causes == []
    assert answered.points["flyover"].mean == wanted.points["flyover"].mean is not None


def test_tone_at_another_frequency_than_the_plan_s_is_named(card):
    card.plan["calibrator"]["frequency_hz"] = 250
    (cause,) = card.certify().causes
    assert cause.keys == ("calibrator.frequency_hz",) and "at 1000 Hz" in cause.statement


def test_card_with_no_tone_is_not_said_to_have_one(crew):
    crew.write("middle.WAV", 30, 75)
    assert crew.certify().runs[0].verdict.endswith("so there is no level. Fit the calibrator for 15 s.")


def test_approved_clock_is_no_cause(card):
    card.plan = without(card.plan, "recordings.clock_error_s")
    assert [cause.keys for cause in card.certify().causes] == [("recordings.clock_error_s",)]
    card.plan["approvals"] = [{"code": "clock", "reason": "By letter"}]
    assert card.certify().causes == []


def test_certify_and_replay_say_first_and_once_why_the_runs_are_not_adjusted(card):
    write_toml(card.folder / "test.toml", without(card.plan, "profile.vh"))
    for command in ("certify", "replay"):
        lines = run(command, card.folder.name, cwd=card.folder.parent).stdout.splitlines()
        text = " ".join(" ".join(lines).split())
        assert lines[0].startswith(f"Edit {card.folder.name}")
        assert text.count("Give vh under [profile].") == 1
        assert text.count("Valid, but not adjusted: needs vh (see 1).") == 2
    result = run_json("replay", card.folder)
    assert [(cause["keys"], cause["runs"]) for cause in result["causes"]] == [(["profile.vh"], [1, 2])]
    assert all("Give vh under [profile]." in one["verdict"] for one in result["runs"])
