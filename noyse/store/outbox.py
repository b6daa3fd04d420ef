"""A process's own stream of messages."""

import contextlib
import sqlite3
import time
from collections import deque

from noyse.store import messages
from noyse.store.journal import Entry, Journal, check_present
from noyse.store.messages import Message

_RECENT_ENTRIES = 2000
_REOPEN_AFTER_S = 0.5


class Outbox:
    """Numbers messages and journals them. While the disk is full or away they wait in memory, and can still be sent.

    Each start of a process writes a new stream, so a number that was sent but never journalled is not used again.
    """

    def __init__(self, journal: Journal, station: str, stream: str) -> None:
        self.journal = journal
        self.station = station
        self.stream = stream
        self.last = {name: seq for (owner, name), seq in journal.streams().items() if owner == station}
        self.last[stream] = 0
        self.error: str | None = None
        self._unsaved: list[Entry] = []
        self._recent: deque[Entry] = deque(maxlen=_RECENT_ENTRIES)
        """Saved, but a disk that is pulled out may not have them yet."""
        self._reopen_s: float | None = None

    def add(self, message: Message) -> Entry:
        self.last[self.stream] += 1
        entry = Entry(self.station, self.stream, self.last[self.stream], message, messages.encode(message))
        self._unsaved.append(entry)
        return entry

    def save(self) -> list[Entry]:
        """Journal what is waiting, and return it; nothing if the disk refuses."""
        if not self._unsaved:
            return []
        try:
            check_present(self.journal.path.parent)
            if self._reopen_s is not None:
                if time.monotonic() < self._reopen_s:
                    return []
                self.journal.reopen()
                self.journal.store(self._recent)
            self.journal.store(self._unsaved)
        except (OSError, sqlite3.Error) as error:
            self.error = getattr(error, "strerror", None) or str(error)
            # The node's reads share this connection, and go on working on a disk that is only full.
            if isinstance(error, OSError) or self.station:
                self._reopen_s = time.monotonic() + _REOPEN_AFTER_S
            return []
        saved = self._unsaved
        self._unsaved = []
        self.error = None
        self._reopen_s = None
        self._recent += saved
        return saved

    def bodies(self, stream: str, first: int, last: int) -> list[tuple[int, bytes]]:
        """Return part of a stream, as far as it can be read."""
        found = {}
        with contextlib.suppress(sqlite3.Error):
            found = dict(self.journal.bodies(self.station, stream, first, last))
        if stream == self.stream and self._unsaved:
            start = self._unsaved[0].seq
            waiting = self._unsaved[max(first - start, 0) : max(last + 1 - start, 0)]
            held = [*self._recent, *waiting]
            found |= {entry.seq: entry.body for entry in held if first <= entry.seq <= last}
        return sorted(found.items())
