"""Ambient noise: finding it, its margin under the aircraft, and our own way to rebuild masked bands (A36.3.10).

Ours needs no track, and an authority's approval. The FAA's is in `background.py`, and `docs/methods.md` has both.
"""

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.appendices import Appendix
from analysis.bands import NOMINAL_HZ, RECORD_S, Levels, Mask, a_level, energy, energy_mean
from analysis.codes import Code
from analysis.events import detection_level
from analysis.findings import Finding, check
from analysis.perceived import noy, pnl
from calibration.background import Background, Cleaned, Masking
from daq.records import MEAN, Flag, Records

MIN_RECORDS = 20
ADVISED_S = 30.0
"""AC 36-4D 401(c)(15). The rule itself asks for 10 s."""
LOOK_BACK_RECORDS = 240
MASKED_DB = 3.0
MAX_REBUILT_PERCENT = 20.0
"""Of the noisiness, under our own method."""
_WORTH_SAYING_PERCENT = 1.0
_MOST_BANDS_NAMED = 6
_STEADY_RANGE_DB = 4.0
_STEADY_DRIFT_DB = 0.7
"""A quiet stretch stays within that range, and its two halves differ by no more than this."""
_AS_QUIET_DB = 1.0
"""Three steady stretches in a row are taken together if each is within this of the quietest."""
_NEAR_QUIETEST_DB = 6.0
"""A calibrator is steady too, but nowhere near the quietest that the microphone has heard."""
_SPOILED = (Flag.OVERLOAD | Flag.GAP).value


class Ambient(msgspec.Struct, frozen=True):
    """A mean spectrum, and the seconds that it was taken over if that is known."""

    spectrum: Levels
    length_s: float | None = None

    @classmethod
    def mean_of(cls, spectra: Levels) -> "Ambient":
        return cls(energy_mean(spectra), len(spectra) * RECORD_S)

    def raised(self, by_db: float) -> "Ambient":
        return Ambient(self.spectrum + by_db, self.length_s)


def usable(records: Records) -> Mask:
    """Return which records may count as ambient noise."""
    return (records.flags & _SPOILED) == 0


def mean_spectrum(records: Records) -> Ambient | None:
    """Return the mean spectrum of a stretch of ambient noise, or None if it holds less than 10 s."""
    spectra = records.levels(MEAN)[usable(records)]
    if len(spectra) < MIN_RECORDS:
        return None
    return Ambient.mean_of(spectra)


def find_quiet(records: Records) -> Ambient | None:
    """Return the mean spectrum of the quietest steady 30 s before a run, or else of 10 s, if there is one.

    An approaching aircraft makes a rising level, so a stretch that rises is not taken.
    """
    one_channel = Records(records.first, records.values[:, None], records.flags[:, None])
    return find_quiet_by_channel(one_channel)[0]


def find_quiet_by_channel(records: Records) -> list[Ambient | None]:
    """Return what `find_quiet` finds on each channel of a take."""
    found: list[Ambient | None] = [None] * records.flags.shape[1]
    if len(records) < MIN_RECORDS:
        return found
    spectra = records.levels(MEAN)
    levels = np.where(usable(records), detection_level(spectra), np.nan)
    loudness = _loudness_of_steady_stretches(levels)
    for channel, of_channel in enumerate(loudness.T):
        if of_channel.min() < np.inf:
            found[channel] = Ambient.mean_of(spectra[_quietest_rows(of_channel), channel])
    return found


def _quietest_rows(loudness: Levels) -> slice:
    of_two = np.maximum(loudness[:-MIN_RECORDS], loudness[MIN_RECORDS:])
    of_three = np.maximum(of_two[:-MIN_RECORDS], of_two[MIN_RECORDS:])
    if of_three.min(initial=np.inf) <= loudness.min() + _AS_QUIET_DB:
        start = int(of_three.argmin())
        return slice(start, start + 3 * MIN_RECORDS)
    start = int(loudness.argmin())
    return slice(start, start + MIN_RECORDS)


