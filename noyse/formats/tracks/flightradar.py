"""Flightradar24 CSV: latitude and longitude share a cell, and the altitude is the transponder's, in feet."""

import re

from noyse.formats.columns import Dialect
from noyse.formats.grid import Grid
from noyse.formats.read_summary import ReadSummary


def _prepare(grid: Grid, _: ReadSummary) -> None:
    column, altitude = map([cell.casefold() for cell in grid.header].index, ("position", "altitude"))
    grid.header += ["Position: latitude", "Position: longitude"]
    for row in grid.rows:
        row[altitude] = re.sub(r"(?<=\d)[.,](?=\d{3}$)", "", row[altitude])  # It is in whole feet.
        numbers = re.findall(r"-?\d+(?:\.\d+)?" if "." in row[column] else r"-?\d+,\d+", row[column])
        row += numbers if len(numbers) == 2 else ["", ""]


DIALECT = Dialect(
    "Flightradar24",
    lambda grid: {"callsign", "position", "altitude"} <= set(map(str.casefold, grid.header)),
    {
        "time": ["timestamp", "utc"],
        "latitude": ["position_latitude"],
        "longitude": ["position_longitude"],
        "height_baro": ["altitude"],
    },
    {"height_baro": "ft"},
    utc=True,
    prepare=_prepare,
)
