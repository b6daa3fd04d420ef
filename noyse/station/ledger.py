"""Turning workers' notes into journal messages: each record gets its time, and each take its end."""

from collections.abc import Callable
from pathlib import Path

import msgspec

from analysis.bands import RECORD_S, STAMP_DELAY_S
from noyse.station.notes import Analysed
from noyse.store.journal import Journal, is_id
from noyse.store.messages import Message, Record, Stored, Take, TakeEnd, pack
from sync.clock import SampleClock, SiteClock, Stamp
from sync.fit import UNKNOWN_DRIFT


class OpenTake(msgspec.Struct):
    """A take that has not ended. `last` is the stamp of its latest record."""

    take: Take
    clock: SampleClock
    records: int = 0
    last: Stamp | None = None


class Ledger:
    """Knows what the journal already says, so that recovery says nothing twice."""

    def __init__(self, journal: Journal, station: str, site: SiteClock, emit: Callable[[Message], None]) -> None:
        self._site = site
        self._emit = emit
        self.open: dict[str, OpenTake] = {}
        self._ended: set[str] = set()
        self.stored: set[str] = set()
        for _, fact in journal.topic("facts"):
            self._learn(fact)
        for take_id, state in self.open.items():
            index = journal.latest(f"{station}/{take_id}")
            if index is not None:
                record = journal.records(station, take_id, int(index), int(index))[0]
                state.records = record.index + 1
                state.last = Stamp(record.utc, record.clock, record.uncertainty_s)

    def _learn(self, fact: Message) -> bool:
        """Return whether a fact is news."""
        if isinstance(fact, Take) and fact.id not in self.open and fact.id not in self._ended:
            self.open[fact.id] = OpenTake(fact, SampleClock(self._site, fact.layout.rate_hz))
        elif isinstance(fact, TakeEnd) and fact.take not in self._ended:
            self._ended.add(fact.take)
            self.open.pop(fact.take, None)
        elif isinstance(fact, Stored) and fact.path not in self.stored:
            self.stored.add(fact.path)
        else:
            return False
        return True

    def note(self, fact: Take | TakeEnd | Stored) -> None:
        if self._learn(fact):
            self._emit(fact)

    def unfinished(self, folder: Path, device: str | None = None, on_disk: bool = True) -> dict[str, int]:
        """Return the takes without an end, with the number of records that each has."""
        found = {}
        if on_disk:
            for path in folder.glob("audio/*"):
                if is_id(path.name) and path.name not in self._ended:
                    found[path.name] = 0
        for take_id, state in self.open.items():
            if device is None or device == state.take.device:
                found[take_id] = state.records
        return found

    def measured(self, note: Analysed) -> None:
        state = self.open[note.take]
        if note.arrival:
            state.clock.observe_arrival(*note.arrival)
        for mark in note.marks:
            state.clock.observe_mark(mark)
        for row in range(len(note.records)):
            index = note.records.first + row
            sampled_s = (index + 1) * RECORD_S - STAMP_DELAY_S
            stamp = state.clock.stamp(sampled_s) if note.arrival else _held_over(state, sampled_s)
            state.records = index + 1
            state.last = stamp
            self._emit(Record(note.take, index, *stamp, *pack(note.records, row)))


def _held_over(state: OpenTake, sampled_s: float) -> Stamp:
    """A record recovered from the disk follows the one before it at the nominal rate."""
    if state.last is None:
        return Stamp(state.take.start_utc + sampled_s, "free", None)
    utc, source, error_s = state.last
    if error_s is not None:
        error_s += UNKNOWN_DRIFT * RECORD_S
    return Stamp(utc + RECORD_S, source, error_s)
