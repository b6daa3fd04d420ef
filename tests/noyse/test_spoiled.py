"""Runs whose level is not the aircraft's. The truth is the same pass without the spoiler."""

import re

import numpy as np
import pytest
import soundfile
from msgspec.structs import replace

import noyse
from benchmarks import spoiled
from benchmarks.spoiled import RATE_HZ, judged, records_of, simulated
from calibration.history import History
from calibration.sensitivity import sensitivity
from daq.detail import Detail
from hardware_sim import spoilers
from hardware_sim.aircraft import circuits
from hardware_sim.card import Card
from hardware_sim.scenario import Cue, Flight, Scenario
from noyse.certification.series import assess
from noyse.day.recorded import open_day
from noyse.recordings.flyovers import flyovers
from noyse.reduction.inputs import Circumstances, Signal
from sync.readings import Fix
from sync.track import Track
from tests.days import OVERHEAD_S, START, Trial
from tests.support import codes, rules, shared

OURS = {"overload", "gap", "intrusion"}


def event_of(samples, rate_hz=RATE_HZ):
    return max(noyse.analyse(samples, rate_hz, 110)[0].events, key=lambda event: event.epnl)


def real(name):
    shared(name)
    return spoiled.recording(name)


def test_detail_agrees_with_plain_numpy():
    rng = np.random.default_rng(1)
    samples = (rng.normal(0, 0.05, 4 * RATE_HZ) * np.repeat(rng.uniform(0.3, 1, 40), 4800)).astype(np.float32)
    samples[60_000:62_400] = 0.01
    detail, blocks = Detail.of(records_of(samples)), samples.reshape(40, -1).astype(float)
    assert detail.rms == pytest.approx(10 * np.log10(np.mean(blocks**2, axis=1)), abs=0.07)
    assert detail.peaks == pytest.approx(20 * np.log10(np.c_[blocks.max(1), -blocks.min(1)]), abs=0.07)
    assert detail.still.tolist() == [0, 0, 25, 0, 0, 0, 0, 0] and not detail.repeated.any()
    share_db = 10 * np.log10(0.2308 * 10_000 / 24_000)
    assert np.abs(detail.bands[13:, 23] - detail.rms[13:] - share_db).max() < 1


@pytest.mark.parametrize("name", ["jet-landing.ogg", "light-propeller.mp3", "jet-late-start.ogg"])
@pytest.mark.parametrize("skip", [0, 7000, 15_000])
def test_real_flyovers_raise_no_false_alarm_on_either_channel(name, skip):
    samples, rate_hz = soundfile.read(shared(f"flyovers/{name}"))
    events = [event for each in noyse.analyse(samples[skip:], rate_hz, 110) for event in each.events]
    assert len(events) == 2 and not any(codes(event.findings) & OURS for event in events)


def passing(source, seconds_to_10_db=6.0):
    time_s = (np.arange(len(source)) - len(source) / 2) / RATE_HZ
    return 0.02 * source / source.std() / np.hypot(1, 3 * time_s / seconds_to_10_db)


def slap(time_s, rng):
    pulses = np.exp(-(time_s * 11 % 1) / 0.03) * np.sin(2 * np.pi * 40 * (time_s * 11 % 1))
    return pulses + rng.normal(0, 0.01, len(time_s))


def buzz_saw(time_s, rng):
    # From 120 m at 85 m/s, every harmonic of the shaft falls through two bands within three seconds.
    emitted_s = time_s - np.hypot(120, 85 * (time_s - 20)) / 340
    orders = [(k, rng.uniform(0.1, 1) * (1 + 5 * (k % 22 == 0))) for k in range(4, 46)]
    return sum(a * np.sin(2 * np.pi * 95 * k * emitted_s + k * k) for k, a in orders) + rng.normal(0, 1, len(time_s))


def ground_dips(time_s, rng):
    noise = np.cumsum(rng.normal(0, 1, len(time_s)))
    noise -= np.convolve(noise, np.ones(400) / 400, "same")
    delay_s = 2.4 / 340 / np.hypot(1, 0.5 * (time_s - 20))
    return noise + 0.95 * np.interp(time_s - delay_s, time_s, noise)


def drone(time_s, rng):
    return np.resize(real("flyovers/drone-hover.wav"), len(time_s))


def tone(time_s, rng):
    return np.sin(2 * np.pi * 1000 * time_s)


