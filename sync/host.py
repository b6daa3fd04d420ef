"""How far the host's own clock may be out, by what its time daemon knows."""

import contextlib
import ctypes
import os
import re
import subprocess
import sys
from collections.abc import Callable

_KERNEL_GROWTH = 500e-6
"""Between two polls Linux adds this to `maxerror`, however good the clock is."""
_NTP_GROWTH = 15e-6
"""What NTP itself allows a disciplined clock (RFC 5905, PHI)."""
_ASK_S = 30.0
_LEAST_ASK_S = 2.0
"""The daemon is asked every _ASK_S, and after each of its polls unless it was asked within this."""
_SPANS = {"us": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0}


def kernel_error_s() -> float | None:
    """Return the kernel's `maxerror`, or None if nothing disciplines the clock (adjtimex(2))."""
    if sys.platform != "linux":
        return None
    timex = (ctypes.c_long * 64)()
    state = ctypes.CDLL(None).adjtimex(timex)
    time_error = 5
    max_error_us = timex[3]
    if state in (-1, time_error):
        return None
    return max_error_us * 1e-6


def ask_daemon(*command: str) -> str:
    """Return what a daemon's own tool prints, or nothing."""
    # Asking timedatectl would start timesyncd on a host that uses another daemon.
    if command[0] == "timedatectl" and not os.path.exists("/run/systemd/timesync/synchronized"):
        return ""
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        environment = os.environ | {"LC_ALL": "C"}
        return subprocess.run(command, capture_output=True, timeout=0.5, env=environment).stdout.decode(errors="ignore")
    return ""


def _chrony_error_s(tracking: str) -> float | None:
    """The bound in chronyc(1): offset, root dispersion and half the root delay."""
    fields = tracking.strip().split(",")
    with contextlib.suppress(ValueError, IndexError):
        if fields[13] != "Not synchronised":
            return abs(float(fields[4])) + float(fields[11]) + float(fields[10]) / 2
    return None


def _timesyncd_error_s(status: str) -> float | None:
    """As of its last poll."""
    error_s = 0.0
    for name, share in (("Root distance", 1), ("Offset", 1), ("Delay", 0.5)):
        line = re.search(rf"(?m)^\s*{name}: ([^(\n]*)", status)
        if not line:
            return None
        error_s += share * sum(float(n) * _SPANS[unit] for n, unit in re.findall(r"([\d.]+)(min|[uμm]?s)", line[1]))
    return error_s


class HostClock:
    """With a daemon that cannot be asked, the error is what it told the kernel at its last poll."""

    def __init__(
        self, kernel: Callable[[], float | None] = kernel_error_s, ask: Callable[..., str] = ask_daemon
    ) -> None:
        self._kernel = kernel
        self._ask = ask
        self._kernel_s: float | None = None
        self._asked_s = -1e9
        self._bound_s = 0.0
        self._bound_at_s = 0.0
        """An error, and when it held."""

    def error_s(self, monotonic_s: float) -> float | None:
        before_s = self._kernel_s
        self._kernel_s = self._kernel()
        if self._kernel_s is None:
            return None
        daemon_has_polled = before_s is None or self._kernel_s < before_s
        if daemon_has_polled:
            self._bound_s = self._kernel_s
            self._bound_at_s = monotonic_s
        interval_s = _LEAST_ASK_S if daemon_has_polled else _ASK_S
        if monotonic_s - self._asked_s > interval_s:
            self._asked_s = monotonic_s
            self._ask_the_daemons(monotonic_s, self._kernel_s)
        return self._bound_s + _NTP_GROWTH * (monotonic_s - self._bound_at_s)

    def _ask_the_daemons(self, monotonic_s: float, kernel_s: float) -> None:
        error_s = _chrony_error_s(self._ask("chronyc", "-c", "tracking"))
        if error_s is not None:
            self._bound_s = error_s
            self._bound_at_s = monotonic_s
            return
        error_s = _timesyncd_error_s(self._ask("timedatectl", "timesync-status"))
        if error_s is not None:
            self._bound_s = error_s
            # timesyncd sets maxerror to nil at each poll, so that tells the poll's age.
            self._bound_at_s = monotonic_s - kernel_s / _KERNEL_GROWTH
