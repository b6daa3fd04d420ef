"""The progress of long work. Like the log, it is shown only where a handler listens to `noyse` at level INFO."""

import contextlib
import logging
import math
import sys
import time
from collections.abc import Callable, Iterator

from noyse.printable import plain

_QUICK_S = 0.5
log = logging.getLogger("noyse")


@contextlib.contextmanager
def progress(what: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar. Away from a terminal, long work logs a line every few seconds."""
    if not log.isEnabledFor(logging.INFO):
        yield lambda amount: None
        return
    with contextlib.ExitStack() as stack:
        started_s = time.monotonic()
        done = 0.0
        show = None

        def advance(amount: float) -> None:
            nonlocal done, show
            done += amount
            if show is None and time.monotonic() > started_s + _QUICK_S:
                show = _bar(what, total, stack) if sys.stderr.isatty() else _lines(what, total, started_s)
            if show:
                show(done)

        yield advance


def _bar(what: str, total: float | None, stack: contextlib.ExitStack) -> Callable[[float], None]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
    task = bar.add_task(escape(plain(what)), total=total)
    return lambda done: bar.update(task, completed=done)


def _lines(what: str, total: float | None, started_s: float) -> Callable[[float], None]:
    due_s = started_s + 3

    def show(done: float) -> None:
        nonlocal due_s
        if (now_s := time.monotonic()) > due_s and done < (total or math.inf):
            due_s = now_s + 3
            left = "…"
            if total and done:
                left = f": {100 * done / total:.0f} %, about {(now_s - started_s) * (total / done - 1):.0f} s left"
            log.info("%s%s", what, left)

    return show
