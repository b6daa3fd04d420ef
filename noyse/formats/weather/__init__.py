"""The weather at the mast and aloft, from a logger's own table or a general one."""

from pathlib import Path

import numpy as np

from analysis.atmosphere import Column, Sounding
from analysis.codes import Code
from noyse.errors import InputError
from noyse.formats.columns import Table
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.read_summary import ReadSummary, listed
from noyse.formats.weather import kestrel, toa5, wyoming
from sync.delimited import WEATHER_COLUMNS
from sync.readings import Weather, in_range

_NEW_ASCENT_M = 500.0


def weather_table(path: Path, hints: Hints) -> Table:
    wanted = f"a Campbell TOA5 or Kestrel log, or a table with a time and some of: {', '.join(WEATHER_COLUMNS)}"
    return Table(path, "weather", wanted, hints, (toa5.DIALECT, kestrel.DIALECT))


def read_weather(path: Path, hints: Hints = NO_HINTS) -> tuple[list[Weather], ReadSummary]:
    """Read dated readings from the mast."""
    table = weather_table(path, hints)
    account, found = table.account, [name for name in WEATHER_COLUMNS if table.has(name)]
    if not found:
        table.values("temperature")
    utc = table.utc()
    columns = [table.values(name) if name in found else np.full(len(utc), np.nan) for name in WEATHER_COLUMNS]
    readings = []
    out_of_range = []
    for index, row in enumerate(np.column_stack([utc, *columns]).tolist()):
        reading = Weather(row[0], *(None if value != value else value for value in row[1:]))
        if in_range(reading):
            readings.append(reading)
        else:
            out_of_range.append(index)
    table.leave_out(out_of_range, "a value is out of range", Code.WEATHER, "A36.2.2.2")
    if lacking := [name.replace("_", " ") for name in WEATHER_COLUMNS if name not in found and name != "pressure"]:
        unread = f" {listed(account.unused)} went unread; name a column with --column, or columns." * bool(
            account.unused
        )
        account.say(
            Code.COLUMNS,
            "A36.2.2.2",
            f"only the {', '.join(found).replace('_', ' ')} was read, and no {', '.join(lacking)}.{unread}",
        )
    account.dated([reading.utc for reading in readings])
    return sorted(readings, key=lambda reading: reading.utc), account


def read_aloft(path: Path, hints: Hints = NO_HINTS) -> tuple[list[Sounding], ReadSummary]:
    """Read temperature and humidity by height above the ground. A height that repeats starts the next sounding."""
    wanted = "a Wyoming sounding, or a table with height_m, temperature_c and humidity_percent"
    table = Table(path, "aloft", wanted, hints, (wyoming.DIALECT,))
    grid, account, general = table.grid, table.account, table.general
    above_sea = table.has("height_msl") and not table.has("height")
    rows = np.column_stack(
        [
            table.values(name, not general)
            for name in ("height_msl" if above_sea else "height", "temperature", "humidity")
        ]
    )
    usable = ~np.isnan(rows[:, 0]) & (np.abs(rows[:, 1]) <= 70) & (rows[:, 2] > 1) & (rows[:, 2] <= 105)
    for row in np.flatnonzero(~usable & (general or not usable.any())):
        raise InputError(f"{path}, {grid.place(row)}: not a temperature in °C and a humidity in %. Check the units.")
    timed = table.has("time") and (
        ":" in grid.rows[0][table.roles["time"]] or "time" in grid.header[table.roles["time"]].casefold() or not general
    )
    utc = table.utc() if timed else None
    groups: list[dict[float, int]] = [{}]
    for index in np.flatnonzero(usable).tolist():
        height_m, last = float(rows[index, 0]), groups[-1]
        if height_m in last if general else height_m < next(reversed(last), height_m) - _NEW_ASCENT_M:
            if utc is None:
                raise InputError(f"{path}, {grid.place(index)}: this height appears twice. Add a time column.")
            groups.append({})
        groups[-1].setdefault(height_m, index)
    soundings, ground_m = [], min(groups[0]) * above_sea
    for group in groups:
        own = [group[height_m] for height_m in sorted(group)]
        # A balloon is through the air that matters within minutes of its launch.
        when = None if utc is None else float(utc[own].mean() if general else utc[own[0]])
        soundings.append(Sounding(when, Column(rows[own, 0] - ground_m, rows[own, 1], rows[own, 2])))
    if above_sea:
        account.say(
            Code.HEIGHT,
            "A36.2.2.2",
            f"its heights are above the sea. The lowest, {ground_m:g} m, was taken as the ground.",
        )
    account.dated([each.utc for each in soundings if each.utc is not None])
    account.rows = int(usable.sum())
    return sorted(soundings, key=lambda sounding: sounding.utc or 0.0), account
