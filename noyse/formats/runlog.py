"""The flight-test engineer's table of runs."""

import functools
import math
import re
from pathlib import Path

import msgspec

from noyse.errors import InputError, explained
from noyse.formats.grid import Grid, Row, has_digit, split_header
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.table_files import read_grid
from sync.timescales import has_zone, parse_date, split_time
from sync.units import convert, quantity

_WANTED = "a table with a time, and some of: run, point, mass, engine setting, curve, remarks"
_MARKS = {"yes": True, "y": True, "x": True, "true": True, "1": True, "curve": True}
_MARKS |= {"no": False, "n": False, "": False, "-": False, "false": False, "0": False}
_NAMES = {
    "name": ("run", "name", "run_name", "run_no", "run_number", "no", "event", "pass", "flight"),
    "time": (
        "time",
        "utc",
        "time_utc",
        "utc_time",
        "overhead",
        "time_overhead",
        "local_time",
        "time_local",
        "date_time",
        "timestamp",
    ),
    "date": ("date", "day"),
    "point": ("point", "test_point", "condition", "procedure", "type"),
    "mass": ("mass", "weight", "gross_weight", "gross_mass", "gw"),
    "engine_setting": ("engine_setting", "engine", "setting", "power", "thrust", "n1", "epr", "torque"),
    "curve": ("curve", "for_curve", "curve_run", "npd"),
    "notes": ("remarks", "remark", "notes", "note", "comments", "comment"),
}


class LoggedRun(msgspec.Struct, frozen=True):
    """One row. Without a date, `utc` counts from some midnight. `point` is as written, in lower-case letters."""

    place: str
    utc: float
    dated: bool
    name: str
    point: str
    mass_kg: float | None
    engine_setting: float | None
    notes: str
    curve: bool = False


def _columns(header: Row) -> dict[str, int]:
    """Return the first column of each kind."""
    names = [re.sub(r"_(kg|lbs?|t)$", "", split_header(cell)[0]) for cell in header]
    columns = {}
    for key, aliases in _NAMES.items():
        for column, name in enumerate(names):
            if name in aliases:
                columns[key] = column
                break
    return columns


def _score(hints: Hints, row: Row) -> int:
    keys = set(_columns(row))
    keys |= {key for key, name in hints.columns.items() if name.casefold() in map(str.casefold, row)}
    if "time" in keys and keys & {"name", "point", "mass", "curve"}:
        return len(keys)
    return 0


def read_run_log(path: Path, hints: Hints = NO_HINTS) -> list[LoggedRun]:
    """Read a time and any of a name, point, mass, engine setting, mark for the curve and remarks for each run."""
    grid = read_grid(path, functools.partial(_score, hints), _WANTED, hints.sheet)
    columns = _columns(grid.header)
    columns |= {key: grid.find(name) for key, name in hints.columns.items()}
    runs = []
    for index, row in enumerate(grid.rows):
        cells = dict.fromkeys(_NAMES, "")
        cells |= {key: row[column] for key, column in columns.items()}
        if row != grid.header and has_digit(cells["time"] + cells["mass"] + cells["name"]):
            runs.append(_run(grid, index, columns, cells, hints))
    if not runs:
        raise InputError(f"{path}: there is no run under the header. Add a row for each, with its time.")
    return runs


def _run(grid: Grid, index: int, columns: dict[str, int], cells: dict[str, str], hints: Hints) -> LoggedRun:
    clock = split_time(cells["time"])
    if clock is None:
        raise grid.fail(index, columns["time"], f"'{cells['time'][:40]}' is not a time. Write it like 09:30:15.")
    date, utc = clock
    date = date or cells["date"].removesuffix(" 00:00:00")
    mass_kg = None
    with explained(f"{grid.path}, {grid.place(index)}"):
        if date:
            utc += parse_date(date, hints.date_order)
        if not has_zone(cells["time"]):
            utc -= hints.zone_s or 0
        if cells["mass"]:
            mass_kg = _mass_kg(grid, cells["mass"], columns["mass"])
    engine_setting = None
    if cells["engine_setting"]:
        engine_setting = grid.number(cells["engine_setting"])
        if math.isnan(engine_setting):
            cause = f"'{cells['engine_setting'][:40]}' is not a number. Correct it."
            raise grid.fail(index, columns["engine_setting"], cause)
    mark = _MARKS.get(cells["curve"].strip().casefold())
    if mark is None:
        raise grid.fail(index, columns["curve"], f"'{cells['curve'][:40]}' is neither yes nor no. Write one of those.")
    point = re.sub("[^a-z]", "", cells["point"].casefold())
    return LoggedRun(
        place=grid.place(index),
        utc=utc,
        dated=bool(date),
        name=cells["name"],
        point=point.replace("curve", ""),
        mass_kg=mass_kg,
        engine_setting=engine_setting,
        notes=cells["notes"],
        curve=mark or "curve" in point,
    )


def _mass_kg(grid: Grid, cell: str, column: int) -> float:
    """The unit stands in the cell, or else in the header."""
    unit = re.search(r"(?i)(?<![a-z])(kg|lbs?|t)\W*$", grid.heading(column).strip())
    if not unit:
        return quantity(cell, "mass")
    number = grid.number(cell)
    may_be_thousands = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell)
    if not math.isnan(number) and not may_be_thousands:
        return convert(number, unit[1], "mass")
    if re.search("(?i)[a-z]", cell):
        return quantity(cell, "mass")
    return quantity(f"{cell} {unit[1]}", "mass")
