"""A plan's recordings as takes in a journal, filtered once and dated by the plan."""

import contextlib
import fnmatch
import glob
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

import msgspec

from analysis.bands import RECORD_S
from analysis.codes import Code
from analysis.findings import Finding
from daq.errors import AudioError
from daq.files import AudioFile, describe
from daq.records import Flag, Records
from daq.wav import Layout
from noyse.config.plan import Plan, Recorded
from noyse.errors import InputError, explained
from noyse.formats.bwf_metadata import SOURCES
from noyse.formats.text import is_table
from noyse.printable import readable
from noyse.recordings import audio, meters, timetrack
from noyse.recordings.clock import RecorderClock, recorder_clock, zone_of
from noyse.recordings.takes import Recording, assemble, natural, split_takes
from noyse.store.filtered import Filtered
from noyse.store.messages import MAX_CHANNELS, Record, Stored, Take, TakeEnd


class CardTake(msgspec.Struct, frozen=True):
    """One take from a recorder or a meter. `findings` go with each run in it; a meter's has no `recording`."""

    station: str
    take: Take
    clock: RecorderClock
    recording: Recording | None
    full_scale: float | None
    stated_by: str
    findings: list[Finding]
    end: TakeEnd
    stored: list[Stored]
    paths: list[Path]
    time_track: timetrack.TimeTrack | None = None

    @property
    def clock_known(self) -> bool:
        return self.clock.error_s is not None or bool(self.time_track and self.time_track.error_s)

    def dated(self, record: Record) -> Record:
        end_s = (record.index + 1) * RECORD_S
        if self.time_track is None:
            utc, error_s = self.clock.utc(self.take.start_utc + end_s - 0.75), self.clock.uncertainty_s
            return msgspec.structs.replace(record, utc=utc, clock="recorder", uncertainty_s=error_s)
        utc, error_s = self.time_track.at(end_s - 0.75)
        lost = Flag.GAP if self.time_track.slipped(end_s - RECORD_S, end_s) else 0
        flags = bytes(each | lost for each in record.flags)
        return msgspec.structs.replace(record, utc=utc, clock="pulse", uncertainty_s=error_s, flags=flags)


class Cards(msgspec.Struct, frozen=True):
    """All of a plan's recordings. `notices` concern no one run."""

    journal: Path | None = None
    takes: list[CardTake] = []
    notices: list[Finding] = []
    watched: list[Path] = []


class _Source(msgspec.Struct):
    """A take before it is filtered. `start` is on the recorder's clock."""

    paths: list[Path]
    start: float
    length_s: float
    zone_s: float | None
    names: tuple[str, ...]
    findings: list[Finding]
    recording: Recording | None = None
    records: Records | None = None
    doubt_s: float = 0.0


def expand(pattern: Path, folder: Path) -> list[Path]:
    """Return the files that a pattern names, whatever the case of their own names."""
    if pattern.is_file():
        return [Path(pattern)]
    pattern = pattern / "*" if pattern.is_dir() else pattern
    inside = pattern.relative_to(folder) if pattern.is_relative_to(folder) else pattern
    found = (folder / name for name in glob.glob(str(inside.parent / "*"), root_dir=folder, recursive=True))
    wanted = pattern.name.casefold()
    return [path for path in found if fnmatch.fnmatchcase(path.name.casefold(), wanted) and path.is_file()]


def read_cards(plan: Plan, folder: Path, verify: bool = False) -> Cards:
    """Put the plan's recordings into the folder's journal of them, filtering only the takes that are not there yet.

    With `verify`, every byte of a file is checked against the take that was filtered from it.
    """
    if not plan.recordings:
        return Cards()
    with contextlib.closing(Filtered(folder, verify)) as filtered:
        cards = Cards(filtered.path)
        for recorded in plan.recordings:
            paths = _paths(recorded, folder)
            cards.watched.extend({*paths, *(path.parent for path in paths)} - {folder})
            sources, troubles = _sources(plan, recorded, paths)
            sources.sort(key=lambda each: each.start)
            clock = recorder_clock(recorded, sources[0].start, sources[-1].start + sources[-1].length_s)
            takes = [_take(recorded, source, clock, filtered, folder, troubles) for source in sources]
            cards.takes.extend(take for take in takes if take)
            cards.notices.extend(Finding(Code.RECORDING, "warning", "A36.3.6.1", readable(each)) for each in troubles)
    cards.notices.extend(f for each in cards.takes for f in each.findings if f.code is Code.UNFINISHED_FILE)
    return cards


