"""What a journal holds. `docs/protocol.md` describes each message."""

from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import UNSET, Meta, UnsetType

from analysis.aircraft import Point
from daq import detail
from daq.records import VALUES, Records
from daq.wav import Layout
from sync.clock import Source
from sync.readings import Fix, Number, Place, Utc, Weather

MAX_CHANNELS = 256
"""Of one device."""
_MOST_PLAUSIBLE_DB = 300
"""From full scale, either way."""
_SHORTEST_S = {"bound": 2, "ambient": 10}
_LONGEST_S = 480
"""Of the stretch of time that an action marks."""

# These become parts of paths, so nothing else is ever let into them.
Name = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_-]{0,31}\Z")]
Id = Annotated[str, Meta(pattern=r"\A[A-Za-z0-9][A-Za-z0-9_-]{0,63}\Z")]
StoredPath = Annotated[
    str, Meta(pattern=r"\A(audio|serial)/[A-Za-z0-9][A-Za-z0-9_-]{0,63}/[A-Za-z0-9]{1,32}\.(wav|serial|json)\Z")
]
Digest = Annotated[str, Meta(pattern=r"\A[0-9a-f]{64}\Z")]
Count = Annotated[int, Meta(ge=0, le=2**50)]
Text = Annotated[str, Meta(max_length=2000)]
Seconds = Annotated[float, Meta(ge=0, le=1e10)]


class _Message(msgspec.Struct, frozen=True, tag_field="kind"):
    pass


class Take(_Message, frozen=True, tag="take"):
    """An unbroken stretch of one device's samples begins. Between two takes lies a gap."""

    id: Id
    device: Text
    layout: Layout
    channels: Annotated[list[Name], Meta(min_length=1, max_length=MAX_CHANNELS)]
    inputs: list[Annotated[int, Meta(ge=0, lt=MAX_CHANNELS)]]
    """Where each named channel lies in the raw audio, from 0."""
    start_utc: Utc
    limit_db: Annotated[float, Meta(ge=-60, le=0)] | None = None

    def __post_init__(self) -> None:
        names_differ = len(set(self.channels)) == len(self.channels)
        all_have_inputs = len(self.inputs) == len(self.channels)
        if not names_differ or not all_have_inputs or max(self.inputs) >= self.layout.channels:
            raise ValueError("channels and inputs do not match")


class Record(_Message, frozen=True, tag="record", omit_defaults=True):
    """500 ms of every channel of a take. `utc` already has the 0.75 s of A36.3.7.6 taken off."""

    take: Id
    index: Count
    utc: Utc
    clock: Source
    uncertainty_s: Seconds | None
    values: bytes
    flags: Annotated[bytes, Meta(min_length=1, max_length=MAX_CHANNELS)]
    detail: bytes = b""
    """A version byte, and each channel's detail. One of another version or size is kept but not read."""

    def __post_init__(self) -> None:
        if len(self.values) != len(self.flags) * VALUES * 4:
            raise ValueError(f"values must hold {VALUES} float32 for each byte of flags")

    def plausible(self) -> bool:
        return bool(np.all(np.abs(np.frombuffer(self.values, "<f4")) <= _MOST_PLAUSIBLE_DB))


def unpack(messages: list[Record]) -> Records:
    """Return consecutive messages as arrays."""
    values = np.frombuffer(b"".join(message.values for message in messages), "<f4").reshape(len(messages), -1, VALUES)
    flags = np.frombuffer(b"".join(message.flags for message in messages), np.uint8).reshape(len(messages), -1)
    size = 1 + flags.shape[1] * detail.SIZE
    codes = None
    if all(len(message.detail) == size and message.detail[0] == detail.VERSION for message in messages):
        joined = b"".join(message.detail[1:] for message in messages)
        codes = np.frombuffer(joined, np.uint8).reshape(*flags.shape, -1)
    return Records(messages[0].index, values, flags, codes)


def pack(records: Records, row: int) -> tuple[bytes, bytes, bytes]:
    """Return one record's `values`, `flags` and `detail`."""
    codes = b""
    if records.detail is not None:
        codes = bytes([detail.VERSION]) + records.detail[row].tobytes()
    return records.values[row].astype("<f4").tobytes(), records.flags[row].tobytes(), codes


STATION_STOPPED = "the station stopped"
"""The one `reason` of a take's end that has a meaning to the node. Released stations send it, so it never changes."""


class TakeEnd(_Message, frozen=True, tag="take-end"):
    """The take has `records` records. Samples went missing somewhere from record `doubtful_from` on."""

    take: Id
    records: Count
    reason: Text
    doubtful_from: Count | None = None

    @property
    def was_stopped(self) -> bool:
        """Whether its station was stopped on purpose."""
        return self.reason == STATION_STOPPED


class Reading(_Message, frozen=True, tag="reading", omit_defaults=True):
    """A fix or a weather reading, and the chunk of the raw log that completed it."""

    feed: Name
    log: Id | None = None
    chunk: Count = 0
    fix: Fix | None = None
    weather: Weather | None = None

    def __post_init__(self) -> None:
        if (self.fix is None) == (self.weather is None):
            raise ValueError("a reading holds either a fix or weather")


class BareFix(msgspec.Struct, frozen=True, gc=False):
    """As much of a `Reading` as a search of the track needs. It decodes in half the time."""

    feed: str
    fix: Place


