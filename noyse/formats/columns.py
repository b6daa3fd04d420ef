"""A table of positions or of weather: which column holds what, in which unit, and when."""

import functools
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import msgspec
import numpy as np

from analysis.bands import Floats
from analysis.codes import Code
from noyse.errors import InputError, explained
from noyse.formats.grid import Grid, Row, read_grid, split_header
from noyse.formats.hints import Hints
from noyse.formats.read_summary import Kind, ReadSummary, listed
from noyse.formats.time_column import Times, find_time, read_times
from sync import delimited, units
from sync.timescales import DAY_S, GPS_EPOCH_UTC, WEEK_S, gps_to_utc, nearest, parse_offset, zone_name

_NAMES = {
    "time": "time|utc|t|timestamp|datetime|date_time|time_utc|utc_time|local_time|time_local",
    "date": "date",
    "gps_week": "gps_week|week",
    "gps_seconds": "gps_seconds|sow|tow|gps_sow",
    "gps_time": "gps_time|gpst|time_gps",
    "x": "x",
    "y": "y",
    "z": "z",
    "latitude": "lat(itude)?",
    "longitude": "lon(g|gitude)?|lng",
    "height_msl": "(height|altitude|alt|h)_a?msl|msl|orthometric_height|geopotential_height",
    "height_ellipsoid": "height_ellipsoid|ellipsoid(al)?_height|(alt_)?hae|h_ell",
    "height_baro": "(baro(metric)?|pressure)_?(alt|altitude|height)|(alt|altitude|height)_baro",
    "height": "height|alt(itude)?|height_agl",
    "airspeed": "(indicated_)?airspeed|ias",
    "true_airspeed": "true_airspeed|tas",
    "rotor_rpm": "(rotor_|propeller_)?rpm",
    "engine_setting": "engine_setting",
    "temperature": "(air_|outdoor_|ambient_)?temp(erature)?|temp_out|oat",
    "humidity": "(rel(ative)?_|outdoor_)?hum(idity)?|rh|out_hum",
    "pressure": "(air_|station_)?pressure",
    "wind_speed": "wind(_?speed)?",
    "wind_direction": "wind_?(from|dir(ection)?)",
}
_KINDS: dict[str, units.Kind] = delimited.KINDS | {"height": "length", "height_baro": "length"}
_USUAL = {"length": "m", "speed": "m/s", "temperature": "°C", "pressure": "hPa", "angle": "deg"}
_TEXT = ("time", "date", "gps_time", "zone", "quality")
_MOST_STRAY_SHARE = 0.1


class Dialect(msgspec.Struct, frozen=True):
    """A maker's table. `names` are patterns for its own headers; of several that match, the earliest pattern wins."""

    name: str
    recognise: Callable[[Grid], bool]
    names: Mapping[str, Sequence[str]]
    units: Mapping[str, str] = {}
    """By the format's convention, where the file gives none."""
    utc: bool = False
    prepare: Callable[[Grid, ReadSummary], None] | None = None


_GENERAL = Dialect("table", lambda _: True, {role: [pattern] for role, pattern in _NAMES.items()})


def _name(cell: str) -> tuple[str, str]:
    """A unit may also follow the name after an underscore or a comma, as in `wind speed_m/s`."""
    slashed = re.fullmatch(r"(?i)(.+?)[_, ]+(m/s|km/h|ft/s|ft/min|degrees?|meters|metres)", cell)
    name, unit = (split_header(slashed[1])[0], slashed[2]) if slashed else split_header(cell)
    datum = re.fullmatch(r"(?:(\w+) )?(a?msl|ellipsoid)", unit)
    return (f"{name}_{datum[2]}", datum[1] or "") if datum else (name, unit)


def _score(dialects: Sequence[Dialect], hints: Hints, row: Row) -> int:
    if sum(map(bool, row)) < 2 or any(re.fullmatch(r"[-+]?\d+[.,]\d+", cell) for cell in row):
        return 0
    names, given = {_name(cell)[0] for cell in row if len(cell) < 80}, set(map(str.casefold, hints.columns.values()))
    known = max(
        sum(any(re.fullmatch(p, name) for p in own for name in names) for own in each.names.values())
        for each in dialects
    )
    return known + sum(cell.casefold() in given for cell in row)


