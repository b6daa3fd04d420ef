"""One test's folder with its runs judged: those of its journal, those from other analysers' tables, or both."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import msgspec

from analysis.codes import Code
from noyse.certification.agreement.comparer import Comparer
from noyse.certification.campaign import JudgedDay
from noyse.certification.run_marks import marks_of, marks_of_tables
from noyse.certification.self_tests import run_self_tests
from noyse.certification.table_runs import ReducedTables, files_beside, reduce_tables
from noyse.certification.verdict import all_runs
from noyse.config.plan import TableRun
from noyse.day.day import Day
from noyse.day.day_digest import digest_of_day, journal_lengths
from noyse.day.gather import gather_run
from noyse.day.judge import BackgroundJudge
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.recorded import changed_raw_files, is_recorded, open_day
from noyse.day.runfile import files_of_run
from noyse.errors import InputError
from noyse.reduction.results import Results, RunResult
from noyse.reduction.run_data import RunData
from noyse.store.cache import Cache
from noyse.workers import WorkerLost, keep_freed_memory

_LARGE_DAY_RECORDS = 100_000
"""Counted for each channel. Scanning so many takes longer than starting another process."""


class _Remembered(msgspec.Struct, frozen=True):
    """What the cache holds of a whole day."""

    results: Results
    marks: list[list[bytes]]
    lacks: list[str]
    rates_hz: list[int]


class _Read(NamedTuple):
    day: Day | None
    recorded: Results
    tables: list[ReducedTables]
    uncompared: list[RunResult]


class OpenedDay:
    """Its runs count from 1, and their data can be had for as long as it is open.

    A day that the cache holds is read only once something asks for more than its results.
    """

    def __init__(self, loaded: LoadedPlan, listed: Sequence[TableRun], remember: bool, stack: contextlib.ExitStack):
        """Without `remember`, the raw files are checked against their checksums too.

        The self-test depends on no test's data, so it comes from the cache either way.
        """
        self.loaded = loaded
        self.name = loaded.day
        self._listed = listed
        self._remember = remember
        self._stack = stack
        self._comparer = Comparer(loaded.plan.rules)
        self._lengths = journal_lengths(loaded.folder)
        key = digest_of_day(loaded, listed) if remember else None
        with contextlib.closing(Cache()) as cache:
            known = cache.get(key, _Remembered) if key else None
            self._is_remembered = known is not None
            if known is None:
                known = self._judge(self.uncompared, self._read.recorded)
                if key and not _has_a_fault(known.results) and not self.has_grown():
                    cache.put(key, known)
            self.self_tests = run_self_tests(known.rates_hz, cache)
        self.judged = self._as_judged(known)

    @property
    def day(self) -> Day | None:
        """None if it has only tables."""
        return self._read.day

    @property
    def tables(self) -> list[ReducedTables]:
        return self._read.tables

    @property
    def uncompared(self) -> list[RunResult]:
        """Each run as it was reduced on its own, with its levels at the source."""
        return self._read.uncompared

    def has_grown(self) -> bool:
        """Return whether its journals hold more than when it was opened."""
        return journal_lengths(self.loaded.folder) != self._lengths

    def with_runs(self, uncompared: list[RunResult]) -> JudgedDay:
        """Return the day as it would be with other results of its runs, which must be those that it has now."""
        return self._as_judged(self._judge(uncompared, Results([])))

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

    @functools.cached_property
    def _read(self) -> _Read:
        loaded = self.loaded
        if self._is_remembered and self.has_grown():
            raise InputError(f"{loaded.folder}: it has changed since it was opened. Open it again.")
        day = None
        if is_recorded(loaded):
            day = self._stack.enter_context(open_day(loaded, remember=self._remember, settle=False))
        tables = reduce_tables(loaded.plan, self._listed)
        recorded = _settle(day) if day else Results([])
        if day and not self._remember:
            recorded = msgspec.structs.replace(recorded, notices=recorded.notices + changed_raw_files(day.contents))
        return _Read(day, recorded, tables, all_runs(recorded, tables, self.name))

    def _judge(self, uncompared: list[RunResult], recorded: Results) -> _Remembered:
        day = self.day
        marks = [marks_of(day.contents, group) for group in day.groups] if day else []
        return _Remembered(
            results=msgspec.structs.replace(recorded, runs=self._comparer.compare(uncompared)),
            marks=marks + marks_of_tables(self.tables),
            lacks=day.contents.lacks() if day else [],
            rates_hz=sorted(day.contents.filtered_rates_hz()) if day else [],
        )

    def _as_judged(self, known: _Remembered) -> JudgedDay:
        failures = self.self_tests.failures()
        return JudgedDay(
            loaded=self.loaded, results=known.results, marks=known.marks, obstacles=failures, lacks=known.lacks
        )


def _has_a_fault(results: Results) -> bool:
    """What ended in an exception is tried again the next time."""
    of_runs = [finding for run in results.runs for finding in run.findings]
    return any(finding.code is Code.FAULT for finding in (*of_runs, *results.notices))


def _settle(day: Day) -> Results:
    """Judge a day's runs. For a large day, the worker that then shares them first puts the self-test in the cache."""
    if day.channel_records < _LARGE_DAY_RECORDS:
        day.settle()
        return day.results()
    keep_freed_memory()
    rates_hz = day.contents.filtered_rates_hz()
    with contextlib.closing(Cache()) as cache, contextlib.closing(BackgroundJudge(day.cache)) as helper:
        testing = helper.lend_worker(lambda worker: run_self_tests(rates_hz, cache, worker))
        day.settle(helper)
        results = day.results()
        with contextlib.suppress(WorkerLost):
            testing.result()
        return results


@contextlib.contextmanager
def open_and_judge(loaded: LoadedPlan, remember: bool) -> Iterator[OpenedDay | None]:
    """Yield None for a folder that holds neither a recorded test nor run files."""
    listed: Sequence[TableRun] = loaded.plan.runs
    if not is_recorded(loaded):
        listed = listed or files_beside(loaded)
    with contextlib.ExitStack() as stack:
        yield OpenedDay(loaded, listed, remember, stack) if listed or is_recorded(loaded) else None
