"""Ambient noise: finding it, the 20 dB and 3 dB rules, and rebuilding masked bands (A36.3.10).

The method is ours. It extrapolates in frequency and in time as FAA AC 36-4 outlines, and needs an authority's
approval. `docs/methods.md` describes it.
"""

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.appendices import Appendix
from analysis.bands import BANDS, NOMINAL_HZ, Levels, Mask, a_level, energy_mean, percentile
from analysis.codes import Code
from analysis.events import detection_level
from analysis.findings import Finding, check
from analysis.perceived import noy, pnl
from daq.records import MEAN, Flag, Records

MIN_RECORDS = 20
LOOK_BACK_RECORDS = 240
MASKED_DB = 3.0
MAX_REBUILT_PERCENT = 20.0
_WORTH_SAYING_PERCENT = 1.0
_TIME_REACH = 4
_TREND_BANDS = 4


def usable(records: Records) -> Mask:
    """Return which records may count as ambient noise."""
    return (records.flags & (Flag.OVERLOAD | Flag.GAP)) == 0


def mean_spectrum(records: Records) -> Levels | None:
    """Return the mean spectrum of a stretch of ambient noise, or None if it holds less than 10 s."""
    spectra = records.levels(MEAN)[usable(records)]
    return energy_mean(spectra) if len(spectra) >= MIN_RECORDS else None


def find_quiet(records: Records) -> Levels | None:
    """Return the mean spectrum of the quietest steady 10 s among the records before a run, if there is one.

    An approaching aircraft makes a rising level, so a stretch that rises is not taken.
    """
    if len(records) < MIN_RECORDS:
        return None
    spectra = records.levels(MEAN)
    windows = sliding_window_view(np.where(usable(records), detection_level(spectra), np.nan), MIN_RECORDS)
    early, late = windows[:, : MIN_RECORDS // 2].mean(axis=1), windows[:, MIN_RECORDS // 2 :].mean(axis=1)
    # A calibrator is steady too, but nowhere near the quietest that the microphone has heard.
    lowest = np.nanmin(np.append(windows, np.inf))
    steady = (np.ptp(windows, axis=1) <= 4) & (np.abs(late - early) <= 0.7) & (early <= lowest + 6)
    if not steady.any():
        return None
    start = int(np.argmin(np.where(steady, early + late, np.inf)))
    return energy_mean(spectra[start : start + MIN_RECORDS])


class Cleaned(msgspec.Struct, frozen=True):
    """Spectra with the ambient taken out, and which of their values were rebuilt."""

    spectra: Levels
    rebuilt: Mask


def remove_ambient(spectra: Levels, ambient: Levels, air_db: Levels | None = None) -> Cleaned:
    """Subtract the ambient's energy from good bands, and rebuild the masked ones (A36.3.10.2).

    `air_db` is the absorption along each record's noise path, if known. It is taken out while extrapolating, so
    that a rebuilt band falls away as a real one does. A masked band cannot hold more than the ambient does.
    """
    ambient = np.broadcast_to(ambient, spectra.shape)
    masked = spectra < ambient + MASKED_DB
    air = np.zeros(spectra.shape) if air_db is None else air_db
    source = spectra + 10 * np.log10(1 - 10 ** (np.minimum(ambient - spectra, -MASKED_DB) / 10)) + air
    ceiling = np.minimum(spectra, ambient) + air
    rows = np.arange(len(spectra))
    # For each value, the next good band above it, or BANDS if there is none.
    next_good = np.minimum.accumulate(np.where(masked, BANDS, np.arange(BANDS))[:, ::-1], axis=1)[:, ::-1]
    for band in np.flatnonzero(masked.any(axis=0)):
        above = next_good[:, band]
        upper = source[rows, np.minimum(above, BANDS - 1)]
        if band == 0:
            guess = np.where(above < BANDS, upper, np.inf)
        else:
            lower = source[:, band - 1]
            between = lower + (upper - lower) / (above - band + 1)
            guess = np.where(above < BANDS, between, _extrapolate(source, masked, int(band)))
        source[:, band] = np.where(masked[:, band], np.minimum(guess, ceiling[:, band]), source[:, band])
    return Cleaned(source - air, masked)


def _extrapolate(source: Levels, masked: Mask, band: int) -> Levels:
    """Continue the trend of the bands below, or copy the step to this band from a nearby record where it is good."""
    below = source[:, max(band - _TREND_BANDS, 0) : band]
    # Medians, so that a tone in the last good band is neither continued nor hidden.
    slope = np.minimum(percentile(np.diff(below)), 0) if band > 1 else np.zeros(len(source))
    by_frequency = percentile(below + slope[:, None] * np.arange(below.shape[1], 0, -1))
    by_frequency = np.minimum(by_frequency, below[:, -1])
    good = np.flatnonzero(~masked[:, band])
    if not len(good):
        return by_frequency
    rows = np.arange(len(source))
    nearest = good[np.abs(rows[:, None] - good).argmin(axis=1)]
    by_time = below[:, -1] + source[nearest, band] - source[nearest, band - 1]
    return np.where(np.abs(nearest - rows) <= _TIME_REACH, by_time, by_frequency)


def check_ambient(rules: Appendix, spectra: Levels, ambient: Levels | None) -> list[Finding]:
    """Hold the ambient against the aircraft's maximum: 20 dB in PNL (A36.3.10.1), or the category's dB(A)."""
    clause, least = rules.ambient_margin
    if ambient is None:
        message = "The ambient noise is not known. Mark or record 10 quiet seconds."
        return [Finding(Code.AMBIENT, "unchecked", clause, message, None, least)]
    measure, name = (a_level, "A-weighted level") if rules.metric != "epnl" else (pnl, "PNL")
    clearance = float(measure(spectra).max() - measure(ambient))
    return check(
        Code.AMBIENT, clause, f"The aircraft's margin over the ambient, in {name},", clearance, "dB", low=least
    )


def check_rebuilt(cleaned: Cleaned, interval: slice) -> list[Finding]:
    """Say which bands failed the 3 dB rule in the interval. Too much is a fifth of the interval's noisiness."""
    rebuilt, noys = cleaned.rebuilt[interval], noy(cleaned.spectra[interval])
    share = 100 * float(noys[rebuilt].sum() / max(noys.sum(), 1e-9))
    if share < _WORTH_SAYING_PERCENT:
        return []
    what = "The share of the noisiness that the ambient masks"
    bands = [NOMINAL_HZ[band] for band in np.flatnonzero(rebuilt.any(axis=0))]
    named = ", ".join(map(str, bands)) + " Hz" if len(bands) <= 6 else f"{len(bands)} bands"
    message = f"The ambient at times masks {named}, so {share:.0f} % of the noisiness is an estimate."
    return check(Code.AMBIENT, "A36.3.10.2", what, share, "%", high=MAX_REBUILT_PERCENT) or [
        Finding(Code.MASKING, "warning", "A36.3.10.2", message, share, MAX_REBUILT_PERCENT)
    ]
