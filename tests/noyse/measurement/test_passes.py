"""Passes in any direction, against the closed forms of a source that falls as 1/r."""

import csv
import math
import shutil
import sys

import numpy as np
import pymap3d
import pytest

import noyse
from harness.once import folder_of
from harness.tables import write_rows
from noyse.simulation.rig import write_toml
from sync.timescales import iso, parse_time
from tests import drones
from tests.cards import RATE, bwf
from tests.days import Trial, decide
from tests.drones import PLATE, POLE, START
from tests.support import case, codes, editing, refusal, run, run_json

pytestmark = pytest.mark.slow

CONTRACT = "day run channel utc epnl pnltm sel lamax duration_s height_m lateral_m distance_m speed_mps valid"
# East at 20 m/s, north at 15 m/s 10 m east of the plate, and then south-west at 10 m/s, sinking 1 in 10.
FLIGHT = [
    (0, -400, 0, 20), (40, 400, 0, 20), (41, 400, 0, 20),
    (46, 400, -300, 25), (51, 10, -300, 25), (91, 10, 300, 25),
    (95, 160, 120, 35), (135, -160, -120, -5),
]  # fmt: skip
SECONDS = 128


@pytest.fixture
def day(tmp_path):
    made = folder_of("three drone passes", lambda folder: drones.write_day(folder, FLIGHT, SECONDS, (PLATE, POLE)))
    return shutil.copytree(made, tmp_path / "field")


def rows_of(place, **options):
    return noyse.pass_table(place, **options).typed.passes


def levels(rows):
    return np.array([(row.epnl, row.pnltm, row.sel, row.lamax) for row in rows])


def test_passes_in_any_direction_give_the_closed_forms(day):
    table = run_json("passes", day)
    assert list(table["passes"][0])[:14] == CONTRACT.split() and not table["hovers"]
    slope = math.atan(0.1)
    flown = [  # Overhead, height, to the left, speed, climb and true course.
        (20, 20, 0, 20, 0, 90), (20, 20, -30, 20, 0, 90),
        (71, 25, -10, 15, 0, 0), (73, 25, -10, 15, 0, 0),
        (115, 15, 0, 10 / math.cos(slope), -slope, 233.13), (113.2, 16.8, 24, 10 / math.cos(slope), -slope, 233.13),
    ]  # fmt: skip
    assert [(row["run"], row["channel"]) for row in table["passes"]] == [
        (n, f"rec.{c}") for n in (1, 2, 3) for c in "ab"
    ]
    for row, microphone, truth in zip(table["passes"], (PLATE, POLE) * 3, flown, strict=True):
        overhead_s, height_m, left_m, speed_mps, climb, course_deg = truth
        distance_m = math.hypot(left_m, (height_m - microphone[2]) * math.cos(climb))
        got = [row[key] for key in ("height_m", "lateral_m", "distance_m", "speed_mps", "climb_deg", "course_deg")]
        assert got == pytest.approx(
            [height_m, left_m, distance_m, speed_mps, math.degrees(climb), course_deg], abs=0.02
        )
        assert parse_time(row["utc"]) - START == pytest.approx(overhead_s, abs=1.5)
        assert row["time_s"] == pytest.approx(parse_time(row["utc"]) - START, abs=0.002) and row["file"] == "T1.WAV"
        # The whole pass holds π·d/v seconds of its peak, and four fifths of that lie within 10 dB of it.
        whole_db = drones.a_weighted(drones.AT_1_M) + 10 * math.log10(math.pi / (distance_m * speed_mps))
        assert whole_db - 1.0 <= row["sel"] <= whole_db - 0.3
        assert row["valid"] and row["day"] == "field" and not codes(row["findings"], "warning")


def test_pass_at_walking_pace_is_no_hover(tmp_path):
    drones.write_day(tmp_path, [(0, 3, -40, 5), (100, 3, 40, 5)], 100)
    table = noyse.pass_table(tmp_path).typed
    ((row,), hovers) = table.passes, table.hovers
    assert (row.speed_mps, row.height_m, row.lateral_m) == pytest.approx((0.8, 5, -3), abs=0.01)
    assert row.valid and not hovers


def test_turn_round_the_microphone_gives_its_own_nearest_point(tmp_path):
    """It flies a parabola whose apex is 20 m to the side. A line through the whole interval lies 4 m further off."""
    curve = [(t, 10 * (t - 30), 20 + 0.5 * (t - 30) ** 2, 20.0) for t in np.arange(0, 60.1, 0.2)]
    drones.write_day(tmp_path, curve, 55)
    (row,) = rows_of(tmp_path)
    assert row.distance_m == pytest.approx(math.hypot(20, 20), abs=0.4)


