"""A test's runs, kept up to date as its journal grows. The node, replay and the report all go through this."""

import contextlib
from collections.abc import Generator, Iterable, Iterator

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, ranked
from noyse.certification.series import settle
from noyse.day import logbook, notices, passes, placing
from noyse.day.anchors import Finder
from noyse.day.contents import DayContents, Need
from noyse.day.grouping import Group, Grouper
from noyse.day.judge import Judge, label_of, verdict_key
from noyse.day.loaded_plan import LoadedPlan, other_owner
from noyse.day.take_scanner import Detection, TakeScanner
from noyse.progress import progress
from noyse.reduction.results import MicrophoneResult, Results, RunResult, SetAside, Unsettled, fault, unjudged_run
from noyse.reduction.signal_checks.other_sounds import REASONS, sound_of
from noyse.store.cache import Cache
from noyse.store.journal import Journal
from noyse.store.messages import ON_A_TIME, Action, Message, Reading, Record, Stored, Take, TakeEnd
from sync.timescales import iso

_MOST_PREVIEWED = 24
"""With more microphones, a level for a run that is still heard would hold its verdict up."""


class Day:
    """Once `follow` and `judge` have no more to do, `runs` depends only on what is in the journal and the plan."""

    def __init__(self, loaded: LoadedPlan, journal: Journal, remember: bool = False) -> None:
        self.contents = DayContents(loaded, journal, Cache(remember))
        self.runs: list[RunResult] = []
        self.groups: list[Group] = []
        """The group of each run."""
        self.classed: list[SetAside] = []
        """The groups that are no runs."""
        self.unsettled: list[Unsettled] = []
        """The actions that fit no run."""
        self._placement = placing.Placement()
        self._finder: Finder | None = None
        self._left_out: frozenset[int] = frozenset()
        self._owner = other_owner(loaded.path)
        self._unreadable: dict[str, Finding] = {}
        """The takes that could not be followed to their end."""
        self._behind: dict[str, TakeScanner] = {}
        self._early_ends: dict[str, TakeEnd] = {}
        self._groupers: dict[str, Grouper] = {}
        self._grouped: dict[tuple[str, int], set[Detection]] = {}
        self._aside: dict[tuple[str, int], list[SetAside]] = {}
        self._regroup: dict[str, TakeScanner] = {}
        self._results: dict[Group, tuple[RunResult | SetAside, dict[Need, int]]] = {}
        self._stale: set[Group] = set()
        self._arrived: dict[str, tuple[float, float]] = {}
        self._all_stale = False
        self._actions_changed = False
        for station, fact in journal.topic("facts"):
            self.notice(station, fact)
        self._cards = loaded.cards.journal and Journal(loaded.cards.journal, read_only=True)
        for card in loaded.cards.takes if self._cards else ():
            self._add(TakeScanner(self._cards or journal, card.station, card.take, card), card.end)

    def close(self) -> None:
        self.contents.cache.close()
        if self._cards:
            self._cards.close()

    @property
    def settled(self) -> bool:
        """Whether the runs have caught up with the journal."""
        pending = self._behind or self._regroup or self._stale or self._all_stale or self._actions_changed
        return not (pending or any(map(self._overtaken, self._results)))

    @property
    def has_unjudged(self) -> bool:
        """Whether a run is known to need judging."""
        return bool(self._stale)

    def results(self) -> Results:
        aside = [*self.classed, *(each for own in self._aside.values() for each in own)]
        aside.sort(key=lambda each: (each.time_s, each.channel))
        found = [*self.faults(), *self._placement.guesses]
        for each in self._misfits() if self._owner else ():
            message = f"The actions in this folder were made under {self._owner}. {each.message}"
            found.append(Finding(Code.DECISION, "warning", "A36.5.4.2", message))
        try:
            found += self._about_files()
        except Exception as error:
            found.append(fault("The test's files could not be checked against each other", error))
        return Results(self.runs, aside, ranked(found), self.unsettled)

    def faults(self) -> list[Finding]:
        """Return what could not be judged or read, because of an exception."""
        return [*self._unreadable.values(), *notices.unjudged(self.runs)]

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

    def _about_files(self) -> list[Finding]:
        contents, cards = self.contents, self.contents.loaded.cards
        found = [*cards.notices, *contents.loaded.findings, *notices.misplaced(contents), *passes.unheard(contents)]
        for station in sorted({card.station for card in cards.takes}):
            found += notices.clock_estimate(contents, station)
        by_hand = [
            group for group, (result, _) in self._results.items() if isinstance(result, SetAside) and result.omitted
        ]
        return found + logbook.unmatched(contents.loaded, self.groups, contents.logged, by_hand)

    def notice(self, station: str, message: Message) -> None:
        """Learn of a message that is now in the journal."""
        contents = self.contents
        if isinstance(message, Record | TakeEnd):
            key = f"{station}/{message.take}"
            scanner = contents.scanners.get(key)
            if isinstance(message, TakeEnd):
                self._early_ends.setdefault(key, message)
            if scanner and key not in self._unreadable:
                scanner.end, self._behind[key] = self._early_ends.get(key), scanner
        elif isinstance(message, Take) and f"{station}/{message.id}" not in contents.scanners:
            self._add(TakeScanner(contents.journal, station, message), self._early_ends.get(f"{station}/{message.id}"))
        elif isinstance(message, Reading):
            topic, reading = ("fixes", message.fix) if message.fix else ("weather", message.weather)
            assert reading is not None
            self._note(topic, reading.utc, reading.utc)
            if message.fix:
                passes.forget_round(contents, reading.utc)
        elif isinstance(message, Stored):
            contents.stored[station, message.path] = message
        elif isinstance(message, Action):
            contents.actions.append(message)
            self._actions_changed = True

    def follow(self) -> bool:
        """Take in a few more records of the take that has waited longest. Return whether any is still behind."""
        if self._behind:
            scanner = self._behind.pop(next(iter(self._behind)))
            count, utc, closed = scanner.count, scanner.last_utc, scanner.closed
            try:
                if scanner.step():
                    self._behind[scanner.key] = scanner
            except Exception as error:
                what = f"The records of {scanner.station} could not be read on from {iso(utc)[11:19]} UTC"
                self._unreadable[scanner.key] = fault(what, error)
            if scanner.count > count:
                self._note("records", min(utc, scanner.last_utc), max(utc, scanner.last_utc))
            # A take's start or end moves a gap, and a calibration reaches far back and forward.
            if scanner.changed_tones or scanner.closed != closed or count == 0 < scanner.count:
                self._all_stale = True
                self._finder = None
            scanner.changed_tones = False
            if scanner.changed_events:
                self._regroup[scanner.key] = scanner
        return bool(self._behind)

    def judge(self) -> Iterator[None]:
        """Judge the newest run that is new or stale, pausing after each microphone, and bring `runs` up to date."""
        regrouped = self._update_groups()
        moved = self._place_actions() if regrouped or self._actions_changed or self._finder is None else []
        groups = self.contents.groups
        self._mark_stale(groups, moved)
        if group := next((group for group in reversed(groups) if group in self._stale), None):
            needs = self.contents.needs = {}
            try:
                result = passes.set_aside(self.contents, group) or (yield from self._run(group))
            except Exception as error:
                result = unjudged_run(label_of(self.contents, group), error)
            self._results[group] = result, needs
            self._stale.discard(group)
            self.contents.needs = {}
        self._publish(groups)
        self.unsettled = [] if self._owner else self._misfits()

    def settle(self) -> None:
        """Do all that is left to do."""
        while self.follow():
            pass
        list(self.judge())
        with progress("Judging", len(self._stale)) as advance:
            while self._stale:
                list(self.judge())
                advance(1)

    def _run(self, group: Group) -> Generator[None, None, RunResult]:
        contents, needs, key = self.contents, self.contents.needs, verdict_key(self.contents, group)
        if run := contents.recall(key, RunResult):
            return run
        judge, channels = Judge(contents, group), []
        if len(group.events) > _MOST_PREVIEWED and any(event.open for event in group.events):
            return judge.run(
                [MicrophoneResult(channel=name) for name in sorted({each.channel for each in group.events})]
            )
        for working in judge.workings():
            channels.append(working.measurement)
            yield
            contents.needs = needs
        run = judge.run(channels)
        if not run.open:
            contents.remember(key, run)
        return run

    def _add(self, scanner: TakeScanner, end: TakeEnd | None) -> None:
        scanner.end = end
        self.contents.scanners[scanner.key] = self._behind[scanner.key] = scanner
        for column, channel in enumerate(scanner.channels):
            self.contents.takes[channel].append((scanner, column))

    def _note(self, topic: str, start_utc: float, end_utc: float) -> None:
        low, high = self._arrived.get(topic, (start_utc, end_utc))
        self._arrived[topic] = min(low, start_utc), max(high, end_utc)

    def _place_actions(self) -> list[Action]:
        """Lay the actions over the runs again. Return those that came, went or moved."""
        contents = self.contents
        if self._finder is None:
            self._finder = Finder(contents)
        detected = [group for grouper in self._groupers.values() for group in grouper.groups]
        self._placement = placing.place_actions(contents, detected, self._finder, self._left_out)
        self._actions_changed = False
        moved = set(contents.placed) ^ set(self._placement.placed)
        contents.groups = self._placement.groups
        contents.placed = self._placement.placed
        return [each.action for each in moved]

    def _misfits(self) -> list[Unsettled]:
        """Besides those that have no place, the actions on a sound that the track has since set aside."""
        found = list(self._placement.unsettled)
        for group, (result, _) in self._results.items():
            placed = self.contents.placed_on(group) if isinstance(result, SetAside) else []
            if not any(each.action.do == "classify" for each in placed):
                found += [
                    placing.unsettled(each.number, self.contents.actions[each.number - 1], placing.SET_ASIDE)
                    for each in placed
                    if each.action.do != "bound"
                ]
        return sorted(set(found), key=lambda each: each.number)

    def _update_groups(self) -> bool:
        """Return whether any event has changed."""
        changes: dict[str, tuple[set[Detection], set[Detection]]] = {}
        for scanner in self._regroup.values():
            for column in scanner.changed_events:
                tones, events = [sounded.tone for sounded in scanner.tones[column]], scanner.events[column]
                sounds = {event: sound_of(event.span, tones) for event in events}
                now = {event for event, sound in sounds.items() if sound == "flyover"}
                self._aside[scanner.key, column] = [
                    SetAside(event.channel, event.peak_utc, sound, REASONS[sound])
                    for event, sound in sounds.items()
                    if sound != "flyover"
                ]
                before = self._grouped.get((scanner.key, column), set())
                removed, added = changes.setdefault(self.contents.loaded.site(scanner.channels[column]), (set(), set()))
                removed |= before - now
                added |= now - before
                self._grouped[scanner.key, column] = now
            scanner.changed_events = set()
        self._regroup = {}
        for site, change in changes.items():
            self._groupers.setdefault(site, Grouper(site)).update(*change)
        return bool(changes)

    def _overtaken(self, group: Group) -> bool:
        """Whether something has arrived in a stretch of time that a result was made from."""
        arrivals = ((self._arrived.get(topic), low, high) for topic, low, high in self._results[group][1])
        return any(span and span[0] <= high and span[1] >= low for span, low, high in arrivals)

    def _mark_stale(self, groups: list[Group], moved: list[Action]) -> None:
        everything = self._all_stale or any(action.do in ON_A_TIME for action in moved)
        before, logged = self.contents.logged, logbook.match(self.contents.loaded, self._not_aside(groups))
        self.contents.logged = logged

        def stale(group: Group) -> bool:
            new = group in self._stale or group not in self._results or before.get(group) != logged.get(group)
            return everything or new or any(map(group.owns, moved)) or self._overtaken(group)

        self._stale = set(filter(stale, groups))
        self._all_stale = False
        self._arrived = {}

    def _not_aside(self, groups: list[Group]) -> list[Group]:
        return [group for group in groups if not isinstance(self._results.get(group, (None,))[0], SetAside)]

    def _publish(self, groups: list[Group]) -> None:
        """A run that has grown keeps its earlier result on show until it has been judged again."""
        current = set(groups)
        waiting = [group for group in groups if group not in self._results]
        kept = [old for old in self._results if old not in current and any(_same_run(old, new) for new in waiting)]
        # Runs are judged newest first, and none is shown under a number that an earlier one is about to take.
        fresh = [group for group in waiting if not any(_same_run(old, group) for old in kept)]
        if fresh and any(group in self._results for group in groups[groups.index(fresh[0]) :]):
            return
        judged = sorted(
            [*(group for group in groups if group in self._results), *kept], key=lambda g: (g.start_utc, g.site)
        )
        self._results = {group: self._results[group] for group in judged}
        self.groups, results = self._not_aside(judged), [result for result, _ in self._results.values()]
        if (classed := [each for each in results if isinstance(each, SetAside)]) != self.classed:
            self.classed = classed
            self._mark_stale(groups, [])  # The run log's rows may now pair otherwise.
        runs = [
            msgspec.structs.replace(run, number=number, name=run.name or f"Run {number}")
            for number, run in enumerate((each for each in results if isinstance(each, RunResult)), 1)
        ]
        runs = settle(self.contents.plan.rules, runs)
        if runs != self.runs:
            self.runs = runs


def _same_run(old: Group, new: Group) -> bool:
    return old.site == new.site and new.reach[0] <= old.utc <= new.reach[1]
