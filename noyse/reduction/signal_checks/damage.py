"""Overload and missing samples that no flag reports, found from the records' detail (A36.3.9.1, A36.3.6.1).

The thresholds are ours, and `benchmarks/verdicts.py` measures the error rates that they give.
"""

import numpy as np

from analysis.bands import NOMINAL_HZ, Levels, energy_sum, percentile
from analysis.codes import Code
from analysis.findings import Finding
from daq.design import TICKS_PER_S
from daq.detail import BLOCK_S, BLOCKS, Detail, blocks_of

_LEAST_OVERLOAD_BLOCKS = 4 * BLOCKS
_TOP_PERCENT = 95
"""The top of a pass is this percentile of its r.m.s., which a click does not move."""

_LEAST_TIES = 8
"""Ticks of one record that reach its highest sample. Noise reaches it once."""
_AT_CEILING_DB = 0.2
_CUT_RANGE_DB = 12.0
"""Blocks further under the top do not count as cut."""
_LEAST_GROWTH_WHILE_CUT_DB = 0.75
"""A tone's crests tie as well, but then its r.m.s. stands as still as they do."""

_LOUD_RANGE_DB = 5.0
_LOUD_BLOCKS = 8
_LEAST_LOUD_SPREAD_DB = 1.0
"""A slope is fitted to the blocks that near the top, if they are so many and spread this far."""
_QUIET_FROM_DB = 8.0
_QUIET_TO_DB = 25.0
"""Between these two under the top, the sound is the aircraft's and too weak to saturate anything."""
_MAX_SATURATED_SLOPE = 0.65
"""In dB of peak for each dB of r.m.s. A linear channel gives 1."""
_MIN_CREST_LOSS_DB = 2.0
_CROWDED_PEAKS = 10
_CROWDED_RANGE_DB = 1.0
"""Saturation crowds so many of the highest peaks into this range."""

_LIMITER_RANGE_DB = 0.75
_LIMITER_SHARE = 0.4
_LEAST_GROWTH_WHILE_HELD_DB = 2.0
"""A limiter holds that share of the peaks in that range, while the r.m.s. moves by this."""

_LEAST_STILL_TICKS = 3
_LEAST_REPEATED_TICKS = 12
_SLOW_REACH = 6
"""Records. A hole this shortly before the interval still lowers the slow average inside it."""
_LOUD_BESIDE_DB = 14.0
"""Such a hole counts if the sound beside it is this near the loudest, since it may have cut the interval."""
_FALL_DB = 18.0
_FALL_BANDS = slice(NOMINAL_HZ.index(200), NOMINAL_HZ.index(5000))
_FALL_PERCENT = 25
"""When a channel cuts out, all but this share of those bands fall that far."""
_FALL_BLOCKS = 2
_HELD_BLOCKS = 10
"""A fall is from the lowest level of so many blocks, so that the end of a bang is no fall."""

_LEAST_LEVELLED_BLOCKS = 8 * BLOCKS
_SECOND_BLOCKS = 2 * BLOCKS
_FLAT_DB = 1.0
_FLAT_SHARE = 0.65
"""An automatic gain keeps this share of the interval that near its loudest second."""

_LOWER_GAIN = "Calibrate first, then lower the preamplifier's gain, switch off any limiter, and calibrate again."
_FLY_AGAIN = "Check the cable and the recorder, and fly the run again."


def check_damage(detail: Detail, interval: slice) -> list[Finding]:
    """Clipping stills and repeats samples too, so a gap is looked for only without it."""
    if overload := _overload(detail, interval):
        return [Finding(Code.OVERLOAD, "error", "A36.3.9.1", overload).with_remedy(_LOWER_GAIN)]
    if gap := _gap(detail, interval):
        return [Finding(Code.GAP, "error", "A36.3.6.1", gap).with_remedy(_FLY_AGAIN)]
    if levelled := _automatic_gain(detail.rms[blocks_of(interval)]):
        return [
            Finding(Code.OVERLOAD, "warning", "A36.3.9.1", levelled).with_remedy("Check that no automatic gain is on.")
        ]
    return []


def _overload(detail: Detail, interval: slice) -> str | None:
    """The positive and negative peaks are taken apart, since a preamplifier may give way on one side only."""
    blocks = blocks_of(interval)
    rms = detail.rms[blocks]
    if len(rms) < _LEAST_OVERLOAD_BLOCKS:
        return None
    top_db = float(percentile(rms, _TOP_PERCENT))
    for side in (0, 1):
        if cause := _clipping(detail, interval, side, top_db):
            return cause
        if cause := _saturation(detail, interval, side, top_db):
            return cause
    return _limiter(rms, np.maximum(detail.peaks[blocks, 0], detail.peaks[blocks, 1]))


def _clipping(detail: Detail, interval: slice, side: int, top_db: float) -> str | None:
    """Many samples tie at one ceiling, while the r.m.s. goes on changing."""
    tied = detail.ties[interval, side] >= _LEAST_TIES
    if not tied.any():
        return None
    rms = detail.rms[blocks_of(interval)]
    peaks = detail.peaks[blocks_of(interval), side]
    ceiling_db = peaks.max()
    cut = tied.repeat(BLOCKS) & (peaks > ceiling_db - _AT_CEILING_DB) & (rms > top_db - _CUT_RANGE_DB)
    if _range_db(rms[cut]) >= _LEAST_GROWTH_WHILE_CUT_DB:
        return (
            f"The peaks are cut off at {ceiling_db:.1f} dB re full scale: "
            "the sound was clipped or limited before it was recorded."
        )
    return None


