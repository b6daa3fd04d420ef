"""Hovers, against the closed forms of a source that falls as 1/r, and a real drone's."""

import csv
import math
import shutil

import numpy as np
import pytest
import soundfile
from scipy import signal

import noyse
from hardware_sim.scenario import Cue
from harness.once import folder_of
from harness.tables import write_rows
from noyse.simulation.rig import write_toml
from sync.timescales import iso, parse_time
from tests import drones
from tests.cards import RATE, bwf
from tests.days import Trial, decide
from tests.drones import AT_1_M, PLATE, POLE, START
from tests.support import case, codes, editing, run, shared

pytestmark = pytest.mark.slow

# Parked, it climbs and comes in, hovers at 25 m from 30 s and at 50 m from 60 s, leaves, and passes at 105 s.
FLIGHT = [
    (0, -100, 0, 0), (20, -100, 0, 0), (30, 0, 0, 25), (55, 0, 0, 25), (60, 0, 0, 50), (80, 0, 0, 50),
    (90, 300, 0, 20), (120, -300, 0, 20),
]  # fmt: skip


@pytest.fixture
def day(tmp_path):
    made = folder_of("two hovers", lambda folder: drones.write_day(folder, FLIGHT, 120, (PLATE, POLE), (18, 200)))
    return shutil.copytree(made, tmp_path / "field")


def laeq_at(distance_m):
    return drones.a_weighted(AT_1_M) - 20 * math.log10(distance_m)


def steady(folder, change=None, microphones=(PLATE,), **keys):
    """Twenty quiet seconds, and then a hover at 20 m, marked from 25 to 45 s. It has no track."""
    still = [(0, 0, 0, 20), (50, 0, 0, 20)]
    mark = {"file": "card/T1.WAV", "start_s": 25, "end_s": 45, "position": [0, 0, 20]}
    plan = drones.write_day(folder, still, 50, microphones, (21, 100), change, hovers=[mark])
    del plan["track"]
    write_toml(folder / "test.toml", plan | keys)
    return noyse.pass_table(folder).typed


def test_track_finds_each_hover_and_none_shows_as_a_pass(day):
    table = noyse.pass_table(day, reference_distance=10).typed
    assert [(row.run, round(row.time_s)) for row in table.passes] == [(1, 105)] * 2 and not table.set_aside
    assert not table.notices
    truths = [(30, 55, 25, PLATE), (30, 55, 25, POLE), (60, 80, 50, PLATE), (60, 80, 50, POLE)]
    for row, (start_s, end_s, height_m, microphone) in zip(table.hovers, truths, strict=True):
        distance_m = math.dist((0, 0, height_m), microphone)
        assert start_s <= parse_time(row.utc) - START <= start_s + 2.5
        assert end_s - 2.5 <= row.time_s + row.duration_s <= end_s + 0.5
        assert (row.height_m, row.distance_m, row.horizontal_m) == pytest.approx(
            (height_m, distance_m, microphone[1]), abs=0.02
        )
        assert row.laeq == pytest.approx(laeq_at(distance_m), abs=0.05) and row.drift_m < 0.1
        assert row.reference_laeq == pytest.approx(laeq_at(10), abs=0.05) and row.reference_by == "spreading"
        expected = [drones.band_level(AT_1_M - 20 * math.log10(distance_m), band) for band in range(24)]
        apart_db = np.array(list(row.bands.values())) - expected
        assert np.abs(apart_db[10:]).max() < 0.35 and np.abs(apart_db).max() < 1.0
        assert row.ambient_laeq == pytest.approx(drones.a_weighted(drones.AMBIENT, top_hz=11220), abs=0.15)
        assert (row.valid, row.found_by, codes(row.findings, "warning")) == (True, "track", set())


def test_noisy_fixes_and_a_wander_are_one_hover_with_its_drift(tmp_path):
    wander = [(t, 1.2 * math.sin(t), 0, 25) for t in np.arange(0, 46, 0.2)]
    drones.write_day(tmp_path, wander, 40)
    drones.write_track(tmp_path, wander, 40, scatter_m=0.2)
    (row,) = noyse.pass_table(tmp_path).typed.hovers
    assert row.duration_s >= 34 and 1.2 <= row.drift_m <= 1.9 and row.distance_m == pytest.approx(25, abs=0.1)


