"""From a recorder's own clock to UTC (A36.2.3.2)."""

from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_SOUND_MPS
from analysis.aircraft import Vector
from analysis.codes import Code
from analysis.findings import Finding
from noyse.config.plan import Recorded
from sync.timescales import parse_offset, parse_time, zone_name
from sync.track import Track

_EARSHOT_M = 1500.0
"""A pass that comes this near to a microphone should leave a peak."""
_MATCH_S = 4.0
"""Peaks whose offsets from their passes differ by less than this point to one clock error."""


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
        message = f"Nothing gives the zone of {recorded.station}'s clock, so it was taken as UTC. Give its utc_offset."
        return 0.0, [Finding(Code.CLOCK, "unchecked", "A36.2.3.2", message)]
    return planned_s, []


def estimate_error(peaks_utc: Sequence[float], track: Track, microphone: Vector) -> tuple[float, int] | None:
    """Return the clock error that lays the most noise peaks on passes in the track, and how many that is.

    A peak is taken to be the sound from the closest point, which directivity can move by a second or two.
    """
    passes = track.passes(np.array(microphone), _EARSHOT_M)
    arrivals = np.array([time_s + distance_m / REFERENCE_SOUND_MPS for time_s, distance_m in passes])
    if not len(arrivals) or not peaks_utc:
        return None
    offsets = np.sort((np.array(peaks_utc)[:, None] - arrivals).ravel())
    ends = np.searchsorted(offsets, offsets + _MATCH_S)
    # The fullest window of offsets wins, and of two as full the one with the smaller error.
    best = max(range(len(offsets)), key=lambda k: (ends[k] - k, -abs(offsets[k])))
    matched = offsets[best : ends[best]]
    return float(np.median(matched)), len(matched)