@pytest.mark.parametrize("source", [slap, buzz_saw, ground_dips, drone, tone])
@pytest.mark.parametrize("seconds", [3, 7])
def test_what_aircraft_really_do_raises_no_alarm(source, seconds):
    samples = passing(source(np.arange(40 * RATE_HZ) / RATE_HZ, np.random.default_rng(3)), seconds)
    assert not codes(event_of(samples).findings) & OURS


@pytest.mark.parametrize("name", ["jet-landing.ogg", "light-propeller.mp3"])
@pytest.mark.parametrize(
    ("cause", "size", "code"),
    [
        ("soft-clip", 11, "overload"),
        ("turned-down", 8, "overload"),
        ("limiter", 8, "overload"),
        ("dropouts", 1, "gap"),
        ("dropouts", 0.1, "gap"),
        ("repeat", 0.0213, "gap"),
    ],
)
def test_damage_that_no_flag_reports_is_found(name, cause, size, code):
    samples = 0.1 * real(f"flyovers/{name}")
    peak = int(event_of(samples).time_pnltm * RATE_HZ)
    part = slice(None) if code == "overload" else slice(peak - 40_000, peak)
    samples[part] = spoilers.DAMAGE[cause](samples[part], RATE_HZ, np.random.default_rng(1), size)
    assert codes(event_of(np.round(samples * 32767).astype(np.int16)).findings) - {"incomplete"} == {code}


@pytest.mark.parametrize("left", ["stuck", "hiss"])
def test_a_channel_that_dies_at_the_peak_is_a_gap(left):
    rng = np.random.default_rng(2)
    samples = simulated("jet", rng)
    peak = int(event_of(samples).time_pnltm * RATE_HZ)
    samples[peak:] = samples[peak] if left == "stuck" else rng.normal(0, 1e-5, len(samples) - peak)
    assert "gap" in codes(event_of(samples).findings)


def test_an_intruder_is_named_with_its_time_bands_and_worth():
    clean = simulated("propeller", np.random.default_rng(4))
    truth, heard, time_s = event_of(clean), clean.copy(), np.arange(2 * RATE_HZ) / RATE_HZ
    start = int((truth.time_pnltm - 3) * RATE_HZ)
    whistles = np.sin(2 * np.pi * 4000 * time_s) * np.maximum(np.sin(2 * np.pi * 1.5 * time_s) - 0.5, 0)
    heard[start : start + len(time_s)] += 3 * clean[start : start + RATE_HZ].std() * whistles
    event = event_of(heard)
    (finding,) = (each for each in event.findings if each.severity == "error")
    assert finding.code == "intrusion" and "at 4000 Hz" in finding.message
    assert finding.measured == pytest.approx(event.epnl - truth.epnl, abs=0.3) and finding.measured > 1
    first_s, last_s = map(float, re.search(r"from (\S+) to (\S+) s", finding.message).groups())
    assert (first_s, last_s) == pytest.approx((start / RATE_HZ, start / RATE_HZ + 2), abs=1.5)


def test_four_in_five_recorded_intruders_worth_1_db_are_named():
    named = []
    for clean in (0.1 * real("flyovers/jet-landing.ogg"), simulated("propeller", np.random.default_rng(5))):
        truth = judged(records_of(clean), "jet")
        for seed, cause in enumerate(spoiled.RECORDED * 4):
            found = judged(records_of(spoiled.spoil(clean, cause, np.random.default_rng(seed), half=1)), "jet")
            if found and found.level - truth.level >= 1:
                named.append("intrusion" in codes(found.findings))
    assert len(named) >= 10 and np.mean(named) >= 0.8


def test_the_simulator_spoils_only_the_stretch_that_is_cued():
    clean = Scenario(duration_s=6, flights=(Flight(3.0),))
    cued = replace(clean, cues=(Cue("dropouts", 2.048, 2.048, size=0.25),))
    a, b = (Card(each, each.sites[0]).samples()[:, 0] for each in (clean, cued))
    lost = np.flatnonzero(np.abs(a - b) > 1e-6) / RATE_HZ
    assert lost.min() >= 2.048 and lost.max() < 4.096 and len(lost) / RATE_HZ == pytest.approx(0.512, rel=0.15)


def test_a_run_with_chirps_counts_only_once_it_is_accepted(tmp_path):
    test = Trial(tmp_path).change(cues=(Cue("chirps", OVERHEAD_S - 3, 5, size=76),)).record()
    (run,) = test.runs()
    assert codes(run.findings) == {"intrusion"} and " UTC, at " in run.verdict
    (later,) = test.act("accept", site=run.site, run_utc=run.utc, reason="A lark; harmless").runs()
    assert later.counts and later.measured == run.measured and later.accepted == "A lark; harmless"
    assert any(each.code == "intrusion" and "A lark" in each.message for each in later.findings)


