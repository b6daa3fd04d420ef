"""An hour of one station's clocks, from the simulator's pulse and receiver."""

import numpy as np

from hardware_sim import instruments
from hardware_sim.card import Card
from hardware_sim.scenario import Converter, Cue, Receiver, Scenario, Site, TimeSignal
from sync.clock import SampleClock, SiteClock
from sync.gps import GpsParser
from sync.pulse import TimeInput
from sync.readings import Arrival
from sync.timescales import live_date


def errors(
    ppm, source, duration_s=3600, outage_s=None, host_step=(0, 0), warming_ppm=0.0, *, signal=None, receiver=None,
    host_s=None, latency_s=None, troubles=None,
):  # fmt: skip
    """Return rows of true time, the stamp's error and its claimed uncertainty (NaN for none), each half second.

    `warming_ppm` is how far the converter's rate moves when the outage begins. The pulse does not follow it, so end
    the duration with the outage. `host_s` is the host's error; under a second, it is disciplined.
    """
    cues, signal = (Cue("gps-outage", *outage_s),) if outage_s else (), signal or TimeSignal()
    own = Site("a", (), Converter(clock_error_ppm=ppm), True, signal, receiver or Receiver())
    scenario = Scenario(duration_s=duration_s, cues=cues, sites=(own,))
    card, rng = Card(scenario, own), np.random.default_rng(1)
    site, finder, parser = SiteClock(), TimeInput(48000), GpsParser()
    clock, rows = SampleClock(site, 48000), []
    host_s = host_s or (0.003 if source == "host" else 40)
    latency_s = own.receiver.latency_s if source == "nmea" else latency_s
    talks = source != "host" and signal.kind == "pulse"
    sentences = list(instruments.output(scenario, "gps", "a"))[::-1] if talks else []
    for half in range(2 * duration_s - 2):
        sampled_s = (half + 1) / 2
        true_s = sampled_s * 48000 / card.rate_hz
        true_s += warming_ppm * 1e-6 * max(true_s - outage_s[0], 0) if outage_s else 0
        monotonic_s = 500 + true_s * (1 + 20e-6)  # It has an error of its own.
        host_utc = scenario.start_utc + true_s + host_s + host_step[1] * (true_s > host_step[0])
        site.observe_host(monotonic_s, host_utc, 0.01 if abs(host_s) < 1 else None)
        while sentences and sentences[-1][0] <= true_s:
            at_s, data = sentences.pop()
            parsed = parser.push(data, Arrival(host_utc, 500 + at_s * (1 + 20e-6)))
            for utc, arrived_s in parsed.time_marks:
                site.observe_nmea(live_date(utc) if parsed.dated else utc, arrived_s, latency_s, parsed.dated)
        clock.observe_arrival(sampled_s, monotonic_s + 0.003 + rng.exponential(0.001) + 0.3 * (rng.random() < 0.02))
        for mark in finder.push(card.pulse(half * 24000, 24000).astype(np.float32)) if source == "pulse" else ():
            clock.observe_mark(mark)
        stamp = clock.stamp(sampled_s)
        rows.append((true_s, stamp.utc - scenario.start_utc - true_s, stamp.uncertainty_s or np.nan))
    if troubles is not None:
        troubles.append(clock.trouble)
    return np.array(rows)[20:]