def test_absorption_is_the_days_own_over_the_difference(day):
    write_rows(
        day / "air.csv", ("time", "temperature_c", "humidity_percent"), [(iso(START + t), 15, 70) for t in (0, 120)]
    )
    with editing(day / "test.toml") as plan:
        plan["weather"] = {"readings": "air.csv"}
    row = noyse.pass_table(day, reference_distance=150).typed.hovers[2]
    moved_db = [row.reference_bands[hz] - row.bands[hz] for hz in (1000, 4000, 8000)]
    # SAE ARP 866A at 15 °C and 70 %, in dB for 100 m, to its table's one decimal.
    assert moved_db == pytest.approx(20 * math.log10(50 / 150) - np.array([0.5, 2.5, 6.1]), abs=0.06)
    assert row.reference_by == "spreading and absorption"
    assert moved_db[2] < row.reference_laeq - row.laeq < moved_db[0]


def test_mark_takes_the_place_of_the_tracks_hover_and_one_outside_the_recording_is_named(day):
    with editing(day / "test.toml") as plan:
        plan["hovers"] = [
            {"name": "Low", "start": iso(START + 35), "end": "2026-06-21T11:00:47+02:00"},
            {"name": "Lost", "start": iso(START + 7235), "end": iso(START + 7250)},
        ]
    table = noyse.pass_table(day).typed
    marked, found = table.hovers[::2]
    assert (marked.name, marked.found_by, marked.time_s, marked.duration_s) == ("Low", "plan", 35, 12)
    assert (found.name, found.found_by) == ("Hover 2", "track")
    assert ["'Lost'" in notice.message for notice in table.notices] == [True]


def test_background_is_taken_out_of_each_band_that_stands_over_it(tmp_path):
    def add_noise(samples):
        samples[:, 0] += drones.hiss(50, 58.0) + drones.hiss(50, 65.0, seed=3, band_hz=(95, 105))

    bwf(tmp_path / "quiet.wav", drones.hiss(30, 58.0, 4) + drones.hiss(30, 65.0, 5, (95, 105)), START - 500)
    (guessed,) = steady(tmp_path, add_noise).hovers
    assert guessed.ambient_laeq is None and "ambient" in codes(guessed.findings, "warning")
    assert guessed.laeq > laeq_at(20) + 0.9
    with editing(tmp_path / "test.toml") as plan:
        plan["microphones"][0]["ambient"] = "quiet.wav"
    (given,) = noyse.pass_table(tmp_path).typed.hovers
    assert 100 in given.masked_hz and 1000 not in given.masked_hz and given.valid
    assert given.bands[4000] == pytest.approx(drones.band_level(AT_1_M - 20 * math.log10(20), 19), abs=0.25)
    assert given.laeq == pytest.approx(laeq_at(20), abs=0.2)


def test_checks_on_the_signal_stand_for_a_hover(tmp_path):
    def spoil(samples):
        samples[30 * RATE : 31 * RATE, 0] = np.clip(samples[30 * RATE : 31 * RATE, 0] * 2000, -1, 1 - 2**-31)
        samples[30 * RATE : round(30.4 * RATE), 1] = 0
        samples[30 * RATE : 34 * RATE, 2] += drones.hiss(4, 66.0, band_hz=(2500, 3500))
        samples[:, 3] /= 2

    table = steady(tmp_path, spoil, [(float(x_m), 0.0, 0.0) for x_m in range(6)])
    assert [codes(row.findings) for row in table.hovers] == [
        {"overload"},
        {"gap"},
        {"intrusion"},
        {"disagreement"},
        set(),
        set(),
    ]
    (intrusion,) = [finding for finding in table.hovers[2].findings if finding.code == "intrusion"]
    assert intrusion.measured == pytest.approx(table.hovers[2].laeq - laeq_at(math.hypot(20, 2)), abs=0.2)
    assert table.hovers[4].height_m == 20 and not table.passes


def test_band_corrections_are_added(tmp_path):
    write_rows(tmp_path / "screen.csv", ("frequency_hz", "correction_db"), [(hz, 1.0) for hz in noyse.BANDS_HZ])
    microphone = {"channel": "rec.a", "position": list(PLATE), "full_scale": 120.0, "windscreen": "screen.csv"}
    (row,) = steady(tmp_path).hovers
    with editing(tmp_path / "test.toml") as plan:
        plan["microphones"] = [microphone]
    (corrected,) = noyse.pass_table(tmp_path).typed.hovers
    assert (corrected.laeq - row.laeq, corrected.bands[500] - row.bands[500]) == pytest.approx((1, 1), abs=0.002)


