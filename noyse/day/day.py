"""A test's runs, kept up to date as its journal grows. The node, replay and the report all go through this.

The work comes in steps, so that a node can do other things between them:

1. `notice` each new message, and `follow` the takes to find their events.
2. `refresh`: group the events into runs, lay the engineer's actions over them, and see which runs are due a look.
3. `gather` the `next_due` run's data, `judge` them anywhere, and `accept` the result.

`settle` does all of that at once.
"""

import contextlib
from collections.abc import Generator, Iterable, Iterator
from typing import TypeVar

from analysis.codes import Code
from analysis.findings import Finding, ranked
from noyse.day import logbook, notices, passes, placing, recorder_clocks
from noyse.day.anchors import Finder
from noyse.day.campaign_plans import other_owner
from noyse.day.contents import DayContents, Unruled
from noyse.day.entries import label_of
from noyse.day.gather import each_microphone, run_with
from noyse.day.grouping import Group
from noyse.day.hover_search import find_hovers, lost_to_a_clock
from noyse.day.judge import BackgroundJudge, Job, Judged, judge_all
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.outcomes import Outcome, Outcomes
from noyse.day.overlooked import PeakSearch
from noyse.day.parting import each_pass
from noyse.day.reach import Arrivals, Stretch, reach_of
from noyse.day.scanning import Scanning
from noyse.day.take_scanner import TakeScanner
from noyse.day.unheard import PassFinder
from noyse.progress import progress
from noyse.reduction.results import Results, RunResult, SetAside, Unsettled
from noyse.reduction.verdict import fault, unjudged_run
from noyse.store.cache import Cache
from noyse.store.journal import Journal
from noyse.store.messages import ON_A_TIME, Action, Message, Reading, Record, Stored, Take, TakeEnd

T = TypeVar("T")


