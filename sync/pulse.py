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
_SLIP_S = 2e-4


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
        self._start = self._next = 0
        self._edges: deque[tuple[float, float]] = deque()

    def push(self, samples: NDArray[np.float32]) -> list[float]:
        """Return the sample numbers, with fractions, at which pulses began."""
        self._held = signal = np.concatenate([self._held, np.nan_to_num(samples, posinf=0, neginf=0)])
        if len(signal) < self._rate_hz // 10:
            return []
        steps = np.abs(signal[_LAG:] - signal[:-_LAG])
        end = len(steps) - self._reach - _LAG
        noise = 1.48 * float(np.median(steps[::5]))
        found = []
        high = np.flatnonzero(steps[1:end] > max(_SIGMAS * noise, _LEAST_STEP)) + 1
        while len(high := high[np.searchsorted(high, self._next - self._start) :]):
            window = steps[high[0] : high[0] + self._reach]
            self._next, size = self._start + int(high[0]) + self._reach, float(window.max())
            rise = int(high[0] + np.argmax(window >= 0.6 * size))
            top = rise + int(steps[rise : rise + _LAG].argmax())
            before, at, after = steps[top - 1 : top + 2].tolist()
            shift = min(max((after - before) / (2 * (2 * at - before - after) or 1), -1), 1)
            if self._leads(edge := self._start + top + shift + _LAG / 2, size):
                found.append(edge)
        self._start, self._held = self._start + end - 1, signal[end - 1 :]
        return found

    def _leads(self, edge: float, size: float) -> bool:
        while self._edges and edge - self._edges[0][0] > 1.5 * self._rate_hz:
            self._edges.popleft()
        clear_from = edge - _CLEAR_S * self._rate_hz
        leads = clear_from > 0 and all(
            other < (size / 2 if then > clear_from else size * 2) for then, other in reversed(self._edges)
        )
        self._edges.append((edge, size))
        return leads


class TimeInput:
    """Finds whichever the channel carries."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._pulses = PulseFinder(rate_hz)
        self._held: list[NDArray[np.float32]] = []
        self._start = self._frames = 0
        self._last = Mark(-1e9)

    def push(self, samples: NDArray[np.float32]) -> list[Mark]:
        rate = self._rate_hz
        window = round(2.05 * self._rate_hz)
        coded = self._last.code and self._frames / rate - self._last.sampled_s < 10
        marks = [Mark(edge / rate) for edge in self._pulses.push(samples) if not coded]
        self._held.append(np.nan_to_num(samples, posinf=0, neginf=0))
        self._frames += len(samples)
        self._last = marks[-1] if marks else self._last
        while self._frames - self._start >= window:
            held = np.concatenate(self._held)
            pulsing = not self._last.code and self._start / rate - self._last.sampled_s < 2
            found = None if pulsing else irig.decode(held[:window].astype(float), rate)
            if found:
                marks.append(Mark((self._start + found[0]) / rate, found[1]))
                self._last = marks[-1]
            # The next look starts just before the next frame, so that each is found once.
            hop = round(found[0] + 0.98 * rate) if found else rate
            self._start, self._held = self._start + hop, [held[hop:]]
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
        odd_s = self._odd_s
        if good_s is None or sampled_s - good_s > 30 or self._in_step(sampled_s - good_s):
            if good_s is not None and round(sampled_s - good_s) == 1:
                self._periods.append(sampled_s - good_s)
            self._confirmed = good_s is not None and sampled_s - good_s <= 30
            self._good_s = sampled_s
            self._odd_s = None
        elif odd_s is not None and self._in_step(sampled_s - odd_s):
            # One stray mark proves nothing, and nor does one that no second mark had confirmed.
            confirmed = self._confirmed
            self._good_s = sampled_s
            self._odd_s = None
            self._confirmed = True
            return good_s if confirmed else None
        else:
            self._odd_s = sampled_s
        return None

    def _in_step(self, apart_s: float) -> bool:
        period_s, drift = (statistics.median(self._periods), 4 * WANDER) if self._periods else (1.0, 2 * UNKNOWN_DRIFT)
        return round(apart_s) > 0 and abs(apart_s - round(apart_s) * period_s) < _SLIP_S + drift * apart_s
