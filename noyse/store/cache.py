"""Results that were computed before, in the user's cache folder. Each is keyed by all that it depends on."""

import contextlib
import copyreg
import functools
import hashlib
import os
import pickle
import platform
import sqlite3
import sys
import threading
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

_PACKAGES = ("analysis", "calibration", "daq", "noyse", "sync")
_MOST_BYTES = 200e6


def cache_folder() -> Path:
    if chosen := os.environ.get("NOYSE_CACHE"):
        return Path(chosen)
    usual = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
    return Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or usual) / "noyse"


class _Hasher:
    """A file that keeps only a hash. The pickler writes to it in frames, and other threads run between those."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()

    def write(self, data: Any) -> None:
        self.hash.update(data)


def _array_as_values(array: np.ndarray) -> tuple[Any, ...]:
    """numpy's own pickle takes several times as long, and differs with the way that an array lies in memory."""
    assert not array.dtype.hasobject
    return np.ndarray, (array.shape, array.dtype.str, array.tobytes())


def digest(*values: object) -> bytes:
    """Return a key for some values. They are pickled only to be hashed."""
    hasher = _Hasher()
    pickler = pickle.Pickler(hasher, protocol=4)
    pickler.fast = True  # Equal values then give equal bytes, whichever of them are one object.
    pickler.dispatch_table = {**copyreg.dispatch_table, np.ndarray: _array_as_values}
    pickler.dump(values)
    return hasher.hash.digest()


@functools.cache
def _code() -> bytes:
    home = Path(__file__).parents[2]
    sources = [path.read_bytes() for name in _PACKAGES for path in sorted((home / name).rglob("*.py"))]
    return digest(sources, np.__version__, version("numba"), sys.version, platform.node(), platform.machine())


def _open() -> sqlite3.Connection:
    folder = cache_folder()
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "results.sqlite"
    db = sqlite3.connect(path, timeout=0.05, isolation_level=None, check_same_thread=False)
    # Another process may hold the file just now. It has then set it up, and this one can still use it.
    with contextlib.suppress(sqlite3.Error):
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = NORMAL")
        db.execute("CREATE TABLE IF NOT EXISTS results (key BLOB UNIQUE, body BLOB, sum BLOB)")
        if path.stat().st_size > _MOST_BYTES:
            db.execute("DELETE FROM results WHERE rowid < (SELECT avg(rowid) FROM results)")
            db.execute("VACUUM")
    return db


class Cache:
    """One that is off, damaged or cannot be written holds nothing, and is no error. Threads may share it."""

    def __init__(self, on: bool = True) -> None:
        self._lock = threading.Lock()
        self._db: sqlite3.Connection | None = None
        if on:
            with contextlib.suppress(OSError, RuntimeError, sqlite3.Error):
                self._code = _code()
                self._db = _open()

    @property
    def on(self) -> bool:
        return self._db is not None

    def get(self, key: bytes, kind: Any) -> Any:
        """Return what was kept, or None."""
        with self._lock, contextlib.suppress(sqlite3.Error, msgspec.MsgspecError):
            if self._db is None:
                return None
            row = self._db.execute("SELECT body, sum FROM results WHERE key = ?", (self._code + key,)).fetchone()
            if row and digest(row[0]) == row[1]:
                return msgspec.msgpack.decode(row[0], type=kind)
        return None

    def put(self, key: bytes, value: object) -> None:
        with self._lock, contextlib.suppress(sqlite3.Error):
            if self._db:
                body = msgspec.msgpack.encode(value)
                self._db.execute("REPLACE INTO results VALUES (?, ?, ?)", (self._code + key, body, digest(body)))

    def close(self) -> None:
        with self._lock:
            if self._db:
                self._db.close()
