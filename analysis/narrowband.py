"""A narrow-band spectrogram of sound pressure. It is for looking at, and enters no verdict."""

import math
from collections.abc import Iterable, Iterator

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from analysis.bands import Floats, Levels
from analysis.findings import RuleError

REFERENCE_PA = 20e-6
LINES = 400
"""Above 0 Hz, unless a spacing is asked for."""
MOST_COLUMNS = 480
HANN_LINES = 1.5
"""The noise bandwidth of a Hann window, in lines."""
_OVERLAP = 4
"""So many windows cover each sample. Their squares then add up to a constant, so every moment weighs the same."""
_LEAST_WINDOW = 16
_SAMPLES_AT_ONCE = 2**20

Pressures = NDArray[np.floating]


class Spectrogram(msgspec.Struct, frozen=True, kw_only=True):
    """Unweighted levels in dB re 20 µPa, of shape (times, frequencies). They are NaN where samples are missing.

    A steady tone reads its own level on a line, and up to 1.42 dB less between two. Noise reads its level in
    `bandwidth_hz`.
    """

    time_s: Floats
    """The middle of each column."""
    frequency_hz: Floats
    levels: Levels
    bandwidth_hz: float
    window_s: float
    step_s: float
    """From one column to the next. A column is the mean square of all the windows in that time."""


def spectrogram(
    blocks: Iterable[Pressures],
    frames: int,
    rate_hz: int,
    *,
    start_s: float = 0.0,
    top_hz: float = math.inf,
    spacing_hz: float | None = None,
    most_columns: int = MOST_COLUMNS,
) -> Spectrogram:
    """Return the spectrogram of `frames` samples in pascals, from 0 Hz to `top_hz` or to half the rate.

    It holds one block at a time, so its memory does not grow with the sound's length. Raises RuleError.
    """
    top_hz = min(top_hz, rate_hz / 2)
    length = max(round(rate_hz / (spacing_hz or top_hz / LINES)), _LEAST_WINDOW)
    if length > frames:
        raise RuleError(
            f"lines {rate_hz / length:.3g} Hz apart need {length / rate_hz:.3g} s of sound, "
            f"and there is only {frames / rate_hz:.3g} s. Ask for a wider range or spacing."
        )
    hop = length // _OVERLAP
    windows = (frames - length) // hop + 1
    averaged = math.ceil(windows / most_columns)
    lines = min(round(top_hz * length / rate_hz), length // 2) + 1

    sums = np.zeros((math.ceil(windows / averaged), lines))
    counts = np.zeros(len(sums))
    hann = 0.5 - 0.5 * np.cos(2 * np.pi * np.arange(length) / length)
    done = 0
    for stretches in _stretches(blocks, length, hop):
        columns = (done + np.arange(len(stretches))) // averaged
        np.add.at(sums, columns, _mean_squares(stretches, hann, lines))
        np.add.at(counts, columns, 1)
        done += len(stretches)
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = 10 * np.log10(sums / counts[:, None] / REFERENCE_PA**2)

    middles = (np.arange(len(sums)) * averaged + (averaged - 1) / 2) * hop + length / 2
    return Spectrogram(
        time_s=start_s + middles / rate_hz,
        frequency_hz=np.arange(lines) * rate_hz / length,
        levels=levels,
        bandwidth_hz=HANN_LINES * rate_hz / length,
        window_s=length / rate_hz,
        step_s=averaged * hop / rate_hz,
    )


def _stretches(blocks: Iterable[Pressures], length: int, hop: int) -> Iterator[Floats]:
    """Yield the overlapping stretches of a signal, some at a time, each as a row."""
    at_once = max(_SAMPLES_AT_ONCE // length, 1)
    held = np.zeros(0)
    for block in blocks:
        held = np.concatenate([held, block])
        if len(held) < length:
            continue
        rows = sliding_window_view(held, length)[::hop]
        for first in range(0, len(rows), at_once):
            yield rows[first : first + at_once]
        held = held[len(rows) * hop :]


def _mean_squares(stretches: Floats, hann: Floats, lines: int) -> Floats:
    """Return the first lines of each row's one-sided spectrum."""
    length = stretches.shape[1]
    amplitudes = np.abs(np.fft.rfft(stretches * hann)[:, :lines]) / hann.sum()
    line = np.arange(lines)
    has_a_mirror = (line > 0) & (2 * line < length)
    return np.where(has_a_mirror, 2, 1) * amplitudes**2
