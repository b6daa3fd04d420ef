"""Making the report for the monitor's page. Drawing takes seconds, so another process does it from the journal."""

import asyncio
import logging
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from noyse.store.journal import scratch_folder

_NAME = "report.html"
_REFUSED = 2
"""The exit status for bad input, which a place that cannot be written is too."""
log = logging.getLogger("noyse")


class NoReport(Exception):
    """Its message says why the report could not be made."""


class Reporter:
    """Keeps the last report in memory, so that a file which someone else wrote or left is never served."""

    def __init__(self) -> None:
        self._one_at_a_time = asyncio.Lock()
        self._version: int | None = None
        self._page = b""
        self._scratch: Path | None = None

    async def page(self, plan: Path, other_days: Sequence[Path], version: int) -> bytes:
        """Return the report of one version of the runs, of a day and the rest of its campaign."""
        async with self._one_at_a_time:
            if version != self._version:
                self._version = None  # Nothing is kept if this one fails.
                self._page = await self._make([plan.absolute(), *(place.absolute() for place in other_days)])
                self._version = version
            return self._page

    async def _make(self, places: list[Path]) -> bytes:
        """It goes into the folder of the first, unless that is read-only or a file of the user's is in the way."""
        path = places[0].with_name(_NAME)
        status, complaint = await _certify(places, path)
        if status == _REFUSED:
            log.warning("The report was not saved in the test's folder. %s", complaint)
            self._scratch = self._scratch or scratch_folder()
            path = self._scratch / _NAME
            status, complaint = await _certify(places, path)
        if complaint:
            raise NoReport(f"The report could not be made. {complaint}")
        return path.read_bytes()


async def _certify(places: list[Path], report: Path) -> tuple[int, str | None]:
    """Return the exit status, and what went wrong. Status 1 may mean a crash too, so only a result shows success."""
    command = [sys.executable, "-P", "-m", "noyse", "certify", *map(str, places), "--report", str(report), "--json"]
    with (
        tempfile.TemporaryFile() as result,
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=result, stderr=errors) as process,
    ):
        try:
            while process.poll() is None:
                await asyncio.sleep(0.1)
        finally:
            process.kill()
        result.seek(0)
        if process.returncode in (0, 1) and result.read(1):
            return process.returncode, None
        errors.seek(0)
        lines = errors.read().decode(errors="replace").strip().splitlines()
        if lines:
            return process.returncode, lines[-1]
        return process.returncode, f"Its process ended with status {process.returncode}."
