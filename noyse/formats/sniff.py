"""Saying what a file seems to be, when it is not what was wanted."""

import re
from pathlib import Path

from noyse.errors import InputError
from noyse.formats.text import decode, marked_encoding

_SIGNATURES = (
    (rb"RIFF|RF64|riff|fLaC|OggS|ID3|caff|FORM", "audio"),
    (rb"MATLAB", "a MATLAB file"),
    (rb"%PDF", "a PDF"),
    (rb"ULog", "a PX4 ULog"),
    (rb"PK\x03\x04", "a workbook or an archive"),
    (rb"\x1f\x8b|\xfd7zXZ|7z\xbc|Rar!", "an archive, which must be unpacked first"),
    (rb"SQLite", "an SQLite database"),
)
_TEXTS = (
    (r"(?m)^B\d{13}[NS]", "an IGC track"),
    (r"\$[A-Z]{5},", "an NMEA log"),
    (r"(?i)<(\w+:)?(gpx|kml)\b", "a GPX or KML track"),
)


class UnknownFormat(InputError):
    """No reader of the wanted kind knows the file."""

    def __init__(self, path: Path, data: bytes, wanted: str) -> None:
        super().__init__(f"{path}: {seen(data)}. What is read here is {wanted}.")


def seen(data: bytes) -> str:
    """Return what a file seems to be, as a clause of a message."""
    for pattern, name in _SIGNATURES:
        if re.match(pattern, data):
            return f"it is {name}"
    if b"\0" in data[:4096] and not marked_encoding(data):
        return f"it is binary data that begins {data[:8].hex(' ')}"
    text = decode(data[:8192])
    for mark, name in _TEXTS:
        if re.search(mark, text):
            return f"it is {name}"
    first_line = text.strip().partition("\n")[0]
    shown = "".join(letter if letter.isprintable() else " " for letter in first_line)
    return f"no header was found that is known; it begins '{shown[:80]}'"
