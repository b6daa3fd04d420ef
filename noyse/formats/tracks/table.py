"""Tracks in tables: dated ones, and a run's own in the runway frame."""

from pathlib import Path

import numpy as np

from analysis.codes import Code
from noyse.errors import InputError
from noyse.formats.columns import Table
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.read_summary import ReadSummary
from noyse.formats.tracks import flightradar, g1000
from noyse.formats.tracks.log import Log, doubt_heights
from sync.parameters import storable
from sync.readings import Fix, in_range
from sync.track import MAX_HOLE_S, Track

_WANTED = (
    "NMEA, GPX, KML, KMZ, IGC, RTKLIB, PX4, Garmin G1000 or Flightradar24, or a table with a time and latitude, "
    "longitude and height_msl_m, or x_m, y_m and z_m"
)
_QUALITY = {"3d": "gps", "3d-": "gps", "3ddiff": "differential"}


def open_table(path: Path, hints: Hints) -> Table:
    return Table(path, "track", _WANTED, hints, (g1000.DIALECT, flightradar.DIALECT))


def read_local_track(path: Path, hints: Hints = NO_HINTS) -> tuple[Track, ReadSummary]:
    """Read `time_s, x_m, y_m, z_m` and any run parameters, on the table's own time axis."""
    table = open_table(path, hints)
    points = np.column_stack([table.values(axis, blanks=False) for axis in "xyz"])
    time_s, account = table.times().seconds, table.account
    # A theodolite may give a point only every few seconds; a hole is what stands out from the table's own pace.
    pace_s = float(np.median(np.diff(np.sort(time_s)))) if len(time_s) > 1 else 0.0
    account.rows, account.step_s, account.start, account.end = (
        len(time_s),
        pace_s,
        float(time_s.min()),
        float(time_s.max()),
    )
    return Track.of(time_s, points, table.parameters(), max(MAX_HOLE_S, 3 * pace_s)), account


def read(path: Path, date_utc: float | None, hints: Hints) -> Log:
    table = open_table(path, hints)
    log, local, grid = Log(table.account), table.has("x", "y", "z"), table.grid
    heights = [name for name in ("height_msl", "height_ellipsoid") if table.has(name)]
    if not (local or heights) and table.has("latitude"):
        if table.has("height_baro"):
            heights = ["height_baro"]
            doubt_heights(log.account, "its altitude is barometric")
        elif table.has("height"):
            name = grid.header[table.roles["height"]]
            raise InputError(
                f"{path}: '{name}' may be above sea level or the ellipsoid. "
                f"Say which with --column height_msl='{name}' "
                "or height_ellipsoid, or with columns under [files]."
            )
    names = ["x", "y", "z"] if local else ["latitude", "longitude", *(heights or ["height_msl"])]
    placed = np.flatnonzero(~np.isnan(table.values(names[0]))).tolist()
    if not table.general and table.has("time"):  # Until it has a fix, a logger may have no time either.
        placed = [
            k
            for k in placed
            if all(grid.rows[k][table.roles[role]] for role in ("time", "date", "zone") if table.has(role))
        ]
    log.skipped |= {"no position": len(grid.rows) - len(placed)} if len(placed) < len(grid.rows) else {}
    grid.select(placed)
    if not placed:
        return log
    utc, parameters = table.utc(date_utc), table.parameters()
    rows = np.column_stack([utc, *map(table.values, names), *parameters.values()]).tolist()
    qualities = [text.casefold() for text in table.texts("quality")] if table.has("quality") else ["" for _ in rows]
    unusable = []
    for index, (row, quality) in enumerate(zip(rows, qualities, strict=True)):
        known = {name: value for name, value in zip([*names, *parameters], row[1:], strict=True) if value == value}
        own = storable({name: known[name] for name in parameters if name in known})
        msl, ellipsoid = known.get("height_msl", known.get("height_baro")), known.get("height_ellipsoid")
        if local:
            fix = Fix(row[0], local=(row[1], row[2], row[3]), parameters=own)
        else:
            fix = Fix(row[0], row[1], row[2], msl, ellipsoid, quality=_QUALITY.get(quality), parameters=own)
        whole = local or (msl, ellipsoid) != (None, None)
        if table.general and not (whole and in_range(fix) and (local or row[1] or row[2])):
            unusable.append(index)
        log.add("no height" if not whole or (quality and quality not in _QUALITY) else fix)
    table.leave_out(unusable, "the position is not whole, or is out of range", Code.POSITION, "A36.2.3.2")
    log.account.findings = list(dict.fromkeys(log.account.findings))
    return log
