"""Finding a calibrator or pistonphone in a channel's records (A36.3.8, A36.3.9.9)."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import NOMINAL_HZ, RECORD_S, Floats, Mask, energy_sum
from daq.records import MEAN, PEAK, Flag, Records

FREQUENCIES_HZ = (250, 1000)
MIN_DURATION_S = 10.0
STEADY_DB = 0.2
PURITY_DB = 20.0
"""The tone stands this far above all the bands that are not its neighbours."""
# The two neighbours lie on the filter's skirts, so their difference tells the pitch: about 4 dB for each 1 %.
_PITCH_OFFSET_DB = 13.0
_PITCH_SWING_DB = 3.0
_BANDS = [NOMINAL_HZ.index(hz) for hz in FREQUENCIES_HZ]
_SHORTEST = 6
_LONGEST = 1200
"""In records. A shorter tone is not reported, and a longer one is cut in two."""
_RECENT = 60
"""The records by which a tone that is still sounding is judged."""
_SEATING = 8
_HOLDING = 3
"""A sounding tone is not refused in its first _SEATING records, nor once more than _HOLDING in a row are steady."""
_AT_THE_RAIL_DB = 0.5
_CLIPPED_SHARE = 0.3
_PURE_SHARE = 0.5


class Tone(msgspec.Struct, frozen=True):
    """The steady records of a tone, ends included, with its level and peak in dB re full scale."""

    first: int
    last: int
    frequency_hz: int
    level_db: float
    peak_db: float
    refusal: str | None = None
    """Why it cannot serve as a calibration."""
    steady_s: float = 0.0


def tonal(values: NDArray[np.float32]) -> Mask:
    """Return which records have a calibrator's band 6 dB above every other."""
    spectra = values[..., MEAN]
    top = spectra[..., _BANDS].max(axis=-1)
    likely = top > np.minimum(spectra[..., _BANDS[0] - 1], spectra[..., _BANDS[1] - 1]) + 6
    likely[likely] = np.count_nonzero(spectra[likely] >= top[likely, None] - 6, axis=-1) == 1
    return likely


class ToneFinder:
    """Takes one channel's records in order, and returns each tone when it ends."""

    def __init__(self) -> None:
        self._rows: list[NDArray[np.float32]] = []
        self._flags: list[int] = []
        self._first = 0

    @property
    def listening(self) -> bool:
        """Whether a tone is sounding. While none is, records that are not `tonal` need not be pushed."""
        return bool(self._rows)

    def current(self) -> Tone | None:
        """Return the tone that is sounding. It has a refusal only if holding on will not cure that."""
        if len(self._rows) < 2:
            return None
        values = np.array(self._rows[-_RECENT:])
        flags = np.array(self._flags[-_RECENT:], dtype=np.uint8)
        return _judge(Records(self._first, values, flags), sounding=True)

    def push(self, records: Records) -> list[Tone]:
        tones = []
        for row, sounding in enumerate(tonal(records.values).tolist()):
            if not sounding or len(self._rows) == _LONGEST:
                tones += self.finish()
            if sounding:
                if not self._rows:
                    self._first = records.first + row
                self._rows.append(records.values[row].copy())
                self._flags.append(int(records.flags[row]))
        return tones

    def finish(self) -> list[Tone]:
        rows = self._rows
        flags = self._flags
        self._rows = []
        self._flags = []
        if len(rows) < _SHORTEST:
            return []
        return [_judge(Records(self._first, np.array(rows), np.array(flags, dtype=np.uint8)))]


def find_tones(records: Records) -> list[Tone]:
    """Return every tone in one channel's records, refused ones too."""
    finder = ToneFinder()
    return finder.push(records) + finder.finish()


