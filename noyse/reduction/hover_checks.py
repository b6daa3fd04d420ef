"""The checks on a hover's signal: that it is whole, steady, over its background, and like its neighbours'."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from analysis.bands import BANDS, RECORD_S, Floats, Levels, Mask, a_level, energy, energy_mean
from analysis.codes import Cause, Code
from analysis.findings import REMEDIES, Finding, Severity, some_of
from calibration.ambient import MASKED_DB
from daq.detail import Detail, blocks_of
from daq.records import Flag
from noyse.reduction.correct import ambient_of
from noyse.reduction.run_data import Hover, MicrophoneData, Signal
from noyse.reduction.signal_checks.damage import check_damage
from noyse.reduction.signal_checks.intrusion import ROUGH_SOUND_DB, SMOOTH_SOUND_DB, VOIDING_DB
from noyse.reduction.unruled import LEAST_MARGIN_DB
from sync.hovering import LEAST_S

_MOST_MISSING_S = 1.0
"""A mark is rounded to whole records at each end."""
_LEAST_FLICKER_RECORDS = 6
_USUAL_PERCENT = 25
_OVER_USUAL_DB = 7.0
"""A band that stands so far over its lower quartile holds something else. A real drone's tones reach 8 dB as they
cross a band's edge, but only in low bands, where that is worth under 0.1 dB."""
_PART_RECORDS = 5
_MOST_STEP_DB = 4.0
_VOIDING_STEP_DB = 8.0
"""Between its loudest and its quietest 2.5 s. Real air makes a long pass swell and fade by 3 dB."""
_LIKE_ELEVATION_DEG = 15.0
_LIKE_DISTANCE = 2.0
_LIKE_HEIGHT_M = 0.3
_DISAGREEING_DB = 2.5
_FAR_UNDER_DB = 4.0
"""Microphones with like views are named past the first, and the lower is not trusted past the second. Both are ours."""
_AMBIENT_CLAUSE = "A36.3.10.1"
_GIVE_THE_AMBIENT = "Mark or record 30 quiet seconds.", "microphones.ambient"


class Stretch(NamedTuple):
    """One microphone's calibrated mean squares within a hover. `rows` are their places among all its records."""

    rows: slice
    middle_s: Floats
    start_s: float
    duration_s: float
    spectra: Levels
    la: Levels
    lamax: float
    flags: NDArray[np.uint8]
    findings: tuple[Finding, ...]


class Background(NamedTuple):
    """A hover's bands without the ambient, those that it masks, and the ambient if one was taken out."""

    cleaned: Levels
    masked: Mask
    ambient: Levels | None
    findings: list[Finding]


class View(NamedTuple):
    """A microphone's level, and how it saw the aircraft."""

    channel: str
    laeq: float
    distance_m: float
    elevation_deg: float
    above_ground_m: float

    @property
    def at_1_m(self) -> float:
        return self.laeq + 20 * math.log10(self.distance_m)

    def is_like(self, other: "View") -> bool:
        return (
            abs(self.elevation_deg - other.elevation_deg) <= _LIKE_ELEVATION_DEG
            and 1 / _LIKE_DISTANCE <= self.distance_m / other.distance_m <= _LIKE_DISTANCE
            and abs(self.above_ground_m - other.above_ground_m) <= _LIKE_HEIGHT_M
        )


def check_stretch(microphone: MicrophoneData, stretch: Stretch, hover: Hover) -> list[Finding]:
    """Damage makes the bands jump too, so only whole samples are searched for other sounds."""
    damage = _check_flags(stretch.flags)
    signal = microphone.signal
    if signal is None:
        message = "The levels come from a table, so calibration, band corrections and overload were not checked."
        others = [Finding(Code.ACQUISITION, "unchecked", "A36.3", message)]
    else:
        others = []
        damage = damage or _check_samples(signal, stretch.rows)
    if not any(finding.severity == "error" for finding in damage):
        others += _check_steady(stretch, signal) + _check_throughout(stretch)
    return [*stretch.findings, *damage, *others, *_check_length(stretch, hover)]


