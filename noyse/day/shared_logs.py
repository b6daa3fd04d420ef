"""Reading once a log that several days of a campaign name, since each would otherwise read all the days' rows."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
_MOST_KEPT = 8
_kept: dict[tuple[object, ...], Any] = {}
_keeping = threading.Lock()


def read_once(path: Path, settings: object, read: Callable[[], T]) -> T:
    """Return what `read` gave before, if the file and all the `settings` that it depends on are the same.

    The caller must not change it.
    """
    try:
        status = path.stat()
    except OSError:
        return read()
    key = path.resolve(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, repr(settings)
    with _keeping:
        kept = _kept.pop(key, None)
    if kept is None:
        kept = read()
    with _keeping:
        _kept[key] = kept
        if len(_kept) > _MOST_KEPT:
            del _kept[next(iter(_kept))]
    return kept
