"""The node's main loop: store what comes, show it, acknowledge it, and judge in the time between."""

import contextlib
import gc
import logging
import sqlite3
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator

import msgspec
import zmq

from noyse.day import recorded
from noyse.day.day import Day
from noyse.day.loaded_plan import LoadedPlan, other_owner
from noyse.errors import InputError, describe_fault
from noyse.field.feeds import Feeds, unannounced_logs
from noyse.field.inbox import Inbox
from noyse.field.timebase import Timebase
from noyse.link import wire
from noyse.node import acting
from noyse.node.fetcher import Fetcher
from noyse.node.inlet import Inlet
from noyse.node.live import WINDOW, Live
from noyse.node.planwatch import PlanWatch
from noyse.reduction.results import RunResult
from noyse.reduction.signal_checks.running_levels import warm_up
from noyse.store import journal, messages
from noyse.store.journal import NODE, Entry, Journal, new_id
from noyse.store.messages import Action, Health, Message, Record, Stored, Take
from noyse.store.outbox import Outbox

_SLICE_S = 0.015
"""The longest that following or judging keeps the socket waiting, give or take one microphone."""
_JUDGE_S = 0.25
log = logging.getLogger("noyse")


class Node:
    """Everything here belongs to the thread that calls `run`; other threads go through `inbox`.

    With `listening` off, it only shows a recorded test and takes the engineer's actions.
    """

    def __init__(self, loaded: LoadedPlan, stack: contextlib.ExitStack, listening: bool = True) -> None:
        plan, self.folder = loaded.plan, loaded.folder
        self.timebase = Timebase(plan.simulation if listening else None, "node")
        self.read_only = not listening and not journal.is_writable(self.folder)
        self.scratch = journal.scratch_folder() if self.read_only else self.folder
        """Where clips go."""
        if self.read_only:
            self.journal = stack.enter_context(recorded.gathered(self.folder))
        else:
            self._take_over_folder(loaded, stack, listening)
        self.inbox = stack.enter_context(contextlib.closing(Inbox()))
        self.inlet = Inlet(plan.node, self.journal, stack) if listening else None
        self._poller = zmq.Poller()
        for source in (self.inbox.fileno(), *([self.inlet.socket] if self.inlet else [])):
            self._poller.register(source, zmq.POLLIN)

        self._outbox = Outbox(self.journal, NODE, new_id(self.timebase.read()[1]))
        self._action_stream, self._actions = self._outbox.stream + "-actions", 0
        self.fetcher = stack.enter_context(
            contextlib.closing(Fetcher(self.inlet.fetch if self.inlet else lambda *_: False, self.journal.stored_up_to))
        )
        self.health: dict[str, tuple[float, Health]] = {}
        self.offsets: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=10))
        """Each station's UTC less this host's monotonic time, low by the link's delay."""
        self.disk_error: str | None = None
        self.faults: dict[str, str] = {}
        """The last exception of each type in each part of the main loop."""
        self.runs_version = 0
        self._besides_runs: object = None
        self._shown: list[RunResult] = []
        self._judged_s = self._recalibrated_s = 0.0
        warm_up()
        self._open(loaded)
        stack.callback(lambda: self.day.close())
        announced = {path for station, path in self.day.contents.stored if station == NODE}
        for part in () if self.read_only else unannounced_logs(self.folder, announced):
            self._emit(part)
        self.feeds = Feeds(plan.feeds if listening else (), self.folder, self.timebase, self.inbox, self._emit)
        self.plan_watch = PlanWatch(loaded, lambda fresh: self.inbox.post(lambda: self._open(fresh)))
        stack.callback(self.plan_watch.stop)
        if any(action.do == "fetch" for action in self.day.contents.actions):
            self._fetch_all()

    @property
    def utc(self) -> float:
        """Now, on the stations' time; for a recorded test, its end."""
        if self.inlet is None:
            return max((scanner.last_utc for scanner in self.day.contents.scanners.values()), default=0.0)
        return self.timebase.monotonic_s() + self.feeds.utc_offset

    def run(self, stop: threading.Event) -> None:
        busy = True
        # A long collection would hold the live levels up, so they are small and leave out what has been loaded.
        gc.freeze()
        gc.set_threshold(2000, 10, 100)
        while not stop.is_set():
            self._poller.poll(0 if busy else 10 if self.fetcher.waiting else 100)
            busy = False
            with self.guarded("reading its feeds"):
                self.feeds.tick()
                self.inbox.run()
            with self.guarded("storing"):
                if self.inlet:
                    self._receive(self.inlet)
                self._learn(self._outbox.save())
            with self.guarded("fetching"):
                self.fetcher.step()
            with self.guarded("judging"):
                busy = self._work()
        self.feeds.close()
        self.inbox.run()
        self._outbox.save()

    @contextlib.contextmanager
    def guarded(self, work: str) -> Iterator[None]:
        """Make an exception in one kind of work an alarm, so that the others go on."""
        try:
            yield
        except Exception as error:
            message = f"The node had trouble {work}. {describe_fault(error)}"
            kind = f"{work} {type(error).__name__}"
            if kind not in self.faults:
                log.error("%s", message)
            self.faults[kind] = message

    def act(self, action: Action) -> None:
        """Journal an action, safely on the disk before it is confirmed."""
        if self.read_only:
            raise InputError(f"{self.folder}: it is read-only. To act on this test, copy it to a disk that is not.")
        action = acting.complete(self.day, action, self.utc, None if self.inlet else time.time())
        entry = Entry(NODE, self._action_stream, self._actions + 1, action, messages.encode(action))
        try:
            self._learn(self.journal.store([entry], durably=True))
        except sqlite3.Error as error:
            raise InputError(f"The journal cannot be written ({error}). Free the node's disk and try again.") from None
        self._actions, self._judged_s = self._actions + 1, 0.0
        self.runs_version += 1
        if action.do == "fetch":
            self._fetch_all()
            for station in self.health:
                self.fetcher.close_files(station)

    def _take_over_folder(self, loaded: LoadedPlan, stack: contextlib.ExitStack, listening: bool) -> None:
        stack.enter_context(journal.exclusive(self.folder))
        self.journal = stack.enter_context(contextlib.closing(Journal(self.folder / journal.FILE_NAME)))
        if other := other_owner(loaded.path):
            raise InputError(
                f"{loaded.path}: this folder holds the test of {other}. Give each test a folder of its own."
            )
        if self.journal.setting("plan") != loaded.path.name:
            self.journal.set("plan", loaded.path.name)
        for path in () if listening else recorded.journal_paths(self.folder)[1:]:
            with contextlib.closing(Journal(path, read_only=True)) as station:
                self.journal.store(recorded.entries(station))

    def _open(self, loaded: LoadedPlan) -> None:
        """Take up a plan, at the start or when it has changed."""
        day = Day(loaded, self.journal, remember=True)
        if hasattr(self, "day"):
            self.day.close()
        self.day: Day = day
        self._judging: Iterator[None] | None = None
        self._caught_up = False
        earlier = getattr(self, "live", None)
        self.live: Live = earlier or Live(self.day.contents, self.inlet.publish if self.inlet else lambda *_: None)
        self.live.contents, self._resumed = self.day.contents, earlier is not None
        self.runs_version += 1

    def _emit(self, message: Message) -> None:
        self._outbox.add(message)

    def _receive(self, inlet: Inlet) -> None:
        batch = inlet.receive()
        for entries, live in ((batch.live, True), (batch.backfill, False)):
            if not entries:
                continue
            try:
                new, self.disk_error = self.journal.store(entries), None
                self._learn(new)
            except sqlite3.Error as error:
                # Nothing is acknowledged, so the stations keep it; the live levels go on.
                new, self.disk_error = entries if live else [], str(error)
            with self.guarded("showing the live levels"):
                self._show(inlet, new, live)
        inlet.acknowledge(batch, self.day.contents.plan.clock_limit_s)
        for chunk in batch.chunks:
            self.fetcher.receive(chunk)

    def _learn(self, entries: list[Entry]) -> None:
        for entry in entries:
            # The first closed recording changes what the report lacks.
            self.runs_version += isinstance(entry.message, Stored) and bool(self.day.contents.lacks())
            self.day.notice(entry.station, entry.message)
            if isinstance(entry.message, Stored) and any(action.do == "fetch" for action in self.day.contents.actions):
                self._fetch(entry.station, entry.message)

    def _show(self, inlet: Inlet, entries: list[Entry], live: bool) -> None:
        arrivals: list[tuple[str, Take, Record]] = []
        for station, _, _, message, _ in entries:
            if isinstance(message, Record):
                scanner = self.day.contents.scanners.get(f"{station}/{message.take}")
                if take := scanner.take if scanner else inlet.peers[station.casefold()].takes.get(message.take):
                    arrivals.append((station, take, message))
            elif isinstance(message, Health) and live:
                self.health[station] = (time.monotonic(), message)
                self.offsets[station].append(message.utc - self.timebase.monotonic_s())
                # Weather read at the node must be dated as the stations' records are, whatever this host's clock says.
                if message.clock != "free" or all(health.clock == "free" for _, health in self.health.values()):
                    self.feeds.clock.observe_nmea(message.utc, self.timebase.monotonic_s(), 0.0, spread_s=1.0)
        self.live.push(arrivals, live)

    def _work(self) -> bool:
        """Follow and judge for a moment. Return whether there is more to do at once."""
        deadline_s = time.monotonic() + _SLICE_S
        while (behind := self.day.follow()) and time.monotonic() < deadline_s:
            pass
        now_s = time.monotonic()
        if now_s - self._recalibrated_s > 1 and not behind:
            self._recalibrated_s = now_s
            with self.guarded("showing the live levels"):
                self.live.recalibrate()
                self._resume()
        # A verdict from part of the journal would be wrong, so the first waits until all of it has been read.
        self._caught_up |= not behind
        if self._judging is None and self._caught_up and (now_s - self._judged_s > _JUDGE_S or self.day.has_unjudged):
            self._judging = self.day.judge()
        deadline_s = time.monotonic() + _SLICE_S
        while self._judging and time.monotonic() < deadline_s:
            if next(self._judging, True):
                self._judging, self._judged_s = None, time.monotonic()
                self._announce()
        return behind or self._judging is not None or self.day.has_unjudged

    def _resume(self) -> None:
        """After a start, put the last minute of the journal back on show."""
        if not self._resumed:
            self._resumed = True
            for scanner in self.day.contents.scanners.values():
                if scanner.count and self.utc - scanner.last_utc < WINDOW:
                    recent = scanner.read(scanner.count - WINDOW, scanner.count)[1]
                    self.live.push(
                        [(scanner.station, scanner.take, record) for record in recent], live=False, quietly=True
                    )

    def _announce(self) -> None:
        runs = self.day.runs
        besides_runs = self.day.classed, self.day.unsettled, self.day.faults()
        if besides_runs != self._besides_runs:
            self._besides_runs = besides_runs
            self.runs_version += 1
        if runs is self._shown:
            return
        before = {run.number: run for run in self._shown}
        for run in runs:
            if run != before.get(run.number):
                if self.inlet:
                    self.inlet.publish("run", msgspec.to_builtins(run))
                if not run.pending and (run.number not in before or run.verdict != before[run.number].verdict):
                    level = "no level" if run.measured is None else f"{run.measured:.2f} dB"
                    log.info("%s: %s. %s", run.name, level, run.verdict)
        self._shown, self.runs_version = runs, self.runs_version + 1

    def _fetch_all(self) -> None:
        for (station, _), stored in self.day.contents.stored.items():
            self._fetch(station, stored)

    def _fetch(self, station: str, stored: Stored) -> None:
        if station != NODE and self.inlet:
            self.fetcher.want(
                station, wire.Item(stored.path), recorded.raw_folder(self.folder, station) / stored.path, stored.sha256
            )
