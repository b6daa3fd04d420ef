"""The signal at one microphone, in chunks that can be made in any order."""

import functools
import zlib

import numpy as np

from analysis.bands import EDGE_RATIO, MIDBAND_HZ, Floats, Levels
from hardware_sim import adc, spoilers
from hardware_sim.aircraft import Flyby
from hardware_sim.scenario import Capsule, Cue, CueKind, Scenario, Site

CHUNK = 4096
QUIET_FIELD_DB = np.linspace(38.0, 12.0, 24)
_RAMP = np.arange(CHUNK, dtype=np.float32) / CHUNK
_HANDLING_S = 1.0
_LONGEST_SPOILER_S = 120.0
# Noise is made in overlapping frames of two chunks, whose squared windows sum to 1.
_WINDOW = np.sin(np.pi * (np.arange(2 * CHUNK) + 0.5) / (2 * CHUNK))


class MicrophoneSignal:
    """With `ideal`, the truth: the aircraft's own sound, with no ambient, colour or faults, at the same scale."""

    def __init__(self, scenario: Scenario, site: Site, microphone: Capsule, ideal: bool = False) -> None:
        self._scenario = scenario
        self._converter = site.converter
        self._microphone = microphone
        self._ideal = ideal
        self._targets = (site.name, f"{site.name}.{microphone.name}")
        self._key = zlib.crc32(self._targets[1].encode())
        self._rate_hz = adc.true_rate_hz(site.converter)
        flights = [flight for flight in scenario.flights if not flight.heard_at or self._targets[1] in flight.heard_at]
        self.flybys = [Flyby(scenario.aircraft, flight, scenario.air, microphone.position) for flight in flights]
        self._bin_hz = np.maximum(np.fft.rfftfreq(2 * CHUNK, 1 / self._rate_hz), 1.0)
        self._grid_hz = np.geomspace(10, self._bin_hz[-1], 300)
        # Turns a band's r.m.s. pressure into the size of each bin's real and imaginary part.
        bandwidth_hz = self._bin_hz * (EDGE_RATIO - 1 / EDGE_RATIO)
        self._per_bin = np.sqrt(CHUNK * self._rate_hz / 2 / bandwidth_hz) * (self._bin_hz > 15)
        self._gain = self._response(self._bin_hz)
        ambient_db = QUIET_FIELD_DB if scenario.air.ambient_db is None else np.array(scenario.air.ambient_db)
        self._ambient = self._pressure(_between_bands(self._bin_hz, ambient_db))
        self._amplitudes = functools.lru_cache(8)(self._tone_amplitudes)
        self._last: tuple[int, Floats] | None = None
        self._spoiler: tuple[Cue, Floats] | None = None
        self._spoilers = self._find_spoilers()

    def chunk(self, index: int) -> Floats:
        """Return samples index·CHUNK onward, with full scale at 1."""
        for cue, chunks in self._spoilers:
            if index in chunks:
                return self._spoiled(cue, chunks)[index - chunks.start]
        return self._unspoiled(index)

    def _find_spoilers(self) -> list[tuple[Cue, range]]:
        """The cues that spoil this microphone, each with the chunks that it covers."""
        if self._ideal:
            return []
        found = []
        for cue in self._scenario.cues:
            spoils = cue.kind in spoilers.SOUNDS or cue.kind in spoilers.DAMAGE
            if spoils and cue.target in ("", *self._targets):
                end_s = min(cue.at_s + min(cue.duration_s, _LONGEST_SPOILER_S), self._scenario.duration_s)
                first = round(cue.at_s * self._rate_hz / CHUNK)
                stop = round(end_s * self._rate_hz / CHUNK)
                found.append((cue, range(first, stop)))
        return found

    def _active(self, kind: CueKind, time_s: float) -> list[Cue]:
        return self._scenario.active(kind, time_s, *self._targets)

    def _spoiled(self, cue: Cue, chunks: range) -> Floats:
        """A spoiler works on its whole stretch at once. Of two that overlap, the first listed is heard."""
        if self._spoiler is None or self._spoiler[0] != cue:
            signal = np.concatenate([self._unspoiled(index) for index in chunks])
            rng = np.random.default_rng((self._scenario.seed, self._key, chunks.start))
            if sound := spoilers.SOUNDS.get(cue.kind):
                signal += sound(len(signal), self._rate_hz, rng) * self._pressure(np.array(cue.size))
            else:
                signal = spoilers.DAMAGE[cue.kind](signal, self._rate_hz, rng, cue.size)
            self._spoiler = cue, signal.reshape(-1, CHUNK)
        return self._spoiler[1]

    def _unspoiled(self, index: int) -> Floats:
        time_s = (index * CHUNK + np.arange(CHUNK)) / self._rate_hz
        signal = self._frame(index)[CHUNK:] + self._frame(index + 1)[:CHUNK]
        signal += self._tones(index, time_s)
        if self._ideal:
            return signal
        now_s = float(time_s[0])
        for cue in self._active("calibrator", now_s):
            amplitude = self._pressure(np.array(cue.size)) * self._response(np.array(cue.frequency_hz)) * 2**0.5
            signal = 0.02 * signal + amplitude * np.sin(2 * np.pi * cue.frequency_hz * time_s)
        gain_db = sum(cue.size for cue in self._active("gain", now_s))
        if gain_db:
            signal *= 10 ** (gain_db / 20)
        for cue in self._active("no-microphone", now_s):  # The preamplifier's own hiss, at `size` dB.
            signal = np.random.default_rng((self._key, index)).normal(0, self._pressure(np.array(cue.size)), CHUNK)
        if self._active("dead", now_s):
            signal *= 0
        return signal

    def _pressure(self, level_db: Levels) -> Floats:
        return 10 ** ((level_db - self._microphone.full_scale) / 20)

    def _response(self, frequency_hz: Floats) -> Floats:
        gain = adc.response(self._converter, frequency_hz)
        colour_db = self._microphone.colour_db
        if self._ideal or colour_db is None:
            return gain
        return gain * 10 ** (_between_bands(frequency_hz, np.array(colour_db)) / 20)

    def _noise(self, index: int, stream: int) -> Floats:
        rng = np.random.default_rng((self._scenario.seed, self._key, index, stream))
        return rng.standard_normal(2 * len(self._bin_hz), dtype=np.float32).view(np.complex64)

    def _frame(self, index: int) -> Floats:
        """The noise of the frame centred on the start of a chunk."""
        if self._last and self._last[0] == index:
            return self._last[1]
        time_s = index * CHUNK / self._rate_hz
        spectrum = np.zeros(len(self._bin_hz), dtype=complex)
        for number, flyby in enumerate(self._audible(time_s)):
            pressure = np.interp(self._bin_hz, self._grid_hz, self._pressure(flyby.broadband(time_s, self._grid_hz)))
            spectrum += pressure * self._noise(index, 1 + number)
        if not self._ideal:
            spectrum += self._background(time_s) * self._noise(index, 0)
        self._last = (index, np.fft.irfft(spectrum * self._per_bin * self._gain) * _WINDOW)
        return self._last[1]

    def _background(self, time_s: float) -> Floats:
        if pink := self._active("pink-noise", time_s):
            return self._pressure(np.full(len(self._bin_hz), pink[0].size))
        # Fitting a calibrator, and taking it off, makes a rumble.
        near = self._active("calibrator", time_s - _HANDLING_S) or self._active("calibrator", time_s + _HANDLING_S)
        if near and not self._active("calibrator", time_s):
            return self._pressure(80 - 15 * np.log10(np.maximum(self._bin_hz, 60) / 60))
        return self._ambient

    def _audible(self, time_s: float) -> list[Flyby]:
        near = (flyby for flyby in self.flybys if abs(time_s - flyby.flight.at_s) < 2 * flyby.flight.reach_s + 30)
        return [flyby for flyby in near if flyby.audible(time_s, 0.2)]

    def _tone_amplitudes(self, flyby: Flyby, index: int) -> Floats:
        frequency_hz, level_db = flyby.tones(index * CHUNK / self._rate_hz)
        return self._pressure(level_db) * self._response(frequency_hz) * 2**0.5

    def _tones(self, index: int, time_s: Floats) -> Floats:
        """Each tone keeps the phase that it had when it was emitted, which is all there is to Doppler shift."""
        signal = np.zeros(CHUNK)
        for flyby in self._audible(float(time_s[0])):
            emitted_s = flyby.emitted_s(time_s) - flyby.flight.at_s
            start = self._amplitudes(flyby, index)
            end = self._amplitudes(flyby, index + 1)
            cycles = np.outer(flyby.tone_hz, emitted_s)
            cycles -= np.floor(cycles)
            sines = np.sin(cycles.astype(np.float32) * np.float32(2 * np.pi))
            first, change = np.array([start, end - start], np.float32) @ sines
            signal += first + change * _RAMP
        return signal


def _between_bands(frequency_hz: Floats, levels: Levels) -> Levels:
    return np.interp(np.log(frequency_hz), np.log(MIDBAND_HZ), levels)
