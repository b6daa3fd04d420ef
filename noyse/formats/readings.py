"""Tables of positions and of weather, with their columns named in the usual ways."""

import math
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np

from analysis.atmosphere import Column, Sounding
from noyse.errors import InputError, explained
from noyse.formats.grid import Grid, Row, read_grid, split_header
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.text import MB
from sync.delimited import KINDS, WEATHER_COLUMNS, Columns
from sync.readings import Fix, Weather
from sync.track import MAX_HOLE_S, Track
from sync.units import convert

MAX_TRACK_BYTES = 200 * MB
_ALIASES = {
    "time": ("utc", "t", "timestamp", "datetime", "date_time", "time_utc", "utc_time"),
    "date": (), "gps_week": ("week",), "gps_seconds": ("sow", "tow", "gps_sow"), "gps_time": ("gpst", "time_gps"),
    "x": (), "y": (), "z": (), "latitude": ("lat",), "longitude": ("lon", "long", "lng"),
    "height_msl": ("altitude_msl", "alt_msl", "msl", "h_msl", "orthometric_height"),
    "height_ellipsoid": ("ellipsoid_height", "ellipsoidal_height", "hae", "alt_hae", "h_ell"),
    "height": ("altitude", "alt", "height_agl"),
    "airspeed": ("ias", "indicated_airspeed"), "true_airspeed": ("tas",), "rotor_rpm": ("rpm", "propeller_rpm"),
    "temperature": ("temp", "air_temperature", "oat"), "humidity": ("rh", "relative_humidity"),
    "pressure": ("air_pressure",), "wind_speed": ("wind",), "wind_direction": ("wind_from", "wind_dir"),
}  # fmt: skip
_NAMES = {alias: name for name, aliases in _ALIASES.items() for alias in (name, *aliases)}
_TEXT_COLUMNS = ("time", "date", "_")


def _score(row: Row) -> int:
    known = sum(split_header(cell)[0] in _NAMES for cell in row)
    return known if known > 1 else 0


def _read(path: Path, wanted: str) -> tuple[Grid, Columns]:
    """Return a table, and the meaning of its columns. Other columns of numbers keep their own names."""
    grid = read_grid(path, _score, wanted, MAX_TRACK_BYTES)
    names, units = [], {}
    for cell in grid.header:
        name, unit = split_header(cell)
        if unit in ("msl", "ellipsoid"):
            name, unit = f"{name}_{unit}", ""
        name = _NAMES.get(name, name) or "_"
        if name in _ALIASES and name in names:
            raise InputError(f"{path}: two columns hold '{name}'. Keep one.")
        names.append(name)
        if unit and (name in KINDS or name == "height"):
            units[name] = unit
    grid.keep([k for k, name in enumerate(names) if name in _ALIASES and name not in _TEXT_COLUMNS])
    for k, name in enumerate(names):
        if name not in _ALIASES and math.isnan(grid.number(grid.rows[0][k])):
            names[k] = "_"
    gps = "gps_time" in names and "time" not in names
    columns = tuple(("time" if gps else "_") if name == "gps_time" else name for name in names)
    return grid, Columns(columns=columns, units=units, time_scale="gps" if gps else "utc")


def _fields(grid: Grid, columns: Columns) -> Iterator[tuple[int, Row]]:
    """Yield each row with its numbers spelled plainly."""
    numeric = [k for k, name in enumerate(columns.columns) if name not in _TEXT_COLUMNS]
    for index, row in enumerate(grid.rows):
        for k in numeric:
            if row[k]:
                if math.isnan(value := grid.number(row[k])) and columns.columns[k] in _ALIASES:
                    raise grid.fail(index, k, f"'{row[k][:40]}' is not a number. Correct it.")
                row[k] = "" if math.isnan(value) else repr(value)
        yield index, row


def _values(grid: Grid, columns: Columns, name: str, blanks: bool = False) -> np.ndarray:
    if name not in columns.columns:
        raise InputError(f"{grid.path}: there is no '{name}' column. Add it, or name it so.")
    values = grid.numbers(columns.columns.index(name), blanks)
    with explained(grid.path):
        unit = columns.units.get(name)
        return values if unit is None else np.array([convert(v, unit, KINDS.get(name, "length")) for v in values])


