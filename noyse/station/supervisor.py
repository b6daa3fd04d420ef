"""The station's main loop. It keeps a worker on each device, journals what they measure, and sends it."""

import contextlib
import logging
import threading
import time
from pathlib import Path

import msgspec
import zmq

from daq.records import Records
from noyse.config.station import REHEARSAL_DEVICE, Station
from noyse.errors import InputError
from noyse.field.feeds import Feeds, unannounced_logs
from noyse.field.inbox import Inbox
from noyse.field.rehearsal_mark import is_rehearsed, takes_in
from noyse.field.timebase import Timebase
from noyse.station import health
from noyse.station.ledger import Ledger
from noyse.station.notes import Analysed, Capture, Note, Orders, Played, Recover, Status
from noyse.station.processes import Worker
from noyse.station.uplink import Uplink
from noyse.store import journal
from noyse.store.journal import Entry, Journal, new_id
from noyse.store.messages import Alarm, ChannelHealth, Health, Message
from noyse.store.outbox import Outbox

_STARTING = Status(open=False, trouble="the device is starting.", starting=True)
_STOP_S = 10.0
"""The longest wait for the workers to stop, and again for the node to take what is left."""
_LINGER_S = 3.0
"""A node that has been quiet for this long is not waited for."""
_CUT_S = 8.0
"""The longest wait for the workers to close their open segments."""
_REORDER_S = 0.3
"""A worker is told the time again once that has moved by more than this."""
_RESTART_S = 1.0
log = logging.getLogger("noyse")


class _Slot(msgspec.Struct):
    """One device."""

    worker: Worker
    status: Status = _STARTING
    recent: list[Records] = []
    take: str = ""
    played: bool = False


