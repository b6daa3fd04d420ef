"""The conformance self-test: signals driven through the real streaming analyser (A36.3.7)."""

from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.bands import BANDS, EDGE_RATIO, MIDBAND_HZ, NOMINAL_HZ, Floats, Levels
from calibration import masks
from calibration.checks import Check, bounded, worst
from calibration.worked import check_worked_examples
from daq.analyser import Analyser
from daq.design import Bank, design
from daq.records import LA_MEAN, MEAN, PEAK, SLOW, Records, Samples

_SINE_DB = 10 * np.log10(0.5)
_SINE_S = 1.6
_SINES_AT_ONCE = 8
_GRID_PER_BAND = 10
# IEC 61672-1's design goals from 20 Hz to 12.5 kHz, held here to the tightest of its class 1 limits.
_A_GOALS = (
    -50.5, -44.7, -39.4, -34.6, -30.2, -26.2, -22.5, -19.1, -16.1, -13.4, -10.9, -8.6, -6.6, -4.8, -3.2, -1.9, -0.8,
    0.0, 0.6, 1.0, 1.2, 1.3, 1.2, 1.0, 0.5, -0.1, -1.1, -2.5, -4.3,
)  # fmt: skip
_A_TOLERANCE_DB = 0.7
_RISE_LIMITS = ((-5, -3), (-2.5, -1), (-1.5, -0.5), (-1, 0))
_SUM_LIMITS = ((-7.5, -5.5), (-7.5, -5.5), (-np.inf, -7.5), (-np.inf, -7.5))


class SelfTest(msgspec.Struct, frozen=True):
    """The checks, and the attenuation of each band at each frequency that was tried."""

    checks: list[Check]
    frequency_hz: Floats
    attenuation: Levels


def self_test(rate_hz: int, bank: Bank | None = None) -> SelfTest:
    """Test the analyser at one rate. `bank` puts other filters in its place."""
    bank = bank or design(rate_hz)
    grid = 10 ** (np.arange(10 * _GRID_PER_BAND, 60 * _GRID_PER_BAND) / (10 * _GRID_PER_BAND))
    corners = np.outer(MIDBAND_HZ, [*masks.BREAKPOINTS, *1 / masks.BREAKPOINTS[1:]]).ravel()
    highest_hz = 0.499 * rate_hz
    grid = grid[grid < highest_hz]
    frequency_hz = np.concatenate([grid, corners[corners < highest_hz]])
    attenuation = -_gains(bank, frequency_hz)[:, MEAN]
    checks = [
        *_check_masks(frequency_hz, attenuation),
        *_check_bandwidths(attenuation[: len(grid)]),
        *_check_aliases(bank),
        *_check_linearity(bank),
        *_check_slow(bank),
        _check_timing(bank),
        *_check_a_weighting(bank),
        *check_worked_examples(),
    ]
    order = np.argsort(frequency_hz)
    return SelfTest(checks, frequency_hz[order], attenuation[order])


def _stream(bank: Bank, signal: Samples) -> Records:
    analyser = Analyser(bank.rate_hz, signal.shape[1], threads=False, bank=bank)
    blocks = np.array_split(signal, 3)
    return Records.join([*map(analyser.push, blocks), analyser.finish()])


def _sine(rate_hz: int, frequency_hz: float, seconds: float, phase: float = 0.0) -> Floats:
    # Two short tables and the angle-sum rule are many times quicker than a sine for each sample.
    frames = round(seconds * rate_hz)
    step = 2 * np.pi * frequency_hz / rate_hz
    coarse = step * np.arange(0, frames, 512) + phase
    fine = step * np.arange(512)
    table = np.column_stack([np.sin(coarse), np.cos(coarse)]) @ np.array([np.cos(fine), np.sin(fine)])
    return table.ravel()[:frames]