def _longest_steady(level: Floats, pitch: Floats, usable: Mask) -> tuple[int, int]:
    best = (0, 0)
    start = 0
    for stop in range(1, len(level) + 1):
        if not usable[stop - 1]:
            start = stop
        while stop - start > 1 and _wavers(level[start:stop], pitch[start:stop]):
            start += 1
        if stop - start > best[1] - best[0]:
            best = (start, stop)
    return best


def _wavers(level: Floats, pitch: Floats) -> bool:
    return bool(np.ptp(level) > STEADY_DB or np.ptp(pitch) > _PITCH_SWING_DB)


def _judge(records: Records, sounding: bool = False) -> Tone:
    spectra = records.levels(MEAN)
    band = max(_BANDS, key=lambda index: np.median(spectra[:, index]))
    level = spectra[:, band]
    pitch = spectra[:, band + 1] - spectra[:, band - 1]
    pure = level - energy_sum(np.delete(spectra, [band - 1, band, band + 1], axis=1)) >= PURITY_DB
    pure &= np.abs(pitch) <= _PITCH_OFFSET_DB
    peaks = records.levels(PEAK)
    # After a knock the overload flag lingers for the slow average, which the mean squares do not depend on.
    clipped = ((records.flags & Flag.OVERLOAD) > 0) & (peaks > peaks.max() - _AT_THE_RAIL_DB)
    whole = (records.flags & Flag.GAP) == 0
    start, stop = _longest_steady(level, pitch, pure & ~clipped & whole)
    steady = slice(start, stop) if stop > start else slice(0, len(level))
    level_db = float(np.mean(level[steady]))
    refusal = None
    if not _lasts_long_enough(level, level_db, start, stop):
        refusal = _refusal(clipped, pure, start, stop, sounding)
    return Tone(
        first=records.first + steady.start,
        last=records.first + steady.stop - 1,
        frequency_hz=NOMINAL_HZ[band],
        level_db=level_db,
        peak_db=float(np.median(peaks[steady])),
        refusal=refusal,
        steady_s=(stop - start) * RECORD_S,
    )


def _lasts_long_enough(level: Floats, level_db: float, start: int, stop: int) -> bool:
    """The records on either side of the steady ones hold the rest of the tone, in proportion to their energy."""
    edges = [min(10 ** ((level[k] - level_db) / 10), 1.0) for k in (start - 1, stop) if 0 <= k < len(level)]
    likely_s = (stop - start + sum(edges)) * RECORD_S
    at_most_s = (stop - start + 2) * RECORD_S
    too_short = likely_s < MIN_DURATION_S - 0.05 or at_most_s < MIN_DURATION_S
    return not too_short


def _refusal(clipped: Mask, pure: Mask, start: int, stop: int, sounding: bool) -> str | None:
    """Say why a tone is steady only from `start` to `stop`; None if it is sounding and holding on will cure that."""
    count = len(pure)
    if clipped.mean() > _CLIPPED_SHARE:
        return "it is clipped. Turn the gain down"
    if sounding:
        is_holding = stop >= count - 1 and stop - start > _HOLDING
        if count < _SEATING or is_holding:
            return None
    elif count * RECORD_S <= MIN_DURATION_S:
        return f"it lasts about {count * RECORD_S:g} s, and A36.3.9.9 needs 10 s. Leave it on for longer"
    if pure.mean() < _PURE_SHARE:
        return "it is noisy or off its frequency. Seat the calibrator fully"
    return f"it is unsteady: it never stays within {STEADY_DB} dB and on pitch for 10 s. Hold it still"


def frequency_hz(samples: NDArray[np.float32], rate_hz: int) -> float:
    """Return the frequency of the strongest sine in some samples."""
    spectrum = np.abs(np.fft.rfft((samples - samples.mean()) * np.hanning(len(samples)))) + 1e-30
    top = int(np.argmax(spectrum[1:-1])) + 1
    below, at, above = np.log(spectrum[top - 1 : top + 2])
    return float((top + (above - below) / (2 * (2 * at - below - above) or 1)) * rate_hz / len(samples))
