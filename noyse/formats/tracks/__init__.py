"""Fixes from any receiver, tracker or flight log. Each reader knows its own files, and returns None for others."""

from pathlib import Path

from analysis.codes import Code
from noyse.formats.grid import MAX_TABLE_BYTES
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.text import read_bytes
from noyse.formats.tracks import gpx, igc, kml, nmea, px4, rtklib, table
from noyse.formats.tracks.log import Log


def read_own_format(path: Path, data: bytes, date_utc: float | None) -> Log | None:
    """Read a log that is no table."""
    found = (reader.read(path, data, date_utc) for reader in (px4, gpx, kml, rtklib, igc, nmea))
    log = next((each for each in found if each is not None), None)
    if log is None:
        return None
    if damaged := log.skipped.get("bad field"):
        message = f"fixes that were out of range or could not be read were left out: {damaged}."
        log.account.say(Code.POSITION, "A36.2.3.2", message)
    return log.finished()


def read_log(path: Path, date_utc: float | None = None, hints: Hints = NO_HINTS) -> Log:
    """Read a log of any kind. `date_utc` is noon of the day on which it starts, for one that does not say."""
    own = read_own_format(path, read_bytes(path, MAX_TABLE_BYTES), date_utc)
    return own or table.read(path, date_utc, hints).finished()
