"""The seconds on an audio channel that carries a pulse per second or a time code."""

import statistics
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sync import irig
from sync.fit import UNKNOWN_DRIFT, WANDER

EDGE_SAMPLES = 2.5
"""How well an edge is placed. A pulse that is narrower than a sample seems to rise 1.5 samples early."""
_LAG = 3
_LEAST_STEP = 2e-4
_SIGMAS = 6
_EDGE_S = 0.003
"""An edge with all of the converter's ringing."""
_CLEAR_S = 0.51
"""A leading edge has no edge like it for this long before it."""
_SLIP_S = 2e-4
_SIGMA_PER_MEDIAN = 1.48
"""Of the size of Gaussian noise."""
_CODE_WINDOW_S = 2.05
"""Holds a whole frame of time code, wherever that begins."""
_CODE_HOLD_S = 10
"""For this long after a frame, edges are taken for the code's and not for pulses."""
_PULSE_HOLD_S = 2
"""For this long after a pulse, no time code is looked for."""
_FORGET_S = 30
"""A mark says nothing of one that comes more than this after it."""


class Mark(NamedTuple):
    """Where a second begins on the converter's axis, and which it is if a time code says."""

    sampled_s: float
    code: irig.TimeCode | None = None


class PulseFinder:
    """Works on steps, not levels, since a sound card blocks DC and may invert.

    The leading edge is the one after the longer wait, so a pulse must be shorter than half a second.
    """

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._reach = round(_EDGE_S * rate_hz)
        self._held = np.zeros(0, dtype=np.float32)
        self._start = 0
        self._next = 0
        self._edges: deque[tuple[float, float]] = deque()

    def push(self, samples: NDArray[np.float32]) -> list[float]:
        """Return the sample numbers, with fractions, at which pulses began."""
        signal = np.concatenate([self._held, np.nan_to_num(samples, posinf=0, neginf=0)])
        self._held = signal
        if len(signal) < self._rate_hz // 10:
            return []
        steps = np.abs(signal[_LAG:] - signal[:-_LAG])
        end = len(steps) - self._reach - _LAG
        noise = _SIGMA_PER_MEDIAN * float(np.median(steps[::5]))
        found = []
        high = np.flatnonzero(steps[1:end] > max(_SIGMAS * noise, _LEAST_STEP)) + 1
        while True:
            high = high[np.searchsorted(high, self._next - self._start) :]
            if not len(high):
                break
            first = int(high[0])
            self._next = self._start + first + self._reach
            edge, size = self._place_edge(steps, first)
            if self._leads(edge, size):
                found.append(edge)
        self._start += end - 1
        self._held = signal[end - 1 :]
        return found

    def _place_edge(self, steps: NDArray[np.float32], first: int) -> tuple[float, float]:
        """Return the sample number and the size of the edge whose ringing begins at `first`."""
        window = steps[first : first + self._reach]
        size = float(window.max())
        rise = first + int(np.argmax(window >= 0.6 * size))
        top = rise + int(steps[rise : rise + _LAG].argmax())
        # A parabola through the steepest step and its neighbours places it between samples.
        before, at, after = steps[top - 1 : top + 2].tolist()
        shift = (after - before) / (2 * (2 * at - before - after) or 1)
        shift = min(max(shift, -1), 1)
        return self._start + top + shift + _LAG / 2, size

    def _leads(self, edge: float, size: float) -> bool:
        while self._edges and edge - self._edges[0][0] > 1.5 * self._rate_hz:
            self._edges.popleft()
        leads = self._stands_clear(edge, size)
        self._edges.append((edge, size))
        return leads

    def _stands_clear(self, edge: float, size: float) -> bool:
        """Return whether the edges just before this one are much smaller, and none before those is much larger."""
        clear_from = edge - _CLEAR_S * self._rate_hz
        if clear_from <= 0:
            return False
        for earlier, earlier_size in reversed(self._edges):
            too_large = size / 2 if earlier > clear_from else size * 2
            if earlier_size >= too_large:
                return False
        return True


class TimeInput:
    """Finds whichever the channel carries."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._pulses = PulseFinder(rate_hz)
        self._held: list[NDArray[np.float32]] = []
        self._start = 0
        self._frames = 0
        self._last = Mark(-1e9)

    def push(self, samples: NDArray[np.float32]) -> list[Mark]:
        edges = self._pulses.push(samples)
        marks = []
        coded = self._last.code and self._frames / self._rate_hz - self._last.sampled_s < _CODE_HOLD_S
        if edges and not coded:
            marks = [Mark(edge / self._rate_hz) for edge in edges]
            self._last = marks[-1]
        self._held.append(np.nan_to_num(samples, posinf=0, neginf=0))
        self._frames += len(samples)
        return marks + self._find_codes()

    def _find_codes(self) -> list[Mark]:
        rate_hz = self._rate_hz
        window = round(_CODE_WINDOW_S * rate_hz)
        marks = []
        while self._frames - self._start >= window:
            held = np.concatenate(self._held)
            hop = rate_hz
            pulsing = not self._last.code and self._start / rate_hz - self._last.sampled_s < _PULSE_HOLD_S
            found = None
            if not pulsing:
                found = irig.decode(held[:window].astype(float), rate_hz)
            if found:
                on_time, code = found
                self._last = Mark((self._start + on_time) / rate_hz, code)
                marks.append(self._last)
                # The next look starts just before the next frame, so that each is found once.
                hop = round(on_time + 0.98 * rate_hz)
            self._start += hop
            self._held = [held[hop:]]
        return marks


class SlipWatch:
    """Notices lost samples, however few: the seconds then stay early on the converter's axis."""

    def __init__(self) -> None:
        self._periods: deque[float] = deque(maxlen=9)
        self._good_s: float | None = None
        self._odd_s: float | None = None
        self._confirmed = False

    def push(self, sampled_s: float) -> float | None:
        """Take a second's mark. If samples were lost, return the last mark before that."""
        good_s = self._good_s
        if good_s is None or sampled_s - good_s > _FORGET_S:
            self._accept(sampled_s, confirmed=False)
            return None
        if self._in_step(sampled_s - good_s):
            if round(sampled_s - good_s) == 1:
                self._periods.append(sampled_s - good_s)
            self._accept(sampled_s, confirmed=True)
            return None
        # One stray mark proves nothing, and nor does one that no second mark had confirmed.
        if self._odd_s is None or not self._in_step(sampled_s - self._odd_s):
            self._odd_s = sampled_s
            return None
        was_confirmed = self._confirmed
        self._accept(sampled_s, confirmed=True)
        return good_s if was_confirmed else None

    def _accept(self, sampled_s: float, confirmed: bool) -> None:
        self._good_s = sampled_s
        self._odd_s = None
        self._confirmed = confirmed

    def _in_step(self, apart_s: float) -> bool:
        if self._periods:
            period_s = statistics.median(self._periods)
            drift = 4 * WANDER
        else:
            period_s = 1.0
            drift = 2 * UNKNOWN_DRIFT
        seconds = round(apart_s)
        return seconds > 0 and abs(apart_s - seconds * period_s) < _SLIP_S + drift * apart_s
