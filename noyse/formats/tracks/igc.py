"""The gliding commission's IGC: a date in an H record, and a B record for each fix, with two altitudes."""

import re
from pathlib import Path

from noyse.errors import InputError, explained
from noyse.formats.text import decode
from noyse.formats.tracks.log import Log, doubt_heights
from sync.readings import Fix
from sync.timescales import DAY_S, nearest, parse_date

_FIX = re.compile(r"B(\d\d)([0-5]\d)([0-5]\d)(\d\d)(\d{5})([NS])(\d{3})(\d{5})([EW])([AV])([-\d]\d{4})([-\d]\d{4})")


def read(path: Path, data: bytes, date_utc: float | None) -> Log | None:
    if not re.search(r"(?im)^\s*(B\d{13}[NS]\d{8}[EW]|H[FOP]DTE)", decode(data[: 2**16])):
        return None
    text, log = decode(data).upper(), Log.of(path, "IGC")
    if day := re.search(r"H[FOP]DTE(?:DATE:)?\s*(\d\d)(\d\d)(\d\d)", text):
        with explained(path):
            date_utc = parse_date(".".join(day.groups())) + DAY_S / 2
    if date_utc is None:
        raise InputError(f"{path}: it has no HFDTE record to date it. Give --date.")
    matches = [_FIX.match(line.strip()) for line in text.splitlines() if line.strip().startswith("B")]
    satellites = any(match and int(match[12]) for match in matches)
    datum = re.search(r"H[FOP]ALG[^:\n]*:\s*(GEO|MSL|ELL)", text)
    ellipsoid = satellites and datum is not None and datum[1] == "ELL"
    for match in matches:
        if match is None or (satellites and match[10] == "V"):
            log.add("no height" if match else "bad field")
            continue
        date_utc = nearest(int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3]), date_utc)
        latitude = (int(match[4]) + int(match[5]) / 60_000) * (1 if match[6] == "N" else -1)
        longitude = (int(match[7]) + int(match[8]) / 60_000) * (1 if match[9] == "E" else -1)
        height_m = float(match[12 if satellites else 11])
        log.add(
            Fix(
                date_utc,
                latitude,
                longitude,
                None if ellipsoid else height_m,
                height_m if ellipsoid else None,
                quality="gps",
            )
        )
    if not satellites:
        doubt_heights(log.account, "it has only a barometric altitude")
    elif datum is None:
        doubt_heights(
            log.account, "it does not say whether its altitude is above the sea, as it was taken, or the ellipsoid"
        )
    return log