def _check_flags(flags: NDArray[np.uint8]) -> list[Finding]:
    findings = []
    if count := np.count_nonzero(flags & Flag.OVERLOAD.value):
        message = f"The converter overloaded for {count * RECORD_S:g} s of the hover."
        finding = Finding(Code.OVERLOAD, "error", "A36.3.9.1", message, float(count), 0, cause=Cause.CONVERTER)
        findings.append(finding.with_remedy(REMEDIES[Code.OVERLOAD]))
    if count := np.count_nonzero(flags & Flag.GAP.value):
        message = f"Samples were missing for {count * RECORD_S:g} s of the hover."
        finding = Finding(Code.GAP, "error", "A36.3.6.1", message, float(count), 0)
        findings.append(finding.with_remedy("Mark a stretch that is whole.", "hovers"))
    return findings


def _check_samples(signal: Signal, rows: slice) -> list[Finding]:
    """The one warning of `check_damage` is of a level that holds still, which a hover's should."""
    detail = Detail.of(signal.records)
    if detail is None:
        message = "Unflagged clipping and dropouts were not looked for: these levels come without finer detail."
        return [Finding(Code.GAP, "unchecked", "A36.3.6.1", message, cause=Cause.NO_DETAIL)]
    return [finding for finding in check_damage(detail, rows) if finding.severity == "error"]


def _check_steady(stretch: Stretch, signal: Signal | None) -> list[Finding]:
    """Weigh what stands out of each band. One microphone cannot tell another sound from a burst of the aircraft's."""
    is_loud = stretch.spectra > np.percentile(stretch.spectra, _USUAL_PERCENT, axis=0) + _OVER_USUAL_DB
    squares = energy(stretch.spectra)
    without = np.where(is_loud, 0.0, squares).sum(axis=0) / (~is_loud).sum(axis=0)
    worth_db = float(a_level(energy_mean(stretch.spectra)) - a_level(10 * np.log10(without)))
    if worth_db < SMOOTH_SOUND_DB:
        return _check_flicker(signal, stretch.rows) if signal else []
    loudest_s = float(stretch.middle_s[np.argmax(stretch.la)])
    message = (
        f"The sound is not steady: what stands out adds about {worth_db:.1f} dB, "
        f"and is loudest {loudest_s - stretch.start_s:.0f} s into the hover."
    )
    severity: Severity = "error" if worth_db >= VOIDING_DB else "warning"
    return [Finding(Code.INTRUSION, severity, "A36.3.10", message, worth_db, VOIDING_DB, loudest_s)]


def _check_throughout(stretch: Stretch) -> list[Finding]:
    """The aircraft is not in its place for the whole of a hover that a wrong clock, or a wrong mark, has moved."""
    if len(stretch.la) < 2 * _PART_RECORDS:
        return []
    parts_db = 10 * np.log10(sliding_window_view(energy(stretch.la), _PART_RECORDS).mean(axis=1))
    step_db = float(np.ptp(parts_db))
    if step_db <= _MOST_STEP_DB:
        return []
    quietest_s = float(stretch.middle_s[np.argmin(parts_db)] - stretch.start_s)
    message = (
        f"The level changes by {step_db:.0f} dB within the hover, and is lowest {quietest_s:.0f} s into it, "
        "so the aircraft may not be in its place throughout."
    )
    severity: Severity = "error" if step_db > _VOIDING_STEP_DB else "warning"
    finding = Finding(Code.INCOMPLETE, severity, "A36.3.6.1", message, step_db, _MOST_STEP_DB, cause=Cause.STEP)
    return [finding.with_remedy("Check the recorder's clock and the track's, or mark its ends under [[hovers]].")]


def _check_flicker(signal: Signal, rows: slice) -> list[Finding]:
    """Birds and voices that are too brief to lift a record still make the 100 ms bands flicker."""
    from noyse.reduction.signal_checks import roughness  # It loads numba.

    detail = Detail.of(signal.records)
    if detail is None or rows.stop - rows.start < _LEAST_FLICKER_RECORDS:
        return []
    bands = detail.bands[blocks_of(rows)]
    rough = roughness.rough_sounds(bands, roughness.roughness(bands))
    without = np.where(rough, np.minimum(bands, np.median(bands, axis=0)), bands)
    worth_db = float(a_level(energy_mean(bands)) - a_level(energy_mean(without)))
    if worth_db < ROUGH_SOUND_DB:
        return []
    message = f"A sound that flickers as a bird or a voice does adds about {worth_db:.1f} dB, or more."
    return [Finding(Code.INTRUSION, "warning", "A36.3.10", message, worth_db, VOIDING_DB)]


