import contextlib
import shutil
import time

import msgspec
import pytest

import noyse
from noyse.day.loaded_plan import load_plan
from noyse.errors import InputError
from noyse.node import other_days
from noyse.node.node import Node
from noyse.node.run_detail import open_run
from noyse.node.views import Views
from noyse.simulation.rig import free_ports
from noyse.store.messages import Action
from tests.campaigns import day_of, list_days
from tests.days import decide, settle

pytestmark = pytest.mark.slow


@pytest.fixture
def days(tmp_path, monkeypatch):
    monkeypatch.setattr(other_days, "_LOOK_EACH_S", 0.1)
    monkeypatch.setattr(other_days, "_MOST_SHARE", 1.0)
    trials = [day_of(tmp_path, number) for number in (1, 2, 3)]
    trials[2].plan["node"] = {"listen": f"tcp://127.0.0.1:{free_ports(1)[0]}", "publish": "", "monitor": ""}
    list_days(tmp_path, *trials)
    return trials


@contextlib.contextmanager
def node_of(day, listening=True, others=()):
    with contextlib.ExitStack() as stack:
        node = Node(load_plan(day.folder / "test.toml"), stack, listening, others)
        settle(node)
        yield node


def turn_until(node, holds):
    deadline_s = time.monotonic() + 120
    while not (node.settled and holds()):
        assert time.monotonic() < deadline_s
        node.turn()


def counted(node):
    return node.standing.verdict().points["flyover"].runs


def test_a_live_node_has_the_verdict_and_the_call_of_its_campaign(days, tmp_path):
    with node_of(days[2]) as node:
        shown = Views(node).runs()
        assert [run.number for run in node.standing.recorded_runs] == [5, 6]
    whole = noyse.certify(tmp_path)
    assert msgspec.json.encode(shown.series) == msgspec.json.encode(
        {key: whole[key] for key in shown.series.__struct_fields__}
    )
    assert shown.to_fly == {"flyover": "none"} and shown.call["metric"].endswith("That was the last.")


def test_a_monitor_shows_the_days_that_it_is_given_and_no_more(days):
    with node_of(days[2], listening=False) as node:
        assert counted(node) == 2
    with node_of(days[2], listening=False, others=[days[0].folder]) as node:
        assert [run.day for run in node.standing.results.runs] == ["day-1"] * 2 + ["day-3"] * 2


def test_an_earlier_days_run_opens_and_takes_an_action_into_its_own_journal(days):
    with node_of(days[2]) as node:
        run = node.standing.results.runs[3]
        detail = node.standing.with_run(4, open_run).result().with_history()
        assert detail.run.title == "Run 2 of day-2"
        assert max(detail.history.judged.levels) == pytest.approx(run.channels[0].measured.lamax_read_out, abs=0.01)
        node.other_days.act("day-2", Action("exclude", site=run.site, run_utc=run.utc, reason="A car")).result()
        turn_until(node, lambda: counted(node) == 5)
        with pytest.raises(InputError, match="There is no day 'day-9'"):
            node.other_days.act("day-9", Action("dry")).result()
    assert [run["excluded"] for run in noyse.certify(days[1].folder)["runs"]] == [None, "A car"]


def test_only_the_day_that_changes_is_opened_again(days):
    with node_of(days[2]) as node:
        first, second = node.other_days.now.days
        decide(days[1].folder, "exclude", 1, reason="A car")
        turn_until(node, lambda: counted(node) == 5)
        assert node.other_days.now.days[0] is first and node.other_days.now.days[1] is not second


def test_a_day_that_is_missing_or_broken_is_an_alarm_and_the_node_goes_on(days, tmp_path):
    shutil.move(days[0].folder, tmp_path / "away")
    (days[1].folder / "test.toml").write_text('[aircraft]\nmass = "900 kg"')
    with node_of(days[2]) as node:
        alarms = " ".join(alarm.message for alarm in Views(node).state().alarms)
        assert "there is no" in alarms and "900 kg in the day's" in alarms
        assert counted(node) == 2 and not node.standing.verdict().passed
        shutil.move(tmp_path / "away", days[0].folder)
        days[1].loaded()
        turn_until(node, lambda: counted(node) == 6)
        assert node.standing.verdict().passed


def test_an_earlier_day_of_another_aircraft_is_left_out(tmp_path):
    first, second = day_of(tmp_path, 1), day_of(tmp_path, 2)
    first.plan["aircraft"]["mass"] = "1900 kg"
    first.loaded()
    with node_of(second, listening=False, others=[first.folder]) as node:
        (trouble,) = node.standing.troubles
        assert "aircraft.mass is 2000 kg in day-2 and 1900 kg in day-1" in trouble.message and counted(node) == 2


def test_until_the_other_days_are_read_nothing_is_said_of_what_to_fly(days, monkeypatch):
    monkeypatch.setattr(other_days.OtherDays, "_watch", lambda self: None)
    with contextlib.ExitStack() as stack:
        node = Node(load_plan(days[2].folder / "test.toml"), stack)
        while len(node.standing.recorded_runs) < 2:
            node.turn()
        shown = Views(node).runs()
        assert not node.settled and not shown.series.passed
    assert shown.to_fly["flyover"].startswith("not known") and shown.call["metric"].endswith("Stand by for the next.")
