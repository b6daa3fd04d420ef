"""A run's EPNL at reference conditions, by the simplified and integrated methods (A36.9, H36.205)."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_ABSORPTION, REFERENCE_SOUND_MPS
from analysis.bands import Floats, Levels
from analysis.epnl import EpnlParts, effective_level, perceive
from analysis.findings import RuleError
from analysis.reference import ReferencePath
from analysis.tones import ToneRule


class Passage(msgspec.Struct, frozen=True):
    """A measured history, with the noise path QK, emission angle θ and elevation ψ of each record."""

    spectra: Levels
    pnlt: Levels
    effective: EpnlParts
    distance_m: Floats
    """NaN where the track does not reach, which is never inside the 10 dB-down interval."""
    angle_deg: Floats
    elevation_deg: Floats
    speed_mps: float
    """Along the path, relative to the ground."""
    absorption: Levels
    rule: ToneRule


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

    @classmethod
    def summed(cls, measured_db: float, method: str, terms: dict[str, float]) -> "Adjusted":
        return cls(measured_db + sum(terms.values()), method, terms)

    @property
    def simplified_level(self) -> float:
        return self.simplified.epnl + self.terms.get("delta_mass", 0.0) if self.simplified else self.level

    def brief(self) -> "Adjusted":
        """Return the numbers without the spectra, which can be made again."""
        parts = ((Simplified, self.simplified), (Integrated, self.integrated))
        plain = (part and kind(*msgspec.structs.astuple(part)[: len(kind.__struct_fields__)]) for kind, part in parts)
        return Adjusted(self.level, self.method, self.terms, *plain)  # type: ignore[arg-type]


def adjust_spectra(spectra: Levels, distance_m: Floats, reference_m: Floats, absorption: Levels) -> Levels:
    """Move spectra to the reference noise path and atmosphere (A36.9.3.2.1(b), H36.205(f))."""
    qk, qrkr = distance_m[:, None], reference_m[:, None]
    air = 0.01 * (absorption - REFERENCE_ABSORPTION) * qk + 0.01 * REFERENCE_ABSORPTION * (qk - qrkr)
    return spectra + air + 20 * np.log10(qk / qrkr)


def _reference_distance_m(path: ReferencePath, angle_deg: Floats) -> Floats:
    return path.closest_m / np.maximum(np.sin(np.radians(angle_deg)), 1e-3)


def simplified(
    passage: Passage, path: ReferencePath, delta_3: float = 0.0, further_peaks: bool = True
) -> SimplifiedPeak:
    """Adjust for the differences at the moment of PNLTM (A36.9.3). Band sharing stays as it was measured."""
    measured, pnlt = passage.effective, passage.pnlt
    padded = np.concatenate([[-np.inf], pnlt, [-np.inf]])
    crest = (pnlt > padded[:-2]) & (pnlt >= padded[2:]) & (pnlt >= measured.pnltm - 2)
    others = [int(k) for k in np.flatnonzero(crest) if k != measured.peak] if further_peaks else []
    peaks = [measured.peak, *others]

    angle_deg, distance_m = passage.angle_deg[peaks], passage.distance_m[peaks]
    path = path.matching(angle_deg[:1], passage.elevation_deg[peaks[:1]])
    reference_m = _reference_distance_m(path, angle_deg)
    spectra = adjust_spectra(passage.spectra[peaks], distance_m, reference_m, passage.absorption)
    adjusted = perceive(spectra, passage.rule).pnlt
    adjusted[0] += measured.band_sharing

    delta_1 = float(adjusted[0]) - measured.pnltm
    delta_peak = float(adjusted.max() - adjusted[0])
    by_distance = -7.5 * math.log10(distance_m[0] / reference_m[0])
    delta_2 = by_distance + 10 * math.log10(passage.speed_mps / path.speed_mps)
    return SimplifiedPeak(
        measured.epnl + delta_1 + delta_peak + delta_2 + delta_3, delta_1, delta_2, delta_3, delta_peak, by_distance,
        float(distance_m[0]), float(reference_m[0]), float(angle_deg[0]), float(passage.elevation_deg[measured.peak]),
        float(path.elevation_deg(angle_deg)[0]), spectra[0],
    )  # fmt: skip


def integrated(passage: Passage, path: ReferencePath, delta_3: float = 0.0) -> IntegratedHistory:
    """Move each record to the reference path at its own emission angle, and compute EPNL again (A36.9.4).

    Records outside the measured interval are taken only as far as the adjusted 10 dB-down points need. Further
    out a long path would turn background noise into a false peak.
    """
    measured = passage.effective
    path = path.matching(passage.angle_deg[measured.interval], passage.elevation_deg[measured.interval])
    holes = np.flatnonzero(np.isnan(passage.distance_m))
    start = int(holes[holes < measured.first].max(initial=-1)) + 1
    stop = int(holes[holes > measured.last].min(initial=len(passage.pnlt)))
    if stop - start < 2:
        raise RuleError("the integrated method needs more than one record. Give the whole flyover.")

    angle_deg = passage.angle_deg[start:stop]
    reference_m = _reference_distance_m(path, angle_deg)
    # A36.9.4.2.1: the flight to each point, and the sound's travel from it.
    time_s = -reference_m * np.cos(np.radians(angle_deg)) / path.speed_mps + reference_m / REFERENCE_SOUND_MPS
    duration_s = np.maximum(np.gradient(time_s), 1e-3)
    spectra = adjust_spectra(
        passage.spectra[start:stop], passage.distance_m[start:stop], reference_m, passage.absorption
    )
    levels = perceive(np.minimum(spectra, 300.0), passage.rule)

    low, high = max(measured.first - start - 1, 0), min(measured.last - start + 2, stop - start)
    while True:
        used = slice(low, high)
        result = effective_level(levels.pnlt[used], levels.tone_correction[used], duration_s[used])
        earlier, later = not result.rises and low > 0, not result.falls and high < stop - start
        if not (earlier or later):
            break
        low, high = low - earlier, high + later
    return IntegratedHistory(
        result.epnl + delta_3, result.pnltm, result.band_sharing, delta_3, result.rises and result.falls, path.height_m,
        start + low, time_s[used], duration_s[used], reference_m[used], levels.pnlt[used], spectra[used],
    )  # fmt: skip


def curve_adjustment(
    curve: Sequence[tuple[float, float]], test: float, reference: float, name: str, extrapolate: bool = False
) -> float:
    """Return the level at the reference setting less that at the test setting (A36.9.3.4.2, H36.205(e))."""
    settings, levels = np.array(sorted(curve), dtype=float).reshape(-1, 2).T
    if len(settings) < 2 or np.any(np.diff(settings) == 0):
        raise RuleError(f"the curve against {name} needs two or more points, each at its own {name}.")
    values = np.array([reference, test])
    for value in values:
        if not extrapolate and not settings[0] <= value <= settings[-1]:
            raise RuleError(
                f"{name} {value:g} is outside the source curve, which runs from {settings[0]:g} to {settings[-1]:g}, "
                "and the curve may not be extrapolated. Add points that cover it."
            )
    leg = np.clip(np.searchsorted(settings, values) - 1, 0, len(settings) - 2)
    found = levels[leg] + (values - settings[leg]) * (np.diff(levels) / np.diff(settings))[leg]
    return float(found[0] - found[1])
