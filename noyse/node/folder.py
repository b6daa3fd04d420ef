"""Writing to the journal in a test's folder, which one process at a time may do."""

import contextlib
import sqlite3
from pathlib import Path

from noyse.day import recorded
from noyse.day.campaign_plans import other_owner
from noyse.day.loaded_plan import LoadedPlan
from noyse.errors import InputError
from noyse.store import journal, messages
from noyse.store.journal import NODE, Entry, Journal
from noyse.store.messages import Action


def take_over_folder(loaded: LoadedPlan, stack: contextlib.ExitStack, listening: bool) -> Journal:
    """Return the folder's journal, held by this process. For a recorded test, the stations' own are copied into it."""
    stack.enter_context(journal.exclusive(loaded.folder))
    book = stack.enter_context(contextlib.closing(Journal(loaded.folder / journal.FILE_NAME)))
    if other := other_owner(loaded.path):
        raise InputError(f"{loaded.path}: this folder holds the test of {other}. Give each test a folder of its own.")
    if book.setting("plan") != loaded.path.name:
        book.set("plan", loaded.path.name)
    if not listening:
        for path in recorded.journal_paths(loaded.folder)[1:]:
            with contextlib.closing(Journal(path, read_only=True)) as station:
                book.store(recorded.entries(station))
    return book


def read_only(folder: Path) -> InputError:
    return InputError(f"{folder}: it is read-only. To act on this test, copy it to a disk that is not.")


def store_action(book: Journal, stream: str, seq: int, action: Action) -> list[Entry]:
    """It is safely on the disk when this returns."""
    try:
        return book.store([Entry(NODE, stream, seq, action, messages.encode(action))], durably=True)
    except sqlite3.Error as error:
        raise InputError(f"The journal cannot be written ({error}). Free the node's disk and try again.") from None
