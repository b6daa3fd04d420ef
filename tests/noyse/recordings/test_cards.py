"""Recorders' cards to a verdict."""

import datetime
import shutil
import tomllib

import numpy as np
import pytest
import soundfile

import noyse
from harness.programs import ROOT
from harness.tables import BANDS, write_rows
from noyse.formats.runlog import read_run_log
from tests.cards import RATE
from tests.support import codes, refusal, run, run_json


def levels(result):
    return [[channel.level for channel in each.channels] for each in result.runs]


@pytest.mark.slow
def test_split_mono_files_on_a_local_clock_give_the_true_epnl(crew):
    result = crew.mono(0, 51.3, 99, 1e3).certify()
    assert [each.counts for each in result.runs] == [True, True] and not result.notices
    truth = [[event.epnl for event in channel.events] for channel in crew.truth]
    assert np.array(levels(result)) == pytest.approx(np.array(truth).T, abs=0.15)
    assert result.runs[0].channels[0].overhead.time_s - crew.scenario.start_utc == pytest.approx(
        crew.scenario.flights[0].at_s, abs=0.01
    )
    assert [len(channel.calibrations) for channel in result.runs[0].channels] == [2, 2]
    assert {each.sound for each in result.set_aside} == {"calibrator"}
    shutil.rmtree(crew.folder / "card")
    crew.write("whole.WAV")
    assert levels(crew.certify()) == levels(result)


def test_separate_takes_leave_a_gap_that_voids_only_the_run_in_it(crew):
    crew.write("1.WAV", 0, 51), crew.write("2.WAV", 52.5, 75), crew.write("3.WAV", 77)
    first, second = crew.certify().runs
    assert "gap" in codes(first.findings) and second.counts


def test_overlap_and_a_file_that_stops_short_are_each_said_once(crew):
    crew.write("1.WAV", 0, 75), crew.write("2.WAV", 70, 125)
    path = crew.write("3.WAV", 125)
    path.write_bytes(path.read_bytes()[:-40_000])
    (crew.folder / "card/4.WAV").touch()
    result = crew.certify()
    assert "2.WAV overlaps 1.WAV by 5.0 s" in crew.said(result, "overlaps")
    assert "3.WAV" in crew.said(result, "stops short") and "4.WAV" in crew.said(result, "empty")
    assert [each.counts for each in result.runs] == [True, True]


def test_missing_track_of_one_part_is_a_gap_on_its_own_channel(crew):
    crew.mono(0, 90, 110, 1e3)
    (crew.folder / "card/Z8_1.WAV").unlink()
    first, *_, last = crew.certify().runs
    assert first.counts and not last.valid and not codes(last.channels[1].findings)


def test_track_from_another_day_is_named_and_the_levels_are_still_measured(crew):
    crew.write("1.WAV")
    (crew.folder / "track.gpx").write_text((crew.folder / "track.gpx").read_text().replace("06-21", "06-20"))
    result = crew.certify()
    assert "2026-06-20" in crew.said(result, "track.gpx")
    assert [(each.counts, each.measured is None) for each in result.runs] == [(False, False)] * 2


@pytest.mark.slow
@pytest.mark.parametrize("lacks", [("clock_error_s",), ("clock_error_s", "utc_offset")])
def test_clock_error_that_is_not_given_is_estimated_and_unchecked(crew, lacks):
    crew.write("1.WAV")
    for key in lacks:
        del crew.recording[key]
    result = crew.certify()
    (estimate,) = [each for each in result.notices if each.code == "clock"]
    assert estimate.measured == pytest.approx(7.25 + 7200 * (len(lacks) - 1), abs=1.5)
    assert "clock" in codes(result.findings + result.runs[0].findings, "unchecked") and not result.passed


def test_drift_between_two_errors(crew):
    crew.write("1.WAV")
    before = crew.certify().runs[0].utc
    crew.recording |= {"clock_error_end_s": 7.45, "clock_checked": ["2026-06-21 11:00:07", "2026-06-21 11:03:27"]}
    assert before - crew.certify().runs[0].utc == pytest.approx(0.2 * 52 / 200, abs=0.003)


def test_exception_in_estimating_a_clock_costs_only_its_runs(crew, monkeypatch):
    crew.write("1.WAV")
    del crew.recording["clock_error_s"]
    monkeypatch.setattr("noyse.day.recorder_clocks.estimate_error", lambda *_: 1 / 0)
    result = crew.certify()
    assert [codes(run.findings) for run in result.runs] == [{"fault"}] * 2
    assert "could not be estimated" in result.runs[0].verdict and not result.passed


def test_times_that_disagree_are_the_uncertainty_until_one_is_chosen(crew):
    crew.write("1.WAV", stamp_s=crew.clock_s + 5)
    assert "clock" in codes(crew.certify().runs[0].findings)
    crew.recording["time_from"] = "time-reference"
    assert crew.certify().runs[0].counts


@pytest.mark.slow
def test_time_from_the_name_and_a_zone_and_full_scale_from_the_file(crew):
    (crew.folder / "card").mkdir()
    soundfile.write(crew.folder / "card/REC_20260621_110007.wav", crew.samples, RATE, "PCM_24")
    crew.recording["clock_error_s"] = 7
    named = crew.certify().runs[0]
    shutil.rmtree(crew.folder / "card")
    del crew.recording["utc_offset"], crew.plan["calibrator"]
    crew.recording["clock_error_s"] = 7.25
    crew.write("1.WAV", description="0dBFS = 121.5 dBSPL\r\nTime Zone: UTC+02:00")
    stated = crew.certify().runs[0]
    assert named.counts and stated.utc == pytest.approx(named.utc) and stated.channels[0].full_scale == 121.5
    assert all(any(words in each.message for each in stated.findings) for words in ("UTC+02:00", "121.5 dB"))


