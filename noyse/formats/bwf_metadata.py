"""What a recorder says of its file, in `bext` (EBU Tech 3285), in iXML and in the file's name."""

import contextlib
import re
from datetime import UTC, datetime
from typing import Literal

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
_NAMED_TIME = re.compile(
    r"(?<!\d)(?:(\d{4})[-_.]?|(\d\d))(\d\d)[-_.]?(\d\d)[-_T "
    r".]{0,3}(\d\d)[-_.:h]?(\d\d)[-_.:m]?(\d\d)(?:\.(\d{3}))?(?!\d)"
)
_NAMED_TRACK = re.compile(r"(?i)(?<![a-z])(?:tr|trk|track|ch|chan|channel|mic|input)[-_ ]?(\d{1,3}|lr|l|r)(?![a-z\d])")
_FULL_SCALE = re.compile(r"(?i)0 ?dB ?FS ?= ?(\d+(?:[.,]\d+)?) ?dB|(?<![a-z])FS(\d+(?:[.,]\d+)?)dB\(PK\)")


class RecorderMetadata(msgspec.Struct, frozen=True):
    """Times are those of the first sample on the recorder's own clock, counted as POSIX seconds are."""

    times: dict[TimeSource, float]
    """The most trusted comes first."""
    disagreement_s: float
    reference: int | None
    """Samples since midnight. Even as time code, it shows which files follow each other."""
    zone_s: float | None
    full_scale: float | None
    track: tuple[tuple[int, ...], str, tuple[str, ...]] | None
    """Which of a take's simultaneous files it is, in a form that sorts."""
    names: tuple[str, ...]
    """Of its inputs; empty where there is none."""


def read_slate(file: AudioFile) -> RecorderMetadata:
    """Return all that can be made out. A field that is damaged counts as absent."""
    bext, (fields, tracks) = file.bext, _ixml(file.riff.ixml if file.riff else b"")
    reference = bext.time_reference if bext else 0
    with contextlib.suppress(KeyError, ValueError, ZeroDivisionError):
        high, low = (int(fields[f"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_{half}"]) for half in ("HI", "LO"))
        reference = reference or (high << 32 | low) * file.rate_hz // int(
            fields.get("TIMESTAMP_SAMPLE_RATE", file.rate_hz)
        )
    stamp = _moment(re.findall(r"\d+", f"{bext.date} {bext.time}")) if bext else None
    stamp = stamp or _moment(
        re.findall(r"\d+", " ".join(fields.get(f"BWF_ORIGINATION_{key}", "") for key in ("DATE", "TIME")))
    )
    times, disagreement_s = _times(
        stamp, _named_time(file.path.stem), reference / file.rate_hz, file.frames / file.rate_hz
    )
    text = f"{bext.description if bext else ''} {fields.get('NOTE', '')}"
    zone_s = 0.0 if text.startswith("noyse ") or re.search(r"\dT\d{6}Z", file.path.stem) else None
    if zone := re.search(r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?", text):
        with contextlib.suppress(SyncError):
            zone_s = parse_offset(zone[0])
    scale = _FULL_SCALE.search(f"{text} {file.path.name}")
    full_scale = float((scale[1] or scale[2]).replace(",", ".")) if scale else None
    names = tuple(name for _, name in tracks) if len(tracks) == file.channels else ("",) * file.channels
    marker = "".join(_NAMED_TRACK.findall(file.path.stem)[-1:]).casefold()
    indexes = tuple(index for index, _ in tracks)
    track = (indexes, marker.zfill(3), names) if marker or tracks else None
    return RecorderMetadata(
        times,
        disagreement_s,
        reference or None,
        zone_s,
        full_scale if 0 < (full_scale or 0) <= 250 else None,
        track,
        names,
    )


def _times(
    stamp: float | None, named: float | None, of_day_s: float, length_s: float
) -> tuple[dict[TimeSource, float], float]:
    """The time reference is the finest, but may be time code or a place on an editor's timeline."""
    coarse: dict[TimeSource, float | None] = {"origination": stamp, "name": named}
    times = {source: time for source, time in coarse.items() if time is not None}
    if not times:
        return {}, 0.0
    first = next(iter(times.values()))
    fine: dict[TimeSource, float] = {"time-reference": nearest(of_day_s, first)} if of_day_s else {}
    # Some recorders stamp a file as they close it.
    if fine and min(abs(fine["time-reference"] + late_s - first) for late_s in (0, length_s)) <= _AGREEMENT_S:
        return fine | times, 0.0
    spread_s = max(abs(time - first) for time in (times | fine).values())
    return times | fine, spread_s if spread_s > _AGREEMENT_S else 0.0


def _moment(fields: list[str]) -> float | None:
    with contextlib.suppress(ValueError):
        moment = datetime.strptime(" ".join(fields), "%Y %m %d %H %M %S").replace(tzinfo=UTC)
        return moment.timestamp() if 1971 <= moment.year < 2200 else None
    return None


def _named_time(stem: str) -> float | None:
    for match in _NAMED_TIME.finditer(stem):
        if moment := _moment([match[1] or f"20{match[2]}", *match.groups()[2:7]]):
            return moment + int(match[8] or 0) / 1000
    return None


def _ixml(body: bytes) -> tuple[dict[str, str], list[tuple[int, str]]]:
    """Return the text of each element, and the input number and name of each track in the file's order."""
    try:
        root = ElementTree.fromstring(body.strip(b"\0 \r\n"))
        listed = sorted(root.iter("TRACK"), key=lambda track: int(track.findtext("INTERLEAVE_INDEX") or 0))
        tracks = [(int(each.findtext("CHANNEL_INDEX") or 0), (each.findtext("NAME") or "").strip()) for each in listed]
    except (ElementTree.ParseError, DefusedXmlException, ValueError, LookupError):
        return {}, []
    return {each.tag: each.text.strip() for each in root.iter() if each.text and each.text.strip()}, tracks
