"""Telling the separate sessions of one date apart, each of which becomes a day."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from noyse.recordings.survey import Log, Sound, Span, joined
from noyse.recordings.survey_zones import HOUR_S, Coverage

PAUSE_S = 4 * HOUR_S
"""A longer silence ends a session."""

Timed = tuple[Span, Sound]
"""A recording, and when it was made in the site's time."""


def sessions_of(timed: list[Timed], tracks: Sequence[Log], zone_s: float) -> list[list[Timed]]:
    """Part one date's recordings where each part has a track of its own, and a folder or a long silence to itself.

    The microphones may have moved between such parts. A day that merely has several tracks stays whole, since its
    calibrations serve all its flights.
    """
    for parts in (_by_folder(timed, tracks), _by_silence(timed)):
        parts.sort(key=lambda part: _whole(part)[0])
        best = [_best_track(part, tracks, zone_s) for part in parts]
        follow_each_other = all(_whole(one)[1] <= _whole(later)[0] for one, later in itertools.pairwise(parts))
        if len(parts) > 1 and follow_each_other and None not in best and len(set(best)) == len(parts):
            return parts
    return [timed]


def _whole(part: list[Timed]) -> Span:
    return min(start for (start, _), _ in part), max(end for (_, end), _ in part)


def _by_folder(timed: list[Timed], tracks: Sequence[Log]) -> list[list[Timed]]:
    """Each recording goes with the nearest folder above it under which a track lies."""
    with_tracks = {folder for track in tracks for folder in track.path.parents}
    parts: dict[Path | None, list[Timed]] = defaultdict(list)
    for span, sound in timed:
        parts[next((folder for folder in sound.path.parents if folder in with_tracks), None)].append((span, sound))
    return list(parts.values())


def _by_silence(timed: list[Timed]) -> list[list[Timed]]:
    starts = [start for start, _ in joined((span for span, _ in timed), PAUSE_S)]
    parts: list[list[Timed]] = [[] for _ in starts]
    for span, sound in timed:
        parts[bisect.bisect_right(starts, span[0]) - 1].append((span, sound))
    return parts


def _best_track(part: list[Timed], tracks: Sequence[Log], zone_s: float) -> Path | None:
    spans = joined(span for span, _ in part)
    covered_s = {track.path: Coverage(track.stretches).seconds_of(spans, zone_s) for track in tracks}
    return max((path for path in covered_s if covered_s[path]), key=covered_s.__getitem__, default=None)
