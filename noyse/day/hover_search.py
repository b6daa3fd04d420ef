"""Where a day's hovers are: those that the plan or bounds by hand mark, and those that the track finds."""

from collections.abc import Iterator

import numpy as np

from analysis.absorption import REFERENCE_SOUND_MPS
from analysis.bands import RECORD_S, Floats
from analysis.codes import Code
from analysis.findings import Finding, some_of
from daq.records import LA_MEAN
from noyse.config.plan import HoverMark
from noyse.day import passes
from noyse.day.card_files import files_in, first_sample_utc
from noyse.day.contents import DayContents
from noyse.day.grouping import Group
from noyse.errors import InputError
from noyse.recordings.undated import is_stand_in
from noyse.reduction.geometry import LEAST_HOVER_M, SLOWEST_PASS_MPS
from noyse.reduction.run_data import Hover
from noyse.reduction.unruled import clock_is_out
from sync.hovering import LEAST_S, still_stretches
from sync.timescales import iso, parse_time
from sync.track import Track, lengths

_EARSHOT_M = 1000.0
_STEADY_RANGE_DB = 6.0
"""Between bounds by hand, nine tenths of a hover's records lie within this. A whole pass spans 10 dB or more."""


def find_hovers(contents: DayContents) -> list[Hover]:
    """Return them in time order. Where an engineer has marked one, the track's is not used."""
    hovers = [hover for mark in contents.plan.hovers for hover in _as_marked(contents, mark)]
    others = [*_whole_takes(contents), *_bounded(contents), *_by_the_track(contents)]
    for hover in others:
        if not any(hover.overlap_s(known.start_s, known.end_s) > 0 for known in hovers):
            hovers.append(hover)
    return sorted(hovers, key=lambda hover: hover.start_s)


def by_track(track: Track, microphones: Floats) -> Iterator[Hover]:
    """Yield each stretch in which a track stands still, at the times when the nearest microphone heard it."""
    for start_s, end_s in still_stretches(track, microphones, LEAST_HOVER_M):
        distance_m = float(lengths(track.at(np.array([start_s])) - microphones).min())
        if distance_m <= _EARSHOT_M:
            travel_s = distance_m / REFERENCE_SOUND_MPS
            yield Hover(start_s=start_s + travel_s, end_s=end_s + travel_s, found_by="track")


def _as_marked(contents: DayContents, mark: HoverMark) -> list[Hover]:
    spans = [(parse_time(mark.start), parse_time(mark.end))] if mark.start and mark.end else _in_file(contents, mark)
    return [
        Hover(
            start_s=start_utc,
            end_s=end_utc,
            found_by="plan",
            name=mark.name,
            position=mark.position,
            distance_m=mark.distance_m,
        )
        for start_utc, end_utc in spans
    ]


def _in_file(contents: DayContents, mark: HoverMark) -> list[tuple[float, float]]:
    """Raises InputError unless the file is one of the recordings, and holds the start."""
    assert mark.file is not None
    for scanner in contents.scanners.values():
        for file in files_in(scanner):
            if not any(path.resolve() == mark.file.resolve() for path in file.paths):
                continue
            if mark.start_s >= file.length_s:
                raise InputError(
                    f"{contents.loaded.path}: hovers: start_s is {mark.start_s:g}, "
                    f"but {mark.file.name} lasts {file.length_s:.1f} s.",
                    "Correct it.",
                )
            file_utc = first_sample_utc(scanner) + file.start_s
            return [(file_utc + mark.start_s, file_utc + (mark.end_s or file.length_s))]
    raise InputError(
        f"{contents.loaded.path}: hovers: {mark.file} is none of the recordings that could be used.",
        "Give its path from the plan's folder, as under [[recordings]].",
    )


def _whole_takes(contents: DayContents) -> Iterator[Hover]:
    if not (contents.unruled and contents.unruled.takes_are_hovers):
        return
    for scanner in contents.scanners.values():
        tone_records = max((sum(one.tone.last - one.tone.first for one in tones) for tones in scanner.tones), default=0)
        is_a_calibration = any(not one.tone.refusal for tones in scanner.tones for one in tones)
        if scanner.count and not (is_a_calibration and 2 * tone_records >= scanner.count):
            start_utc = first_sample_utc(scanner)
            yield Hover(start_s=start_utc, end_s=start_utc + scanner.count * RECORD_S, found_by="file")


