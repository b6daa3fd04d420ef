"""Any text or Excel table as a header and rows, whatever its separator, title or decimal mark."""

import csv
import io
import itertools
import math
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from analysis.bands import Floats
from noyse.errors import InputError
from noyse.formats.text import MB, decode, read_bytes
from sync.timescales import DAY_S, split_time

MAX_TABLE_BYTES = 20 * MB
MAX_CELLS = 8_000_000
_HEADER_ROWS = 100
_CERTAIN = 24
"""No row of data scores this much, so the rows under one that does need no scoring."""
_SEPARATORS = (";", "\t", "|", ",", "  ", " ")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_UNIT = re.compile(r"(?<=[\d.])\s*(db|pndb|tpndb|%|s)$", re.IGNORECASE)
_COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)")
"""A spreadsheet's #DIV/0! is a broken value, and no comment."""

Row = list[str]
Score = Callable[[Row], int]
"""How many of a row's cells are headers that the reader knows."""


class Grid:
    """The rows under a header. `places` says where each row is in the file, for messages."""

    def __init__(self, path: Path, header: Row, rows: list[Row], places: list[str]) -> None:
        self.path, self.header, self.rows, self.places = path, header, rows, places
        marks = {
            match[1]
            for row in rows[:200]
            for cell in row
            if (match := re.fullmatch(r"[-+]?[\d.,]*([.,])\d+", cell)) and not _THOUSANDS.fullmatch(cell)
        }
        self._decimal_mark = marks.pop() if len(marks) == 1 else None

    def fail(self, row: int | np.integer, column: int, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.places[row]}, '{self.header[column]}': {cause}")

    def number(self, cell: str) -> float:
        """Return a cell's number, or NaN if it holds none."""
        if ("," in cell and "." in cell) or (_THOUSANDS.fullmatch(cell) and (self._decimal_mark or cell) not in cell):
            mark = max(".,", key=cell.rfind) if "," in cell and "." in cell else self._decimal_mark
            cell = cell.replace("," if mark == "." else ".", "")
        try:
            value = float(cell.replace(",", "."))
        except ValueError:
            plain = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", _UNIT.sub("", cell)).lstrip("'")
            return math.nan if plain == cell else self.number(plain)
        return value if math.isfinite(value) and "_" not in cell else math.nan

    def numbers(self, column: int, blanks: bool = False) -> Floats:
        """Return a column. Empty cells are NaN if `blanks` allows them."""
        values = np.array([self.number(row[column]) for row in self.rows])
        for row in np.flatnonzero(np.isnan(values)):
            cell = self.rows[row][column]
            if cell or not blanks:
                raise self.fail(
                    row, column, f"'{cell[:40]}' is not a number. Correct it." if cell else "empty. Fill it in."
                )
        return values

    def seconds(self, column: int) -> Floats:
        """Return a column of numbers or clock times. Clock times count from the first row's midnight."""
        if ":" not in self.rows[0][column]:
            unit = split_header(self.header[column])[1]
            return self.numbers(column) * {"ms": 1e-3, "min": 60.0}.get(unit, 1.0)
        values = []
        for index, row in enumerate(self.rows):
            cell = row[column]
            parts = split_time(f"0:{cell}" if re.fullmatch(r"\d\d?:\d\d[.,]\d+", cell) else cell)
            if parts is None:
                raise self.fail(index, column, f"'{cell[:40]}' is not a time. Write it like 09:30:00.5.")
            values.append(parts[1])
        return np.unwrap(values, period=DAY_S)

    def keep(self, columns: list[int], label: int | None = None) -> None:
        """Drop rows of units or remarks above and below the data, and totals that `label` names."""

        def is_data(row: Row) -> bool:
            named = label is not None and row[label] != "" and not any(map(str.isdigit, row[label]))
            return not named and any(not math.isnan(self.number(row[column])) for column in columns)

        data = [index for index, row in enumerate(self.rows) if is_data(row)]
        if not data:
            raise InputError(f"{self.path}: there are no numbers under the header. Export it again with its data.")
        kept = [index for index in range(data[0], data[-1] + 1) if self.rows[index] != self.header]
        self.rows, self.places = [self.rows[k] for k in kept], [self.places[k] for k in kept]


_UNIT_WORDS = frozenset((
    "s", "ms", "sec", "min", "m", "ft", "km", "nmi", "deg", "rad", "gon", "mil", "c", "f", "k", "percent", "pct",
    "hpa", "kpa", "pa", "inhg", "mbar", "mps", "kt", "kts", "kn", "knots", "kmh", "mph", "db", "hz",
))  # fmt: skip


