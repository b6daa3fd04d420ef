"""A pulse per second and IRIG-B (IRIG Standard 200), as a sound card hears them."""

import functools
import math
from datetime import UTC, datetime

import numpy as np

from analysis.bands import Floats
from hardware_sim.scenario import TimeSignal

_REACH = 24
_FINE = 64
_MARK_TO_SPACE = 10 / 3


@functools.cache
def _step_response() -> tuple[Floats, Floats]:
    """A converter's linear-phase filter, which rings before an edge as well as after it."""
    at = np.arange(-_REACH * _FINE, _REACH * _FINE + 1) / _FINE
    impulse = np.sinc(0.92 * at) * np.kaiser(len(at), 8)
    return at, (np.cumsum(impulse) - impulse / 2) / impulse.sum()


@functools.lru_cache(4)
def _sag(frames: int, constant: float) -> Floats:
    return np.exp(np.maximum(-np.arange(frames) / constant, -100))


def _widths_s(utc: int, with_year: bool) -> Floats:
    """How long each of a frame's 100 bits stays high."""
    now = datetime.fromtimestamp(utc, UTC).timetuple()
    bits = np.zeros(100, dtype=int)
    fields = {1: now.tm_sec, 10: now.tm_min, 20: now.tm_hour, 30: now.tm_yday, 50: now.tm_year % 100 * with_year}
    for first, value in fields.items():
        for place, digit in enumerate(map(int, reversed(str(value)))):
            bits[first + 5 * place : first + 5 * place + 4] |= digit >> np.arange(4) & 1
    bits[[*range(80, 89), *range(90, 98)]] = utc % 86400 >> np.arange(17) & 1
    widths = np.where(bits, 0.005, 0.002)
    widths[[0, *range(9, 100, 10)]] = 0.008
    return widths


def samples(signal: TimeSignal, start_utc: float, time_s: Floats, rate_hz: float) -> Floats:
    """Return the signal at some consecutive samples, which lie `time_s` after `start_utc`."""
    base = math.floor(start_utc)
    time_s = time_s + start_utc % 1
    seconds = np.arange(math.floor(time_s[0]) - 1, math.floor(time_s[-1]) + 2)
    if signal.kind == "pulse":
        rises = seconds.astype(float)
        widths = np.full(len(seconds), signal.width_s)
    else:
        rises = (seconds[:, None] + np.arange(100) / 100).ravel()
        widths = np.concatenate([_widths_s(base + int(second), signal.with_year) for second in seconds])
    edges = np.column_stack([rises, rises + widths]).ravel()
    if signal.kind == "irig-am":
        high = np.searchsorted(edges, time_s, "right") % 2
        wave = np.where(high, 1, 1 / _MARK_TO_SPACE) * np.sin(2000 * np.pi * time_s)
    else:
        # What is left of each edge sags away through the input's capacitor.
        signs = np.resize([1.0, -1.0], len(edges))
        left = np.ones(len(edges))
        for k in range(1, len(edges)):
            left[k] = left[k - 1] * math.exp((edges[k - 1] - edges[k]) / signal.coupling_s) + signs[k]
        starts = np.searchsorted(time_s, [*edges, np.inf])
        wave = np.zeros(len(time_s))
        for k in np.flatnonzero(np.diff(starts)).tolist():
            own = slice(starts[k], starts[k + 1])
            if (sagged := left[k] * math.exp((edges[k] - time_s[own.start]) / signal.coupling_s)) ** 2 > 1e-16:
                wave[own] = sagged * _sag(len(wave), signal.coupling_s * rate_hz)[: own.stop - own.start]
        reach_s = _REACH / rate_hz
        for k in np.flatnonzero((edges > time_s[0] - reach_s) & (edges < time_s[-1] + reach_s)).tolist():
            near = slice(*np.searchsorted(time_s, [edges[k] - reach_s, edges[k] + reach_s]))
            since = (time_s[near] - edges[k]) * rate_hz
            wave[near] += signs[k] * (np.interp(since, *_step_response()) - (since >= 0))
    if not signal.noise:
        return signal.height * wave
    return signal.height * wave + np.random.default_rng(round(time_s[0] * rate_hz)).normal(0, signal.noise, len(wave))
