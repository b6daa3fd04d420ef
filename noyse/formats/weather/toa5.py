"""Campbell Scientific TOA5: a line on the logger, then names, units and processing. The programmer chose the names."""

import re

from noyse.formats.columns import Dialect
from noyse.formats.grid import Grid
from noyse.formats.read_summary import ReadSummary

_NO_READING = re.compile(r"-?([679]999|INF)(\.0*)?")


def _recognise(grid: Grid) -> bool:
    """Without its first line, it is known by the units of its time stamp and record number."""
    first_units = [cell.casefold() for row in grid.below for cell in row[:2]]
    return "toa5" in grid.title.casefold() or first_units[:2] == ["ts", "rn"]


def _prepare(grid: Grid, _: ReadSummary) -> None:
    """The logger writes NAN, or a number out of all range, for a sensor that did not answer."""
    grid.rows = [["" if _NO_READING.fullmatch(cell) else cell for cell in row] for row in grid.rows]


def _either(*names: str) -> list[str]:
    """An average or a sample goes before any other column of the sensor, and a maximum or a deviation never serves."""
    return [
        rf"({name})(_(c|f|degc|ms|mph|mbar|hpa|kpa|mmhg|pct|\d+m?))*{end}(_\d+)?"
        for end in ("(_s|_d1|_du)?_(avg|wvt)", "(_smp)?")
        for name in names
    ]


DIALECT = Dialect(
    name="Campbell TOA5",
    recognise=_recognise,
    names={
        "time": ["timestamp"],
        "temperature": _either("air_?t(emp(erature)?|c|f)?", "t_?air|ta|at|temp(erature)?"),
        "humidity": _either("rh|rel_?hum(id(ity)?)?|(relative_)?humidity|air_?rh"),
        "pressure": _either("bp|baro?|(air_?)?press(ure)?"),
        "wind_speed": _either("ws|wspd|wind_?sp(ee)?d|mean_wind_speed"),
        "wind_direction": _either("wd|wdir|wind_?dir(ection)?|mean_wind_direction"),
    },
    prepare=_prepare,
)
