"""GPX. `ele` is above sea level, and the geoid's height may stand beside it."""

import contextlib
import re
from pathlib import Path

from noyse.formats.containers import elements, tag
from noyse.formats.text import decode
from noyse.formats.tracks.log import Log
from sync.parameters import storable
from sync.readings import Fix
from sync.timescales import parse_time

_PARAMETERS = ("airspeed", "true_airspeed", "engine_setting", "rotor_rpm", "oat")
"""Read from a point's extensions, in SI units."""
_QUALITY = {"3d": "gps", "dgps": "differential", "pps": "gps"}


def read(path: Path, data: bytes, _date_utc: float | None) -> Log | None:
    if not re.search(r"(?i)<(\w+:)?gpx\b", decode(data[:8192])):
        return None
    log = Log.of(path, "GPX")
    for point in elements(path, data, "trkpt"):
        log.add(_fix({tag(child): (child.text or "").strip() for child in point.iter()} | point.attrib))
    return log


def _fix(fields: dict[str, str]) -> Fix | str:
    if not fields.get("time"):
        return "no time"
    if not fields.get("ele") or fields.get("fix") in ("none", "2d"):
        return "no height"
    try:
        names = ("lat", "lon", "ele", "geoidheight", "hdop")
        found = {name: float(fields[name].replace(",", ".")) for name in names if fields.get(name)}
        ellipsoid_m = found["ele"] + found["geoidheight"] if "geoidheight" in found else None
        place = parse_time(fields["time"]), found["lat"], found["lon"], found["ele"], ellipsoid_m
    except (ValueError, KeyError):
        return "bad field"
    parameters = _parameters(fields)
    return Fix(*place, quality=_QUALITY.get(fields.get("fix", "")), hdop=found.get("hdop"), parameters=parameters)


def _parameters(fields: dict[str, str]) -> dict[str, float]:
    """One that is no number is no reading, and does not cost the position."""
    found = {}
    for name in _PARAMETERS:
        with contextlib.suppress(KeyError, ValueError):
            found[name] = float(fields[name].replace(",", "."))
    return storable(found)
