"""An hour of one station's clocks, from the simulator's pulse and receiver."""

from collections import deque

import numpy as np

from hardware_sim import instruments
from hardware_sim.card import Card
from hardware_sim.scenario import Converter, Cue, Receiver, Scenario, Site, TimeSignal
from sync.clock import SampleClock, SiteClock
from sync.gps import GpsParser
from sync.pulse import TimeInput
from sync.readings import Arrival
from sync.timescales import live_date

_RATE_HZ = 48000
_SETTLING_ROWS = 20


class _Sentences:
    """What the receiver says, handed to a site's clock as its time comes."""

    def __init__(self, scenario, latency_s):
        self._to_come = deque(instruments.output(scenario, "gps", "a"))
        self._latency_s = latency_s
        self._parser = GpsParser()

    def tell(self, site, true_s, host_utc):
        while self._to_come and self._to_come[0][0] <= true_s:
            at_s, data = self._to_come.popleft()
            parsed = self._parser.push(data, Arrival(host_utc, _monotonic_s(at_s)))
            for utc, arrived_s in parsed.time_marks:
                site.observe_nmea(live_date(utc) if parsed.dated else utc, arrived_s, self._latency_s, parsed.dated)


def _monotonic_s(true_s):
    """The host's monotonic clock has an error of its own."""
    return 500 + true_s * (1 + 20e-6)


def _callback_delay_s(rng):
    """One callback in fifty is held up."""
    return 0.003 + rng.exponential(0.001) + 0.3 * (rng.random() < 0.02)


def _scenario(ppm, duration_s, outage_s, signal, receiver):
    cues = (Cue("gps-outage", *outage_s),) if outage_s else ()
    site = Site("a", (), Converter(clock_error_ppm=ppm), True, signal or TimeSignal(), receiver or Receiver())
    return Scenario(duration_s=duration_s, cues=cues, sites=(site,))


def errors(
    ppm,
    source,
    duration_s=3600,
    outage_s=None,
    host_step=(0, 0),
    warming_ppm=0.0,
    *,
    signal=None,
    receiver=None,
    host_s=None,
    latency_s=None,
    troubles=None,
):
    """Return rows of true time, the stamp's error and its claimed uncertainty (NaN for none), each half second.

    `warming_ppm` is how far the converter's rate moves when the outage begins. The pulse does not follow it, so end
    the duration with the outage. `host_s` is the host's error; under a second, it is disciplined.
    """
    scenario = _scenario(ppm, duration_s, outage_s, signal, receiver)
    card = Card(scenario, scenario.sites[0])
    host_s = host_s or (0.003 if source == "host" else 40)
    host_claims_s = 0.01 if abs(host_s) < 1 else None
    step_at_s, step_s = host_step
    warms_at_s = outage_s[0] if outage_s else np.inf
    sentences = None
    if source != "host" and card.site.signal.kind == "pulse":
        sentences = _Sentences(scenario, card.site.receiver.latency_s if source == "nmea" else latency_s)

    site = SiteClock()
    clock = SampleClock(site, _RATE_HZ)
    finder = TimeInput(_RATE_HZ)
    rng = np.random.default_rng(1)
    rows = []
    for half in range(2 * duration_s - 2):
        sampled_s = (half + 1) / 2
        true_s = sampled_s * _RATE_HZ / card.rate_hz
        true_s += warming_ppm * 1e-6 * max(true_s - warms_at_s, 0)
        host_utc = scenario.start_utc + true_s + host_s + step_s * (true_s > step_at_s)
        site.observe_host(_monotonic_s(true_s), host_utc, host_claims_s)
        if sentences:
            sentences.tell(site, true_s, host_utc)
        clock.observe_arrival(sampled_s, _monotonic_s(true_s) + _callback_delay_s(rng))
        if source == "pulse":
            for mark in finder.push(card.pulse(half * _RATE_HZ // 2, _RATE_HZ // 2).astype(np.float32)):
                clock.observe_mark(mark)
        stamp = clock.stamp(sampled_s)
        rows.append((true_s, stamp.utc - scenario.start_utc - true_s, stamp.uncertainty_s or np.nan))
    if troubles is not None:
        troubles.append(clock.trouble)
    return np.array(rows)[_SETTLING_ROWS:]
