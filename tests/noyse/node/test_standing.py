"""The monitor's verdict on the test is that of `certify`."""

import contextlib
import re

import msgspec
import pytest
from rich.console import Console

import noyse
from calibration.checks import bounded
from harness.flights import fly
from noyse.certification.verdict import Verdict
from noyse.errors import InputError
from noyse.node import terminal
from noyse.node.run_detail import audio_of, open_run
from noyse.node.views import Views
from noyse.store.cache import Cache, digest
from tests.days import Trial, monitor_of, run_on_show, settle
from tests.support import codes, editing


def as_certify_has_it(folder):
    certified = noyse.certify(folder)
    return {key: certified[key] for key in Verdict.__struct_fields__}, certified["runs"]


def with_a_run_from_tables(folder):
    trial = Trial(folder).record()
    with editing(fly(folder / "table")) as run_file:
        run_file.pop("aircraft", None)
    trial.plan["runs"] = [{"files": ["table/run.toml"], "name": "From the van"}]
    trial.loaded()


def test_runs_from_tables_are_in_the_monitors_list_and_verdict(tmp_path):
    with_a_run_from_tables(tmp_path)
    verdict, runs = as_certify_has_it(tmp_path)
    with monitor_of(tmp_path) as node:
        settle(node)
        shown = Views(node).runs()
        assert msgspec.to_builtins(shown.series) == verdict
        assert [(run.number, run.name, run.adjusted) for run in shown.runs] == [
            (1, "Run 1", runs[0]["adjusted"]),
            (2, "From the van", runs[1]["adjusted"]),
        ]
        assert shown.call["metric"].startswith("Run 1 counts")
        history = open_run(run_on_show(node, 2)).with_history().history
        assert max(history.pnlt) == pytest.approx(runs[1]["channels"][0]["measured"]["pnltm"], abs=0.3)
        with pytest.raises(InputError, match="no audio"):
            audio_of(run_on_show(node, 2), "")


def test_runs_from_tables_do_not_push_a_flown_run_off_the_terminal(tmp_path, monkeypatch):
    monkeypatch.setattr(terminal, "_LAST_RUNS", 1)
    with_a_run_from_tables(tmp_path)
    with monitor_of(tmp_path) as node:
        settle(node)
        console = Console(width=200, record=True)
        console.print(terminal.render(Views(node).state(), Views(node).runs()))
    assert re.search(r"^ *Run 1 +\d", console.export_text(), re.MULTILINE)


@pytest.mark.slow
def test_run_file_with_a_mistake_is_an_alarm_and_stands_in_the_way_until_it_is_mended(tmp_path):
    with_a_run_from_tables(tmp_path)
    run_file = tmp_path / "table/run.toml"
    sound = run_file.read_text()
    run_file.write_text("pont = 1\n" + sound)
    with monitor_of(tmp_path) as node:
        settle(node)
        assert "fault" in codes(Views(node).runs().series.findings)
        assert any("pont" in alarm.message for alarm in Views(node).state().alarms)
        first = node.standing
        run_file.write_text(sound)
        for _ in range(600):
            if node.standing is first:
                node.turn()
        settle(node)
        assert len(Views(node).runs().runs) == 2 and not Views(node).state().alarms


def test_self_test_that_fails_stands_in_the_way_on_the_monitor_too(tmp_path, monkeypatch):
    monkeypatch.setenv("NOYSE_CACHE", str(tmp_path / "cache"))
    Trial(tmp_path / "test").record()
    with contextlib.closing(Cache()) as cache:
        cache.put(digest("self-test", 32000), [bounded("linearity", "A36.3.6.5", 50, 1.0, -0.5, 0.5)])
    verdict, _ = as_certify_has_it(tmp_path / "test")
    with monitor_of(tmp_path / "test") as node:
        assert "waiting" in codes(Views(node).runs().series.findings), "it has not been run yet"
        settle(node)
        shown = Views(node).runs().series
    assert msgspec.to_builtins(shown) == verdict and "self-test" in codes(shown.findings)
