"""The compiled inner loops of the analyser. They hold no state of their own."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.bands import BANDS, RECORD_S
from daq import detail
from daq.compiling import compiled
from daq.design import LANES, TICKS_PER_S
from daq.lanes import fma, lane_sum, load, reload, splat, store, word, zero_below, zeros
from daq.records import LA_MAX, LA_MEAN, LA_SLOW, PEAK, SILENCE_DB

Float32s = NDArray[np.float32]
Float64s = NDArray[np.float64]
Integers = NDArray[np.int64]

TICKS_PER_RECORD = round(TICKS_PER_S * RECORD_S)
TICK_PEAK, TICK_FLAT, TICK_BROKEN, TICK_WIDTH = 32, 33, 34, 40
"""A tick's row holds 32 lane energies, then its peak, whether a top was cut flat, and whether a sample was bad."""
TICK_HIGH, TICK_LOW, TICK_POWER, TICK_REPEAT = 35, 36, 37, 38
"""Then its highest and lowest sample, its mean square, and whether it repeats earlier samples."""
MEMORY = 2048
"""Crests that are remembered, to find a buffer that repeats: about four seconds of them."""
STATE_ROWS = 11
HISTORY = 512
"""Samples that are kept at each rate but the last: over a tick and a low-pass at the highest sampling rate."""
_CREST = 3
_ONE = np.uint64(1)
_BATCH_FRAMES = 3072
"""Frames at a time, so that the work stays in the first-level cache."""
ROOM = 2 * HISTORY + _BATCH_FRAMES

# Denormal numbers are many times slower, so anything 300 dB down is cleared before it can decay into them.
_TINY = np.float32(1e-15)
# No recorder writes a sample 120 dB over full scale, and its square would overflow the filters.
_BROKEN_BITS = int(np.float32(2.0**20).view(np.int32))
_FLOOR = 10 ** (SILENCE_DB / 10)
_BLOCK_TICKS = TICKS_PER_RECORD // detail.BLOCKS
# A tick is still when it moves a hundredth as far as the record's others, and ties within 0.02 dB of its extreme.
_STILL, _TIE = 0.01, 0.998
_TICK_DECAY = math.exp(-1 / TICKS_PER_S)
_TICK_WEIGHT = (1 - _TICK_DECAY) * TICKS_PER_S
_WEIGHTS = _TICK_WEIGHT * _TICK_DECAY ** np.arange(TICKS_PER_RECORD - 1, -1, -1)


@compiled()
def _pass(coefficients: Float32s, row: int, fed: Any, y1: Any, y2: Any) -> Any:
    """Return what the next section is fed, and this one's newest state. It waits on `y1` for one step only."""
    reload()
    y0 = fma(load(coefficients, row * LANES), y1, fma(load(coefficients, (row + 1) * LANES), y2, fed))
    return zeros(y0, y1, y2), y0


@compiled("always")
def _section(coefficients: Float32s, row: int) -> Any:
    return load(coefficients, row * LANES), load(coefficients, (row + 1) * LANES)


@compiled()
def _cascade(
    samples: Float32s, edges: Integers, coefficients: Float32s, state: Float32s, ticks: Float32s, group: int
) -> None:
    """Run a group's filters over the samples, summing their squares for each tick."""
    (a1, a2), (b1, b2), (c1, c2) = _section(state, 0), _section(state, 2), _section(state, 4)
    (d1, d2), (to_b, to_c), to_d = _section(state, 6), _section(state, 8), load(state, 10 * LANES)
    tiny = splat(_TINY)
    for tick in range(len(edges) - 1):
        energy = splat(0.0)
        n, stop = np.uint64(edges[tick]), np.uint64(edges[tick + 1])
        # Each section works a sample behind the one before it, so that none has to wait for another. Two samples
        # a turn leave each value in its own register.
        while n + _ONE < stop:
            passed, d2 = _pass(coefficients, 6, to_d, d1, d2)
            energy = fma(passed, passed, energy)
            to_d, c2 = _pass(coefficients, 4, to_c, c1, c2)
            to_c, b2 = _pass(coefficients, 2, to_b, b1, b2)
            to_b, a2 = _pass(coefficients, 0, splat(samples[n]), a1, a2)
            passed, d1 = _pass(coefficients, 6, to_d, d2, d1)
            energy = fma(passed, passed, energy)
            to_d, c1 = _pass(coefficients, 4, to_c, c2, c1)
            to_c, b1 = _pass(coefficients, 2, to_b, b2, b1)
            to_b, a1 = _pass(coefficients, 0, splat(samples[n + _ONE]), a2, a1)
            n += _ONE + _ONE
        if n < stop:
            (passed, d1), d2 = _pass(coefficients, 6, to_d, d1, d2), d1
            energy = fma(passed, passed, energy)
            (to_d, c1), c2 = _pass(coefficients, 4, to_c, c1, c2), c1
            (to_c, b1), b2 = _pass(coefficients, 2, to_b, b1, b2), b1
            (to_b, a1), a2 = _pass(coefficients, 0, splat(samples[n]), a1, a2), a1
        store(ticks, tick * TICK_WIDTH + group * LANES, energy)
        a1, a2, b1, b2 = zero_below(a1, tiny), zero_below(a2, tiny), zero_below(b1, tiny), zero_below(b2, tiny)
        c1, c2, d1, d2 = zero_below(c1, tiny), zero_below(c2, tiny), zero_below(d1, tiny), zero_below(d2, tiny)
    for row, value in enumerate((a1, a2, b1, b2, c1, c2, d1, d2, to_b, to_c, to_d)):
        store(state, row * LANES, value)


