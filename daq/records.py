"""What the analyser says about each 500 ms."""

import enum
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import BANDS, Levels

Samples = NDArray[np.float32]
"""A block of shape (frames, channels), with digital full scale at 1.0."""

MEAN = slice(0, BANDS)
SLOW = slice(BANDS, 2 * BANDS)
LA_MEAN, LA_SLOW, LA_MAX, PEAK = range(2 * BANDS, 2 * BANDS + 4)
VALUES = PEAK + 1
SILENCE_DB = -200.0


class Flag(enum.IntFlag):
    """A doubt that travels with a record."""

    OVERLOAD = 1
    """The converter overloaded in this record, or the slow average still holds one that did."""
    GAP = 2
    SETTLING = 4
    UNRECORDED = 8
    """The raw audio did not reach the disk."""


class Records(msgspec.Struct, frozen=True):
    """Consecutive records, from index `first` on, in dB re digital full scale.

    `values` is (records, channels, VALUES) and `flags` is (records, channels); `channel` drops the middle axis.
    """

    first: int
    values: NDArray[np.float32]
    flags: NDArray[np.uint8]
    detail: NDArray[np.uint8] | None = None
    """(records, channels, bytes), as `daq.detail` reads them. A meter's log has none, nor has an older station."""

    def __len__(self) -> int:
        return len(self.values)

    def channel(self, index: int) -> "Records":
        return self._part(self.first, (slice(None), index))

    def between(self, first: int, last: int) -> "Records":
        """Return those of the records `first` to `last`, ends included, that are held."""
        first = max(first, self.first)
        rows = slice(first - self.first, max(last + 1 - self.first, 0))
        return self._part(first, rows)

    def holds(self, first: int, last: int) -> bool:
        return self.first <= first and last < self.first + len(self)

    def copy(self) -> "Records":
        """Return the same records in arrays of their own, so that they do not keep larger ones alive."""
        return Records(
            self.first, self.values.copy(), self.flags.copy(), None if self.detail is None else self.detail.copy()
        )

    def _part(self, first: int, which: slice | tuple[slice, int]) -> "Records":
        detail = None if self.detail is None else self.detail[which]
        return Records(first, self.values[which], self.flags[which], detail)

    def levels(self, which: slice | int) -> Levels:
        """Return MEAN, SLOW, LA_MEAN, LA_SLOW, LA_MAX or PEAK of every record."""
        return self.values[..., which].astype(np.float64)

    @staticmethod
    def join(parts: Sequence["Records"]) -> "Records":
        values, flags = zip(*((part.values, part.flags) for part in parts), strict=True)
        details = [part.detail for part in parts if part.detail is not None]
        detail = np.concatenate(details) if len(details) == len(parts) else None
        return Records(parts[0].first, np.concatenate(values), np.concatenate(flags), detail)
