"""Whole simulated days, from samples through the journal to verdicts, without processes."""

import contextlib
import random
import shutil
import sqlite3

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

import noyse
from hardware_sim.aircraft import position
from hardware_sim.card import Card
from hardware_sim.instruments import output
from hardware_sim.scenario import Cue
from noyse.day.day import Day
from noyse.day.judge import Judge
from noyse.day.recorded import Audit, open_day
from noyse.store import messages
from noyse.store.journal import Journal
from noyse.store.messages import Reading, Record
from tests.days import OVERHEAD_S, START, Trial
from tests.support import BANDS, codes, run_json, write_rows

COLOUR = 1.4 * np.sin((np.arange(24) - 13) / 5) ** 2


def test_unknown_sensitivity_and_a_coloured_microphone_give_the_true_epnl(tmp_path):
    errors = []
    for seed in range(1, 7):
        test = Trial(tmp_path / str(seed), seed).change(microphone={"colour_db": tuple(COLOUR)}).record()
        truth = test.truth()
        assert test.runs()[0].measured > truth.epnl + 0.3
        test.plan["microphones"][0]["system"] = write_rows(test.folder / "system.csv", BANDS, [-COLOUR]).name
        event = test.runs()[0].channels[0].measured
        errors.append(abs(event.epnl - truth.epnl))
        # Where two records tie for PNLTM, as with seed 1, 0.01 dB decides which one's band sharing the rule adds.
        tie = abs(event.band_sharing - truth.band_sharing) if seed == 1 else 0
        assert errors[-1] - tie < 0.1
    assert np.mean(errors) < 0.1


def test_recorded_pink_noise_takes_the_colour_out(tmp_path):
    test = Trial(tmp_path, 2).change(microphone={"colour_db": tuple(COLOUR)}).record()
    generator = replace(test.scenario, duration_s=120, flights=(), cues=(Cue("pink-noise", 0, size=80),))
    Card(generator, replace(generator.sites[0], pulse=False)).write(tmp_path / "pink.wav")
    write_rows(tmp_path / "certificate.csv", BANDS, [[80] * 24])
    test.plan["microphones"][0] |= {"system": None, "pink_noise": "pink.wav", "pink_certificate": "certificate.csv"}
    assert test.runs()[0].measured == pytest.approx(test.truth().epnl, abs=0.1)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_masked_top_four_bands_cost_under_0_3_db(seed, tmp_path):
    ambient = (*np.linspace(30, 10, 19), 20, 46, 43, 40, 38)
    test = Trial(tmp_path, seed).change(air={"ambient_db": ambient}, flight={"gain_db": -5}).record()
    (run,) = test.runs()
    (masking,) = (finding for finding in run.findings if finding.code == "masking")
    assert "5000, 6300, 8000, 10000 Hz" in masking.message
    assert run.measured == pytest.approx(test.truth().epnl, abs=0.3)
    assert not codes(run.findings)


def test_fifty_clean_runs_all_count(tmp_path):
    runs = [run for seed in range(10) for run in Trial(tmp_path / str(seed), seed, 5).record().runs()]
    assert [run.verdict for run in runs] == ["Counts."] * 50


FAULTS = {
    "overload": {"microphone": {"full_scale": 103}, "flight": {"gain_db": 20}},
    "calibration-drift": {"cues": (Cue("gain", 70, size=0.7),)},
    "calibration-headroom": {"microphone": {"full_scale": 130}},
    "wind": {"cues": (Cue("wind", 20, 50, size=6),)},
    "weather": {"air": {"temperature_c": 36}, "flight": {"speed_mps": 64}},
    "position": {"cues": (Cue("tracker-outage", OVERHEAD_S - 2, 4),)},
    "ambient": {"air": {"ambient_db": tuple(np.linspace(62, 40, 24))}},
    "flight-path": {"flight": {"through": (0, 0, 165)}},
    "airspeed": {"flight": {"speed_mps": 67}},
    "rotor-speed": {"flight": {"rotor_rpm": 395}},
}


@pytest.mark.parametrize("code", FAULTS)
def test_each_fault_raises_its_own_finding_and_no_other(code, tmp_path):
    (run,) = Trial(tmp_path).change(**FAULTS[code]).record().runs()
    assert codes(run.findings) == {code} and not run.counts
    assert all(f.clause and None not in (f.measured, f.limit) for f in run.findings if f.severity == "error")


