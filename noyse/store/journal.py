"""The SQLite journal. A station and the node keep the same kind."""

import contextlib
import errno
import secrets
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path, PurePath
from typing import NamedTuple, cast

from noyse.errors import InputError
from noyse.store import messages
from noyse.store.messages import Health, Message, Reading, Record

VERSION = 1
FILE_NAME = "journal.sqlite"
NODE = ""
"""The station name of the node's own messages."""
_APPLICATION_ID = 0x6E6F7973

_SCHEMA = f"""
BEGIN;
CREATE TABLE streams (id INTEGER PRIMARY KEY, station TEXT NOT NULL, name TEXT NOT NULL, UNIQUE (station, name));
CREATE TABLE messages (
    stream INTEGER NOT NULL, seq INTEGER NOT NULL, topic TEXT NOT NULL, at REAL NOT NULL, body BLOB NOT NULL,
    UNIQUE (stream, seq)
);
CREATE INDEX messages_by_topic ON messages (topic, at);
CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {VERSION};
COMMIT;
"""


class Entry(NamedTuple):
    """A message, its place in its stream, and its bytes."""

    station: str
    stream: str
    seq: int
    message: Message
    body: bytes


def new_id(utc: float, prefix: str = "") -> str:
    """Return a name for a stream, take or log that sorts by time and is never used twice."""
    return f"{prefix}{datetime.fromtimestamp(utc, UTC):%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"


def _place(station: str, message: Message) -> tuple[str, float]:
    if isinstance(message, Record):
        return f"{station}/{message.take}", message.index
    if isinstance(message, Reading):
        reading = message.fix or message.weather
        assert reading is not None
        return "fixes" if message.fix else "weather", reading.utc
    return ("health", message.utc) if isinstance(message, Health) else ("facts", 0)


def check_present(folder: Path) -> None:
    """Raise OSError if a folder's disk has gone. Writing there would fill the disk under its mount point."""
    if not (folder / FILE_NAME).exists():
        raise OSError(errno.ENODEV, "its disk is gone")


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so a Windows share's goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else "file:////" + uri.removeprefix("file://")


@contextlib.contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold a folder for this process. SQLite's lock is portable, and goes with the process however that ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / ".lock", timeout=2)
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except (OSError, sqlite3.Error) as error:
        cause = (
            "another noyse process is using it. Stop that one"
            if "locked" in str(error)
            else f"{error}. Make it writable"
        )
        raise InputError(f"{folder}: {cause}, or choose another folder.") from None
    with contextlib.closing(lock):
        yield


