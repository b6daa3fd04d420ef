"""Opening a device: a sound card, files played in time, or a scenario's card."""

import time
from collections.abc import Iterator

import numpy as np

from daq.capture import Block, SoundCard, Source
from daq.errors import AudioError
from daq.records import Samples
from daq.wav import SAMPLE_BYTES, SampleFormat
from hardware_sim.card import Card, LiveCard
from hardware_sim.draws import live_batch
from noyse.config.station import REHEARSAL_DEVICE, Device
from noyse.field.timebase import Timebase
from noyse.recordings.takes import Recording

_PLAY_BLOCK_S = 0.05
_WAIT_S = 0.02
_BYTES_OF_SUBTYPE = {"PCM_S8": 1, "PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4}
_LEAST_FORMAT: dict[int, SampleFormat] = {1: "int16", 2: "int16", 3: "int24", 4: "int32"}


class _Player:
    """Files, as a sound card would deliver them. On a scenario's clock, their first sample is at its start."""

    def __init__(self, device: Device, timebase: Timebase) -> None:
        recording = Recording.of(device.play)
        _check_playable(device, recording)
        self._device = device
        self._timebase = timebase
        self._started_s = 0.0
        self._frames = round(timebase.monotonic_s() * device.rate_hz)
        if timebase.scenario is None:
            self._started_s = time.monotonic()
            self._frames = 0
        self._blocks = _short_blocks(recording, self._frames)
        self._lost_samples = False

    def read(self, timeout_s: float) -> Block | None:
        if self._timebase.scenario and self._timebase.monotonic_s() == 0:
            time.sleep(_WAIT_S)
            return Block(b"", 0.0)
        block = next(self._blocks, None)
        if block is None:
            raise EOFError
        layout = self._device.layout
        block = block[:, : layout.channels]
        self._frames += len(block)
        sampled_s = self._frames / layout.rate_hz
        time.sleep(max(self._wait_s(sampled_s), 0))
        if layout.sample_format != "float32" and np.isnan(block).any():  # Whole numbers cannot mark a gap.
            self._lost_samples = True
            return Block(b"", self._started_s + sampled_s)
        follows_a_loss = self._lost_samples
        self._lost_samples = False
        return Block(_packed(block, layout.sample_format), self._started_s + sampled_s, follows_a_loss)

    def _wait_s(self, sampled_s: float) -> float:
        if self._timebase.scenario:
            return (sampled_s - self._timebase.monotonic_s()) / self._timebase.speed
        return self._started_s + sampled_s / self._device.play_speed - time.monotonic()


def _short_blocks(recording: Recording, first: int) -> Iterator[Samples]:
    frames = round(recording.rate_hz * _PLAY_BLOCK_S)
    for block in recording.blocks(first):
        for start in range(0, len(block), frames):
            yield block[start : start + frames]


def _check_playable(device: Device, recording: Recording) -> None:
    """Like a sound card, files may have more inputs than are used."""
    path = device.play[0]
    if recording.rate_hz != device.rate_hz or recording.channels < device.layout.channels:
        raise AudioError(
            f"{path}: to play it, the device needs its rate and channels. "
            f"Set rate_hz = {recording.rate_hz}, and use no input past number {recording.channels}."
        )
    least = _least_format(recording)
    holds_it = least != "float32" and SAMPLE_BYTES[device.format] >= SAMPLE_BYTES[least]
    if device.format != "float32" and not holds_it:
        raise AudioError(f'{path}: {device.format} cannot hold its samples. Set format = "{least}".')


def _least_format(recording: Recording) -> SampleFormat:
    """Only floats hold decoded audio, which may pass full scale, and a track that is missing."""
    sizes = [_BYTES_OF_SUBTYPE.get(file.subtype, 0) for file in recording.files]
    if 0 in sizes or any(None in part.files for part in recording.parts):
        return "float32"
    return _LEAST_FORMAT[max(sizes)]


def _packed(samples: Samples, sample_format: SampleFormat) -> bytes:
    """Return samples as little-endian frames. The format must hold them."""
    if sample_format == "float32":
        return np.asarray(samples, "<f4").tobytes()
    codes = np.minimum(samples.astype(np.float64) * 2.0**31, 2**31 - 1).astype("<i4", order="C")
    return codes.view(np.uint8).reshape(-1, 4)[:, 4 - SAMPLE_BYTES[sample_format] :].tobytes()


class _Simulated:
    def __init__(self, device: Device, timebase: Timebase) -> None:
        assert timebase.scenario is not None
        name = timebase.host if device.name == REHEARSAL_DEVICE else device.name
        site = next((site for site in timebase.scenario.sites if site.name == name), None)
        if site is None:
            raise AudioError(f"'{name}' is not a site of the scenario. Name it after one.")
        card = Card(timebase.scenario, site, batch=live_batch(timebase.speed))
        converter = site.converter
        simulated = (converter.rate_hz, card.channels, f"int{converter.bits}")
        configured = (device.rate_hz, device.layout.channels, device.format)
        if simulated != configured:
            raise AudioError(
                f"device '{device.name}' differs from the scenario's in rate, channels or format. "
                f"Match them: {converter.rate_hz} Hz, int{converter.bits}, and inputs up to number {card.channels}."
            )
        try:
            self._card = LiveCard(card, timebase.monotonic_s, timebase.speed)
        except OSError as error:
            raise AudioError(f"device '{device.name}': {error}. Plug it in.") from None

    def read(self, timeout_s: float) -> Block | None:
        block = self._card.read(timeout_s)
        if block is None:
            return None
        return Block(*block)


def open_source(device: Device, timebase: Timebase) -> tuple[Source, str | None]:
    """Return an open source and any warning about it. Raises AudioError."""
    if device.play:
        return _Player(device, timebase), None
    if timebase.scenario:
        return _Simulated(device, timebase), None
    card = SoundCard(device.name, device.layout)
    return card, card.warning
