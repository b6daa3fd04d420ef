"""Fixes from any receiver or tracker log: NMEA, GPX, a table, or one of our serial logs."""

import io
import re
from collections import Counter
from pathlib import Path

import msgspec
from defusedxml import DefusedXmlException, ElementTree

from noyse.errors import InputError, explained
from noyse.formats.readings import MAX_TRACK_BYTES, read_fix_table
from noyse.formats.text import decode, marked_encoding, read_bytes
from sync import rawlog
from sync.gps import GpsParser
from sync.readings import Fix, in_range
from sync.timescales import parse_time

_PIECE = 2**16
_GPX_PARAMETERS = ("airspeed", "true_airspeed", "engine_setting", "rotor_rpm")
"""Read from a point's extensions, in SI units."""


class Log(msgspec.Struct, frozen=True):
    """A log's fixes, and what was skipped, by reason."""

    fixes: list[Fix]
    skipped: dict[str, int]


def read_log(path: Path, date_utc: float | None = None) -> Log:
    """Read a log of any kind. `date_utc` is noon of the day on which it starts, for one that does not say."""
    data = read_bytes(path, MAX_TRACK_BYTES)
    if data.startswith(b'{"noyse_serial_log"'):
        return _read_serial(path)
    if marked_encoding(data):
        data = decode(data).encode()
    if re.search(rb"<(\w+:)?gpx\b", data[:4096], re.IGNORECASE):
        return _read_gpx(path, data)
    if not re.search(rb"\$[A-Z]{5},", data[: 2**20]):
        fixes, blank = read_fix_table(path, date_utc)
        return Log(fixes, {"no position": blank} if blank else {})
    parser = GpsParser(date_utc)
    fixes = [fix for start in range(0, len(data), _PIECE) for fix in parser.push(data[start : start + _PIECE]).fixes]
    fixes += parser.finish().fixes
    if not fixes and parser.skipped["no date"]:
        raise InputError(f"{path}: it has positions but no RMC or ZDA sentence to date them. Give --date.")
    return Log(fixes, dict(+parser.skipped))


def _read_serial(path: Path) -> Log:
    with explained():
        parser = rawlog.read_settings(path).parser()
    fixes = [
        fix
        for data, arrival in rawlog.read_chunks(path)
        for fix in (parser.push(data, arrival) if data else parser.finish()).fixes
    ]
    return Log(fixes + parser.finish().fixes, dict(parser.skipped))


def _read_gpx(path: Path, data: bytes) -> Log:
    """GPX gives `ele` above sea level, and may give the geoid's height beside it."""
    fixes, skipped = [], Counter[str]()
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(data))
    try:
        for _, point in ElementTree.iterparse(io.StringIO(text)):
            if point.tag.rpartition("}")[2] != "trkpt":
                continue
            fields = {child.tag.rpartition("}")[2]: (child.text or "").strip() for child in point.iter()} | point.attrib
            fix = _gpx_fix(fields)
            if isinstance(fix, Fix):
                fixes.append(fix)
            else:
                skipped[fix] += 1
            point.clear()
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise InputError(f"{path}: not well-formed GPX ({error}). Export it again.") from None
    return Log(fixes, dict(skipped))


def _gpx_fix(fields: dict[str, str]) -> Fix | str:
    if not fields.get("time"):
        return "no time"
    if not fields.get("ele") or fields.get("fix") in ("none", "2d"):
        return "no height"
    try:
        latitude, longitude, height, geoid = (
            float(fields.get(name, "0").replace(",", ".")) for name in ("lat", "lon", "ele", "geoidheight")
        )
        fix = Fix(
            parse_time(fields["time"]), latitude, longitude, height, height + geoid if "geoidheight" in fields else None
        )
        parameters = {name: float(fields[name]) for name in _GPX_PARAMETERS if fields.get(name)}
        fix = msgspec.structs.replace(fix, parameters=parameters)
    except ValueError:
        return "bad field"
    return fix if in_range(fix) and (latitude or longitude) else "bad field"
