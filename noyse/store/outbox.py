"""A process's own stream of messages."""

import sqlite3

from noyse.store import messages
from noyse.store.journal import Entry, Journal
from noyse.store.messages import Message


class Outbox:
    """Numbers messages and journals them. While the disk is full they wait in memory, and can still be sent.

    Each start of a process writes a new stream, so a number that was sent but never journalled is not used again.
    """

    def __init__(self, journal: Journal, station: str, stream: str) -> None:
        self.journal, self.station, self.stream = journal, station, stream
        self.last = {name: seq for (owner, name), seq in journal.streams().items() if owner == station} | {stream: 0}
        self.error: str | None = None
        self._unsaved: list[Entry] = []

    def add(self, message: Message) -> Entry:
        self.last[self.stream] += 1
        self._unsaved.append(
            Entry(self.station, self.stream, self.last[self.stream], message, messages.encode(message))
        )
        return self._unsaved[-1]

    def save(self) -> list[Entry]:
        """Journal what is waiting, and return it; nothing if the disk refuses."""
        if not self._unsaved:
            return []
        try:
            self.journal.store(self._unsaved)
        except sqlite3.Error as error:
            self.error = str(error)
            return []
        saved, self._unsaved, self.error = self._unsaved, [], None
        return saved

    def bodies(self, stream: str, first: int, last: int) -> list[tuple[int, bytes]]:
        found = list(self.journal.bodies(self.station, stream, first, last))
        if stream == self.stream and self._unsaved:
            start = self._unsaved[0].seq
            found += [
                (entry.seq, entry.body) for entry in self._unsaved[max(first - start, 0) : max(last + 1 - start, 0)]
            ]
        return found
