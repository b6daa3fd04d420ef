"""Perceived noisiness and perceived noise level (A36.4.2, A36.4.7, SAE ARP 865B)."""

import math

import numpy as np

from analysis.bands import Floats, Levels, energy_sum

_NEVER = np.inf
# Table A36-3. SPL(a) at 100 Hz is 79.0 as printed, although the two lines meet at 79.9.
SPL_A = np.array([91.0, 85.9, 87.3, 79.0, 79.8, 76.0, 74.0, 74.9, 94.6, *[_NEVER] * 13, 44.3, 50.7])
SPL_B = np.array([64.0, 60, 56, 53, 51, 48, 46, 44, 42, 40, 40, 40, 40, 40, 38, 34, 32, 30, 29, 29, 30, 31, 37, 41])
SPL_C = np.array([52.0, 51, 49, 47, 46, 45, 43, 42, 41, 40, 40, 40, 40, 40, 38, 34, 32, 30, 29, 29, 30, 31, 34, 37])
SPL_D = np.array([49.0, 44, 39, 34, 30, 27, 24, 21, 18, 16, 16, 16, 16, 16, 15, 12, 9, 5, 4, 5, 6, 10, 17, 21])
SPL_E = np.array([55.0, 51, 46, 42, 39, 36, 33, 30, 27, 25, 25, 25, 25, 25, 23, 21, 18, 15, 14, 14, 15, 17, 23, 29])
M_B = np.array([
    0.043478, 0.040570, 0.036831, 0.036831, 0.035336, 0.033333, 0.033333, 0.032051, 0.030675,
    *[0.030103] * 6, *[0.029960] * 7, 0.042285, 0.042285,
])  # fmt: skip
M_C = np.array([*[0.030103] * 15, *[0.029960] * 9])
M_D = np.array([
    0.079520, 0.068160, 0.068160, 0.059640, *[0.053013] * 10,
    0.059640, 0.053013, 0.053013, 0.047712, 0.047712, 0.053013, 0.053013, 0.068160, 0.079520, 0.059640,
])  # fmt: skip
M_E = np.array([
    0.058098, 0.058098, 0.052288, 0.047534, 0.043573, 0.043573, 0.040221, 0.037349, *[0.034859] * 7,
    0.040221, 0.037349, *[0.034859] * 4, 0.037349, 0.037349, 0.043573,
])  # fmt: skip

_LN_10 = math.log(10)
_LOG_NOY_AT_E = math.log10(0.3)

OCTAVE_CENTRES = slice(1, None, 3)
"""The thirds at the centres of the eight octaves from 63 Hz to 8 kHz."""


def noy(spectra: Levels, bands: slice = slice(None)) -> Floats:
    """Return the perceived noisiness of each band (A36.4.7.3); 0 below SPL(d)."""
    over_b = spectra - SPL_B[bands]
    over_d = spectra - SPL_D[bands]
    over_e = spectra - SPL_E[bands]
    # The logarithm follows four straight lines. Each takes over from the one before at its own level.
    log_noy = M_D[bands] * over_d - 1
    np.putmask(log_noy, over_e >= 0, M_E[bands] * over_e + _LOG_NOY_AT_E)
    np.putmask(log_noy, over_b >= 0, M_B[bands] * over_b)
    np.putmask(log_noy, spectra >= SPL_A[bands], M_C[bands] * (spectra - SPL_C[bands]))
    return np.where(over_d >= 0, np.exp(_LN_10 * log_noy), 0.0)


def _level(noys: Floats, share: float) -> Levels:
    total = (1 - share) * noys.max(axis=-1) + share * noys.sum(axis=-1)
    # With no band above SPL(d) the formula has no value; 2**-4 noy makes it 0 PNdB.
    return 40 + 10 * np.log2(np.maximum(total, 2.0**-4))


def pnl(spectra: Levels) -> Levels:
    """Return the perceived noise level of each spectrum in PNdB (A36.4.2.1); 0 for silence."""
    return _level(noy(spectra), 0.15)


def octaves(spectra: Levels) -> Levels:
    """Return the eight octave levels, 63 Hz to 8 kHz, that the thirds add up to."""
    return energy_sum(spectra.reshape(*spectra.shape[:-1], 8, 3))


def octave_pnl(octave_levels: Levels) -> Levels:
    """Return the perceived noise level from eight octave bands (SAE ARP 865B)."""
    return _level(noy(octave_levels, OCTAVE_CENTRES), 0.3)


def composite_pnl(spectra: Levels) -> float:
    """Return PNLC, the PNL of each band's own maximum over a history (SAE ARP 865B)."""
    return float(pnl(spectra.max(axis=0)))
