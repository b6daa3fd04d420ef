"""The table of one history: a row for each record, with its bands or its PNLT."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import BANDS, NOMINAL_HZ, RECORD_S, Floats, Levels, Mask
from analysis.epnl import RECORD_TOLERANCE_S
from analysis.findings import Finding
from analysis.tones import ToneRule
from calibration.history import History
from daq.records import Flag
from noyse.formats.bands import band_columns, count_bands
from noyse.formats.grid import Grid, Row, read_grid, split_header
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.text import write_csv
from sync.errors import SyncError
from sync.timescales import has_zone, parse_date, split_time

_NAMES = {
    "time": ("time", "t", "elapsed", "elapsed_time", "seconds", "timestamp", "utc", "time_utc", "date_time", "datetime",
             "start_time", "clock", "clock_time", "zeit", "temps"),
    "duration": ("duration", "dt", "delta_t"),
    "pnlt": ("pnlt",),
    "pnl": ("pnl",),
    "tone_correction": ("tone_correction",),
    "la": ("la", "las"),
    "flags": ("flags",),
    "overload": ("overload", "ovl", "ovld"),
}  # fmt: skip
_LEVEL_RANGE_DB = (-300.0, 250.0)
_ROWS_AT_ONCE = 2000


def _columns(header: Row) -> dict[str, int]:
    names = [split_header(cell)[0] for cell in header]
    found = {key: next((names.index(a) for a in aliases if a in names), None) for key, aliases in _NAMES.items()}
    return {key: column for key, column in found.items() if column is not None}


def _score(row: Row) -> int:
    bands, columns = count_bands(row), _columns(row)
    return bands + len(columns) if bands or "pnlt" in columns else 0


class Spectra(msgspec.Struct, frozen=True):
    """A table as slow levels. Its times count from `midnight`, if it is dated, on a clock in `zone_s`, if it says."""

    history: History
    midnight: float | None = None
    zone_s: float | None = None
    mean: Levels | None = None
    findings: list[Finding] = []


def read_history(path: Path) -> History:
    return read_spectra(path).history


def read_spectra(path: Path, hints: Hints = NO_HINTS) -> Spectra:
    """Read a table of spectra, or failing that of PNLT. Without times, records are 0.5 s apart from 0."""
    grid = read_grid(path, _score, "the 24 bands from 50 Hz to 10 kHz, or a 'pnlt' column", either_way=True)
    columns = _columns(grid.header)
    bands = band_columns(grid) if count_bands(grid.header) else []
    # With bands down the rows, the corner cell names the bands and the times stand beside it.
    turned = bool(grid.places) and grid.places[0].startswith("column")
    if "time" not in columns and bands and min(bands) > 0 and (turned or not grid.header[0]):
        columns["time"] = 0
    if turned and len(grid.rows) == 1 and np.isnan(grid.number(grid.rows[0][0])):
        columns.pop("time", None)
    grid.keep(bands or [columns["pnlt"]], columns.get("time"))

    def levels(column: int) -> Levels:
        values = grid.numbers(column)
        for row in np.flatnonzero((values < _LEVEL_RANGE_DB[0]) | (values > _LEVEL_RANGE_DB[1])):
            raise grid.fail(
                row, column, f"{values[row]:g} is not a level in dB. Check the decimal mark, or fill it in."
            )
        return values

    time_s, duration_s = _timing(grid, columns)
    flags = _flags(grid, columns)
    if bands:
        spectra = np.column_stack([levels(column) for column in bands])
        history = History(time_s, duration_s, flags, spectra, levels(columns["la"]) if "la" in columns else None)
        first = grid.rows[0][columns["time"]] if "time" in columns else ""
        with contextlib.suppress(SyncError):
            return Spectra(history, parse_date((split_time(first) or ("",))[0]), 0.0 if has_zone(first) else None)
        return Spectra(history)
    given = {
        name: levels(columns[name])
        for name in ("pnlt", "pnl", "tone_correction")
        if name in columns and grid.rows[0][columns[name]]
    }
    return Spectra(
        History(
            time_s,
            duration_s,
            flags,
            None,
            None,
            None,
            levels(columns["pnlt"]),
            given.get("pnl"),
            given.get("tone_correction"),
        )
    )


def _timing(grid: Grid, columns: dict[str, int]) -> tuple[Floats, Floats]:
    duration_s = grid.seconds(columns["duration"]) if "duration" in columns else None
    for row in np.flatnonzero(duration_s <= 0) if duration_s is not None else ():
        raise grid.fail(row, columns["duration"], "a duration must be above zero. Correct it.")
    if "time" not in columns:
        duration_s = np.full(len(grid.rows), RECORD_S) if duration_s is None else duration_s
        return np.cumsum(duration_s) - duration_s, duration_s
    time_s = grid.seconds(columns["time"])
    steps = np.diff(time_s)
    for row in np.flatnonzero(steps <= 0):
        raise grid.fail(
            row + 1, columns["time"], "time does not advance. Sort the rows, and give fractions of a second."
        )
    if duration_s is not None:
        return time_s, duration_s
    step_s = float(np.median(steps)) if len(steps) else RECORD_S
    # Times rounded to 0.01 s make steps that differ by that much.
    for row in np.flatnonzero(np.abs(steps - step_s) > 2 * RECORD_TOLERANCE_S + 1e-6):
        cause = f"uneven time steps: {steps[row]:.3f} s here, {step_s:.3f} s elsewhere."
        raise grid.fail(row + 1, columns["time"], f"{cause} Restore the missing rows, or add a duration_s column.")
    step_s = float(steps.mean()) if len(steps) else step_s
    return time_s, np.full(len(time_s), RECORD_S if abs(step_s - RECORD_S) <= RECORD_TOLERANCE_S else step_s)


def _flags(grid: Grid, columns: dict[str, int]) -> NDArray[np.uint8]:
    flags = np.zeros(len(grid.rows), dtype=np.uint8)
    for row, cells in enumerate(grid.rows):
        words = cells[columns["flags"]].upper() if "flags" in columns else ""
        if "overload" in columns and cells[columns["overload"]].casefold() not in ("", "0", "0.0", "no", "false", "-"):
            words += " OVERLOAD"
        flags[row] = sum(flag for name, flag in Flag.__members__.items() if name in words)
    return flags


def write_history(path: Path, history: History, rule: ToneRule, rebuilt: Mask | None = None) -> None:
    """Write the contract's table. `duration_s` is added for unequal records, and `rebuilt_hz` if that is given."""
    unequal = bool(np.any(history.duration_s != RECORD_S))
    bands = NOMINAL_HZ if history.spectra is not None else ()
    header = ["time_s", *bands, "la", "pnl", "tone_correction", "tone_band_hz", "pnlt", "flags"]
    header += ["duration_s"] * unequal + ["rebuilt_hz"] * (rebuilt is not None)

    def rows() -> Iterator[list[object]]:
        for start in range(0, len(history), _ROWS_AT_ONCE):
            part = history.rows(slice(start, start + _ROWS_AT_ONCE))
            levels, la = part.perceived(rule), part.a_levels()
            columns = [
                part.time_s,
                *([] if part.spectra is None else [part.spectra]),
                la,
                levels.pnl,
                levels.tone_correction,
            ]
            for k, row in enumerate(np.column_stack(columns).tolist()):
                flags = " ".join(str(flag.name).lower() for flag in Flag(int(part.flags[k])))
                row += [int(levels.tone_band_hz[k]) or "", float(levels.pnlt[k]), flags]
                row += [f"{part.duration_s[k]:.6f}"] * unequal
                if rebuilt is not None:
                    row.append(" ".join(str(NOMINAL_HZ[band]) for band in range(BANDS) if rebuilt[start + k, band]))
                yield row

    write_csv(path, header, rows())
