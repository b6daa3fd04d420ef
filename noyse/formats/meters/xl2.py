"""NTi XL2: an RTA log, with the metric over each band, times that end their intervals, and a total at the end."""

import contextlib
import re

from noyse.formats.grid import Grid
from noyse.formats.meters.meter import Meter
from sync.errors import SyncError
from sync.timescales import parse_offset


def recognise(grid: Grid) -> Meter | None:
    if "band [hz]" not in map(str.casefold, grid.header) or not re.search(r"(?i)xl2|_dt\b", grid.title):
        return None
    zone, zone_s = re.search(r"(?i)time zone:\s*(utc\S*)", grid.title), None
    with contextlib.suppress(SyncError):
        zone_s = parse_offset(zone[1]) if zone else None
    return Meter("NTi XL2", stamps="end", zone_s=zone_s, ends_with_total=True)
