"""The progress of long work. Like the log, it is shown only where a handler listens to `noyse` at level INFO."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

log = logging.getLogger("noyse")


@contextlib.contextmanager
def progress(what: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar. Away from a terminal, long work logs a line every few seconds."""
    if not log.isEnabledFor(logging.INFO):
        yield lambda amount: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console, due_s = Console(stderr=True), time.monotonic() + 3
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total)

        def advance(amount: float) -> None:
            nonlocal due_s
            bar.advance(task, amount)
            if not console.is_terminal and time.monotonic() > due_s:
                due_s = time.monotonic() + 3
                log.info("%s%s", what, f": {bar.tasks[0].percentage:.0f} %" if total else "…")

        yield advance
