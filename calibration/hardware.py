"""Judging a converter from its recordings of stepped sines (A36.3.3.2, A36.3.6.3, A36.3.6.5)."""

import itertools
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.bands import MIDBAND_HZ, NOMINAL_HZ, band_of
from analysis.findings import RuleError
from calibration.checks import Check, bounded
from calibration.tone import frequency_hz

Test = Literal["response", "linearity", "aliasing"]
STEP_S = 3.0
_LINEARITY_HZ = (50, 1000, 10000)
_LINEARITY_STEP_DB = 10.0
_LINEARITY_STEPS = 6
_TOP_HZ = (10600.0, 11200.0)
_AUDIO_HZ = 12500
_PITCH_SWING = 0.005
_LEVEL_SWING_DB = 0.1
"""From one half second to the next, a steady sine moves by no more than these."""
_STEADY_FRAMES = 3
_PITCH_TOLERANCE = 0.025
_LEAST_LOUDEST_DB = -6
"""Linearity and aliasing are judged downward from full scale, so the recording must come this near to it."""


class Step(NamedTuple):
    """A sine, with its amplitude in dB re full scale."""

    frequency_hz: float
    level_db: float


def stimulus(test: Test, rate_hz: int) -> list[Step]:
    """Return the sines to play, each for STEP_S, into a converter that samples at `rate_hz`."""
    if test == "response":
        return [Step(float(hz), -20.0) for hz in (*MIDBAND_HZ, *_TOP_HZ)]
    if test == "linearity":
        return [Step(hz, -1 - _LINEARITY_STEP_DB * k) for hz in _LINEARITY_HZ for k in range(_LINEARITY_STEPS)]
    return [Step(1000, -1), *(Step(rate_hz - hz, -1) for hz in (12400, 10000, 6300, 2500, 400))]


def synthesise(test: Test, rate_hz: int, signal_rate_hz: int) -> NDArray[np.float64]:
    """Return the stimulus as samples. Each sine fades in and out, so that no click passes for an alias."""
    time_s = np.arange(round(STEP_S * signal_rate_hz)) / signal_rate_hz
    fade = np.sin(np.pi / 2 * np.minimum(np.minimum(time_s, STEP_S - time_s) / 0.05, 1)) ** 2
    return np.concatenate(
        [10 ** (db / 20) * fade * np.sin(2 * np.pi * hz * time_s) for hz, db in stimulus(test, rate_hz)]
    )


def _frames(samples: NDArray[np.float32], rate_hz: int) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
    """Return each half second, and its power in bins of 2 Hz, scaled so that a full-scale sine sums to 1."""
    size = rate_hz // 2
    frames = samples[: len(samples) // size * size].reshape(-1, size)
    window = np.blackman(size)
    return frames, np.abs(np.fft.rfft(frames * window)) ** 2 * 4 / (size * (window @ window)) + 1e-30


def _steps(samples: NDArray[np.float32], rate_hz: int) -> list[tuple[Step, int]]:
    """Return each sine that stays steady for 1.5 s, and the frame after it."""
    heard = [_sine_in(frame, power, rate_hz) for frame, power in zip(*_frames(samples, rate_hz), strict=True)]
    cuts = [k for k in range(1, len(heard)) if _has_changed(heard[k - 1], heard[k])]
    steps = []
    for start, stop in itertools.pairwise([0, *cuts, len(heard)]):
        if stop - start >= _STEADY_FRAMES and heard[start].frequency_hz:
            steps.append((Step(*np.median(heard[start:stop], axis=0)), stop))
    return steps


def _sine_in(frame: NDArray[np.float32], power: NDArray[np.float64], rate_hz: int) -> Step:
    """Return the sine that has most of a frame's power, or else one of 0 Hz."""
    hz = frequency_hz(frame, rate_hz)
    centre = round(hz / 2)
    tone = power[max(centre - 4, 0) : centre + 5].sum()
    if tone > 0.5 * power[5:].sum():
        return Step(hz, 10 * np.log10(tone))
    return Step(0, 0)


def _has_changed(before: Step, after: Step) -> bool:
    pitch_moved = abs(before.frequency_hz - after.frequency_hz) > _PITCH_SWING * before.frequency_hz
    level_moved = abs(before.level_db - after.level_db) > _LEVEL_SWING_DB
    return pitch_moved or level_moved


def _near(steps: list[tuple[Step, int]], hz: float) -> list[float]:
    levels = [step.level_db for step, _ in steps if abs(step.frequency_hz / hz - 1) < _PITCH_TOLERANCE]
    if not levels:
        raise RuleError(f"it holds no steady sine at {hz:.0f} Hz. Record the whole of the test signal.")
    return levels


def check_converter(test: Test, samples: NDArray[np.float32], rate_hz: int) -> list[Check]:
    """Judge one channel's recording of `stimulus(test)`."""
    steps = _steps(samples, rate_hz) if len(samples) >= rate_hz else []
    reference_db = _near(steps, 1000)[0]
    if test == "response":
        return _check_response(steps, reference_db)
    if reference_db < _LEAST_LOUDEST_DB:
        raise RuleError(
            f"its loudest sine is at {reference_db:.1f} dB re full scale. Record it again within 6 dB of it."
        )
    if test == "linearity":
        return [_check_linearity(_near(steps, hz), hz) for hz in _LINEARITY_HZ]
    reference_end = next(stop for step, stop in steps if band_of(step.frequency_hz) == NOMINAL_HZ.index(1000))
    return [_check_aliasing(samples, rate_hz, reference_db, reference_end)]


def _check_response(steps: list[tuple[Step, int]], reference_db: float) -> list[Check]:
    checks = []
    for nominal_hz, exact_hz in zip(NOMINAL_HZ, MIDBAND_HZ, strict=True):
        gain_db = _near(steps, exact_hz)[0] - reference_db
        checks.append(bounded("converter response", "A36.3.6.3", nominal_hz, gain_db, -1.5, 1.5))
    for hz in _TOP_HZ:
        gain_db = _near(steps, hz)[0] - _near(steps, 10000)[0]
        checks.append(bounded("converter response above 10 kHz", "A36.3.6.3", hz, gain_db, -0.3, 0.3))
    return checks


def _check_aliasing(samples: NDArray[np.float32], rate_hz: int, reference_db: float, reference_end: int) -> Check:
    """Whatever is heard in the audio range after the reference sine is an alias."""
    _, power = _frames(samples, rate_hz)
    after = power[reference_end + 1 :, 10 : _AUDIO_HZ // 2]
    sines_after = len(stimulus("aliasing", rate_hz)) - 1
    if len(after) < sines_after * STEP_S * 2 - 2:
        raise RuleError("it ends before the sines above the Nyquist frequency do. Record the whole of the test signal.")
    rejection_db = reference_db - 10 * np.log10(after.sum(axis=1).max())
    return bounded("converter aliasing", "A36.3.3.2", None, rejection_db, 50, np.inf)


def _check_linearity(levels: list[float], hz: int) -> Check:
    if len(levels) < _LINEARITY_STEPS:
        # A step that is buried in noise is a fault of the converter, and shows as a range that falls short.
        return bounded("converter linear range", "A36.3.6.5", hz, (len(levels) - 1) * _LINEARITY_STEP_DB, 50, np.inf)
    differences = np.array(levels[:_LINEARITY_STEPS]) + _LINEARITY_STEP_DB * np.arange(_LINEARITY_STEPS)
    errors = differences - differences[2]
    return bounded("converter linearity", "A36.3.6.5", hz, errors[np.argmax(np.abs(errors))], -0.5, 0.5)
