"""Garmin G1000 flight logs: units above the names, local time with its offset, and the receiver's altitudes."""

from noyse.formats.columns import Dialect
from noyse.formats.grid import Grid
from noyse.formats.read_summary import ReadSummary


def _prepare(grid: Grid, _: ReadSummary) -> None:
    grid.below = [row + [""] * len(grid.header) for row in grid.above[-1:] if "degrees" in map(str.casefold, row)]


DIALECT = Dialect(
    "Garmin G1000",
    lambda grid: {"lcl time", "utcofst"} <= set(map(str.casefold, grid.header)),
    {
        "date": ["lcl_date"],
        "time": ["lcl_time"],
        "zone": ["utcofst"],
        "latitude": ["latitude"],
        "longitude": ["longitude"],
        "height_msl": ["altmsl"],
        "height_ellipsoid": ["altgps"],
        "height_baro": ["altb|altind"],
        "quality": ["gpsfix"],
        "airspeed": ["ias"],
        "true_airspeed": ["tas"],
        "temperature": ["oat"],
        "rotor_rpm": ["e1_rpm"],
    },
    {
        "height_msl": "ft",
        "height_ellipsoid": "ft",
        "height_baro": "ft",
        "airspeed": "kt",
        "true_airspeed": "kt",
        "temperature": "C",
    },
    prepare=_prepare,
)