@pytest.mark.parametrize("is_tracked", [True, False])
def test_bounds_by_hand_round_a_hover_mark_it(tmp_path, is_tracked):
    trial = Trial(tmp_path).change(flight={"speed_mps": 0.0, "through": (0.0, 0.0, 120.0), "reach_s": 15.0})
    if not is_tracked:
        trial.change(cues=(Cue("tracker-outage", -100.0),))
    trial.record()
    site = "+".join(trial.plan["microphones"][0].get("points", ()))
    decide(tmp_path, "bound", site=site, run_utc=START + 51, start_utc=START + 43, end_utc=START + 59)
    table = noyse.pass_table(tmp_path).typed
    (row,) = table.hovers
    assert (row.found_by, row.valid, table.passes) == ("bounds", True, []) and abs(row.duration_s - 16) <= 0.5
    assert row.distance_m == (pytest.approx(118.8, abs=0.1) if is_tracked else None)


def test_hover_in_a_run_file_is_no_pass(tmp_path):
    shutil.unpack_archive(case("guidance.tar.xz"), tmp_path, filter="data")
    table = noyse.pass_table(tmp_path / "own_hover").typed
    (row,) = table.hovers
    assert (row.height_m, row.distance_m, row.valid, table.passes) == (25, 23.8, True, [])
    assert row.bands[1000] == pytest.approx(55.48, abs=0.005)


def test_real_drones_hover_has_the_levels_of_its_spectrum_and_no_alarm(tmp_path):
    path = shared("flyovers/drone-hover.wav")
    samples, rate_hz = soundfile.read(path)
    hz = np.fft.rfftfreq(len(samples), 1 / rate_hz)
    power = 2 * np.abs(np.fft.rfft(samples) / len(samples)) ** 2 * 10**11
    hz2 = hz**2
    gain = 12194**2 * hz2**2 / ((hz2 + 20.6**2) * np.sqrt((hz2 + 107.7**2) * (hz2 + 737.9**2)) * (hz2 + 12194**2))

    assert "--hover" in run("passes", path, "--full-scale", 110).stdout
    out = tmp_path / "drone.csv"
    assert run("passes", path, "--full-scale", 110, "--hover", "--out", out).returncode == 0
    (row,) = csv.DictReader((tmp_path / "drone-hovers.csv").read_text("utf-8").splitlines())
    assert (row["valid"], row["warnings"], row["duration_s"], row["utc"]) == ("True", "", "10.000", "")
    assert float(row["laeq"]) == pytest.approx(10 * np.log10(power @ gain**2) + 2.0, abs=0.1)
    for band, nominal_hz in list(enumerate(noyse.BANDS_HZ))[13:]:  # Further down, tones lie on the bands' edges.
        inside = np.abs(np.log10(np.maximum(hz, 1) / 1000) * 10 - (band - 13)) <= 0.5
        assert float(row[f"leq_{nominal_hz}"]) == pytest.approx(10 * np.log10(power[inside].sum()), abs=0.4)
    assert run("passes", path, "--full-scale", 110, "--out", out).returncode == 0
    assert not (tmp_path / "drone-hovers.csv").exists(), "it would pass for this table's"


@pytest.mark.parametrize(
    ("mark", "said"),
    [
        ({"start": "2026-06-21T09:00:30Z"}, "either start and end"),
        ({"start": "2026-06-21T09:00:30Z", "end": "2026-06-21T09:00:10Z"}, "must last from 1 s"),
        ({"start": "09:00:30", "end": "09:00:50"}, "has no date"),
        ({"file": "card/T9.WAV"}, "is none of the recordings"),
        ({"file": "card/T1.WAV", "start_s": 500}, "lasts 120.0 s"),
        ({"file": "card/T1.WAV", "distance_m": 5, "position": [0, 0, 5]}, "Keep one"),
    ],
)
def test_wrong_mark_is_refused(day, mark, said):
    with editing(day / "test.toml") as plan:
        plan["hovers"] = [mark]
    with pytest.raises(noyse.InputError, match=said):
        noyse.pass_table(day)


def test_real_crickets_over_the_real_drone_are_named(tmp_path):
    drone, rate_hz = soundfile.read(shared("flyovers/drone-hover.wav"))
    crickets, its_rate_hz = soundfile.read(shared("intruders/crickets.ogg"), frames=600_000, always_2d=True)
    crickets = signal.resample_poly(crickets[:, 0], rate_hz, its_rate_hz)[: len(drone)]
    soundfile.write(tmp_path / "a.wav", drone, rate_hz, "FLOAT")
    soundfile.write(tmp_path / "b.wav", drone + crickets * 0.7 * drone.std() / crickets.std(), rate_hz, "FLOAT")
    soundfile.write(tmp_path / "c.wav", drones.tone(15), RATE, "FLOAT")
    clean, mixed = noyse.pass_table(tmp_path, hover=True).typed.hovers
    (named,) = [finding for finding in mixed.findings if finding.code == "intrusion"]
    assert 0.5 * (mixed.laeq - clean.laeq) < named.measured < mixed.laeq - clean.laeq
    assert clean.laeq == pytest.approx(63.8 + drones.FULL_SCALE - 110, abs=0.1), "the tone calibrates, and is no hover"


