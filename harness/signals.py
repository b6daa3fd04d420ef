"""Small signals."""

import numpy as np


def sine(hz, seconds, amplitude=0.5, rate=48000):
    return (amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)).astype(np.float32)


def noise(seconds, rms=0.01, rate=48000, seed=0, channels=1):
    return np.random.default_rng(seed).standard_normal((round(seconds * rate), channels), dtype=np.float32) * rms


def swell(seconds=30, peak_s=18, rate=48000, seed=0):
    """Noise that rises to -30 dB and falls again, 3 dB a second, over a floor of -75 dB."""
    level_db = np.maximum(-30 - 3 * np.abs(np.arange(round(seconds * rate)) / rate - peak_s), -75)
    return noise(seconds, 1, rate, seed) * (10 ** (level_db / 20)).astype(np.float32)[:, None]