def _bounded(contents: DayContents) -> Iterator[Hover]:
    """Bounds by hand mark a hover if the track stands still between them or, with no track, the sound does."""
    for group in contents.groups:
        if not group.by_hand or group.end_utc - group.start_utc < LEAST_S:
            continue
        track = passes.track_over(contents, group.start_utc, group.end_utc)
        is_tracked = track is not None and not np.isnan(track.at(np.array([group.start_utc, group.end_utc]))).any()
        if track and is_tracked:
            is_hover = track.fit_line(group.start_utc, group.end_utc).speed_mps < SLOWEST_PASS_MPS
        else:
            is_hover = _sounds_steady(contents, group)
        if is_hover:
            yield Hover(start_s=group.start_utc, end_s=group.end_utc, found_by="bounds")


def _sounds_steady(contents: DayContents, group: Group) -> bool:
    ranges_db = []
    for channel in contents.takes:
        part = contents.part_over(channel, group.start_utc, group.end_utc)
        if part and contents.loaded.site(channel) == group.site:
            records, _ = part.scanner.read(part.first, part.last)
            low_db, high_db = np.percentile(records.channel(part.column).levels(LA_MEAN), (5, 95))
            ranges_db.append(high_db - low_db)
    return bool(ranges_db) and max(ranges_db) <= _STEADY_RANGE_DB


def _by_the_track(contents: DayContents) -> list[Hover]:
    """Each unbroken stretch of recording is searched. A recorder whose clock does not fit the track has no say."""
    places = [microphone.position for microphone in contents.plan.microphones if microphone.position]
    if not places:
        return []
    hovers: list[Hover] = []
    for start_utc, end_utc in _recorded(contents):
        track = passes.track_over(contents, start_utc, end_utc)
        if track is not None:
            hovers += by_track(track, np.array(places))
    return hovers


def _recorded(contents: DayContents) -> list[tuple[float, float]]:
    spans: list[tuple[float, float]] = []
    for scanner in sorted(contents.scanners.values(), key=lambda scanner: scanner.first_utc):
        estimate = contents.clock_estimates.get(scanner.station)
        if not scanner.count or is_stand_in(scanner.first_utc) or (estimate and clock_is_out([estimate])):
            continue
        if spans and scanner.first_utc <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(spans[-1][1], scanner.last_utc)
        else:
            spans.append((scanner.first_utc, scanner.last_utc))
    return spans


def lost_to_a_clock(contents: DayContents) -> list[Finding]:
    """Name the hovers in the track that were not looked for in the sound, since a recorder's clock does not fit it."""
    places = [microphone.position for microphone in contents.plan.microphones if microphone.position]
    if not (contents.no_rule and places and clock_is_out(contents.clock_estimates.values())):
        return []
    scanners = [one for one in contents.scanners.values() if one.count and not is_stand_in(one.first_utc)]
    track = passes.track_over(contents, min(one.first_utc for one in scanners), max(one.last_utc for one in scanners))
    lost = []
    for hover in by_track(track, np.array(places)) if track else ():
        if not any(hover.overlap_s(known.start_s, known.end_s) > 0 for known in contents.hovers):
            lost.append(f"{iso(hover.start_s)[11:19]} UTC")
    if not lost:
        return []
    message = (
        f"The track hovers from {some_of(lost)}. That was not measured, since the recorder's clock does not fit "
        "the track, and its sound may be listed as a pass."
    )
    finding = Finding(Code.CLOCK, "warning", "A36.2.3.2", message)
    return [finding.with_remedy("Give its true error, or set clock_from_sound.", "recordings.clock_error_s")]


def unrecorded(hover: Hover) -> Finding:
    """Return the notice of a marked hover for which no microphone has records."""
    named = f" '{hover.name}'" if hover.name else ""
    message = f"Nothing was recorded of the hover{named} that is marked from {iso(hover.start_s)}."
    finding = Finding(Code.GAP, "warning", "A36.3.6.1", message)
    return finding.with_remedy("Check its zone, and the recorder's clock.", "hovers.start")
