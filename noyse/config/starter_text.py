"""The text of a file that `init` writes: keys that are given, and keys that are offered as comments."""

import enum
import json
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_COMMENT_COLUMN = 34


class Need(enum.Enum):
    """What waits for a key. The value leads the key's comment."""

    MEAN = "for a mean"
    PASS = "to pass"
    REPORT = "for the report"
    PASSES = "for the passes"
    """Of a plan with no aircraft: for true levels, times and distances."""


class Key(NamedTuple):
    """One setting. Its `value` is TOML, and only an example unless it is `given`."""

    name: str
    value: str
    about: str = ""
    need: Need | None = None
    given: bool = False


class Table(NamedTuple):
    """Keys under a header such as `[profile]`, or under none at the top of the file."""

    header: str
    keys: Sequence[Key]
    about: str = ""
    may_be_empty: bool = False
    """Its header stands even if no key is given, so that only the key's own line has to be changed."""

    @property
    def stands(self) -> bool:
        return self.may_be_empty or any(key.given for key in self.keys)


def given(name: str, value: str, about: str = "") -> Key:
    return Key(name, value, about, given=True)


def quoted(text: str) -> str:
    """Return any text as a TOML string."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def quoted_list(texts: Iterable[str]) -> str:
    """Return a TOML array, with an item to a line if it is long."""
    items = [quoted(text) for text in texts]
    on_one_line = f"[{', '.join(items)}]"
    if len(on_one_line) <= 100:
        return on_one_line
    return "[\n" + "".join(f"    {item},\n" for item in items) + "]"


def giving(table: Table, *names: str) -> Table:
    """Return a table in which some examples stand as values."""
    return table._replace(keys=[key._replace(given=True) if key.name in names else key for key in table.keys])


def render(introduction: str, tables: Iterable[Table]) -> str:
    lines = [f"# {line}" for line in introduction.splitlines()]
    for table in tables:
        if table.header and table.keys:
            lines += ["", _header_line(table)]
        lines += map(_key_line, table.keys)
    return "\n".join(lines) + "\n"


def _header_line(table: Table) -> str:
    if table.stands:
        return _with_comment(table.header, table.about)
    return _with_comment(f"# {table.header}", "; ".join(filter(None, ["take this # away too", table.about])))


def _key_line(key: Key) -> str:
    setting = f"{key.name} = {key.value}"
    if key.given:
        return _with_comment(setting, key.about)
    comment = key.about
    if key.need:
        comment = ": ".join(filter(None, [key.need.value, key.about]))
    return _with_comment(f"# {setting}", comment)


def _with_comment(line: str, comment: str) -> str:
    """A file's name in a comment may hold anything, and must not end it."""
    if not comment:
        return line
    comment = "".join(letter if letter.isprintable() else "?" for letter in comment)
    return f"{line.ljust(_COMMENT_COLUMN - 1)} # {comment}"
