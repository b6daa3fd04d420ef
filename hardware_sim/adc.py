"""An analogue-to-digital converter: anti-alias filter, clock error, noise, quantisation and clipping."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from analysis.bands import Floats
from hardware_sim.scenario import Converter


def true_rate_hz(converter: Converter) -> float:
    return converter.rate_hz * (1 + converter.clock_error_ppm * 1e-6)


def response(converter: Converter, frequency_hz: Floats) -> Floats:
    """Return the gain of the analogue filter: flat to 0.42 of the rate, and 80 dB down by 0.56."""
    if not converter.anti_alias:
        return np.ones(np.shape(frequency_hz))
    return np.maximum(1 / np.sqrt(1 + (frequency_hz / (0.46 * converter.rate_hz)) ** 96), 1e-5)


def draw_dither(shape: tuple[int, ...], rng: np.random.Generator) -> NDArray[np.float32]:
    """Return noise of up to a step either way."""
    dither = rng.random(shape, dtype=np.float32)
    dither *= 2
    dither -= 1
    return dither


def quantise(converter: Converter, signal: Floats, dither: NDArray[np.float32]) -> NDArray[np.int32]:
    """Return the codes for a signal whose full scale is 1."""
    top = 2 ** (converter.bits - 1)
    steps = signal * float(top)
    steps += dither
    np.rint(steps, out=steps)
    steps.clip(float(-top), float(top - 1), out=steps)
    return steps.astype(np.int32)


def pack(converter: Converter, codes: NDArray[np.int32]) -> bytes:
    """Return codes as a sound card delivers them: interleaved and little-endian."""
    width = converter.bits // 8
    words = np.ascontiguousarray(codes, "<i4").view(np.uint8).reshape(-1, 4)
    packed = np.empty((len(words), width), np.uint8)
    for byte in range(width):  # numpy copies a long column far more quickly than many short rows.
        packed[:, byte] = words[:, byte]
    return packed.tobytes()


def record_sines(converter: Converter, steps: Sequence[tuple[float, float]], step_s: float) -> NDArray[np.float32]:
    """Return the recording of sines (frequency, dB re full scale). Whatever passes the filter aliases."""
    time_s = np.arange(round(step_s * converter.rate_hz)) / true_rate_hz(converter)
    sines = [10 ** (db / 20) * response(converter, np.array(hz)) * np.sin(2 * np.pi * hz * time_s) for hz, db in steps]
    signal = np.concatenate(sines)
    codes = quantise(converter, signal, draw_dither(signal.shape, np.random.default_rng(0)))
    return (codes / 2 ** (converter.bits - 1)).astype(np.float32)