class Table:
    """Only the columns that are asked for count as used."""

    def __init__(self, path: Path, kind: Kind, wanted: str, hints: Hints, dialects: Sequence[Dialect] = ()) -> None:
        every = (*dialects, _GENERAL)
        self.grid = grid = read_grid(path, functools.partial(_score, every, hints), wanted, hints.sheet)
        self.path, self._hints, self.dialect = path, hints, next(each for each in every if each.recognise(grid))
        self.account = ReadSummary(str(path), kind, self.dialect.name, grid.sheet)
        if grid.sheets:
            self.account.say(
                Code.SHEET,
                "A36.2",
                f"sheet '{grid.sheet}' was read, and not {listed(grid.sheets, 30)}. Choose with --sheet, or sheet.",
            )
        if self.dialect.prepare:
            self.dialect.prepare(grid, self.account)
        for key in (hints.columns.keys() | hints.units.keys()) - _NAMES.keys():
            raise InputError(f"{path}: '{key}' is not a quantity that is read. Use one of: {', '.join(_NAMES)}.")
        self.roles = {role: grid.find(name) for role, name in hints.columns.items()}
        names = ["\n" if k in self.roles.values() else _name(cell)[0] for k, cell in enumerate(grid.header)]
        for role, patterns in self.dialect.names.items():
            found = [k for pattern in patterns for k, name in enumerate(names) if re.fullmatch(pattern, name)]
            if len(found) > 1 and self.general and role not in (*self.roles, "time"):
                raise InputError(
                    f"{path}: {listed([grid.header[k] for k in found])} all hold the {role}. "
                    f"Choose one with --column {role}=NAME, or columns."
                )
            if found and role not in self.roles and (role != "time" or len(found) == 1 or not self.general):
                self.roles[role] = found[0]
        if numeric := [column for role, column in self.roles.items() if role not in _TEXT]:
            grid.keep(numeric)
            self._find_time()
            grid.keep(numeric, self.roles.get("time"))

    @property
    def general(self) -> bool:
        return self.dialect is _GENERAL

    def _find_time(self) -> None:
        if not self.roles.keys() & {"time", "gps_time", "gps_seconds"} or ("date" not in self.roles and self.general):
            others = {k for role, k in self.roles.items() if role not in ("time", "date")}
            time, date = find_time(self.grid, others)
            if time is not None and not self.roles.keys() & {"time", "gps_time", "gps_seconds"}:
                self.roles["time"] = time
            if self.roles.get("date") == self.roles.get("time"):
                self.roles.pop("date", None)
            if date is not None and date != self.roles.get("time"):
                self.roles.setdefault("date", date)

    def has(self, *roles: str) -> bool:
        return all(role in self.roles for role in roles)

    def _use(self, role: str) -> int:
        if role not in self.roles:
            raise InputError(
                f"{self.path}: there is no '{role}' column among {listed(list(filter(None, self.grid.header)), 12)}. "
                f"Name it with --column {role}=NAME, or with columns under [files]."
            )
        column = self.roles[role]
        self.account.columns[role] = self.grid.header[column] or f"column {column + 1}"
        self.account.unused = [cell for cell in self.grid.header if cell and cell not in self.account.columns.values()]
        return column

    def texts(self, role: str) -> list[str]:
        column = self._use(role)
        return [row[column] for row in self.grid.rows]

    def values(self, role: str, blanks: bool = True) -> Floats:
        """Return a column in our own units, with NaN for empty cells."""
        column = self._use(role)
        values = self.grid.numbers(column, blanks)
        if role not in _KINDS:
            return values
        if _KINDS[role] in ("length", "pressure") and (cell := self.grid.doubtful(column)):
            self.account.say(
                Code.UNIT, "A36.2", f"the separator in '{cell}' was taken to mark decimals, and not thousands."
            )
        rows = (row[column].strip("[]()#- ") for row in self.grid.below[:1])
        unit = (
            self._hints.units.get(role)
            or next(rows, "")
            or _name(self.grid.header[column])[1]
            or self.dialect.units.get(role)
        )
        if not unit:
            unit = _USUAL[_KINDS[role]]
            if _KINDS[role] != "angle":
                self.account.say(
                    Code.UNIT,
                    "A36.2",
                    f"'{self.grid.header[column]}' has no unit, and was taken as {unit}. If it is not, "
                    f"give --unit {role}=UNIT, or units.",
                )
        self.account.units[role] = unit
        with explained(f"{self.path}, '{self.grid.header[column]}'"):
            return units.convert(values, unit, _KINDS[role])

    def leave_out(self, rows: list[int], what: str, code: Code, clause: str) -> None:
        """Count some rows that cannot be used. So many that the units or the columns must be wrong are refused."""
        if not rows:
            return
        total = len(self.grid.rows)
        first = self.grid.place(rows[0])
        if len(rows) == total or (self.general and len(rows) > max(1, _MOST_STRAY_SHARE * total)):
            raise InputError(f"{self.path}, {first}: {what}. Check the units and the columns.")
        others = f" So were {len(rows) - 1} more." if len(rows) > 1 else ""
        self.account.say(code, clause, f"{first} was left out, since {what}.{others}")

    def parameters(self) -> dict[str, Floats]:
        """Return the run parameters. In a general table, every other column of numbers is one, under its own name."""
        grid, known = (
            self.grid,
            (
                "airspeed",
                "true_airspeed",
                "rotor_rpm",
                "engine_setting",
                "temperature",
                "humidity",
                "pressure",
                "wind_speed",
                "wind_direction",
            ),
        )
        found = {role: self.values(role) for role in known if role in self.roles}
        for column, cell in enumerate(grid.header) if self.general else ():
            if (
                column not in self.roles.values()
                and (name := _name(cell)[0])
                and not np.isnan(grid.number(grid.rows[0][column]))
            ):
                found.setdefault(name, np.array([grid.number(row[column]) for row in grid.rows]))
        return found | ({"oat": found["temperature"]} if "temperature" in found else {})

    def times(self, role: str = "time") -> Times:
        column, date = self._use(role), self._use("date") if self.has("date") else None
        unit = self._hints.units.get("time") or next(
            (row[column].strip("[]() ").casefold() for row in self.grid.below), ""
        )
        times = read_times(self.grid, column, date, unit, self._hints.date_order)
        if "milli" in times.guess:
            self.account.say(Code.UNIT, "A36.2.3.2", f"{times.guess}. If it is not, give --unit time=s, or units.")
        return times

    def utc(self, near_utc: float | None = None) -> Floats:
        """Return each row's UTC. `near_utc` is noon of its day, for a table that gives none."""
        if self.has("gps_seconds"):
            seconds = self.values("gps_seconds", False) + (
                WEEK_S * self.values("gps_week", False) if self.has("gps_week") else 0
            )
            if seconds.max() < WEEK_S and near_utc is None:
                raise InputError(f"{self.path}: its GPS time has no week. Add a gps_week column, or give --date.")
            week = (
                0.0
                if seconds.max() >= WEEK_S
                else nearest(seconds[0], near_utc or 0, WEEK_S, GPS_EPOCH_UTC) - seconds[0] - GPS_EPOCH_UTC
            )
            utc, gps = GPS_EPOCH_UTC + week + np.unwrap(seconds, period=WEEK_S), True
        else:
            gps = not self.has("time") and self.has("gps_time")
            times = self.times("gps_time" if gps else "time")
            if times.undated or (
                times.midnight is None and (near_utc is None or not 0 <= times.seconds[0] <= 2 * DAY_S)
            ):
                cause = times.undated or "its times have no date. Add one, like 2026-06-21T09:30:00Z, or give --date."
                raise InputError(f"{self.path}: {cause}")
            midnight = (near_utc or 0) - DAY_S / 2 if times.midnight is None else times.midnight
            utc = midnight + (
                times.seconds if times.of_day or times.midnight is not None else np.unwrap(times.seconds, period=DAY_S)
            )
            utc = utc - (0.0 if gps else self._zone_s(times))
        if not 0 < utc.min() <= utc.max() < 1e10:
            raise InputError(f"{self.path}: its times are not all dates of this era. Check the time column.")
        if gps:
            utc, self.account.zone = np.array(list(map(gps_to_utc, utc.tolist()))), "GPS time"
        return utc

    def _zone_s(self, times: Times) -> float | Floats:
        grid, column = self.grid, self.roles["time"]
        if self.has("zone"):
            with explained(self.path):
                offsets = np.array([parse_offset(text) for text in self.texts("zone")])
            self.account.zone = zone_name(offsets[0])
            return offsets
        said = re.search(
            r"(?i)(?<![a-z])(?:utc|gmt)(?:\s*[-+]\d\d?(?::?\d\d)?)?",
            " ".join(row[column] for row in (grid.header, *grid.below)),
        )
        with explained(self.path):
            zone_s = 0.0 if times.zoned or self.dialect.utc else parse_offset(said[0]) if said else self._hints.zone_s
        if zone_s is None:
            self.account.say(
                Code.ZONE,
                "A36.2.3.2",
                "its times name no zone, and were taken as UTC. If they are local, give --utc-offset, or utc_offset.",
            )
        self.account.zone = zone_name(zone_s or 0.0)
        return zone_s or 0.0