def _check_length(stretch: Stretch, hover: Hover) -> list[Finding]:
    marked_s = hover.end_s - hover.start_s
    if stretch.duration_s < marked_s - _MOST_MISSING_S:
        message = f"Only {stretch.duration_s:g} s of the hover's {marked_s:.0f} s were recorded in one piece."
        severity: Severity = "warning" if stretch.duration_s >= LEAST_S else "error"
        return [Finding(Code.INCOMPLETE, severity, "A36.3.6.1", message, stretch.duration_s, marked_s)]
    if stretch.duration_s < LEAST_S:
        message = f"The hover lasts {stretch.duration_s:g} s, and {LEAST_S:g} s or more are advised."
        return [Finding(Code.INCOMPLETE, "warning", "A36.3.6.1", message, stretch.duration_s, LEAST_S)]
    return []


def background(microphone: MicrophoneData, heard: Levels, hover: Hover) -> Background:
    """Take the ambient's energy out of each band that stands 3 dB over it (A36.3.10.2).

    A quiet stretch that nobody marked may hold the aircraft too, so it is used only if it lies well under the hover.
    """
    ambient = ambient_of(microphone)
    as_heard = Background(heard, np.zeros(BANDS, dtype=bool), None, [])
    if ambient is None:
        finding = Finding(Code.AMBIENT, "unchecked", _AMBIENT_CLAUSE, "The ambient noise is not known.")
        return as_heard._replace(findings=[finding.with_remedy(*_GIVE_THE_AMBIENT)])
    margin_db = float(a_level(heard) - a_level(ambient.spectrum))
    if margin_db < LEAST_MARGIN_DB and microphone.channel in hover.ambient_is_guessed:
        return as_heard._replace(findings=[_near_the_quietest(margin_db, hover)])

    masked = heard - ambient.spectrum < MASKED_DB
    share = np.where(masked, 0.0, energy(np.minimum(ambient.spectrum - heard, 0.0)))
    findings = []
    if margin_db < LEAST_MARGIN_DB:
        severity: Severity = "error" if margin_db < MASKED_DB else "warning"
        message = f"The hover is {margin_db:z.1f} dB over the ambient, and {LEAST_MARGIN_DB:g} are advised."
        findings.append(Finding(Code.AMBIENT, severity, _AMBIENT_CLAUSE, message, margin_db, LEAST_MARGIN_DB))
    return Background(heard + 10 * np.log10(1 - share), masked, ambient.spectrum, findings)


def _near_the_quietest(margin_db: float, hover: Hover) -> Finding:
    """What only the track calls a hover may be an aircraft that is parked, or out of earshot."""
    message = (
        f"The hover is {margin_db:z.1f} dB over the quietest stretch near it. "
        "That may hold the aircraft too, so no background was taken out."
    )
    severity: Severity = "error" if margin_db < MASKED_DB and hover.found_by == "track" else "warning"
    finding = Finding(Code.AMBIENT, severity, _AMBIENT_CLAUSE, message, margin_db, LEAST_MARGIN_DB)
    return finding.with_remedy(*_GIVE_THE_AMBIENT)


def check_against_each_other(views: Sequence[View | None]) -> list[list[Finding]]:
    """Return each microphone's findings. One that has no view, or none like another's, is held against nothing."""
    found = []
    for view in views:
        alike = [other for other in views if view and other and other is not view and view.is_like(other)]
        found.append(_against(view, alike) if view and alike else [])
    return found


def _against(view: View, alike: list[View]) -> list[Finding]:
    """It must disagree with most of them. Of just two, the lower is the one that is not trusted."""
    gaps_db = [view.at_1_m - other.at_1_m for other in alike]
    agreeing = sum(abs(gap_db) <= _DISAGREEING_DB for gap_db in gaps_db)
    over_db = statistics.median(gaps_db)
    if 2 * agreeing >= len(alike) or abs(over_db) <= _DISAGREEING_DB:
        return []
    cause = Cause.OVER if over_db > 0 else Cause.UNDER
    message = f"For its distance, it reads {abs(over_db):.1f} dB {cause} {some_of(other.channel for other in alike)}."
    severity: Severity = "error" if over_db <= -_FAR_UNDER_DB else "warning"
    return [Finding(Code.DISAGREEMENT, severity, "A36.3.9", message, over_db, _DISAGREEING_DB, cause=cause)]
