"""Kestrel LiNK: a few lines on the device, then names, and under them the units that the meter was set to."""

import re

from analysis.codes import Code
from noyse.formats.columns import Dialect
from noyse.formats.grid import Grid
from noyse.formats.read_summary import ReadSummary


def _recognise(grid: Grid) -> bool:
    has_its_time = re.search("(?i)formatted date.?time", " ".join(grid.header))
    has_its_title = re.search("(?i)kestrel|^device name", grid.title)
    return bool(has_its_time or has_its_title)


def _prepare(grid: Grid, summary: ReadSummary) -> None:
    names = " ".join(grid.header).casefold()
    if "magnetic direction" in names and "true direction" not in names:
        message = "its wind direction is magnetic, and was not read."
        summary.say(Code.WIND, "A36.2.2.2", message, remedy="Log the true direction.")


DIALECT = Dialect(
    name="Kestrel",
    recognise=_recognise,
    names={
        "time": ["formatted_date_?time|time"],
        "temperature": ["temp(erature)?"],
        "humidity": ["rel(ative)?_hum(idity)?"],
        # Its barometric pressure is reduced to sea level.
        "pressure": ["station_p(ressure)?"],
        "wind_speed": ["wind_speed"],
        "wind_direction": ["(compass_)?true_dir(ection)?", "wind_direction"],
    },
    prepare=_prepare,
)
