"""Opening a device: a sound card, files played in time, or a scenario's card."""

import time

import numpy as np

from daq.capture import Block, SoundCard, Source
from daq.errors import AudioError
from daq.wav import Layout
from hardware_sim.card import Card, LiveCard
from hardware_sim.draws import live_batch
from noyse.config.station import Device
from noyse.field.timebase import Timebase
from noyse.recordings.takes import Recording

_PLAY_BLOCK_S = 0.05


class _Player:
    """Files, as a float32 sound card would deliver them."""

    def __init__(self, device: Device) -> None:
        recording = Recording.of(device.play)
        if device.layout != Layout(recording.rate_hz, recording.channels, "float32"):
            raise AudioError(
                f"{device.play[0]}: to play it, the device needs its rate and channels, and format float32."
            )
        frames = round(recording.rate_hz * _PLAY_BLOCK_S)
        self._blocks = (block[k : k + frames] for block in recording.blocks() for k in range(0, len(block), frames))
        self._device = device
        self._started_s = time.monotonic()
        self._frames = 0

    def read(self, timeout_s: float) -> Block | None:
        block = next(self._blocks, None)
        if block is None:
            raise EOFError
        self._frames += len(block)
        sampled_s = self._frames / self._device.rate_hz
        time.sleep(max(self._started_s + sampled_s / self._device.play_speed - time.monotonic(), 0))
        return Block(np.asarray(block, "<f4").tobytes(), self._started_s + sampled_s)


class _Simulated:
    def __init__(self, device: Device, timebase: Timebase) -> None:
        assert timebase.scenario is not None
        site = next((site for site in timebase.scenario.sites if site.name == device.name), None)
        if site is None:
            raise AudioError(f"device '{device.name}' is not a site of the scenario. Name it after one.")
        card = Card(timebase.scenario, site, batch=live_batch(timebase.speed))
        converter = site.converter
        simulated = (converter.rate_hz, card.channels, f"int{converter.bits}")
        configured = (device.rate_hz, device.layout.channels, device.format)
        if simulated != configured:
            raise AudioError(
                f"device '{device.name}' differs from the scenario's in rate, channels or format. Match them."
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
        return _Player(device), None
    if timebase.scenario:
        return _Simulated(device, timebase), None
    card = SoundCard(device.name, device.layout)
    return card, card.warning
