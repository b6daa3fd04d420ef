"""The frames that stations and the node exchange. `docs/protocol.md` describes them."""

from typing import Annotated

import msgspec
from msgspec import Meta

from noyse.store.messages import Count, Digest, Id, Name, StoredPath, Take, Text

VERSION = 1
MAX_FRAME_BYTES = 2**20
CHUNK_BYTES = 2**17
MAX_CLIP_FRAMES = 500 * 192_000
Streams = Annotated[dict[Id, Count], Meta(max_length=10_000)]


class _Frame(msgspec.Struct, frozen=True, kw_only=True, tag_field="type"):
    v: int = VERSION


class _FromStation(_Frame, frozen=True, kw_only=True):
    station: Name
    boot: Id
    """The stream that this start of the station writes."""


class Hello(_FromStation, frozen=True, kw_only=True, tag="hello"):
    """Twice a second on each connection: the last sequence number of each stream that the station holds."""

    streams: Streams
    bulk: bool = False
    takes: list[Take] = []
    """The takes in progress, so that their live records can be shown before any backfill."""


class Data(_FromStation, frozen=True, kw_only=True, tag="data"):
    """One journalled message."""

    stream: Id
    seq: Annotated[int, Meta(ge=1, le=2**50)]
    body: msgspec.Raw
    backfill: bool = False


class Clip(msgspec.Struct, frozen=True):
    """Part of one input of a take, as a WAV file."""

    take: Id
    input: Count
    first: Count
    frames: Annotated[int, Meta(gt=0, le=MAX_CLIP_FRAMES)]


class Item(msgspec.Struct, frozen=True):
    """A closed raw file, or a clip. With neither, it asks the station to close its open files."""

    path: StoredPath | None = None
    clip: Clip | None = None


CLOSE_FILES = Item()


class Chunk(_FromStation, frozen=True, kw_only=True, tag="chunk"):
    """The answer to a fetch: bytes with the whole item's size and checksum, or an error.

    Once open files are closed, `size` is the number of the last message, which comes after those that name them.
    """

    item: Item
    offset: Count
    data: bytes = b""
    size: Annotated[int, Meta(ge=0, le=2**32)] = 0
    sha256: Digest | None = None
    error: Text | None = None


class Ack(_Frame, frozen=True, kw_only=True, tag="ack"):
    """For each stream, the node has stored every message up to this. `asked` echoes a hello's streams."""

    streams: Streams
    asked: Streams = {}
    clock_limit_s: float | None = None
    """The plan's, for a station's check."""


class Fetch(_Frame, frozen=True, kw_only=True, tag="fetch"):
    item: Item
    offset: Count
    size: Annotated[int, Meta(gt=0, le=CHUNK_BYTES)] = CHUNK_BYTES


class Refusal(_Frame, frozen=True, kw_only=True, tag="refusal"):
    reason: Text


class Refused(Exception):
    """A frame that will not be acted on."""


class _Version(msgspec.Struct):
    v: int


encode = msgspec.msgpack.Encoder().encode
_VERSION = msgspec.msgpack.Decoder(_Version)
_FROM_STATION = msgspec.msgpack.Decoder(Hello | Data | Chunk)
_FROM_NODE = msgspec.msgpack.Decoder(Ack | Fetch | Refusal)
MALFORMED = (msgspec.MsgspecError, RecursionError, UnicodeDecodeError)


def _check(frame: bytes) -> bytes:
    if len(frame) > MAX_FRAME_BYTES:
        raise Refused(f"a message of {len(frame)} bytes is over the limit of {MAX_FRAME_BYTES}")
    version = _VERSION.decode(frame).v
    if version != VERSION:
        raise Refused(f"protocol version {version} is unknown here, where it is {VERSION}. Upgrade the older side")
    return frame


def from_station(frame: bytes) -> Hello | Data | Chunk:
    """Decode a frame at the node, or raise Refused."""
    try:
        return _FROM_STATION.decode(_check(frame))
    except MALFORMED as error:
        raise Refused(f"malformed message ({str(error)[:200]})") from None


def from_node(frame: bytes) -> Ack | Fetch | Refusal:
    """Decode a frame at a station. What cannot be read comes back as a refusal."""
    try:
        return _FROM_NODE.decode(_check(frame))
    except (Refused, *MALFORMED) as error:
        return Refusal(reason=f"the node's answer cannot be read: {str(error)[:200]}")
