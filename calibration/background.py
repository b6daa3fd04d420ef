"""The FAA's adjustment for background noise, and its limits on masking (AC 36-4D 306)."""

from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.absorption import REFERENCE_ABSORPTION
from analysis.bands import BANDS, NOMINAL_HZ, Floats, Levels, Mask, energy
from analysis.codes import Code
from analysis.findings import ROUNDING, Finding
from analysis.tones import BandNumbers

_OVER_PRE_DETECTION_DB = 3.0
_OVER_POST_DETECTION_DB = 1.0
_BAND_630 = NOMINAL_HZ.index(630)
_BAND_2000 = NOMINAL_HZ.index(2000)
_HIGH = slice(_BAND_630 + 1, BANDS)
_FLAT_AT_M = 60.0
"""At this distance in the reference air, an aircraft's high bands are taken to be equal."""
_MOST_BANDS = 4
_ROUND_THE_PEAK = 2
"""Records within a second of PNLTM."""
_LIMITS_CLAUSE = "AC 36-4D 306(d)(2)"


class Background(msgspec.Struct, frozen=True):
    """Each band's noise before any correction, in dB re 20 µPa. What is not known is −∞."""

    pre_detection: Levels
    """The ambient and the system's own noise, which add to the aircraft's."""
    post_detection: Levels
    """The least that the analyser can show. It adds nothing."""

    @classmethod
    def of(cls, pre_detection: Levels | None, post_detection: Levels | None) -> "Background":
        """Pre-detection noise is valid only where it lies over the post-detection noise (306(c)(2)(C))."""
        none = np.full(BANDS, -np.inf)
        post = none if post_detection is None else post_detection
        pre = none if pre_detection is None else pre_detection
        return cls(np.where(pre > post, pre, -np.inf), post)

    def masks(self, spectra: Levels) -> Mask:
        """Return which levels are at or under the masking criteria (306(c)(2)(D), (E))."""
        criteria = np.maximum(
            self.pre_detection + _OVER_PRE_DETECTION_DB, self.post_detection + _OVER_POST_DETECTION_DB
        )
        return spectra <= criteria + ROUNDING


class Cleaned(msgspec.Struct, frozen=True):
    """Spectra with the background taken out."""

    spectra: Levels
    rebuilt: Mask
    """The levels that are estimates."""
    retained: Mask
    """The masked levels for which 306(c) has no estimate. That method leaves them as they were measured."""
    last_good_band: BandNumbers | None = None
    """Where each record's tone procedure ends, if the method has such a band."""


class Masking(NamedTuple):
    """What 306(c) does with each masked level."""

    last_good_band: BandNumbers
    extrapolated: Mask
    averaged: Mask
    retained: Mask

    @classmethod
    def of(cls, masked: Mask) -> "Masking":
        """Find the last good band (306(c)(2)(F)), and the single masked bands below it (306(c)(2)(I))."""
        last_good_band = _BAND_630 + np.logical_and.accumulate(~masked[:, _HIGH], axis=1).sum(axis=1)
        above = np.arange(BANDS) > last_good_band[:, None]
        has_no_good_band = masked[:, [_BAND_630]] & masked[:, [_BAND_630 + 1]]
        averaged = np.zeros_like(masked)
        averaged[:, 1:-1] = masked[:, 1:-1] & ~masked[:, :-2] & ~masked[:, 2:] & ~above[:, 1:-1]
        extrapolated = above & ~has_no_good_band
        return cls(last_good_band, extrapolated, averaged, (masked | above) & ~extrapolated & ~averaged)


def adjust_for_background(
    spectra: Levels, background: Background, corrections: Levels, distance_m: Floats, absorption: Levels
) -> Cleaned:
    """Carry out 306(c)(2) on a history as it was measured.

    `corrections` are those of the system, microphone and windscreen, which only valid levels get. `distance_m` is each
    record's noise path, and `absorption` the day's in dB/100 m.
    """
    last_good_band, extrapolated, averaged, retained = Masking.of(background.masks(spectra))
    valid = ~(extrapolated | averaged | retained)
    share = energy(np.where(valid, background.pre_detection - spectra, -np.inf))
    levels = np.where(valid, spectra + 10 * np.log10(1 - share) + corrections, spectra)
    levels[:, 1:-1] = np.where(averaged[:, 1:-1], (levels[:, :-2] + levels[:, 2:]) / 2, levels[:, 1:-1])

    in_frequency = extrapolated & (last_good_band >= _BAND_2000)[:, None]
    levels = np.where(in_frequency, _extrapolated_in_frequency(levels, last_good_band, distance_m, absorption), levels)
    in_time = extrapolated & ~in_frequency
    for band in np.flatnonzero(in_time.any(axis=0)):
        # The AC is silent on a band that is valid in no record. Its estimate from the band below then stands in.
        known = valid[:, band] if valid[:, band].any() else in_frequency[:, band]
        wanted = in_time[:, band]
        if known.any():
            levels[wanted, band] = _extrapolated_in_time(levels[:, band], known, wanted, distance_m, absorption[band])
        else:
            retained[wanted, band] = True
    return Cleaned(levels, (extrapolated | averaged) & ~retained, retained, last_good_band)


def _extrapolated_in_frequency(
    levels: Levels, last_good_band: BandNumbers, distance_m: Floats, absorption: Levels
) -> Levels:
    """Take the last good band to 60 m in the reference air, and every band back from there (306(c)(2)(J)(i))."""
    loss_db = (np.outer(distance_m, absorption) - _FLAT_AT_M * REFERENCE_ABSORPTION) / 100
    at_60_m = np.take_along_axis(levels + loss_db, last_good_band[:, None], axis=1)
    return at_60_m - loss_db


def _extrapolated_in_time(levels: Levels, known: Mask, wanted: Mask, distance_m: Floats, absorption: float) -> Levels:
    """Move one band from the nearest record that has it; of two as near, from the earlier (306(c)(2)(J)(ii))."""
    known_rows = np.flatnonzero(known)
    nearest: NDArray[np.intp] = known_rows[np.abs(np.flatnonzero(wanted)[:, None] - known_rows).argmin(axis=1)]
    from_m = distance_m[nearest]
    to_m = distance_m[wanted]
    return levels[nearest] + absorption * (from_m - to_m) / 100 + 20 * np.log10(from_m / to_m)


def check_masking(cleaned: Cleaned, peak: int, interval: slice) -> list[Finding]:
    """Hold any method to the two limits of 306(d)(2). One spectrum past either voids the run."""
    findings = []
    round_the_peak = slice(max(peak - _ROUND_THE_PEAK, 0), peak + _ROUND_THE_PEAK + 1)
    high_bands = int((cleaned.rebuilt | cleaned.retained)[round_the_peak, _HIGH].sum(axis=1).max())
    if high_bands > _MOST_BANDS:
        findings.append(
            _too_many(f"Within 1 s of PNLTM, the background noise masks {high_bands} high bands", high_bands)
        )
    left = int(cleaned.retained[interval].sum(axis=1).max())
    if left > _MOST_BANDS and not findings:
        what = f"Within the 10 dB-down interval, the background noise masks {left} bands that cannot be rebuilt"
        findings.append(_too_many(what, left))
    return findings


def _too_many(what: str, bands: int) -> Finding:
    message = f"{what}, and {_MOST_BANDS} is the most allowed."
    finding = Finding(Code.MASKING, "error", _LIMITS_CLAUSE, message, float(bands), float(_MOST_BANDS))
    return finding.with_remedy("Wait until the site is quieter, or fly lower.")
