"""Sound cards through PortAudio, and the watch for samples that go missing without notice."""

import os
import queue
import time
from typing import Any, NamedTuple, Protocol

from daq.devices import InputDevice, choose, server_changes, with_stable_names
from daq.errors import AudioError
from daq.wav import Layout

_BLOCK_S = 0.02
_QUEUE_S = 30
_DIRECT_HOSTS = ("ASIO", "Windows WDM-KS")
_SOUND_SERVERS = ("pulse", "pipewire", "default")
_USUAL_RATES_HZ = (32_000, 44_100, 48_000, 51_200, 88_200, 96_000, 192_000)


class Block(NamedTuple):
    """Packed frames, and the monotonic time by which the last of them had been converted."""

    data: bytes
    arrived_s: float
    overflow: bool = False
    """Samples were lost just before this block."""


class Source(Protocol):
    """A sound card, a file played in time, or a simulated converter."""

    def read(self, timeout_s: float) -> Block | None:
        """Return the next block, or None if none came in time. Raise EOFError when a file has ended."""


def require_portaudio() -> Any:
    """Return the sounddevice module, which only capture needs."""
    os.environ.setdefault("SD_ENABLE_ASIO", "1")  # On Windows, sounddevice otherwise loads a PortAudio without it.
    try:
        import sounddevice
    except OSError:
        raise AudioError(
            "PortAudio is not installed, so nothing can be captured. "
            "On Debian or Ubuntu: sudo apt install libportaudio2"
        ) from None
    return sounddevice


def _inputs() -> list[InputDevice]:
    sd = require_portaudio()
    # PortAudio lists devices once, when it starts; this is the only way to see one that was plugged in since.
    sd._terminate()
    sd._initialize()
    devices = []
    for index, device in enumerate(sd.query_devices()):
        channels = device["max_input_channels"]
        if not channels:
            continue
        name = device["name"]
        host = sd.query_hostapis(device["hostapi"])["name"]
        direct = host in _DIRECT_HOSTS or "(hw:" in name
        warning = None
        if not direct:
            warning = f"{host} may resample or apply gain to '{name}'. Prefer a direct (hw:) or ASIO device."
        devices.append(InputDevice(index, name, host, channels, rates_hz=[], warning=warning))
    return with_stable_names(devices)


def list_inputs() -> list[InputDevice]:
    """Return every input, with those of the usual rates that it accepts."""
    sd = require_portaudio()
    devices = _inputs()
    for device in devices:
        for rate_hz in _USUAL_RATES_HZ:
            try:
                sd.check_input_settings(device.index, channels=1, samplerate=rate_hz)
            except sd.PortAudioError:
                continue
            device.rates_hz.append(rate_hz)
    return devices


class SoundCard:
    """An open input stream. Its callback only copies, and dates each block by the host's own monotonic clock."""

    def __init__(self, name: str, layout: Layout) -> None:
        sd = require_portaudio()
        device = choose(name, _inputs())
        self.warning = device.warning
        if device.name in _SOUND_SERVERS:
            changes = server_changes(layout.rate_hz)
            if changes:
                self.warning = f"The sound server {' and '.join(changes)}. {device.warning}"
        self._blocks: queue.SimpleQueue[Block] = queue.SimpleQueue()
        self._dropped = False
        try:
            self._stream = sd.RawInputStream(
                samplerate=layout.rate_hz,
                blocksize=round(layout.rate_hz * _BLOCK_S),
                device=device.index,
                channels=layout.channels,
                dtype=layout.sample_format,
                latency=0.1,
                callback=self._copy,
                dither_off=True,
            )
            self._stream.start()
        except sd.PortAudioError as error:
            raise AudioError(
                f"device '{name}' will not give {layout.channels} channels of {layout.sample_format} at "
                f"{layout.rate_hz} Hz ({error.args[0]}). See `noyse devices` for what it offers."
            ) from None

    def _copy(self, data: Any, _frames: int, _time: Any, status: Any) -> None:
        if self._blocks.qsize() > _QUEUE_S / _BLOCK_S:
            self._dropped = True
            return
        lost = self._dropped or status.input_overflow or status.input_underflow
        self._blocks.put(Block(bytes(data), time.monotonic(), lost))
        self._dropped = False

    def read(self, timeout_s: float) -> Block | None:
        try:
            return self._blocks.get(timeout=timeout_s)
        except queue.Empty:
            return None

    def close(self) -> None:
        self._stream.close()


class LossWatch:
    """Notices samples lost without an overflow flag: blocks then stay later than their count says.

    Scheduling only ever delays a block, so the least lag in each window is steady unless samples are missing.
    """

    PAUSE_S = 1.5
    WINDOW_S = 2.0
    STEP_S = 0.06

    def __init__(self) -> None:
        self._arrived_s: float | None = None
        self._floors: list[float] = []
        self._least = float("inf")
        self._window_end = self.WINDOW_S

    def push(self, sampled_s: float, arrived_s: float) -> float | None:
        """Take a block's end on both clocks. If samples were lost, return for how long the take is in doubt."""
        paused = self._arrived_s is not None and arrived_s - self._arrived_s > self.PAUSE_S
        self._arrived_s = arrived_s
        if paused:
            return 0.0
        self._least = min(self._least, arrived_s - sampled_s)
        if sampled_s < self._window_end:
            return None
        self._floors = [*self._floors[-1:], self._least]
        self._least = float("inf")
        self._window_end = sampled_s + self.WINDOW_S
        if self._floors[-1] - self._floors[0] > self.STEP_S:
            return 2 * self.WINDOW_S
        return None