def test_shuttle_along_a_row_of_microphones_loses_no_pass(tmp_path):
    row_of_three = [(x_m, 0.0, 1.2) for x_m in (-60.0, 0.0, 60.0)]
    legs = [(0, -200, 0, 11.2), (32, 120, 0, 11.2), (64, -200, 0, 11.2)]
    drones.write_day(tmp_path, legs, 66, row_of_three)
    rows = [row for row in rows_of(tmp_path) if row.epnl]
    assert np.ptp([row.sel for row in rows]) < 0.3 and all(row.valid for row in rows)
    heard = [(row.channel, round(row.course_deg)) for row in rows]
    assert sorted(heard) == [(f"rec.{name}", course) for name in "abc" for course in (90, 270)]
    with editing(tmp_path / "test.toml") as plan:
        del plan["track"]
    assert [row.channel for row in rows_of(tmp_path) if "two-events" in codes(row.findings, "warning")] == ["rec.c"]


def test_microphones_far_apart_each_have_their_own_pass_and_a_dead_one_is_named(tmp_path):
    def kill_the_last(samples):
        samples[:, 2] = drones.hiss(len(samples) / RATE, drones.AMBIENT)

    microphones = [(0.0, 0.0, 1.2), (300.0, 0.0, 1.2), (0.0, 5.0, 1.2)]
    drones.write_day(tmp_path, [(0, -200, 0, 15), (70, 500, 0, 15)], 70, microphones, change=kill_the_last)
    rows = [(row.run, row.channel, row.valid) for row in rows_of(tmp_path)]
    assert rows == [(1, "rec.a", True), (1, "rec.c", False), (2, "rec.b", True), (2, "rec.c", False)]


@pytest.mark.parametrize("fault", ["no track", "no places", "18 s late", "an hour late", "parked"])
def test_fault_of_the_track_or_the_clock_costs_only_distance_and_speed(day, fault):
    before = rows_of(day)
    with editing(day / "test.toml") as plan:
        if fault == "no track":
            del plan["track"]
        elif fault == "no places":
            for microphone in plan["microphones"]:
                del microphone["position"]
        elif fault == "parked":
            drones.write_track(day, [(0, 50, 50, 0), (200, 50, 50, 0)], SECONDS)
        else:
            drones.write_track(day, FLIGHT, SECONDS, late_s=18 if fault == "18 s late" else 3600)
    after = rows_of(day)
    assert levels(after) == pytest.approx(levels(before), abs=0.02)
    for row in after:
        assert row.valid and (row.distance_m, row.speed_mps, row.height_m) == (None, None, None)
        assert any(finding.code == "position" for finding in row.findings)


def test_sound_that_the_track_does_not_explain_is_set_aside_and_listed(tmp_path):
    def add_another(samples):
        samples[:, 0] += drones.heard([(0, -1400, 30, 1), (140, 1400, 30, 1)], PLATE, 100, seed=7)

    drones.write_day(tmp_path, [(0, -400, 0, 20), (100, 1600, 0, 20)], 100, change=add_another)
    table = noyse.pass_table(tmp_path).typed
    assert [round(row.time_s / 10) for row in table.passes] == [2]
    assert [(sound.sound, round(sound.time_s / 10)) for sound in table.set_aside] == [("other", 7)]


def test_landing_beside_the_microphone_is_set_aside_as_one(tmp_path):
    flight = [(0, -400, 0, 25), (40, 400, 0, 25), (60, 8, 0, 25), (72, 8, 0, 0), (200, 8, 0, 0)]
    drones.write_day(tmp_path, flight, 100, running=(-10, 75))
    table = noyse.pass_table(tmp_path).typed
    assert [round(row.time_s / 10) for row in table.passes] == [2]
    assert ["take off or land" in sound.reason for sound in table.set_aside] == [True]


def test_checks_on_the_signal_stand(tmp_path):
    def spoil(samples):
        samples[:, 0] = np.clip(samples[:, 0] * 300, -1, 1 - 2**-31)
        samples[20 * RATE : round(20.4 * RATE), 1] = 0
        samples[:, 3] /= 2

    beside = [(float(x_m), 0.0, 1.2) for x_m in range(5)]
    drones.write_day(tmp_path, FLIGHT, 40, beside, change=spoil)
    rows = rows_of(tmp_path)
    found = [codes(row.findings) for row in rows]
    assert "overload" in found[0] and found[1:] == [{"gap"}, set(), {"disagreement"}, set()]
    assert [row.valid for row in rows] == [False, False, True, False, True]
    assert "6.0 dB under" in rows[3].why_not_valid and rows[2].why_not_valid is None


def test_modest_margin_over_the_ambient_is_a_warning(tmp_path):
    def add_noise(samples):
        samples[:, 0] += drones.hiss(60, 48.0)

    drones.write_day(tmp_path, [(0, -800, 0, 20), (60, 400, 0, 20)], 60, change=add_noise)
    (row,) = rows_of(tmp_path)
    (margin,) = [finding for finding in row.findings if finding.code == "ambient"]
    assert row.valid and margin.severity == "warning" and margin.measured == pytest.approx(16, abs=1.5)


