"""The node's main loop: store what comes, show it, acknowledge it, and hand each run over to be judged."""

import contextlib
import gc
import logging
import sqlite3
import threading
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import zmq

from noyse.config.plan import Plan
from noyse.day import recorded
from noyse.day.day import Day
from noyse.day.loaded_plan import LoadedPlan
from noyse.errors import describe_fault
from noyse.field.feeds import Feeds, unannounced_logs
from noyse.field.inbox import Inbox
from noyse.field.timebase import Timebase
from noyse.link import wire
from noyse.node import acting
from noyse.node.changed_verdicts import ChangedVerdicts
from noyse.node.fetcher import Fetcher
from noyse.node.folder import read_only, store_action, take_over_folder
from noyse.node.inlet import Inlet
from noyse.node.judging import Judging
from noyse.node.live import Arrival, Live
from noyse.node.other_days import OtherDays
from noyse.node.planwatch import PlanWatch
from noyse.node.standing import Standing
from noyse.reduction.results import RunResult
from noyse.store import journal
from noyse.store.journal import NODE, Entry, new_id
from noyse.store.messages import Action, Health, Message, Record, Stored
from noyse.store.outbox import Outbox

_SLICE_S = 0.015
"""The longest that following or gathering keeps the socket waiting, give or take one take."""
_RECALIBRATE_S = 1.0
_IDLE_POLL_MS = 100
_FETCHING_POLL_MS = 10
log = logging.getLogger("noyse")


