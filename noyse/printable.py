"""Keeping users' text from acting on a terminal, or from posing as a line of the log."""

import logging
import re

_CONTROL_CODES = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]")


def plain(text: object) -> str:
    """Return text with a space for each control code and line break."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def without_control_codes(text: str) -> str:
    """Return text for a file, which keeps its tabs and line breaks."""
    return _CONTROL_CODES.sub(" ", text)


def readable(text: str) -> str:
    """Return text that can be stored. A file's name in an old encoding gets an escape for each such letter."""
    return text.encode(errors="surrogateescape").decode(errors="backslashreplace")


def make_plain(record: logging.LogRecord) -> bool:
    """A filter for a logger, which lets every record through."""
    record.msg = plain(record.getMessage())
    record.args = ()
    return True
