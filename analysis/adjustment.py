"""A run's EPNL at reference conditions, by the simplified and integrated methods (A36.9, H36.205)."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_ABSORPTION, REFERENCE_SOUND_MPS
from analysis.bands import Floats, Levels, a_level
from analysis.curves import ByDistance, OnCurve
from analysis.epnl import EpnlParts, Perceived, effective_level, perceive
from analysis.findings import RuleError
from analysis.reference import ReferencePath
from analysis.tones import BandNumbers, ToneRule

_FURTHER_PEAK_DB = 2.0
"""Another peak of PNLT this near PNLTM is adjusted too (A36.9.3.2)."""
_LEAST_SINE = 1e-3
_LEAST_DURATION_S = 1e-3
_HIGHEST_DB = 300.0
"""These three keep the sums finite for records far out along the path."""


class Passage(msgspec.Struct, frozen=True):
    """A measured history, with the noise path QK, emission angle θ and elevation ψ of each record."""

    spectra: Levels
    pnlt: Levels
    effective: EpnlParts
    distance_m: Floats
    """NaN where the track does not reach, which is never inside the 10 dB-down interval."""
    angle_deg: Floats
    elevation_deg: Floats
    ground_speed_mps: float
    """Horizontal."""
    absorption: Levels
    rule: ToneRule
    last_good_band: BandNumbers | None = None

    def perceive(self, adjusted: Levels, rows: slice | list[int]) -> Perceived:
        """Return PNLT for some records' adjusted spectra. Their tones end where the measured ones' did."""
        return perceive(adjusted, self.rule, None if self.last_good_band is None else self.last_good_band[rows])


class Simplified(msgspec.Struct, frozen=True):
    """A36.9.3. `delta_2_distance` is the −7.5 log term inside Δ2."""

    epnl: float
    delta_1: float
    delta_2: float
    delta_3: float
    delta_peak: float
    delta_2_distance: float
    distance_m: float
    reference_distance_m: float
    angle_deg: float
    elevation_deg: float
    reference_elevation_deg: float

    @property
    def terms(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in ("delta_1", "delta_peak", "delta_2", "delta_3")}


class SimplifiedPeak(Simplified, frozen=True):
    """With the spectrum of PNLTM at reference conditions."""

    spectrum: Levels


class Integrated(msgspec.Struct, frozen=True):
    """A36.9.4."""

    epnl: float
    pnltm: float
    band_sharing: float
    delta_3: float
    complete: bool
    """Whether the measured records reach both adjusted 10 dB-down points."""
    reference_height_m: float


class IntegratedHistory(Integrated, frozen=True):
    """With the measured records from index `first` on, at reference conditions."""

    first: int
    time_s: Floats
    duration_s: Floats
    distance_m: Floats
    pnlt: Levels
    spectra: Levels


class Adjusted(msgspec.Struct, frozen=True):
    """The certification level. `terms` holds each adjustment of the method used, in dB."""

    level: float
    method: str
    terms: dict[str, float]
    simplified: Simplified | None = None
    integrated: Integrated | None = None
    on_curve: OnCurve | None = None
    """Given if the point's curve is fitted to its runs."""
    by_distance: ByDistance | None = None
    """Given if those runs make a noise-power-distance table."""

    @classmethod
    def summed(cls, measured_db: float, method: str, terms: dict[str, float]) -> "Adjusted":
        return cls(measured_db + sum(terms.values()), method, terms)

    @property
    def simplified_level(self) -> float:
        if self.simplified is None:
            return self.level
        return self.simplified.epnl + self.terms.get("delta_mass", 0.0)

    def brief(self) -> "Adjusted":
        """Return the numbers without the spectra, which can be made again."""
        simplified = _narrowed(self.simplified, Simplified)
        integrated = _narrowed(self.integrated, Integrated)
        return msgspec.structs.replace(self, simplified=simplified, integrated=integrated)

    def with_delta_3(self, delta_3: float) -> "Adjusted":
        """Return it with another adjustment for source noise, by both methods."""
        assert self.simplified and self.integrated
        change = delta_3 - self.terms["delta_3"]
        return msgspec.structs.replace(
            self,
            level=self.level + change,
            terms=self.terms | {"delta_3": delta_3},
            simplified=msgspec.structs.replace(self.simplified, epnl=self.simplified.epnl + change, delta_3=delta_3),
            integrated=msgspec.structs.replace(self.integrated, epnl=self.integrated.epnl + change, delta_3=delta_3),
        )


_Result = TypeVar("_Result", Simplified, Integrated)


