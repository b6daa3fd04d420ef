"""Following one take through the journal in order, whatever order its records came in."""

import array
import copy
import math
import struct
import zlib

import msgspec
import numpy as np

from analysis.bands import RECORD_S
from analysis.events import EventDetector, Span, detection_level
from calibration.tone import Tone, ToneFinder, tonal
from daq.records import MEAN, SLOW, Flag, Records
from noyse.recordings.cards import CardTake
from noyse.store.journal import Journal
from noyse.store.messages import Record, Take, TakeEnd, unpack
from sync.fit import UNKNOWN_DRIFT

_STEP_RECORDS = 240
_JUMP_S = 0.3
_LOCKING_RECORDS = 24
_PREVIEW_LULLS = frozenset((1, 2, 3, 4, 6, 8, 12))
"""An event is offered for a verdict as soon as it is 10 dB down, and again as it goes on falling."""


class Detection(msgspec.Struct, frozen=True):
    """One channel's event. It is `open` until the detector closes it."""

    channel: str
    take: str
    span: Span
    peak_utc: float
    level_db: float
    open: bool = False

    def utc(self, index: int) -> float:
        return self.peak_utc + (index - self.span.peak) * RECORD_S


class Sounded(msgspec.Struct, frozen=True):
    """A calibrator's tone on a channel, and the UTC of its end."""

    tone: Tone
    utc: float
    ceiling_db: float


