"""The correction for spectral irregularities (A36.4.3.1, H36.201(b))."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import BANDS, NOMINAL_HZ, Floats, Levels, Mask
from analysis.findings import ROUNDING

BandNumbers = NDArray[np.intp]
"""One band for each spectrum, counted from 0 at 50 Hz."""
_NOMINAL = np.array(NOMINAL_HZ, dtype=float)
_WEIGHT = np.where((_NOMINAL >= 500) & (_NOMINAL <= 5000), 2.0, 1.0)
"""Table A36-2 doubles the correction from 500 Hz to 5 kHz."""


class ToneRule(msgspec.Struct, frozen=True):
    """Where the procedure starts, and which bands hold pseudo-tones that earn no correction."""

    helicopter: bool = False
    excluded_hz: tuple[int, ...] = ()
    rounds: bool = True
    """The levels are rounded to 0.1 dB first, for this procedure only (AC 36-4D 401(d)(2))."""

    @property
    def first_band(self) -> int:
        """That of 80 Hz for airplanes, and of 50 Hz for helicopters."""
        return 0 if self.helicopter else 2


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


class _Working(msgspec.Struct, frozen=True):
    """Steps 1 to 8, with a row for each band from the rule's first, and a column for each spectrum."""

    slope: Levels
    """From the second band."""
    slope_encircled: Mask
    """From the third band."""
    level_encircled: Mask
    adjusted_level: Levels
    adjusted_slope: Levels
    mean_slope: Levels
    background: Levels
    difference: Levels


def tone_correction(
    spectra: Levels, rule: ToneRule = AIRPLANE, last_band: BandNumbers | None = None
) -> tuple[Levels, Floats]:
    """Return the correction C of each spectrum, and the band in Hz that gives it, or 0 (A36.4.3.1).

    With `last_band`, each spectrum ends there as it otherwise would at 10 kHz (AC 36-4D 306(c)(2)(K)).
    """
    working = _find_tones(spectra, rule, last_band)
    return _largest(_band_corrections(working.difference, rule), spectra.shape[:-1])


def tone_steps(spectra: Levels, rule: ToneRule = AIRPLANE) -> ToneSteps:
    """Carry out steps 1 to 10 of A36.4.3.1, and lay out every value as the rule's worked example does."""
    first = rule.first_band
    shape = spectra.shape[:-1]
    working = _find_tones(spectra, rule)
    band_correction = _band_corrections(working.difference, rule)
    correction, band_hz = _largest(band_correction, shape)

    def laid_out(rows: np.ndarray, from_band: int, blank: float | bool = np.nan, bands: int = BANDS) -> np.ndarray:
        table = np.full((rows.shape[1], bands), blank)
        table[:, from_band : from_band + len(rows)] = rows.T
        return table.reshape(*shape, bands)

    adjusted_level = laid_out(working.adjusted_level, first)
    adjusted_level[..., :first] = spectra[..., :first]
    return ToneSteps(
        slope=laid_out(working.slope, first + 1),
        slope_encircled=laid_out(working.slope_encircled, first + 2, blank=False),
        level_encircled=laid_out(working.level_encircled, first, blank=False),
        adjusted_level=adjusted_level,
        adjusted_slope=laid_out(working.adjusted_slope, first, bands=BANDS + 1),
        mean_slope=laid_out(working.mean_slope, first),
        background=laid_out(working.background, first),
        difference=laid_out(working.difference, first),
        band_correction=laid_out(band_correction, 0),
        correction=correction,
        band_hz=band_hz,
    )


def _find_tones(spectra: Levels, rule: ToneRule, last_band: BandNumbers | None = None) -> _Working:
    """Steps 1 to 8. The bands go on the first axis, where numpy takes neighbouring ones quickest."""
    level = np.ascontiguousarray(spectra.reshape(-1, BANDS).T[rule.first_band :], dtype=float)
    if rule.rounds:
        level = np.floor(10 * level + 0.5 + 1000 * ROUNDING) / 10
    top = np.full(level.shape[1], len(level) - 1) if last_band is None else last_band - rule.first_band
    each = np.arange(level.shape[1])
    is_used = np.arange(len(level))[:, None] <= top

    # Steps 1 and 2: the slopes, and those that change by more than 5 dB.
    slope = level[1:] - level[:-1]
    now = slope[1:]
    before = slope[:-1]
    slope_encircled = (np.abs(now - before) > 5 + ROUNDING) & is_used[2:]

    # Step 3: the level at the top of each such change.
    rising = slope > ROUNDING
    level_encircled = np.zeros(level.shape, dtype=bool)
    level_encircled[2:] = slope_encircled & rising[1:] & (now > before)
    level_encircled[1:-1] |= slope_encircled & ~rising[1:] & rising[:-1]

    # Step 4: an encircled level becomes the mean of its neighbours. The top one continues the slope below it.
    smooth = level.copy()
    smooth[1:-1] = (level[:-2] + level[2:]) / 2
    smooth[top, each] = level[top - 1, each] + slope[top - 2, each]
    adjusted_level = np.where(level_encircled, smooth, level)

    # Steps 5 and 6: new slopes, with one more at each end, and the mean of each three.
    inner = adjusted_level[1:] - adjusted_level[:-1]
    adjusted_slope = np.concatenate([inner[:1], inner, inner[-1:]])
    adjusted_slope[top + 1, each] = adjusted_slope[top, each]
    mean_slope = (adjusted_slope[:-2] + adjusted_slope[1:-1] + adjusted_slope[2:]) / 3

    # Steps 7 and 8: the background that those slopes trace from the first band, and what stands above it.
    background = level.copy()
    background[1:] = level[0] + mean_slope.cumsum(axis=0)
    return _Working(
        slope=slope,
        slope_encircled=slope_encircled,
        level_encircled=level_encircled,
        adjusted_level=adjusted_level,
        adjusted_slope=adjusted_slope,
        mean_slope=mean_slope,
        background=background,
        difference=np.where(is_used, level - background, 0.0),
    )


def _band_corrections(difference: Levels, rule: ToneRule) -> Levels:
    """Step 9, by Table A36-2, with a row for each of the 24 bands."""
    first = rule.first_band
    f = np.where(difference > 1.5 + ROUNDING, difference, 1.5)
    corrections = np.zeros((BANDS, difference.shape[1]))
    corrections[first:] = _WEIGHT[first:, None] * np.where(f < 3, f / 3 - 0.5, np.minimum(f, 20) / 6)
    for hz in rule.excluded_hz:
        corrections[NOMINAL_HZ.index(hz)] = 0.0
    return corrections


def _largest(corrections: Levels, shape: tuple[int, ...]) -> tuple[Levels, Floats]:
    """Step 10: the largest correction of each spectrum, and its band."""
    corrections = corrections.reshape(BANDS, *shape)
    largest = corrections.max(axis=0)
    return largest, np.where(largest > 0, _NOMINAL[corrections.argmax(axis=0)], 0.0)