def read_local_track(path: Path) -> Track:
    """Read `time_s, x_m, y_m, z_m` and any run parameters, on the table's own time axis."""
    grid, columns = _read(path, "the columns time_s, x_m, y_m and z_m")
    points = np.column_stack([_values(grid, columns, axis) for axis in "xyz"])
    if "time" not in columns.columns:
        raise InputError(f"{path}: there is no time column. Add time_s.")
    time_s = grid.seconds(columns.columns.index("time"))
    others = set(columns.columns) - {"x", "y", "z", *_TEXT_COLUMNS}
    parameters = {name: _values(grid, columns, name, blanks=True) for name in others}
    # A theodolite may give a point only every few seconds; a hole is what stands out from the table's own pace.
    pace_s = float(np.median(np.diff(np.sort(time_s)))) if len(time_s) > 1 else 0.0
    return Track(time_s, points, parameters, max(MAX_HOLE_S, 3 * pace_s))


def read_fix_table(path: Path, date_utc: float | None) -> tuple[list[Fix], int]:
    """Return a table's dated fixes, and how many of its rows have no position. `date_utc` is noon of its day."""
    grid, columns = _read(path, "a time, and latitude, longitude and height_msl_m, or x_m, y_m and z_m")
    if "height" in columns.columns and not {"height_msl", "height_ellipsoid", "z"} & set(columns.columns):
        raise InputError(
            f"{path}: its height may be above sea level or the ellipsoid. Name it height_msl_m or height_ellipsoid_m."
        )
    columns = msgspec.structs.replace(columns, units={k: unit for k, unit in columns.units.items() if k != "height"})
    with explained(path):
        columns.check(weather=False)
    first = columns.columns.index("x" if "x" in columns.columns else "latitude")
    fixes, near_utc = [], date_utc
    for index, fields in _fields(grid, columns):
        if fields[first]:
            with explained(f"{path}, {grid.places[index]}"):
                fixes.append(columns.fix(fields, near_utc))
            near_utc = fixes[-1].utc
    return fixes, len(grid.rows) - len(fixes)


def read_weather(path: Path, hints: Hints = NO_HINTS) -> list[Weather]:
    """Read dated readings from the mast."""
    grid, columns = _read(path, f"a time, and some of: {', '.join(WEATHER_COLUMNS)}")
    with explained(path):
        columns.check(weather=True)
    readings = []
    for index, fields in _fields(grid, columns):
        with explained(f"{path}, {grid.places[index]}"):
            readings.append(columns.weather(fields, None))
    readings = [msgspec.structs.replace(each, utc=each.utc - (hints.zone_s or 0)) for each in readings]
    return sorted(readings, key=lambda reading: reading.utc)


def read_aloft(path: Path) -> list[Sounding]:
    """Read temperature and humidity by height above the ground. A height that repeats starts the next sounding."""
    grid, columns = _read(path, "the columns height_m, temperature_c and humidity_percent")
    table = np.column_stack([_values(grid, columns, name) for name in ("height", "temperature", "humidity")])
    for row in np.flatnonzero((np.abs(table[:, 1]) > 70) | (table[:, 2] <= 1) | (table[:, 2] > 105)).tolist():
        raise InputError(f"{path}, {grid.places[row]}: not a temperature in °C and a humidity in %. Check the units.")
    timed = "time" in columns.columns
    when = Columns(columns=tuple(name if name in _TEXT_COLUMNS else "_" for name in columns.columns))
    groups: list[list[int]] = [[]]
    for row, height_m in enumerate(table[:, 0]):
        if height_m in table[groups[-1], 0]:
            if not timed:
                raise InputError(f"{path}, {grid.places[row]}: this height appears twice. Add a time column.")
            groups.append([])
        groups[-1].append(row)
    with explained(path):
        times = [
            float(np.mean([when.weather(grid.rows[k], None).utc for k in rows])) if timed else None for rows in groups
        ]
    profiles = (table[rows][np.argsort(table[rows, 0])] for rows in groups)
    soundings = [Sounding(utc, Column(*profile.T)) for utc, profile in zip(times, profiles, strict=True)]
    return sorted(soundings, key=lambda sounding: sounding.utc or 0.0)
