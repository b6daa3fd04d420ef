"""What is read from other people's files."""

from pathlib import Path

from noyse.api.common import PathName
from noyse.errors import explained
from noyse.formats.logs import Log, read_log
from sync.timescales import DAY_S, parse_date


def track(path: PathName, date: str | None = None) -> Log:
    """Return the fixes in a log. `date` is the UTC day on which it starts, if it does not say."""
    with explained("--date"):
        noon_utc = None if date is None else parse_date(date) + DAY_S / 2
    return read_log(Path(path), noon_utc)
