"""PX4: the receiver's topic of a ULog, or the CSV that `ulog2csv` makes of it. Older logs scale their integers."""

import contextlib
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from noyse.errors import InputError
from noyse.formats.grid import Row
from noyse.formats.table_files import read_grid
from noyse.formats.text import decode
from noyse.formats.tracks.log import Log, SkipReason
from sync.readings import Fix

_TOPICS = ("vehicle_gps_position", "sensor_gps")
_QUALITY = {3: "gps", 4: "differential", 5: "rtk-float", 6: "rtk"}
_ACCURACY = ("eph", "epv", "hdop", "satellites_used")


class _Field(NamedTuple):
    name: str
    scale: float = 1.0


_NEW_AND_OLD_FIELDS = {
    "latitude": (_Field("latitude_deg"), _Field("lat", 1e-7)),
    "longitude": (_Field("longitude_deg"), _Field("lon", 1e-7)),
    "height_msl": (_Field("altitude_msl_m"), _Field("alt", 1e-3)),
    "height_ellipsoid": (_Field("altitude_ellipsoid_m"), _Field("alt_ellipsoid", 1e-3)),
}
_NEEDED = ("time", "quality", "latitude", "longitude", "height_msl")


def read(path: Path, data: bytes, _date_utc: float | None) -> Log | None:
    if data.startswith(b"ULog\x01\x12\x35"):
        return _log(path, "PX4 ULog", _topic(path, data))
    if "time_utc_usec" not in decode(data[:8192]).casefold():
        return None
    grid = read_grid(path, _score, "the CSV of a PX4 log's GPS topic")
    columns = {}
    for column, cell in enumerate(grid.header):
        columns[cell.casefold()] = [grid.number(row[column]) for row in grid.rows]
    return _log(path, "PX4 CSV", columns)


def _score(row: Row) -> int:
    return int("time_utc_usec" in map(str.casefold, row))


class _Unending(io.BytesIO):
    """A read moves on by all that was asked for, even past the end.

    pyulog steps back over a damaged message by the length that it claims. At the end of a file that is more than it
    read, and it would go round for ever.
    """

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if size is not None and size > len(data):
            self.seek(size - len(data), io.SEEK_CUR)
        return data


def _topic(path: Path, data: bytes) -> dict[str, list[float]]:
    import pyulog

    damaged = InputError(f"{path}: the ULog is damaged. Copy it from the aircraft again.")
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # It prints what it finds damaged.
            ulog = pyulog.ULog(_Unending(data), list(_TOPICS))
    except Exception:  # It lets its parser's errors out as they are.
        raise damaged from None
    topics = ulog.data_list
    if not topics and ulog.file_corruption:
        raise damaged
    if not topics:
        raise InputError(f"{path}: the ULog holds no {' or '.join(_TOPICS)}. Check that the receiver was logged.")
    first = min(topics, key=lambda topic: (_TOPICS.index(topic.name), topic.multi_id))
    return {name: values.tolist() for name, values in first.data.items()}


def _log(path: Path, format_name: str, columns: Mapping[str, Sequence[float]]) -> Log:
    place = {role: new if new.name in columns else old for role, (new, old) in _NEW_AND_OLD_FIELDS.items()}
    used = {"time": "time_utc_usec", "quality": "fix_type"}
    used |= {role: field.name for role, field in place.items()}
    for role in _NEEDED:
        if used[role] not in columns:
            raise InputError(f"{path}: it has no {used[role]}. Give the log, or the CSV of its {_TOPICS[0]}.")
    log = Log.of(path, format_name)
    log.account.columns = used
    log.account.unused = [name for name in columns if name not in (*used.values(), *_ACCURACY)]
    for values in zip(*columns.values(), strict=True):
        row = {name: value for name, value in zip(columns, values, strict=True) if math.isfinite(value)}
        log.add(_fix(row, place))
    return log


def _fix(row: dict[str, float], fields: dict[str, _Field]) -> Fix | SkipReason:
    if row.get("fix_type") not in _QUALITY or not row.get("time_utc_usec"):
        return "no fix"
    place = {role: row[field.name] * field.scale for role, field in fields.items() if field.name in row}
    if not place.keys() >= {"latitude", "longitude", "height_msl"}:
        return "no fix"
    return Fix(
        utc=row["time_utc_usec"] / 1e6,
        latitude=place["latitude"],
        longitude=place["longitude"],
        height_msl_m=place["height_msl"],
        height_ellipsoid_m=place.get("height_ellipsoid"),
        quality=_QUALITY[int(row["fix_type"])],
        satellites=int(row.get("satellites_used", 0)) or None,
        hdop=row.get("hdop"),
        sigma_horizontal_m=row.get("eph"),
        sigma_vertical_m=row.get("epv"),
    )
