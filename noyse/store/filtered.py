"""`recordings.sqlite`: a journal of the takes on a test's cards, so that each is filtered once. Safe to delete."""

import atexit
import contextlib
import logging
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec

from analysis.bands import RECORD_S
from daq.errors import AudioError
from daq.recorder import checksum
from daq.records import Records
from noyse.errors import InputError
from noyse.progress import progress
from noyse.store import messages
from noyse.store.journal import Entry, Journal
from noyse.store.messages import Message, Record, Take, TakeEnd, pack
from noyse.version import VERSION
from sync.pulse import Mark

FILE_NAME = "recordings.sqlite"
FORMAT = (VERSION, 3)
"""Part of every take's id. Raise the number when the analyser's records change."""
log = logging.getLogger("noyse")
_summing = ThreadPoolExecutor(1, "checksum")


class Filtered:
    """Each take is a stream that ends with its TakeEnd. Records are undated, since the plan dates them."""

    ENDED = "the recorder stopped"

    def __init__(self, folder: Path) -> None:
        try:
            self._open(folder)
        except (InputError, sqlite3.Error):
            log.warning("%s cannot be written, so the cards are filtered again each time.", folder / FILE_NAME)
            scratch = tempfile.mkdtemp(prefix="noyse-")
            atexit.register(shutil.rmtree, scratch, ignore_errors=True)
            self._open(Path(scratch))
        self._ends = {
            (station, end.take): end for station, end in self._journal.topic("facts") if isinstance(end, TakeEnd)
        }

    def _open(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self._journal = Journal(self.path)
        self._journal.set("holds", "recordings")

    def close(self) -> None:
        self._journal.close()

    def take(
        self, station: str, take: Take, paths: list[Path], length_s: float, records: Iterator[Records]
    ) -> tuple[TakeEnd, list[str]]:
        """Return a take's end and its files' checksums. `records` is drawn on only if the take is not stored."""
        end = self._ends.get((station, take.id))
        try:
            if end is None or end.reason != self.ENDED:
                digests = _summing.map(checksum, paths)
                end = self._store(station, take, length_s, records)
                self._journal.set(f"sha256 {take.id}", " ".join(digests))
                if end.reason == self.ENDED:
                    self._journal.store([self._entry(station, take, end.records + 1, end)])
        except sqlite3.Error as error:
            raise InputError(f"{self.path}: cannot be written ({error}). Free the disk, or delete that file.") from None
        return end, (self._journal.setting(f"sha256 {take.id}") or "").split()

    def marks(self, take: Take, column: int, found: Iterator[Mark]) -> list[Mark]:
        """Return the seconds on one of a take's inputs. `found` is drawn on only if they are not stored."""
        if stored := self._journal.setting(key := f"marks {take.id} {column}"):
            return msgspec.json.decode(stored, type=list[Mark])
        marks: list[Mark] = []
        with contextlib.suppress(AudioError, sqlite3.Error):  # The take's own end says what was wrong.
            marks.extend(found)
            self._journal.set(key, msgspec.json.encode(marks).decode())
        return marks

    def keep(self, takes: set[tuple[str, str]]) -> None:
        """Forget every other take."""
        for station, stream in self._journal.streams().keys() - takes:
            self._journal.forget(station, stream)

    def _store(self, station: str, take: Take, length_s: float, records: Iterator[Records]) -> TakeEnd:
        count = 0
        with progress(f"Filtering {take.device}", length_s) as advance:
            try:
                for batch in records:
                    own = (
                        Record(take.id, count + k, 0.0, "recorder", None, *pack(batch, k)) for k in range(len(batch))
                    )
                    self._journal.store(self._entry(station, take, record.index + 1, record) for record in own)
                    count += len(batch)
                    advance(len(batch) * RECORD_S)
            except AudioError as error:
                return TakeEnd(take.id, count, str(error))
        return TakeEnd(take.id, count, self.ENDED)

    @staticmethod
    def _entry(station: str, take: Take, seq: int, message: Message) -> Entry:
        return Entry(station, take.id, seq, message, messages.encode(message))
