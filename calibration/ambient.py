"""Ambient noise: finding it, the 20 dB and 3 dB rules, and rebuilding masked bands (A36.3.10).

The method is ours. It extrapolates in frequency and in time as FAA AC 36-4 outlines, and needs an authority's
approval. `docs/methods.md` describes it.
"""

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.appendices import Appendix
from analysis.bands import NOMINAL_HZ, Levels, Mask, a_level, energy, energy_mean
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
_MOST_BANDS_NAMED = 6
_STEADY_RANGE_DB = 4.0
_STEADY_DRIFT_DB = 0.7
"""A quiet stretch stays within that range, and its two halves differ by no more than this."""
_NEAR_QUIETEST_DB = 6.0
"""A calibrator is steady too, but nowhere near the quietest that the microphone has heard."""
_SPOILED = (Flag.OVERLOAD | Flag.GAP).value


def usable(records: Records) -> Mask:
    """Return which records may count as ambient noise."""
    return (records.flags & _SPOILED) == 0


def mean_spectrum(records: Records) -> Levels | None:
    """Return the mean spectrum of a stretch of ambient noise, or None if it holds less than 10 s."""
    spectra = records.levels(MEAN)[usable(records)]
    if len(spectra) < MIN_RECORDS:
        return None
    return energy_mean(spectra)


def find_quiet(records: Records) -> Levels | None:
    """Return the mean spectrum of the quietest steady 10 s among the records before a run, if there is one.

    An approaching aircraft makes a rising level, so a stretch that rises is not taken.
    """
    one_channel = Records(records.first, records.values[:, None], records.flags[:, None])
    return find_quiet_by_channel(one_channel)[0]


def find_quiet_by_channel(records: Records) -> list[Levels | None]:
    """Return what `find_quiet` finds on each channel of a take."""
    found: list[Levels | None] = [None] * records.flags.shape[1]
    if len(records) < MIN_RECORDS:
        return found
    spectra = records.levels(MEAN)
    levels = np.where(usable(records), detection_level(spectra), np.nan)
    loudness = _loudness_of_steady_stretches(levels)
    for channel, start in enumerate(loudness.argmin(axis=0).tolist()):
        if loudness[start, channel] < np.inf:
            found[channel] = energy_mean(spectra[start : start + MIN_RECORDS, channel])
    return found


def _loudness_of_steady_stretches(levels: Levels) -> Levels:
    """Return a measure of the 10 s from each record on, for each channel. It is infinite unless they are steady."""
    half = MIN_RECORDS // 2
    by_channel = np.ascontiguousarray(levels.T)
    means = sliding_window_view(by_channel, half, axis=1).sum(axis=2).T / half
    early = means[:-half]
    late = means[half:]
    stretches = sliding_window_view(levels, MIN_RECORDS, axis=0).transpose(2, 0, 1).copy()
    range_db = stretches.max(axis=0) - stretches.min(axis=0)
    quietest = np.fmin.reduce(levels, axis=0)

    steady = (range_db <= _STEADY_RANGE_DB) & (np.abs(late - early) <= _STEADY_DRIFT_DB)
    quiet = early <= quietest + _NEAR_QUIETEST_DB
    return np.where(steady & quiet, early + late, np.inf)


class Cleaned(msgspec.Struct, frozen=True):
    """Spectra with the ambient taken out, and which of their values were rebuilt."""

    spectra: Levels
    rebuilt: Mask


def remove_ambient(spectra: Levels, ambient: Levels, air_db: Levels | None = None) -> Cleaned:
    """Subtract the ambient's energy from good bands, and rebuild the masked ones (A36.3.10.2).

    `air_db` is the absorption along each record's noise path, if known. It is taken out while extrapolating, so
    that a rebuilt band falls away as a real one does. A masked band cannot hold more than the ambient does.
    """
    masked = np.ascontiguousarray(spectra < ambient + MASKED_DB)
    ambient_share = energy(np.minimum(ambient - spectra, -MASKED_DB))
    cleaned = spectra + 10 * np.log10(1 - ambient_share)
    if not masked.any():
        return Cleaned(cleaned, masked)

    from calibration.masked_bands import rebuild  # It loads numba, which looking for the ambient never needs.

    ceiling = np.minimum(spectra, ambient)
    if air_db is None:
        return Cleaned(rebuild(cleaned, masked, ceiling), masked)
    return Cleaned(rebuild(cleaned + air_db, masked, ceiling + air_db) - air_db, masked)


def check_ambient(rules: Appendix, spectra: Levels, ambient: Levels | None) -> list[Finding]:
    """Hold the ambient against the aircraft's maximum: 20 dB in PNL (A36.3.10.1), or the category's dB(A)."""
    clause, least = rules.ambient_margin
    if ambient is None:
        message = "The ambient noise is not known. Mark or record 10 quiet seconds."
        return [Finding(Code.AMBIENT, "unchecked", clause, message, None, least)]
    both = np.concatenate([spectra, ambient[None]])
    if rules.metric == "epnl":
        what = "The aircraft's margin over the ambient, in PNL,"
        levels = pnl(both)
    else:
        what = "The aircraft's margin over the ambient, in A-weighted level,"
        levels = a_level(both)
    margin_db = float(levels[:-1].max() - levels[-1])
    return check(Code.AMBIENT, clause, what, margin_db, "dB", low=least)


def check_rebuilt(cleaned: Cleaned, interval: slice) -> list[Finding]:
    """Say which bands failed the 3 dB rule in the interval. Too much is a fifth of the interval's noisiness."""
    rebuilt = cleaned.rebuilt[interval]
    if not rebuilt.any():
        return []
    noys = noy(cleaned.spectra[interval])
    share = 100 * float(noys[rebuilt].sum() / max(noys.sum(), 1e-9))
    if share < _WORTH_SAYING_PERCENT:
        return []
    what = "The share of the noisiness that the ambient masks"
    too_much = check(Code.AMBIENT, "A36.3.10.2", what, share, "%", high=MAX_REBUILT_PERCENT)
    if too_much:
        return too_much
    bands = _bands_named(rebuilt)
    message = f"The ambient at times masks {bands}, so {share:.0f} % of the noisiness is an estimate."
    return [Finding(Code.MASKING, "warning", "A36.3.10.2", message, share, MAX_REBUILT_PERCENT)]


def _bands_named(rebuilt: Mask) -> str:
    names = [str(NOMINAL_HZ[band]) for band in np.flatnonzero(rebuilt.any(axis=0))]
    if len(names) > _MOST_BANDS_NAMED:
        return f"{len(names)} bands"
    return f"{', '.join(names)} Hz"
