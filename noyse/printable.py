"""Keeping users' text from acting on a terminal, or from posing as a line of the log."""

import logging


def plain(text: object) -> str:
    """Return text with a space for each control code and line break."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def make_plain(record: logging.LogRecord) -> bool:
    """A filter for a logger, which lets every record through."""
    record.msg = plain(record.getMessage())
    record.args = ()
    return True
