"""From a recorder's own clock to UTC (A36.2.3.2)."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.absorption import REFERENCE_SOUND_MPS
from analysis.aircraft import Vector
from analysis.bands import Floats
from analysis.codes import Code
from analysis.findings import Finding
from noyse.config.plan import Recorded
from sync.timescales import parse_offset, parse_time, zone_name
from sync.track import Track

_EARSHOT_M = 1500.0
"""A pass that comes this near to a microphone should leave a peak."""
_SLOWEST_MPS = 5.0
_USUAL_LAG = 1.1
_WIDEST_LAG = 1.73
"""A pass is loudest when the aircraft is within the first of these times its least distance from overhead: between
45° and 135° of its nose. Past the second, 30° and 150°, no directivity explains it."""
_PEAK_S = 1.0
"""A slow level, read each 0.5 s in turbulent air, places a peak no better."""
_NEAR_WIDTHS = 1.5
"""A pass is near if its peak is placed within so many times as well as the nearest one's."""
_ONE_MORE_FLYOVER = 0.7
"""An error that explains so much more of a flyover than another does is the better of the two."""
_MOST_TRIED = 200


class RecorderClock(msgspec.Struct, frozen=True):
    """The error is `error_s` when the clock reads `at`, and changes by `drift` each second."""

    error_s: float | None
    at: float
    drift: float
    uncertainty_s: float | None
    zone_s: float = 0.0

    def utc(self, reading: float) -> float:
        return reading - self.zone_s - (self.error_s or 0.0) - self.drift * (reading - self.at)


def recorder_clock(recorded: Recorded, first: float, last: float) -> RecorderClock:
    """Return the clock that a plan states, for recordings from one reading of it to another."""
    if recorded.clock_checked:
        first, last = map(parse_time, recorded.clock_checked)
    error_s = recorded.clock_error_s
    if error_s is None:
        return RecorderClock(error_s=None, at=first, drift=0.0, uncertainty_s=None)
    drift = 0.0
    if recorded.clock_error_end_s is not None:
        drift = (recorded.clock_error_end_s - error_s) / (last - first)
    return RecorderClock(error_s=error_s, at=first, drift=drift, uncertainty_s=recorded.clock_uncertainty_s)


def zone_of(recorded: Recorded, stated_s: float | None, name: str) -> tuple[float, list[Finding]]:
    """Return the zone of a file's times: its own, or else the plan's, or else UTC."""
    planned_s = None
    if recorded.utc_offset is not None:
        planned_s = parse_offset(recorded.utc_offset)
    if stated_s is not None:
        differs = ""
        if planned_s is not None and planned_s != stated_s:
            differs = f", not the plan's {zone_name(planned_s)}"
        message = f"The times in {name} were read in {zone_name(stated_s)}, as it states{differs}."
        return stated_s, [Finding(Code.ZONE, "warning", "A36.2.3.2", message)]
    if planned_s is None:
        message = f"Nothing gives the zone of {recorded.station}'s clock, so it was taken as UTC."
        guess = Finding(Code.CLOCK, "unchecked", "A36.2.3.2", message)
        return 0.0, [guess.with_remedy("Give its utc_offset.", "recordings.utc_offset")]
    return planned_s, []


class Estimate(NamedTuple):
    """The clock error that lays the most noise peaks on passes in the track."""

    error_s: float
    uncertainty_s: float
    """A bound. The aircraft's directivity moves every peak alike, so more flyovers do not shrink it."""
    flyovers: int
    is_credible: bool
    """It explains at least half of the peaks, or of the near passes if those are fewer."""
    is_alone: bool
    """No other error fits as well."""
    is_better_than_nil: bool
    """No directivity explains it, and it fits better than any error that directivity does."""
    flyovers_at_nil: int
    mended: int
    """With no error, so many of its flyovers are a peak with no pass in the track, or a pass with no peak on the card.
    What lies outside the other's time speaks for nothing."""


