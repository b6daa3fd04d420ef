"""The compiled inner loops of the analyser. They work on one channel and hold no state of their own."""

import math
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from analysis.bands import BANDS, RECORD_S
from daq import detail
from daq.design import TICKS_PER_S
from daq.lanes import first_lane, fma, load, splat, store, zero_below, zeros
from daq.records import LA_MAX, LA_MEAN, LA_SLOW, PEAK, SILENCE_DB

Float32s = NDArray[np.float32]
Float64s = NDArray[np.float64]
Integers = NDArray[np.int64]

TICKS_PER_RECORD = round(TICKS_PER_S * RECORD_S)
TICK_PEAK, TICK_FLAT, TICK_BROKEN, TICK_WIDTH = 32, 33, 34, 48
"""A tick's row holds 32 lane energies, then its peak, whether a top was cut flat, and whether a sample was bad."""
TICK_HIGH, TICK_LOW, TICK_POWER, TICK_REPEAT = 35, 36, 37, 38
"""Then its highest and lowest sample, its mean square, and whether it repeats earlier samples."""
MEMORY = 2048
"""Crests that are remembered, to find a buffer that repeats: about four seconds of them."""
STATE_ROWS = 13
HISTORY = 3

# Denormal numbers are many times slower, so anything 300 dB down is cleared before it can decay into them.
_TINY = np.float32(1e-15)
_TINY_BITS = int(_TINY.view(np.int32))
# No recorder writes a sample 120 dB over full scale, and its square would overflow the filters.
_BROKEN_BITS = int(np.float32(2.0**20).view(np.int32))
_FLOOR = 10 ** (SILENCE_DB / 10)
_BLOCK_TICKS = TICKS_PER_RECORD // detail.BLOCKS
# A tick is still when it moves a hundredth as far as the record's others, and ties within 0.02 dB of its extreme.
_STILL, _TIE = 0.01, 0.998
_TICK_DECAY = math.exp(-1 / TICKS_PER_S)
_TICK_WEIGHT = (1 - _TICK_DECAY) * TICKS_PER_S


def _compiled(inline: str = "never", **more: Any) -> Any:
    def decorate(function: Any) -> Any:
        options = {"nogil": True, "error_model": "numpy", "inline": inline, **more}
        try:
            return numba.njit(cache=True, **options)(function)
        except RuntimeError:  # Neither the install directory nor the user's cache can be written.
            return numba.njit(**options)(function)

    return decorate


@_compiled("always")
def _poles(c: Any, fed: Any, y1: Any, y2: Any) -> Any:
    # Direct form I, with the newest output last: one multiply-add of latency for each sample.
    return fma(c[0], y1, fma(c[1], y2, fed))


@_compiled("always")
def _section(coefficients: Float32s, row: int) -> Any:
    return load(coefficients, row), load(coefficients, row + 1)


@_compiled()
def _cascade(
    samples: Float32s, edges: Integers, coefficients: Float32s, state: Float32s, ticks: Float32s, stage: int,
    passed: Float32s,
) -> None:  # fmt: skip
    """Run 16 filters over the samples, summing their squares for each tick and keeping the first lane's output."""
    k1, k2 = _section(coefficients, 0), _section(coefficients, 2)
    k3, k4 = _section(coefficients, 4), _section(coefficients, 6)
    x1, x2, a1, a2, b1 = load(state, 0), load(state, 1), load(state, 2), load(state, 3), load(state, 4)
    b2, c1, c2, d1, d2 = load(state, 5), load(state, 6), load(state, 7), load(state, 8), load(state, 9)
    to_b, to_c, to_d = load(state, 10), load(state, 11), load(state, 12)
    lag, tiny = load(coefficients, 8), splat(_TINY)
    for tick in range(len(edges) - 1):
        energy = splat(0.0)
        for n in range(np.uint64(edges[tick]), np.uint64(edges[tick + 1])):
            x0 = splat(samples[n])
            # Each section works a sample behind the one before it, so that none has to wait for another.
            d0, c0, b0 = _poles(k4, to_d, d1, d2), _poles(k3, to_c, c1, c2), _poles(k2, to_b, b1, b2)
            a0 = _poles(k1, zeros(lag, x0, x1, x2), a1, a2)
            to_d, to_c, to_b = zeros(lag, c0, c1, c2), zeros(lag, b0, b1, b2), zeros(lag, a0, a1, a2)
            x2, a2, b2, c2, d2 = x1, a1, b1, c1, d1
            x1, a1, b1, c1, d1 = x0, a0, b0, c0, d0
            energy = fma(d0, d0, energy)
            passed[n] = first_lane(d0)
        store(ticks, tick * (TICK_WIDTH // 16) + stage, energy)
        a1, a2, b1, b2 = zero_below(a1, tiny), zero_below(a2, tiny), zero_below(b1, tiny), zero_below(b2, tiny)
        c1, c2, d1, d2 = zero_below(c1, tiny), zero_below(c2, tiny), zero_below(d1, tiny), zero_below(d2, tiny)
    for row, value in enumerate((x1, x2, a1, a2, b1, b2, c1, c2, d1, d2, to_b, to_c, to_d)):
        store(state, row, value)


@_compiled()
def _inspect(samples: Float32s, edges: Integers, ticks: Float32s) -> None:
    """Note each tick's peak, bad samples and flat tops, and zero what must not reach the filters."""
    bits = samples.view(np.int32)
    for tick in range(len(edges) - 1):
        start, stop = np.uint64(edges[tick]), np.uint64(edges[tick + 1])
        largest, peak_bits = np.int32(0), np.int32(0)
        # Magnitudes order as their bit patterns do, with NaN and infinity on top; integers vectorise.
        for n in range(start, stop):
            size = np.int32(bits[n] & 0x7FFFFFFF)
            usable = (size >= _TINY_BITS) & (size < _BROKEN_BITS)
            largest = max(largest, size)
            peak_bits = max(peak_bits, size if usable else np.int32(0))
            bits[n] = bits[n] if usable else np.int32(0)
        peak = np.int32(peak_bits).view(np.float32)
        flat = False
        if peak >= 0.98:
            # Three equal samples at the peak, entered at a corner too sharp for a quantised smooth crest.
            for m in range(edges[tick], edges[tick + 1]):
                top = samples[m]
                if abs(top) == peak and top == samples[m - 1] == samples[m - 2]:
                    flat |= abs(top - samples[m - 3]) > 2.5e-4 * peak
        ticks[tick, TICK_PEAK], ticks[tick, TICK_FLAT], ticks[tick, TICK_BROKEN] = peak, flat, largest >= _BROKEN_BITS


@_compiled("always")
def _ordered(bits: Any) -> Any:
    """Map a float's bits to an integer that sorts as the float does, and back."""
    return np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))


