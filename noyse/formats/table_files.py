"""Finding the table in any text file or Excel workbook, whatever its separator, title or orientation."""

import csv
import functools
import io
import itertools
import re
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from noyse.errors import InputError
from noyse.formats.containers import open_archive
from noyse.formats.grid import MAX_CELLS, MAX_TABLE_BYTES, Grid, Row, padded, too_many_cells
from noyse.formats.read_summary import listed
from noyse.formats.sniff import UnknownFormat
from noyse.formats.text import ZIP_SIGNATURE, decode, marked_encoding, read_bytes

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MAX_SHEETS = 200
_HEADER_ROWS = 100
"""The header is looked for in so many rows."""
_HEADER_CELLS = 1000
_CERTAIN = 24
"""No row of data scores this much, so the rows under one that does need no scoring."""
_SEPARATORS = (";", "\t", "|", ",", "  ", " ")

Rows = Callable[[], Iterator[Row]]
"""One way to split a sheet into cells. Each call starts from the top."""
Score = Callable[[Row], int]
"""How many of a row's cells are headers that the reader knows."""


class _Layout(NamedTuple):
    """How a sheet is split, and where its header is. A table that is `turned` has its header in a column."""

    rows: Rows
    turned: bool
    header_index: int


def read_grid(path: Path, score: Score, wanted: str, sheet: str | None = None, either_way: bool = False) -> Grid:
    """Read a table, or the first sheet that holds one."""
    return next(read_grids(path, score, wanted, sheet, either_way))


