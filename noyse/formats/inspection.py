"""How any file would be read, whatever its kind."""

import contextlib
from collections.abc import Callable
from pathlib import Path

from analysis.codes import Code
from daq.files import describe, is_audio
from noyse.errors import explained
from noyse.formats.bands import read_band_table
from noyse.formats.bwf_metadata import SOURCES, read_slate
from noyse.formats.columns import Table
from noyse.formats.grid import MAX_TABLE_BYTES
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.read_summary import ReadSummary
from noyse.formats.runlog import read_run_log
from noyse.formats.sniff import UnknownFormat
from noyse.formats.spectra import read_spectra
from noyse.formats.text import read_bytes
from noyse.formats.tracks import read_log, read_own_format
from noyse.formats.tracks.table import open_table, read_local_track
from noyse.formats.weather import read_aloft, read_weather, weather_table
from sync.timescales import iso, zone_name

_WANTED = (
    "audio; spectra as a table or from an NTi XL2, Svantek, Norsonic, Larson Davis or NVSPL; a track as a table, NMEA, "
    "GPX, KML, IGC, RTKLIB, PX4, G1000 or Flightradar24; weather as a table, TOA5, Kestrel or Wyoming; or a run log"
)


def inspect(path: Path, hints: Hints = NO_HINTS, date_utc: float | None = None) -> ReadSummary:
    """Find the kind of a file from its contents, and read it. If it is of a kind but cannot be read, say why."""
    if is_audio(path):
        return _audio(path)
    data = read_bytes(path, MAX_TABLE_BYTES)
    if log := read_own_format(path, data, date_utc):
        return log.account
    with contextlib.suppress(UnknownFormat):
        return _levels(path, hints)
    track, mast = _table(lambda: open_table(path, hints)), _table(lambda: weather_table(path, hints))
    sounding = mast and any(cell.casefold().startswith("geopotential") for cell in mast.grid.header)
    by_height = (
        mast and mast.general and mast.has("temperature", "humidity") and mast.roles.keys() & {"height", "height_msl"}
    )
    if sounding or (by_height and not (track and track.has("latitude"))):
        return read_aloft(path, hints)[1]
    if track and track.has("x", "y", "z") and track.has("time") and track.times().midnight is None and date_utc is None:
        return read_local_track(path, hints)[1]
    if track and (track.has("latitude") or track.has("x")) and (mast is None or mast.general):
        return read_log(path, date_utc, hints).account
    if mast and (not mast.general or mast.roles.keys() & {"temperature", "humidity", "wind_speed", "pressure"}):
        return read_weather(path, hints)[1]
    with contextlib.suppress(UnknownFormat):
        rows, account = read_run_log(path, hints), ReadSummary(str(path), "run-log", "table")
        account.dated([row.utc for row in rows if row.dated])
        account.rows, account.zone = len(rows), zone_name(hints.zone_s or 0.0)
        return account
    raise UnknownFormat(path, data, _WANTED)


def _table(read: Callable[[], Table]) -> Table | None:
    try:
        return read()
    except UnknownFormat:
        return None


def _levels(path: Path, hints: Hints) -> ReadSummary:
    spectra = read_spectra(path, hints, holes=True)
    history, account = spectra.history, spectra.account
    if history.spectra is not None and (
        len(history) == 1 or "angle" in " ".join([*account.unused, *account.columns.values()]).casefold()
    ):
        return ReadSummary(
            str(path), "corrections", "table", account.sheet, len(read_band_table(path, hints).angles_deg)
        )
    if account.step_s and account.step_s > 0.505:
        account.say(
            Code.RECORD_LENGTH, "A36.3.7.2", f"its records are {account.step_s:g} s long; A36.3.7.2 asks for 0.5 s."
        )
    return account


def _audio(path: Path) -> ReadSummary:
    with explained():
        file = describe(path)
    slate, length_s = read_slate(file), file.frames / file.rate_hz
    account = ReadSummary(
        str(path), "audio", f"{file.container} {file.subtype}", rows=file.frames, step_s=1 / file.rate_hz
    )
    account.columns = {str(number): name for number, name in enumerate(slate.names, 1)}
    account.units = {"rate": f"{file.rate_hz} Hz"} | (
        {"full_scale": f"{slate.full_scale} dB"} if slate.full_scale else {}
    )
    account.zone, account.start, account.end = None if slate.zone_s is None else zone_name(slate.zone_s), 0.0, length_s
    for source, start in list(slate.times.items())[:1]:
        account.start, account.end = (
            iso(start + each - (slate.zone_s or 0))[: 23 + bool(account.zone)] for each in (0, length_s)
        )
        account.columns["time"] = SOURCES[source]
    for doubt, code, clause, message in (
        (slate.disagreement_s, Code.CLOCK, "A36.2.3.2", f"its own times disagree by {slate.disagreement_s:.0f} s."),
        (slate.times and not account.zone, Code.ZONE, "A36.2.3.2", "it states no zone. Give utc_offset in the plan."),
        (file.lossy, Code.LOSSY_AUDIO, "A36.3.6.1", "it is compressed with loss."),
        (
            file.unfinished,
            Code.UNFINISHED_FILE,
            "A36.3.6.1",
            "the length in its header is wrong, so it is read to its end.",
        ),
    ):
        if doubt:
            account.say(code, clause, message)
    return account
