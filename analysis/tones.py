"""The correction for spectral irregularities (A36.4.3.1, H36.201(b))."""

import msgspec
import numpy as np

from analysis.bands import BANDS, NOMINAL_HZ, Floats, Levels, Mask
from analysis.findings import ROUNDING

_NOMINAL = np.array(NOMINAL_HZ, dtype=float)
_WEIGHT = np.where((_NOMINAL >= 500) & (_NOMINAL <= 5000), 2.0, 1.0)


class ToneRule(msgspec.Struct, frozen=True):
    """Where the procedure starts, and which bands hold pseudo-tones that earn no correction."""

    helicopter: bool = False
    excluded_hz: tuple[int, ...] = ()


AIRPLANE = ToneRule()


class ToneSteps(msgspec.Struct, frozen=True):
    """Every value of the ten steps, by band on the last axis. NaN stands where the rule gives no value."""

    slope: Levels
    slope_encircled: Mask
    level_encircled: Mask
    adjusted_level: Levels
    adjusted_slope: Levels
    """25 values: the last belongs to the imaginary 25th band."""
    mean_slope: Levels
    background: Levels
    difference: Levels
    band_correction: Levels
    correction: Levels
    band_hz: Floats
    """The band that gives the correction, or 0 where there is none."""


def tone_steps(spectra: Levels, rule: ToneRule = AIRPLANE) -> ToneSteps:
    """Carry out steps 1 to 10 of A36.4.3.1, from 80 Hz for airplanes and from 50 Hz for helicopters."""
    first = 0 if rule.helicopter else 2

    def blank(bands: int = BANDS) -> Levels:
        return np.full((*spectra.shape[:-1], bands), np.nan)

    slope = blank()
    slope[..., first + 1 :] = np.diff(spectra[..., first:])

    now, before = slope[..., first + 2 :], slope[..., first + 1 : -1]
    jump = np.abs(now - before) > 5 + ROUNDING
    slope_encircled = np.zeros(spectra.shape, dtype=bool)
    slope_encircled[..., first + 2 :] = jump

    encircled = np.zeros(spectra.shape, dtype=bool)
    encircled[..., first + 2 :] = jump & (now > ROUNDING) & (now > before)
    encircled[..., first + 1 : -1] |= jump & (now <= ROUNDING) & (before > ROUNDING)

    smooth = blank()
    smooth[..., 1:-1] = (spectra[..., :-2] + spectra[..., 2:]) / 2
    smooth[..., -1] = spectra[..., -2] + slope[..., -2]
    adjusted = np.where(encircled, smooth, spectra)

    new_slope = blank(BANDS + 1)
    new_slope[..., first + 1 : -1] = np.diff(adjusted[..., first:])
    new_slope[..., first] = new_slope[..., first + 1]
    new_slope[..., -1] = new_slope[..., -2]

    mean_slope = blank()
    mean_slope[..., :-1] = (new_slope[..., :-2] + new_slope[..., 1:-1] + new_slope[..., 2:]) / 3

    background = blank()
    background[..., first] = spectra[..., first]
    background[..., first + 1 :] = spectra[..., first, None] + np.cumsum(mean_slope[..., first:-1], axis=-1)

    difference = spectra - background
    f = np.where(difference > 1.5 + ROUNDING, difference, 1.5)
    by_band = _WEIGHT * np.where(f < 3, f / 3 - 0.5, np.minimum(f, 20) / 6)
    by_band[..., [NOMINAL_HZ.index(hz) for hz in rule.excluded_hz]] = 0.0

    correction = by_band.max(axis=-1)
    band_hz = np.where(correction > 0, _NOMINAL[by_band.argmax(axis=-1)], 0.0)
    return ToneSteps(
        slope, slope_encircled, encircled, adjusted, new_slope, mean_slope, background, difference, by_band,
        correction, band_hz,
    )  # fmt: skip