@_compiled(fastmath={"reassoc"})
def _survey(samples: Float32s, edges: Integers, origin: int, memory: Integers, ticks: Float32s) -> None:
    """Note each tick's extremes and power, and whether its crest came before, at the same lag as the last one did."""
    bits = samples.view(np.int32)
    for tick in range(len(edges) - 1):
        own = samples[edges[tick] : edges[tick + 1]]
        own_bits = bits[edges[tick] : edges[tick + 1]]
        high, low, crest, power = np.int32(-(2**31)), np.int32(2**31 - 1), np.int32(0), np.float32(0)
        for n in range(len(own)):
            key = _ordered(own_bits[n])
            high, low = max(high, key), min(low, key)
            # The lowest ten bits make room for the sample's place.
            crest = max(crest, np.int32(np.int32(own_bits[n] & 0x7FFFFC00) | np.int32(n)))
            power += own[n] * own[n]
        at, print_ = edges[tick] + (crest & 1023), np.int64(0)
        for n in range(at - HISTORY, at + 1):
            print_ = (print_ + bits[n]) * 0x2545F4914F6CDD1D
        slot, repeats = (print_ >> 40) & (MEMORY - 1), False
        if memory[slot, 0] == print_ and high != low:
            lag = origin + at - memory[slot, 1]
            repeats, memory[MEMORY, 0] = lag == memory[MEMORY, 0], lag
        memory[slot, 0], memory[slot, 1] = print_, origin + at
        ticks[tick, TICK_HIGH] = np.int32(_ordered(high)).view(np.float32)
        ticks[tick, TICK_LOW] = np.int32(_ordered(low)).view(np.float32)
        ticks[tick, TICK_POWER], ticks[tick, TICK_REPEAT] = power / len(own), repeats


