"""The cases of `guidance.tar.xz`, and others of their kinds."""

import pytest

import noyse
from tests.support import codes, messages, run

pytestmark = pytest.mark.slow
APPROVAL = '[[approvals]]\ncode="{}"\n{}\nreason="By letter"\n'


def of_runs(result, point=None):
    return [finding for run in result["runs"] if point in (None, run["point"]) for finding in run["findings"]]


def clauses(findings, severity="error"):
    return {finding["clause"] for finding in findings if finding["severity"] == severity}


def approving(code, figure=""):
    return "test.toml", r"\Z", "\n" + APPROVAL.format(code, figure)


@pytest.mark.parametrize(
    ("name", "point", "mean"),
    [
        ("b_control", "approach", None),
        ("g_control", "takeoff", 66.97),
        ("j_control", "flyover", None),
        ("k_control", "flyover", None),
        ("h_tas_right", "flyover", None),
        ("h_calm", "flyover", None),
        ("j_calm", "flyover", None),
        ("k_app_height", "approach", None),
        ("h_two_mics", "takeoff", 80.73),
        ("j_low", "flyover", None),
        ("g_near", "takeoff", None),
        ("own_25m", "flyover", None),
        ("g_handheld", "takeoff", 66.97),
        ("g_kdefault", "takeoff", 66.97),
        ("g_k150", "takeoff", 66.97),
    ],
)
def test_what_the_guidance_accepts_passes(name, point, mean, cases):
    result = noyse.certify(cases / name)
    assert (result["state"], result["points"][point]["runs"]) == ("passed", 6)
    assert mean is None or result["points"][point]["mean"] == pytest.approx(mean, abs=0.015)
    assert "confirmed" not in result["summary"] and not result["notices"]


@pytest.mark.parametrize(
    ("name", "point", "clause"),
    [
        ("k_level", "flyover", "K7.9"),
        ("h_level", "flyover", "H36.105(b)"),
        ("j_climb", "flyover", "J36.105(b)"),
        ("k_slope", "approach", "K7.10"),
        ("h_tas_wrong", "flyover", "H36.105"),
        ("h_eqmach", "flyover", "H36.105"),
    ],
)
def test_runs_that_the_guidance_rejects_are_void(name, point, clause, cases):
    result = noyse.certify(cases / name)
    assert (result["passed"], result["points"][point]["runs"]) == (False, 0)
    assert clauses(of_runs(result, point)) == {clause}


@pytest.mark.parametrize(
    ("name", "code", "severity"),
    [
        ("b_lateral_ci", "confidence", "error"),
        ("k_novcon", "reference", "unchecked"),
        ("g_light", "mass", "error"),
        ("b_high_site", "high-site", "unchecked"),
        ("j_one_way", "wind-balance", "error"),
    ],
)
def test_series_that_the_guidance_rejects_does_not_pass(name, code, severity, cases):
    result = noyse.certify(cases / name)
    assert not result["passed"]
    assert {(finding["code"], finding["severity"]) for finding in result["findings"]} == {(code, severity)}


def test_lateral_interval_is_that_of_the_pairs_means(cases):
    assert noyse.certify(cases / "b_lateral_ci")["points"]["lateral"]["confidence"] == pytest.approx(1.55, abs=0.01)


def test_lateral_run_that_one_side_missed_is_left_out(edited):
    result = noyse.certify(edited("b_control", ("test.toml", ', "lat0R.toml"', "")))
    assert result["points"]["lateral"]["runs"] == 5 and "right station" in result["runs"][0]["verdict"]
    assert codes(result["findings"]) == {"runs"}


def test_stage_3_jet_is_told_that_a_new_type_needs_stage_5(cases):
    assert [note["clause"] for note in noyse.certify(cases / "b_control")["notes"]] == ["36.103"]


@pytest.mark.parametrize(
    ("change", "passes"),
    [
        (("test.toml", r"\[details\]", "[runway]\nheading_deg=0\nheight_msl_m=360.0\n[details]"), True),
        (("test.toml", r"\[details\]", "[runway]\nheading_deg=0\nheight_msl_m=370.0\n[details]"), False),
        (("*.toml", "pressure_hpa=850", "pressure_hpa=971"), True),
        (("*.toml", "pressure_hpa=850", "pressure_hpa=969"), False),
        (approving("high-site"), True),
    ],
)
def test_site_is_high_from_366_m_by_its_survey_or_else_its_pressure(change, passes, edited):
    assert noyse.certify(edited("b_high_site", change))["passed"] == passes


def test_k2_of_150_subtracts_only_as_approved_data(edited):
    result = noyse.certify(edited("g_k150", ("test.toml", "k2=150.0", "k2=150.0\nk2_approved=true")))
    assert result["points"]["takeoff"]["mean"] == pytest.approx(64.84, abs=0.01)


@pytest.mark.parametrize(
    ("pattern", "mass_kg", "blocking"),
    [
        ("r?.toml", 1150, set()),
        ("r?.toml", 1130, {"error"}),
        ("r3.toml", 1100, set()),
        ("r3.toml", 1000, {"unchecked"}),
        ("r3.toml", 2645, {"unchecked"}),
    ],
)
def test_propeller_test_starts_at_its_full_mass_and_keeps_near_it(pattern, mass_kg, blocking, edited):
    result = noyse.certify(edited("g_control", (pattern, "1200 kg", f"{mass_kg} kg")))
    assert {finding["severity"] for finding in result["findings"]} == blocking


