"""How the test stands at the node: all that `certify` would find in its folder and its campaign, kept up to date."""

import contextlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from msgspec.structs import replace

from analysis.codes import Code
from analysis.findings import Finding
from noyse.certification.agreement.comparer import Comparer
from noyse.certification.campaign import Campaign, JudgedDay
from noyse.certification.run_marks import marks_of, marks_of_tables
from noyse.certification.self_tests import SelfTests, run_self_tests
from noyse.certification.table_runs import ReducedTables, reduce_tables
from noyse.certification.verdict import Verdict, all_runs
from noyse.day.day import Day
from noyse.day.grouping import Group
from noyse.errors import InputError
from noyse.node.changed_verdicts import ChangedVerdicts
from noyse.node.other_days import OtherDays, Others
from noyse.node.shown_run import ShownDay, ShownRun
from noyse.reduction.results import Results, RunResult
from noyse.reduction.verdict import fault
from noyse.store.cache import Cache
from noyse.workers import Worker

T = TypeVar("T")

_NOTICES_FRESH_S = 5.0
"""The notices read minutes of the track, so they are worked out only this often while the runs stay the same."""
_SELF_TEST_RUNNING = Finding(Code.WAITING, "error", "A36.3.7", "The self-test is still running.")
_TABLES_UNREAD = Finding(Code.WAITING, "error", "A36.5.4.2", "The runs from tables are still being read.")


