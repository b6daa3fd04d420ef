"""Finding a table's time by its name or by its values, and reading it."""

import re
from collections.abc import Collection

import msgspec
import numpy as np

from analysis.bands import Floats
from noyse.formats.grid import Grid, split_header
from sync.errors import SyncError
from sync.timescales import DAY_S, DateOrder, has_zone, iso, parse_date, split_time

_TIME_WORDS = re.compile(
    r"(?:^|_)(t|time|stime|timestamp|datetime|utc|clock|elapsed|seconds?|secs?|zeit|uhrzeit|temps|heure|tiempo|hora|tempo"
    r"|ora|tijd|tid|aika|czas|čas|idő|zaman|время)(?:_|$)|时间|時間|時刻|시간"
)
_COUNT_WORDS = re.compile(
    r"(?:^|_)(record|rec|no|nr|n|k|i|id|index|idx|row|line|period|sample|address|num|number|count|seq|unnamed)(?:_|$)"
)
_OTHER_WORDS = re.compile(r"(?:^|_)(timer|duration|dt|delta|step|interval|source|emission|emitted|run_time)(?:_|$)")
END_WORDS = re.compile(r"(?:^|_)(end|stop|ende|fin|fine)(?:_|$)")
START_WORDS = re.compile(r"(?:^|_)(start|begin|beginn|début|debut|inicio|inizio)(?:_|$)")
_SCALES = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_EXCEL_EPOCH_DAYS = 25569


class Times(msgspec.Struct):
    """Seconds on the table's own axis. Clock times count from the first row's midnight, which a date gives."""

    seconds: Floats
    midnight: float | None = None
    zoned: bool = False
    """The times name their zone, and `seconds` has it taken off."""
    of_day: bool = False
    guess: str = ""
    undated: str = ""
    """Why its dates cannot be used."""


def _clock(cell: str) -> tuple[str, float] | None:
    cell = cell.strip("()'")
    return split_time(f"0:{cell}" if re.fullmatch(r"\d\d?:\d\d[.,]\d+", cell) else cell)


