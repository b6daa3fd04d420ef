"""Tests that an authority would reject, beside clean ones. `../shared/cases/README.md` has the right answers."""

import re
import shutil
import tarfile

import numpy as np
import pytest
from scipy import stats

import noyse
from analysis.appendices import APPENDICES
from analysis.series import average, difference
from tests.support import ROOT, case, codes, refusal, run, run_json


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    folder = tmp_path_factory.mktemp("verdicts")
    with tarfile.open(case("verdicts.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture
def edited(cases, tmp_path):
    """Copy a case, and replace text in the files that match a pattern."""

    def edit(name, *changes, to="copy"):
        folder = shutil.copytree(cases / name, tmp_path / to)
        for pattern, old, new in changes:
            texts = {path: path.read_text() for path in folder.glob(pattern)}
            assert any(re.search(old, text) for text in texts.values())
            for path, text in texts.items():
                path.write_text(re.sub(old, new, text))
        return folder

    return edit


def approval(code):
    return "test.toml", r"\Z", f'\n[[approvals]]\ncode = "{code}"\nreason = "Letter <7>"\n'


@pytest.mark.parametrize(
    ("name", "blocking", "point", "mean"),
    [
        ("h_mics_nocentre", {"microphones"}, None, None),
        ("h_mics_four", {"limit"}, "takeoff", 96.26),
        ("b_method", {"limit", "runs", "confidence"}, "flyover", 92.05),
        ("b_refheight", {"reference"}, None, None),
        ("j_excl", {"omitted"}, None, None),
        ("g_same", {"runs", "weather-aloft"}, None, None),
        ("b_368f", {"adjustment"}, None, None),
        ("f_series", {"runs"}, None, None),
    ],
)
def test_what_an_authority_would_reject_does_not_pass(cases, name, blocking, point, mean):
    result = noyse.certify(cases / name)
    assert not result["passed"] and {each["code"] for each in result["findings"]} == blocking
    assert point is None or result["points"][point]["mean"] == pytest.approx(mean, abs=0.01)


@pytest.mark.parametrize(
    ("name", "errors", "unchecked", "delta_2"),
    [
        ("c_path/run", {"adjustment"}, set(), None),
        ("c_path/ref", set(), set(), None),
        ("c_8k/run", set(), set(), None),
        ("c_15kt/run", set(), {"airspeed-source"}, None),
        ("j_tas/right", set(), set(), None),
        ("j_tas/fast", {"airspeed"}, set(), None),
        ("h_tas/run", set(), {"source-noise"}, None),
        ("h_tas/tas", set(), set(), None),
        ("g_oat/inv", set(), set(), 0.75),
        ("g_oat/run", set(), set(), 0.97),
        ("h_side/run", set(), set(), None),
        ("h_side/high", {"microphones"}, set(), None),
        ("h_app/run", set(), set(), None),
        ("h_app/slow", {"airspeed"}, set(), None),
        ("h_cap/run", {"adjustment"}, set(), None),
    ],
)
def test_a_run_is_judged_by_the_quantity_that_its_clause_names(cases, name, errors, unchecked, delta_2):
    result = noyse.adjust(cases / f"{name}.toml")
    assert codes(result["findings"]) == errors
    assert codes(result["findings"], "unchecked") - {"acquisition", "overload", "gap", "intrusion"} == unchecked
    assert delta_2 is None or result["terms"]["delta_2"] == pytest.approx(delta_2, abs=0.01)


@pytest.mark.parametrize(("name", "code"), [("b_refheight", "reference"), ("j_excl", "omitted")])
def test_an_approval_lets_it_pass_and_leads_the_report(edited, name, code):
    folder = edited(name, approval(code))
    result = noyse.certify(folder, folder / "report.html")
    assert result["passed"] and code in codes(result["approved"], "unchecked")
    assert "Letter &lt;7&gt;" in (folder / "report.html").read_text().split("<h2>")[0]


@pytest.mark.parametrize(
    ("given", "differs"),
    [
        ("height_m=120.0", False),
        ("height_m=118.8", False),
        ("speed_mps=72.02", False),
        ("speed_mps=76.0", True),
        ("climb_deg=-3.4", True),
        ("lateral_m=60.0", True),
        ("height_m=124.0", True),
    ],
)
def test_only_a_reference_that_differs_from_the_rules_is_a_finding(edited, given, differs):
    folder = edited("c_path", ("ref.toml", r"\[reference\]", f"[reference]\n{given}"))
    assert ("reference" in codes(noyse.adjust(folder / "ref.toml")["findings"], "unchecked")) == differs


def test_a_run_file_cannot_change_the_plans_reference(edited):
    folder = edited("j_all", ("r0.toml", r"\Z", '\n[profile]\nvh="121 kt"\nvne="140 kt"\n'))
    assert codes(noyse.certify(folder)["findings"], "unchecked") == {"reference"}


def test_flights_along_the_wind_pass_appendix_f(edited):
    along = ("r*.toml", r"(crosswind\w*)=4.5", r"\1=1.0"), ("r*.toml", r"(headwind_mps=-?)0.9", r"\g<1>4.4")
    assert noyse.certify(edited("f_series", *along))["passed"]


def test_true_airspeed_is_derived_only_with_a_pressure_and_is_said(edited):
    folder = edited("h_tas", ("run.toml", r"\[weather\]", "[weather]\npressure_hpa=1013.25"))
    (said,) = (f["message"] for f in noyse.adjust(folder / "run.toml")["findings"] if f["code"] == "airspeed")
    # At 25 °C and 150 m the standard tables give a density of 0.950 times the standard one.
    assert float(re.search(r"([\d.]+) kt", said)[1]) == pytest.approx(121.5 / 0.950**0.5, abs=0.1)


def test_the_8_khz_limit_holds_when_the_peak_of_noy_is_high(edited):
    folder = edited("c_path", ("ref.toml", "25.0", "10.0"), ("ref.toml", "70.0", "35.0"))
    assert "absorption" in codes(noyse.adjust(folder / "ref.toml")["findings"])


def test_a_microphone_at_no_station_enters_no_mean(edited):
    folder = edited("h_mics_four", ("*_2.toml", r"0.0, 150.0", "0.0, 190.0"))
    assert noyse.certify(folder)["points"]["takeoff"]["mean"] == pytest.approx(96.26, abs=0.01)


@pytest.mark.parametrize(
    ("category", "stage", "mass_kg", "limits"),
    [
        ("helicopter", 3, 80_000, (106, 104, 109)),
        ("helicopter", 3, 5000, (94, 92, 97)),
        ("helicopter", 3, 500, (86, 84, 89)),
        ("light-helicopter", 3, 1417, (82,)),
        ("light-helicopter", 3, 2834, (85,)),
        ("tiltrotor", None, 100_000, (109, 108, 110)),
        ("tiltrotor", None, 10_000, (100, 99, 101)),
        ("tiltrotor", None, 500, (89, 88, 90)),
    ],
)
def test_limits_in_force(category, stage, mass_kg, limits):
    assert tuple(noyse.limits(category, mass_kg, stage=stage).values()) == pytest.approx(limits)


def test_stage_2_stays_the_default_with_a_note():
    result = run_json("limits", "--category", "helicopter", "--mass", "3500kg")
    assert result["stage"] == 2 and "must meet Stage 3" in result["notes"][0]["message"]


@pytest.mark.parametrize(("metric", "slope"), [("sel", 12.5), ("lamax", 20)])
def test_a_basis_replaces_the_metric_and_the_height_and_says_so(edited, metric, slope):
    basis = '[basis]\nname="Q4"\nmetric="{}"\nheight_m={}\nheight_tolerance_m=40.0\nlimits={{flyover=99.0}}\n[profile]'
    plain, low = (
        edited("j_all", ("test.toml", r"\[profile\]", basis.format(metric, h)), to=str(h)) for h in (150.0, 125.0)
    )
    means = [noyse.certify(each)["points"]["flyover"]["mean"] for each in (plain, low)]
    assert means[1] - means[0] == pytest.approx(slope * np.log10(150 / 125), abs=0.01)
    said = run("certify", low).stdout
    assert "under the plan's own basis “Q4”, and not Appendix J" in said and "125.0 m, in place of 150.0" in said


@pytest.mark.parametrize("seed", range(20))
def test_a_difference_has_welchs_interval(seed):
    rng = np.random.default_rng(seed)
    a, b = (rng.normal(90, rng.uniform(0.1, 1), rng.integers(2, 12)) for _ in "ab")
    low, high = stats.ttest_ind(b, a, equal_var=False).confidence_interval(0.9)
    found = difference(average(a), average(b), 0.1)
    assert (found.difference - found.confidence, found.difference + found.confidence) == pytest.approx((low, high))
    assert found.increase == ("shown" if low > 0.1 else "ruled out" if high <= 0.1 else "undecided")


def test_the_runs_needed_are_those_of_the_closed_form():
    levels = 90 + np.array([-1, 1] * 3) * (5 / 6) ** 0.5
    enough = next(n for n in range(6, 999) if stats.t.ppf(0.95, 2 * n - 2) * (2 / n) ** 0.5 < 0.4)
    assert difference(average(levels), average(levels + 0.5), 0.1).runs_needed == enough - 6


def test_compare_shows_an_increase_and_refuses_another_reference(cases, edited):
    louder = edited("j_all")
    for path in louder.glob("*.s.csv"):
        levels = np.loadtxt(path, delimiter=",", skiprows=1) + np.r_[0, np.full(24, 2.0)]
        np.savetxt(path, levels, "%.3f", ",", header=path.read_text().splitlines()[0], comments="")
    found = run_json("compare", cases / "j_all", louder, "--report", louder / "change.html")["points"]["flyover"]
    assert (found["difference"], found["increase"]) == (pytest.approx(2, abs=0.01), "shown")
    assert "0.1 dB is shown" in (louder / "change.html").read_text()
    assert noyse.compare(louder, cases / "j_all")["points"]["flyover"]["increase"] == "ruled out"
    assert noyse.compare(cases / "j_all", louder, threshold_db=1.8)["points"]["flyover"]["runs_needed"] > 0
    assert "references differ" in refusal("compare", cases / "b_refheight", cases / "b_refheight_rule")
    assert "Appendix B" in refusal("compare", cases / "b_method", cases / "j_all")


def test_the_conformance_page_lists_every_duty():
    page = (ROOT / "docs/conformance.md").read_text("utf-8")
    assert [
        duty for each in APPENDICES.values() for duty in each.duties if f"| {duty.clause} | {duty.what} |" not in page
    ] == []
