"""Tracks in tables: dated ones, and a run's own in the runway frame."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.codes import Code
from noyse.errors import InputError
from noyse.formats.columns import Table
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.read_summary import ReadSummary
from noyse.formats.tracks import flightradar, g1000
from noyse.formats.tracks.log import Log, doubt_heights, is_null_position
from sync.parameters import storable
from sync.readings import Fix, in_range
from sync.track import MAX_HOLE_S, Track

_WANTED = (
    "NMEA, GPX, KML, KMZ, IGC, RTKLIB, PX4, Garmin G1000 or Flightradar24, or a table with a time and latitude, "
    "longitude and height_msl_m, or x_m, y_m and z_m"
)
_QUALITY = {"3d": "gps", "3d-": "gps", "3ddiff": "differential"}
_LOCAL = ["x", "y", "z"]
_HOLE_STEPS = 3


def open_table(path: Path, hints: Hints) -> Table:
    return Table(path, "track", _WANTED, hints, (g1000.DIALECT, flightradar.DIALECT))


def read_local_track(path: Path, hints: Hints = NO_HINTS) -> tuple[Track, ReadSummary]:
    """Read `time_s, x_m, y_m, z_m` and any run parameters, on the table's own time axis."""
    table = open_table(path, hints)
    points = np.column_stack([table.values(axis, blanks=False) for axis in _LOCAL])
    time_s = table.times().seconds
    step_s = 0.0
    if len(time_s) > 1:
        step_s = float(np.median(np.diff(np.sort(time_s))))
    summary = table.summary
    summary.rows = len(time_s)
    summary.step_s = step_s
    summary.start = float(time_s.min())
    summary.end = float(time_s.max())
    # A theodolite may give a point only every few seconds; a hole is what stands out from the table's own pace.
    max_hole_s = max(MAX_HOLE_S, _HOLE_STEPS * step_s)
    return Track.of(time_s, points, table.parameters(), max_hole_s), summary


def read(path: Path, date_utc: float | None, hints: Hints) -> Log:
    """Read a table of dated positions."""
    table = open_table(path, hints)
    log = Log(table.summary)
    roles = _position_roles(table)
    placed = _placed_rows(table, roles[0])
    if len(placed) < len(table.grid.rows):
        log.skipped["no position"] = len(table.grid.rows) - len(placed)
    table.grid.select(placed)
    if not placed:
        return log

    unusable = []
    for index, (fix, quality) in enumerate(_fixes(table, roles, date_utc)):
        has_height = fix.local is not None or fix.height_msl_m is not None or fix.height_ellipsoid_m is not None
        if table.general and (not has_height or not in_range(fix) or is_null_position(fix)):
            unusable.append(index)
        if has_height and (not quality or quality in _QUALITY):
            log.add(fix)
        else:
            log.add("no height")
    table.leave_out(unusable, "the position is not whole, or is out of range", Code.POSITION, "A36.2.3.2")
    # One column was read twice, so what was assumed of it was said twice.
    log.account.findings = list(dict.fromkeys(log.account.findings))
    return log


def _position_roles(table: Table) -> list[str]:
    """Return the quantities that give the position. One that the table lacks is refused when it is read."""
    if table.has(*_LOCAL):
        return _LOCAL
    heights = [role for role in ("height_msl", "height_ellipsoid") if table.has(role)]
    if heights:
        return ["latitude", "longitude", *heights]
    if table.has("latitude", "height_baro"):
        doubt_heights(table.summary, "its altitude is barometric")
        return ["latitude", "longitude", "height_baro"]
    if table.has("latitude", "height"):
        name = table.grid.header[table.roles["height"]]
        raise InputError(
            f"{table.path}: '{name}' may be above sea level or the ellipsoid. "
            f"Say which with --column height_msl='{name}' or height_ellipsoid, or with columns under [files]."
        )
    return ["latitude", "longitude", "height_msl"]


def _placed_rows(table: Table, first_role: str) -> list[int]:
    placed = np.flatnonzero(~np.isnan(table.values(first_role))).tolist()
    if table.general or not table.has("time"):
        return placed
    # Until it has a fix, a logger may have no time either.
    columns = [table.roles[role] for role in ("time", "date", "zone") if table.has(role)]
    return [index for index in placed if all(table.grid.rows[index][column] for column in columns)]


def _fixes(table: Table, roles: list[str], date_utc: float | None) -> Iterator[tuple[Fix, str]]:
    """Yield each row's fix, and the logger's own word for its quality."""
    utc = table.utc(date_utc)
    parameters = table.parameters()
    names = [*roles, *parameters]
    rows = np.column_stack([*map(table.values, roles), *parameters.values()]).tolist()
    qualities = ["" for _ in rows]
    if table.has("quality"):
        qualities = [text.casefold() for text in table.texts("quality")]
    for time, row, quality in zip(utc.tolist(), rows, qualities, strict=True):
        known = {name: value for name, value in zip(names, row, strict=True) if not math.isnan(value)}
        readings = storable({name: known[name] for name in parameters if name in known})
        if roles == _LOCAL:
            fix = Fix(time, local=(row[0], row[1], row[2]), parameters=readings)
        else:
            fix = Fix(
                utc=time,
                latitude=row[0],
                longitude=row[1],
                height_msl_m=known.get("height_msl", known.get("height_baro")),
                height_ellipsoid_m=known.get("height_ellipsoid"),
                quality=_QUALITY.get(quality),
                parameters=readings,
            )
        yield fix, quality