def in_latitude_and_longitude(day, height_key="height_msl_m"):
    """Move the day to 47° N, 8° E and 400 m up, with x to the east."""

    def geodetic(x_m, y_m, z_m):
        latitude, longitude, _ = pymap3d.enu2geodetic(x_m, y_m, 0, 47, 8, 400)
        return float(latitude), float(longitude), 400 + z_m

    time_s = np.arange(-5, SECONDS + 5, 0.2)
    fixes = [(iso(START + t), *geodetic(*at)) for t, at in zip(time_s, drones.places(FLIGHT, time_s), strict=True)]
    write_rows(day / "track.csv", ("time", "latitude", "longitude", "height_msl_m"), fixes)
    with editing(day / "test.toml") as plan:
        for microphone in plan["microphones"]:
            microphone |= zip(("latitude", "longitude", height_key), geodetic(*microphone.pop("position")), strict=True)


def flight_of(rows):
    return np.array([(row.height_m, row.lateral_m, row.distance_m, row.speed_mps, row.course_deg) for row in rows])


def test_latitudes_and_longitudes_need_no_runway(day):
    in_metres = flight_of(rows_of(day))
    in_latitude_and_longitude(day)
    apart = flight_of(rows_of(day)) - in_metres
    assert np.abs((apart + 180) % 360 - 180).max() < 0.02
    assert "[runway]" in refusal("certify", day)
    with editing(day / "test.toml") as plan:
        del plan["microphones"][0]["above_ground_m"]
    table = noyse.pass_table(day).typed
    assert table.passes[0].height_m == pytest.approx(20 + 1.2 - PLATE[2], abs=0.02)
    assert ("microphones.above_ground_m",) in [cause.keys for cause in table.causes]


def test_places_that_cannot_be_held_against_the_track_are_refused(day):
    in_latitude_and_longitude(day, "height_ellipsoid_m")
    assert "Give each microphone its height_msl_m" in refusal("passes", day)
    drones.write_track(day, FLIGHT, SECONDS)
    assert "the track is in metres" in refusal("passes", day)


def test_draft_with_no_edit_gives_its_passes_and_says_first_what_it_assumed(day, tmp_path):
    stated = levels(rows_of(day))
    in_latitude_and_longitude(day)
    bwf(day / "card/T0.WAV", np.column_stack([drones.tone(20)] * 2), START - 300)
    for name in ("test.toml", *(path.name for path in day.glob("recordings.sqlite*"))):
        (day / name).unlink()
    assert run("init", tmp_path / "draft", "--from", day).returncode == 0
    done = run("passes", tmp_path / "draft")
    assert done.stderr.startswith("The calibrator's level is not given, so its tones were taken as 94 dB.")
    assert (done.stdout + done.stderr).count("94 dB") == 1 and done.stdout.count("place is not given") == 1
    assert f"microphones.position in {tmp_path / 'draft/test.toml'}" in done.stdout
    assert len(done.stdout.splitlines()) <= 16

    table = noyse.pass_table(tmp_path / "draft").typed
    assert table.causes[0].keys == ("calibrator.level_db",)
    assert {(row.valid, row.assumed_calibrator_db) for row in table.passes} == {(True, 94)}
    assert levels(table.passes) == pytest.approx(stated, abs=0.03)
    louder = rows_of(tmp_path / "draft", cal_level=114)
    assert levels(louder)[:, 2:] == pytest.approx(stated[:, 2:] + 20, abs=0.03)
    assert louder[0].assumed_calibrator_db is None
    assert not any(run["measured"] for run in noyse.certify(tmp_path / "draft")["runs"])


def test_drift_between_the_calibrations_voids_the_passes(day):
    bwf(day / "card/T0.WAV", np.column_stack([drones.tone(20)] * 2), START - 300)
    bwf(day / "card/T2.WAV", np.column_stack([drones.tone(20), drones.tone(20, 93)]), START + 300)
    assert {row.assumed_calibrator_db for row in rows_of(day)} == {None}, "a full scale goes before a guess"
    assert [codes(row.findings) for row in rows_of(day, cal_level=94)] == [set(), {"calibration-drift"}] * 3


def test_days_are_numbered_through_in_time_and_a_copy_counts_once(day, tmp_path):
    earlier = tmp_path / "earlier"
    drones.write_day(earlier, [(0, -400, 0, 30), (40, 400, 0, 30)], 40, aircraft={"category": "helicopter"})
    with editing(earlier / "test.toml") as plan:
        plan["recordings"][0]["clock_error_s"] = 86400.0
    copy = shutil.copytree(day, tmp_path / "copy")
    table = noyse.pass_table([day, earlier, day / "test.toml", copy]).typed
    rows = [(row.day, row.run, row.tones_from_hz) for row in table.passes]
    assert rows == [("earlier", 1, 50), *(("field", number, 80) for number in (2, 2, 3, 3, 4, 4))]
    assert "day" in codes(table.notices, "warning")


