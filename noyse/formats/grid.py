"""Any text or Excel table as a header and rows, whatever its separator, title or decimal mark."""

import csv
import functools
import io
import itertools
import math
import re
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from analysis.bands import Floats
from noyse.errors import InputError
from noyse.formats.containers import open_archive
from noyse.formats.read_summary import listed
from noyse.formats.sniff import UnknownFormat
from noyse.formats.text import MB, decode, marked_encoding, read_bytes

MAX_TABLE_BYTES = 200 * MB
MAX_CELLS = 50_000_000
_MAX_SHEETS = 200
_MISSING = frozenset(("nan", "n/a", "#n/a", "na", "-", "--", "---", "***", "-.-"))
_HEADER_ROWS = 100
_CERTAIN = 24
"""No row of data scores this much, so the rows under one that does need no scoring."""
_SEPARATORS = (";", "\t", "|", ",", "  ", " ")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_UNIT = re.compile(r"(?<=[\d.])\s*(db|pndb|tpndb|%|s)$", re.IGNORECASE)
_COMMENT = re.compile(r"//|#(?![A-Z/0]+[!?]$|N/A$)")
"""A spreadsheet's #DIV/0! is a broken value, and no comment."""

Row = list[str]
Rows = Callable[[], Iterator[Row]]
Score = Callable[[Row], int]
"""How many of a row's cells are headers that the reader knows."""


class Grid:
    """The rows under a header, and the titles `above` it. `lines` says where each row is in the file, for messages."""

    def __init__(self, path: Path, table: list[Row], index: int, turned: bool, sheet: str | None) -> None:
        self.path, self.turned, self.sheet = path, turned, sheet
        self.above = [row for row in table[:index] if any(row)]
        # A column may be named only in the rows above the header.
        width = max(len(row) for row in (table[index], *self.above[-2:]))
        self.header = table[index] + [""] * (width - len(table[index]))
        self.rows: list[Row] = []
        self.lines: list[int] = []
        self.sheets: list[str] = []
        """The others of its workbook."""
        self._numbers: dict[str, float] = {}
        for line, row in enumerate(itertools.islice(table, index + 1, None), index + 2):
            if not any(row) or _COMMENT.match(row[0]) or not any(cell.strip("-=:") for cell in row):
                continue
            self.lines.append(line)
            self.rows.append(row if len(row) == width else row[:width] + [""] * (width - len(row)))
            if any(row[width:]):
                raise InputError(
                    f"{path}, {self.place(-1)}: more values than the header has names. If commas are both the "
                    "separator and the decimal mark, export it again with semicolons."
                )
            if len(self.rows) * width > MAX_CELLS:
                raise InputError(f"{path}: more than the limit of {MAX_CELLS} cells. Split it.")
        self.below = list(itertools.takewhile(_is_wordy, self.rows[:2]))
        """Rows of units under the header."""
        rows = self.rows
        marks = {
            match[1]
            for row in rows[:200]
            for cell in row
            if (match := re.fullmatch(r"[-+]?[\d.,]*([.,])\d+", cell)) and not _THOUSANDS.fullmatch(cell)
        }
        self._decimal_mark = marks.pop() if len(marks) == 1 else None

    def place(self, row: int | np.integer) -> str:
        return f"{'column' if self.turned else 'line'} {self.lines[row]}"

    @property
    def title(self) -> str:
        return "\n".join(" ".join(filter(None, row)) for row in self.above)

    def find(self, name: str) -> int:
        """Return the column that a user named, by its header or by its number."""
        folded = [cell.casefold() for cell in self.header]
        if name.strip().casefold() in folded:
            return folded.index(name.strip().casefold())
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= len(folded):
            return int(name) - 1
        raise InputError(
            f"{self.path}: there is no column '{name}'. It has {listed(list(filter(None, self.header)), 30)}."
        )

    def select(self, rows: Sequence[int]) -> None:
        self.rows, self.lines = [self.rows[k] for k in rows], [self.lines[k] for k in rows]

    def fail(self, row: int | np.integer, column: int, cause: str) -> InputError:
        return InputError(f"{self.path}, {self.place(row)}, '{self.header[column]}': {cause}")

    def number(self, cell: str) -> float:
        """Return a cell's number, or NaN if it holds none."""
        if cell not in self._numbers:
            if len(self._numbers) > 100_000:
                self._numbers.clear()
            self._numbers[cell] = self._parse(cell)
        return self._numbers[cell]

    def _parse(self, cell: str) -> float:
        if ("," in cell and "." in cell) or (_THOUSANDS.fullmatch(cell) and (self._decimal_mark or cell) not in cell):
            mark = max(".,", key=cell.rfind) if "," in cell and "." in cell else self._decimal_mark
            cell = cell.replace("," if mark == "." else ".", "")
        try:
            value = float(cell.replace(",", "."))
        except ValueError:
            plain = re.sub(r"(?<=\d)[ '’](?=\d{3}\b)", "", _UNIT.sub("", cell)).lstrip("'")
            return math.nan if plain == cell else self._parse(plain)
        return value if math.isfinite(value) and "_" not in cell else math.nan

    def doubtful(self, column: int) -> str | None:
        """Return a cell such as 1.700, if nothing else in the table shows the decimal mark."""
        cells = (row[column] for row in self.rows[:200] if self._decimal_mark is None)
        return next(filter(_THOUSANDS.fullmatch, cells), None)

    def numbers(self, column: int, blanks: bool = False) -> Floats:
        """Return a column. Empty cells are NaN if `blanks` allows them."""
        values = np.array([self.number(row[column]) for row in self.rows])
        for row in np.flatnonzero(np.isnan(values)):
            cell = self.rows[row][column]
            if not blanks or (cell and cell.casefold() not in _MISSING):
                raise self.fail(
                    row, column, f"'{cell[:40]}' is not a number. Correct it." if cell else "empty. Fill it in."
                )
        return values

    def keep(self, columns: list[int], label: int | None = None) -> None:
        """Drop rows of units or remarks above and below the data, and totals that `label` names."""

        def is_data(row: Row) -> bool:
            named = label is not None and row[label] != "" and not any(map(str.isdigit, row[label]))
            return not named and any(not math.isnan(self.number(row[column])) for column in columns)

        data = [index for index, row in enumerate(self.rows) if is_data(row)]
        if not data:
            raise InputError(f"{self.path}: there are no numbers under the header. Export it again with its data.")
        self.select([index for index in range(data[0], data[-1] + 1) if self.rows[index] != self.header])


