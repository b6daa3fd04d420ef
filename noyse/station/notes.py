"""What a worker process is asked to do, and what it tells its supervisor."""

from pathlib import Path

import msgspec

from daq.records import Records
from noyse.config.station import Station
from noyse.store.messages import Stored, Take, TakeEnd


class Capture(msgspec.Struct, frozen=True):
    """Capture one device of a station. The settings are those that the supervisor started with."""

    folder: Path
    station: Station
    device: int


class Recover(msgspec.Struct, frozen=True):
    """Finish the takes that a crash left open. `journalled` counts the records that each already has."""

    folder: Path
    journalled: dict[str, int]


class Status(msgspec.Struct, frozen=True):
    """A sign of life, with whatever is wrong."""

    open: bool
    trouble: str | None = None
    disk_trouble: str | None = None
    warning: str | None = None


class Analysed(msgspec.Struct, frozen=True):
    """New records, and what the clock can learn: a block's end on both clocks, and pulses on the converter's."""

    take: str
    records: Records
    arrival: tuple[float, float] | None = None
    pulses_s: list[float] = []


class Played(msgspec.Struct, frozen=True):
    """The files that stood in for a device have ended."""


Note = Take | TakeEnd | Stored | Status | Analysed | Played
