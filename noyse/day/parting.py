"""Parting passes that follow each other too closely for the detector, as a drone's do when it turns near by.

A rule keeps a dip inside its flyover (A36.4.5.5), so this is done only under none.
"""

import itertools
from collections import defaultdict

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_SOUND_MPS
from analysis.bands import Levels
from analysis.events import RISE_DB, Span, detection_level
from daq.records import SLOW
from noyse.day.contents import DayContents
from noyse.day.grouping import SOUND_TRAVEL_S, Group, Grouper, single_passes
from noyse.day.overlooked import LIKE_LEVEL_DB, LIKE_PEAKS, LIKE_RISE_DB, TRACKED_RISE_DB
from noyse.day.passes import track_over
from noyse.day.take_scanner import Detection

_RECEDING = 2.0
"""Between two passes the aircraft goes at least so many times as far off."""
_PEAKS_APART_RECORDS = 16
"""Bird calls over one flyover make a row of peaks too, but a closer one."""


def each_pass(contents: DayContents, groups: list[Group], overlooked: list[Detection]) -> list[Group]:
    """Return one group for each pass, among the detector's groups and the events that it overlooked."""
    by_site: dict[str, set[Detection]] = defaultdict(set)
    for group in groups:
        by_site[group.site].update(part for event in group.events for part in _parted(contents, event))
    for event in overlooked:
        by_site[contents.loaded.site(event.channel)].add(event)
    found = []
    for site, events in by_site.items():
        grouper = Grouper(site)
        grouper.update(set(), events)
        found += [one for group in grouper.groups for one in single_passes(group)]
    return found


def _parted(contents: DayContents, event: Detection) -> list[Detection]:
    """An event is cut at its lowest point between two approaches, if that lies well under the sound of both.

    A part that does not fall by 10 dB is then incomplete. Where no track shows a pass, a row of like peaks does.
    """
    span = event.span
    rows = [row for row in _rows_of_approaches(contents, event) if 0 <= row <= span.last - span.first]
    if len(rows) == 1:
        return [event]
    scanner = contents.scanners[event.take]
    records, _ = scanner.read(span.first, span.last)
    levels = detection_level(records.channel(scanner.channels.index(event.channel)).levels(SLOW))
    rows = rows or _like_peaks(levels)
    if not rows:
        return [event]
    dips = [early + int(np.argmin(levels[early : late + 1])) for early, late in itertools.pairwise(rows)]
    edges = [0]
    for dip, following in zip(dips, [*dips[1:], len(levels) - 1], strict=True):
        if min(levels[edges[-1] : dip + 1].max(), levels[dip : following + 1].max()) >= levels[dip] + TRACKED_RISE_DB:
            edges.append(dip)
    if len(edges) == 1:
        return [event]
    return [_piece(event, levels, first, last) for first, last in itertools.pairwise([*edges, len(levels) - 1])]


def _like_peaks(levels: Levels) -> list[int]:
    from scipy.signal import find_peaks

    least_db = levels.max() - LIKE_LEVEL_DB
    rows, _ = find_peaks(levels, height=least_db, distance=_PEAKS_APART_RECORDS, prominence=LIKE_RISE_DB)
    return rows.tolist() if len(rows) >= LIKE_PEAKS else []


def _rows_of_approaches(contents: DayContents, event: Detection) -> list[int]:
    """The records, counted from the event's first, in which the sound of each closest approach arrives."""
    microphone = contents.loaded.microphones.get(event.channel)
    if microphone is None or microphone.position is None:
        return []
    track = track_over(contents, event.utc(event.span.first) - SOUND_TRAVEL_S, event.utc(event.span.last))
    if track is None:
        return []
    approaches = track.passes(np.array(microphone.position), np.inf, _RECEDING)
    scanner = contents.scanners[event.take]
    heard_utc = [time_s + distance_m / REFERENCE_SOUND_MPS for time_s, distance_m in approaches]
    return sorted(scanner.index_at(utc) - event.span.first for utc in heard_utc)


def _piece(event: Detection, levels: Levels, first: int, last: int) -> Detection:
    inside = levels[first : last + 1]
    start = event.span.first + first
    core = np.flatnonzero(inside > inside.max() - RISE_DB)
    peak = start + int(np.argmax(inside))
    span = Span(start, start + int(core[0]), peak, start + int(core[-1]), start + last - first)
    return msgspec.structs.replace(event, span=span, peak_utc=event.utc(peak), level_db=float(inside.max()))
