"""The rule written out plainly, one number at a time. It shares no code with the product."""

import math

import numpy as np
from scipy import signal

from harness.tables import BANDS, read_rows
from tests.support import shared


def noy_table():
    rows = read_rows(shared("worked/noy-constants.csv"))
    return [{key: float(text or "inf") for key, text in row.items()} for row in rows]


def noy(spl, c):
    """A36.4.7.3."""
    if spl >= c["spl_a"]:
        return 10 ** (c["m_c"] * (spl - c["spl_c"]))
    if spl >= c["spl_b"]:
        return 10 ** (c["m_b"] * (spl - c["spl_b"]))
    if spl >= c["spl_e"]:
        return 0.3 * 10 ** (c["m_e"] * (spl - c["spl_e"]))
    return 0.1 * 10 ** (c["m_d"] * (spl - c["spl_d"])) if spl >= c["spl_d"] else 0.0


def pnl(spectrum, table, share=0.15):
    noys = [noy(spl, row) for spl, row in zip(spectrum, table, strict=True)]
    return 40 + 10 * math.log2(max(noys) + share * (sum(noys) - max(noys)))


def tone_correction(spectrum, first=3):
    """A36.4.3.1, with the bands numbered from 1 as there."""
    spl = dict(enumerate(spectrum, 1))
    s = {i: spl[i] - spl[i - 1] for i in range(first + 1, 25)}
    circled = set()
    for i in range(first + 2, 25):
        if abs(s[i] - s[i - 1]) > 5:
            if s[i] > 0 and s[i] > s[i - 1]:
                circled.add(i)
            elif s[i] <= 0 < s[i - 1]:
                circled.add(i - 1)
    new = dict(spl)
    for i in circled:
        new[i] = spl[23] + s[23] if i == 24 else (spl[i - 1] + spl[i + 1]) / 2
    t = {i: new[i] - new[i - 1] for i in range(first + 1, 25)}
    t[first], t[25] = t[first + 1], t[24]
    background, worst = spl[first], 0.0
    for i in range(first, 25):
        f, middle = spl[i] - background, 500 <= BANDS[i - 1] <= 5000
        if f >= 20:
            worst = max(worst, 20 / 3 if middle else 10 / 3)
        elif f >= 3:
            worst = max(worst, f / 3 if middle else f / 6)
        elif f >= 1.5:
            worst = max(worst, 2 * f / 3 - 1 if middle else f / 3 - 0.5)
        if i < 24:
            background += (t[i] + t[i + 1] + t[i + 2]) / 3
    return worst


def level_sum(levels):
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels))


def band_levels(samples, rate):
    """Return 500 ms mean-square and slow levels, from full-rate float64 Butterworth filters."""
    mean, slow, half = [], [], rate // 2
    decay = math.exp(-1 / rate)
    for n in range(-13, 11):
        edges = [1000 * 10 ** ((n + side) / 10) for side in (-0.5, 0.5)]
        square = signal.sosfilt(signal.butter(4, edges, "bandpass", fs=rate, output="sos"), samples.astype(float)) ** 2
        mean.append(square[: len(square) // half * half].reshape(-1, half).mean(axis=1))
        slow.append(signal.lfilter([1 - decay], [1, -decay], square)[half - 1 :: half])
    return 10 * np.log10(np.array(mean).T), 10 * np.log10(np.array(slow).T)


def retarded_time(heard_s, start, velocity, microphone, sound_mps):
    """When a sound left an aircraft at start + velocity·t: the earlier root of a quadratic."""
    r, v = np.subtract(start, microphone), np.array(velocity, dtype=float)
    a, b, c = v @ v - sound_mps**2, 2 * (r @ v + sound_mps**2 * heard_s), r @ r - (sound_mps * heard_s) ** 2
    return (-b + np.sqrt(b**2 - 4 * a * c)) / (2 * a)