def split_header(text: str) -> tuple[str, str]:
    """Return a header's name and unit, from `Height (ft)`, `height [ft]` or `height_ft` alike."""
    text = (
        text.casefold().lstrip("#' ").replace("°c", "c").replace("°f", "f").replace("%", "percent").replace("°", "deg")
    )
    bracket = re.search(r"[(\[]([^)\]]*)[)\]]\s*$", text)
    words = re.findall(r"[^\W_]+", text[: bracket.start()] if bracket else text)
    unit = bracket[1].strip() if bracket else words.pop() if len(words) > 1 and words[-1] in _UNIT_WORDS else ""
    return "_".join(words), unit


def read_grid(path: Path, score: Score, wanted: str, limit: int = MAX_TABLE_BYTES, either_way: bool = False) -> Grid:
    """Read a table with the separator, header row and, if `either_way`, orientation that score highest."""
    data = read_bytes(path, limit)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls workbook. Save it as .xlsx or CSV.")
    readings = _sheets(path, data) if data.startswith(b"PK\x03\x04") else _splittings(path, decode(data))
    best, chosen = 0, None
    for rows in readings:
        head = list(itertools.islice(rows(), _HEADER_ROWS))
        down = [[row[k] if k < len(row) else "" for row in head] for k in range(2)] if either_way else []
        for turned, candidates in ((False, head), (True, down)):
            for index, row in enumerate(candidates):
                if (points := score(row[:500])) > best:
                    best, chosen = points, (rows, turned, index)
                if points >= _CERTAIN:
                    break
    if chosen is None:
        raise InputError(f"{path}: no header was found. It needs {wanted}.")
    rows, turned, index = chosen
    table, cells = [], 0
    for row in rows():
        table.append(row)
        if (cells := cells + len(row) + 1) > MAX_CELLS:
            raise InputError(f"{path}: more than the limit of {MAX_CELLS} cells. Split it.")
    if turned:
        columns = _turn(path, table)
        return _grid(path, [columns.pop(index), *columns], 0, "column")
    return _grid(path, table, index, "line")


def _turn(path: Path, table: list[Row]) -> list[Row]:
    # Titles above the table are single cells, and would otherwise become a column.
    table = [row for row in table if sum(map(bool, row)) > 1]
    if len(table) * max(map(len, table), default=0) > MAX_CELLS or not table:
        raise InputError(f"{path}: the bands run down the rows, but no table of a usable size lies beside them.")
    return [list(column) for column in itertools.zip_longest(*table, fillvalue="")]


def _grid(path: Path, table: list[Row], index: int, word: str) -> Grid:
    header = table[index]
    while header and not header[-1]:
        header.pop()
    rows, places = [], []
    for number, row in enumerate(table[index + 1 :], index + 2):
        if not any(row) or _COMMENT.match(row[0]) or set("".join(row)) <= set("-=:"):
            continue
        if any(row[len(header) :]):
            raise InputError(
                f"{path}, {word} {number}: more values than the header has names. If commas are both the separator "
                "and the decimal mark, export it again with semicolons."
            )
        rows.append(row[: len(header)] + [""] * (len(header) - len(row)))
        places.append(f"{word} {number}")
    if len(rows) * len(header) > MAX_CELLS:
        raise InputError(f"{path}: more than the limit of {MAX_CELLS} cells. Split it.")
    return Grid(path, header, rows, places)


def _clean(text: str) -> str:
    if text.isascii():
        return text
    return unicodedata.normalize("NFKC", text).translate(
        {0x2212: "-", 0x2013: "-", 0x200B: None, 0x201C: '"', 0x201D: '"'}
    )


def _splittings(path: Path, text: str) -> Iterator[Callable[[], Iterator[Row]]]:
    text = _clean(text)

    def split(separator: str) -> Iterator[Row]:
        lines = io.StringIO(text)
        if separator.startswith(" "):
            yield from (re.split(rf"\s{{{len(separator)},}}", line.strip(), maxsplit=MAX_CELLS) for line in lines)
            return
        try:
            for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
                yield [cell.strip() for cell in row]
        except csv.Error:
            raise InputError(f"{path}: not a table; it has a cell of over 128 kB. Export it as CSV.") from None

    first = text[: 2**16]
    for separator in _SEPARATORS:
        if separator in first or separator == ";":
            yield lambda separator=separator: split(separator)  # type: ignore[misc]


def _sheets(path: Path, data: bytes) -> Iterator[Callable[[], Iterator[Row]]]:
    import openpyxl

    try:
        if sum(item.file_size for item in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 10 * MAX_TABLE_BYTES:
            raise InputError(f"{path}: the workbook unpacks to over {10 * MAX_TABLE_BYTES // MB} MB. Split it.")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError):
        raise InputError(f"{path}: not an .xlsx workbook that can be read. Save it again, or as CSV.") from None
    for sheet in book.worksheets:
        sheet.reset_dimensions()
        yield lambda sheet=sheet: (  # type: ignore[misc]
            ["" if value is None else _clean(str(value)).strip() for value in row] for row in sheet.values
        )
