"""What a worker process is asked to do, and what it tells its supervisor."""

from pathlib import Path

import msgspec

from daq.records import Records
from noyse.config.station import Station
from noyse.store.messages import Stored, Take, TakeEnd
from sync.pulse import Mark


class Capture(msgspec.Struct, frozen=True):
    """Capture one device of a station. The settings are those that the supervisor started with."""

    folder: Path
    station: Station
    device: int


class Recover(msgspec.Struct, frozen=True):
    """Finish the takes that a crash left open. `journalled` counts the records that each already has."""

    folder: Path
    journalled: dict[str, int]


class Orders(msgspec.Struct):
    """What the supervisor has said since: UTC less monotonic time, and how often to close the open segment."""

    utc_offset: float | None = None
    cuts: int = 0


class Status(msgspec.Struct, frozen=True):
    """A sign of life, with whatever is wrong."""

    open: bool
    trouble: str | None = None
    disk_trouble: str | None = None
    warning: str | None = None
    cuts: int = 0
    starting: bool = False
    """The worker has yet to report, which is no fault."""


class Analysed(msgspec.Struct, frozen=True):
    """New records, and what the clock can learn: a block's end on both clocks, and seconds on the converter's."""

    take: str
    records: Records
    arrival: tuple[float, float] | None = None
    marks: list[Mark] = []


class Played(msgspec.Struct, frozen=True):
    """The files that stood in for a device have ended."""


Note = Take | TakeEnd | Stored | Status | Analysed | Played