@pytest.mark.parametrize(("limit_s", "errors"), [(1.01e-4, set()), (0.99e-4, {"clock"})])
def test_clock_is_held_to_the_plans_limit(limit_s, errors, tmp_path):
    test = Trial(tmp_path).record()
    test.plan["clock_limit_s"] = limit_s
    assert codes(test.runs()[0].findings) == errors


def test_series_without_a_mass_entered_is_unchecked_and_can_be_printed(tmp_path):
    Trial(tmp_path).record().act("describe", run_utc=START + OVERHEAD_S, mass_kg=None)
    findings = run_json("certify", tmp_path, status=1)["findings"]
    assert [f["limit"] for f in findings if "heaviest" in f["message"]] == [3500]


def test_silent_mast_leaves_the_weather_unchecked(tmp_path):
    (run,) = Trial(tmp_path).change((Cue("weather-outage", 0),)).record().runs()
    assert codes(run.findings, "unchecked") >= {"weather", "wind"} and not run.counts


def test_rain_voids_only_the_runs_that_it_fell_on(tmp_path):
    test = Trial(tmp_path, runs=3).record().act("rain", 85).act("dry", 115)
    assert [codes(run.findings) for run in test.runs()] == [set(), {"weather"}, set()]


def test_exclusion_restoring_and_bounds_by_hand(tmp_path):
    test, moment = Trial(tmp_path).record(), {"run_utc": START + OVERHEAD_S}
    (found,) = test.runs()
    assert test.act("exclude", reason="A car", **moment).runs()[0].verdict == "Excluded: A car"
    assert test.act("restore", reason="It was not", **moment).runs() == [found]
    (cut,) = test.act("bound", start_utc=START + 40, end_utc=START + 53, **moment).runs()
    assert "incomplete" in codes(cut.findings) and cut.measured < found.measured
    assert test.act("bound", **moment).runs() == [found]


@pytest.mark.parametrize(("shift_s", "warned"), [(0, False), (18, True)])
def test_better_track_clears_the_hole_and_one_in_gps_time_is_suspected(shift_s, warned, tmp_path):
    test = Trial(tmp_path).change((Cue("tracker-outage", 45, 10),)).record()
    rows = [
        (f"2026-06-21T09:{(t + shift_s) // 60:02d}:{(t + shift_s) % 60:02d}Z", *position(test.scenario.flights[0], t))
        for t in range(90)
    ]
    test.plan["track"] = write_rows(tmp_path / "better.csv", ("utc", "x_m", "y_m", "z_m"), rows).name
    (run,) = test.runs()
    assert "position" not in codes(run.findings)
    assert ("position" in codes(run.findings, "warning")) == warned


def test_aircrafts_nmea_log_gives_the_same_pass_as_the_tracker(tmp_path):
    test = Trial(tmp_path).record()
    (tmp_path / "aircraft.nmea").write_bytes(b"".join(data for _, data in output(test.scenario, "aircraft-gps")))
    test.plan["track"] = "aircraft.nmea"
    test.plan["runway"] |= {"latitude": 47, "longitude": 8, "height_msl_m": 400}
    overhead, (flight,) = test.runs()[0].channels[0].overhead, test.scenario.flights
    truth = (flight.through[1], flight.through[2] - 1.2, flight.speed_mps, OVERHEAD_S)
    found = (overhead.lateral_m, overhead.height_m, overhead.ground_speed_mps, overhead.time_s - START)
    assert found == pytest.approx(truth, abs=0.02)


def follow(test, name, arrivals):
    """Yield the results after each batch, as a node that stored them in this order would have them."""
    with contextlib.closing(Journal(test.folder / name)) as journal:
        day = Day(test.loaded(), journal)
        for batch in arrivals:
            for entry in journal.store(batch):
                day.notice(entry.station, entry.message)
            day.settle()
            yield day.results()


def with_a_silent_pass(folder):
    test = Trial(folder, runs=3)
    first, second, third = test.scenario.flights
    test.scenario = replace(test.scenario, flights=(first, replace(second, gain_db=-80), third))
    return test.record()


@pytest.mark.parametrize("seed", range(4))
def test_results_do_not_depend_on_the_order_of_arrival(seed, tmp_path):
    test = with_a_silent_pass(tmp_path)
    every = test.entries()
    batches = [every[k : k + 25] for k in range(0, len(every), 25)] * 2
    random.Random(seed).shuffle(batches)
    *_, last = follow(test, "shuffled.sqlite", batches)
    assert msgspec.json.encode(last) == msgspec.json.encode(noyse.replay_test(tmp_path))


