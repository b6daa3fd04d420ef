"""What a recorder says of its file, in `bext` (EBU Tech 3285), in iXML and in the file's name."""

import contextlib
import re
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

import msgspec
from defusedxml import DefusedXmlException, ElementTree

from daq.files import AudioFile
from sync.errors import SyncError
from sync.timescales import nearest, parse_offset

TimeSource = Literal["time-reference", "origination", "name"]
SOURCES: dict[TimeSource, str] = {
    "time-reference": "BWF time reference",
    "origination": "BWF origination time",
    "name": "the file's name",
}
_AGREEMENT_S = 2.0
"""Times this close are the same: a FAT disk keeps them in steps of 2 s."""
_MAX_FULL_SCALE_DB = 250
_PLAUSIBLE_YEARS = range(1971, 2200)
"""A clock that was never set starts in 1970."""
_NAMED_TIME = re.compile(
    r"(?<!\d)(?:(\d{4})[-_.]?|(\d\d))(\d\d)[-_.]?(\d\d)[-_T "
    r".]{0,3}(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)(?:\.(\d{3}))?(?!\d)"
)
_NAMED_TRACK = re.compile(r"(?i)(?<![a-z])(?:tr|trk|track|ch|chan|channel|mic|input)[-_ ]?(\d{1,3}|lr|l|r)(?![a-z\d])")
_FULL_SCALE = re.compile(r"(?i)0 ?dB ?FS ?= ?(\d+(?:[.,]\d+)?) ?dB|(?<![a-z])FS(\d+(?:[.,]\d+)?)dB\(PK\)")

TrackKey = tuple[tuple[int, ...], str, tuple[str, ...]]
"""The input numbers in iXML, the track in the file's name, and the inputs' names."""


class RecorderMetadata(msgspec.Struct, frozen=True):
    """Times are those of the first sample on the recorder's own clock, counted as POSIX seconds are."""

    times: dict[TimeSource, float]
    """The most trusted comes first."""
    disagreement_s: float
    reference: int | None
    """Samples since midnight. Even as time code, it shows which files follow each other."""
    zone_s: float | None
    full_scale: float | None
    track: TrackKey | None
    """Which of a take's simultaneous files it is, in a form that sorts."""
    names: tuple[str, ...]
    """Of its inputs; empty where there is none."""


class _Ixml(NamedTuple):
    """The text of each element, and the input number and name of each track in the file's order."""

    fields: dict[str, str]
    inputs: tuple[int, ...] = ()
    names: tuple[str, ...] = ()


def read_metadata(file: AudioFile) -> RecorderMetadata:
    """Return all that can be made out. A field that is damaged counts as absent."""
    ixml = _read_ixml(file.riff.ixml if file.riff else b"")
    reference = _time_reference(file, ixml)
    times, disagreement_s = _times(
        origination=_origination_time(file, ixml),
        named=_named_time(file.path.stem),
        of_day_s=reference / file.rate_hz,
        length_s=file.frames / file.rate_hz,
    )
    description = file.bext.description if file.bext else ""
    notes = f"{description} {ixml.fields.get('NOTE', '')}"
    names = ixml.names
    if len(names) != file.channels:
        names = ("",) * file.channels
    return RecorderMetadata(
        times=times,
        disagreement_s=disagreement_s,
        reference=reference or None,
        zone_s=_zone_s(notes, file.path.stem),
        full_scale=_full_scale(f"{notes} {file.path.name}"),
        track=_track_key(file.path.stem, ixml, names),
        names=names,
    )


def _time_reference(file: AudioFile, ixml: _Ixml) -> int:
    """Return the samples since midnight, or 0 if the file does not say."""
    if file.bext and file.bext.time_reference:
        return file.bext.time_reference
    try:
        high = int(ixml.fields["TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI"])
        low = int(ixml.fields["TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"])
        stamp_rate_hz = int(ixml.fields.get("TIMESTAMP_SAMPLE_RATE", file.rate_hz))
        return (high << 32 | low) * file.rate_hz // stamp_rate_hz
    except (KeyError, ValueError, ZeroDivisionError):
        return 0