class TakeScanner:
    """Finds a take's events and tones. Records after a hole wait in the journal until the hole is filled."""

    def __init__(self, journal: Journal, station: str, take: Take, card: CardTake | None = None) -> None:
        self._journal, self.station, self.take, self.card = journal, station, take, card
        self.ceiling_db = math.nan if card and not card.recording else take.limit_db or 0.0
        self.key = f"{station}/{take.id}"
        self.channels = [f"{station}.{name}" for name in take.channels]
        self.end: TakeEnd | None = None
        self.count = 0
        self.first_utc = self.last_utc = take.start_utc
        self.closed = False
        self.events: list[list[Detection]] = [[] for _ in self.channels]
        self.tones: list[list[Sounded]] = [[] for _ in self.channels]
        self.overload_utc: dict[str, float] = {}
        self._detectors = [EventDetector() for _ in self.channels]
        self._finders = [ToneFinder() for _ in self.channels]
        self.changed_events: set[int] = set()
        self.changed_tones = False
        self._sums = array.array("I", [0])
        """A running checksum of the records."""
        self._previous: Record | None = None
        self._loose_from = 0
        """From here on, no record has had a firm time."""
        self._anchors: dict[int, Record] = {}
        """The records from each of these numbers take their time from a later one, when the clock was put right."""
        self._jumps: list[Record] = []
        """The first record, and each at which the time still jumps."""

    def step(self) -> bool:
        """Take in the next few records. Return whether there may be more."""
        if self.closed:
            return False
        batch = self._whole(self._records(self.count, self.count + _STEP_RECORDS - 1))
        if batch:
            self.count += len(batch)
            batch = self._follow_clock(batch)
            self.first_utc, self.last_utc = self._jumps[0].utc, batch[-1].utc
            self._push(unpack(batch), batch)
            for each in batch:
                stamp = struct.pack("dd8s", each.utc, each.uncertainty_s or -1, each.clock.encode())
                self._sums.append(zlib.crc32(stamp + each.values + each.flags + each.detail, self._sums[-1]))
        if len(batch) < _STEP_RECORDS and self.end and self.count >= self.end.records:
            for column, (detector, finder) in enumerate(zip(self._detectors, self._finders, strict=True)):
                self._event(column, detector.pending(), is_open=False)
                self._tones(column, finder.finish())
            self.closed, self._detectors, self._finders = True, [], []
        return len(batch) == _STEP_RECORDS

    def read(self, first: int, last: int) -> tuple[Records, list[Record]]:
        """Return some of the records that were taken in, as arrays and as they were sent."""
        batch = self._records(max(first, 0), min(last, self.count - 1))
        records = unpack(batch)
        if self.end and self.end.doubtful_from is not None:
            doubtful = records.first + np.arange(len(records)) >= self.end.doubtful_from
            records = msgspec.structs.replace(
                records, flags=records.flags | (doubtful[:, None] * Flag.GAP.value).astype(np.uint8)
            )
        return records, batch

    def sounding(self, column: int) -> Sounded | None:
        """Return the tone that a channel hears now."""
        tone = None if self.closed else self._finders[column].current()
        return Sounded(tone, self.last_utc, self.ceiling_db) if tone else None

    def fingerprint(self, last: int) -> int:
        """Return a checksum of the records up to one."""
        return self._sums[min(max(last + 1, 0), self.count)]

    @property
    def outline(self) -> object:
        """All of the take, besides its records, on which a verdict can depend."""
        stopped = (self.end, self.last_utc) if self.closed else None
        return self.take, self.count and self.first_utc, stopped, self.tones, self._anchors, self._jumps

    def index_at(self, utc: float) -> int:
        """Return the record nearest a moment, which may lie outside the take."""
        start = next((each for each in reversed(self._jumps) if each.utc <= utc), next(iter(self._jumps), None))
        first, first_utc = (start.index, start.utc) if start else (0, self.first_utc)
        pace_s = (self.last_utc - first_utc) / (self.count - 1 - first) if self.count > first + 1 else RECORD_S
        steady = len(self._jumps) == 1 and abs(pace_s - RECORD_S) < 0.01
        index = first + round((utc - first_utc) / (pace_s if steady else RECORD_S))
        if 0 <= index < self.count:
            index += round((utc - self.read(index, index)[1][0].utc) / RECORD_S)
        return index

    def utc_of(self, index: int) -> float:
        """Return the time of a record that was taken in."""
        return self._records(index, index)[0].utc

    @property
    def redated(self) -> bool:
        """Whether some records were given another time than they were sent with, when the clock was put right."""
        return bool(self._anchors)

    def sent_utc_of(self, index: int) -> float:
        return self._journal.records(self.station, self.take.id, index, index)[0].utc

    def _records(self, first: int, last: int) -> list[Record]:
        batch = self._journal.records(self.station, self.take.id, first, last)
        return list(map(self.card.dated if self.card else self._dated, batch)) if self.card or self._anchors else batch

    def _dated(self, record: Record) -> Record:
        for first, anchor in self._anchors.items():
            if first <= record.index < anchor.index:
                before_s = (anchor.index - record.index) * RECORD_S
                error_s = None if anchor.uncertainty_s is None else anchor.uncertainty_s + UNKNOWN_DRIFT * before_s
                return msgspec.structs.replace(
                    record, utc=anchor.utc - before_s, clock=anchor.clock, uncertainty_s=error_s
                )
        return record

    def _follow_clock(self, batch: list[Record]) -> list[Record]:
        """A take's samples are unbroken, so a jump is the clock's. Earlier times that were only guesses follow it."""
        moved = False
        for record in batch:
            previous, self._previous = self._previous, record
            if previous and self._doubts_the_start(previous, record):
                self._anchors[0], moved = record, True
                self._jumps = self._records(0, 0)
            elif previous is None or abs(record.utc - previous.utc - RECORD_S) > _JUMP_S:
                better = previous and (record.uncertainty_s or math.inf) <= (previous.uncertainty_s or math.inf)
                if better and self._loose_from < record.index:
                    self._anchors[self._loose_from], moved = record, True
                    self._jumps = [each for each in self._jumps if each.index < self._loose_from]
                    self._jumps += self._records(self._loose_from, self._loose_from)
                else:
                    self._jumps.append(record)
            if record.uncertainty_s is not None and record.uncertainty_s <= _JUMP_S:
                self._loose_from = record.index + 1
        if not moved:
            return batch
        for column in range(len(self.channels)):
            self.events[column] = [
                msgspec.structs.replace(each, peak_utc=self.utc_of(each.span.peak)) for each in self.events[column]
            ]
            self.tones[column] = [
                msgspec.structs.replace(each, utc=self.utc_of(each.tone.last)) for each in self.tones[column]
            ]
        self.changed_events, self.changed_tones = set(range(len(self.channels))), True
        return list(map(self._dated, batch))

    def _doubts_the_start(self, previous: Record, record: Record) -> bool:
        """A take's pulse needs some seconds to be followed. If it then contradicts the host, it does so from the
        start."""
        grown_s = (record.uncertainty_s or 0.0) - (previous.uncertainty_s or math.inf)
        return record.index < _LOCKING_RECORDS and previous.clock == "host" and grown_s > 0.1 and not self._anchors

    def _whole(self, batch: list[Record]) -> list[Record]:
        wrong = (k for k, record in enumerate(batch) if len(record.flags) != len(self.channels))
        return batch[: next(wrong, len(batch))]

    def _push(self, records: Records, batch: list[Record]) -> None:
        slow, mean = (detection_level(records.levels(which)).T.tolist() for which in (SLOW, MEAN))
        sounding = set(np.nonzero(tonal(records.values))[1].tolist())
        for column, (detector, finder) in enumerate(zip(self._detectors, self._finders, strict=True)):
            preview = None  # Only the last of a batch can be seen.
            for levels in zip(slow[column], mean[column], strict=True):
                was_active = detector.peak is not None
                span = detector.push(*levels)
                if detector.peak is None:
                    if was_active:
                        self._event(column, span, is_open=False)
                        preview = None
                elif detector.lull_records in _PREVIEW_LULLS:
                    preview = copy.copy(detector)
            if preview:
                self._event(column, preview.pending(), is_open=True)
            if column in sounding or finder.listening:
                self._tones(column, finder.push(records.channel(column)))
        for row, column in zip(*np.nonzero(records.flags & Flag.OVERLOAD), strict=True):
            self.overload_utc[self.channels[column]] = batch[row].utc

    def _event(self, column: int, span: Span | None, is_open: bool) -> None:
        events = self.events[column]
        if events and events[-1].open:
            events.pop()
            self.changed_events.add(column)
        if span:
            peak, (record,) = self.read(span.peak, span.peak)
            level_db = float(detection_level(peak.levels(SLOW))[0, column])
            events.append(Detection(self.channels[column], self.key, span, record.utc, level_db, is_open))
            self.changed_events.add(column)

    def _tones(self, column: int, tones: list[Tone]) -> None:
        for tone in tones:
            self.tones[column].append(Sounded(tone, self.utc_of(tone.last), self.ceiling_db))
            self.changed_events.add(column)
            self.changed_tones |= tone.refusal is None
