"""A microphone that enters no mean makes no run of its own, and keeps nobody waiting."""

import contextlib
import sqlite3
import time

import pytest
from msgspec.structs import replace

import noyse
from noyse.day.outsiders import outsiders
from noyse.node import readiness
from noyse.node.current_ambient import CurrentAmbient
from noyse.simulation.demo import demo_plan, demo_scenario
from tests.arrays import widen
from tests.days import Trial, decide, monitor_of
from tests.support import codes


def with_microphones(folder, *more):
    trial = Trial(folder)
    centre = trial.plan["microphones"][0]
    trial.plan["microphones"] += [centre | changes for changes in more]
    return trial


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({"channel": "far.mic", "position": [0, 60, 1.2]}, {"far.mic"}),
        ({"channel": "centre.spare", "set_aside": "Dead"}, {"centre.spare"}),
        ({"channel": "centre.spare"}, set()),
        ({"channel": "left.mic", "position": [0, 150, 1.2], "set_aside": "It is the only one there"}, set()),
    ],
)
def test_outsiders_are_those_at_no_station_and_those_that_may_be_set_aside(more, expected, tmp_path):
    assert outsiders(with_microphones(tmp_path, more).loaded()) == expected


def heard_far_along_the_track(folder):
    trial = Trial(folder)
    trial.plan = demo_plan(folder)
    centre, side, _ = trial.plan["microphones"]
    trial.plan["microphones"] = [centre, side | {"position": [-1100, 0, 1.2]}]
    scenario = demo_scenario(folder, trial.plan, 1, 1, 32000)
    trial.scenario = replace(scenario, flights=(replace(scenario.flights[0], reach_s=30),))
    return trial.record()


@pytest.mark.slow
def test_sound_that_only_an_outsider_heard_is_no_run_until_the_engineer_makes_it_one(tmp_path):
    heard_far_along_the_track(tmp_path)
    with contextlib.closing(sqlite3.connect(tmp_path / "journal.sqlite")) as db, db:
        db.execute("DELETE FROM messages WHERE topic = 'fixes'")  # So that no track can say what the sound was.
    result = noyse.certify(tmp_path).typed
    assert [run.valid for run in result.runs] == [True]
    (sound,) = (sound for sound in result.set_aside if sound.sound == "other")
    assert sound.channel == "left.mic" and not sound.omitted
    decide(tmp_path, "classify", site="", run_utc=sound.time_s, sound="pass", reason="I saw it")
    assert len(noyse.certify(tmp_path).typed.runs) == 2


def test_ready_to_fly_does_not_wait_for_an_outsider(tmp_path):
    trial = Trial(tmp_path).record()
    states = []
    for entry in ({}, {"set_aside": "Dead"}):
        trial.plan["microphones"][1:] = [trial.plan["microphones"][0] | {"channel": "centre.spare"} | entry]
        trial.loaded()
        with monitor_of(tmp_path) as node:
            node.turn()
            node.live.channels["centre.mic"].heard_s = time.monotonic()
            items = readiness.checklist(node, CurrentAmbient(node), set())
        states.append({item.state for item in items if item.name in ("stations", "calibration")})
    assert states == [{"blocked"}, {"ok"}]


def test_plans_entry_that_cannot_be_applied_is_a_notice_and_a_blank_one_is_refused(tmp_path):
    trial = Trial(tmp_path).record()
    trial.plan["microphones"][0]["set_aside"] = "Doubtful"
    trial.plan["approvals"] = [{"code": "omitted", "reason": " "}]
    trial.loaded()
    result = noyse.certify(tmp_path).typed
    assert result.runs[0].counts and codes(result.notices, "warning") == {"decision", "approval"}
    trial.plan["microphones"][0]["set_aside"] = " "
    with pytest.raises(noyse.InputError, match="set_aside is blank"):
        trial.loaded()


def test_channel_that_the_plan_does_not_list_is_named_as_the_cause_of_its_runs(tmp_path):
    trial = widen(Trial(tmp_path).record(), 2)
    assert not noyse.certify(tmp_path)["notices"]
    del trial.plan["microphones"][1]
    trial.loaded()
    (notice,) = noyse.certify(tmp_path)["notices"]
    assert notice["code"] == "microphones" and "does not list centre.1" in notice["message"]