def circuit_day(folder):
    test = Trial(folder)
    (first,), calibrations = test.scenario.flights, test.scenario.cues
    passes = tuple(replace(first, at_s=at_s, gain_db=first.gain_db + 6) for at_s in (51.0, 191.0))
    cues = (calibrations[0], replace(calibrations[1], at_s=250.0), Cue("car", 222, 16, size=72))
    test.scenario = replace(test.scenario, flights=circuits(passes, 900), cues=cues, duration_s=270)
    return test


def test_only_passes_over_the_microphones_are_runs_and_the_engineer_can_overrule(tmp_path):
    test = circuit_day(tmp_path).record()
    with open_day(test.loaded()) as day:
        results, verdict = day.results(), assess(day.contents.plan, day.results())
    assert [(run.number, run.counts) for run in results.runs] == [(1, True), (2, True)] and not results.notices
    downwind, car = (each for each in results.set_aside if each.site is not None)
    assert (downwind.sound, car.sound) == ("elsewhere", "other") and "900 m to the side" in downwind.reason
    assert (downwind.time_s, car.time_s) == pytest.approx((START + 124, START + 230), abs=5)
    assert "omitted" not in codes(verdict.findings)
    test.act("classify", site=car.site, run_utc=car.time_s, sound="pass", reason="To see it")
    test.act("classify", site=car.site, run_utc=results.runs[0].utc, sound="other", reason="Another helicopter")
    assert [round(run.utc - START, -1) for run in test.runs()] == [190, 230]
    assert "omitted" in codes(noyse.certify(tmp_path)["findings"], "unchecked")


def test_a_pass_that_no_microphone_heard_is_reported(tmp_path):
    test = Trial(tmp_path, runs=2)
    heard, silent = test.scenario.flights
    test.scenario = replace(test.scenario, flights=(heard, replace(silent, gain_db=-80)))
    with open_day(test.record().loaded()) as day:
        (notice,) = day.results().notices
    assert notice.code == "unheard" and notice.measured == pytest.approx(START + silent.at_s, abs=2)


def tracked(change=lambda time_s, point: point, **quality):
    """A jet's pass at 120 m through the one reduction, with fixes five times a second."""
    scenario = Scenario(duration_s=40, flights=(Flight(20.0, (0, 0, 121.2), reach_s=18),))
    records = records_of(Card(scenario, scenario.sites[0]).samples()[:, 0])
    points = ((t, change(t, (80 * (t - 20), 0.0, 121.2))) for t in np.arange(0, 40, 0.2))
    track = Track.from_fixes([Fix(t, local=point, **quality) for t, point in points if point], None)
    signal = Signal(records, sensitivity(None, None, 120), History.from_records(records, 120))
    (working,), _ = flyovers(signal, Circumstances(rules("jet"), position=(0, 0, 1.2), track=track))
    return [each for each in working.measurement.findings if each.code == "track"]


@pytest.mark.parametrize(
    ("quality", "severity", "sigma_m"),
    [
        ({"quality": "rtk"}, None, 0),
        ({"quality": "rtk-float"}, "warning", 1),
        ({"quality": "gps"}, "unchecked", 5),
        ({"quality": "rtk", "sigma_vertical_m": 12, "sigma_horizontal_m": 12}, "error", 12),
    ],
)
def test_the_quality_of_fixes_becomes_decibels(quality, severity, sigma_m):
    found = tracked(**quality)
    assert [each.severity for each in found] == [severity] * bool(severity)
    assert sum(each.measured for each in found) == pytest.approx(7 * np.log(1 + 2 * sigma_m / 120), rel=0.03)


def test_jumps_and_impossible_speeds_are_found_but_scatter_is_not():
    rng = np.random.default_rng(1)
    assert not tracked(lambda _, point: tuple(point + rng.normal(0, (3, 0.5, 0.5))))
    (jump,) = tracked(lambda t, point: (*point[:2], point[2] + 30 * (t > 20)))
    assert jump.severity == "error" and "jumps" in jump.message and "30.0 m" in jump.message
    (leap,) = tracked(lambda t, point: (point[0] + 45 * (t > 21), *point[1:]))
    assert "impossible 305 m/s" in leap.message
