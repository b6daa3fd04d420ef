"""Opening a test's folder to certify it: its journal, its runs from other analysers' tables, or both."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from analysis.findings import Finding
from noyse.certification.agreement.comparer import Comparer
from noyse.certification.self_tests import SelfTests, run_self_tests
from noyse.certification.table_runs import files_beside, reduce_tables
from noyse.certification.verdict import Verdict, all_runs, assess, results_with
from noyse.config.plan import TableRun
from noyse.day.campaign_plans import find_plan
from noyse.day.day import Day
from noyse.day.gather import gather_run
from noyse.day.judge import BackgroundJudge
from noyse.day.loaded_plan import LoadedPlan, load_plan
from noyse.day.recorded import changed_raw_files, is_recorded, open_day
from noyse.day.runfile import files_of_run
from noyse.errors import InputError
from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.results import Results, RunResult, SetAside, Unsettled
from noyse.reduction.run_data import RunData
from noyse.reduction.stages import MicrophoneStages
from noyse.store.cache import Cache
from noyse.workers import WorkerLost, keep_freed_memory

_LARGE_DAY_RECORDS = 100_000
"""Counted for each channel. Scanning so many takes longer than starting another process."""


class Certified(Verdict, frozen=True):
    """What `certify --json` prints."""

    runs: list[RunResult]
    set_aside: list[SetAside]
    notices: list[Finding]
    unsettled: list[Unsettled]


class Certification:
    """A whole test with its verdict. Its runs' data can be had for as long as it is open."""

    def __init__(self, loaded: LoadedPlan, day: Day | None, listed: Sequence[TableRun], remember: bool) -> None:
        """Without `remember`, the raw files are checked against their checksums too.

        The self-test depends on no test's data, so it comes from the cache either way.
        """
        self.loaded = loaded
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
        lacks = day.contents.lacks() if day else []
        self.uncompared = all_runs(recorded, self.tables)
        self.comparer = Comparer(loaded.plan.rules)
        self.results = results_with(loaded.plan, recorded, self.comparer.compare(self.uncompared))
        self.verdict = assess(loaded.plan, self.results, self.self_tests.failures(), lacks)

    @property
    def runs(self) -> list[RunResult]:
        return self.results.runs

    def result(self) -> Certified:
        return Certified(*msgspec.structs.astuple(self.verdict), *msgspec.structs.astuple(self.results))

    def inputs(self) -> list[Path]:
        """Return every file that the verdict was made from, but for the journals."""
        run_files = [path for entry in self._listed for path in entry.files]
        return [*self.loaded.inputs(), *(file for path in run_files for file in files_of_run(path))]

    def data_of(self, run: RunResult) -> RunData | None:
        """Return what a run was reduced from; None if it ended in a fault."""
        if run.unjudged:
            return None
        recorded = len(self.runs) - len(self.tables)
        if self.day and run.number <= recorded:
            return gather_run(self.day.contents, self.day.groups[run.number - 1])
        return self.tables[run.number - recorded - 1].data

    def stages_of(self, run: RunResult) -> list[MicrophoneStages]:
        data = self.data_of(run)
        return reduce_with_stages(data)[1] if data else []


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
def open_certification(place: Path, remember: bool = False) -> Iterator[Certification]:
    """With `remember`, results that the cache holds are not computed again, and files that look the same not read."""
    loaded = load_plan(find_plan(place), verify=not remember)
    listed: Sequence[TableRun] = loaded.plan.runs
    with contextlib.ExitStack() as stack:
        day = None
        if is_recorded(loaded):
            day = stack.enter_context(open_day(loaded, remember=remember, settle=False))
        elif not listed:
            listed = files_beside(loaded)
        if not day and not listed:
            raise InputError(
                f"{loaded.folder}: it holds neither a recorded test nor run files. "
                "Add [[recordings]] or [[runs]] to the plan."
            )
        yield Certification(loaded, day, listed, remember)
