"""The folders among the cards that are tests with plans of their own, such as a live day."""

import contextlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from analysis.aircraft import Category
from noyse.config.campaign import Document, laid_over
from noyse.config.plan import PLAN_NAME, Plan
from noyse.config.starter_text import Table, given, quoted
from noyse.config.toml import read_document
from noyse.day.campaign_plans import day_at, find_plan, listed_days, read_plan
from noyse.errors import InputError
from noyse.field.rehearsal_mark import is_rehearsed, takes_in
from noyse.store.journal import FILE_NAME, Journal

_MUST_AGREE = ("name", "units", "aircraft", "basis", "profile", "reference", "lateral_method", "ambient_method")
"""A campaign takes these from a day's own plan. Its calibrator and equipment may have been others than the rest's."""


class OwnPlan(NamedTuple):
    """`document` is the plan as written, with what it takes from a campaign. `start_utc` is a live day's."""

    folder: Path
    document: Document
    category: Category | None
    start_utc: float | None
    is_a_rehearsal: bool


def is_a_test(folder: Path) -> bool:
    """A folder is a test if it has a plan, and holds a live day's journal or the recordings which that names."""
    if (folder / FILE_NAME).exists():
        return any(folder.glob("*.toml"))
    path = folder / PLAN_NAME
    with contextlib.suppress(InputError):
        if path.is_file() and listed_days(path) is None:
            files = [file for one in read_plan(day_at(path)).plan.recordings for file in one.files]
            return bool(files) and all(file.resolve().is_relative_to(folder.resolve()) for file in files)
    return False


def read_own_plan(folder: Path) -> OwnPlan:
    path = find_plan(folder)
    plan, campaigns = read_plan(day_at(path))
    document = read_document(path, Plan)
    for campaign in campaigns:
        document = laid_over(read_document(campaign, Plan), document)
    takes = []
    if (folder / FILE_NAME).exists():
        with contextlib.closing(Journal(folder / FILE_NAME, read_only=True)) as journal:
            takes = takes_in(journal)
    return OwnPlan(
        folder=folder,
        document=document,
        category=plan.aircraft.category if "aircraft" in document else None,
        start_utc=min((take.start_utc for take in takes), default=None),
        is_a_rehearsal=any(map(is_rehearsed, takes)),
    )


def with_values_of(own: OwnPlan, tables: Sequence[Table]) -> list[Table]:
    """Return a campaign's tables with all that a day's own plan says of the aircraft, the rule and the reference."""
    taken = {key: value for key, value in own.document.items() if key in _MUST_AGREE}
    taken["details"] = {key: text for key, text in own.document.get("details", {}).items() if key != "site"}
    values = _by_header(taken)
    merged = [_with_values(table, values.pop(table.header, {})) for table in tables]
    return merged + [_with_values(Table(header, []), keys) for header, keys in values.items()]


def _by_header(document: Document) -> dict[str, dict[str, str]]:
    """Return each table's keys with their values as TOML."""
    sections = {"": {key: value for key, value in document.items() if not isinstance(value, dict)}}
    sections |= {f"[{key}]": value for key, value in document.items() if isinstance(value, dict)}
    for point, reference in sections.pop("[reference]", {}).items():
        sections[f"[reference.{point}]"] = reference
    return {header: _flat(section) for header, section in sections.items()}


def _flat(section: Document) -> dict[str, str]:
    flat: dict[str, str] = {}
    for key, value in section.items():
        name = key if key.isascii() and key.isidentifier() else quoted(key)
        if isinstance(value, dict):
            flat |= {f"{name}.{inner}": text for inner, text in _flat(value).items()}
        else:
            flat[name] = _as_toml(value)
    return flat


def _as_toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_as_toml, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").strip()


def _with_values(table: Table, values: dict[str, str]) -> Table:
    """What the day's plan leaves out of these tables must stay out, or be added to both, so nothing waits for it."""
    keys = []
    for key in table.keys:
        if key.name in values:
            keys.append(key._replace(value=values.pop(key.name), given=True))
        elif table.header.strip("[]").partition(".")[0] in _MUST_AGREE:
            keys.append(key._replace(need=None))
        else:
            keys.append(key)
    return table._replace(keys=[*keys, *(given(name, value) for name, value in values.items())])
