"""Loading a TOML file into a struct, with messages that say what to change."""

import difflib
import functools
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
from sync.errors import SyncError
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
"""In place of some of msgspec's messages."""
_SEE_THE_MANUAL = "See docs/configuration.md."
T = TypeVar("T")


class Section(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The base of every table in our files."""


class File(Path().__class__):  # type: ignore[misc]
    """A path, written relative to the file that names it."""


class _BadSetting(ValueError):
    """`advice` is whole sentences, with the cause and the remedy. `where` is the setting's dotted path."""

    def __init__(self, advice: str, where: str) -> None:
        super().__init__(advice)
        self.advice = advice
        self.where = where


_KINDS: dict[type, Kind] = {Mass: "mass", Speed: "speed"}


def load(path: Path, kind: type[T]) -> T:
    """Read and validate a file."""
    return convert(_parse(path), kind, path)


def read_document(path: Path, kind: type) -> dict[str, Any]:
    """Return a file as plain values under our own spelling of its keys, to be changed or written again."""
    try:
        return _tidy(_parse(path), inspect.type_info(kind), "")
    except _BadSetting as error:
        raise _refusal(path, error) from None


def _parse(path: Path) -> dict[str, Any]:
    data = read_bytes(path, MAX_BYTES)
    is_utf8 = data.decode(errors="ignore").encode() == data
    encoding_was_guessed = not is_utf8 and not marked_encoding(data)
    text = decode(data).replace("\u00a0", " ")
    _check_shape(path, text)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        message = (
            f"{path}: not valid TOML: {error}. Text needs straight quotes, numbers a decimal point, "
            "and a Windows path single quotes."
        )
        if encoding_was_guessed:
            message += " Save it as UTF-8."
        raise InputError(message) from None
    if encoding_was_guessed and not repr(document).isascii():
        raise InputError(f"{path}: it is not UTF-8, so its letters beyond A to Z could be misread. Save it as UTF-8.")
    return document


def _check_shape(path: Path, text: str) -> None:
    """Refuse what would cost the parser minutes or gigabytes: its work grows with the square of a key's depth."""
    bare = _TEXT_OR_COMMENT.sub(lambda match: "s" + "\n" * match[0].count("\n"), text)
    for pattern, cause in (
        (_LONG_WORD, f"a key or number has more than {_LONGEST_WORD} characters"),
        (_DEEP_KEY, f"a key has more than {_MOST_KEY_PARTS} parts between its dots"),
    ):
        match = pattern.search(bare)
        if match:
            line = bare.count("\n", 0, match.start()) + 1
            raise InputError(f"{path}, line {line}: {cause}. Shorten it, or if it is text, put it in quotes.")
    if sum(map(bare.count, ".[{")) > _MOST_MARKS:
        raise InputError(f"{path}: it has more than {_MOST_MARKS} dots and brackets. Put long tables in files.")


def convert(document: dict[str, Any], kind: type[T], path: Path) -> T:
    """Validate the contents of a file."""
    try:
        return _converted(_tidy(document, inspect.type_info(kind), ""), kind, path.parent)
    except _BadSetting as error:
        raise _refusal(path, error) from None
    except ValueError as error:
        raise _refusal(path, _from_msgspec_text(error)) from None


def _converted(value: Any, kind: type[T], folder: Path) -> T:
    return msgspec.convert(value, kind, dec_hook=functools.partial(_custom_value, folder), strict=False)


def _refusal(path: Path, setting: _BadSetting) -> InputError:
    message = setting.advice
    if setting.where:
        name = setting.where.strip("`'$.")
        message = f"{name}: {message}"
    message = message.replace("`", "'")
    return InputError(f"{path}: {message}")


def _from_msgspec_text(error: ValueError) -> _BadSetting:
    """Take msgspec's message apart. It has no fields for what was wrong or where, so its text is the only signal."""
    if error.__cause__ is not None:
        # One of our own checks refused the value, and its message has the remedy.
        advice = str(error.__cause__)
        where = str(error).removeprefix(advice).removeprefix(" - at ")
        return _BadSetting(f"{advice.rstrip('.')}.", where)
    cause, _, where = str(error).partition(" - at ")
    cause = cause.replace("`", "'").rstrip(".")
    for pattern, words in _PLAIN_WORDS.items():
        if re.match(pattern, cause):
            return _BadSetting(f"{re.sub(pattern, words, cause)}.", where)
    cause = re.sub("^Object missing required field", "it lacks", cause)
    return _BadSetting(f"{cause}. {_SEE_THE_MANUAL}", where)


def _custom_value(folder: Path, wanted: type, value: Any) -> Any:
    """Return a path, a mass or a speed."""
    if wanted is File:
        if not isinstance(value, str) or "\0" in value:
            raise ValueError(f"Expected a file's name in quotes. {_SEE_THE_MANUAL}")
        return File(folder / value.replace("\\", "/"))
    number = quantity(value, _KINDS[wanted])
    if number <= 0:
        raise ValueError(f"'{value}' must be above zero. {_SEE_THE_MANUAL}")
    return wanted(number)


def _tidy(value: Any, info: Any, where: str) -> Any:
    """Forgive letter case and date spelling, and name the nearest key to one that is unknown."""
    if isinstance(info, inspect.UnionType):
        info = next(option for option in info.types if not isinstance(option, inspect.NoneType))
    if isinstance(info, inspect.VarTupleType) and isinstance(value, str):
        value = [value]
    if isinstance(value, list):
        return _tidy_list(value, info, where)
    if isinstance(value, dict) and isinstance(info, inspect.StructType):
        return _tidy_section(value, info, where)
    if isinstance(value, dict) and isinstance(info, inspect.DictType):
        return _tidy_mapping(value, info, where)
    return _tidy_single_value(value, info, where)


def _tidy_section(section: dict[str, Any], info: inspect.StructType, where: str) -> dict[str, Any]:
    fields = {field.encode_name: field.type for field in info.fields}
    tidy = {}
    for key, value in section.items():
        name = key.casefold().replace("-", "_").replace(" ", "_")
        if name in tidy:
            raise _BadSetting(f"'{key}' is given twice. Keep one.", where)
        if name not in fields:
            if name in getattr(info.cls, "KEYS_OF_THE_PLAN", ()):
                raise _BadSetting(f"'{key}' holds for a whole test. Move it to the plan, test.toml.", where)
            nearest = difflib.get_close_matches(name[:_LONGEST_WORD], fields, n=1, cutoff=0.0)[0]
            raise _BadSetting(f"unknown key '{key[:_LONGEST_WORD]}'. Did you mean '{nearest}'?", where)
        tidy[name] = _tidy(value, fields[name], f"{where}.{name}")
        if isinstance(value, dict) and isinstance(fields[name], inspect.DictType):
            _check_entries(info.cls, name, tidy[name], f"{where}.{name}")
    return tidy


def _tidy_mapping(mapping: dict[str, Any], info: inspect.DictType, where: str) -> dict[Any, Any]:
    tidy = {}
    for key, value in mapping.items():
        name = _tidy(key, info.key_type, where)
        tidy[name] = _tidy(value, info.value_type, f"{where}.{key}")
    return tidy


def _check_entries(section: type, name: str, mapping: dict[Any, Any], where: str) -> None:
    """Validate a mapping one entry at a time, since msgspec does not say under which key a fault lies."""
    kind = next(field.type for field in msgspec.structs.fields(section) if field.encode_name == name)
    for key, value in mapping.items():
        try:
            _converted({key: value}, kind, Path())
        except ValueError as error:
            fault = _from_msgspec_text(error)
            inside = fault.where.strip("`").partition("[...]")[2]
            raise _BadSetting(fault.advice, f"{where}.{key}{inside}") from None


def _tidy_list(items: list[Any], info: Any, where: str) -> list[Any]:
    if isinstance(info, inspect.TupleType) and len(items) == len(info.item_types):
        return [_tidy(item, item_type, where) for item, item_type in zip(items, info.item_types, strict=True)]
    item_type = getattr(info, "item_type", None)
    return [_tidy(item, item_type, f"{where}[{index}]") for index, item in enumerate(items)]


def _tidy_single_value(value: Any, info: Any, where: str) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        raise _BadSetting(f"{value} is not a usable number. {_SEE_THE_MANUAL}", where)
    if isinstance(info, inspect.LiteralType):
        return _choice(value, info, where)
    if isinstance(info, inspect.DateType) and isinstance(value, str):
        try:
            return iso(parse_date(value))[:10]
        except SyncError as error:
            raise _BadSetting(str(error), where="") from None
    if isinstance(info, inspect.StrType) and type(value) in (int, datetime):
        return str(value)
    return value


def _choice(value: Any, info: inspect.LiteralType, where: str) -> Any:
    for option in info.values:
        if str(option) == str(value).strip().casefold():
            return option
    raise _BadSetting(f"'{value}' is not known. Use one of: {', '.join(map(str, info.values))}.", where)