def test_live_day_gives_a_pass_across_the_runway_with_the_engineers_words_as_text(tmp_path):
    trial = Trial(tmp_path).change(flight={"course_deg": 70.0, "through": (400.0, 0.0, 150.0)}).record()
    decide(trial.folder, "classify", site=noyse.certify(tmp_path)["set_aside"][1]["site"], sound="pass", reason="It is",
           run_utc=noyse.certify(tmp_path)["set_aside"][1]["time_s"])  # fmt: skip
    decide(trial.folder, "describe", run=1, name="=1+1", notes='a "gust", then calm')
    assert run("passes", tmp_path, "--out", tmp_path / "p.csv").returncode == 0
    (row,) = csv.DictReader((tmp_path / "p.csv").read_text("utf-8").splitlines())
    assert list(row)[:14] == CONTRACT.split() and (row["name"], row["notes"]) == ("'=1+1", 'a "gust", then calm')
    got = [float(row[key]) for key in ("height_m", "lateral_m", "course_deg")]
    assert got == pytest.approx([150, -400 * math.sin(math.radians(70)), 90 - 70], abs=0.2)


def test_run_files_and_bare_tables_give_passes_and_a_plate_its_height(tmp_path):
    shutil.unpack_archive(case("guidance.tar.xz"), tmp_path, filter="data")
    folder = tmp_path / "own_ground"
    rows = rows_of(folder)
    assert [row.height_m for row in rows] == [40.0] * 6 and {row.utc for row in rows} == {None}
    assert [row.sel for row in rows] == pytest.approx(
        [run["measured"] for run in noyse.certify(folder)["runs"]], abs=1e-3
    )
    (folder / "test.toml").unlink()
    assert [row.sel for row in rows_of(folder)] == [row.sel for row in rows]
    (bare,) = rows_of(folder / "r0.s.csv", helicopter=True)
    assert (bare.epnl, bare.distance_m) == (rows[0].epnl, None)


def test_data_frame_has_typed_columns_and_needs_pandas_only_itself(day, tmp_path, monkeypatch):
    frame = noyse.passes(day)
    assert list(frame.columns[:14]) == CONTRACT.split() and frame.valid.all() and len(frame) == 6
    assert frame.sel.tolist() == [row.sel for row in rows_of(day)]
    assert abs(frame.utc[0].timestamp() - START - 20) < 1 and frame.temperature_c.dtype == float
    assert noyse.hovers(day).empty and "leq_1000" in noyse.hovers(day)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(noyse.InputError, match="pip install pandas"):
        noyse.passes(day)
    noyse.pass_table(day, out=tmp_path / "p.csv")
    assert len((tmp_path / "p.csv").read_text().splitlines()) == 7


def test_out_replaces_only_its_own_file(day, tmp_path):
    for _ in range(2):
        noyse.pass_table(day, out=tmp_path / "p.csv")
    (tmp_path / "mine.csv").write_text("my own")
    track = (day / "track.csv").read_bytes()
    for name in (tmp_path / "mine.csv", day / "track.csv", tmp_path / "p.xlsx"):
        assert name.name in refusal("passes", day, "--out", name)
    assert (tmp_path / "mine.csv").read_text() == "my own" and (day / "track.csv").read_bytes() == track


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["nowhere"], "no such file or folder"),
        (["empty"], "no test.toml, audio or run file"),
        (["unrecorded"], "neither a recorded test nor run files"),
        (["broken.wav"], "broken.wav"),
        (["field", "--full-scale", "100"], "gives the sensitivity itself"),
        (["field", "--full-scale", "120", "--cal-level", "94"], "one or the other"),
        (["field", "--cal-level", "nan"], "--cal-level"),
        (["field", "--reference-distance", "0"], "--reference-distance"),
    ],
)
def test_bad_input_gets_one_message(day, tmp_path, words, said):
    for name in ("empty", "unrecorded"):
        (tmp_path / name).mkdir()
    write_toml(tmp_path / "unrecorded/test.toml", {"name": "Nothing yet"})
    (tmp_path / "broken.wav").write_bytes(b"RIFF\0\0")
    message = refusal("passes", *words, cwd=tmp_path)
    assert said in message and len(message.splitlines()) == 1


def test_meters_log_with_dates_gives_its_pass_a_time():
    (row,) = rows_of(case("files/nvspl-1s.txt"))
    assert row.epnl == pytest.approx(97.2, abs=0.1) and row.utc[11:19] == "10:15:12"