class Node:
    """Everything here belongs to the thread that calls `run`; other threads go through `inbox`.

    With `listening` off, it only shows a recorded test and takes the engineer's actions. Its verdict counts the
    `other_days` too, and while listening, those of the campaign that its own day is in.
    """

    def __init__(
        self, loaded: LoadedPlan, stack: contextlib.ExitStack, listening: bool = True, other_days: Sequence[Path] = ()
    ) -> None:
        plan = loaded.plan
        self.folder = loaded.folder
        self.timebase = Timebase(plan.simulation if listening else None, "node")
        self.read_only = not listening and not journal.is_writable(self.folder)
        if self.read_only:
            self.scratch = journal.scratch_folder()
            """Where clips go."""
            self.journal = stack.enter_context(recorded.gathered(self.folder))
        else:
            self.scratch = self.folder
            self.journal = take_over_folder(loaded, stack, listening)
        self.health: dict[str, tuple[float, Health]] = {}
        self.offsets: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=10))
        """Each station's UTC less this host's monotonic time, low by the link's delay."""
        self.disk_error: str | None = None
        self.faults: dict[str, str] = {}
        """The last exception of each type in each part of the main loop."""
        self.runs_version = 0
        self._is_busy = True

        self._connect(plan, stack, listening)
        self.other_days = stack.enter_context(contextlib.closing(OtherDays(loaded, other_days, listening, self._wake)))
        self._start_day(loaded, stack)
        self._outbox = Outbox(self.journal, NODE, new_id(self.timebase.read()[1]))
        self._actions = 0
        if not self.read_only:
            announced = {path for station, path in self.day.contents.stored if station == NODE}
            for part in unannounced_logs(self.folder, announced):
                self._outbox.add(part)
        self.feeds = Feeds(plan.feeds if listening else (), self.folder, self.timebase, self.inbox, self._emit)
        self.plan_watch = PlanWatch(loaded, lambda fresh: self.inbox.post(lambda: self._take_up(fresh)))
        stack.callback(self.plan_watch.stop)
        if self._is_fetching:
            self._fetch_all()

    @property
    def utc(self) -> float:
        """Now, on the stations' time; for a recorded test, its end."""
        if self.inlet is None:
            return max((scanner.last_utc for scanner in self.day.contents.scanners.values()), default=0.0)
        return self.timebase.monotonic_s() + self.feeds.utc_offset

    @property
    def settled(self) -> bool:
        """Whether the runs and the verdict have caught up with the journal."""
        return self.day.settled and self._judging.is_idle and self.standing.is_complete

    def run(self, stop: threading.Event) -> None:
        # A long collection would hold the live levels up, so they are small and leave out what has been loaded.
        gc.freeze()
        gc.set_threshold(2000, 10, 100)
        while not stop.is_set():
            self.turn()
        self.feeds.close()
        self.inbox.run()
        self._outbox.save()

    def turn(self) -> None:
        """Wait a moment for something to do, and do a little of each kind of work."""
        wait_ms = _FETCHING_POLL_MS if self.fetcher.waiting else _IDLE_POLL_MS
        self._poller.poll(0 if self._is_busy else wait_ms)
        self._is_busy = False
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
            self._is_busy = self._work()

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
            raise read_only(self.folder)
        entered_utc = None if self.inlet else time.time()
        action = acting.complete(self.day, self.standing.compared_now, action, self.utc, entered_utc)
        self._learn(store_action(self.journal, f"{self._outbox.stream}-actions", self._actions + 1, action))
        self._actions += 1
        self._judging.hurry()
        self.runs_version += 1
        if action.do == "fetch":
            self._fetch_all()
            for station in self.health:
                self.fetcher.close_files(station)

    def _connect(self, plan: Plan, stack: contextlib.ExitStack, listening: bool) -> None:
        self.inbox = stack.enter_context(contextlib.closing(Inbox()))
        self._poller = zmq.Poller()
        self._poller.register(self.inbox.fileno(), zmq.POLLIN)
        self.inlet: Inlet | None = None
        if listening:
            self.inlet = Inlet(plan.node, self.journal, stack)
            self._poller.register(self.inlet.socket, zmq.POLLIN)
        fetcher = Fetcher(self.inlet.fetch if self.inlet else lambda *_: False, self.journal.stored_up_to)
        self.fetcher = stack.enter_context(contextlib.closing(fetcher))

    def _start_day(self, loaded: LoadedPlan, stack: contextlib.ExitStack) -> None:
        self.day = Day(loaded, self.journal, remember=True)
        self._verdicts = ChangedVerdicts()
        self.standing = Standing(self.day, self.other_days, self._wake, self._verdicts)
        stack.callback(self._close_day)
        self._judging = Judging(self.day, self._wake, stack)
        if self.inlet:
            self._judging.start_workers()
        self.live = Live(self.day.contents, self._publish)
        self._announced: list[RunResult] = []
        self._has_caught_up = False
        self._has_resumed = False
        self._recalibrated_s = 0.0

    def _take_up(self, loaded: LoadedPlan) -> None:
        """Judge the test afresh under a plan that has changed."""
        day = Day(loaded, self.journal, remember=True)
        self._close_day()
        self.day = day
        self.other_days.follow(loaded)
        self.standing = Standing(day, self.other_days, self._wake, self._verdicts)
        self._judging.take_up(day)
        self.live.contents = day.contents
        self._has_caught_up = False
        self.runs_version += 1

    def _close_day(self) -> None:
        self.standing.close()
        self.day.close()

    def _emit(self, message: Message) -> None:
        self._outbox.add(message)

    def _wake(self) -> None:
        """Any thread may call this, when something that the main loop waits for is ready."""
        self.inbox.post(lambda: None)

    def _publish(self, topic: str, body: dict[str, object]) -> None:
        if self.inlet:
            self.inlet.publish(topic, body)

    def _receive(self, inlet: Inlet) -> None:
        batch = inlet.receive()
        self._store(inlet, batch.live, live=True)
        self._store(inlet, batch.backfill, live=False)
        inlet.acknowledge(batch, self.day.contents.plan.clock_limit_s)
        for chunk in batch.chunks:
            self.fetcher.receive(chunk)

    def _store(self, inlet: Inlet, entries: list[Entry], live: bool) -> None:
        if not entries:
            return
        try:
            new = self.journal.store(entries)
            self.disk_error = None
            self._learn(new)
        except sqlite3.Error as error:
            # Nothing is acknowledged, so the stations keep it; the live levels go on.
            new = entries if live else []
            self.disk_error = str(error)
        with self.guarded("showing the live levels"):
            self._show(inlet, new, live)

    def _learn(self, entries: list[Entry]) -> None:
        for entry in entries:
            self.day.notice(entry.station, entry.message)
            if isinstance(entry.message, Stored) and self._is_fetching:
                self._fetch(entry.station, entry.message)

    def _show(self, inlet: Inlet, entries: list[Entry], live: bool) -> None:
        arrivals = []
        for station, _, _, message, _ in entries:
            if isinstance(message, Record):
                scanner = self.day.contents.scanners.get(f"{station}/{message.take}")
                take = scanner.take if scanner else inlet.peers[station.casefold()].takes.get(message.take)
                if take:
                    arrivals.append(Arrival(station, take, message))
            elif isinstance(message, Health) and live:
                self._note_health(station, message)
        self.live.push(arrivals, live)

    def _note_health(self, station: str, health: Health) -> None:
        self.health[station] = (time.monotonic(), health)
        self.offsets[station].append(health.utc - self.timebase.monotonic_s())
        # Weather read at the node must be dated as the stations' records are, whatever this host's clock says.
        if health.clock != "free" or all(other.clock == "free" for _, other in self.health.values()):
            self.feeds.clock.observe_nmea(health.utc, self.timebase.monotonic_s(), 0.0, spread_s=1.0)

    def _work(self) -> bool:
        """Follow and gather for a moment. Return whether there is more to do at once."""
        deadline_s = time.monotonic() + _SLICE_S
        is_behind = self.day.follow()
        while is_behind and time.monotonic() < deadline_s:
            is_behind = self.day.follow()
        if not is_behind:
            self._has_caught_up = True
            with self.guarded("showing the live levels"):
                self._keep_live_levels()
        # A verdict from part of the journal would be wrong, so the first waits until all of it has been read.
        if not self._has_caught_up:
            return True
        has_shown = self._judging.step(time.monotonic() + _SLICE_S)
        if has_shown or self.standing.has_work:
            is_settled = self.day.settled and self._judging.is_idle
            if self.standing.update(is_settled, time.monotonic() + _SLICE_S):
                self.runs_version += 1
                self._announce()
        return is_behind or self._judging.has_work or self.standing.has_work

    def _keep_live_levels(self) -> None:
        if time.monotonic() - self._recalibrated_s > _RECALIBRATE_S:
            self._recalibrated_s = time.monotonic()
            self.live.recalibrate()
        if not self._has_resumed:
            self._has_resumed = True
            self.live.resume(self.utc)

    def _announce(self) -> None:
        """Publish each run that has changed, and log each new verdict."""
        before = {run.number: run for run in self._announced}
        said = {(run.name, run.verdict) for run in self._announced}  # Another day may change a run's number.
        self._announced = self.standing.recorded_runs
        for run in self._announced:
            if run == before.get(run.number):
                continue
            self._publish("run", msgspec.to_builtins(run))
            if not run.pending and (run.name, run.verdict) not in said:
                level = "no level" if run.measured is None else f"{run.measured:.2f} dB"
                log.info("%s: %s. %s", run.name, level, run.verdict)

    @property
    def _is_fetching(self) -> bool:
        return any(action.do == "fetch" for action in self.day.contents.actions)

    def _fetch_all(self) -> None:
        for (station, _), stored in self.day.contents.stored.items():
            self._fetch(station, stored)

    def _fetch(self, station: str, stored: Stored) -> None:
        if station != NODE and self.inlet:
            path = recorded.raw_folder(self.folder, station) / stored.path
            self.fetcher.want(station, wire.Item(stored.path), path, stored.sha256)
