"""From a history of spectra to EPNL (A36.4.4 to A36.4.6), and to LAmax and SEL (J36.109)."""

import itertools
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.bands import RECORD_S, Floats, Levels, energy_sum
from analysis.findings import ROUNDING
from analysis.perceived import pnl
from analysis.tones import AIRPLANE, BandNumbers, ToneRule, tone_correction

RECORD_TOLERANCE_S = 0.005
"""A36.3.7.2(c)."""


class Perceived(msgspec.Struct, frozen=True):
    """PNL, tone correction and PNLT of each record."""

    pnl: Levels
    tone_correction: Levels
    tone_band_hz: Floats
    pnlt: Levels

    def rows(self, rows: slice) -> "Perceived":
        return Perceived(self.pnl[rows], self.tone_correction[rows], self.tone_band_hz[rows], self.pnlt[rows])


class EpnlParts(msgspec.Struct, frozen=True):
    """EPNL and its parts. `peak`, `first` and `last` are record indexes; PNLTM includes band sharing."""

    epnl: float
    pnltm: float
    band_sharing: float
    peak: int
    first: int
    last: int
    rises: bool
    """Whether the history starts more than 10 dB down."""
    falls: bool

    @property
    def duration_correction(self) -> float:
        return self.epnl - self.pnltm

    @property
    def interval(self) -> slice:
        return slice(self.first, self.last + 1)


def perceive(spectra: Levels, rule: ToneRule = AIRPLANE, last_band: BandNumbers | None = None) -> Perceived:
    """Return PNLT = PNL + C for each spectrum (A36.4.1.3)."""
    level = pnl(spectra)
    correction, band_hz = tone_correction(spectra, rule, last_band)
    return Perceived(pnl=level, tone_correction=correction, tone_band_hz=band_hz, pnlt=level + correction)


def perceive_each(histories: Sequence[Levels], rule: ToneRule, last_bands: Sequence[BandNumbers]) -> list[Perceived]:
    """Return what `perceive` does for each history of spectra. Taken as one, they share the fixed cost of each step."""
    if not histories:
        return []
    joined = perceive(np.concatenate(histories), rule, np.concatenate(last_bands))
    edges = itertools.accumulate(map(len, histories), initial=0)
    return [joined.rows(slice(start, stop)) for start, stop in itertools.pairwise(edges)]


def band_sharing(tone_corrections: Levels, peak: int) -> float:
    """Return the dB to add to PNLTM for a tone split between two bands (A36.4.4.2)."""
    around = tone_corrections[max(peak - 2, 0) : peak + 3]
    return max(0.0, float(around.sum() / len(around) - tone_corrections[peak]))


def down_limits(levels: Levels, threshold: float) -> tuple[int, int]:
    """Return the first and last record of the duration interval (A36.4.5.5).

    They are the outermost records at or above the threshold, or their outer neighbours where those are
    nearer to it. Dips in between count.
    """
    (above,) = (levels >= threshold - ROUNDING).nonzero()
    first = int(above[0])
    last = int(above[-1])
    if first > 0 and threshold - levels[first - 1] < levels[first] - threshold - ROUNDING:
        first -= 1
    if last + 1 < len(levels) and threshold - levels[last + 1] < levels[last] - threshold - ROUNDING:
        last += 1
    return first, last


def effective_level(
    pnlt: Levels, tone_corrections: Levels | None = None, durations_s: Floats | None = None
) -> EpnlParts:
    """Return EPNL = PNLTM + D (A36.4.5, A36.4.6).

    Half-second records use the rule's constant 13; others use 10 log(Σ 10^(PNLT/10) Δt / 10 s).
    Band sharing raises PNLTM before the 10 dB-down points are found, and is added to EPNL.
    """
    peak = int(pnlt.argmax())
    sharing = 0.0
    if tone_corrections is not None:
        sharing = band_sharing(tone_corrections, peak)
    pnltm = float(pnlt[peak]) + sharing
    first, last = down_limits(pnlt, pnltm - 10)
    inside = slice(first, last + 1)
    if durations_s is None or np.abs(durations_s[inside] - RECORD_S).max() <= RECORD_TOLERANCE_S / 5:
        total = energy_sum(pnlt[inside]) - 13
    else:
        total = energy_sum(pnlt[inside] + 10 * np.log10(durations_s[inside] / 10))
    return EpnlParts(
        epnl=float(total) + sharing,
        pnltm=pnltm,
        band_sharing=sharing,
        peak=peak,
        first=first,
        last=last,
        rises=bool(pnlt[0] <= pnltm - 10 + ROUNDING),
        falls=bool(pnlt[-1] <= pnltm - 10 + ROUNDING),
    )


def exposure_interval(la: Levels) -> slice:
    """Return the records of the SEL integral: no less than the time within 10 dB of the maximum (J36.109(b)(4))."""
    (above,) = (la >= la.max() - 10).nonzero()
    return slice(max(int(above[0]) - 1, 0), min(int(above[-1]) + 2, len(la)))


def sound_exposure_level(la: Levels, durations_s: Floats) -> float:
    """Return SEL re 1 s from a history of A-weighted levels (J36.109(b)(3))."""
    inside = exposure_interval(la)
    return float(energy_sum(la[inside] + 10 * np.log10(durations_s[inside])))