class Supervisor:
    def __init__(self, config: Station, folder: Path, stack: contextlib.ExitStack) -> None:
        self._config = config
        self._folder = folder
        self._timebase = Timebase(config.simulation, config.name, config.host_clock)
        stack.enter_context(journal.exclusive(folder))
        self._journal = stack.enter_context(contextlib.closing(Journal(folder / journal.FILE_NAME)))
        _refuse_mixing(config, folder, self._journal)
        self._inbox = stack.enter_context(contextlib.closing(Inbox()))
        self._outbox = Outbox(self._journal, config.name, new_id(self._timebase.read()[1]))
        context = zmq.Context()
        stack.callback(context.destroy, 0)
        self._uplink = Uplink(context, config, folder, self._outbox, self._inbox)
        stack.callback(self._uplink.close)
        self._poller = zmq.Poller()
        for source in (*self._uplink.sockets, self._inbox.fileno()):
            self._poller.register(source, zmq.POLLIN)
        self._fresh: list[Entry] = []
        self._alarms: set[Alarm] = set()
        self._health_s = 0.0
        self._cuts = 0
        self._cut_by_s = 0.0

        old_logs = unannounced_logs(folder, set())
        self._feeds = Feeds(config.feeds, folder, self._timebase, self._inbox, self._emit)
        self._ledger = Ledger(self._journal, config.name, self._feeds.clock, self._emit)
        for part in old_logs:
            self._ledger.note(part)
        unfinished = self._ledger.unfinished(folder)
        self._slots = [_Slot(self._start(Capture(folder, config, index))) for index in range(len(config.devices))]
        self._recoveries: list[Worker] = []
        self._recover(unfinished)

    def run(self, stop: threading.Event) -> int:
        """Work until told to stop, or until every device was a file that has ended. Return the backlog."""
        log.info("Station %s records to %s and sends to %s", self._config.name, self._folder, self._config.node)
        while not stop.is_set() and not self._all_played():
            self._step()
            self._restart_workers()
        self._stop_workers()
        self._linger_for_the_node()
        return self._uplink.backlog

    def _all_played(self) -> bool:
        return bool(self._slots) and all(slot.played for slot in self._slots)

    def _stop_workers(self) -> None:
        workers = [slot.worker for slot in self._slots]
        for worker in workers:
            worker.stop()
        self._feeds.close()
        workers += self._recoveries
        deadline_s = time.monotonic() + _STOP_S
        while not all(worker.finished for worker in workers) and time.monotonic() < deadline_s:
            self._step(stopping=True)
        for worker in workers:
            worker.kill()
        self._step(stopping=True)

    def _linger_for_the_node(self) -> None:
        """Give a node that is in reach the time to take the rest; it is in the journal in any case."""
        deadline_s = time.monotonic() + _STOP_S
        while self._uplink.backlog and time.monotonic() < min(deadline_s, self._uplink.heard_s + _LINGER_S):
            self._step(stopping=True)
        node_fetches = self._uplink.fetched_s > 0
        if node_fetches:  # It wants the segments that have just closed.
            closed_s = time.monotonic()
            while time.monotonic() < min(deadline_s, max(closed_s, self._uplink.fetched_s) + _LINGER_S):
                self._step(stopping=True)

    def _step(self, stopping: bool = False) -> None:
        self._poller.poll(20 if stopping else 200)
        self._feeds.tick()
        self._inbox.run()
        if not stopping and time.monotonic() >= self._health_s:
            self._health_s = time.monotonic() + 1
            self._report_health()
        self._outbox.save()
        for entry in self._fresh:
            self._uplink.send_live(entry)
        self._fresh = []
        self._uplink.step([state.take for state in self._ledger.open.values()], eager=stopping)
        self._close_files_if_asked()
        self._give_orders()

    def _close_files_if_asked(self) -> None:
        """Order the open files closed when the node asks, and tell it once they are."""
        if self._uplink.asked_to_close:
            self._uplink.asked_to_close = False
            self._cuts += 1
            self._cut_by_s = time.monotonic() + _CUT_S
            self._feeds.close_parts()
        elif self._cut_by_s:
            done = all(slot.status.cuts == self._cuts for slot in self._slots if slot.status.open)
            if done or time.monotonic() > self._cut_by_s:
                self._cut_by_s = 0.0
                self._uplink.files_closed()

    def _give_orders(self) -> None:
        """Keep the workers' files on the best time, and pass on an order to close them."""
        for slot in self._slots:
            given = slot.worker.orders
            offset = self._utc_offset(slot)
            time_moved = given.utc_offset is None or abs(offset - given.utc_offset) > _REORDER_S
            if time_moved or given.cuts != self._cuts:
                slot.worker.orders = Orders(offset, self._cuts)
                slot.worker.send(slot.worker.orders)

    def _utc_offset(self, slot: _Slot) -> float:
        state = self._ledger.open.get(slot.take)
        if state and state.last and state.last.source == "pulse":
            return state.clock.utc_offset
        return self._feeds.utc_offset

    def _emit(self, message: Message) -> None:
        self._fresh.append(self._outbox.add(message))

    def _start(self, job: Capture | Recover) -> Worker:
        return Worker(job, self._inbox, self._on_note)

    def _recover(self, takes: dict[str, int]) -> None:
        self._recoveries = [worker for worker in self._recoveries if not worker.finished]
        busy: set[str] = set()
        for worker in self._recoveries:
            if isinstance(worker.job, Recover):
                busy.update(worker.job.journalled)
        takes = {take: count for take, count in takes.items() if take not in busy}
        if takes:
            log.warning("Recovering %d interrupted take(s) from the raw audio", len(takes))
            self._recoveries.append(self._start(Recover(self._folder, takes)))

    def _slot_of(self, worker: Worker) -> _Slot:
        if isinstance(worker.job, Capture):
            return self._slots[worker.job.device]
        return _Slot(worker)  # A recovery has no device, so only the ledger keeps what it says.

    def _on_note(self, worker: Worker, note: Note) -> None:
        slot = self._slot_of(worker)
        if isinstance(note, Analysed):
            self._ledger.measured(note)
            slot.recent = [*slot.recent[-1:], note.records]
            slot.take = note.take
        elif isinstance(note, Status):
            slot.status = note
        elif isinstance(note, Played):
            slot.played = True
        else:
            self._ledger.note(note)

    def _restart_workers(self) -> None:
        for slot, device in zip(self._slots, self._config.devices, strict=True):
            if slot.worker.finished and not slot.played and time.monotonic() > slot.worker.started_s + _RESTART_S:
                if slot.status.open:
                    slot.status = _STARTING
                slot.recent = []
                slot.worker = self._start(slot.worker.job)
                self._recover(self._ledger.unfinished(self._folder, device.name, on_disk=False))

    def _report_health(self) -> None:
        channels: list[ChannelHealth] = []
        alarms = self._feeds.alarms()
        now_s = self._timebase.monotonic_s()
        site_stamp = self._feeds.clock.stamp(now_s)
        if self._feeds.clock.trouble and not self._slots:
            alarms.append(Alarm("clock", self._feeds.clock.trouble))
        stamps = []
        for slot, device in zip(self._slots, self._config.devices, strict=True):
            slot.worker.kill_if_frozen()
            device_channels = health.channel_health(device, slot.recent)
            channels += device_channels
            alarms += health.device_alarms(device, slot.status, device_channels)
            state = self._ledger.open.get(slot.take)
            if state and state.last:
                stamps.append(state.last._replace(utc=now_s + self._utc_offset(slot)))
                alarms += health.clock_alarms(device, state)
        left_s = health.disk_left_s(self._folder, self._config.devices)
        alarms += self._disk_alarms(left_s, alarms)
        self._log_new(set(alarms))

        worst = max(stamps, key=lambda stamp: stamp.uncertainty_s or 1e9, default=site_stamp)
        report = Health(
            utc=worst.utc,
            clock=worst.source,
            uncertainty_s=worst.uncertainty_s,
            devices_open=sum(slot.status.open for slot in self._slots),
            channels=channels,
            disk_left_s=left_s,
            backlog=self._uplink.backlog,
            alarms=alarms,
            skipped=self._feeds.skipped(),
        )
        self._emit(report)

    def _disk_alarms(self, left_s: float | None, raised: list[Alarm]) -> list[Alarm]:
        if self._outbox.error:
            return [Alarm("disk", f"The journal cannot be written ({self._outbox.error}). Free or reconnect the disk.")]
        already_raised = any(alarm.code == "disk" for alarm in raised)
        if left_s is not None and left_s < health.LOW_DISK_S and not already_raised:
            return [Alarm("disk", f"The disk is full in {left_s / 60:.0f} minutes. Free it.")]
        return []

    def _log_new(self, alarms: set[Alarm]) -> None:
        """A device that is only starting shows on the monitor, but is not worth a line in the log."""
        starting = set()
        for slot, device in zip(self._slots, self._config.devices, strict=True):
            if slot.status.starting:
                starting.add(health.no_audio(device, slot.status))
        for alarm in alarms - self._alarms - starting:
            log.warning("%s", alarm.message)
        self._alarms = alarms


def run_station(config: Station, folder: Path, stop: threading.Event) -> int:
    """Run a station. Return how many messages had not reached the node when it stopped."""
    with contextlib.ExitStack() as stack:
        return Supervisor(config, folder, stack).run(stop)


def _refuse_mixing(config: Station, folder: Path, held: Journal) -> None:
    """A station sends all that its folder holds, so a rehearsal and a real test never share one."""
    rehearses = any(device.name == REHEARSAL_DEVICE for device in config.devices)
    if all(is_rehearsed(take) == rehearses for take in takes_in(held)):
        return
    if rehearses:
        raise InputError(f"{folder}: it holds a test's recordings. Rehearse in a new folder.")
    raise InputError(f"{folder}: it holds a rehearsal's simulated runs. Start a real test in a new folder.")
