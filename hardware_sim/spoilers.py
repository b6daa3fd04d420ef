"""What spoils a recording without raising a flag. Sounds have unit r.m.s. at their loudest; damage keeps the length."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from analysis.bands import Floats


def _shaped(signal: Floats, rate_hz: float, gain: Callable[[Floats], Floats]) -> Floats:
    size = 1 << len(signal).bit_length()
    spectrum = np.fft.rfft(signal, size) * gain(np.maximum(np.fft.rfftfreq(size, 1 / rate_hz), 1e-3))
    return np.fft.irfft(spectrum)[: len(signal)]


def _noise(frames: int, rate_hz: float, rng: Generator, gain: Callable[[Floats], Floats]) -> Floats:
    noise = _shaped(rng.standard_normal(frames), rate_hz, gain)
    return noise / noise.std()


def car(frames: int, rate_hz: float, rng: Generator) -> Floats:
    """Tyre noise round 1 kHz over an engine's rumble, passing 10 to 25 m away at the middle of the time."""
    time_s = (np.arange(frames) - frames / 2) / rate_hz
    noise = _noise(frames, rate_hz, rng, lambda hz: np.exp(-(np.log2(hz / 950) ** 2) / 1.5) + 60 * hz / (4e3 + hz**2))
    ends = np.clip((frames / 2 / rate_hz - np.abs(time_s)) / 0.5, 0, 1)
    return noise * ends / np.hypot(1, rng.uniform(15, 25) * time_s / rng.uniform(10, 25))


def chirps(frames: int, rate_hz: float, rng: Generator) -> Floats:
    """A small bird: whistles of 60 to 250 ms that glide between 2.5 and 7 kHz."""
    signal = np.zeros(frames)
    at = 0
    centre_hz = rng.uniform(3000, 5500)
    while True:
        length = int(rng.uniform(0.06, 0.25) * rate_hz)
        if at + length >= frames:
            return signal
        hz = centre_hz * np.geomspace(rng.uniform(0.82, 1.22), rng.uniform(0.82, 1.22), length)
        signal[at : at + length] = 2**0.5 * np.sin(2 * np.pi * np.cumsum(hz) / rate_hz) * np.hanning(length) ** 0.5
        at += length + int(rng.uniform(0.08, 0.7) * rate_hz)


def gust(frames: int, rate_hz: float, rng: Generator) -> Floats:
    """Wind on a windscreen: a rumble that falls 9 dB an octave, in buffets of about a third of a second."""
    buffets = np.exp(0.6 * _noise(frames, rate_hz, rng, lambda hz: np.exp(-((hz / 3) ** 2))))
    rumble = _noise(frames, rate_hz, rng, lambda hz: hz / (hz + 10) / (1 + (hz / 60) ** 2) ** 0.75)
    return rumble * buffets / np.sqrt(np.mean(buffets**2)) * np.hanning(frames) ** 0.5


def soft_clip(signal: Floats, rate_hz: float, rng: Generator, drive_db: float) -> Floats:
    """A preamplifier with uneven rails, the higher `drive_db` under the peak; then AC coupling and a low-pass."""
    rail = np.abs(signal).max() * 10 ** (-drive_db / 20) * np.where(signal > 0, 1, rng.uniform(0.6, 0.95))
    knee = rng.choice([2.0, 4.0, 8.0])
    saturated = signal / (1 + np.abs(signal / rail) ** knee) ** (1 / knee)
    return _shaped(saturated, rate_hz, lambda hz: hz / (hz - 10j) / np.sqrt(1 + (hz / (0.44 * rate_hz)) ** 40))


def turned_down(signal: Floats, rate_hz: float, rng: Generator, drive_db: float) -> Floats:
    """Clipped flat by an earlier stage, at a level far under full scale."""
    rail = np.abs(signal).max() * 10 ** (-drive_db / 20)
    return np.clip(signal, -rail, rail)


def limiter(signal: Floats, rate_hz: float, rng: Generator, drive_db: float) -> Floats:
    """A recorder's limiter: the gain drops at once for a peak, and recovers at 20 to 60 dB a second."""
    size = round(rate_hz / 1000)
    recovery_db = rng.uniform(0.02, 0.06)
    peaks = np.abs(np.pad(signal, (0, -len(signal) % size))).reshape(-1, size).max(axis=1)
    over_db = np.maximum(20 * np.log10(peaks / peaks.max() + 1e-12) + drive_db, 0)
    ramp_db = recovery_db * np.arange(len(peaks))
    held_db = np.maximum.accumulate(over_db + ramp_db) - ramp_db
    return signal * np.repeat(10 ** (-held_db / 20), size)[: len(signal)]


def dropouts(signal: Floats, rate_hz: float, rng: Generator, share: float) -> Floats:
    """Zeros for a share of the time, in holes of 20 to 60 ms; a share of 1 is one stretch."""
    holed = signal.copy()
    at = 0
    while at < len(signal):
        length = int(rng.uniform(0.02, 0.06) * rate_hz)
        holed[at : at + length] = 0
        at += int(length / max(share, 1e-3))
    return holed


def repeat(signal: Floats, rate_hz: float, rng: Generator, buffer_s: float) -> Floats:
    """A driver that hands over the same buffer again and again."""
    return np.resize(signal[: max(round(buffer_s * rate_hz), 1)], len(signal))


SOUNDS = {"car": car, "chirps": chirps, "gust": gust}
DAMAGE = {
    "soft-clip": soft_clip,
    "turned-down": turned_down,
    "limiter": limiter,
    "dropouts": dropouts,
    "repeat": repeat,
}