def _narrowed(result: _Result | None, kind: type[_Result]) -> _Result | None:
    """Return a result without the fields that its subclass adds."""
    if result is None:
        return None
    return kind(*msgspec.structs.astuple(result)[: len(kind.__struct_fields__)])


def adjust_spectra(
    spectra: Levels,
    distance_m: Floats,
    reference_m: Floats,
    absorption: Levels,
    reference_absorption: Levels = REFERENCE_ABSORPTION,
) -> Levels:
    """Move spectra to the reference noise path and atmosphere (A36.9.3.2.1(b), H36.205(f))."""
    qk = distance_m[:, None]
    qrkr = reference_m[:, None]
    air = 0.01 * (absorption - reference_absorption) * qk + 0.01 * reference_absorption * (qk - qrkr)
    return spectra + air + 20 * np.log10(qk / qrkr)


def _reference_distance_m(path: ReferencePath, angle_deg: Floats) -> Floats:
    return path.closest_m / np.maximum(np.sin(np.radians(angle_deg)), _LEAST_SINE)


def simplified(
    passage: Passage, path: ReferencePath, delta_3: float = 0.0, further_peaks: bool = True
) -> SimplifiedPeak:
    """Adjust for the differences at the moment of PNLTM (A36.9.3). Band sharing stays as it was measured."""
    measured = passage.effective
    peaks = [measured.peak]
    if further_peaks:
        peaks += _further_peaks(passage.pnlt, measured)

    angle_deg = passage.angle_deg.take(peaks)
    distance_m = passage.distance_m.take(peaks)
    elevation_deg = passage.elevation_deg.take(peaks)
    path = path.matching(angle_deg[:1], elevation_deg[:1])
    reference_m = _reference_distance_m(path, angle_deg)
    spectra = adjust_spectra(passage.spectra.take(peaks, axis=0), distance_m, reference_m, passage.absorption)
    adjusted = passage.perceive(spectra, peaks).pnlt
    adjusted[0] += measured.band_sharing

    delta_1 = float(adjusted[0]) - measured.pnltm
    delta_peak = float(adjusted.max() - adjusted[0])
    by_distance = -7.5 * math.log10(distance_m[0] / reference_m[0])
    delta_2 = by_distance + 10 * math.log10(passage.ground_speed_mps / path.ground_speed_mps)
    return SimplifiedPeak(
        epnl=measured.epnl + delta_1 + delta_peak + delta_2 + delta_3,
        delta_1=delta_1,
        delta_2=delta_2,
        delta_3=delta_3,
        delta_peak=delta_peak,
        delta_2_distance=by_distance,
        distance_m=float(distance_m[0]),
        reference_distance_m=float(reference_m[0]),
        angle_deg=float(angle_deg[0]),
        elevation_deg=float(elevation_deg[0]),
        reference_elevation_deg=float(path.elevation_deg(angle_deg)[0]),
        spectrum=spectra[0],
    )


def _further_peaks(pnlt: Levels, measured: EpnlParts) -> list[int]:
    """Return the records, besides that of PNLTM, where PNLT crests within 2 dB of it."""
    crest = pnlt >= measured.pnltm - _FURTHER_PEAK_DB
    crest[1:] &= pnlt[1:] > pnlt[:-1]
    crest[:-1] &= pnlt[:-1] >= pnlt[1:]
    crest[measured.peak] = False
    return crest.nonzero()[0].tolist()


def integrated(
    passage: Passage, path: ReferencePath, delta_3: float = 0.0, reference_absorption: Levels = REFERENCE_ABSORPTION
) -> IntegratedHistory:
    """Move each record to the reference path at its own emission angle, and compute EPNL again (A36.9.4).

    Records outside the measured interval are taken only as far as the adjusted 10 dB-down points need. Further
    out a long path would turn background noise into a false peak.
    """
    measured = passage.effective
    path = path.matching(passage.angle_deg[measured.interval], passage.elevation_deg[measured.interval])
    moved = _moved(passage, path, reference_absorption)
    levels = passage.perceive(moved.spectra, moved.rows)
    used, result = _widened(levels, moved, measured)
    return IntegratedHistory(
        epnl=result.epnl + delta_3,
        pnltm=result.pnltm,
        band_sharing=result.band_sharing,
        delta_3=delta_3,
        complete=result.rises and result.falls,
        reference_height_m=path.height_m,
        first=moved.rows.start + used.start,
        time_s=moved.time_s[used],
        duration_s=moved.duration_s[used],
        distance_m=moved.distance_m[used],
        pnlt=levels.pnlt[used],
        spectra=moved.spectra[used],
    )


