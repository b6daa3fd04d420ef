"""From a device's sample count to UTC, with an uncertainty (A36.2.3.2).

Three clocks meet here: the converter's, the host's monotonic one, and UTC as the host or a receiver tells it.
Every delay between them is one-sided, so offsets are taken from the least-delayed observations.
"""

import ctypes
import sys
from collections import deque
from typing import Literal, NamedTuple

from sync.fit import UNKNOWN_DRIFT, LineFit

Source = Literal["pulse", "host", "nmea", "free", "recorder"]

AUDIO_LATENCY_S = 0.02
"""The delay from the converter to its callback that no arrival time can show."""
_NMEA_LATENCY_S, _NMEA_UNKNOWN_S, _NMEA_MEASURED_S = 0.15, 0.5, 0.01
_STEP_S, _STEP_PATIENCE_S = 0.05, 60.0


class Stamp(NamedTuple):
    """A UTC, its source, and a bound on its error; None where no bound is known."""

    utc: float
    source: Source
    uncertainty_s: float | None


def host_error_s() -> float | None:
    """Return the kernel's bound on the host clock's error, or None if nothing disciplines it (adjtimex(2))."""
    if sys.platform != "linux":
        return None
    timex = (ctypes.c_long * 64)()
    state = ctypes.CDLL(None).adjtimex(timex)
    time_error, max_error_us = 5, timex[3]
    return None if state in (-1, time_error) else max_error_us * 1e-6


class _Mark(NamedTuple):
    arrived_s: float
    listened_s: float
    offset: float


class SiteClock:
    """UTC against the monotonic clock, from the host and from the arrival of NMEA sentences."""

    def __init__(self) -> None:
        self._host_offset: float | None = None
        self._host_error_s: float | None = None
        self._step: tuple[float, float] | None = None
        """When an unexplained step of the host clock began, and its size."""
        self._marks: deque[_Mark] = deque()
        self._listened_s = 0.0
        self._latency_s: float | None = None

    def observe_host(self, monotonic_s: float, utc: float, error_s: float | None) -> None:
        """Follow a slewing host clock. After a step, keep the old time and own up to the doubt for a minute."""
        offset = utc - monotonic_s
        step = 0.0 if self._host_offset is None else offset - self._host_offset
        newly_disciplined = self._host_error_s is None and error_s is not None
        self._host_error_s = error_s
        if abs(step) > _STEP_S and not newly_disciplined:
            self._step = (self._step[0] if self._step else monotonic_s, abs(step))
            if error_s is None or monotonic_s - self._step[0] < _STEP_PATIENCE_S:
                return
        self._host_offset, self._step = offset, None

    def observe_nmea(self, utc: float, arrived_s: float, latency_s: float | None = None) -> None:
        """Keep the least-delayed sentence of the last 20 s of listening.

        A silence does not count as listening. The sentences that a stalled port or process kept back arrive late,
        and must not displace the prompt ones from before the stall.
        """
        self._latency_s = latency_s
        self._listened_s += min(arrived_s - self._marks[-1].arrived_s, 1.5) if self._marks else 0.0
        # A mark that a later one beats can never be the best again, so the first is always the best.
        while self._marks and self._marks[-1].offset <= utc - arrived_s:
            self._marks.pop()
        self._marks.append(_Mark(arrived_s, self._listened_s, utc - arrived_s))
        while self._listened_s - self._marks[0].listened_s > 20:
            self._marks.popleft()

    def nmea_offset(self, monotonic_s: float) -> float | None:
        """Return UTC less monotonic time, low by the receiver's least latency; None if it has long been silent."""
        fresh = self._marks and monotonic_s - self._marks[-1].arrived_s < 600
        return self._marks[0].offset if fresh else None

    def stamp(self, monotonic_s: float) -> Stamp:
        """Return the best UTC for a monotonic time. The host must have been observed."""
        assert self._host_offset is not None
        host = Stamp(monotonic_s + self._host_offset, "free", None)
        if self._host_error_s is not None:
            host = Stamp(host.utc, "host", self._host_error_s + (self._step[1] if self._step else 0.0))
        offset = self.nmea_offset(monotonic_s)
        if offset is None:
            return host
        latency, error = (
            (_NMEA_LATENCY_S, _NMEA_UNKNOWN_S) if self._latency_s is None else (self._latency_s, _NMEA_MEASURED_S)
        )
        error += UNKNOWN_DRIFT * abs(monotonic_s - self._marks[0].arrived_s)
        nmea = Stamp(monotonic_s + offset + latency, "nmea", error)
        # A host that the receiver contradicts is wrong, whatever it claims.
        contradicted = abs(host.utc - nmea.utc) > 1 + (host.uncertainty_s or 0.0)
        return nmea if contradicted else _best(host, nmea)


def _best(*stamps: Stamp) -> Stamp:
    return min(stamps, key=lambda stamp: float("inf") if stamp.uncertainty_s is None else stamp.uncertainty_s)


class SampleClock:
    """One take's clock. Times on the converter's axis are samples divided by the nominal rate."""

    def __init__(self, site: SiteClock, rate_hz: int) -> None:
        self._site, self._sample_s = site, 1 / rate_hz
        self._arrivals = LineFit(resolution_s=0.004)
        self._pulses = LineFit(resolution_s=self._sample_s)
        self._last_pulse_s = -1e9

    def observe_arrival(self, sampled_s: float, monotonic_s: float) -> None:
        """Take the least-delayed block of each half second."""
        self._arrivals.add(sampled_s, monotonic_s)

    def observe_pulse(self, sampled_s: float) -> None:
        """Label a pulse with the second that the receiver names after it."""
        regular = abs(sampled_s - self._last_pulse_s - 1) < 2e-3
        self._last_pulse_s = sampled_s
        if not regular or not len(self._arrivals):
            return
        monotonic_s = self._arrivals.at(sampled_s)
        offset = self._site.nmea_offset(monotonic_s)
        if offset is not None:
            # This is early by the sentence's latency less the audio's: from -0.15 to 0.85 s is told right.
            self._pulses.add(sampled_s, round(monotonic_s + offset + 0.35))

    def stamp(self, sampled_s: float) -> Stamp:
        """Return the UTC of a sample. An arrival must have been observed."""
        stamp = self._site.stamp(self._arrivals.at(sampled_s))
        if stamp.uncertainty_s is not None:
            error = stamp.uncertainty_s + AUDIO_LATENCY_S + self._arrivals.uncertainty_s(sampled_s)
            stamp = stamp._replace(uncertainty_s=error)
        if len(self._pulses) < 3:
            return stamp
        error = self._pulses.uncertainty_s(sampled_s) + self._sample_s
        return _best(Stamp(self._pulses.at(sampled_s), "pulse", error), stamp)