@compiled()
def _decimate(samples: Float32s, edges: Integers, step: Integers, taps: Float32s, lower: Float32s) -> None:
    """Fill in the next rate's samples. `edges` are numbers in the stream, and become those of that rate."""
    factor, count, back = step[0], step[1], step[2]
    at = HISTORY + -edges[0] % factor - back
    for tick in range(len(edges)):
        edges[tick] = np.uint64(edges[tick] + factor - 1) // np.uint64(factor)
    # Four outputs share each load of the taps. Those past the end read spare room, and are not used.
    for n in range(HISTORY, HISTORY + edges[-1] - edges[0], 4):
        a = b = c = d = splat(0.0)
        for k in range(0, count, LANES):
            weights = load(taps, k)
            a, b = fma(weights, load(samples, at + k), a), fma(weights, load(samples, at + k + factor), b)
            c = fma(weights, load(samples, at + k + 2 * factor), c)
            d = fma(weights, load(samples, at + k + 3 * factor), d)
        for k, each in enumerate((a, b, c, d)):
            lower[np.uint64(n + k)] = lane_sum(each)
        at += 4 * factor


@compiled("always")
def _ordered(bits: Any) -> Any:
    """Map a float's bits to an integer that sorts as the float does, and back."""
    return np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))


@compiled(fastmath={"reassoc"})
def _extremes(own: Float32s) -> tuple[Any, Any, Any, Any]:
    """Return the highest and lowest sample, the size and place of the crest, and the sum of squares."""
    bits = own.view(np.int32)
    high, low, crest, power = np.int32(-(2**31)), np.int32(2**31 - 1), np.int32(0), np.float32(0)
    for n in range(len(own)):
        key = _ordered(bits[n])
        high, low = max(high, key), min(low, key)
        # Magnitudes order as their bits do, with NaN and infinity on top. The lowest ten make room for the place.
        crest = max(crest, np.int32(np.int32(bits[n] & 0x7FFFFC00) | np.int32(n)))
        power += own[n] * own[n]
    return np.int32(_ordered(high)).view(np.float32), np.int32(_ordered(low)).view(np.float32), crest, power


@compiled()
def _survey(samples: Float32s, edges: Integers, origin: int, memory: Integers, ticks: Float32s) -> None:
    """Note each tick's extremes, power, flat tops and repeats, and zero the samples that are no numbers."""
    bits = samples.view(np.int32)
    for tick in range(len(edges) - 1):
        start, stop = edges[tick], edges[tick + 1]
        high, low, crest, power = _extremes(samples[start:stop])
        broken, flat = crest >= _BROKEN_BITS, False
        if broken:
            for n in range(start, stop):
                bits[n] *= (bits[n] & 0x7FFFFFFF) < _BROKEN_BITS
            high, low, crest, power = _extremes(samples[start:stop])
        peak = max(high, -low)
        # Three equal samples at the peak, entered at a corner too sharp for a quantised smooth crest.
        for n in range(start, stop if peak >= 0.98 else start):
            top = samples[n]
            if abs(top) == peak and top == samples[n - 1] == samples[n - 2]:
                flat |= abs(top - samples[n - 3]) > 2.5e-4 * peak
        # A crest repeats if it came before, at the same lag as the last one did.
        at, print_ = start + (crest & 1023), np.int64(0)
        for back in range(_CREST, -1, -1):
            print_ = (print_ + bits[np.uint64(at - back)]) * 0x2545F4914F6CDD1D
        slot, repeats = (print_ >> 40) & (MEMORY - 1), False
        if memory[slot, 0] == print_ and high != low:
            lag = origin + at - memory[slot, 1]
            repeats, memory[MEMORY, 0] = lag == memory[MEMORY, 0], lag
        memory[slot, 0], memory[slot, 1] = print_, origin + at
        ticks[tick, TICK_PEAK], ticks[tick, TICK_FLAT], ticks[tick, TICK_BROKEN] = peak, flat, broken
        ticks[tick, TICK_HIGH], ticks[tick, TICK_LOW] = high, low
        ticks[tick, TICK_POWER], ticks[tick, TICK_REPEAT] = power / (stop - start), repeats


