"""A record's finer detail, for the checks on damage and on other sounds. `docs/protocol.md` has the layout."""

import msgspec

from analysis.bands import BANDS, RECORD_S, Floats, Levels
from daq.records import MEAN, PEAK, Records

VERSION = 1
BLOCKS = 5
BLOCK_S = RECORD_S / BLOCKS
BAND_STEP_DB = 0.25
WAVE_STEP_DB = 0.125
BAND_TOP_DB = 7.0
"""No fifth of a record lies further above the record's mean."""
WAVE = BLOCKS * BANDS
STILL = WAVE + 3 * BLOCKS
REPEATED = WAVE + 3 * BLOCKS + 1
TIES = WAVE + 3 * BLOCKS + 2
SIZE = TIES + 2


class Detail(msgspec.Struct, frozen=True):
    """One channel in blocks of 100 ms, in dB re full scale. The counts are of 2 ms ticks, for each record."""

    bands: Levels
    rms: Levels
    peaks: Levels
    """The largest positive and negative sample, side by side."""
    still: Floats
    repeated: Floats
    ties: Floats
    """The ticks that reach the record's highest sample, and those that reach its lowest."""

    @classmethod
    def of(cls, records: Records) -> "Detail | None":
        """Decode one channel's records; None if they came without detail."""
        if records.detail is None:
            return None
        codes = records.detail.astype(float)
        under = codes[:, :WAVE].reshape(-1, BLOCKS, BANDS) * BAND_STEP_DB
        bands = (records.levels(MEAN)[:, None] + BAND_TOP_DB - under).reshape(-1, BANDS)
        wave = records.levels(PEAK)[:, None, None] - codes[:, WAVE:STILL].reshape(-1, BLOCKS, 3) * WAVE_STEP_DB
        wave = wave.reshape(-1, 3)
        return cls(
            bands=bands,
            rms=wave[:, 0],
            peaks=wave[:, 1:],
            still=codes[:, STILL],
            repeated=codes[:, REPEATED],
            ties=codes[:, TIES:],
        )


def blocks_of(rows: slice) -> slice:
    return slice(rows.start * BLOCKS, rows.stop * BLOCKS)