class Standing:
    """The node's loop calls `update`, and views only read. Tables and the self-test are done in the background."""

    def __init__(self, day: Day, other_days: OtherDays, wake: Callable[[], None], verdicts: ChangedVerdicts) -> None:
        self._day = day
        self._plan = day.contents.plan
        self._other_days = other_days
        self._wake = wake
        self._name = day.contents.loaded.day
        self._others = other_days.now
        nothing_yet = JudgedDay(
            loaded=day.contents.loaded, results=Results([]), marks=[], obstacles=[_SELF_TEST_RUNNING]
        )
        self._campaign = Campaign([nothing_yet])
        self._shown = ShownDay(self._plan.rules, day.contents, [], [], [])
        self._marks: dict[Group, list[bytes]] = {}
        self.changes: dict[int, str] = {}
        """By a run's number, how the rest of its series has changed its verdict since it was first shown."""
        self.notices: list[Finding] = []
        """What is wrong with the test's files, as it was when the runs last stood still."""
        self._obstacles = [_SELF_TEST_RUNNING]
        self._made_from: tuple[object, ...] = ()
        self.comparer = Comparer(self._plan.rules)
        self._verdicts = verdicts
        self._comparing: Iterator[None] | None = None
        self._is_behind = False
        """Something may have changed since the comparison in hand began."""
        self._noticed_s: float | None = None
        """None if the runs have changed since."""

        self._reading: Future[list[ReducedTables]] | None = None
        self._read: list[ReducedTables] = []
        self._rates_hz: set[int] | None = None
        self._testing: Future[SelfTests] | None = None
        self._tester = Worker(low_priority=True)
        self._threads = ThreadPoolExecutor(2, "standing")

    def close(self) -> None:
        self._tester.close()
        self._threads.shutdown(wait=False)

    @property
    def results(self) -> Results:
        """Of every day, with the runs from tables, and of the notices only those that need no search of files."""
        return self._campaign.results

    @property
    def recorded_runs(self) -> list[RunResult]:
        """Those of the node's own day."""
        return self._own_runs(self._campaign)[: len(self._shown.groups)]

    @property
    def knows_every_day(self) -> bool:
        return self._others.are_read

    @property
    def troubles(self) -> list[Finding]:
        """What kept the tables or another day from being read, or the self-test from being run or passed."""
        return [finding for finding in self._obstacles if finding.code is not Code.WAITING]

    @property
    def is_complete(self) -> bool:
        is_current = not self.has_work and self._others is self._other_days.now
        return is_current and self._noticed_s is not None and len(self.troubles) == len(self._obstacles)

    @property
    def has_work(self) -> bool:
        """Whether `update` should be called again at once."""
        return self._comparing is not None or self._is_behind

    def verdict(self) -> Verdict:
        return self._campaign.verdict()

    def with_run(self, number: int, call: Callable[[ShownRun], T]) -> Future[T]:
        """Make a call on the thread that has a run's day open."""
        campaign = self._campaign
        if not 1 <= number <= len(campaign.results.runs):
            raise InputError(f"There is no run {number}.")
        run = campaign.results.runs[number - 1]

        def of_day(day: ShownDay) -> T:
            return call(ShownRun(run, campaign.number_in_day(run), day))

        if run.day != self._name:
            return self._other_days.ask(next(day for day in self._others.days if day.name == run.day), of_day)
        answer: Future[T] = Future()
        answer.set_result(of_day(self._shown))
        return answer

    def compared_now(self) -> list[RunResult]:
        """Return the day's runs held against each other, without waiting for `update`. It is quick if that is done."""
        return self.comparer.compare(all_runs(Results(self._day.runs), self._read, self._name))

    def update(self, is_settled: bool, deadline_s: float) -> bool:
        """Take in what has changed, until a moment of the monotonic clock. Return whether the views have too."""
        day = self._day
        self._is_behind = self._comparing is not None
        if not self._is_behind:
            is_due = self._noticed_s is None or time.monotonic() - self._noticed_s > _NOTICES_FRESH_S
            takes_notice = is_settled and is_due
            if takes_notice:
                self.notices = day.results().notices
            self._comparing = self._gather_results()
            if takes_notice:
                self._noticed_s = time.monotonic()
            elif self._comparing:
                self._noticed_s = None
        if self._comparing is None:
            return False
        for _ in self._comparing:
            if time.monotonic() >= deadline_s:
                return False
        self._comparing = None
        return True

    def _gather_results(self) -> Iterator[None] | None:
        """Return the steps to new results, if anything that they are made from has changed."""
        day = self._day
        others = self._other_days.now
        obstacles = [*self._of_tables(), *self._of_self_tests(), *others.obstacles]
        faults = [*day.faults(), *(notice for notice in self.notices if notice.code is Code.FAULT)]
        recorded = Results(day.runs, day.classed, faults, day.unsettled)
        lacks = day.contents.lacks()
        made_from = recorded, len(self._read), obstacles, lacks
        if made_from == self._made_from and others is self._others:
            self._shown = self._shown._replace(groups=day.groups)
            return None
        self._made_from = made_from
        marks = self._marks_of(day.groups) if others.days else []
        own = JudgedDay(loaded=day.contents.loaded, results=recorded, marks=marks, obstacles=obstacles, lacks=lacks)
        uncompared = all_runs(recorded, self._read, self._name)
        return self._compare(own, ShownDay(self._plan.rules, day.contents, day.groups, self._read, uncompared), others)

    def _marks_of(self, groups: list[Group]) -> list[list[bytes]]:
        self._marks = {group: self._marks.get(group) or marks_of(self._day.contents, group) for group in groups}
        return [*self._marks.values(), *marks_of_tables(self._read)]

    def _compare(self, own: JudgedDay, shown: ShownDay, others: Others) -> Iterator[None]:
        """The views see nothing of it until its last step."""
        compared = yield from self.comparer.in_steps(shown.uncompared)
        own = replace(own, results=replace(own.results, runs=compared))
        campaign = Campaign([*map(_for_the_field, others.days), own], others.notices, kept=self._name)
        self.changes = self._verdicts.follow(shown.uncompared, self._own_runs(campaign))
        self._campaign = campaign
        self._shown = shown
        self._others = others
        self._obstacles = own.obstacles

    def _own_runs(self, campaign: Campaign) -> list[RunResult]:
        return [run for run in campaign.results.runs if run.day == self._name]

    def _of_tables(self) -> list[Finding]:
        if not self._plan.runs:
            return []
        if self._reading is None:
            self._reading = self._in_background(lambda: reduce_tables(self._plan, self._plan.runs))
        if not self._reading.done():
            return [_TABLES_UNREAD]
        try:
            self._read = self._reading.result()
        except Exception as error:
            return [fault("The runs from tables could not be read", error)]
        return []

    def _of_self_tests(self) -> list[Finding]:
        rates_hz = self._day.contents.filtered_rates_hz()
        if self._testing is None or (rates_hz != self._rates_hz and self._testing.done()):
            self._rates_hz = rates_hz
            self._testing = self._in_background(lambda: self._run_self_tests(rates_hz))
        if not self._testing.done():
            return [_SELF_TEST_RUNNING]
        try:
            return self._testing.result().failures()
        except Exception as error:
            return [fault("The self-test could not be run", error)]

    def _run_self_tests(self, rates_hz: set[int]) -> SelfTests:
        with contextlib.closing(Cache()) as cache:
            tests = run_self_tests(rates_hz, cache, self._tester)
        self._tester.rest()
        return tests

    def _in_background(self, call: Callable[[], T]) -> Future[T]:
        future = self._threads.submit(call)
        future.add_done_callback(lambda _: self._wake())
        return future


def _for_the_field(day: JudgedDay) -> JudgedDay:
    """Keep of another day what the node shows of its own: the faults, and the sounds that an action can make runs."""
    faults = [notice for notice in day.results.notices if notice.code is Code.FAULT]
    classed = [sound for sound in day.results.set_aside if sound.site is not None]
    return replace(day, results=replace(day.results, notices=faults, set_aside=classed))