def _is_wordy(row: Row) -> bool:
    numeric = [bool(re.match(r"[-+']?[.,]?\d", cell)) for cell in row if cell and cell.casefold() not in _MISSING]
    return sum(numeric) <= (len(numeric) > 3) and not any(re.search(r"\d:\d\d", cell) for cell in row)


_UNIT_WORDS = frozenset((
    "s", "ms", "sec", "min", "m", "ft", "km", "nmi", "deg", "rad", "gon", "mil", "c", "f", "k", "percent", "pct",
    "hpa", "kpa", "pa", "inhg", "mbar", "mps", "kt", "kts", "kn", "knots", "kmh", "mph", "db",
    "hz", "feet", "degc", "degf", "mb", "kph",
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


def read_grid(path: Path, score: Score, wanted: str, sheet: str | None = None, either_way: bool = False) -> Grid:
    """Read a table, or the first sheet that holds one."""
    return next(read_grids(path, score, wanted, sheet, either_way))


def read_grids(
    path: Path, score: Score, wanted: str, sheet: str | None = None, either_way: bool = False
) -> Iterator[Grid]:
    """Yield each sheet's table, with the separator, header and, if `either_way`, orientation that score highest."""
    data, found = read_bytes(path, MAX_TABLE_BYTES), False
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old .xls workbook. Save it as .xlsx or CSV.")
    sheets: dict[str | None, list[Rows]] = {}
    if data.startswith(b"PK\x03\x04"):
        sheets |= {name: [rows] for name, rows in _sheets(path, data).items()}
    elif b"\0" not in data[:512] or marked_encoding(data):
        sheets[None] = list(_splittings(path, decode(data)))
    names = [name for name in sheets if name is not None]
    if sheet is not None:
        sheets = {
            name: own for name, own in sheets.items() if name and name.strip().casefold() == sheet.strip().casefold()
        }
        if not sheets:
            has = f"It has {listed(names, 30)}." if names else "It is no workbook, so name none."
            raise InputError(f"{path}: there is no sheet '{sheet}'. {has}")
    for name, readings in sheets.items():
        if chosen := _best(readings, score, either_way):
            rows, turned, index = chosen
            table, cells, found = [], 0, True
            for row in rows():
                table.append(list(map(sys.intern, row)))  # Levels repeat, so a long log takes little memory.
                if (cells := cells + len(row) + 1) > MAX_CELLS:
                    raise InputError(f"{path}: more than the limit of {MAX_CELLS} cells. Split it.")
            if (
                name is None
                and len(table) > index + 2
                and len(table[-1]) < len(table[-2])
                and not data.rstrip(b"\0").endswith((b"\n", b"\r"))
            ):
                table.pop()  # A logger lost its power in the middle of the last line.
            if turned:
                table = _turn(path, table)
                table, index = [table.pop(index), *table], 0
            grid = Grid(path, table, index, turned, name)
            grid.sheets = [other for other in names if other != name and sheet is None]
            yield grid
    if not found:
        raise UnknownFormat(path, data, wanted)


def _best(readings: list[Rows], score: Score, either_way: bool) -> tuple[Rows, bool, int] | None:
    best, chosen = 0, None
    for rows in readings:
        head = list(itertools.islice(rows(), _HEADER_ROWS))
        down = [[row[k] if k < len(row) else "" for row in head] for k in range(2)] if either_way else []
        for turned, candidates in ((False, head), (True, down)):
            for index, row in enumerate(candidates):
                # A row that was split at its spaces, and not at its separator, is no header.
                points = 0 if sum(cell.endswith((";", ",")) for cell in row) > 2 else score(row[:1000])
                if points > best:
                    best, chosen = points, (rows, turned, index)
                if points >= _CERTAIN:
                    break
    return chosen


def _turn(path: Path, table: list[Row]) -> list[Row]:
    # Titles above the table are single cells, and would otherwise become a column.
    table = [row for row in table if sum(map(bool, row)) > 1]
    if len(table) * max(map(len, table), default=0) > MAX_CELLS or not table:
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

    def split(separator: str) -> Iterator[Row]:
        lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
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
            yield functools.partial(split, separator)


def _sheets(path: Path, data: bytes) -> dict[str, Rows]:
    import openpyxl

    damaged = InputError(f"{path}: not an .xlsx workbook that can be read. Save it again, or as CSV.")
    if not any(name.startswith("xl/") for name in open_archive(path, data).namelist()):
        return {}

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()
        try:
            yield from (["" if value is None else _clean(str(value)).strip() for value in row] for row in sheet.values)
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