@compiled("always")
def _copy(source: Any, target: Any, count: int) -> None:
    for n in range(count):
        target[n] = source[n]


@compiled()
def _gather(source: Float32s, stride: int, frames: int, samples: Float32s) -> None:
    if stride == 1:
        for n in range(frames):
            samples[n] = np.float32(0) if abs(source[n]) < _TINY else source[n]
        return
    for n in range(frames):
        samples[n] = source[np.uint64(n * stride)]
    for n in range(frames):
        samples[n] = np.float32(0) if abs(samples[n]) < _TINY else samples[n]


@compiled()
def filter_ticks(
    block: Float32s, frame_stride: int, channel_stride: int, first_tick: int, held: int, rate_hz: int,
    steps: Integers, taps: Float32s, coefficients: Float32s, state: Float32s, history: Float32s, memory: Integers,
    ticks: Float32s, room: Float32s, edges: Integers,
) -> None:  # fmt: skip
    """Fill each channel's `ticks`, after those `held`, from a flat block that starts with tick `first_tick`."""
    batch, origin = _BATCH_FRAMES * TICKS_PER_S // rate_hz, first_tick * rate_hz // TICKS_PER_S
    for done in range(0, ticks.shape[1] - held, batch):
        count = min(batch, ticks.shape[1] - held - done)
        numbers, places = edges[0, : count + 1], edges[1, : count + 1]
        for channel in range(len(ticks)):
            rows = ticks[channel, held + done : held + done + count]
            for tick in range(count + 1):
                numbers[tick] = (first_tick + done + tick) * rate_hz // TICKS_PER_S
            source = block[(numbers[0] - origin) * frame_stride + channel * channel_stride :]
            _gather(source, frame_stride, numbers[count] - numbers[0], room[0, HISTORY:])
            for group in range(len(coefficients)):
                samples = room[min(group, len(steps)) % 2]
                for tick in range(count + 1):
                    places[tick] = HISTORY + numbers[tick] - numbers[0]
                if group < len(steps):
                    _copy(history[channel, group], samples, HISTORY)
                    if group == 0:
                        _survey(samples, places, numbers[0], memory[channel], rows)
                    _copy(samples[places[count] - HISTORY :], history[channel, group], HISTORY)
                    _decimate(samples, numbers, steps[group], taps[group], room[(group + 1) % 2])
                _cascade(samples, places, coefficients[group], state[channel, group], rows, group)


@compiled()
def unpack(data: Any, width: int, start: int, stop: int, samples: Float32s) -> None:
    """Turn interleaved PCM of `width` bytes into part of each channel's row. The data have three bytes to spare."""
    shift, step = np.int32(32 - 8 * width), len(samples) * width
    for first in range(start, stop, 512):
        for channel in range(len(samples)):
            row, at = samples[channel, first : min(first + 512, stop)], (first - start) * step + channel * width
            bits = row.view(np.int32)
            for n in range(len(row)):
                bits[n] = word(data, at + n * step)
            for n in range(len(row)):
                row[n] = np.float32(np.int32(bits[n] << shift)) * np.float32(2.0**-31)


@compiled("always")
def _decibels(mean_square: float) -> float:
    return 10 * math.log10(max(mean_square, _FLOOR))


@compiled()
def _code(top_db: float, mean_square: float, step_db: float) -> int:
    return min(max(int((top_db - _decibels(mean_square)) / step_db + 0.5), 0), 255)


@compiled()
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


@compiled(fastmath={"reassoc"})
def _sums(column: Float32s, weights: Float64s) -> tuple[float, float]:
    plain, weighted = 0.0, 0.0
    for tick in range(_BLOCK_TICKS):
        plain += column[tick * TICK_WIDTH]
        weighted += column[tick * TICK_WIDTH] * weights[tick]
    return plain, weighted


@compiled()
def read_out(
    ticks: Float32s, lane: Integers, scale: Float64s, delay: Integers, slow: Float64s, values: Float32s, marks: Any,
    codes: Any, parts: Float64s,
) -> None:  # fmt: skip
    """Turn ticks into records: mean squares, the 1 s exponential average, the peak, marks [flat, broken], detail."""
    cells = ticks.reshape(-1)
    for record in range(len(values)):
        start = record * TICKS_PER_RECORD
        # At the end of a stream there is nothing to look ahead to, and the last 500 ms stand in.
        spare = len(ticks) - start - TICKS_PER_RECORD
        for band in range(BANDS):
            at, total, weighted = (start + min(delay[band], spare)) * TICK_WIDTH + lane[band], 0.0, 0.0
            for block in range(detail.BLOCKS):
                first = block * _BLOCK_TICKS
                part, late = _sums(cells[at + first * TICK_WIDTH :], _WEIGHTS[first:])
                total, weighted = total + part, weighted + late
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