def test_surveyed_microphone_is_placed_in_the_runway_frame(crew):
    crew.write("1.WAV")
    del crew.plan["microphones"][1]["position"]
    # At 47° and 400 m a degree of latitude is 111,178 m, and the runway points east.
    crew.plan["microphones"][1] |= {"latitude": 47 + 150 / 111_178, "longitude": 8, "height_msl_m": 401.2}
    assert crew.certify().runs[0].channels[1].position == pytest.approx((0, 150, 1.2), abs=0.01)
    crew.plan["microphones"][1]["height_ellipsoid_m"] = crew.plan["microphones"][1].pop("height_msl_m")
    with pytest.raises(noyse.InputError, match=r"rec\.b.*Add height_ellipsoid_m"):
        crew.certify()


def test_run_log_is_matched_by_time_and_what_is_left_over_is_listed(crew):
    crew.write("1.WAV")
    rows = "Lauf 3\nRun;Time;Point;Mass (lb);Remarks\nA1;11:01:40;Flyover;7716,2;=gusty\nA2;11:20:00;flyover;7700;\n"
    (crew.folder / "runs.csv").write_bytes(rows.encode("utf-16"))
    crew.plan |= {"run_log": "runs.csv", "files": {"runs.csv": {"utc_offset": "+02:00"}}}
    result = crew.certify()
    assert [(each.name, each.notes) for each in result.runs] == [("Run 1", ""), ("A1", "=gusty")]
    assert result.runs[1].mass_kg == pytest.approx(3500, abs=0.1)
    assert "line 4" in crew.said(result, "A2") and "Run 1" in crew.said(result, "no row")
    with pytest.raises(noyse.InputError, match="no unit"):
        read_run_log(write_rows(crew.folder / "bare.csv", ("time", "mass"), [("09:00", 3500)]))


def test_meters_log_stands_in_for_audio_beside_a_recorder(crew):
    crew.write("1.WAV", column=0)
    own = crew.truth[1]
    stamps = [datetime.datetime.fromtimestamp(crew.clock_s + t, datetime.UTC) for t in own.time_s]
    rows = [
        (f"{stamp:%Y-%m-%d %H:%M:%S.%f}", *row)
        for stamp, row in zip(stamps, np.maximum(own.slow, 10).round(2), strict=True)
    ]
    write_rows(crew.folder / "meter.csv", ("time", *BANDS), rows)
    crew.recording["channels"], crew.plan["microphones"][1]["channel"] = ["a"], "meter.1"
    crew.plan["recordings"].append(crew.recording | {"station": "meter", "files": ["meter.csv"], "channels": []})
    first, _ = crew.certify().runs
    assert first.counts and "acquisition" in codes(first.findings, "unchecked")
    assert (first.channels[0].level, first.channels[0].measured.time_pnltm) == pytest.approx(
        (own.events[0].epnl, crew.scenario.start_utc + own.events[0].time_pnltm), abs=0.05
    )


@pytest.mark.slow
def test_init_drafts_a_plan_that_runs_as_it_is(crew, tmp_path):
    crew.mono(0, 60, 1e3)
    (crew.folder / "notes.txt").write_text("It was sunny.")
    found = run_json("init", tmp_path / "plan", "--from", crew.folder)
    plan = tomllib.loads((tmp_path / "plan/test.toml").read_text())
    assert (plan["track"], plan["weather"]) == (
        "../test/track.gpx",
        {"readings": "../test/weather.csv", "aloft": "../test/aloft.csv"},
    )
    assert plan["recordings"] == [{"station": "card", "files": ["../test/card/*.WAV"], "channels": ["1", "2"]}]
    assert any("notes.txt" in each for each in found["unused"]) and any(
        "utc_offset" in each for each in found["to_fill_in"]
    )
    assert "exists" in refusal("init", tmp_path / "plan", "--from", crew.folder)
    assert len(run_json("replay", tmp_path / "plan")["runs"]) == 2


def test_files_that_are_not_there_are_refused(crew):
    assert "no file matches" in refusal("certify", crew.folder)


@pytest.mark.slow
def test_simulated_cards_give_the_live_days_levels(tmp_path):
    results = []
    for name, options in (("live", ()), ("cards", ("--cards",))):
        assert (
            run(
                "simulate", ROOT / "examples/helicopter.toml", "--runs", 1, "--out", tmp_path / name, *options
            ).returncode
            == 0
        )
        results.append([(each.measured, each.adjusted) for each in noyse.certify(tmp_path / name).typed.runs])
    assert len(results[0]) == 3 and np.array(results[1]) == pytest.approx(np.array(results[0]), abs=0.02)


def test_run_log_marks_a_run_for_the_curve_in_a_column_or_in_its_point(tmp_path):
    rows = [("09:00", "flyover", "Yes"), ("09:01", "flyover", ""), ("09:02", "Flyover (curve)", "")]
    logged = read_run_log(write_rows(tmp_path / "runs.csv", ("time", "point", "Curve"), rows))
    assert [(each.point, each.curve) for each in logged] == [("flyover", True), ("flyover", False), ("flyover", True)]
    with pytest.raises(noyse.InputError, match="neither yes nor no"):
        read_run_log(write_rows(tmp_path / "runs.csv", ("time", "curve"), [("09:00", "perhaps")]))
