import json
import math

import pytest
from msgspec.structs import replace

import noyse
from harness.budget import day as day_with_errors
from noyse.simulation.rig import write_toml
from tests.days import Trial, rewrite
from tests.reports import section, text_of


def test_error_budget_has_the_closed_forms_and_never_replaces_the_rules_limit():
    _, budget = day_with_errors(1, runs=2)
    assert budget.terms["calibration"] == pytest.approx(1.645 * 0.25 / 3**0.5, abs=0.005)
    # Spreading, less the duration's share, is 12.5 log, and 1 dB/100 m of absorption adds 3.5 log of the distance.
    assert 14 <= budget.terms["track"] / 1.645 / math.log10(1 + 2 / 3**0.5 / 150) <= 18
    assert budget.total == pytest.approx(math.hypot(*budget.terms.values(), budget.scatter))


def with_fixes(folder, accuracy, **fields):
    """Return a flyover's result, its track's term in the budget, and the note under that."""
    trial = Trial(folder).record()
    rewrite(folder, "fixes", lambda reading: replace(reading, fix=replace(reading.fix, **fields)))
    trial.plan["accuracy"] = accuracy
    trial.loaded()
    (run,) = noyse.certify(folder, folder / "report.html").typed.runs
    budget = json.loads((folder / "report.json").read_text("utf-8"))["error_budget"]["flyover"]
    return run, budget["terms"]["track"], text_of(section(folder / "report.html", "budget"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "metres", "origin"),
    [
        ({"quality": "gps"}, 10.0, "which is assumed, since they state none"),
        ({"quality": "gps", "sigma_horizontal_m": 1.0, "sigma_vertical_m": 1.5}, 3.0, "as the receiver states it"),
    ],
)
def test_budget_its_note_and_the_finding_take_the_same_error_of_position(tmp_path, fields, metres, origin):
    run, track_db, note = with_fixes(tmp_path, {}, **fields)
    (finding,) = [finding for finding in run.findings if finding.code == "track"]
    assert f"An error of {metres} m could" in finding.message
    assert f"GPS alone, their error is taken as {metres} m (two standard deviations), {origin}." in note
    assert 14 <= track_db / 1.645 / math.log10(1 + metres / 2 / 150) <= 18


@pytest.mark.slow
def test_trackers_error_is_the_applicants_bound(tmp_path):
    _, track_db, note = with_fixes(tmp_path, {"position_m": 6.0})
    assert "a tracker's, their error is taken" in note and "as the applicant gives it." in note
    assert 14 <= track_db / 1.645 / math.log10(1 + 6 / 3**0.5 / 150) <= 18


@pytest.mark.slow
def test_plans_accuracy_of_a_log_that_states_none_is_in_both_the_finding_and_the_note(crew):
    crew.write("T1.WAV")
    crew.plan["accuracy"] = {"position_m": 4.0}
    write_toml(crew.folder / "test.toml", crew.plan)
    noyse.certify(crew.folder, crew.folder / "report.html")
    page = text_of((crew.folder / "report.html").read_text("utf-8"))
    assert "An error of 4.0 m could" in page
    assert "their error is taken as 4.0 m (two standard deviations), as the applicant gives it." in page
