"""A key for all that a day's results depend on, so that a day which has not changed need not be judged again."""

import contextlib
import hashlib
import sqlite3
from collections.abc import Callable, Sequence
from pathlib import Path

from msgspec.structs import replace

from noyse.config.plan import TableRun
from noyse.day.campaign_plans import other_owner
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.recorded import journal_paths
from noyse.day.runfile import files_of_run
from noyse.errors import InputError
from noyse.store.cache import digest
from noyse.store.journal import Journal


def digest_of_day(loaded: LoadedPlan, listed: Sequence[TableRun]) -> bytes | None:
    """Hash the plan with all that was read for it, and every byte of the journals' messages and of the run files.

    The cards are in it by their checksums. Return None if a file cannot be read, which judging will then explain.
    """
    try:
        tables = [_sum_of(file) for entry in listed for path in entry.files for file in files_of_run(path)]
        journals = _of_each_journal(loaded.folder, Journal.checksum)
    except (OSError, InputError, sqlite3.Error):
        return None
    read = replace(loaded, cards=replace(loaded.cards, journal=None, watched=[]))
    return digest("day", read, tuple(listed), tables, journals, other_owner(loaded.path))


def journal_lengths(folder: Path) -> list[tuple[Path, object]]:
    """Return what changes whenever a message is stored. The files' dates would not do: a reader may touch them."""
    return _of_each_journal(folder, Journal.streams)


def _of_each_journal(folder: Path, ask: Callable[[Journal], object]) -> list[tuple[Path, object]]:
    answers = []
    for path in journal_paths(folder):
        with contextlib.closing(Journal(path, read_only=True)) as journal:
            answers.append((path, ask(journal)))
    return answers


def _sum_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()