def _origination_time(file: AudioFile, ixml: _Ixml) -> float | None:
    if file.bext:
        moment = _moment(re.findall(r"\d+", f"{file.bext.date} {file.bext.time}"))
        if moment:
            return moment
    date = ixml.fields.get("BWF_ORIGINATION_DATE", "")
    time = ixml.fields.get("BWF_ORIGINATION_TIME", "")
    return _moment(re.findall(r"\d+", f"{date} {time}"))


def _zone_s(notes: str, stem: str) -> float | None:
    stated = re.search(r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?", notes)
    if stated:
        with contextlib.suppress(SyncError):
            return parse_offset(stated[0])
    from_a_station = notes.startswith("noyse ")
    if from_a_station or re.search(r"\dT\d{6}Z", stem):
        return 0.0
    return None


def _full_scale(text: str) -> float | None:
    match = _FULL_SCALE.search(text)
    if not match:
        return None
    level_db = float((match[1] or match[2]).replace(",", "."))
    if not 0 < level_db <= _MAX_FULL_SCALE_DB:
        return None
    return level_db


def _track_key(stem: str, ixml: _Ixml, names: tuple[str, ...]) -> TrackKey | None:
    markers = _NAMED_TRACK.findall(stem)
    if not markers and not ixml.inputs:
        return None
    marker = markers[-1].casefold() if markers else ""
    return ixml.inputs, marker.zfill(3), names


def _times(
    origination: float | None, named: float | None, of_day_s: float, length_s: float
) -> tuple[dict[TimeSource, float], float]:
    """Return the times, the most trusted first, and by how much they disagree.

    The time reference is the finest, but may be time code or a place on an editor's timeline.
    """
    times: dict[TimeSource, float] = {}
    if origination is not None:
        times["origination"] = origination
    if named is not None:
        times["name"] = named
    if not times:
        return {}, 0.0
    stamp = next(iter(times.values()))
    if of_day_s:
        start = nearest(of_day_s, stamp)
        # Some recorders stamp a file as they close it.
        if min(abs(start - stamp), abs(start + length_s - stamp)) <= _AGREEMENT_S:
            return {"time-reference": start, **times}, 0.0
        times["time-reference"] = start
    spread_s = max(abs(time - stamp) for time in times.values())
    if spread_s <= _AGREEMENT_S:
        return times, 0.0
    return times, spread_s


def _moment(fields: list[str]) -> float | None:
    try:
        moment = datetime.strptime(" ".join(fields), "%Y %m %d %H %M %S").replace(tzinfo=UTC)
    except ValueError:
        return None
    if moment.year not in _PLAUSIBLE_YEARS:
        return None
    return moment.timestamp()


def _named_time(stem: str) -> float | None:
    for match in _NAMED_TIME.finditer(stem):
        year, short_year, *month_to_second, milliseconds = match.groups()
        moment = _moment([year or f"20{short_year}", *month_to_second])
        if moment:
            return moment + int(milliseconds or 0) / 1000
    return None


def _read_ixml(body: bytes) -> _Ixml:
    try:
        root = ElementTree.fromstring(body.strip(b"\0 \r\n"))
        tracks = sorted(root.iter("TRACK"), key=lambda track: _index(track, "INTERLEAVE_INDEX"))
        inputs = tuple(_index(track, "CHANNEL_INDEX") for track in tracks)
    except (ElementTree.ParseError, DefusedXmlException, ValueError, LookupError):
        return _Ixml({})
    names = tuple(track.findtext("NAME", "").strip() for track in tracks)
    fields = {}
    for element in root.iter():
        text = (element.text or "").strip()
        if text:
            fields[element.tag] = text
    return _Ixml(fields, inputs, names)


def _index(track: Any, name: str) -> int:
    return int(track.findtext(name) or 0)