def _samples(grid: Grid, column: int) -> list[str]:
    return [row[column] for row in grid.rows[:: max(len(grid.rows) // 40, 1)] + grid.rows[-1:] if row[column]]


def _is_date(cell: str) -> bool:
    cell = cell.removesuffix(" 00:00:00")
    return not re.fullmatch(r"[-+]?\d{0,7}([.,]\d*)?", cell) and any(
        _day(cell, order) for order in ("day-first", "month-first")
    )


def _day(text: str, order: DateOrder | None) -> float | None:
    try:
        return parse_date(text, order) if len(text) < 40 else None
    except SyncError:
        return None


def find_time(grid: Grid, taken: Collection[int]) -> tuple[int | None, int | None]:
    """Return the column of times and that of dates. A clock time goes before a number, and a name before none."""
    ranked, dates = [], []
    for column in (column for column in range(len(grid.header)) if column not in taken):
        cells, (name, unit) = _samples(grid, column), split_header(grid.header[column])
        named, other = bool(_TIME_WORDS.search(name)), bool(_OTHER_WORDS.search(name))
        if not cells:
            continue
        if 2 * sum(map(_is_date, cells)) > len(cells):
            dates.append(column)
        elif 2 * sum(_clock(cell) is not None for cell in cells) > len(cells):
            if len(set(cells)) > 1 or (named and not other) or len(grid.rows) == 1:
                ranked.append(
                    (2 + other if name != "time" or unit not in _SCALES else 1, "utc" not in name, not named, column)
                )
        elif name in ("time", "t") and not _is_wordy(cells):
            ranked.append((1, False, False, column))
        elif (named or unit in _SCALES) and not _is_wordy(cells):
            ranked += [(4 + other, not named, False, column)] * (len(set(cells)) > 1 or (named and not other))
        elif not _COUNT_WORDS.search(name) and "#" not in grid.header[column] and not unit and _is_even(grid, column):
            ranked.append((6, all(cell.isdecimal() for cell in cells), False, column))
    time = min(ranked)[-1] if ranked else None
    return time, min(dates, key=lambda column: abs(column - (time or 0) + 0.5), default=None)


def _is_wordy(cells: list[str]) -> bool:
    return 2 * sum(not re.match(r"[-+']?[.,]?\d", cell) for cell in cells) > len(cells)


def _is_even(grid: Grid, column: int) -> bool:
    steps = np.diff([grid.number(row[column]) for row in grid.rows[:-1][:200]])
    steps = steps[~np.isnan(steps)]
    return len(steps) > 1 and bool(steps.min() > 0 and np.mean(np.abs(steps / np.median(steps) - 1) < 0.09) > 0.9)


def read_times(grid: Grid, column: int, date: int | None, unit: str = "", order: DateOrder | None = None) -> Times:
    """Read a column of clock times, seconds, POSIX times or a spreadsheet's days."""
    texts = [row[date].removesuffix(" 00:00:00") if date is not None else "" for row in grid.rows]
    texts = [
        iso((int(text) - _EXCEL_EPOCH_DAYS) * DAY_S)[:10] if re.fullmatch(r"[3-7]\d{4}", text) else text
        for text in texts
    ]
    if not any(":" in row[column] for row in grid.rows[:3]):
        times = _numbers(grid, column, unit or split_header(grid.header[column])[1])
        return times if times.midnight is not None or not any(texts) else _dated(times, texts, order)
    clocks = [_clock(row[column]) for row in grid.rows]
    for index in (index for index, clock in enumerate(clocks) if clock is None):
        raise grid.fail(index, column, f"'{grid.rows[index][column][:40]}' is not a time. Write it like 09:30:00.5.")
    known = [clock for clock in clocks if clock]
    times = Times(np.array([seconds for _, seconds in known]), zoned=has_zone(grid.rows[0][column]), of_day=True)
    return _dated(times, [own or text for (own, _), text in zip(known, texts, strict=True)], order)


def _dated(times: Times, texts: list[str], order: DateOrder | None) -> Times:
    """One date that can only be day first, or only month first, settles the others. So does a change of date."""
    distinct = [text for text in dict.fromkeys(texts) if text]
    orders: list[DateOrder | None] = [order] if order else ["day-first", "month-first"]
    readings = {tuple(_day(text, each) or 0.0 for text in distinct) for each in orders}
    readings = {days for days in readings if days and all(days)}
    if len(readings) > 1:
        readings = {days for days in readings if 0 < max(days) - min(days) <= DAY_S * len(days)} or readings
    if len(readings) == 1 and all(texts):
        days = dict(zip(distinct, readings.pop(), strict=True))
        times.midnight = days[texts[0]]
        times.seconds = times.seconds + np.array([days[text] for text in texts]) - times.midnight
        if len(distinct) > 1:
            return times
    elif len(readings) == 1 and texts[0]:
        times.midnight = readings.pop()[0]
    elif distinct:
        try:
            [parse_date(text, order) for text in distinct]
        except SyncError as error:
            times.undated = str(error)
    if times.of_day:
        times.seconds = np.unwrap(times.seconds, period=DAY_S)
    return times


def _numbers(grid: Grid, column: int, unit: str) -> Times:
    values = grid.numbers(column)
    step = float(np.median(np.diff(values))) if len(values) > 1 else 0.0
    name = f"'{grid.header[column]}'" if grid.header[column] else f"column {column + 1}"
    for scale in (1, 1e3, 1e6):
        if 3e8 < values.min() / scale <= values.max() / scale < 1e10:
            return Times(values / scale, 0.0, zoned=True)
    if unit not in _SCALES and 30_000 < values.min() <= values.max() < 80_000 and step < 0.05 and np.any(values % 1):
        day = np.floor(values[0])
        return Times(np.round((values - day) * DAY_S, 3), float(day - _EXCEL_EPOCH_DAYS) * DAY_S, of_day=True)
    if unit in _SCALES:
        return Times(values * _SCALES[unit])
    milli = round(step) in (50, 100, 125, 200, 250, 500, 1000)
    return Times(values / 1000 if milli else values, guess=f"{name} was taken as the time in {'milli' * milli}seconds")
