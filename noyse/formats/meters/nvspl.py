"""The US National Park Service's NVSPL: unweighted one-second Leq in columns H12p5 to H20000, from `STime` on."""

from noyse.formats.grid import Grid
from noyse.formats.meters.meter import Meter


def recognise(grid: Grid) -> Meter | None:
    return Meter("NPS NVSPL", "LZeq", "start") if {"stime", "h1000"} <= set(map(str.casefold, grid.header)) else None
