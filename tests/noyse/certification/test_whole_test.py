"""Tests that an authority would reject, beside clean ones. `../shared/cases/README.md` has the right answers."""

import re

import numpy as np
import pytest

import noyse
from tests.reports import opening
from tests.support import codes, run


def approval(code):
    return "test.toml", r"\Z", f'\n[[approvals]]\ncode = "{code}"\nreason = "Letter <7>"\n'


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "blocking", "point", "mean"),
    [
        ("h_mics_nocentre", {"microphones"}, None, None),
        ("h_mics_four", {"limit"}, "takeoff", 96.26),
        ("b_method", {"limit", "runs", "confidence"}, "flyover", 92.05),
        ("b_refheight", {"reference"}, None, None),
        ("j_excl", {"omitted"}, None, None),
        ("g_same", {"runs", "weather-aloft", "mass"}, None, None),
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


@pytest.mark.slow
@pytest.mark.parametrize(("name", "code"), [("b_refheight", "reference"), ("j_excl", "omitted")])
def test_an_approval_lets_it_pass_and_leads_the_report(edited, name, code):
    folder = edited(name, approval(code))
    result = noyse.certify(folder, folder / "report.html")
    assert result["passed"] and code in codes(result["approved"], "unchecked")
    assert "Letter &lt;7&gt;" in opening(folder / "report.html")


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


@pytest.mark.slow
def test_a_microphone_at_no_station_enters_no_mean(edited):
    folder = edited("h_mics_four", ("*_2.toml", r"0.0, 150.0", "0.0, 190.0"))
    assert noyse.certify(folder)["points"]["takeoff"]["mean"] == pytest.approx(96.26, abs=0.01)


@pytest.mark.slow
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
