"""An hour of one station's clocks, from the simulator's pulse and receiver. The clock benchmark uses it too."""

import numpy as np

from hardware_sim import instruments
from hardware_sim.card import Card
from hardware_sim.scenario import Converter, Cue, Scenario, Site
from sync.clock import SampleClock, SiteClock
from sync.gps import GpsParser
from sync.pulse import PulseFinder
from sync.readings import Arrival


def errors(ppm, source, duration_s=3600, outage_s=None, host_step=(0, 0), warming_ppm=0.0):
    """Return rows of true time, the stamp's error and its claimed uncertainty (NaN for none), each half second.

    `warming_ppm` is how far the converter's rate moves when the outage begins. The pulse does not follow it, so end
    the duration with the outage.
    """
    cues = (Cue("gps-outage", *outage_s),) if outage_s else ()
    scenario = Scenario(duration_s=duration_s, cues=cues, sites=(Site("a", (), Converter(clock_error_ppm=ppm), True),))
    card, rng = Card(scenario, scenario.sites[0]), np.random.default_rng(1)
    site, finder, parser = SiteClock(), PulseFinder(48000), GpsParser()
    clock, rows = SampleClock(site, 48000), []
    sentences = list(instruments.output(scenario, "gps", "a"))[::-1] if source != "host" else []
    for half in range(2 * duration_s - 2):
        sampled_s = (half + 1) / 2
        true_s = sampled_s * 48000 / card.rate_hz
        true_s += warming_ppm * 1e-6 * max(true_s - outage_s[0], 0) if outage_s else 0
        # The host's monotonic clock has an error of its own; its UTC is 3 ms out if disciplined, and else 40 s.
        monotonic_s = 500 + true_s * (1 + 20e-6)
        host_utc = (
            scenario.start_utc + true_s + (0.003 if source == "host" else 40) + host_step[1] * (true_s > host_step[0])
        )
        site.observe_host(monotonic_s, host_utc, 0.01 if source == "host" else None)
        while sentences and sentences[-1][0] <= true_s:
            at_s, data = sentences.pop()
            for mark in parser.push(data, Arrival(host_utc, 500 + at_s * (1 + 20e-6))).time_marks:
                site.observe_nmea(*mark, instruments.GPS_LATENCY_S if source == "nmea" else None)
        clock.observe_arrival(sampled_s, monotonic_s + 0.003 + rng.exponential(0.001) + 0.3 * (rng.random() < 0.02))
        if source == "pulse":
            for edge in finder.push(card.pulse(half * 24000, 24000).astype(np.float32)):
                clock.observe_pulse(edge / 48000)
        stamp = clock.stamp(sampled_s)
        rows.append((true_s, stamp.utc - scenario.start_utc - true_s, stamp.uncertainty_s or np.nan))
    return np.array(rows)[20:]
