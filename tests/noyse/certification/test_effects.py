import json
import re
import statistics
import time

import pytest

import noyse
from hardware_sim.scenario import Cue
from harness.flights import fly
from harness.tables import write_rows
from noyse.simulation.rig import write_toml
from tests.days import OVERHEAD_S, START, Trial, decide, monitor_of
from tests.reports import opening
from tests.support import codes


@pytest.mark.slow
def test_each_decision_stands_beside_its_run_and_on_the_first_page_with_its_effect(tmp_path):
    trial = Trial(tmp_path, runs=6).change(cues=(Cue("chirps", OVERHEAD_S - 1, 5, size=76),)).record()
    untouched = trial.runs()
    decide(tmp_path, "accept", 1, reason="A lark")
    decide(tmp_path, "bound", 2, start_utc=untouched[1].utc - 20, end_utc=untouched[1].utc + 20)
    decide(tmp_path, "exclude", 3, reason="A car")
    decide(tmp_path, "describe", 4, point="flyover", name="A4", notes="Gusty")
    decide(tmp_path, "classify", 6, sound="other", reason="A stranger")
    runs = noyse.certify(tmp_path, tmp_path / "report.html").typed.runs
    assert re.fullmatch(r"Counts\. Another sound adds \d\.\d dB\. Accepted: A lark", runs[0].verdict)
    assert [each.verdict for each in runs[1:]] == [
        "Counts. Its start and end were set by hand.",
        "Excluded: A car",
        "Counts.",
        "Counts.",
    ]

    counted = [each.adjusted for each in runs if each.counts]
    without = {
        "Run 1": counted[1:],
        "Run 2": [counted[0], untouched[1].adjusted, *counted[2:]],
        "Run 3": [*counted, untouched[2].adjusted],
        "The p": [*counted, untouched[5].adjusted],
    }
    effects = json.loads((tmp_path / "report.json").read_text("utf-8"))["decisions"]
    wanted = {name: statistics.fmean(counted) - statistics.fmean(levels) for name, levels in without.items()}
    assert {each["run"][:5]: each["effect_db"] for each in effects} == pytest.approx(wanted, abs=1e-9)
    page = (tmp_path / "report.html").read_text("utf-8")
    first_page = opening(tmp_path / "report.html")
    assert all(words in first_page for words in ("Accepted: A lark", "A car", "A stranger", f"{wanted['Run 1']:+.2f}"))
    assert "after listening" not in page


@pytest.mark.slow
def test_entry_is_a_decision_where_it_overrules_the_flight_path_or_the_run_log(tmp_path):
    trial = Trial(tmp_path, runs=2).record()
    trial.plan["run_log"] = write_rows(tmp_path / "log.csv", ("time", "mass_kg"), [("09:01:38", 3450)]).name
    trial.loaded()
    decide(tmp_path, "describe", 1, point="takeoff")
    decide(tmp_path, "describe", 2, mass_kg=3400.0)
    first, second = trial.runs()
    assert first.verdict.endswith("Its point was set by hand to takeoff, in place of flyover.")
    assert second.verdict == "Counts. Its mass in kg was set by hand to 3400, in place of 3450."


@pytest.mark.slow
def test_rain_and_a_misplaced_ambient_mark_are_on_the_first_page(tmp_path):
    trial = Trial(tmp_path, runs=3).record()
    decide(tmp_path, "rain", start_utc=START + 125)
    decide(tmp_path, "ambient", start_utc=START + 45, end_utc=START + 56)
    noyse.certify(tmp_path, tmp_path / "report.html")
    effects = json.loads((tmp_path / "report.json").read_text("utf-8"))["decisions"]
    assert [(each["run"], each["runs"], each["runs_without"]) for each in effects] == [("Run 3", 0, 0), ("All", 0, 2)]
    assert "Rain was reported" in trial.runs()[2].verdict


@pytest.mark.slow
def test_run_from_tables_that_the_plan_excludes_is_on_the_first_page(tmp_path):
    for seed in (1, 2):
        fly(tmp_path / str(seed), seed)
    listed = [{"files": ["1/run.toml"]}, {"files": ["2/run.toml"], "excluded": "A car"}]
    write_toml(tmp_path / "test.toml", {"aircraft": {"mass": "78 t"}, "runs": listed})
    kept, left = noyse.certify(tmp_path, tmp_path / "report.html").typed.runs
    (effect,) = json.loads((tmp_path / "report.json").read_text("utf-8"))["decisions"]
    assert effect["effect_db"] == pytest.approx((kept.adjusted - left.adjusted) / 2)


@pytest.mark.slow
@pytest.mark.parametrize(("from_s", "to_s", "omits"), [(-2, 2, True), (-20, 67, True), (-20, 20, False)])
def test_bounds_that_void_a_valid_run_or_swallow_another_need_an_approval(from_s, to_s, omits, tmp_path):
    first, _ = Trial(tmp_path, runs=2).record().runs()
    decide(tmp_path, "bound", 1, start_utc=first.utc + from_s, end_utc=first.utc + to_s)
    result = noyse.certify(tmp_path)
    assert ("omitted" in codes(result["findings"], "unchecked")) == omits
    assert ("leaves out a valid run" in result["runs"][0]["verdict"]) == omits
    if not result["runs"][0]["valid"]:
        decide(tmp_path, "exclude", 1, reason="It is void anyway")
        assert "omitted" in codes(noyse.certify(tmp_path)["findings"], "unchecked")


def test_pass_set_aside_by_hand_accounts_for_its_row_in_the_run_log_and_is_dated_when_it_was_entered(tmp_path):
    trial = Trial(tmp_path, runs=2).record()
    rows = [("09:00:51", "A1"), ("09:01:38", "A2")]
    trial.plan["run_log"] = write_rows(tmp_path / "log.csv", ("time", "run"), rows).name
    trial.loaded()
    began_utc = time.time()
    decide(tmp_path, "classify", 2, sound="other", reason="A stranger")
    assert not noyse.certify(tmp_path)["notices"]
    with monitor_of(tmp_path) as node:
        assert began_utc <= node.day.contents.actions[-1].entered_utc <= time.time()
