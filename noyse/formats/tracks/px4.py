"""PX4: the receiver's topic of a ULog, or the CSV that `ulog2csv` makes of it. Older logs scale their integers."""

import contextlib
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from noyse.errors import InputError
from noyse.formats.grid import read_grid
from noyse.formats.text import decode
from noyse.formats.tracks.log import Log
from sync.readings import Fix

_TOPICS = ("vehicle_gps_position", "sensor_gps")
_FIELDS = (
    ("lat", 1e-7, "latitude_deg"),
    ("lon", 1e-7, "longitude_deg"),
    ("alt", 1e-3, "altitude_msl_m"),
    ("alt_ellipsoid", 1e-3, "altitude_ellipsoid_m"),
)
_QUALITY = {3: "gps", 4: "differential", 5: "rtk-float", 6: "rtk"}


def read(path: Path, data: bytes, _date_utc: float | None) -> Log | None:
    if data.startswith(b"ULog\x01\x12\x35"):
        return _log(path, "PX4 ULog", _topic(path, data))
    if "time_utc_usec" not in decode(data[:8192]).casefold():
        return None
    grid = read_grid(
        path, lambda row: int("time_utc_usec" in map(str.casefold, row)), "the CSV of a PX4 log's GPS topic"
    )
    return _log(
        path,
        "PX4 CSV",
        {cell.casefold(): [grid.number(row[k]) for row in grid.rows] for k, cell in enumerate(grid.header)},
    )


def _topic(path: Path, data: bytes) -> dict[str, list[float]]:
    import pyulog

    try:
        with contextlib.redirect_stdout(io.StringIO()):  # It prints what it finds damaged.
            topics = pyulog.ULog(io.BytesIO(data), list(_TOPICS)).data_list
    except Exception:  # It lets its parser's errors out as they are.
        raise InputError(f"{path}: the ULog is damaged. Copy it from the aircraft again.") from None
    if not topics:
        raise InputError(f"{path}: the ULog holds no {' or '.join(_TOPICS)}. Check that the receiver was logged.")
    first = min(topics, key=lambda topic: (_TOPICS.index(topic.name), topic.multi_id))
    return {name: values.tolist() for name, values in first.data.items()}


def _log(path: Path, name: str, columns: Mapping[str, Sequence[float]]) -> Log:
    log, place = Log.of(path, name), [(new, 1.0) if new in columns else (old, scale) for old, scale, new in _FIELDS]
    if lacking := [key for key in ("time_utc_usec", "fix_type", *(key for key, _ in place[:3])) if key not in columns]:
        raise InputError(f"{path}: it has no {lacking[0]}. Give the log, or the CSV of its {_TOPICS[0]}.")
    used = {"time": "time_utc_usec", "quality": "fix_type"} | dict(
        zip(("latitude", "longitude", "height_msl", "height_ellipsoid"), (key for key, _ in place), strict=True)
    )
    log.account.columns, log.account.unused = (
        used,
        [key for key in columns if key not in (*used.values(), "eph", "epv", "hdop", "satellites_used")],
    )
    for values in zip(*columns.values(), strict=True):
        row = {key: value for key, value in zip(columns, values, strict=True) if math.isfinite(value)}
        latitude, longitude, msl, ellipsoid = (row[key] * scale if key in row else None for key, scale in place)
        if row.get("fix_type") not in _QUALITY or not row.get("time_utc_usec") or None in (latitude, longitude, msl):
            log.add("no fix")
            continue
        about = (
            _QUALITY[int(row["fix_type"])],
            int(row.get("satellites_used", 0)) or None,
            row.get("hdop"),
            row.get("eph"),
            row.get("epv"),
        )
        log.add(Fix(row["time_utc_usec"] / 1e6, latitude, longitude, msl, ellipsoid, None, *about))
    return log
