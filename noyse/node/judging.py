"""Judging a day's runs beside the node's main loop.

The node's thread only gathers a run's data, a few microphones at a time. A second thread takes their digest and looks
in the cache, and a worker process does the arithmetic. So nothing that a page asks for can touch a run in progress.
"""

import contextlib
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future

from noyse.day.day import Day
from noyse.day.judge import BackgroundJudge, Job, Judged
from noyse.store.cache import Cache

_REFRESH_S = 0.25
"""How often it looks for runs that are new or have changed."""


class Judging:
    """One run at a time. `wake` is called from another thread when a result is ready."""

    def __init__(self, day: Day, wake: Callable[[], None], stack: contextlib.ExitStack) -> None:
        self._wake = wake
        self._has_shown = False
        cache = stack.enter_context(contextlib.closing(Cache()))
        self._judge = stack.enter_context(contextlib.closing(BackgroundJudge(cache, live=True)))
        self.take_up(day)

    def take_up(self, day: Day) -> None:
        """Judge another day from now on. A result that is still to come for the last one is dropped."""
        self._day = day
        self._gathering: Generator[None, None, Job | None] | None = None
        self._started: tuple[Job, Future[Judged]] | None = None
        self.hurry()

    def start_workers(self) -> None:
        """Have the workers ready before the first run."""
        self._judge.prepare(len(self._day.contents.loaded.microphones))

    def hurry(self) -> None:
        """Look for changes at the next step."""
        self._refresh_at_s = 0.0

    @property
    def is_idle(self) -> bool:
        return self._gathering is None and self._started is None

    @property
    def has_work(self) -> bool:
        """Whether the node's thread has something to do at once."""
        if self._started:
            return self._started[1].done()
        return self._gathering is not None or self._day.next_due() is not None

    def step(self, deadline_s: float) -> bool:
        """Do what can be done until a moment of the monotonic clock. Return whether the day's runs may have changed."""
        self._has_shown = False
        self._collect()
        if self._gathering is None and time.monotonic() >= self._refresh_at_s:
            self._refresh_at_s = time.monotonic() + _REFRESH_S
            self._day.refresh()
            self._has_shown = True
        if self.is_idle and (group := self._day.next_due()):
            self._gathering = self._day.gather(group)
        while self._gathering:
            self._gather_on(self._gathering)
            if time.monotonic() >= deadline_s:
                break
        return self._has_shown

    def _gather_on(self, gathering: Generator[None, None, Job | None]) -> None:
        try:
            next(gathering)
        except StopIteration as finished:
            self._gathering = None
            self._start(finished.value)

    def _start(self, job: Job | None) -> None:
        if job is None:
            self._show()
            return
        future = self._judge.submit(job)
        future.add_done_callback(lambda _: self._wake())
        self._started = job, future

    def _collect(self) -> None:
        if self._started is None or not self._started[1].done():
            return
        job, future = self._started
        self._started = None
        self._day.accept(job, future.result())
        self._show()

    def _show(self) -> None:
        self._day.show()
        self._has_shown = True