def _gains(bank: Bank, frequency_hz: Floats, level_db: float = -6.0) -> Levels:
    """Return the settled record for a sine at each frequency, relative to the sine's level."""
    fade = np.sin(np.linspace(0, np.pi / 2, bank.rate_hz // 4)) ** 2
    # The sines go through several at a time, each on a channel of its own.
    signal = np.empty((round(_SINE_S * bank.rate_hz), _SINES_AT_ONCE), np.float32)
    records = []
    for first in range(0, len(frequency_hz), _SINES_AT_ONCE):
        batch_hz = frequency_hz[first : first + _SINES_AT_ONCE]
        for channel, hz in enumerate(batch_hz):
            sine = _sine(bank.rate_hz, hz, _SINE_S)
            sine *= 10 ** (level_db / 20)
            sine[: len(fade)] *= fade
            signal[:, channel] = sine
        records.append(_stream(bank, signal[:, : len(batch_hz)]).values[2])
    return np.concatenate(records, dtype=float) - level_db - _SINE_DB


def _check_masks(frequency_hz: Floats, attenuation: Levels) -> list[Check]:
    checks = []
    for edition in masks.EDITIONS:
        for band, column in enumerate(attenuation.T):
            low, high = masks.limits(frequency_hz / MIDBAND_HZ[band], edition)
            k = int(np.argmin(np.minimum(column - low, high - column)))
            clause = f"IEC 61260:{edition} class 1"
            checks.append(bounded(f"filter mask {edition}", clause, NOMINAL_HZ[band], column[k], low[k], high[k]))
    return checks


def _check_bandwidths(on_grid: Levels) -> list[Check]:
    """The power passed over log frequency, against that of an ideal band."""
    errors = 10 * np.log10(np.sum(10 ** (-on_grid / 10), axis=0) / _GRID_PER_BAND)
    return [
        bounded("effective bandwidth", "IEC 61260 class 1", hz, error, -0.3, 0.3)
        for hz, error in zip(NOMINAL_HZ, errors, strict=True)
    ]


def _check_aliases(bank: Bank) -> list[Check]:
    """Sines that the decimation would fold onto each low band's middle and edges."""
    checks = []
    for band in filter(bank.rates_of, range(BANDS)):
        offsets = MIDBAND_HZ[band] * np.array([1, -1, -EDGE_RATIO])
        folds = {k * rate_hz for rate_hz in bank.rates_of(band) for k in (1, 2, bank.rate_hz // rate_hz // 2)}
        images = np.add.outer(sorted(folds), offsets).ravel()
        images = images[images < bank.rate_hz / 2]
        rejection = -_gains(bank, images)[:, band].max()
        checks.append(bounded("aliasing", "A36.3.7.3", NOMINAL_HZ[band], rejection, 70, np.inf))
    return checks


def _check_linearity(bank: Bank) -> list[Check]:
    gains = np.array([np.diag(_gains(bank, MIDBAND_HZ, level)) for level in (-20, -0.1, -50, -80, -110)])
    errors = np.abs(gains - gains[0]).max(axis=0)
    return [bounded("linearity", "A36.3.6.5", hz, e, -0.5, 0.5) for hz, e in zip(NOMINAL_HZ, errors, strict=True)]


def _check_slow(bank: Bank) -> list[Check]:
    """Each midband sine is switched on at 0.5 s and off at 8.5 s, in two phases."""
    checks = []
    start = bank.rate_hz // 2
    for band in range(BANDS):
        signal = np.zeros((round(10.6 * bank.rate_hz), 2), dtype=np.float32)
        for channel, phase in enumerate((0, np.pi / 2)):
            signal[start : start + 8 * bank.rate_hz, channel] = 0.5 * _sine(bank.rate_hz, MIDBAND_HZ[band], 8, phase)
        slow = _stream(bank, signal).levels(SLOW)[..., band]
        rise = slow[1:5] - slow[15]
        fall = slow[17:21] - slow[15]
        checks.append(_worst_reading("slow rise", band, rise, _RISE_LIMITS))
        checks.append(_worst_reading("slow rise + fall", band, rise + fall, _SUM_LIMITS))
    return checks


def _worst_reading(name: str, band: int, readings: Levels, limits: Sequence[tuple[float, float]]) -> Check:
    """`readings` has a row for each half second, with one value for each phase."""
    checks = []
    for row, (low, high) in zip(readings, limits, strict=True):
        for value in row:
            checks.append(bounded(name, "A36.3.7.4", NOMINAL_HZ[band], value, low, high))
    return worst(checks)


def _check_timing(bank: Bank) -> Check:
    """Clicks on the first and last sample of records must land in those records, and none may be lost."""
    records = 120
    misplaced = 0
    edges = np.arange(records + 1) * bank.rate_hz // 2
    heights = np.linspace(0.1, 0.9, records, dtype=np.float32)
    for samples in (edges[:-1], edges[1:] - 1):
        signal = np.zeros((edges[-1], 1), dtype=np.float32)
        signal[samples, 0] = heights
        peaks = _stream(bank, signal).levels(PEAK)[:, 0]
        if len(peaks) == records:
            misplaced += int(np.sum(np.abs(peaks - 20 * np.log10(heights)) > 1e-3))
        else:
            misplaced += records
    return bounded("record timing", "A36.3.7.2", None, misplaced, 0, 0, "samples misplaced")


def _check_a_weighting(bank: Bank) -> list[Check]:
    frequency_hz = 1000 * 10 ** (np.arange(-17, 12) / 10)
    errors = _gains(bank, frequency_hz)[:, LA_MEAN] - _A_GOALS
    labels = (20, 25, 31.5, 40, *NOMINAL_HZ, 12500)
    return [
        bounded("A-weighting", "IEC 61672-1 class 1", hz, error, -_A_TOLERANCE_DB, _A_TOLERANCE_DB)
        for hz, error in zip(labels, errors, strict=True)
    ]
