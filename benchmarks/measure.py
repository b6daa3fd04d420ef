"""What the benchmarks share: clocks, processes and scratch folders."""

import contextlib
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import psutil
import soundfile

from harness.programs import COMMAND, ROOT
from harness.signals import swell

MB = 1e6
RELEASE = "a11f3a0"


def timed(call: Callable[[], object]) -> float:
    """Return the seconds that a call takes."""
    started_s = time.perf_counter()
    call()
    return time.perf_counter() - started_s


def cost(*arguments: object, env: dict[str, str] | None = None) -> tuple[float, float]:
    """Run a noyse command. Return its seconds and its peak memory in MB."""
    started_s, peak_kb = time.perf_counter(), 0
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, env=env) as process:
        # The peak that wait4 reports starts from this process's own size.
        while process.poll() is None:
            peak_kb = max(peak_kb, _peak_kb(process.pid))
            time.sleep(0.005)
        if process.returncode not in (0, 1):
            raise RuntimeError(process.communicate()[1])
    return time.perf_counter() - started_s, peak_kb * 1024 / MB


def _peak_kb(pid: int) -> int:
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)


def usage(pid: int) -> tuple[float, float]:
    """Return the CPU seconds and the resident MB of a process with its workers."""
    family = [parent := psutil.Process(pid), *parent.children()]
    return sum(sum(each.cpu_times()[:2]) for each in family), sum(each.memory_info().rss for each in family) / MB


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
def both_versions() -> Iterator[dict[str, dict[str, str]]]:
    """Yield the environments in which commands run the first release and this code, with warm kernels."""
    with scratch() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        versions = {RELEASE: os.environ | {"PYTHONPATH": str(folder)}, "now": os.environ | {"NOYSE_CACHE": str(folder)}}
        soundfile.write(folder / "clip.wav", swell(), 48_000, "PCM_24")
        for env in versions.values():
            cost("replay", folder / "clip.wav", "--full-scale", 120, env=env)
        yield versions
