"""Loading a TOML file into a struct, with messages that say what to change."""

import difflib
import math
import re
import tomllib
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from analysis.aircraft import Mass, Speed
from noyse.errors import InputError
from noyse.formats.text import MB, decode, marked_encoding, read_bytes
from sync.timescales import iso, parse_date
from sync.units import Kind, quantity

MAX_BYTES = 4 * MB
_LONGEST_WORD = 100
_MOST_KEY_PARTS = 8
_MOST_MARKS = 200_000
# Each kind also matches when it is never closed, so that no part of a file is scanned twice.
_TEXT_OR_COMMENT = re.compile(
    r"""
      \"\"\" (?: [^"\\] | \\. | "(?!"") )*+ "{0,5}
    | ''' (?: [^'] | '(?!'') )*+ '{0,5}
    | " (?: [^"\\\n] | \\. )*+ "?
    | ' [^'\n]*+ '?
    | \# [^\n]*+
    """,
    re.VERBOSE | re.DOTALL,
)
_LONG_WORD = re.compile(rf"(?<![\w-])[\w-]{{{_LONGEST_WORD + 1}}}")
_DEEP_KEY = re.compile(rf"\.(?:[ \t]*+[\w-]++[ \t]*+\.){{{_MOST_KEY_PARTS - 1}}}")
_PLAIN_WORDS = {
    r"^Expected 'str' matching regex .*\[A-Za-z0-9_-\].*": "it cannot be a name. Use up to 32 letters, digits, - and _",
    r"^Expected '(float|int)( \| null)?', got 'str'": "it is not a number. Write one with no unit, quotes or comma",
    r"^Expected 'array', got 'object'": "there may be several. Give it double brackets, like [[microphones]]",
}
"""For the messages of the library that validates."""
T = TypeVar("T")


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base of every table in our files."""


class File(Path().__class__):  # type: ignore[misc]
    """A path, written relative to the file that names it."""


_KINDS: dict[type, Kind] = {Mass: "mass", Speed: "speed"}


def load(path: Path, kind: type[T]) -> T:
    """Read and validate a file."""
    return convert(_parse(path), kind, path)


def read_document(path: Path, kind: type) -> dict[str, Any]:
    """Return a valid file as plain values under our own spelling of its keys, to be changed and written again."""
    return _tidy(_parse(path), inspect.type_info(kind), "")


def _parse(path: Path) -> dict[str, Any]:
    data = read_bytes(path, MAX_BYTES)
    guessed = not marked_encoding(data) and data.decode(errors="ignore").encode() != data
    text = decode(data).replace("\u00a0", " ")
    _check_shape(path, text)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Text needs straight quotes, numbers a decimal point, "
            "and a Windows path single quotes." + " Save it as UTF-8." * guessed
        ) from None
    if guessed and not repr(document).isascii():
        raise InputError(f"{path}: it is not UTF-8, so its letters beyond A to Z could be misread. Save it as UTF-8.")
    return document


def _check_shape(path: Path, text: str) -> None:
    """Refuse what would cost the parser minutes or gigabytes: its work grows with the square of a key's depth."""
    bare = _TEXT_OR_COMMENT.sub(lambda match: "s" + "\n" * match[0].count("\n"), text)
    for pattern, cause in (
        (_LONG_WORD, f"a key or number has more than {_LONGEST_WORD} characters"),
        (_DEEP_KEY, f"a key has more than {_MOST_KEY_PARTS} parts between its dots"),
    ):
        if match := pattern.search(bare):
            line = bare.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}, line {line}: {cause}. Shorten it, or if it is text, put it in quotes.")
    if sum(map(bare.count, ".[{")) > _MOST_MARKS:
        raise InputError(f"{path}: it has more than {_MOST_MARKS} dots and brackets. Put long tables in files.")


def convert(document: dict[str, Any], kind: type[T], path: Path) -> T:
    """Validate the contents of a file."""

    def hook(wanted: type, value: Any) -> Any:
        if wanted is File:
            if not isinstance(value, str) or "\0" in value:
                raise ValueError("Expected a file's name in quotes")
            return File(path.parent / value.replace("\\", "/"))
        number = quantity(value, _KINDS[wanted])
        if number <= 0:
            raise ValueError(f"'{value}' must be above zero")
        return wanted(number)

    try:
        return msgspec.convert(_tidy(document, inspect.type_info(kind), ""), kind, dec_hook=hook, strict=False)
    except ValueError as error:
        cause, _, where = str(error).replace("`", "'").partition(" - at ")
        cause = re.sub("^Object missing required field", "it lacks", cause).rstrip(".")
        for pattern, words in _PLAIN_WORDS.items():
            cause = re.sub(pattern, words, cause)
        remedy = "" if ". " in cause else " See docs/configuration.md."
        setting = where.strip("'$.") + ": " if where else ""
        raise InputError(f"{path}: {setting}{cause}.{remedy}".replace("?.", "?")) from None


def _tidy(value: Any, info: Any, where: str) -> Any:
    """Forgive letter case and date spelling, and name the nearest key to one that is unknown."""
    if isinstance(info, inspect.UnionType):
        info = next(option for option in info.types if not isinstance(option, inspect.NoneType))
    if isinstance(value, float) and not math.isfinite(value):
        raise ValueError(f"{value} is not a usable number - at {where}")
    if isinstance(info, inspect.StructType) and isinstance(value, dict):
        fields = {field.encode_name: field.type for field in info.fields}
        tidy = {}
        for key, item in value.items():
            name = key.casefold().replace("-", "_").replace(" ", "_")
            if name not in fields or name in tidy:
                near = difflib.get_close_matches(name[:_LONGEST_WORD], fields, 1, 0.0)[0]
                cause = (
                    f"'{key}' is given twice. Keep one"
                    if name in tidy
                    else f"unknown key '{key[:_LONGEST_WORD]}'. Did you mean '{near}'?"
                )
                raise ValueError(cause + (f" - at {where}" if where else ""))
            tidy[name] = _tidy(item, fields[name], f"{where}.{name}")
        return tidy
    if isinstance(info, inspect.DictType) and isinstance(value, dict):
        return {_tidy(k, info.key_type, where): _tidy(v, info.value_type, f"{where}.{k}") for k, v in value.items()}
    if isinstance(info, inspect.VarTupleType) and isinstance(value, str):
        value = [value]
    if isinstance(info, inspect.TupleType) and isinstance(value, list) and len(value) == len(info.item_types):
        return [_tidy(item, own, where) for item, own in zip(value, info.item_types, strict=True)]
    if isinstance(value, list):
        return [_tidy(item, getattr(info, "item_type", None), f"{where}[{k}]") for k, item in enumerate(value)]
    if isinstance(info, inspect.LiteralType):
        chosen = [option for option in info.values if str(option) == str(value).strip().casefold()]
        if not chosen:
            raise ValueError(f"'{value}' is not known. Use one of: {', '.join(map(str, info.values))} - at {where}")
        return chosen[0]
    if isinstance(info, inspect.DateType) and isinstance(value, str):
        return iso(parse_date(value))[:10]
    return str(value) if isinstance(info, inspect.StrType) and type(value) in (int, datetime) else value
