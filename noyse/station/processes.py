"""The supervisor's hold on one worker process."""

import contextlib
import functools
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable

from noyse.field.inbox import Inbox
from noyse.station.notes import Capture, Note, Orders, Recover

_START_S = 180.0
"""A first start compiles the kernels, which takes a while on a small board."""
_SILENCE_S = 6.0


class Worker:
    """Calls `on_note` on the main loop for each note, and sets `finished` there after the last."""

    def __init__(self, job: Capture | Recover, inbox: Inbox, on_note: Callable[["Worker", Note], None]) -> None:
        self.job = job
        self.finished = False
        self.started_s = time.monotonic()
        self._heard_s: float | None = None
        self._strikes = 0
        command = [sys.executable, "-P", "-m", "noyse.station.worker"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.send(job)
        self.orders = Orders()
        threading.Thread(target=self._listen, args=(inbox, on_note), name="a worker's listener", daemon=True).start()

    def send(self, message: Capture | Recover | Orders) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):
            pickle.dump(message, self._process.stdin)
            self._process.stdin.flush()

    def _listen(self, inbox: Inbox, on_note: Callable[["Worker", Note], None]) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as notes, contextlib.suppress(EOFError, pickle.UnpicklingError):
            while True:
                inbox.post(functools.partial(on_note, self, pickle.load(notes)))
                self._heard_s = time.monotonic()
        self._process.wait()
        self.stop()
        inbox.post(functools.partial(setattr, self, "finished", True))

    def kill_if_frozen(self) -> None:
        """Call each second. One silence is forgiven, since it may be the supervisor that was asleep."""
        if time.monotonic() > self._deadline_s():
            self._strikes += 1
        else:
            self._strikes = 0
        if self._strikes > 1:
            self.kill()

    def _deadline_s(self) -> float:
        if self._heard_s is None:
            return self.started_s + _START_S
        return self._heard_s + _SILENCE_S

    def stop(self) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()

    def kill(self) -> None:
        self._process.kill()