def estimate_error(
    peaks_utc: Sequence[float], recorded_utc: Sequence[tuple[float, float]], track: Track, microphone: Vector
) -> Estimate | None:
    """Hold the peaks of some stretches of recording against the track. A peak is the sound from the closest point."""
    passes = track.passes(np.array(microphone), _EARSHOT_M)
    if not passes or not peaks_utc:
        return None
    closest_s, distance_m = np.array(passes).T
    speed_mps = np.array([track.fit_line(time_s - 2, time_s + 2).speed_mps for time_s in closest_s])
    lag_s = distance_m / np.maximum(speed_mps, _SLOWEST_MPS)
    arrivals_utc = closest_s + distance_m / REFERENCE_SOUND_MPS
    offsets_s = np.array(peaks_utc)[:, None] - arrivals_utc
    width_s = _PEAK_S + lag_s / 2
    # A wide pass, such as a leg of the circuit, lies near a peak whatever the error, and so says less.
    weight = np.minimum(_NEAR_WIDTHS * width_s.min() / width_s, 1) ** 2

    def fit(error_s: float) -> Floats:
        return np.exp(-0.5 * ((offsets_s - error_s) / width_s) ** 2)

    tried_s = np.append(_likeliest(offsets_s, float(width_s.min())), 0.0)
    scores = np.array([(fit(error_s) * weight).max(axis=1).sum() for error_s in tried_s])
    # Of errors that fit alike, as when passes come at even intervals, the smallest wins.
    close_s = tried_s[scores > scores.max() - _ONE_MORE_FLYOVER / 2]
    peaks, matched = _matches(fit(close_s[np.argmin(np.abs(close_s))]))
    if not len(peaks):
        return None
    near = weight[matched] >= np.median(weight[matched])
    error_s = float(np.median(offsets_s[peaks, matched][near]))
    usual_lag_s = float(np.median(lag_s[matched][near]))
    widest_s = _WIDEST_LAG * usual_lag_s + _PEAK_S
    at_nil = np.argmax(np.where(np.abs(tried_s) <= widest_s, scores, -1))
    peaks_at_nil, passes_at_nil = _matches(fit(tried_s[at_nil]))
    is_tracked = ~np.isnan(track.at(np.array(peaks_utc)[peaks])[:, 0])
    is_recorded = [any(start <= utc <= end for start, end in recorded_utc) for utc in arrivals_utc[matched]]
    is_mended = (is_tracked & ~np.isin(peaks, peaks_at_nil)) | (is_recorded & ~np.isin(matched, passes_at_nil))
    rivals = scores[np.abs(tried_s - error_s) > widest_s]
    return Estimate(
        error_s=error_s,
        uncertainty_s=_USUAL_LAG * usual_lag_s + _PEAK_S,
        flyovers=len(peaks),
        is_credible=2 * len(peaks) >= min(len(peaks_utc), int(np.count_nonzero(weight == 1))),
        is_alone=bool(scores.max() - rivals.max(initial=0.0) > _ONE_MORE_FLYOVER),
        is_better_than_nil=bool(abs(error_s) > widest_s and scores.max() - scores[at_nil] > _ONE_MORE_FLYOVER),
        flyovers_at_nil=len(peaks_at_nil),
        mended=int(np.count_nonzero(is_mended)),
    )


def _likeliest(offsets_s: Floats, width_s: float) -> Floats:
    """Return the offsets that have the most others near them, and those nearest nil. A long day has too many to try."""
    every_s = np.sort(offsets_s.ravel())
    crowd = np.searchsorted(every_s, every_s + width_s) - np.searchsorted(every_s, every_s - width_s)
    crowded = np.argsort(-crowd, kind="stable")[:_MOST_TRIED]
    return every_s[np.union1d(crowded, np.argsort(np.abs(every_s))[:_MOST_TRIED])]


def _matches(fits: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the peaks that lie within two widths of a pass, and those passes."""
    peaks = np.flatnonzero(fits.max(axis=1) > np.exp(-2))
    return peaks, fits.argmax(axis=1)[peaks]
