"""Sounds of real aircraft pass every check on the signal."""

import numpy as np
import pytest
import soundfile

import noyse
from harness.spoiled import RATE_HZ
from tests.sounds import event_of, real
from tests.support import codes, shared

OURS = {"overload", "gap", "intrusion"}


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


@pytest.mark.slow
@pytest.mark.parametrize("source", [slap, buzz_saw, ground_dips, drone, tone])
@pytest.mark.parametrize("seconds", [3, 7])
def test_what_aircraft_really_do_raises_no_alarm(source, seconds):
    samples = passing(source(np.arange(40 * RATE_HZ) / RATE_HZ, np.random.default_rng(3)), seconds)
    assert not codes(event_of(samples).findings) & OURS
