"""Runs from another analyser's tables."""

import pytest

from analysis.bands import NOMINAL_HZ
from harness.tables import write_rows
from noyse.certification.effects import effects_of_decisions
from noyse.certification.whole_test import open_certification
from noyse.errors import InputError
from noyse.simulation.rig import write_toml
from tests.runs import RECORDS_S, hump
from tests.support import codes

PLAN = {
    "aircraft": {"category": "helicopter", "mass": "700 kg"},
    "reference": {"flyover": {"speed_mps": 54.0}, "approach": {"speed_mps": 54.0}},
}


@pytest.fixture
def folder(tmp_path):
    write_rows(tmp_path / "track.csv", ("time_s", "x_m", "y_m", "z_m"), [(t, 54 * t, 0, 150) for t in range(-20, 21)])
    return tmp_path


def run_file(folder, name, top_db=70, y_m=0.0, **changes):
    rows = [(time_s + 0.5, *spectrum) for time_s, spectrum in zip(RECORDS_S, hump(top_db), strict=True)]
    write_rows(folder / f"{name}.csv", ("time_s", *map(str, NOMINAL_HZ)), rows)
    run = {"point": "flyover", "spectra": f"{name}.csv", "track": "track.csv", "microphone": [0.0, y_m, 1.2]}
    write_toml(folder / f"{name}.toml", run | {"weather": {"temperature_c": 25.0, "humidity_percent": 70.0}} | changes)
    return f"{name}.toml"


def certified(folder, *runs):
    write_toml(folder / "test.toml", PLAN | ({"runs": list(runs)} if runs else {}))
    with open_certification(folder) as certification:
        return certification.result()


def test_each_run_file_beside_the_plan_is_a_run(folder):
    run_file(folder, "b", 71)
    run_file(folder, "a", 70)
    write_toml(folder / "station.toml", {"name": "centre"})
    runs = certified(folder).runs
    assert [(run.number, run.name, run.counts) for run in runs] == [(1, "a", True), (2, "b", True)]
    assert runs[1].measured - runs[0].measured == pytest.approx(1, abs=0.1)


def test_tables_alone_need_no_self_test_of_the_filterbank(folder, monkeypatch):
    monkeypatch.setattr("calibration.selftest.self_test", lambda rate_hz: pytest.fail("The filterbank was tested."))
    run_file(folder, "a")
    certified(folder)
    with open_certification(folder) as certification:
        assert certification.self_tests.by_rate_hz == {} and certification.self_tests.arithmetic


@pytest.mark.parametrize(
    ("second", "is_copy"),
    [
        ({}, True),
        ({"spectra": "a.csv", "microphone": [3.0, 0.0, 1.2]}, True),
        ({"top_db": 70.02}, False),
        ({"microphone": [0.3, 0.0, 1.2]}, False),
        ({"weather": {"temperature_c": 24.0, "humidity_percent": 70.0}}, False),
    ],
    ids=["copy", "same table", "other levels", "other paths", "other weather"],
)
def test_same_data_counts_once(folder, second, is_copy):
    runs = certified(folder, {"files": [run_file(folder, "a")]}, {"files": [run_file(folder, "b", **second)]}).runs
    assert [codes(run.findings) for run in runs] == [set(), {"duplicate"} if is_copy else set()]


def test_copy_of_an_excluded_run_counts(folder):
    files = [run_file(folder, "a")]
    runs = certified(folder, {"files": files, "excluded": "A bird"}, {"files": files, "name": "Again"}).runs
    assert [(run.name, run.counts) for run in runs] == [("Run 1", False), ("Again", True)]


@pytest.mark.parametrize(("y_m", "errors"), [(150.0, {"duplicate"}), (2.0, set())])
def test_one_table_cannot_serve_two_stations(folder, y_m, errors):
    files = [run_file(folder, "a"), run_file(folder, "b", y_m=y_m, spectra="a.csv")]
    assert codes(certified(folder, {"files": files}).runs[0].findings) == errors


def test_stations_are_abreast_of_the_runs_centre_microphone(folder):
    files = [run_file(folder, "a"), run_file(folder, "b", 71, microphone=[20.0, 150.0, 1.2])]
    assert [channel.station for channel in certified(folder, {"files": files}).runs[0].channels] == [
        "centre",
        "elsewhere",
    ]


@pytest.mark.parametrize(("y_m", "is_set_aside"), [(0.0, True), (150.0, False)])
def test_plan_sets_a_microphone_aside_if_its_station_stays_covered(folder, y_m, is_set_aside):
    files = [run_file(folder, "a"), run_file(folder, "b", 72, y_m)]
    test = certified(folder, {"files": files, "set_aside": {"b": "Wet"}})
    (run,) = test.runs
    assert (run.measured == run.channels[0].level) == is_set_aside
    assert ("omitted" in codes(test.findings, "unchecked")) == is_set_aside
    assert ("decision" in codes(run.findings, "warning")) != is_set_aside


def test_microphone_set_aside_in_a_copied_run_has_no_effect(folder):
    copy = {"files": [run_file(folder, "a"), run_file(folder, "b", 72)], "set_aside": {"b": "Wet"}}
    write_toml(folder / "test.toml", PLAN | {"runs": [{"files": ["a.toml"]}, copy]})
    with open_certification(folder) as certification:
        (effect,) = effects_of_decisions(certification)
    assert (effect.runs_without, effect.effect_db) == (1, 0)


def test_file_that_cannot_be_adjusted_is_refused_unless_it_is_set_aside(folder):
    write_rows(folder / "short.csv", ("time_s", "x_m", "y_m", "z_m"), [(t, 54 * t, 0, 150) for t in range(3)])
    files = [run_file(folder, "a"), run_file(folder, "b", 72, track="short.csv")]
    assert certified(folder, {"files": files, "set_aside": {"b": "No track"}}).runs[0].counts
    with pytest.raises(InputError, match=r"b\.toml: The track is missing"):
        certified(folder, {"files": files})


@pytest.mark.parametrize("change", [{"point": "approach"}, {"aircraft": {"category": "light-helicopter"}}])
def test_files_of_a_run_must_agree_on_the_point_and_the_category(folder, change):
    with pytest.raises(InputError, match=r"b\.toml: its point or category"):
        certified(folder, {"files": [run_file(folder, "a"), run_file(folder, "b", 72, **change)]})


def test_copy_is_known_by_any_microphone_of_any_earlier_run_however_its_table_is_cut(folder):
    first = [run_file(folder, "a"), run_file(folder, "spare", 71)]
    runs = [{"files": first}, {"files": [run_file(folder, "b", 72)]}, {"files": [run_file(folder, "c")]}]
    lines = (folder / "c.csv").read_text().splitlines(keepends=True)
    (folder / "c.csv").write_text("".join(lines[:-2]))
    assert [run.counts for run in certified(folder, *runs).runs] == [True, True, False]


@pytest.mark.parametrize(("louder_db", "higher_m", "counts"), [(0.001, 0.001, False), (0.02, 0, True), (0, 0.3, True)])
def test_copy_is_known_though_it_was_saved_with_other_rounding(folder, louder_db, higher_m, counts):
    rows = [(t, 54 * t, 0, 150 + higher_m) for t in range(-20, 21)]
    write_rows(folder / "again.csv", ("time_s", "x_m", "y_m", "z_m"), rows)
    runs = [
        {"files": [run_file(folder, "a", 70.002)]},
        {"files": [run_file(folder, "b", 70.002 + louder_db, track="again.csv")]},
    ]
    assert [run.counts for run in certified(folder, *runs).runs] == [True, counts]