class Stored(_Message, frozen=True, tag="stored"):
    """A raw file was closed."""

    path: StoredPath
    size: Count
    sha256: Digest


class Alarm(msgspec.Struct, frozen=True):
    """Something that needs a person, for as long as it does."""

    code: Text
    message: Text


class ChannelHealth(msgspec.Struct, frozen=True):
    name: Name
    level_db: Number
    headroom_db: Number
    dead: bool


class Health(_Message, frozen=True, tag="health"):
    """A station's state, each second."""

    utc: Utc
    clock: Source
    uncertainty_s: Seconds | None
    devices_open: int = 0
    channels: list[ChannelHealth] = []
    disk_left_s: Seconds | None = None
    backlog: Count = 0
    alarms: list[Alarm] = []
    skipped: dict[str, dict[str, int]] = {}


class Anchor(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """A place in a recording, which no change of clock or plan can move. It lay at `utc` when it was noted."""

    station: str
    utc: float
    offset_s: float
    """From the start of a station's `take`, or of a card's `file`."""
    inputs: tuple[int, ...] = ()
    """Those that heard the run."""
    at_peak: bool = False
    """It is the run's loudest moment there, and not just the record nearest to the action's own time."""
    take: str = ""
    file: str = ""
    checksum: str = ""
    sound: str = ""
    """A hash of the samples there, by which a file is still known after its header was edited."""


class AcceptedDoubt(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One microphone's finding, as it stood. The `anchor` finds that microphone again under any name."""

    code: Literal["intrusion", "disagreement"]
    channel: Text
    size_db: Number | None
    anchor: Anchor | None = None


ON_A_RUN = ("describe", "bound", "exclude", "restore", "accept", "classify")
ON_A_TIME = ("ambient", "rain", "dry")
"""The two kinds of action that bear on results."""


class Action(_Message, frozen=True, tag="action", omit_defaults=True, forbid_unknown_fields=True):
    """What the engineer did, at `utc`. A run is named by its `site` and by `run_utc`, a moment within it.

    Its times are by the clocks of that moment. From version 2 on, `anchors` tie them to the recordings.
    """

    do: Literal[
        "describe",
        "bound",
        "exclude",
        "restore",
        "ambient",
        "rain",
        "dry",
        "acknowledge",
        "fetch",
        "accept",
        "classify",
        "withdraw",
    ]
    utc: Utc = 0.0
    site: Text = ""
    run_utc: Utc | None = None
    name: Text | UnsetType = UNSET
    point: Point | UnsetType | None = UNSET
    mass_kg: Annotated[float, Meta(gt=0, le=2e6)] | UnsetType | None = UNSET
    engine_setting: Number | UnsetType | None = UNSET
    notes: Text | UnsetType = UNSET
    reason: Text = ""
    start_utc: Utc | None = None
    end_utc: Utc | None = None
    alarm: Text = ""
    sound: Literal["pass", "elsewhere", "other"] | None = None
    listened: bool = False
    """The other sound was played before it was accepted."""
    number: Count = 0
    """Of the action that is withdrawn, counted from 1 through the test."""
    entered_utc: Utc | None = None
    """When it was made, if that was on a recorded test. `utc` is then the end of the recordings."""
    version: Literal[1, 2, 3, 4, 5] = 1
    anchors: tuple[Anchor, ...] = ()
    channel: Text = ""
    """With `exclude` and `restore`, the one microphone that is set aside or taken back. It needs version 3."""
    doubts: tuple[AcceptedDoubt, ...] | None = None
    """With `accept`, those that it is about. It needs version 4. Without the list, it accepts any other sound."""
    curve: bool | UnsetType = UNSET
    """With `describe`, whether the run was flown for a curve. It needs version 5."""

    def __post_init__(self) -> None:
        if self.do in ON_A_RUN and self.run_utc is None:
            raise ValueError(f"'{self.do}' needs the run_utc of a run")
        if self.channel and self.do not in ("exclude", "restore"):
            raise ValueError(f"'{self.do}' is about a whole run, and takes no channel")
        if self.do == "classify" and self.sound is None:
            raise ValueError("'classify' needs a sound: pass, elsewhere or other")
        if self.do == "withdraw" and not self.number:
            raise ValueError("'withdraw' needs the number of an action")
        if self.do in ("exclude", "restore", "accept", "classify", "withdraw") and not self.reason.strip():
            raise ValueError("a reason is needed, and it stays on record (A36.5.4.2)")
        if self.do in _SHORTEST_S:
            self._check_length(_SHORTEST_S[self.do])

    def _check_length(self, least_s: int) -> None:
        """An action may give no times at all, but never just one."""
        if self.start_utc is None and self.end_utc is None:
            return
        if self.start_utc is None or self.end_utc is None or not least_s <= self.end_utc - self.start_utc <= _LONGEST_S:
            raise ValueError(f"the end must come {least_s} to {_LONGEST_S} s after the start")

    def moved(self, by_s: float) -> "Action":
        """Return it with each of its times later by some seconds."""
        times = {name: getattr(self, name) for name in ("utc", "run_utc", "start_utc", "end_utc")}
        return msgspec.structs.replace(self, **{name: utc + by_s for name, utc in times.items() if utc is not None})


Message = Take | Record | TakeEnd | Reading | Stored | Health | Action
encode = msgspec.msgpack.Encoder().encode
decode = msgspec.msgpack.Decoder(Message).decode
decode_bare_fix = msgspec.msgpack.Decoder(BareFix).decode