@pytest.mark.parametrize(("wind_mps", "passes"), [(2.55, True), (2.6, False)])
def test_wind_with_no_direction_is_held_to_the_crosswind_limit(wind_mps, passes, edited):
    folder = edited("g_handheld", ("r?.toml", r"(?m)^(wind\w*)=.*", rf"\1={wind_mps}"))
    assert noyse.certify(folder)["passed"] == passes


def test_equivalent_mach_procedure_is_named_and_then_passes(cases, edited):
    line = 'procedure = "equivalent-mach"'
    assert line in messages(of_runs(noyse.certify(cases / "h_eqmach")))
    result = noyse.certify(edited("h_eqmach", ("test.toml", r"\[details\]", f"[reference.flyover]\n{line}\n[details]")))
    flyovers = [run for run in result["runs"] if run["point"] == "flyover"]
    assert result["state"] == "passed"
    assert {channel["adjusted"]["terms"]["delta_3"] for run in flyovers for channel in run["channels"]} == {0}


@pytest.mark.parametrize(
    ("name", "change", "counted", "notice"),
    [
        ("j_low", ("test.toml", "height_m=110.0", "height_m=126.0"), 0, None),
        ("j_low", ("test.toml", "height_m=110.0", "height_m=96.0"), 6, None),
        ("j_low", ("test.toml", "limit_db=4.0", "limit_db=1.5"), 0, None),
        ("j_low", ("test.toml", "height_m=110.0\n", ""), 0, None),
        ("j_control", approving("flight-path", "height_m=110.0"), 0, None),
        ("j_control", approving("flight-path", "height_m=200.0"), 6, "at most 150"),
        ("own_25m", ("test.toml", "limit_db=6.0", "limit_db=3.0"), 0, None),
        ("g_near", ("test.toml", "height_m=156.0", "height_m=125.0"), 0, None),
        ("h_calm", approving("flight-path", "height_m=110.0"), 18, "no such limit"),
        ("h_calm", approving("adjustment", "limit_db=4.0"), 18, "no such limit"),
        ("h_calm", approving("absorption", "limit_db=15.0"), 18, "at most 14"),
    ],
)
def test_approved_figure_moves_its_one_limit_where_a_clause_allows(name, change, counted, notice, edited):
    result = noyse.certify(edited(name, change))
    assert sum(run["counts"] for run in result["runs"]) == counted
    assert (notice or "") in messages(result["notices"]) and bool(result["notices"]) == bool(notice)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (approving("mass", "height_m=110.0"), "goes with the code 'flight-path'"),
        (approving("flight-path", "limit_db=3.0"), "goes with the code 'adjustment'"),
        (("test.toml", r"\[profile\]", "[profile]\nk2_approved=true"), "needs the k2"),
        (approving("flight-path", "height_m=100.0"), "more than one approval"),
        (("test.toml", r"\[details\]", '[reference.flyover]\nprocedure="equivalent-mach"\n[details]'), "no procedure"),
    ],
)
def test_figure_or_procedure_in_the_wrong_place_is_refused(change, said, edited):
    with pytest.raises(noyse.InputError, match=said):
        noyse.certify(edited("j_low", change))


def test_microphone_on_a_plate_has_the_aircraft_40_m_up(cases, edited):
    guessed = noyse.certify(cases / "own_ground")["runs"][0]
    stated = noyse.certify(edited("own_ground", ("r?.toml", "point=", "above_ground_m=0.007\npoint=")))["runs"][0]
    for each in (guessed, stated):
        assert each["counts"] and each["channels"][0]["flown"]["height_m"] == pytest.approx(40, abs=0.01)
    assert "ground plate" in messages(guessed["findings"]) and "ground plate" not in messages(stated["findings"])


def test_hover_is_named_and_is_no_flyover(cases):
    (run,) = noyse.certify(cases / "own_hover")["runs"]
    assert not run["counts"] and "hovered 24 m from the microphone" in messages(run["findings"])
    with pytest.raises(noyse.InputError, match="hovered"):
        noyse.adjust(cases / "own_hover/r0.toml")


def test_site_is_high_by_the_ellipsoid_though_its_pressure_was_reduced_to_sea_level(edited):
    runway = ("test.toml", r"\[details\]", "[runway]\nheading_deg=0\nheight_ellipsoid_m=900.0\n[details]")
    assert codes(noyse.certify(edited("b_control", runway))["findings"], "unchecked") == {"high-site"}


def test_terminal_tells_a_warning_once_for_all_the_runs_that_have_it(edited):
    printed = run("certify", edited("g_control", ("r?.toml", 'mass="1200 kg"', ""))).stdout
    assert printed.count("Nobody has entered the run's mass.") == 1 and "Likewise in 5 more" in printed


def test_excluded_run_that_cannot_be_adjusted_does_not_stop_the_rest(edited):
    no_track = ("r3.t.csv", r"(?s)\A((?:[^\n]*\n){6}).*", r"\1")
    with pytest.raises(noyse.InputError, match="longer track"):
        noyse.certify(edited("g_control", no_track, to="kept"))
    excluded = ("test.toml", r'"r3.toml"\]', '"r3.toml"]\nexcluded="The tracker stopped"')
    assert noyse.certify(edited("g_control", no_track, excluded))["points"]["takeoff"]["runs"] == 5
