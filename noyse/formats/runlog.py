"""The flight-test engineer's table of runs."""

import functools
import math
import re
from pathlib import Path

import msgspec

from noyse.errors import InputError, explained
from noyse.formats.grid import Grid, Row, read_grid, split_header
from noyse.formats.hints import NO_HINTS, Hints
from sync.timescales import has_zone, parse_date, split_time
from sync.units import convert, quantity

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


def _columns(header: Row) -> dict[str, int]:
    names = [re.sub(r"_(kg|lbs?|t)$", "", split_header(cell)[0]) for cell in header]
    return {key: k for key, own in _NAMES.items() for k in reversed(range(len(names))) if names[k] in own}


def _score(hints: Hints, row: Row) -> int:
    given = {key: 0 for key, name in hints.columns.items() if name.casefold() in map(str.casefold, row)}
    columns = _columns(row) | given
    return len(columns) if "time" in columns and columns.keys() & {"name", "point", "mass"} else 0


def read_run_log(path: Path, hints: Hints = NO_HINTS) -> list[LoggedRun]:
    """Read a time and any of a name, point, mass, engine setting and remarks for each run."""
    grid = read_grid(
        path,
        functools.partial(_score, hints),
        "a table with a time, and some of: run, point, mass, engine setting, remarks",
        hints.sheet,
    )
    columns, rows = _columns(grid.header) | {key: grid.find(name) for key, name in hints.columns.items()}, []
    for index, row in enumerate(grid.rows):
        cells = dict.fromkeys(_NAMES, "") | {key: row[column] for key, column in columns.items()}
        if row == grid.header or not any(map(str.isdigit, cells["time"] + cells["mass"] + cells["name"])):
            continue
        if (parts := split_time(cells["time"])) is None:
            raise grid.fail(index, columns["time"], f"'{cells['time'][:40]}' is not a time. Write it like 09:30:15.")
        date = parts[0] or cells["date"].removesuffix(" 00:00:00")
        with explained(f"{path}, {grid.place(index)}"):
            utc = (
                (parse_date(date, hints.date_order) if date else 0.0)
                + parts[1]
                - (0 if has_zone(cells["time"]) else hints.zone_s or 0)
            )
            mass_kg = _mass_kg(grid, cells["mass"], columns["mass"]) if cells["mass"] else None
        setting = grid.number(cells["engine_setting"])
        if cells["engine_setting"] and math.isnan(setting):
            raise grid.fail(
                index, columns["engine_setting"], f"'{cells['engine_setting'][:40]}' is not a number. Correct it."
            )
        point, known = re.sub("[^a-z]", "", cells["point"].casefold()), None if math.isnan(setting) else setting
        rows.append(LoggedRun(grid.place(index), utc, bool(date), cells["name"], point, mass_kg, known, cells["notes"]))
    if not rows:
        raise InputError(f"{path}: there is no run under the header. Add a row for each, with its time.")
    return rows


def _mass_kg(grid: Grid, cell: str, column: int) -> float:
    """The unit stands in the header or in the cell."""
    unit = re.search(
        r"(?i)(?<![a-z])(kg|lbs?|t)\W*$", " ".join(row[column] for row in (grid.header, *grid.below)).strip()
    )
    if unit and not math.isnan(grid.number(cell)) and not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", cell):
        return convert(grid.number(cell), unit[1], "mass")
    return quantity(cell if re.search("(?i)[a-z]", cell) or not unit else f"{cell} {unit[1]}", "mass")
