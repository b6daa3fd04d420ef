"""One test's folder with its runs judged: those of its journal, those from other analysers' tables, or both."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from noyse.certification.agreement.comparer import Comparer
from noyse.certification.campaign import JudgedDay
from noyse.certification.run_marks import marks_of
from noyse.certification.self_tests import SelfTests, run_self_tests
from noyse.certification.table_runs import files_beside, reduce_tables
from noyse.certification.verdict import all_runs
from noyse.config.plan import TableRun
from noyse.day.day import Day
from noyse.day.gather import gather_run
from noyse.day.judge import BackgroundJudge
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.recorded import changed_raw_files, is_recorded, open_day
from noyse.day.runfile import files_of_run
from noyse.reduction.results import Results, RunResult
from noyse.reduction.run_data import RunData
from noyse.store.cache import Cache
from noyse.workers import WorkerLost, keep_freed_memory

_LARGE_DAY_RECORDS = 100_000
"""Counted for each channel. Scanning so many takes longer than starting another process."""


class OpenedDay:
    """Its runs count from 1, and their data can be had for as long as it is open."""

    def __init__(self, loaded: LoadedPlan, day: Day | None, listed: Sequence[TableRun], remember: bool) -> None:
        """Without `remember`, the raw files are checked against their checksums too.

        The self-test depends on no test's data, so it comes from the cache either way.
        """
        self.loaded = loaded
        self.name = loaded.day
        self.day = day
        self._listed = listed
        self.tables = reduce_tables(loaded.plan, listed)
        with contextlib.closing(Cache()) as cache:
            if day:
                recorded, self.self_tests = _judge_and_test(day, cache)
            else:
                recorded = Results([])
                self.self_tests = run_self_tests((), cache)
        if day and not remember:
            recorded = msgspec.structs.replace(recorded, notices=recorded.notices + changed_raw_files(day.contents))
        self._comparer = Comparer(loaded.plan.rules)
        self.uncompared = all_runs(recorded, self.tables, self.name)
        """Each run as it was reduced on its own, with its levels at the source."""
        self.judged = self.with_runs(self.uncompared, recorded)

    def with_runs(self, uncompared: list[RunResult], recorded: Results | None = None) -> JudgedDay:
        """Return the day as it would be with other results of its runs, which must be those that it has now."""
        day = self.day
        marks = [marks_of(day.contents, group) for group in day.groups] if day else []
        return JudgedDay(
            loaded=self.loaded,
            results=msgspec.structs.replace(recorded or Results([]), runs=self._comparer.compare(uncompared)),
            marks=marks + [table.marks for table in self.tables],
            obstacles=self.self_tests.failures(),
            lacks=day.contents.lacks() if day else [],
        )

    def inputs(self) -> list[Path]:
        """Return every file that its runs were made from, but for the journals."""
        run_files = [path for entry in self._listed for path in entry.files]
        return [*self.loaded.inputs(), *(file for path in run_files for file in files_of_run(path))]

    def data_of(self, number: int) -> RunData | None:
        """Return what a run was reduced from; None if it ended in a fault."""
        if self.uncompared[number - 1].unjudged:
            return None
        recorded = len(self.uncompared) - len(self.tables)
        if self.day and number <= recorded:
            return gather_run(self.day.contents, self.day.groups[number - 1])
        return self.tables[number - recorded - 1].data


def _judge_and_test(day: Day, cache: Cache) -> tuple[Results, SelfTests]:
    """Judge a day's runs, and run the self-tests: for a large day, in the worker that then shares the runs."""
    rates_hz = day.contents.filtered_rates_hz()
    if day.channel_records < _LARGE_DAY_RECORDS:
        day.settle()
        return day.results(), run_self_tests(rates_hz, cache)
    keep_freed_memory()
    with contextlib.closing(BackgroundJudge(day.cache)) as helper:
        testing = helper.lend_worker(lambda worker: run_self_tests(rates_hz, cache, worker))
        day.settle(helper)
        results = day.results()
        try:
            return results, testing.result()
        except WorkerLost:
            return results, run_self_tests(rates_hz, cache)


@contextlib.contextmanager
def open_and_judge(loaded: LoadedPlan, remember: bool) -> Iterator[OpenedDay | None]:
    """Yield None for a folder that holds neither a recorded test nor run files."""
    listed: Sequence[TableRun] = loaded.plan.runs
    if is_recorded(loaded):
        with open_day(loaded, remember=remember, settle=False) as day:
            yield OpenedDay(loaded, day, listed, remember)
        return
    listed = listed or files_beside(loaded)
    yield OpenedDay(loaded, None, listed, remember) if listed else None