def test_pass_that_nobody_heard_is_noticed_though_its_fixes_come_after_the_records(tmp_path):
    test = with_a_silent_pass(tmp_path)
    every = test.entries()
    early, late = follow(test, "late.sqlite", [[e for e in every if not isinstance(e.message, Reading)], every])
    assert ["unheard" in codes(each.notices, "warning") for each in (early, late)] == [False, True]
    assert late == noyse.replay_test(tmp_path).typed


def test_reopened_test_never_shows_a_run_under_anothers_number(tmp_path):
    test = Trial(tmp_path, runs=3).record()
    with contextlib.closing(Journal(tmp_path / "journal.sqlite")) as journal:
        day, shown = Day(test.loaded(), journal), set()
        while day.follow():
            pass
        while not day.settled:
            list(day.judge())
            shown |= {(run.number, run.utc) for run in day.runs}
    assert shown == {(run.number, run.utc) for run in test.runs()}


def test_closing_calibration_revises_the_result_and_the_earlier_one_is_kept(tmp_path):
    test = Trial(tmp_path).change((Cue("gain", 70, size=0.4),)).record()
    every = test.entries()
    early = [entry for entry in every if not (isinstance(entry.message, Record) and entry.message.index > 150)]
    (first,), (revised,) = (each.runs for each in follow(test, "staged.sqlite", [early, every]))
    assert (first.provisional, revised.provisional) == (True, False)
    assert revised.measured - first.measured == pytest.approx(-0.2, abs=0.02)
    assert revised.channels[0].earlier[0].measured == first.measured


def test_replay_leaves_out_audio_that_fails_its_checksum(tmp_path):
    test, audit = Trial(tmp_path).record(audio=True), Audit()
    segment = sorted(tmp_path.glob("stations/*/audio/*/*.wav"))[1]
    segment.write_bytes(segment.read_bytes()[:-3] + b"bad")
    assert test.runs(audit) == test.runs()
    assert audit.damaged_files == [str(segment)] and audit.records_from_audio and audit.records_from_journal


def test_cache_gives_the_same_verdict_and_never_an_outdated_one(tmp_path, monkeypatch):
    monkeypatch.setenv("NOYSE_CACHE", str(cache := tmp_path / "cache"))
    trial, judged, work = Trial(tmp_path / "test").record(), [], Judge.workings
    monkeypatch.setattr(Judge, "workings", lambda self: judged.append(1) or work(self))

    def recalled():
        """Whether the cache served. What it gives must be what a replay, which never uses it, gives."""
        fresh, _ = trial.runs(), judged.clear()
        with open_day(trial.loaded(), remember=True) as day:
            assert day.runs == fresh
        return not judged

    def edit(topic, change):
        with contextlib.closing(sqlite3.connect(trial.folder / "journal.sqlite")) as db, db:
            for row, body in db.execute("SELECT rowid, body FROM messages WHERE topic = ?", (topic,)).fetchall():
                changed = messages.encode(change(messages.decode(body)))
                db.execute("UPDATE messages SET body = ? WHERE rowid = ?", (changed, row))

    for change in (
        lambda: None,
        lambda: trial.plan["calibrator"].update(level_db=95.0),
        lambda: write_rows(trial.folder / "flat.csv", ["angle", *BANDS], [[a, *[0.5] * 24] for a in (0, 180)]),
        lambda: trial.act("rain", 10),
        lambda: trial.act("describe", run_utc=START + OVERHEAD_S, mass_kg=3400.0),
        lambda: edit("weather", lambda each: replace(each, weather=replace(each.weather, temperature_c=9.0))),
        lambda: edit("fixes", lambda each: replace(each, fix=replace(each.fix, utc=each.fix.utc + 0.01))),
        lambda: edit("centre/simulated", lambda each: replace(each, uncertainty_s=0.2)),
        lambda: shutil.rmtree(cache),
    ):
        change()
        assert [recalled(), recalled()] == [False, True]
    (cache / "results.sqlite").write_bytes(b"torn" * 999)
    assert not recalled()


@pytest.mark.parametrize("lost_s", [-0.5, 0.2, 0.5, 1.5])
def test_track_that_stops_overhead_leaves_a_void_run_and_not_something_else(lost_s, tmp_path):
    (run,) = Trial(tmp_path).change(cues=(Cue("tracker-outage", OVERHEAD_S + lost_s, 30),)).record().runs()
    assert codes(run.findings) == {"position"}
