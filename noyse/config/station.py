"""A station's configuration, `station.toml`."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec

from daq.rates import check_rate
from daq.wav import Layout, SampleFormat
from noyse.config.plan import Simulation, check_channels, refuse_repeats
from noyse.config.toml import File, Section
from noyse.store.messages import MAX_CHANNELS, Name
from sync.feeds import FeedSettings

REHEARSAL_DEVICE = "rehearsal, simulated"
"""The name of a rehearsal's sound card. Each take keeps it, in the journals and beside its audio."""


class Device(Section, frozen=True, kw_only=True):
    """A sound card. `channels` names its inputs from the first on; an empty name is recorded but not analysed."""

    name: Annotated[str, msgspec.Meta(min_length=1, max_length=200)]
    channels: Annotated[tuple[str, ...], msgspec.Meta(min_length=1, max_length=MAX_CHANNELS)]
    rate_hz: int = 48_000
    format: SampleFormat = "int24"
    pulse_input: Annotated[int, msgspec.Meta(ge=1, le=MAX_CHANNELS)] | None = None
    limit_db: Annotated[float, msgspec.Meta(ge=-60, le=0)] | None = None
    play: tuple[File, ...] = ()
    """Files that stand in for the sound card."""
    play_speed: Annotated[float, msgspec.Meta(gt=0, le=1000)] = 1.0

    def __post_init__(self) -> None:
        check_rate(self.rate_hz)
        check_channels(self.names)
        if not self.names:
            raise ValueError("no channel has a name. Name at least one")
        if self.pulse_input and self.pulse_input - 1 in self.inputs:
            raise ValueError(f"input {self.pulse_input} is both a microphone and the pulse. Give it an empty name")

    @property
    def inputs(self) -> list[int]:
        """The analysed inputs, counted from 0."""
        return [index for index, name in enumerate(self.channels) if name]

    @property
    def names(self) -> list[str]:
        return [name for name in self.channels if name]

    @property
    def layout(self) -> Layout:
        return Layout(self.rate_hz, max(len(self.channels), self.pulse_input or 0), self.format)


class Station(Section, frozen=True, kw_only=True):
    """`host_clock` says whether NTP or PTP keeps the host's time; `auto` asks the kernel."""

    version: Literal[1] = 1
    name: Name
    node: str = "tcp://127.0.0.1:5750"
    keys: File | None = None
    data: File | None = None
    segment_s: Annotated[int, msgspec.Meta(ge=2, le=3600)] = 60
    host_clock: Literal["auto", "disciplined", "free"] = "auto"
    devices: Annotated[tuple[Device, ...], msgspec.Meta(max_length=16)] = ()
    feeds: Annotated[tuple[FeedSettings, ...], msgspec.Meta(max_length=16)] = ()
    simulation: Simulation | None = None

    def __post_init__(self) -> None:
        if not self.devices and not self.feeds:
            raise ValueError("there is nothing to capture. Add [[devices]] or [[feeds]]")
        refuse_repeats("channel", (name for device in self.devices for name in device.names))
        refuse_repeats("device", (device.name for device in self.devices))
        refuse_repeats("feed", (feed.name for feed in self.feeds))

    def folder(self, config: Path) -> Path:
        """Return where the station keeps its recordings and its journal."""
        return Path(self.data or config.parent / "stations" / self.name)