def read_grids(
    path: Path, score: Score, wanted: str, sheet: str | None = None, either_way: bool = False
) -> Iterator[Grid]:
    """Yield each sheet's table, with the separator, header and, if `either_way`, orientation that score highest."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    sheets = _sheets(path, data)
    if sheet is not None:
        sheets = _sheets_called(path, sheets, sheet)
    found = False
    for name, splittings in sheets.items():
        layout = _best_layout(splittings, score, either_way)
        if layout is None:
            continue
        found = True
        table = _read_rows(path, layout.rows)
        if name is None and _ends_in_mid_line(data, table, layout.header_index):
            table.pop()
        grid = _grid(path, table, layout, name)
        if sheet is None:
            grid.sheets = [other for other in sheets if other is not None and other != name]
        yield grid
    if not found:
        raise UnknownFormat(path, data, wanted)


def _sheets(path: Path, data: bytes) -> dict[str | None, list[Rows]]:
    """Return the ways to split each sheet. A text file has one sheet, with no name."""
    if data.startswith(_XLS_SIGNATURE):
        raise InputError(f"{path}: an old .xls workbook. Save it as .xlsx or CSV.")
    if data.startswith(ZIP_SIGNATURE):
        return {name: [rows] for name, rows in _worksheets(path, data).items()}
    if b"\0" not in data[:512] or marked_encoding(data):
        return {None: list(_splittings(path, decode(data)))}
    return {}


def _sheets_called(path: Path, sheets: dict[str | None, list[Rows]], sheet: str) -> dict[str | None, list[Rows]]:
    names = [name for name in sheets if name is not None]
    if not names:
        raise InputError(f"{path}: there is no sheet '{sheet}'. It is no workbook, so name none.")
    matching = [name for name in names if name and name.strip().casefold() == sheet.strip().casefold()]
    if not matching:
        raise InputError(f"{path}: there is no sheet '{sheet}'. It has {listed(names, 30)}.")
    return {name: sheets[name] for name in matching}


def _best_layout(splittings: list[Rows], score: Score, either_way: bool) -> _Layout | None:
    best = None
    best_points = 0
    for rows in splittings:
        head = list(itertools.islice(rows(), _HEADER_ROWS))
        orientations = [(False, head)]
        if either_way:
            orientations.append((True, _first_two_columns(head)))
        for turned, candidates in orientations:
            for index, row in enumerate(candidates):
                points = _header_points(row, score)
                if points > best_points:
                    best = _Layout(rows, turned, index)
                    best_points = points
                if points >= _CERTAIN:
                    break
    return best


def _first_two_columns(rows: list[Row]) -> list[Row]:
    starts = [padded(row[:2], 2) for row in rows]
    return [[start[0] for start in starts], [start[1] for start in starts]]


def _header_points(row: Row, score: Score) -> int:
    # A row that was split at its spaces, and not at its separator, is no header.
    if sum(cell.endswith((";", ",")) for cell in row) > 2:
        return 0
    return score(row[:_HEADER_CELLS])


def _read_rows(path: Path, rows: Rows) -> list[Row]:
    table = []
    cells = 0
    for row in rows():
        table.append(list(map(sys.intern, row)))  # Levels repeat, so a long log takes little memory.
        cells += len(row) + 1
        if cells > MAX_CELLS:
            raise too_many_cells(path)
    return table


def _ends_in_mid_line(data: bytes, table: list[Row], header_index: int) -> bool:
    """A logger may lose its power in the middle of the last line."""
    if len(table) <= header_index + 2 or len(table[-1]) >= len(table[-2]):
        return False
    return not data.rstrip(b"\0").endswith((b"\n", b"\r"))


def _grid(path: Path, table: list[Row], layout: _Layout, sheet: str | None) -> Grid:
    if not layout.turned:
        return Grid(path, table, layout.header_index, turned=False, sheet=sheet)
    columns = _turn(path, table)
    header = columns.pop(layout.header_index)
    return Grid(path, [header, *columns], 0, turned=True, sheet=sheet)


def _turn(path: Path, table: list[Row]) -> list[Row]:
    # Titles above the table are single cells, and would otherwise become a column.
    table = [row for row in table if sum(map(bool, row)) > 1]
    if not table or len(table) * max(map(len, table)) > MAX_CELLS:
        raise InputError(f"{path}: the bands run down the rows, but no table of a usable size lies beside them.")
    return [list(column) for column in itertools.zip_longest(*table, fillvalue="")]


def _clean(text: str) -> str:
    if text.isascii():
        return text
    # Curly quotes count only round a whole cell: a wrong code page makes stray ones, which would swallow lines.
    text = re.sub(r"(?m)(?:^|(?<=[,;\t|]))“([^“”\n]*)”(?=[,;\t|]|$)", r'"\1"', text)
    return unicodedata.normalize("NFKC", text).translate({0x2212: "-", 0x2013: "-", 0x200B: None})


def _splittings(path: Path, text: str) -> Iterator[Rows]:
    text = _clean(text)
    head = text[: 2**16]
    for separator in _SEPARATORS:
        # Some separator must be tried even for a table of one column.
        if separator in head or separator == ";":
            yield functools.partial(_split, path, text, separator)


def _split(path: Path, text: str, separator: str) -> Iterator[Row]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator.startswith(" "):
        spaces = re.compile(rf"\s{{{len(separator)},}}")
        for line in lines:
            yield spaces.split(line.strip(), maxsplit=MAX_CELLS)
        return
    try:
        for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
            yield [cell.strip() for cell in row]
    except csv.Error:
        raise InputError(f"{path}: not a table; it has a cell of over 128 kB. Export it as CSV.") from None


def _worksheets(path: Path, data: bytes) -> dict[str, Rows]:
    import openpyxl

    damaged = InputError(f"{path}: not an .xlsx workbook that can be read. Save it again, or as CSV.")
    if not any(name.startswith("xl/") for name in open_archive(path, data).namelist()):
        return {}

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()
        try:
            for row in sheet.values:
                yield ["" if value is None else _clean(str(value)).strip() for value in row]
        except Exception:  # openpyxl lets its parsers' errors out as they are.
            raise damaged from None

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except Exception:
        raise damaged from None
    if len(book.worksheets) > _MAX_SHEETS:
        raise InputError(f"{path}: it has more than the limit of {_MAX_SHEETS} sheets. Save the one that is wanted.")
    return {sheet.title: functools.partial(rows, sheet) for sheet in book.worksheets}