def integrated_a_levels(passage: Passage, path: ReferencePath, reference_absorption: Levels) -> tuple[float, float]:
    """Return LAmax and SEL by the same method. SEL is summed as EPNL is, but over 1 s in place of 10."""
    moved = _moved(passage, path, reference_absorption)
    la = a_level(moved.spectra)
    no_tones = np.zeros(len(la))
    _, result = _widened(Perceived(la, no_tones, no_tones, la), moved, passage.effective)
    return result.pnltm, result.epnl + 10


class _Moved(NamedTuple):
    """Some `rows` of a passage, as they would be heard from a reference path."""

    rows: slice
    time_s: Floats
    duration_s: Floats
    distance_m: Floats
    spectra: Levels


def _moved(passage: Passage, path: ReferencePath, reference_absorption: Levels) -> _Moved:
    rows = _tracked_records(passage)
    if rows.stop - rows.start < 2:
        raise RuleError("the integrated method needs more than one record.", "Give the whole flyover.")
    angle_deg = passage.angle_deg[rows]
    reference_m = _reference_distance_m(path, angle_deg)
    # A36.9.4.2.1: the flight to each point, and the sound's travel from it.
    time_s = -reference_m * np.cos(np.radians(angle_deg)) / path.speed_mps + reference_m / REFERENCE_SOUND_MPS
    measured_m = passage.distance_m[rows]
    spectra = adjust_spectra(passage.spectra[rows], measured_m, reference_m, passage.absorption, reference_absorption)
    return _Moved(rows, time_s, _durations_s(time_s), reference_m, np.minimum(spectra, _HIGHEST_DB))


def _tracked_records(passage: Passage) -> slice:
    """Return the records round the measured interval that the track covers without a hole."""
    holes = np.isnan(passage.distance_m).nonzero()[0].tolist()
    before = [hole for hole in holes if hole < passage.effective.first]
    after = [hole for hole in holes if hole > passage.effective.last]
    return slice(max(before, default=-1) + 1, min(after, default=len(passage.pnlt)))


def _durations_s(time_s: Floats) -> Floats:
    """Return the mean of the steps in time to either side of each record. An end record has only one."""
    duration_s = np.empty(len(time_s))
    duration_s[0] = time_s[1] - time_s[0]
    duration_s[1:-1] = (time_s[2:] - time_s[:-2]) / 2
    duration_s[-1] = time_s[-1] - time_s[-2]
    return np.maximum(duration_s, _LEAST_DURATION_S)


def _widened(levels: Perceived, moved: _Moved, measured: EpnlParts) -> tuple[slice, EpnlParts]:
    """Add records on either side of the measured interval until PNLT is 10 dB down. Return them and their EPNL."""
    duration_s = moved.duration_s
    records = len(duration_s)
    start = max(measured.first - moved.rows.start - 1, 0)
    stop = min(measured.last - moved.rows.start + 2, records)
    while True:
        used = slice(start, stop)
        result = effective_level(levels.pnlt[used], levels.tone_correction[used], duration_s[used])
        needs_earlier = not result.rises and start > 0
        needs_later = not result.falls and stop < records
        if not (needs_earlier or needs_later):
            return used, result
        if needs_earlier:
            start -= 1
        if needs_later:
            stop += 1


def curve_adjustment(
    curve: Sequence[tuple[float, float]], test: float, reference: float, name: str, extrapolate: bool = False
) -> float:
    """Return the level at the reference setting less that at the test setting (A36.9.3.4.2, H36.205(e))."""
    points = sorted(curve)
    settings = [setting for setting, _ in points]
    if len(settings) < 2 or len(set(settings)) < len(settings):
        raise RuleError(f"the curve against {name} needs two or more points, each at its own {name}.")
    for value in (reference, test):
        if not extrapolate and not settings[0] <= value <= settings[-1]:
            raise RuleError(
                f"{name} {value:g} is outside the source curve, which runs from {settings[0]:g} to {settings[-1]:g}, "
                "and the curve may not be extrapolated.",
                "Add points that cover it.",
            )

    def level_at(setting: float) -> float:
        """Beyond the curve, its first or last leg goes on."""
        end = bisect.bisect_left(settings, setting, lo=1, hi=len(settings) - 1)
        low_setting, low_level = points[end - 1]
        high_setting, high_level = points[end]
        slope = (high_level - low_level) / (high_setting - low_setting)
        return low_level + (setting - low_setting) * slope

    return float(level_at(reference) - level_at(test))
