"""The streaming one-third-octave analyser (A36.3.7)."""

import functools
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from analysis.bands import BANDS
from daq import detail, kernels
from daq.design import GROUPS, LANES, TICKS_PER_S, Bank, design
from daq.flags import Flagger, Rails
from daq.kernels import TICKS_PER_RECORD
from daq.records import VALUES, Records, Samples

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_WORTH_THREADS = 400_000
"""Samples in one step, below which handing work to threads costs more than it saves."""


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_CORES, "analyser")


class Analyser:
    """Turns blocks of any size into the same records.

    Record k covers samples ⌊k·rate/2⌋ up to ⌊(k+1)·rate/2⌋, so none is lost and records never drift. It is
    returned `look_ahead_s` after its last sample, once the lowest bands' filters have caught up.
    """

    def __init__(
        self, rate_hz: int, channels: int, rails: Rails | None = None, *, threads: bool = True, bank: Bank | None = None
    ) -> None:
        self._bank = bank or design(rate_hz)
        self._channels = channels
        shares = min(_CORES if threads else 1, channels)
        self._shares = [slice(k * channels // shares, (k + 1) * channels // shares) for k in range(shares)]
        self._rooms = [
            (np.zeros((2, kernels.ROOM), np.float32), np.zeros((2, 64), np.int64), np.zeros(detail.BLOCKS))
            for _ in self._shares
        ]
        self._look_ahead = int(self._bank.output_delay.max())
        self._flagger = Flagger(channels, rails or Rails())
        self._state = np.zeros((channels, len(GROUPS), kernels.STATE_ROWS, LANES), dtype=np.float32)
        self._history = np.zeros((channels, 2, kernels.HISTORY), dtype=np.float32)
        self._memory = np.zeros((channels, kernels.MEMORY + 1, 2), dtype=np.int64)
        self._slow = np.zeros((channels, BANDS + 1))
        self._ticks = np.zeros((channels, 0, kernels.TICK_WIDTH), dtype=np.float32)
        self._waiting: list[Samples] = []
        self._frames = 0
        self._next_tick = 0
        self._next_record = 0

    @property
    def look_ahead_s(self) -> float:
        return self._look_ahead / TICKS_PER_S

    def push(self, block: Samples) -> Records:
        """Take a block of shape (frames, channels), and return the records that it completes."""
        if block.ndim != 2 or block.shape[1] != self._channels:
            raise ValueError(f"expected a block of shape (frames, {self._channels}), not {block.shape}")
        self._frames += len(block)
        records = (self._whole_ticks() - self._look_ahead) // TICKS_PER_RECORD - self._next_record
        with np.errstate(over="ignore"):
            # A block that has to wait is copied, since its owner may fill it again.
            self._waiting.append(np.array(block, np.float32, copy=True if records <= 0 else None))
        return self._advance(records)

    def finish(self) -> Records:
        """Return the last whole record, if it was only waiting for samples that will not come."""
        records = self._whole_ticks() // TICKS_PER_RECORD - self._next_record
        silence = self._bank.rate_hz // TICKS_PER_S + 1
        # Silence pushes the lower rates' last tick out.
        self._waiting.append(np.zeros((silence, self._channels), np.float32))
        self._frames += silence
        return self._advance(records)

    def _whole_ticks(self) -> int:
        return ((self._frames + 1) * TICKS_PER_S - 1) // self._bank.rate_hz

    def _advance(self, records: int) -> Records:
        first = self._next_record
        bank = self._bank
        values = np.empty((self._channels, max(records, 0), VALUES), dtype=np.float32)
        codes = np.empty((self._channels, max(records, 0), detail.SIZE), dtype=np.uint8)
        if records <= 0:
            return Records(first, values.swapaxes(0, 1), np.zeros((0, self._channels), np.uint8), codes.swapaxes(0, 1))
        block = self._joined_block()
        flat = block.ravel("K")
        if block.flags.c_contiguous:
            frame_stride = self._channels
            channel_stride = 1
        else:
            frame_stride = 1
            channel_stride = len(block)
        end_tick = self._whole_ticks()
        held = self._ticks.shape[1]
        ticks = np.empty((self._channels, held + end_tick - self._next_tick, kernels.TICK_WIDTH), dtype=np.float32)
        ticks[:, :held] = self._ticks
        marks = np.empty((self._channels, records, 2), dtype=np.bool_)

        def analyse(share: slice, room: Samples, edges: kernels.Integers, parts: kernels.Float64s) -> None:
            kernels.filter_ticks(
                flat[share.start * channel_stride :],
                frame_stride,
                channel_stride,
                self._next_tick,
                held,
                bank.rate_hz,
                bank.steps,
                bank.taps,
                bank.coefficients,
                self._state[share],
                self._history[share],
                self._memory[share],
                ticks[share],
                room,
                edges,
            )
            for channel in range(share.start, share.stop):
                kernels.read_out(
                    ticks[channel],
                    bank.output_lane,
                    bank.output_scale,
                    bank.output_delay,
                    self._slow[channel],
                    values[channel],
                    marks[channel],
                    codes[channel],
                    parts,
                )

        if len(self._shares) > 1 and block.size > _WORTH_THREADS:
            list(_pool().map(analyse, self._shares, *zip(*self._rooms, strict=True)))
        else:
            analyse(slice(0, self._channels), *self._rooms[0])

        unused = self._frames - end_tick * bank.rate_hz // TICKS_PER_S
        self._waiting = [block[len(block) - unused :].copy()]
        self._ticks = ticks[:, records * TICKS_PER_RECORD :].copy()
        self._next_tick = end_tick
        self._next_record = first + records
        by_record = np.ascontiguousarray(values.swapaxes(0, 1))
        flags = self._flagger.push(by_record, flat=marks[..., 0].T, broken=marks[..., 1].T)
        return Records(first, by_record, flags, codes.swapaxes(0, 1))

    def _joined_block(self) -> Samples:
        """Return the samples that are waiting as one block, copied only if that must be."""
        filled = [block for block in self._waiting if len(block)] or self._waiting[:1]
        block = filled[0] if len(filled) == 1 else np.concatenate(filled)
        # numba would compile the kernels again for a read-only array.
        if not (block.flags.writeable and block.flags.forc):
            block = block.copy()
        return block


def analyse(samples: Samples, rate_hz: int, rails: Rails | None = None, bank: Bank | None = None) -> Records:
    """Return every whole record of a signal of shape (frames, channels)."""
    analyser = Analyser(rate_hz, samples.shape[1], rails, bank=bank)
    return Records.join([analyser.push(samples), analyser.finish()])
