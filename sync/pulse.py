"""The rising edges of a pulse-per-second signal on an audio channel."""

import numpy as np
from numpy.typing import NDArray

_MIN_STEP = 0.02
"""The least rise over three samples, as a share of full scale."""
_REACH = 8


class PulseFinder:
    """Works on steps, not levels, since a sound card blocks DC and lets the pulse sag."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._tail: NDArray[np.float32] = np.zeros(0, dtype=np.float32)
        self._start = 0
        self._deaf_until = 0

    def push(self, samples: NDArray[np.float32]) -> list[float]:
        """Return the sample numbers, with fractions, at which pulses crossed half their height."""
        signal = np.concatenate([self._tail, np.nan_to_num(samples, posinf=0, neginf=0)])
        edges = []
        steps = signal[3:] - signal[:-3]
        for index in np.flatnonzero(steps[_REACH : len(steps) - 3 * _REACH] > _MIN_STEP) + _REACH:
            if self._start + index < self._deaf_until:
                continue
            around = signal[index - _REACH : index + 3 * _REACH]
            low, high = around[0], around[-1]
            # The ringing of a falling edge also has steps upward, but ends lower than it began.
            if high - low > _MIN_STEP:
                half = (low + high) / 2
                after = int(np.argmax(around >= half))
                crossing = after - (around[after] - half) / (around[after] - around[after - 1])
                edges.append(self._start + int(index) - _REACH + float(crossing))
                self._deaf_until = self._start + int(index) + self._rate_hz // 2
        keep = min(len(signal), 4 * _REACH + 3)
        self._start, self._tail = self._start + len(signal) - keep, signal[len(signal) - keep :]
        return edges
