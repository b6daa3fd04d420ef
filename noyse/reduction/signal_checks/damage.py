"""Overload and missing samples that no flag reports, found from the records' detail (A36.3.9.1, A36.3.6.1)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.bands import Levels, energy_sum, percentile
from analysis.codes import Code
from analysis.findings import Finding
from daq.design import TICKS_PER_S
from daq.detail import BLOCK_S, BLOCKS, Detail, blocks_of

_LEAST_STILL, _LEAST_REPEATED, _LEAST_TIES = 3, 12, 8
_FALL_DB = 18.0
_SLOW_REACH = 6
"""Records. A hole this shortly before the interval still lowers the slow average inside it."""
_LOWER_GAIN = "Calibrate first, then lower the preamplifier's gain, switch off any limiter, and calibrate again."


def check_damage(detail: Detail, interval: slice) -> list[Finding]:
    """Clipping stills and repeats samples too, so a gap is looked for only without it."""
    if cause := _overload(detail, interval):
        return [Finding(Code.OVERLOAD, "error", "A36.3.9.1", f"{cause} {_LOWER_GAIN}")]
    return _gaps(detail, interval) or _levelled(detail.rms[blocks_of(interval)])


def _overload(detail: Detail, interval: slice) -> str | None:
    blocks = blocks_of(interval)
    rms, peaks = detail.rms[blocks], detail.peaks[blocks]
    if len(rms) < 4 * BLOCKS:
        return None
    usual_db = percentile(rms, 95)
    loud, quiet = rms > usual_db - 5, (detail.rms < usual_db - 8) & (detail.rms > usual_db - 25)
    for side, peak in enumerate(peaks.T):
        ceiling = f"{peak.max():.1f} dB re full scale"
        # A tone's crests tie as well, but then its r.m.s. stands as still as they do.
        at_top = (peak > peak.max() - 0.2) & np.repeat(detail.ties[interval, side] >= _LEAST_TIES, BLOCKS)
        if at_top.sum() >= 2 and _range(rms[at_top & (rms > usual_db - 12)]) >= 0.75:
            return f"The peaks are cut off at {ceiling}: the sound was clipped or limited before it was recorded."
        if loud.sum() < 8 or not quiet.any() or _range(rms[loud]) < 1:
            continue
        growth, top = np.polyfit(rms[loud], peak[loud], 1)[0], np.argsort(rms)[-8:]
        lost_db = percentile((detail.peaks[:, side] - detail.rms)[quiet]) - percentile((peak - rms)[top])
        if growth <= 0.65 and lost_db >= 2 and peak.max() - np.sort(peak)[-10] <= 1.0:
            return f"The peaks stop growing near {ceiling} and lose {lost_db:.1f} dB: a preamplifier saturated."
    peak = peaks.max(axis=1)
    if (held := peak > peak.max() - 0.75).mean() >= 0.4 and _range(rms[held]) >= 2:
        return f"A limiter held the peaks at {peak.max():.1f} dB re full scale for {held.sum() * BLOCK_S:.0f} s."
    return None


def _range(levels: Levels) -> float:
    return float(np.ptp(levels)) if len(levels) else 0.0


def _gaps(detail: Detail, interval: slice) -> list[Finding]:
    """A hole just outside the interval counts if the sound beside it is loud, since it may have cut the interval."""
    level = energy_sum(detail.bands)
    loud = level.reshape(-1, BLOCKS).max(axis=1) > level[blocks_of(interval)].max() - 14
    first, stop = interval.start, interval.stop
    before = [k for k in range(max(first - _SLOW_REACH, 0), first) if loud[k]]
    rows = slice(min([first, *before]), stop)
    still, repeated = int(detail.still[rows].sum()), int(detail.repeated[rows].sum())
    if still >= _LEAST_STILL:
        message = f"The samples stand still for {still / TICKS_PER_S:.2f} s: the channel dropped out, died or stuck."
    elif repeated >= _LEAST_REPEATED:
        message = f"The same samples come again for at least {repeated / TICKS_PER_S:.2f} s: a buffer repeated."
    elif (fall_db := _steepest_fall(detail.bands, blocks_of(slice(rows.start, stop + 1)))) >= _FALL_DB:
        message = f"Nearly every band falls by {fall_db:.0f} dB within 0.2 s, as no aircraft's do: the channel cut out."
    else:
        return []
    return [
        Finding(Code.GAP, "error", "A36.3.6.1", f"{message} Check the cable and the recorder, and fly the run again.")
    ]


def _steepest_fall(bands: Levels, blocks: slice) -> float:
    """From a second's usual level, so that the end of a bang is no fall."""
    own = bands[max(blocks.start - 12, 0) : blocks.stop, 6:20]
    if len(own) < 13:
        return 0.0
    usual = np.min(sliding_window_view(own[:-2], 10, axis=0), axis=2)
    return float(percentile(usual - own[11:], 25).max())


def _levelled(rms: Levels) -> list[Finding]:
    if len(rms) < 8 * BLOCKS:
        return []
    seconds = sliding_window_view(rms, 2 * BLOCKS).mean(axis=1)
    if (flat := seconds > seconds.max() - 1).mean() < 0.65:
        return []
    message = f"The level stays within 1 dB for {flat.sum() * BLOCK_S:.0f} s. Check that no automatic gain is on."
    return [Finding(Code.OVERLOAD, "warning", "A36.3.9.1", message)]