def _paths(recorded: Recorded, folder: Path) -> list[Path]:
    found = [expand(pattern, folder) for pattern in recorded.files]
    for pattern in (pattern for pattern, own in zip(recorded.files, found, strict=True) if not own):
        raise InputError(
            f"{pattern}: no file matches it, for station {recorded.station}. Check the path, and that the card is in."
        )
    return sorted({path.resolve(): path for own in found for path in own}.values(), key=natural)


def _sources(plan: Plan, recorded: Recorded, paths: list[Path]) -> tuple[list[_Source], list[str]]:
    """A file that cannot be used is named and left out, as long as another can be."""
    files: list[AudioFile] = []
    sources, troubles = [], []
    for path in paths:
        try:
            if is_table(path):
                for log in meters.read_meter(path, plan.hints(path, recorded.sheet)):
                    sources.append(
                        _Source(
                            [path],
                            log.start,
                            len(log.records) * RECORD_S,
                            log.zone_s,
                            ("",),
                            log.findings,
                            records=log.records,
                        )
                    )
            else:
                files.append(describe(path))
        except (AudioError, InputError) as error:
            troubles.append(f"Left out: {error}")
    with explained():
        parts = assemble(files, recorded.inputs, recorded.time_from) if files else []
        for part in (part for part in parts if part.start is None):
            troubles.append(
                f"Left out: {part.lead.path}: it states no time. Put the date and time in its name, "
                "like 20260621_093000.wav."
            )
        takes, overlaps = split_takes([part for part in parts if part.start is not None])
    sources += [_audio_source(take, recorded) for take in takes]
    if not sources:
        raise InputError(troubles[0].removeprefix("Left out: "))
    scales = {take.parts[0].slate.full_scale for take in takes} - {None}
    if len(scales) > 1:
        message = "The files state different full scales, so a calibration holds only for those that share its own."
        for source in sources:
            source.findings.append(Finding(Code.CALIBRATION, "unchecked", "A36.3.9.8", message))
    wanted = len(recorded.channels)
    fitting = [source for source in sources if len(source.names) >= wanted]
    troubles += [
        f"Left out: {each.paths[0]}: it has {len(each.names)} of the {wanted} channels named for {recorded.station}. "
        "Check `channels`, and that every track was copied."
        for each in sources
        if len(each.names) < wanted
    ]
    if not fitting:
        raise InputError(troubles[-1].removeprefix("Left out: "))
    return fitting, troubles + overlaps


def _audio_source(take: Recording, recorded: Recorded) -> _Source:
    part, findings = take.parts[0], audio.file_findings(take)
    assert part.start is not None and part.source is not None
    doubt_s = 0.0 if recorded.time_from == part.source else part.slate.disagreement_s
    for finding in audio.disagreement(take) if doubt_s else ():
        findings.append(
            msgspec.structs.replace(finding, message=f"{finding.message} Say which is right with time_from.")
        )
    if part.source != "time-reference" and part.start % 1 == 0:
        message = f"The start of {part.lead.path.name} is known only to the second, from {SOURCES[part.source]}."
        findings.append(Finding(Code.CLOCK, "warning", "A36.2.3.2", message))
    start, paths = part.start + take.skip / take.rate_hz, [file.path for file in take.files]
    return _Source(
        paths, start, take.frames / take.rate_hz, part.slate.zone_s, part.names, findings, take, doubt_s=doubt_s
    )


