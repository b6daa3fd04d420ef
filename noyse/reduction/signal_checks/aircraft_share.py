"""The aircraft's own share of each band, told from other sounds by how it must behave; see `docs/methods.md`.

The thresholds are ours. Several grow as the pass's `pace` shrinks, since a low, fast aircraft changes within a second.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.bands import BANDS, MIDBAND_HZ, Levels, Mask, energy, energy_mean, percentile
from calibration.ambient import remove_ambient
from daq.detail import BLOCK_S, BLOCKS, blocks_of
from noyse.reduction.signal_checks.running_levels import running, slowed

_NOTHING_DB = -300.0
_SCATTER_DB = 4.34 / np.sqrt(1 + 0.23 * MIDBAND_HZ * BLOCK_S)
"""Of noise in one band and block."""
_STEP_BLOCKS, _STEP_BANDS = 6, 5
_MIDDLE, _TOP = slice(13, 19), slice(19, BANDS)
_TOP_OVER_MIDDLE_DB = 15.0


def aircraft_alone(slow: Levels, bands: Levels, interval: slice, air_db: Levels | None) -> Levels:
    """Return an event's slow spectra without what seems foreign, given its 100 ms `bands` on the same scale.

    `air_db` is the absorption along each record's path, if the track gives it.
    """
    level = percentile(running(bands, 9, 50)[:, 4:] - bands[blocks_of(interval), 4:].mean(axis=0))
    pace = int(np.count_nonzero(level > level.max() - 5))
    own = _without_bursts(bands, pace)
    own = own + 10 * np.log10(np.maximum(1 - energy(_switched(own, pace) - own), 0.1))
    before, after = (slowed(each, BLOCK_S, BLOCKS) for each in (bands, own))
    spectra = remove_ambient(slow + after - before, _steady_floor(own, interval)).spectra
    if air_db is not None:  # No source has top bands so far over its middle ones, before the air takes its share.
        source = np.max((spectra + air_db)[:, _MIDDLE], axis=1, keepdims=True)
        spectra[:, _TOP] = np.minimum(spectra[:, _TOP], source + _TOP_OVER_MIDDLE_DB - air_db[:, _TOP])
    return spectra


def _smoothed(levels: Levels, width: int) -> Levels:
    rows = np.clip(np.arange(-(width // 2) - 1, len(levels) + width // 2), 0, len(levels) - 1)
    sums = levels[rows].cumsum(axis=0)
    return (sums[width:] - sums[:-width]) / width


def _without_bursts(bands: Levels, pace: int) -> Levels:
    """Level out whatever rises briefly in some bands alone: loud and longer, or faint and short."""
    width = min(max(pace // 5 * 2 + 1, 9), 25)
    cleaned = bands
    for blocks, percent, margin_db in ((31, 20, 6.0), (width, 25, 2.5)):
        trend = _smoothed(running(bands, blocks, 50), blocks // 6 * 2 + 1)
        common = percentile((bands - trend)[:, 4:], 30)[:, None]
        usual = trend + common + running(bands - common - trend, blocks, percent) + 0.7 * _SCATTER_DB
        excess, limit = bands - usual, margin_db + 50 / pace + 2 * _SCATTER_DB
        if (seeds := excess > limit).any():
            burst = _grown(seeds & (bands > _doppler(bands) + 2), excess > limit / 2)
            cleaned = np.where(burst, np.minimum(usual, cleaned), cleaned)
    # Wind buffets the low bands together, where one band's own scatter would hide it.
    excess = np.maximum(bands - trend - running(bands - trend, width, 25) - 0.7 * _SCATTER_DB, 0)
    buffet = percentile(excess[:, :9]) - percentile(excess[:, 16:])
    buffeted = (buffet > 2.3 + 10 / pace)[:, None] & (np.arange(BANDS) < 16)
    return np.where(buffeted, np.minimum(cleaned, bands - excess), cleaned)


def _grown(seeds: Mask, allowed: Mask) -> Mask:
    for _ in range(3 if seeds.any() else 0):
        wide = np.pad(seeds, 1)
        seeds = seeds | allowed & (wide[:-2, 1:-1] | wide[2:, 1:-1] | wide[1:-1, :-2] | wide[1:-1, 2:])
    return seeds


def _doppler(bands: Levels) -> Levels:
    """What a falling tone explains: it was in the band above just before, and is in the band below just after."""
    held = running(np.pad(bands, ((15, 15), (1, 1)), "edge"), 5, 50)
    highest = running(held, 13, 100)[6:-6]
    return np.minimum(highest[: len(bands), 2:], highest[18 : 18 + len(bands), :-2])


def _switched(bands: Levels, pace: int) -> Levels:
    """Return the sounds that neighbouring bands gain or lose at a stroke, for as long as they fit under the level."""
    held, found, least_db = running(bands, 5, 50), np.full(bands.shape, _NOTHING_DB), 2.2 + 85 / pace
    span, wide = _STEP_BLOCKS, _STEP_BANDS
    for way in (1, -1) if len(bands) > 6 * span else ():
        level, own = held[::way], found[::way]
        earlier, before, after, later = (level[k * span : len(level) - (3 - k) * span] for k in range(4))
        step = after - before - np.maximum(np.maximum(before - earlier, later - after), 0)
        step = np.minimum.reduce([step[:, k : BANDS + 1 - wide + k] for k in range(wide)])
        size = step.max(axis=1, keepdims=True)
        for k in np.flatnonzero((size > least_db) & (size == running(size, 9, 100))):
            added = after[k] + 10 * np.log10(np.maximum(1 - 10 ** ((before[k] - after[k]) / 10), 1e-9))
            added = np.where(np.convolve(step[k] > least_db / 2, np.ones(wide)) > 0, added, _NOTHING_DB)
            rest = own[k + 2 * span :]
            lasts = np.logical_and.accumulate(np.all(level[k + 2 * span :] > added - 4, axis=1))
            rest[lasts] = np.maximum(rest[lasts], added)
    return found


def _steady_floor(bands: Levels, interval: slice) -> Levels:
    """Return what sounds on both sides of the pass without following it, in the bands where it comes near the peak."""
    records = 10 * np.log10(energy(bands).reshape(-1, BLOCKS, BANDS).mean(axis=1))
    floors, steady = [], False
    for side in (records[: interval.start + 2][::-1], records[max(interval.stop - 2, 0) :]):
        windows = 10 * np.log10(sliding_window_view(energy(side), min(6, len(side)), axis=0).mean(axis=2))
        overall = percentile(windows)
        floors.append(energy_mean(windows[overall <= overall.min() + 3]))
        steady |= bool(len(overall) >= 10 and overall[-10:-5].min() - overall[-5:].min() < 0.6)
    floor = np.min(floors, axis=0)
    depth = running(records, 3, 50).max(axis=0) - floor
    # Where the aircraft is still fading at both ends, only a band that fades far less than the rest is foreign.
    lagging = (depth < np.median(depth) - 4) & (min(interval.start, len(records) - interval.stop) >= 3)
    return np.where((depth < 14) & (steady | lagging), floor, _NOTHING_DB)
