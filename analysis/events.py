"""Finding flyovers in a stream of records.

The rule does not say what an event is; this is our reading. The detector follows a noy-weighted sum of the
bands. That moves as PNL does but shifts one for one with gain, so a later calibration never changes which
events were found.
"""

import statistics
from typing import Literal

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.bands import SETTLING_RECORDS, Levels, energy_sum
from analysis.perceived import SPL_C

RISE_DB = 10.0
"""An event stands this far above what went before it or what follows it."""
VALLEY_DB = 20.0
LULL_RECORDS = 20
"""A dip parts two flyovers if it is VALLEY_DB deep, or RISE_DB deep for this many records."""
REACH_RECORDS = 480
"""An event reaches at most four minutes to either side of its peak."""
_KNOCK_RECORDS = 3
"""A knock may straddle two records, and ring on into a third."""
_STEADY_DB, _AUDIBLE_DB = 3.0, 6.0
_RANGE_DB = 40.0
"""What lies further under a sound than this is background, even over digital silence."""
_LEAD_RECORDS = 10
_CLIP_RECORDS, _CLIP_RANGE_DB = 120, 6.0

Sound = Literal["flyover", "knock", "steady", "calibrator"]


def detection_level(spectra: Levels) -> Levels:
    """Return the level that the detector follows, to 0.001 dB."""
    return np.round(energy_sum(spectra + (40 - SPL_C)), 3)


class Span(msgspec.Struct, frozen=True):
    """The records of one loud sound, ends included. The core is the part within 10 dB of the peak."""

    first: int
    core_first: int
    peak: int
    core_last: int
    last: int
    sound: Sound = "flyover"


class EventDetector:
    """Takes one channel's records in order, in bounded memory, and returns each event as it closes."""

    def __init__(self) -> None:
        self._slow: list[float] = []
        self._mean: list[float] = []
        self._base = 0
        # A stream may begin inside a flyover, so it starts as if it had just risen.
        self.peak: int | None = 0
        """Set while a level has risen that may turn out to be an event."""
        self.lull_records = 0
        """How long that has been 10 dB below its peak."""
        self._valley = np.inf

    def push(self, slow: float, mean: float) -> Span | None:
        """Take one record's detection levels, slow-weighted and mean-square."""
        self._slow.append(slow)
        self._mean.append(mean)
        now = len(self._slow) - 1
        if self.peak is None:
            if slow < self._valley:
                self._valley = slow
            if slow >= self._valley + RISE_DB:
                self.peak, self.lull_records = now, 0
            elif now >= 2 * REACH_RECORDS:
                self._forget(REACH_RECORDS)
            return None
        drop = self._slow[self.peak] - slow
        if drop < 0:
            self.peak = now
            if now >= 2 * REACH_RECORDS:
                self._forget(now - REACH_RECORDS)
        self.lull_records = self.lull_records + 1 if drop >= RISE_DB else 0
        if drop >= VALLEY_DB or self.lull_records >= LULL_RECORDS:
            span = self._span(self.peak)
            self.peak, self._valley = None, slow
            self._forget(now)
            return span
        if now - self.peak >= REACH_RECORDS:
            self.peak, self._valley = None, slow
        return None

    def __copy__(self) -> "EventDetector":
        twin = EventDetector()
        twin.__dict__ |= self.__dict__ | {"_slow": self._slow.copy(), "_mean": self._mean.copy()}
        return twin

    def pending(self) -> Span | None:
        """Return the event in progress as it would stand if the stream ended here."""
        if self.peak is None or not self._slow:
            return None
        settled = self._slow[SETTLING_RECORDS:] if self._base == 0 else self._slow
        whole_clip = self._base == 0 and len(self._slow) <= _CLIP_RECORDS
        spread = self._slow[self.peak] - min(settled, default=np.inf)
        return self._span(self.peak) if spread >= (_CLIP_RANGE_DB if whole_clip else RISE_DB) else None

    def _forget(self, records: int) -> None:
        del self._slow[:records], self._mean[:records]
        self._base += records
        if self.peak is not None:
            self.peak -= records

    def _span(self, peak: int) -> Span:
        top, first, lull = self._slow[peak], peak, 0
        while first > 0 and peak - first < REACH_RECORDS and lull < LULL_RECORDS:
            first -= 1
            drop = top - self._slow[first]
            lull = lull + 1 if drop >= RISE_DB else 0
            if drop >= VALLEY_DB:
                break
        around = (self._mean[max(first - _LEAD_RECORDS, 0) : first + 1], self._mean[-5:])
        sound = _sound(np.array(self._mean[first:]), min(map(statistics.median, around)))
        core = first + np.flatnonzero(np.array(self._slow[first:]) > top - RISE_DB)
        base = self._base
        return Span(
            base + first, base + int(core[0]), base + peak, base + int(core[-1]), base + len(self._slow) - 1, sound
        )


def _sound(mean: Levels, background: float) -> Sound:
    """An aircraft is heard coming and going, however quickly it passes. Other loud sounds are not."""
    background = max(background, mean.max() - _RANGE_DB)
    return "knock" if _is_knock(mean, background) else "steady" if _is_steady(mean, background) else "flyover"


def _is_knock(mean: Levels, background: float) -> bool:
    """A knock is over at once, and with it taken out only the background is left. Hammering is several."""
    edges = np.flatnonzero(np.diff(mean > mean.max() - RISE_DB, prepend=False, append=False))
    bursts = edges[1::2] - edges[::2]
    if bursts.max() > _KNOCK_RECORDS:
        return False
    padded = np.pad(mean, _KNOCK_RECORDS, constant_values=background)
    left = np.median(sliding_window_view(padded, 2 * _KNOCK_RECORDS + 1), axis=1).max()
    return len(bursts) > 2 or bool(left < background + _AUDIBLE_DB)


def _is_steady(mean: Levels, background: float) -> bool:
    """A machine is switched on, holds its level, and is switched off. Starting and stopping take it little time."""
    top = mean.max()
    loud = np.sort(mean[mean > top - 2 * _STEADY_DB])
    held = int((np.searchsorted(loud, loud + _STEADY_DB) - np.arange(len(loud))).max())
    changing = int(np.sum(mean > max(top - VALLEY_DB, background + _AUDIBLE_DB))) - held
    # The records in which it is switched are only partly filled.
    return held >= _KNOCK_RECORDS and changing <= max(2, held / 3)


def find_events(slow: Levels, mean: Levels) -> list[Span]:
    """Return every loud sound in a whole history of slow and mean-square spectra, one cut off by the end included."""
    detector = EventDetector()
    spans = list(map(detector.push, detection_level(slow).tolist(), detection_level(mean).tolist()))
    return [span for span in (*spans, detector.pending()) if span]