class Day:
    """Once it is `settled`, `runs` depends only on what is in the journal and the plan."""

    def __init__(
        self, loaded: LoadedPlan, journal: Journal, remember: bool = False, unruled: Unruled | None = None
    ) -> None:
        self.contents = DayContents(loaded, journal, unruled)
        self.cache = Cache(remember)
        self.unsettled: list[Unsettled] = []
        """The actions that fit no run."""
        self._scanning = Scanning(self.contents)
        self._outcomes = Outcomes(loaded.day)
        self._passes = PassFinder(self.contents, self.cache)
        self._peaks = PeakSearch(self.contents)
        self._placement = placing.Placement()
        self._finder: Finder | None = None
        self._left_out: frozenset[int] = frozenset()
        self._owner = other_owner(loaded.path)
        self._has_fixes = journal.latest("fixes") is not None

        self._due: dict[Group, None] = {}
        """The groups to look at, in the order in which they fell due."""
        self._reach: dict[Group, list[Stretch]] = {}
        """Of each group that has been looked at."""
        self._arrivals = Arrivals()
        self._all_due = False
        self._actions_changed = False
        self._clocks_changed = False
        self._is_gathering = False

        for station, fact in journal.topic("facts"):
            self.notice(station, fact)
        self._cards: Journal | None = None
        if loaded.cards.journal:
            self._cards = Journal(loaded.cards.journal, read_only=True)
            for card in loaded.cards.takes:
                self._scanning.add(TakeScanner(self._cards, card.station, card.take, card), card.end)

    def close(self) -> None:
        self.cache.close()
        if self._cards:
            self._cards.close()

    # What it has found.

    @property
    def runs(self) -> list[RunResult]:
        """Each by its own method of adjustment. `noyse.certification` gives them their series'."""
        return self._outcomes.runs

    @property
    def groups(self) -> list[Group]:
        """The group of each run."""
        return self._outcomes.groups

    @property
    def classed(self) -> list[SetAside]:
        """The groups that the track, or the engineer, says are no runs."""
        return list(self._outcomes.set_aside.values())

    @property
    def settled(self) -> bool:
        """Whether every run has been gathered since the last message that could bear on it."""
        if self._scanning.is_behind or self._scanning.has_new_events:
            return False
        if self._due or self._all_due or self._actions_changed or self._clocks_changed:
            return False
        return not any(map(self._arrivals.touch, self._reach.values()))

    def results(self) -> Results:
        """Return the runs with all else that was heard, and what is wrong with the test's files."""
        aside = self.classed + self._scanning.other_sounds()
        aside.sort(key=lambda sound: (sound.time_s, sound.channel))
        found = [*self.faults(), *self._placement.guesses]
        if self._owner:
            for misfit in self._misfits():
                message = f"The actions in this folder were made under {self._owner}. {misfit.finding().statement}"
                found.append(Finding(Code.DECISION, "warning", "A36.5.4.2", message).with_remedy(misfit.remedy))
        try:
            found += self._about_files()
        except Exception as error:
            found.append(fault("The test's files could not be checked against each other", error))
        return Results(self.runs, aside, ranked(found), self.unsettled)

    def faults(self) -> list[Finding]:
        """Return what could not be judged or read, because of an exception."""
        return [*self._scanning.unreadable.values(), *notices.unjudged(self.runs)]

    @property
    def channel_records(self) -> int:
        """How many records the journals hold, counted once for each channel."""
        return sum(len(scanner.channels) * scanner.stored_count() for scanner in self.contents.scanners.values())

    # Step 1.

    def notice(self, station: str, message: Message) -> None:
        """Learn of a message that is now in the journal."""
        if isinstance(message, Record | Take | TakeEnd):
            self._scanning.notice(station, message)
        elif isinstance(message, Reading) and message.fix:
            self._notice_fix(message.fix.utc)
        elif isinstance(message, Reading) and message.weather:
            self._arrivals.add("weather", message.weather.utc, message.weather.utc)
        elif isinstance(message, Stored):
            self.contents.stored[station, message.path] = message
        elif isinstance(message, Action):
            self.contents.actions.append(message)
            self._actions_changed = True

    def follow(self) -> bool:
        """Take in a few more records of one take. Return whether more can be taken in now.

        The takes stand still while a run is gathered, so that its data all come from one state of the day.
        """
        if self._is_gathering or not self._scanning.is_behind:
            return False
        step = self._scanning.step()
        if step.records_utc:
            self._arrivals.add("records", *step.records_utc)
        if step.reaches_far:
            self._all_due = True
            self._finder = None
        if step.of_a_card:
            self._clocks_changed = True
        return self._scanning.is_behind

    # Step 2.

    def refresh(self) -> None:
        """Find the runs, and which of them are new or may have changed."""
        if self._clocks_changed:
            self._estimate_clocks()
        moved: list[Action] = []
        if self._scanning.regroup() or self._actions_changed or self._finder is None:
            moved = self._place_actions()
        self._mark_due(moved)
        self.show()

    # Step 3.

    def next_due(self) -> Group | None:
        """Return the newest run that has no result yet, or else the one that has waited longest.

        None is due while new events await a `refresh`. A microphone would seem to have missed a run that it heard.
        """
        if self._scanning.has_new_events:
            return None
        unseen = [group for group in self._due if not self._outcomes.has(group)]
        if unseen:
            return max(unseen, key=lambda group: group.start_utc)
        return next(iter(self._due), None)

    def gather(self, group: Group) -> Generator[None, None, Job | None]:
        """Gather a run's data, pausing after each microphone. Return None if the group needs no judging."""
        del self._due[group]
        self._reach[group] = []
        self._is_gathering = True
        try:
            classing = passes.classify(self.contents, group)
            self._reach[group] += classing.reach
            if classing.set_aside:
                self._put(group, classing.set_aside)
                return None
            microphones = []
            for microphone in each_microphone(self.contents, group):
                microphones.append(microphone)
                yield
            run = run_with(self.contents, group, microphones)
            self._reach[group] += reach_of(self.contents, group, run)
        except Exception as error:
            self._put(group, Judged.fault(unjudged_run(label_of(self.contents, group), error)))
            return None
        finally:
            self._is_gathering = False
        return Job(group, run, self._outcomes.judged(group))

    def accept(self, job: Job, judged: Judged) -> None:
        """Take a result. It is on show from the next `show` or `refresh`."""
        self._put(job.group, judged)

    def show(self) -> None:
        """Bring `runs` up to date with the results so far."""
        contents = self.contents
        self._outcomes.show(contents.groups)
        # The run log's rows pair with the runs that are left once the track has set some sounds aside.
        runs = [group for group in contents.groups if not self._outcomes.is_set_aside(group)]
        before = contents.logged
        contents.logged = logbook.match(contents.loaded, runs)
        for group in runs:
            if contents.logged.get(group) != before.get(group):
                self._due.setdefault(group)
        self.unsettled = [] if self._owner else self._misfits()

    # All at once.

    def settle(self, helper: BackgroundJudge | None = None) -> None:
        """Do all that is left to do, on every core if there is enough of it. A `helper` spares starting one worker."""
        while self.follow():
            pass
        self.refresh()
        while self._due:
            self._judge_all_due(helper)
            self.refresh()

    @contextlib.contextmanager
    def without(self, actions: Iterable[int]) -> Iterator[None]:
        """Judge the test, for as long as the block lasts, as if some actions had never been made."""
        try:
            self._leave_out(frozenset(actions))
            yield
        finally:
            self._leave_out(frozenset())

    def _leave_out(self, actions: frozenset[int]) -> None:
        self._left_out = actions
        self._actions_changed = True
        self.settle()

    def _mark_due(self, moved: list[Action]) -> None:
        """A group is due if it is new, if something has arrived within its reach, or if one of its actions `moved`."""
        everything = self._all_due or any(action.do in ON_A_TIME for action in moved)
        groups = self.contents.groups
        self._reach = {group: self._reach[group] for group in groups if group in self._reach}
        self._due = {group: None for group in self._due if group in self._reach}
        for group in groups:
            reach = self._reach.get(group)
            if everything or reach is None or self._arrivals.touch(reach) or any(map(group.owns, moved)):
                self._due.setdefault(group)
        self._all_due = False
        self._arrivals = Arrivals()

    def _judge_all_due(self, helper: BackgroundJudge | None) -> None:
        due = list(self._due)
        # A single run is not worth another process, however large.
        microphones = sum(len(group.events) for group in due) if len(due) > 1 else 0
        jobs = (job for group in due if (job := at_once(self.gather(group))))
        # The track is searched meanwhile. Left until the end, that would keep one core busy and the others idle.
        searching = self._passes.read_ahead()
        with progress("Judging", len(due)) as advance:
            for job, judged in judge_all(jobs, self.cache, microphones, helper):
                self.accept(job, judged)
                advance(1)
                next(searching, None)

    def _put(self, group: Group, outcome: Outcome) -> None:
        self._outcomes.put(group, outcome, self.contents.groups)

    def _notice_fix(self, utc: float) -> None:
        self._arrivals.add("fixes", utc, utc)
        self._passes.forget_round(utc)
        if not self._has_fixes:
            self._has_fixes = True
            self._all_due = True
        if recorder_clocks.bears_on_a_clock(self.contents, utc):
            self._clocks_changed = True

    def _estimate_clocks(self) -> None:
        self._clocks_changed = False
        held = recorder_clocks.hold_clocks(self.contents)
        estimates = {station: one.finding for station, one in held.items() if one.finding}
        if estimates == self.contents.clock_estimates:
            return
        self.contents.clock_estimates = estimates
        self._all_due = True
        for station, one in held.items():
            for scanner in recorder_clocks.takes_of(self.contents, station):
                if self._scanning.set_clock(scanner, one.applied):
                    self._finder = None

    def _place_actions(self) -> list[Action]:
        """Lay the actions over the runs again. Return those that came, went or moved."""
        contents = self.contents
        if self._finder is None:
            self._finder = Finder(contents)
        detected = self._scanning.groups()
        if contents.no_rule:
            detected = each_pass(contents, detected, self._peaks.overlooked())
        self._placement = placing.place_actions(contents, detected, self._finder, self._left_out)
        self._actions_changed = False
        moved = set(contents.placed) ^ set(self._placement.placed)
        contents.groups = self._placement.groups
        contents.placed = self._placement.placed
        if contents.no_rule:
            contents.hovers = find_hovers(contents)
        return [placed.action for placed in moved]

    def _misfits(self) -> list[Unsettled]:
        found = [*self._placement.unsettled, *placing.on_sounds_set_aside(self.contents, self._outcomes.set_aside)]
        return sorted(set(found), key=lambda misfit: misfit.number)

    def _about_files(self) -> list[Finding]:
        contents = self.contents
        loaded = contents.loaded
        by_hand = [group for group, sound in self._outcomes.set_aside.items() if sound.omitted]
        return [
            *loaded.cards.notices,
            *loaded.findings,
            *notices.misplaced(contents),
            *self._passes.unheard(),
            *contents.clock_estimates.values(),
            *lost_to_a_clock(contents),
            *logbook.unmatched(loaded, self.groups, contents.logged, by_hand),
        ]


def at_once(steps: Generator[None, None, T]) -> T:
    """Run work that pauses, such as `Day.gather`, to its end."""
    while True:
        try:
            next(steps)
        except StopIteration as finished:
            return finished.value
