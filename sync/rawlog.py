"""A feed's bytes on disk with their arrival times, so that replay sees what live saw.

A log is a folder of numbered parts. Each part is a JSON line with the version and the feed's settings, then
chunks: arrival UTC and monotonic time (float64), length and CRC-32 (uint32), all little-endian, and the bytes.
An empty chunk marks a lost connection.
"""

import errno
import io
import os
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import msgspec

from sync.errors import SyncError
from sync.feeds import FeedSettings
from sync.readings import Arrival

VERSION = 1
SUFFIX = ".serial"
_CHUNK = struct.Struct("<ddII")
_MAX_CHUNK_BYTES = 2**16
_PART_S = 300


class _Header(msgspec.Struct):
    noyse_serial_log: int
    feed: msgspec.Raw


class LogWriter:
    """Appends chunks. Raises OSError when the disk will take no more."""

    def __init__(self, folder: Path, settings: FeedSettings) -> None:
        folder.mkdir(parents=True)
        self.folder = folder
        self.chunks = 0
        self._header = msgspec.json.encode({"noyse_serial_log": VERSION, "feed": settings}) + b"\n"
        self._file: io.FileIO | None = None
        self._parts = 0
        self._opened_s = 0.0

    def write(self, data: bytes, arrival: Arrival) -> Path | None:
        """Return the part that was closed to make way for this chunk, if any."""
        closed = None
        if arrival.monotonic_s - self._opened_s > _PART_S:
            closed = self.close()
        chunk = _CHUNK.pack(*arrival, len(data), zlib.crc32(data)) + data
        if self._file is None:
            self._parts += 1
            self._opened_s = arrival.monotonic_s
            self._file = io.FileIO(self.folder / f"{self._parts:05d}{SUFFIX}", "x")
            chunk = self._header + chunk
        if self._file.write(chunk) != len(chunk):
            raise OSError(errno.ENOSPC, "No space left on device")
        self.chunks += 1
        return closed

    def close(self) -> Path | None:
        file = self._file
        self._file = None
        if file is None:
            return None
        with file:
            os.fsync(file.fileno())
        return Path(file.name)


def read_settings(part: Path) -> FeedSettings:
    """Return the settings of the feed that wrote a part."""
    try:
        with part.open("rb") as file:
            header = msgspec.json.decode(file.readline(_MAX_CHUNK_BYTES), type=_Header)
        if header.noyse_serial_log > VERSION:
            raise SyncError(f"{part}: written by a later noyse (log version {header.noyse_serial_log}). Upgrade noyse.")
        return msgspec.json.decode(header.feed, type=FeedSettings)
    except (msgspec.MsgspecError, UnicodeDecodeError):
        raise SyncError(f"{part}: not a noyse serial log, or its start is damaged. Copy it again.") from None


def read_chunks(part: Path) -> Iterator[tuple[bytes, Arrival]]:
    """Yield a part's chunks, up to the first that is torn."""
    with part.open("rb") as file:
        file.readline(_MAX_CHUNK_BYTES)
        while True:
            head = file.read(_CHUNK.size)
            if len(head) != _CHUNK.size:
                return
            utc, monotonic_s, length, crc = _CHUNK.unpack(head)
            data = file.read(min(length, _MAX_CHUNK_BYTES))
            if len(data) != length or zlib.crc32(data) != crc or not 0 < utc < 1e10:
                return
            yield data, Arrival(utc, monotonic_s)
