"""`.noyse-outputs`: the list, in each folder of outputs, of the files that noyse made there and their checksums."""

import contextlib
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

from noyse.errors import InputError

FILE_NAME = ".noyse-outputs"
VERSION = 1
_APPLICATION_ID = 0x6E6F796F
_PATIENCE_S = 120.0


class OutputList:
    """The rows are a file's name within the folder, the kind of job that made it, and its SHA-256."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def entries(self, name: str) -> list[tuple[str, str]]:
        """Return the kinds and checksums under which a file is listed."""
        return self._db.execute("SELECT kind, sha256 FROM outputs WHERE name = ?", (name,)).fetchall()

    def add(self, kind: str, digests: dict[str, str]) -> None:
        with self._db:
            rows = [(name, kind, digest) for name, digest in digests.items()]
            self._db.executemany("INSERT OR REPLACE INTO outputs VALUES (?, ?, ?)", rows)

    def keep_only(self, digests: dict[str, str], deleted: Iterable[str]) -> None:
        """Forget the earlier contents of some files, and the files that were deleted."""
        with self._db:
            self._db.executemany("DELETE FROM outputs WHERE name = ? AND sha256 != ?", digests.items())
            self._db.executemany("DELETE FROM outputs WHERE name = ?", [(name,) for name in deleted])


@contextlib.contextmanager
def open_output_list(folder: Path, on_disk: bool) -> Iterator[OutputList]:
    """Hold a folder's list, making it if need be. Any other job that writes there waits until the block ends.

    Unless `on_disk`, the list is an empty one that is not kept.
    """
    path = folder / FILE_NAME
    try:
        with contextlib.closing(sqlite3.connect(path if on_disk else ":memory:", _PATIENCE_S)) as db:
            _lock(db, path)
            yield OutputList(db)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: this list of what noyse wrote cannot be used ({error}). "
            "Check that the folder can be written, or move that file away."
        ) from None


def _lock(db: sqlite3.Connection, path: Path) -> None:
    db.execute("BEGIN EXCLUSIVE")
    db.execute("PRAGMA locking_mode = EXCLUSIVE")  # The lock then outlasts each commit.
    if not db.execute("SELECT 1 FROM sqlite_master").fetchone():
        db.execute("CREATE TABLE outputs (name TEXT, kind TEXT, sha256 TEXT, PRIMARY KEY (name, sha256))")
        db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {VERSION}")
    db.commit()
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise sqlite3.DatabaseError("it is another program's")
    if db.execute("PRAGMA user_version").fetchone()[0] > VERSION:
        raise InputError(f"{path}: written by a later noyse. Upgrade noyse.")
