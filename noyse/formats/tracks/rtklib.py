"""RTKLIB solutions. The last comment names the time scale and the kind of position; Q is the kind of solution."""

import math
import re
from pathlib import Path

import pymap3d

from noyse.errors import InputError
from noyse.formats.text import decode
from noyse.formats.tracks.log import Log
from sync.readings import Fix
from sync.timescales import GPS_EPOCH_UTC, WEEK_S, gps_to_utc, parse_time

_HEADER = re.compile(r"(?im)^%[\s,;]*(gpst|utc|jst)\b[\s,;]*(latitude\(d\S|x-ecef|e-baseline)")
_QUALITY = {1: "rtk", 2: "rtk-float", 3: "differential", 4: "differential", 5: "gps", 6: "ppp"}


def read(path: Path, data: bytes, _date_utc: float | None) -> Log | None:
    head = decode(data[: 2**16]).casefold()
    if not (header := _HEADER.search(head)):
        return None
    scale, form = header.groups()
    if form == "e-baseline":
        raise InputError(
            f"{path}: it holds a baseline, and no place. Run RTKLIB again for latitude, longitude and height."
        )
    log = Log.of(path, "RTKLIB", {"gpst": "GPS time", "utc": "UTC+00:00", "jst": "UTC+09:00"}[scale])
    for line in decode(data).splitlines():
        if line.strip(" ,;\t") and not line.lstrip().startswith("%"):
            try:
                log.add(_fix(re.split(r"[\s,;]+", line.strip()), scale, form, "/geodetic" in head))
            except (ValueError, IndexError, KeyError, OverflowError):
                log.add("bad field")
    return log


def _fix(fields: list[str], scale: str, form: str, above_sea: bool) -> Fix:
    time = (
        parse_time(" ".join(fields[:2]))
        if ":" in fields[1]
        else GPS_EPOCH_UTC + int(fields[0]) * WEEK_S + float(fields[1])
    )
    utc, numbers = (
        gps_to_utc(time) if scale == "gpst" else time - 9 * 3600 * (scale == "jst"),
        list(map(float, fields[2:])),
    )
    if not all(abs(number) < 1e9 for number in numbers):
        raise ValueError
    if form.endswith("'"):
        degrees = (math.copysign(abs(d) + m / 60 + s / 3600, d) for d, m, s in (numbers[:3], numbers[3:6]))
        numbers = [*degrees, *numbers[6:]]
    latitude, longitude, height_m, quality, satellites, *sigmas = numbers
    sigma_h, sigma_v = math.hypot(sigmas[0], sigmas[1]), sigmas[2]
    if form == "x-ecef":
        latitude, longitude, height_m = map(float, pymap3d.ecef2geodetic(latitude, longitude, height_m))
        sigma_h = sigma_v = math.hypot(*sigmas[:3])
    msl, ellipsoid = (height_m, None) if above_sea else (None, height_m)
    return Fix(
        utc, latitude, longitude, msl, ellipsoid, None, _QUALITY[int(quality)], int(satellites), None, sigma_h, sigma_v
    )