def _saturation(detail: Detail, interval: slice, side: int, top_db: float) -> str | None:
    """The peaks crowd under a ceiling, lag the r.m.s., and stand less far over it than in the quieter blocks."""
    rms = detail.rms[blocks_of(interval)]
    peaks = detail.peaks[blocks_of(interval), side]
    ranked = np.sort(peaks)
    ceiling_db = ranked[-1]
    if ceiling_db - ranked[-_CROWDED_PEAKS] > _CROWDED_RANGE_DB:
        return None

    loud = rms > top_db - _LOUD_RANGE_DB
    quiet = (detail.rms < top_db - _QUIET_FROM_DB) & (detail.rms > top_db - _QUIET_TO_DB)
    if np.count_nonzero(loud) < _LOUD_BLOCKS or _range_db(rms[loud]) < _LEAST_LOUD_SPREAD_DB or not quiet.any():
        return None

    loudest = rms.argsort()[-_LOUD_BLOCKS:]
    quiet_crest_db = percentile(detail.peaks[quiet, side] - detail.rms[quiet])
    loud_crest_db = percentile(peaks[loudest] - rms[loudest])
    crest_loss_db = quiet_crest_db - loud_crest_db
    if crest_loss_db >= _MIN_CREST_LOSS_DB and _slope(rms[loud], peaks[loud]) <= _MAX_SATURATED_SLOPE:
        return (
            f"The peaks stop growing near {ceiling_db:.1f} dB re full scale and lose {crest_loss_db:.1f} dB: "
            "a preamplifier saturated."
        )
    return None


def _limiter(rms: Levels, peaks: Levels) -> str | None:
    ceiling_db = peaks.max()
    held = peaks > ceiling_db - _LIMITER_RANGE_DB
    count = np.count_nonzero(held)
    if count / len(held) >= _LIMITER_SHARE and _range_db(rms[held]) >= _LEAST_GROWTH_WHILE_HELD_DB:
        return f"A limiter held the peaks at {ceiling_db:.1f} dB re full scale for {count * BLOCK_S:.0f} s."
    return None


def _range_db(levels: Levels) -> float:
    if not len(levels):
        return 0.0
    return float(levels.max() - levels.min())


def _slope(x: Levels, y: Levels) -> float:
    """Return that of the least-squares line."""
    centred = x - x.mean()
    return float(centred @ y / (centred @ centred))


def _gap(detail: Detail, interval: slice) -> str | None:
    first = _first_record_that_counts(detail.bands, interval)
    still = int(detail.still[first : interval.stop].sum())
    if still >= _LEAST_STILL_TICKS:
        return f"The samples stand still for {still / TICKS_PER_S:.2f} s: the channel dropped out, died or stuck."
    repeated = int(detail.repeated[first : interval.stop].sum())
    if repeated >= _LEAST_REPEATED_TICKS:
        return f"The same samples come again for at least {repeated / TICKS_PER_S:.2f} s: a buffer repeated."
    fall_db = _steepest_fall_db(detail.bands, blocks_of(slice(first, interval.stop + 1)))
    if fall_db >= _FALL_DB:
        return f"Nearly every band falls by {fall_db:.0f} dB within 0.2 s, as no aircraft's do: the channel cut out."
    return None


def _first_record_that_counts(bands: Levels, interval: slice) -> int:
    """Return the first loud record shortly before the interval, or else the interval's own first."""
    earliest = max(interval.start - _SLOW_REACH, 0)
    level = energy_sum(bands[blocks_of(slice(earliest, interval.stop))])
    lead_blocks = (interval.start - earliest) * BLOCKS
    loud = level > level[lead_blocks:].max() - _LOUD_BESIDE_DB
    return min(earliest + int(loud.argmax()) // BLOCKS, interval.start)


def _steepest_fall_db(bands: Levels, blocks: slice) -> float:
    """Return the most that nearly every band falls within 0.2 s, from a level that it had held for a second."""
    lead = _HELD_BLOCKS + _FALL_BLOCKS
    levels = bands[max(blocks.start - lead, 0) : blocks.stop, _FALL_BANDS].copy()
    if len(levels) <= lead:
        return 0.0
    fallen = levels[lead - 1 :]
    held = levels[: len(fallen)]
    for offset in range(1, _HELD_BLOCKS):
        held = np.minimum(held, levels[offset : offset + len(fallen)])
    return float(percentile(held - fallen, _FALL_PERCENT).max())


def _automatic_gain(rms: Levels) -> str | None:
    if len(rms) < _LEAST_LEVELLED_BLOCKS:
        return None
    seconds = np.correlate(rms, np.ones(_SECOND_BLOCKS)) / _SECOND_BLOCKS
    flat = np.count_nonzero(seconds > seconds.max() - _FLAT_DB)
    if flat / len(seconds) < _FLAT_SHARE:
        return None
    return f"The level stays within 1 dB for {flat * BLOCK_S:.0f} s."