def channel_names(given: tuple[str, ...], tracks: tuple[str, ...]) -> dict[int, str]:
    """Return the name of each input that is analysed: the plan's, or else the recorder's, or else its number."""
    own = [re.sub(r"[^A-Za-z0-9_-]+", "-", name).strip("-_")[:32] for name in tracks]
    folded = [name.casefold() for name in own]
    distinct = all(own) and len(set(folded)) == len(own)
    if given and distinct and all(name.casefold() in folded for name in given):
        return dict(sorted((folded.index(name.casefold()), name) for name in given))
    names = given or (own if distinct else [str(number + 1) for number in range(len(own))])
    return {index: name for index, name in enumerate(names[:MAX_CHANNELS]) if name}


def _listed_name(path: Path, folder: Path) -> str:
    inside = Path(os.path.relpath(path, folder)) if path.is_relative_to(folder) else path
    return readable(inside.as_posix())


def _take(
    recorded: Recorded, source: _Source, clock: RecorderClock, filtered: Filtered, folder: Path, troubles: list[str]
) -> CardTake | None:
    names, recording = channel_names(recorded.channels, source.names), source.recording
    names.pop((recorded.pulse_input or 0) - 1, None)
    if not names:
        raise InputError(
            f"{source.paths[0]}: none of its channels has a name. Name at least one for {recorded.station}."
        )
    files = [(_listed_name(path, folder), path.stat()) for path in source.paths]
    levels = source.records.values.tobytes() + source.records.flags.tobytes() if source.records else b""
    key = [name for name, _ in files], list(names), recorded.limit_db, source.length_s
    digest = hashlib.sha256(repr(key).encode() + levels).hexdigest()[:24]
    layout = Layout(recording.rate_hz if recording else 48_000, len(source.names), "float32")
    take = Take(
        digest,
        readable(source.paths[0].name),
        layout,
        list(names.values()),
        list(names),
        source.start,
        recorded.limit_db,
    )
    take, end, digests = filtered.take(recorded.station, take, source.paths, source.length_s, _records(source, take))
    if end.reason != Filtered.ENDED:
        troubles.append(end.reason)
    zone_s, about_zone = zone_of(recorded, source.zone_s, source.paths[0].name)
    uncertainty_s = None if clock.uncertainty_s is None else max(clock.uncertainty_s, source.doubt_s)
    clock = msgspec.structs.replace(clock, zone_s=zone_s, uncertainty_s=uncertainty_s)
    stored = [Stored(name, each.st_size, sha256) for (name, each), sha256 in zip(files, digests, strict=True)]
    full_scale, by = (
        (recording.parts[0].slate.full_scale, audio.stated_by(recording)) if recording else (0.0, meters.STATED_BY)
    )
    track, findings = None, source.findings + about_zone
    if recording and (column := (recorded.pulse_input or 0) - 1) >= 0:
        if column >= recording.channels:
            raise InputError(f"{source.paths[0]}: it has no input {column + 1}. Correct pulse_input.")
        marks = filtered.marks(take, column, timetrack.find_marks(recording, column))
        # A stamp to the second cannot name a pulse, whatever the plan knows of the clock.
        coarse = uncertainty_s is not None and recording.parts[0].source != "time-reference"
        known = msgspec.structs.replace(clock, uncertainty_s=(uncertainty_s or 0) + 1) if coarse else clock
        track, about_track = timetrack.follow(marks, recording.rate_hz, known, source.start, source.paths[0].name)
        firm = track is not None and track.error_s is not None
        findings = [each for each in findings if not (firm and each.code in (Code.CLOCK, Code.ZONE))] + about_track
    findings = [msgspec.structs.replace(each, message=readable(each.message)) for each in findings]
    by = readable(by)
    card = CardTake(
        recorded.station, take, clock, recording, full_scale, by, findings, end, stored, source.paths, track
    )
    return card if end.records else None


def _records(source: _Source, take: Take) -> Iterator[Records]:
    if source.recording:
        yield from (records for _, records in audio.stream_records(source.recording, take.inputs, take.limit_db))
    elif source.records:
        yield source.records
