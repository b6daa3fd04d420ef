"""What the benchmarks share: clocks, processes and scratch folders."""

import contextlib
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import psutil
import soundfile

from harness.programs import COMMAND, ROOT
from harness.signals import swell

MB = 1e6
RELEASE = "695d003"
FIRST_RELEASE = "a11f3a0"
NOW = "now"
_MEMORY_EVERY_S = 0.2


def timed(call: Callable[[], object]) -> float:
    """Return the seconds that a call takes."""
    started_s = time.perf_counter()
    call()
    return time.perf_counter() - started_s


def cost(*arguments: object, env: dict[str, str] | None = None, out: IO[bytes] | None = None) -> tuple[float, float]:
    """Run a noyse command. Return its seconds, and the peak memory in MB of it and its workers."""
    command = [*COMMAND, *map(str, arguments)]
    peak_kb = 0
    started_s = time.perf_counter()
    with (
        tempfile.TemporaryFile("w+") as errors,
        subprocess.Popen(command, stdout=out or subprocess.DEVNULL, stderr=errors, env=env) as process,
        PeakMemory(process.pid) as family,
    ):
        # The peak that wait4 reports starts from this process's own size.
        while process.poll() is None:
            peak_kb = max(peak_kb, _peak_kb(process.pid))
            time.sleep(0.005)
        took_s = time.perf_counter() - started_s
        if process.returncode not in (0, 1):
            errors.seek(0)
            raise RuntimeError(errors.read())
    return took_s, max(peak_kb * 1024 / MB, family.peak_mb)


def _peak_kb(pid: int) -> int:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)


def usage(pid: int) -> tuple[float, float]:
    """Return the CPU seconds and the resident MB of a process with its workers."""
    parent = psutil.Process(pid)
    cpu_s = 0.0
    resident = 0
    for process in [parent, *parent.children(recursive=True)]:
        with contextlib.suppress(psutil.NoSuchProcess):
            times = process.cpu_times()
            cpu_s += times.user + times.system + times.children_user + times.children_system
            resident += process.memory_info().rss
    return cpu_s, resident / MB


class PeakMemory:
    """Samples the resident memory of a process with its workers. Pages that they share count once for each."""

    def __init__(self, pid: int) -> None:
        self.peak_mb = 0.0
        self._pid = pid
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._sample)

    def __enter__(self) -> "PeakMemory":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()

    def _sample(self) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            while not self._done.wait(_MEMORY_EVERY_S):
                _, memory_mb = usage(self._pid)
                self.peak_mb = max(self.peak_mb, memory_mb)


def one_core() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="noyse-") as folder:
        yield Path(folder)


@contextlib.contextmanager
def running(*command: object, **options: object) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def both_versions(release: str = RELEASE) -> Iterator[dict[str, dict[str, str]]]:
    """Yield the environments in which commands run a release and this code, with warm kernels and empty caches."""
    with scratch() as folder:
        archive = subprocess.run(["git", "archive", release], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        versions = {
            release: os.environ | {"PYTHONPATH": str(folder), "NOYSE_CACHE": str(folder / "cache-of-release")},
            NOW: os.environ | {"PYTHONPATH": str(ROOT), "NOYSE_CACHE": str(folder / "cache-of-now")},
        }
        soundfile.write(folder / "clip.wav", swell(), 48_000, "PCM_24")
        for env in versions.values():
            cost("replay", folder / "clip.wav", "--full-scale", 120, env=env)
        yield versions
