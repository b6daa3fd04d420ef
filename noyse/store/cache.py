"""Results that were computed before, in the user's cache folder. Each is keyed by all that it depends on."""

import contextlib
import functools
import hashlib
import io
import os
import pickle
import platform
import sqlite3
import sys
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

_PACKAGES = ("analysis", "calibration", "daq", "noyse", "sync")
_MOST_BYTES = 200e6


def cache_folder() -> Path:
    if own := os.environ.get("NOYSE_CACHE"):
        return Path(own)
    usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual) / "noyse"


def digest(*values: object) -> bytes:
    """Return a key for some values. They are pickled only to be hashed."""
    pickler = pickle.Pickler(data := io.BytesIO())
    pickler.fast = True  # Equal values then give equal bytes, whichever of them are one object.
    pickler.dump(values)
    return hashlib.sha256(data.getbuffer()).digest()


@functools.cache
def _code() -> bytes:
    home = Path(__file__).parents[2]
    sources = [path.read_bytes() for name in _PACKAGES for path in sorted((home / name).rglob("*.py"))]
    return digest(sources, np.__version__, sys.version, platform.node())


class Cache:
    """One that is off, damaged or cannot be written holds nothing, and is no error."""

    def __init__(self, on: bool = True) -> None:
        self._db: sqlite3.Connection | None = None
        with contextlib.suppress(OSError, RuntimeError, sqlite3.Error):
            if on:
                self._code = _code()
                (folder := cache_folder()).mkdir(parents=True, exist_ok=True)
                self._db = db = sqlite3.connect(folder / "results.sqlite", timeout=0.05, isolation_level=None)
                db.execute("PRAGMA journal_mode = WAL")
                db.execute("PRAGMA synchronous = NORMAL")
                db.execute("CREATE TABLE IF NOT EXISTS results (key BLOB UNIQUE, body BLOB, sum BLOB)")
                if (folder / "results.sqlite").stat().st_size > _MOST_BYTES:
                    db.execute("DELETE FROM results WHERE rowid < (SELECT avg(rowid) FROM results)")
                    db.execute("VACUUM")

    @property
    def on(self) -> bool:
        return self._db is not None

    def get(self, key: bytes, kind: Any) -> Any:
        """Return what was kept, or None."""
        with contextlib.suppress(sqlite3.Error, msgspec.MsgspecError):
            query = "SELECT body, sum FROM results WHERE key = ?"
            row = self._db and self._db.execute(query, (self._code + key,)).fetchone()
            if row and digest(row[0]) == row[1]:
                return msgspec.msgpack.decode(row[0], type=kind)
        return None

    def put(self, key: bytes, value: object) -> None:
        with contextlib.suppress(sqlite3.Error):
            if self._db:
                body = msgspec.msgpack.encode(value)
                self._db.execute("REPLACE INTO results VALUES (?, ?, ?)", (self._code + key, body, digest(body)))

    def close(self) -> None:
        if self._db:
            self._db.close()