def _loudness_of_steady_stretches(levels: Levels) -> Levels:
    """Return the mean level of the 10 s from each record on, by channel. It is infinite unless they are steady."""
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
    return np.where(steady & quiet, (early + late) / 2, np.inf)


def remove_ambient(
    spectra: Levels, background: Background, corrections: Levels | float = 0.0, air_db: Levels | None = None
) -> Cleaned:
    """Subtract the ambient's energy from good bands, and rebuild every masked one (A36.3.10.2).

    `air_db` is the absorption along each record's noise path, if known. It is taken out while extrapolating, so
    that a rebuilt band falls away as a real one does. A masked band cannot hold more than the background does.
    """
    masked = np.ascontiguousarray(background.masks(spectra))
    ambient_share = energy(np.minimum(background.pre_detection - spectra, -MASKED_DB))
    cleaned = spectra + 10 * np.log10(1 - ambient_share) + corrections
    if not masked.any():
        return Cleaned(cleaned, masked, masked)

    from calibration.masked_bands import rebuild  # It loads numba, which looking for the ambient never needs.

    ceiling = np.minimum(spectra, np.maximum(background.pre_detection, background.post_detection)) + corrections
    lost_db = 0.0 if air_db is None else air_db
    return Cleaned(rebuild(cleaned + lost_db, masked, ceiling + lost_db) - lost_db, masked, Masking.of(masked).retained)


def check_ambient(rules: Appendix, spectra: Levels, ambient: Levels | None) -> list[Finding]:
    """Hold the ambient against the aircraft's maximum: 20 dB in PNL (A36.3.10.1), or the category's dB(A)."""
    clause, least = rules.ambient_margin
    if ambient is None:
        finding = Finding(Code.AMBIENT, "unchecked", clause, "The ambient noise is not known.", None, least)
        return [finding.with_remedy("Mark or record 30 quiet seconds.")]
    both = np.concatenate([spectra, ambient[None]])
    if rules.metric == "epnl":
        what = "The aircraft's margin over the ambient, in PNL,"
        levels = pnl(both)
    else:
        what = "The aircraft's margin over the ambient, in A-weighted level,"
        levels = a_level(both)
    margin_db = float(levels[:-1].max() - levels[-1])
    return check(Code.AMBIENT, clause, what, margin_db, "dB", low=least)


def check_length(ambient: Ambient) -> list[Finding]:
    if ambient.length_s is None or ambient.length_s >= ADVISED_S:
        return []
    message = f"The ambient noise was averaged over {ambient.length_s:g} s, and {ADVISED_S:g} s are advised."
    return [Finding(Code.AMBIENT_LENGTH, "warning", "AC 36-4D 401(c)(15)", message, ambient.length_s, ADVISED_S)]


def check_rebuilt(cleaned: Cleaned, interval: slice, most_percent: float | None) -> list[Finding]:
    """Say which bands failed the 3 dB rule in the interval, and hold their share of its noisiness to a limit."""
    rebuilt = (cleaned.rebuilt | cleaned.retained)[interval]
    if not rebuilt.any():
        return []
    noys = noy(cleaned.spectra[interval])
    share = 100 * float(noys[rebuilt].sum() / max(noys.sum(), 1e-9))
    if share < _WORTH_SAYING_PERCENT:
        return []
    what = "The share of the noisiness that the ambient masks"
    too_much = check(Code.AMBIENT, "A36.3.10.2", what, share, "%", high=most_percent)
    if too_much:
        return too_much
    bands = _bands_named(rebuilt)
    message = f"The ambient at times masks {bands}, so {share:.0f} % of the noisiness is an estimate."
    return [Finding(Code.MASKING, "warning", "A36.3.10.2", message, share, most_percent)]


def _bands_named(rebuilt: Mask) -> str:
    names = [str(NOMINAL_HZ[band]) for band in np.flatnonzero(rebuilt.any(axis=0))]
    if len(names) > _MOST_BANDS_NAMED:
        return f"{len(names)} bands"
    return f"{', '.join(names)} Hz"
