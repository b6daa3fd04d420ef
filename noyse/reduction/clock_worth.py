"""What a clock that is known only to seconds could do to an adjusted level (A36.2.3.2)."""

import math

from msgspec.structs import replace

from analysis.findings import Finding
from noyse.reduction.adjust import adjust
from noyse.reduction.flight import Flight
from noyse.reduction.measure import AnalysedHistory
from noyse.reduction.noise_path import trace_path
from noyse.reduction.run_data import MicrophoneData
from sync.track import Track

_SHARES = (0.0, -1.0, -0.5, 0.5, 1.0)
"""The track is moved by these shares of the uncertainty."""


def with_its_worth(finding: Finding, microphone: MicrophoneData, flight: Flight, measured: AnalysedHistory) -> Finding:
    """Add to the finding on such a clock, whose `limit` is its uncertainty, the most that this moves the level."""
    track = flight.data.track
    if not isinstance(track, Track) or finding.limit is None:
        return finding
    levels = []
    for share in _SHARES:
        later = replace(track, time_s=track.time_s + share * finding.limit)
        moved = replace(flight, data=replace(flight.data, track=later))
        adjusted = adjust(microphone, moved, measured, trace_path(microphone, moved, measured)).adjusted
        if adjusted is None:
            return finding.followed_by("What that is worth in the level is not known.")
        levels.append(adjusted.level)
    worth_db = math.ceil(10 * max(abs(level - levels[0]) for level in levels)) / 10
    return finding.followed_by(f"That is worth up to {worth_db:.1f} dB in the adjusted level.")
