"""Following one take through the journal in order, whatever order its records came in."""

import math

import msgspec
import numpy as np

from analysis.bands import RECORD_S
from analysis.events import EventDetector, Span, detection_level
from calibration.tone import Tone, ToneFinder, tonal
from daq.records import MEAN, SLOW, Flag, Records
from noyse.recordings.cards import CardTake
from noyse.store.journal import Journal
from noyse.store.messages import Record, Take, TakeEnd, unpack

_STEP_RECORDS = 240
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


class Follower:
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

    def step(self) -> bool:
        """Take in the next few records. Return whether there may be more."""
        if self.closed:
            return False
        batch = self._whole(self._records(self.count, self.count + _STEP_RECORDS - 1))
        if batch:
            self.first_utc, self.last_utc = self.first_utc if self.count else batch[0].utc, batch[-1].utc
            self.count += len(batch)
            self._push(unpack(batch), batch)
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

    def index_at(self, utc: float) -> int:
        """Return the record nearest a moment, which may lie outside the take."""
        pace_s = (self.last_utc - self.first_utc) / (self.count - 1) if self.count > 1 else RECORD_S
        index = round((utc - self.first_utc) / (pace_s if abs(pace_s - RECORD_S) < 0.01 else RECORD_S))
        if 0 <= index < self.count:
            index += round((utc - self.read(index, index)[1][0].utc) / RECORD_S)
        return index

    def _records(self, first: int, last: int) -> list[Record]:
        batch = self._journal.records(self.station, self.take.id, first, last)
        return list(map(self.card.dated, batch)) if self.card else batch

    def _whole(self, batch: list[Record]) -> list[Record]:
        wrong = (k for k, record in enumerate(batch) if len(record.flags) != len(self.channels))
        return batch[: next(wrong, len(batch))]

    def _push(self, records: Records, batch: list[Record]) -> None:
        slow, mean = (detection_level(records.levels(which)).T.tolist() for which in (SLOW, MEAN))
        sounding = set(np.nonzero(tonal(records.values))[1].tolist())
        for column, (detector, finder) in enumerate(zip(self._detectors, self._finders, strict=True)):
            for levels in zip(slow[column], mean[column], strict=True):
                was_active = detector.active
                span = detector.push(*levels)
                if was_active and not detector.active:
                    self._event(column, span, is_open=False)
                elif detector.lull_records in _PREVIEW_LULLS:
                    self._event(column, detector.pending(), is_open=True)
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
            utc = self.read(tone.last, tone.last)[1][0].utc
            self.tones[column].append(Sounded(tone, utc, self.ceiling_db))
            self.changed_events.add(column)
            self.changed_tones |= tone.refusal is None