@_compiled()
def filter_ticks(
    block: Float32s, channel: int, first_tick: int, rate_hz: int, decimation: int, coefficients: Float32s,
    low_pass_gain: float, state: Float32s, history: Float32s, memory: Integers, ticks: Float32s,
) -> None:  # fmt: skip
    """Fill `ticks` from one channel of a block that starts with tick `first_tick`."""
    group = 32  # Ticks at a time, so that the work stays in the first-level cache.
    room = group * (rate_hz // TICKS_PER_S + 1) + HISTORY
    samples, passed = np.empty(room, np.float32), np.empty(room, np.float32)
    edges, low_edges = np.empty(group + 1, np.int64), np.empty(group + 1, np.int64)
    origin = first_tick * rate_hz // TICKS_PER_S
    flat_block, channels = block.reshape(-1), block.shape[1]
    for done in range(0, len(ticks), group):
        count = min(group, len(ticks) - done)
        start = (first_tick + done) * rate_hz // TICKS_PER_S
        phase = -start % decimation
        for tick in range(count + 1):
            offset = (first_tick + done + tick) * rate_hz // TICKS_PER_S - start
            edges[tick] = HISTORY + offset
            low_edges[tick] = (offset - phase + decimation - 1) // decimation
        frames = edges[count] - HISTORY
        source, fresh = flat_block[(start - origin) * channels + channel :], samples[HISTORY:]
        if channels == 1:
            for n in range(frames):
                fresh[n] = source[n]
        else:
            for n in range(frames):
                fresh[n] = source[np.uint64(n * channels)]
        for n in range(HISTORY):
            samples[n] = history[n]
        rows = ticks[done : done + count]
        _inspect(samples, edges[: count + 1], rows)
        _survey(samples, edges[: count + 1], start, memory, rows)
        for n in range(HISTORY):
            history[n] = samples[frames + n]
        _cascade(samples, edges[: count + 1], coefficients[0], state[0], rows, 0, passed)
        for n in range(low_edges[count]):
            samples[n] = passed[np.uint64(HISTORY + phase + n * decimation)] * low_pass_gain
        _cascade(samples, low_edges[: count + 1], coefficients[1], state[1], rows, 1, passed)


@_compiled("always")
def _decibels(mean_square: float) -> float:
    return 10 * math.log10(max(mean_square, _FLOOR))


@_compiled()
def _code(top_db: float, mean_square: float, step_db: float) -> int:
    return min(max(int((top_db - _decibels(mean_square)) / step_db + 0.5), 0), 255)


@_compiled()
def _describe(ticks: Float32s, peak_db: float, codes: Any) -> None:
    """Fill in the part of one record's detail that concerns the waveform."""
    highest, lowest, span = -np.inf, np.inf, 0.0
    for block in range(detail.BLOCKS):
        high, low, power = 0.0, 0.0, 0.0
        for tick in range(block * _BLOCK_TICKS, (block + 1) * _BLOCK_TICKS):
            high, low = max(high, ticks[tick, TICK_HIGH]), min(low, ticks[tick, TICK_LOW])
            power += ticks[tick, TICK_POWER]
            span += ticks[tick, TICK_HIGH] - ticks[tick, TICK_LOW]
        highest, lowest = max(highest, high), min(lowest, low)
        for k, square in enumerate((power / _BLOCK_TICKS, high * high, low * low)):
            codes[detail.WAVE + 3 * block + k] = _code(peak_db, square, detail.WAVE_STEP_DB)
    still, repeated, tops, bottoms = 0, 0, 0, 0
    for tick in range(TICKS_PER_RECORD):
        still += ticks[tick, TICK_HIGH] - ticks[tick, TICK_LOW] <= _STILL * span / TICKS_PER_RECORD
        repeated += ticks[tick, TICK_REPEAT] > 0
        tops += ticks[tick, TICK_HIGH] > _TIE * highest
        bottoms += ticks[tick, TICK_LOW] < _TIE * lowest
    for k, count in enumerate((still, repeated, tops, bottoms)):
        codes[detail.STILL + k] = count


@_compiled()
def read_out(
    ticks: Float32s, lane: Integers, scale: Float64s, delay: Integers, slow: Float64s, values: Float32s, marks: Any,
    codes: Any,
) -> None:  # fmt: skip
    """Turn ticks into records: mean squares, the 1 s exponential average, the peak, marks [flat, broken], detail."""
    weights, parts = np.empty(TICKS_PER_RECORD), np.empty(detail.BLOCKS)
    weights[-1] = _TICK_WEIGHT
    for tick in range(TICKS_PER_RECORD - 2, -1, -1):
        weights[tick] = weights[tick + 1] * _TICK_DECAY
    for record in range(len(values)):
        start = record * TICKS_PER_RECORD
        # At the end of a stream there is nothing to look ahead to, and the last 500 ms stand in.
        spare = len(ticks) - start - TICKS_PER_RECORD
        for band in range(BANDS):
            column = ticks[start + min(delay[band], spare) :, lane[band]]
            total, weighted = 0.0, 0.0
            for block in range(detail.BLOCKS):
                part = 0.0
                for tick in range(np.uint64(block * _BLOCK_TICKS), np.uint64((block + 1) * _BLOCK_TICKS)):
                    total += column[tick]
                    part += column[tick]
                    weighted += column[tick] * weights[tick]
                parts[block] = part * scale[band] / detail.BLOCK_S
            slow[band] = max(slow[band] * math.exp(-RECORD_S) + weighted * scale[band], _FLOOR)
            values[record, band] = _decibels(total * scale[band] / RECORD_S)
            values[record, BANDS + band] = _decibels(slow[band])
            top_db = values[record, band] + detail.BAND_TOP_DB
            for block in range(detail.BLOCKS):
                codes[record, block * BANDS + band] = _code(top_db, parts[block], detail.BAND_STEP_DB)
        total, held, highest, peak, flat, broken = 0.0, slow[BANDS], 0.0, 0.0, 0.0, 0.0
        for tick in range(start, start + TICKS_PER_RECORD):
            energy = ticks[tick, lane[BANDS]] * scale[BANDS]
            total += energy
            held = held * _TICK_DECAY + energy * _TICK_WEIGHT
            highest = max(highest, held)
            peak = max(peak, ticks[tick, TICK_PEAK])
            flat += ticks[tick, TICK_FLAT]
            broken += ticks[tick, TICK_BROKEN]
        slow[BANDS] = max(held, _FLOOR)
        values[record, LA_MEAN], values[record, LA_SLOW] = _decibels(total / RECORD_S), _decibels(held)
        values[record, LA_MAX], values[record, PEAK] = _decibels(highest), _decibels(peak * peak)
        marks[record, 0], marks[record, 1] = flat > 0, broken > 0
        _describe(ticks[start:], values[record, PEAK], codes[record])
