"""Setting one microphone aside, from the monitor and in the plan."""

import json

import pytest
from msgspec.structs import replace

import noyse
from noyse.errors import InputError
from noyse.store.messages import Action, Take
from tests.arrays import widen
from tests.days import Trial, decide, monitor_of, rewrite
from tests.support import codes


@pytest.fixture
def three(tmp_path):
    """Three systems at one station, of which the last overloads."""
    return widen(Trial(tmp_path).record(), 3, overloaded=[2])


def test_run_counts_without_the_microphone_that_voided_it_until_that_is_taken_back(three):
    (void,) = three.runs()
    decide(three.folder, "exclude", 1, channel="centre.2", reason="Its gain was wrong")
    result = noyse.certify(three.folder, three.folder / "report.html").typed
    (run,) = result.runs
    assert (void.counts, run.counts, run.excluded) == (False, True, None)
    assert run.adjusted == pytest.approx((void.channels[0].adjusted_level + void.channels[1].adjusted_level) / 2)
    assert "centre.2 was set aside: Its gain was wrong" in run.verdict
    assert "overload" in codes(run.findings, "warning") and "omitted" not in codes(result.findings, "unchecked")
    report = json.loads((three.folder / "report.json").read_text("utf-8"))
    assert [(row["runs"], row["runs_without"]) for row in report["decisions"]] == [(1, 0)]
    assert (report["actions"][-1]["version"], report["actions"][-1]["channel"]) == (3, "centre.2")
    decide(three.folder, "restore", 1, channel="centre.2", reason="It was right after all")
    assert three.runs() == [void]


def test_last_microphone_of_a_station_and_a_stranger_are_refused(three):
    for name in ("centre.0", "centre.2"):
        decide(three.folder, "exclude", 1, channel=name, reason="Doubtful")
    with pytest.raises(InputError, match=r"centre\.1 cannot be set aside"):
        decide(three.folder, "exclude", 1, channel="centre.1", reason="Doubtful")
    with pytest.raises(InputError, match="has no microphone left"):
        decide(three.folder, "exclude", 1, channel="left.mic", reason="Doubtful")
    assert "omitted" in codes(noyse.certify(three.folder).typed.findings, "unchecked"), "centre.0 has no error"


def test_action_on_a_microphone_that_has_been_renamed_is_unsettled(three):
    decide(three.folder, "exclude", 1, channel="centre.2", reason="Its gain was wrong")
    renamed = {"channels": ["0", "1", "spare"]}
    rewrite(three.folder, "facts", lambda fact: replace(fact, **renamed) if isinstance(fact, Take) else fact)
    three.plan["microphones"][2]["channel"] = "centre.spare"
    three.loaded()
    result = noyse.certify(three.folder).typed
    assert [action.reason for action in result.unsettled] == ["Its gain was wrong"]
    assert [(run.counts, run.excluded) for run in result.runs] == [(False, None)]


def test_plan_sets_a_microphone_aside_for_every_run_and_the_report_gives_the_effect(tmp_path):
    trial = widen(Trial(tmp_path, runs=2).record(), 3)
    before = trial.runs()
    trial.plan["microphones"][2]["set_aside"] = "It stood by a wall"
    trial.loaded()
    runs = noyse.certify(tmp_path, tmp_path / "report.html").typed.runs
    assert [run.channels[2].set_aside for run in runs] == ["It stood by a wall"] * 2
    (row,) = json.loads((tmp_path / "report.json").read_text("utf-8"))["decisions"]
    assert row["mean_without"] == pytest.approx(sum(run.adjusted for run in before) / 2)
    of_the_others = [sum(channel.adjusted.level for channel in run.channels[:2]) / 2 for run in before]
    assert row["effect_db"] == pytest.approx(sum(of_the_others) / 2 - row["mean_without"]) and row["effect_db"] < -1e-4


def test_action_is_checked_against_those_just_before_it_though_they_are_not_judged_yet(tmp_path):
    widen(Trial(tmp_path).record(), 2)
    with monitor_of(tmp_path) as node:

        def act(do, channel):
            node.act(Action(do, run_utc=node.day.runs[0].utc, channel=channel, reason="Doubtful"))

        with pytest.raises(InputError, match="is not set aside"):
            act("restore", "centre.0")
        act("exclude", "centre.0")
        with pytest.raises(InputError, match="cannot be set aside"):
            act("exclude", "centre.1")
        act("restore", "centre.0")
        act("exclude", "centre.1")
    assert [channel.set_aside for channel in noyse.certify(tmp_path).typed.runs[0].channels] == [None, "Doubtful"]
