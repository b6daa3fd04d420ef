"""The rule written out plainly, one number at a time. It shares no code with the product."""

import math
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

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


def tone_correction(spectrum, first=3, last=24):
    """A36.4.3.1, with the bands numbered from 1 as there. As AC 36-4D 401(d) has it, the levels are rounded first."""
    spl = {
        i: Fraction(Decimal(f"{db:.6f}").quantize(Decimal("0.1"), ROUND_HALF_UP)) for i, db in enumerate(spectrum, 1)
    }
    s = {i: spl[i] - spl[i - 1] for i in range(first + 1, last + 1)}
    circled = set()
    for i in range(first + 2, last + 1):
        if abs(s[i] - s[i - 1]) > 5:
            if s[i] > 0 and s[i] > s[i - 1]:
                circled.add(i)
            elif s[i] <= 0 < s[i - 1]:
                circled.add(i - 1)
    new = dict(spl)
    for i in circled:
        new[i] = spl[last - 1] + s[last - 1] if i == last else (spl[i - 1] + spl[i + 1]) / 2
    t = {i: new[i] - new[i - 1] for i in range(first + 1, last + 1)}
    t[first], t[last + 1] = t[first + 1], t[last]
    background, worst = spl[first], 0.0
    for i in range(first, last + 1):
        f, middle = spl[i] - background, 500 <= BANDS[i - 1] <= 5000
        if f >= 20:
            worst = max(worst, 20 / 3 if middle else 10 / 3)
        elif f >= 3:
            worst = max(worst, f / 3 if middle else f / 6)
        elif f >= 1.5:
            worst = max(worst, 2 * f / 3 - 1 if middle else f / 3 - 0.5)
        if i < last:
            background += (t[i] + t[i + 1] + t[i + 2]) / 3
    return float(worst)


def without_background(spectra, pre, post, corrections, distances_m, alpha, alpha_0):
    """AC 36-4D 306(c)(2), a level at a time. Return the spectra, and each one's last good band, numbered from 1."""
    pre = [noise if noise > floor else -math.inf for noise, floor in zip(pre, post, strict=True)]
    levels, last_good, valid = [], [], []
    for spectrum, correction in zip(spectra, corrections, strict=True):
        masked = [db <= max(pre[i] + 3, post[i] + 1) for i, db in enumerate(spectrum)]
        j = next((i - 1 for i in range(12, 24) if masked[i]), 23)
        row = list(spectrum)
        good = {i for i in range(j + 1) if not masked[i]}
        for i in good:
            row[i] = 10 * math.log10(10 ** (row[i] / 10) - 10 ** (pre[i] / 10)) + correction[i]
        for i in range(1, 12):
            if masked[i] and {i - 1, i + 1} <= good:
                row[i] = (row[i - 1] + row[i + 1]) / 2
        levels.append(row), last_good.append(j), valid.append(good)
    for row, j, sr in zip(levels, last_good, distances_m, strict=True):
        for i in range(j + 1, 24) if BANDS[j] >= 2000 else ():
            at_60_m = row[j] + alpha[j] * sr / 100 - alpha_0[j] * 0.6 + 20 * math.log10(sr / 60)
            row[i] = at_60_m + alpha_0[i] * 0.6 - alpha[i] * sr / 100 + 20 * math.log10(60 / sr)
    for k, (row, j, sr) in enumerate(zip(levels, last_good, distances_m, strict=True)):
        for i in range(j + 1, 24) if BANDS[j] < 2000 and j in valid[k] else ():
            have = [m for m, good in enumerate(valid) if i in good]
            have = have or [m for m, other in enumerate(last_good) if BANDS[other] >= 2000]
            if have:
                m = min(have, key=lambda m, k=k: abs(m - k))
                row[i] = levels[m][i] + alpha[i] * (distances_m[m] - sr) / 100 + 20 * math.log10(distances_m[m] / sr)
    return np.array(levels), np.array(last_good) + 1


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