def test_slow_turn_is_no_hover(tmp_path):
    """It eases to a stop 120 m past the microphone and comes back, so for 10 s it stays within 4 % of that."""
    there_and_back = [(t, 120 * math.sin(t / 16), 0, 20) for t in np.arange(-6, 66, 0.2)]
    drones.write_day(tmp_path, there_and_back, 60)
    assert not noyse.pass_table(tmp_path).typed.hovers


# Parked, it climbs by three hovers of 20 s, and lands. Its motors run from 38 s to 135 s.
LADDER = [
    (0, 10, 0, 0), (40, 10, 0, 0), (44, 10, 0, 10), (64, 10, 0, 10), (67, 10, 0, 20), (87, 10, 0, 20),
    (92, 10, 0, 40), (112, 10, 0, 40), (132, 10, 0, 0), (300, 10, 0, 0),
]  # fmt: skip


@pytest.fixture
def ladder(tmp_path):
    made = folder_of("a ladder", lambda folder: drones.write_day(folder, LADDER, 175, running=(38, 135)))
    return shutil.copytree(made, tmp_path / "ladder")


def test_landing_is_no_pass_and_hovers_on_a_right_clock_raise_no_alarm(ladder):
    table = noyse.pass_table(ladder).typed
    assert [(row.valid, codes(row.findings, "warning")) for row in table.hovers] == [(True, set())] * 3
    assert not table.passes and not table.notices


@pytest.mark.parametrize("late_s", [-30, -8, 23])
def test_wrong_clock_voids_every_hover_and_is_estimated(ladder, late_s):
    """At 23 s, one hover lies wholly within the next, and is steady."""
    drones.write_track(ladder, LADDER, 175, late_s=late_s)
    rows = noyse.pass_table(ladder).typed.hovers
    assert [row.valid for row in rows] == [False] * 3
    for row in rows:
        (clock,) = [finding for finding in row.findings if "recordings.clock_error_s" in finding.keys]
        assert clock.measured == pytest.approx(-late_s, abs=1)


def test_hovers_are_named_when_the_passes_show_that_the_clock_is_out(tmp_path):
    flight = [(0, -400, 0, 20), (40, 400, 0, 20), (93, -400, 0, 20), (130, 400, 0, 20), (140, 100, 0, 25)]
    flight += [(160, 100, 0, 25), (170, 900, 0, 25), (300, 9000, 0, 25)]
    drones.write_day(tmp_path, flight, 200)
    assert len(noyse.pass_table(tmp_path).typed.hovers) == 1
    drones.write_track(tmp_path, flight, 200, late_s=15)
    table = noyse.pass_table(tmp_path).typed
    assert not table.hovers and any("hovers from 09:02:3" in notice.message for notice in table.notices)


@pytest.mark.parametrize(("step_db", "severities"), [(3, []), (6, ["warning"])])
def test_level_that_steps_within_a_marked_hover_is_named(tmp_path, step_db, severities):
    def fade(samples):
        samples[40 * RATE :] *= 10 ** (-step_db / 20)

    (row,) = steady(tmp_path, fade).hovers
    steps = [finding for finding in row.findings if finding.cause == "step"]
    assert [finding.severity for finding in steps] == severities
    assert all(finding.measured == pytest.approx(step_db, abs=0.3) for finding in steps)


def test_sound_on_a_day_of_hovers_is_no_pass_if_the_aircraft_is_on_the_ground(tmp_path):
    def add_another(samples):
        samples[:, 0] += drones.heard([(0, -1700, 30, 1), (170, 1700, 30, 1)], PLATE, 110, seed=7)

    flight = [(0, 0, 0, 25), (30, 0, 0, 25), (45, -200, 0, 0), (120, -200, 0, 0)]
    drones.write_day(tmp_path, flight, 110, running=(-10, 45), change=add_another)
    table = noyse.pass_table(tmp_path).typed
    assert len(table.hovers) == 1 and not table.passes
    assert [round(sound.time_s / 5) for sound in table.set_aside] == [17]
