"""A day with a car in its first run, from the records to the monitor's page and the report."""

import re

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

import noyse
from hardware_sim.scenario import Cue
from harness.browser import browser_page
from noyse.node.views import Views
from noyse.store.messages import Action, Record
from tests.days import OVERHEAD_S, START, Trial, decide, monitor_of, settle
from tests.reports import opening


def with_a_car(folder):
    return Trial(folder, runs=4).change(cues=(Cue("car", OVERHEAD_S - 2, 9, size=80),)).record(audio=True)


def with_birds_in_a_quiet_first_run(folder):
    trial = Trial(folder, runs=3).change(cues=(Cue("chirps", OVERHEAD_S - 3, 5, size=68),))
    first, *others = trial.scenario.flights
    trial.scenario = replace(trial.scenario, flights=(replace(first, gain_db=first.gain_db - 3.5), *others))
    return trial.record()


def first_run_and_then_the_rest(node, entries):
    """Give a node a day in two parts, and yield its runs after each."""
    early = [one for one in entries if not isinstance(one.message, Record) or one.message.utc < START + OVERHEAD_S + 30]
    for part in (early, entries):
        for entry in node.day.contents.journal.store(part):
            node.day.notice(entry.station, entry.message)
        settle(node)
        yield Views(node).runs()


def test_an_acceptance_covers_no_doubt_that_the_series_raises_later_until_it_is_made_again(tmp_path):
    entries = with_birds_in_a_quiet_first_run(tmp_path / "whole").entries()
    Trial(tmp_path / "live", runs=3).loaded()
    with monitor_of(tmp_path / "live") as node:
        parts = first_run_and_then_the_rest(node, entries)
        (run,) = next(parts).runs
        assert not run.counts
        node.act(Action("accept", site=run.site, run_utc=run.utc, reason="A lark"))
        settle(node)
        assert Views(node).runs().runs[0].verdict.startswith("Counts. ")
        shown = next(parts)
        assert shown.runs[0].doubtful and "dB under the other runs" in shown.runs[0].verdict
        assert shown.changes == {1: "Its series has changed this verdict from “counts” to “doubtful”."}
    decide(tmp_path / "live", "accept", 1, reason="Flown light")
    run = noyse.certify(tmp_path / "live").typed.runs[0]
    assert run.counts and not run.doubtful and len(run.accepted_by) == 2


def test_a_run_that_is_void_only_for_a_low_microphone_refuses_an_acceptance(tmp_path):
    trial = Trial(tmp_path, runs=4)
    first, *others = trial.scenario.flights
    trial.scenario = replace(trial.scenario, flights=(replace(first, gain_db=first.gain_db - 10), *others))
    trial.record()
    with pytest.raises(noyse.InputError, match="Run 1 cannot be accepted, since a microphone reads clearly low"):
        decide(tmp_path, "accept", 1, reason="Sounds fine")
    run = noyse.certify(tmp_path).typed.runs[0]
    assert not run.counts and not run.accepted


def test_the_monitor_says_when_the_series_makes_a_run_doubtful_and_ends_as_a_replay_does(tmp_path):
    entries = with_a_car(tmp_path / "whole").entries()
    Trial(tmp_path / "live", runs=4).loaded()
    with monitor_of(tmp_path / "live") as node:
        first, last = first_run_and_then_the_rest(node, entries)
        assert any(alarm.message.startswith("Run 1: Its series") for alarm in Views(node).state().alarms)
        assert [replace(run, day="whole") for run in Views(node).results().runs] == noyse.certify(
            tmp_path / "whole"
        ).typed.runs
    assert first.runs[0].counts and not first.runs[0].doubtful and not first.changes
    assert [run.doubtful for run in last.runs] == [True, False, False, False] and list(last.changes) == [1]


def test_a_doubtful_run_is_amber_laid_over_its_fellows_and_on_the_reports_first_page_until_it_is_decided(bench):
    with_a_car(bench.folder)
    result = noyse.certify(bench.folder, bench.folder / "before.html").typed
    others = [run.adjusted for run in result.runs[1:]]
    assert result.points["flyover"].mean_without_doubtful == pytest.approx(sum(others) / 3)
    first_page = opening(bench.folder / "before.html")
    assert re.search(r'id="doubtful".*Run 1.*another sound', first_page, re.DOTALL)
    assert f"mean is <b>{sum(others) / 3:.2f} EPNdB" in first_page

    bench.noyse("monitor", ".", "--address", bench.address)
    bench.until(lambda: bench.get("/api/state")["settled"])
    assert list(bench.get("/api/runs/1")["overlay"]["others"]) == ["Run 2", "Run 3", "Run 4"]
    with browser_page() as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://{bench.address}/")
        expect(page.locator("#runs td.warning")).to_contain_text("Counts, but is doubtful")
        expect(page.locator("#series")).to_contain_text("4 (1 doubtful)")
        page.get_by_role("button", name="Run 1").click()
        expect(page.locator("#overlay")).to_be_visible()
        expect(page.get_by_role("button", name="Play the other sound")).to_be_visible()
        page.get_by_label("Reason, which stays on record").fill("The gear doors")
        page.get_by_role("button", name="Accept the other sound").click()
        expect(page.locator("#detail-verdict")).to_contain_text(re.compile(r"Counts\. .*Accepted: The gear doors"))
        assert not errors
    result = noyse.certify(bench.folder, bench.folder / "after.html").typed
    assert not result.points["flyover"].doubtful
    assert 'id="doubtful"' not in (bench.folder / "after.html").read_text("utf-8")
