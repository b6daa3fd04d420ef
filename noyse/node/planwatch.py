"""Noticing that the plan, or a file that it names, has been saved again."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path

from noyse.day.loaded_plan import LoadedPlan, load_day
from noyse.day.runfile import files_of_run
from noyse.errors import InputError, describe_fault

log = logging.getLogger("noyse")


def changed_at(path: Path) -> tuple[int, int] | None:
    """A copy may keep the date of its source, but its time of change of status is new."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_ctime_ns


def watched_files(loaded: LoadedPlan) -> list[Path]:
    """The plan's files, and those of its runs from tables. A run file that cannot be read is watched alone."""
    paths = loaded.files()
    for run_file in (path for entry in loaded.plan.runs for path in entry.files):
        try:
            paths += files_of_run(run_file)
        except InputError:
            paths.append(run_file)
    return paths


class PlanWatch:
    """Reads on a thread of its own. A plan with a mistake is reported, and the last good one stays in force."""

    def __init__(self, loaded: LoadedPlan, on_change: Callable[[LoadedPlan], None]) -> None:
        self.error: str | None = None
        self._stopping = threading.Event()
        threading.Thread(target=self._watch, args=(loaded, on_change), name="plan", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def _watch(self, loaded: LoadedPlan, on_change: Callable[[LoadedPlan], None]) -> None:
        seen = {path: changed_at(path) for path in watched_files(loaded)}
        while not self._stopping.wait(1.0):
            now = {path: changed_at(path) for path in seen}
            if now == seen and self.error is None:
                continue
            try:
                loaded = load_day(loaded.place)
            except Exception as error:
                message = describe_fault(error)
                if message != self.error:
                    log.error("%s", message)
                self.error = message
                continue
            log.info("The plan has changed, so every run is judged again")
            self.error = None
            seen = {path: now.get(path) or changed_at(path) for path in watched_files(loaded)}
            on_change(loaded)
