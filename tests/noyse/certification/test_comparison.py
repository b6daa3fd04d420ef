import numpy as np
import pytest

import noyse
from tests.support import messages, refusal, run, run_json

pytestmark = pytest.mark.slow


def made_louder(folder, by_db):
    for path in folder.glob("*.s.csv"):
        levels = np.loadtxt(path, delimiter=",", skiprows=1) + np.r_[0, np.full(24, by_db)]
        np.savetxt(path, levels, "%.3f", ",", header=path.read_text().splitlines()[0], comments="")
    return folder


def test_compare_shows_an_increase_and_refuses_another_kind_of_test(cases, edited):
    louder = made_louder(edited("j_all"), 2.0)
    found = run_json("compare", cases / "j_all", louder, "--report", louder / "change.html")["points"]["flyover"]
    assert (found["difference"], found["increase"]) == (pytest.approx(2, abs=0.01), "shown")
    assert "0.3 dB is shown" in (louder / "change.html").read_text()
    assert noyse.compare(louder, cases / "j_all")["points"]["flyover"]["increase"] == "ruled out"
    assert noyse.compare(cases / "j_all", louder, threshold_db=1.8)["points"]["flyover"]["runs_needed"] > 0
    assert "Appendix B" in refusal("compare", cases / "b_method", cases / "j_all")


def test_heavier_airplane_is_compared_at_its_own_reference(cases):
    result = noyse.compare(cases / "g_control", cases / "g_heavier")
    change = result["points"]["takeoff"]
    assert (change["difference"], change["increase"]) == (pytest.approx(1.87, abs=0.01), "shown")
    assert (result["threshold_db"], result["compliance"]["complies"]) == (0.1, "yes")
    mass, reference = result["differences"]
    assert "1200 kg in A, and 1300 kg in B" in mass and "takeoff reference" in reference


def test_helicopter_may_be_three_tenths_of_a_db_louder(cases):
    result = noyse.compare(cases / "j_small_a", cases / "j_small_b")
    change = result["points"]["flyover"]
    assert (change["difference"], change["increase"]) == (pytest.approx(0.2, abs=0.005), "ruled out")
    assert (result["threshold_db"], result["differences"]) == (0.3, [])


def test_dropped_stage_is_said_with_whoever_is_over_a_limit(cases):
    compliance = noyse.compare(cases / "j_loud_a", cases / "j_loud_b")["compliance"]
    assert (compliance["complies"], compliance["stage_a"], compliance["stage_b"]) == ("no", 3, 2)
    assert compliance["limits"]["flyover"] == pytest.approx(82 + 3 * np.log2(1500 / 1417))
    printed = run("compare", cases / "j_loud_a", cases / "j_loud_b").stdout
    assert "stage has dropped from 3" in printed
    assert "B, against Stage 3: Flyover is 1.3 dB over" in printed
    assert "A, against Stage 3: Flyover is 1.8 dB over" in printed


@pytest.mark.parametrize(("before_db", "after_db", "complies"), [(0, 5, "yes"), (0, 20, "no"), (21, 20, "undecided")])
def test_small_airplane_over_its_limit_may_at_best_keep_the_level_that_it_had(before_db, after_db, complies, edited):
    before = made_louder(edited("g_control", to="a"), before_db)
    compliance = noyse.compare(before, made_louder(edited("g_control"), after_db))["compliance"]
    assert compliance["complies"] == complies
    assert ("had not been certificated" in messages(compliance["findings"])) == (complies == "undecided")


@pytest.mark.parametrize(("stage", "louder_db", "complies"), [(3, 8, "yes"), (5, 8, "no"), (2, 16.5, "undecided")])
def test_jet_keeps_its_stage(stage, louder_db, complies, edited):
    of_stage = ("test.toml", "landing_mass", f"stage={stage}\nlanding_mass")
    before = edited("b_control", of_stage, to="a")
    compliance = noyse.compare(before, made_louder(edited("b_control", of_stage), louder_db))["compliance"]
    assert compliance["complies"] == complies
    assert ("could not be confirmed" in messages(compliance["findings"])) == (stage == 5)


def test_changed_aircraft_whose_test_is_not_complete_is_undecided(cases):
    assert noyse.compare(cases / "j_control", cases / "j_one_way")["compliance"]["complies"] == "undecided"


def test_point_whose_curve_lacks_runs_is_undecided(cases, edited):
    curves = r"\[reference.flyover.mach_curves\](\n.*){3}"
    fitted = edited("h_calm", ("test.toml", curves, '[reference.flyover]\nprocedure="curve-from-runs"'))
    points = noyse.compare(cases / "h_calm", fitted)["points"]
    assert (points["flyover"]["difference"], points["flyover"]["increase"]) == (None, "undecided")
    assert points["takeoff"]["difference"] == 0
