"""Reading text however it was saved, and writing tables."""

import codecs
import contextlib
import csv
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from noyse.errors import InputError
from noyse.printable import without_control_codes

MB = 2**20
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip


def read_bytes(path: Path, limit: int) -> bytes:
    """Return a file that is neither empty nor over the limit."""
    try:
        with path.open("rb") as file:
            data = b"" if (large := os.fstat(file.fileno()).st_size > limit) else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if large or len(data) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // MB} MB for this kind of file. Split it.")
    if not data.strip():
        raise InputError(f"{path}: the file is empty. Save or export it again.")
    return data


def is_table(path: Path) -> bool:
    """Return whether a file is text or a workbook, as audio never is."""
    with contextlib.suppress(OSError), path.open("rb") as file:
        head = file.read(4096)
        return head.startswith(b"PK\x03\x04") or bool(
            head and (marked_encoding(head) or b"\0" not in head) and not head.startswith((b"RIFF", b"RF64"))
        )
    return False


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or the zeros of UTF-16, show."""
    for bom, encoding in _BOMS:
        if data.startswith(bom):
            return encoding
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.4 * len(head) and not head[1 - offset :: 2].count(0):
            return encoding
    return None


def decode(data: bytes) -> str:
    """Return text with plain line ends. What is neither marked nor UTF-8 is read as Windows-1252."""
    try:
        text = data.decode(marked_encoding(data) or "utf-8")
    except UnicodeDecodeError:
        text = data.decode(marked_encoding(data) or "cp1252", "replace")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a\0")


def write_csv(path: Path, header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Write a table. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, float):
            return "" if value != value else f"{value:.3f}"
        if not isinstance(value, str):
            return value
        text = without_control_codes(value)
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text

    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(cell, header))
        writer.writerows(map(cell, row) for row in rows)
