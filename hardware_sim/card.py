"""A site's sound card: as samples, as a file, or live against a clock."""

import time
import wave
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from analysis.bands import Floats
from hardware_sim import adc, timesignal
from hardware_sim.draws import BATCH, generators
from hardware_sim.microphone import CHUNK, MicrophoneSignal
from hardware_sim.scenario import Cue, CueKind, Scenario, Site

_LATENCY_S = 0.003
_JITTER_S = 0.002


class Card:
    """Makes a site's samples. Sample 0 is at the scenario's start. They are the same whatever the `batch`."""

    def __init__(self, scenario: Scenario, site: Site, ideal: bool = False, batch: int = BATCH) -> None:
        self._per_batch = batch
        self.scenario = scenario
        self.site = site
        self.rate_hz = adc.true_rate_hz(site.converter)
        self.channels = len(site.microphones) + site.pulse
        self._signals = [MicrophoneSignal(scenario, site, microphone, ideal, batch) for microphone in site.microphones]
        self._batch_number: int | None = None
        self._batch: list[NDArray[np.int32]] = []

    def codes(self, index: int) -> NDArray[np.int32]:
        """Return one chunk, as (CHUNK, channels) converter codes."""
        number = index // self._per_batch
        if number != self._batch_number:
            self._batch = self._make_batch(number)
            self._batch_number = number
        return self._batch[index % self._per_batch].copy()

    def _make_batch(self, number: int) -> list[NDArray[np.int32]]:
        indices = range(number * self._per_batch, (number + 1) * self._per_batch)
        inputs = [[signal.chunk(index) for index in indices] for signal in self._signals]
        if self.site.pulse:
            inputs.append([self.pulse(index * CHUNK, CHUNK) for index in indices])
        rngs = generators((self.scenario.seed, index) for index in indices)
        batch = []
        for rng, *columns in zip(rngs, *inputs, strict=True):
            signal = np.column_stack(columns)
            batch.append(adc.quantise(self.site.converter, signal, adc.draw_dither(signal.shape, rng)))
        return batch

    def pulse(self, first: int, frames: int) -> Floats:
        """Return the site's time signal, which stops when its receiver has no sky."""
        time_s = (first + np.arange(frames)) / self.rate_hz
        if self.scenario.active("gps-outage", float(time_s[0]), self.site.name):
            return np.zeros(frames)
        return timesignal.samples(self.site.signal, self.scenario.start_utc, time_s, self.rate_hz)

    def chunks(self, start_s: float = 0.0, end_s: float | None = None) -> Iterator[NDArray[np.int32]]:
        if end_s is None:
            end_s = self.scenario.duration_s
        first = round(start_s * self.rate_hz / CHUNK)
        stop = round(end_s * self.rate_hz / CHUNK)
        return map(self.codes, range(first, stop))

    def samples(self, start_s: float = 0.0, end_s: float | None = None) -> NDArray[np.float32]:
        """Return a stretch of the day, with full scale at 1."""
        codes = np.concatenate(list(self.chunks(start_s, end_s)))
        return codes.astype(np.float32) / np.float32(2 ** (self.site.converter.bits - 1))

    def write(self, path: Path, start_s: float = 0.0, end_s: float | None = None) -> None:
        """Write a stretch of the day as a WAV file."""
        converter = self.site.converter
        with wave.open(str(path), "wb") as file:
            file.setparams((self.channels, converter.bits // 8, converter.rate_hz, 0, "NONE", ""))
            for codes in self.chunks(start_s, end_s):
                file.writeframesraw(adc.pack(converter, codes))


class LiveCard:
    """Delivers a card's chunks as their time comes. `now_s` is scenario time, and stays 0 until the day starts."""

    def __init__(self, card: Card, now_s: Callable[[], float], speed: float) -> None:
        self._card = card
        self._now_s = now_s
        self._speed = speed
        if card.scenario.active("unplug", now_s(), card.site.name):
            raise OSError("it is not plugged in")
        self._index = int(now_s() * card.rate_hz / CHUNK)
        self._rng = np.random.default_rng((card.scenario.seed, self._index, 1))
        self._unplugged = False
        self._overflowed = False

    def read(self, timeout_s: float) -> tuple[bytes, float, bool] | None:
        """Return packed frames, the time of their callback, and whether an overflow came before them.

        An unplugged card just falls silent. Before the day's start and after its end, blocks are empty.
        """
        card = self._card
        while True:
            end_s = (self._index + 1) * CHUNK / card.rate_hz
            if self._active("unplug", end_s):
                self._unplugged = True
            if self._unplugged:
                time.sleep(timeout_s)
                return None
            if self._now_s() == 0 or end_s > card.scenario.duration_s:
                time.sleep(0.02)
                return b"", self._now_s(), False
            time.sleep(max(end_s - self._now_s(), 0) / self._speed)
            self._index += 1
            if self._active("overflow", end_s):
                self._overflowed = True
            elif not self._active("skip", end_s):
                codes = card.codes(self._index - 1)[self._slipped_frames(end_s) :]
                data = adc.pack(card.site.converter, codes)
                flagged = self._overflowed
                self._overflowed = False
                return data, end_s + _LATENCY_S + self._rng.exponential(_JITTER_S), flagged

    def _active(self, kind: CueKind, time_s: float) -> list[Cue]:
        return self._card.scenario.active(kind, time_s, self._card.site.name)

    def _slipped_frames(self, end_s: float) -> int:
        """How many frames are lost to the slips that begin in the chunk which ends at `end_s`."""
        rate_hz = self._card.rate_hz
        before = self._active("slip", end_s - CHUNK / rate_hz)
        lost_s = sum(cue.size for cue in self._active("slip", end_s) if cue not in before)
        return round(lost_s * rate_hz)
