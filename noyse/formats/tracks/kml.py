"""KML and KMZ: `gx:Track`, or points with time stamps. An absolute altitude is above sea level."""

import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

from noyse.errors import InputError
from noyse.formats.containers import elements, open_archive, tag
from noyse.formats.text import decode
from noyse.formats.tracks.log import Log, doubt_heights
from sync.readings import Fix
from sync.timescales import parse_time


def read(path: Path, data: bytes, _date_utc: float | None) -> Log | None:
    zipped = data.startswith(b"PK\x03\x04")
    if zipped:
        archive = open_archive(path, data)
        try:
            data = next((archive.read(name) for name in archive.namelist() if name.casefold().endswith(".kml")), b"")
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError, ValueError):
            raise InputError(f"{path}: the archive is damaged or locked. Export it again.") from None
    if not re.search(r"<(\w+:)?kml\b", decode(data[:8192])):
        return None
    tracks, points, modes = Log.of(path, "KMZ" if zipped else "KML"), Log.of(path, "KMZ" if zipped else "KML"), set()
    for mark in elements(path, data, "Placemark"):
        own = [each for each in mark.iter() if tag(each) == "Track"]
        for whens, places in [(_texts(each, "when"), _texts(each, "coord")) for each in own]:
            if len(whens) != len(places):
                raise InputError(f"{path}: a track has {len(whens)} times for {len(places)} places. Export it again.")
            for when, place in zip(whens, places, strict=True):
                tracks.add(_fix(when, place))
        whens, places = _texts(mark, "when"), _texts(mark, "coordinates")
        if single := not own and len(whens) == len(places) == 1 and any(tag(each) == "Point" for each in mark.iter()):
            points.add(_fix(whens[0], places[0]))
        modes |= {(bool(own), (_texts(mark, "altitudeMode") or ["clampToGround"])[0])} if own or single else set()
    log = tracks if tracks.fixes or not points.fixes else points
    if not log.fixes and not log.skipped:
        raise InputError(f"{path}: its places have no times. Export the flight as a track, or as GPX.")
    if other := sorted(mode for of_track, mode in modes if of_track == (log is tracks) and mode != "absolute"):
        doubt_heights(log.account, f"its altitudeMode is {other[0][:30]}, and not absolute")
    elif re.search(rb"(?i)flightradar24|flightaware", data[: 2**16]):
        doubt_heights(log.account, "its altitude is barometric")
    return log


def _texts(element: Any, name: str) -> list[str]:
    return [(each.text or "").strip() for each in element.iter() if tag(each) == name]


def _fix(when: str, place: str) -> Fix | str:
    if not place:
        return "no position"
    try:
        numbers = [float(number) for number in re.split(r"[\s,]+", place)]
        return Fix(parse_time(when), numbers[1], numbers[0], numbers[2]) if len(numbers) == 3 else "no height"
    except ValueError:
        return "bad field"