class Journal:
    """Messages by stream and sequence number. Storing one again changes nothing."""

    def __init__(self, path: Path, read_only: bool = False) -> None:
        self.path = path
        try:
            self._db = self._open(path, read_only)
            self._streams = {(station, name): id_ for id_, station, name in self._db.execute("SELECT * FROM streams")}
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: the journal cannot be opened ({error}). Check the disk, or restore a copy."
            ) from None
        self._stored: dict[int, int] = {}

    def reopen(self) -> None:
        """Take up the file again after its disk was away. Raises OSError or sqlite3.Error."""
        check_present(self.path.parent)
        self._db.close()
        self._db = self._open(self.path, False)
        self._streams = {(station, name): id_ for id_, station, name in self._db.execute("SELECT * FROM streams")}

    @staticmethod
    def _open(path: Path, read_only: bool) -> sqlite3.Connection:
        uri = sqlite_uri(path.resolve())
        db = sqlite3.connect(uri + ("?mode=ro" if read_only else ""), uri=True, timeout=5)
        try:
            version = db.execute("PRAGMA user_version").fetchone()[0]
        except sqlite3.OperationalError:
            if not read_only:
                raise
            # On a read-only medium the write-ahead index cannot be made, and nobody can be writing either.
            db = sqlite3.connect(uri + "?immutable=1", uri=True)
            version = db.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise InputError(f"{path}: written by a later noyse (journal version {version}). Upgrade noyse.")
        if not read_only:
            db.execute("PRAGMA journal_mode = WAL")
            db.execute("PRAGMA synchronous = NORMAL")
            if version == 0:
                db.executescript(_SCHEMA)
        return db

    def close(self) -> None:
        self._db.close()

    def store(self, entries: Iterable[Entry], durably: bool = False) -> list[Entry]:
        """Store entries in one transaction, and return those that were new. Raises sqlite3.Error on a full disk."""
        new, streams = [], dict(self._streams)
        self._db.execute(f"PRAGMA synchronous = {'FULL' if durably else 'NORMAL'}")
        with self._db:
            for entry in entries:
                key = (entry.station, entry.stream)
                if key not in streams:
                    streams[key] = self._db.execute("INSERT INTO streams VALUES (NULL, ?, ?)", key).lastrowid
                row = (streams[key], entry.seq, *_place(entry.station, entry.message), entry.body)
                if self._db.execute("INSERT OR IGNORE INTO messages VALUES (?, ?, ?, ?, ?)", row).rowcount:
                    new.append(entry)
        self._streams = streams
        return new

    def forget(self, station: str, stream: str) -> None:
        """Delete a stream's messages. Only a journal that can be made again ever does."""
        with self._db:
            self._db.execute("DELETE FROM messages WHERE stream = ?", (self._streams[station, stream],))

    def stored_up_to(self, station: str, stream: str) -> int:
        """Return the sequence number up to which a stream has no hole."""
        id_ = self._streams.get((station, stream))
        if id_ is None:
            return 0
        last = self._stored.get(id_, 0)
        query = "SELECT seq FROM messages WHERE stream = ? AND seq > ? ORDER BY seq"
        with contextlib.closing(self._db.execute(query, (id_, last))) as rows:
            for (seq,) in rows:
                if seq != last + 1:
                    break
                last = seq
        self._stored[id_] = last
        return last

    def streams(self) -> dict[tuple[str, str], int]:
        """Return the last sequence number of each station's streams."""
        query = "SELECT max(seq) FROM messages WHERE stream = ?"
        return {key: self._db.execute(query, (id_,)).fetchone()[0] or 0 for key, id_ in self._streams.items()}

    def bodies(self, station: str, stream: str, first: int, last: int) -> Iterator[tuple[int, bytes]]:
        """Yield the sequence numbers and bytes of part of a stream."""
        query = "SELECT seq, body FROM messages WHERE stream = ? AND seq BETWEEN ? AND ? ORDER BY seq"
        return self._db.execute(query, (self._streams.get((station, stream)), first, last))

    def topic(self, topic: str, start: float = 0, end: float = 1e18) -> Iterator[tuple[str, Message]]:
        """Yield the station and message of `facts`, or of `fixes`, `weather` or `health` between two times."""
        query = (
            "SELECT station, body FROM messages JOIN streams ON id = stream "
            "WHERE topic = ? AND at BETWEEN ? AND ? ORDER BY at, messages.rowid"
        )
        return ((station, messages.decode(body)) for station, body in self._db.execute(query, (topic, start, end)))

    def fingerprint(self, topic: str, start: float, end: float) -> int:
        """Return a checksum of what `topic` would yield."""
        query = "SELECT body FROM messages WHERE topic = ? AND at BETWEEN ? AND ? ORDER BY at, rowid"
        return zlib.crc32(b"".join([body for (body,) in self._db.execute(query, (topic, start, end))]))

    def records(self, station: str, take: str, first: int, last: int) -> list[Record]:
        """Return a take's records from `first` on, each once, up to `last` or to the first that is missing."""
        query = "SELECT at, body FROM messages WHERE topic = ? AND at BETWEEN ? AND ? ORDER BY at, rowid"
        found: list[Record] = []
        with contextlib.closing(self._db.execute(query, (f"{station}/{take}", first, last))) as rows:
            for index, body in rows:
                if index > first + len(found):
                    break
                if index == first + len(found):
                    found.append(cast(Record, messages.decode(body)))
        return found

    def latest(self, topic: str) -> float | None:
        """Return the last time in a topic, or the last index in `station/take`."""
        return self._db.execute("SELECT max(at) FROM messages WHERE topic = ?", (topic,)).fetchone()[0]

    def setting(self, name: str) -> str | None:
        row = self._db.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
        return row[0] if row else None

    def set(self, name: str, value: str) -> None:
        with self._db:
            self._db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, value))
