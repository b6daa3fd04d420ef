"""One device's capture: raw audio to disk first, then the analyser."""

import contextlib
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path

import msgspec
import numpy as np

from analysis.bands import RECORD_S
from daq.analyser import analyse
from daq.capture import Block, LossWatch, Source
from daq.errors import AudioError
from daq.recorder import Recorder, check_space, close_segments
from daq.records import Flag
from noyse.field.feeds import stored
from noyse.field.timebase import Timebase
from noyse.station.notes import Analysed, Capture, Note, Orders, Played, Status
from noyse.station.sources import open_source
from noyse.store.journal import check_present, new_id
from noyse.store.messages import STATION_STOPPED, Take, TakeEnd
from noyse.store.takes import TakeAnalyser, write_manifest
from sync.pulse import Mark, SlipWatch, TimeInput

_STALL_S = 2.0
_RETRY_S = 1.0
_REDATE_S = 0.5

Tell = Callable[[Note], None]


class _OpenTake:
    """An unbroken stretch of samples on its way to the disk and the analyser."""

    def __init__(self, job: Capture, start_s: float, utc_offset: float, tell: Tell) -> None:
        self._start_s = start_s
        self._utc_offset = utc_offset
        start_utc = start_s + utc_offset
        device = job.station.devices[job.device]
        self._home = job.folder
        self._tell = tell
        self._layout = device.layout
        self._take = Take(
            new_id(start_utc), device.name, device.layout, device.names, device.inputs, start_utc, device.limit_db
        )
        self._analyser = TakeAnalyser(self._take)
        self.watch = LossWatch()
        self._pulse_input = device.pulse_input
        self._time_input = TimeInput(device.rate_hz)
        self._slips = SlipWatch()
        self.slipped_s: float | None = None
        """For how long the take is in doubt, once its seconds have shown that samples were lost."""
        self._frames = self._records = 0
        self._marks: list[Mark] = []
        self._promptest: tuple[float, float] | None = None
        self._recorder: Recorder | None = None
        self.disk_trouble: str | None = None
        tell(self._take)
        try:
            check_present(job.folder)
            check_space(job.folder)
            folder = job.folder / "audio" / self._take.id
            self._announce([write_manifest(folder, self._take)])
            self._recorder = Recorder(folder, device.layout, start_utc, job.station.segment_s)
        except OSError as error:
            self.disk_trouble = error.strerror

    def end_s(self, block: Block) -> float:
        """Return where a block would end on the converter's clock."""
        return (self._frames + len(block.data) // self._layout.frame_bytes) / self._layout.rate_hz

    def redate(self, utc_offset: float) -> None:
        if abs(utc_offset - self._utc_offset) > _REDATE_S:
            self._utc_offset = utc_offset
            self._record(lambda recorder: recorder.redate(self._start_s + utc_offset))

    def cut(self) -> None:
        self._record(Recorder.cut)

    def _record(self, act: Callable[[Recorder], list[Path] | None]) -> None:
        if self._recorder:
            try:
                self._announce(act(self._recorder) or [])
            except OSError as error:
                self.disk_trouble = error.strerror
                self._close_recorder()

    def push(self, block: Block) -> None:
        self._record(lambda recorder: recorder.write(block.data))
        sampled_s = self.end_s(block)
        samples = self._layout.decode(block.data)
        self._frames += len(samples)
        if self._promptest is None or block.arrived_s - sampled_s < self._promptest[1] - self._promptest[0]:
            self._promptest = (sampled_s, block.arrived_s)
        for mark in self._time_input.push(samples[:, self._pulse_input - 1]) if self._pulse_input else ():
            self._marks.append(mark)
            if (whole_s := self._slips.push(mark.sampled_s)) is not None:
                self.slipped_s = sampled_s - whole_s
        if records := self._analyser.push(samples):
            if self._recorder is None:
                records = msgspec.structs.replace(records, flags=records.flags | Flag.UNRECORDED.value)
            self._tell(Analysed(self._take.id, records, self._promptest, self._marks))
            self._records = self._records + len(records)
            self._promptest = None
            self._marks = []

    def end(self, reason: str, doubt_s: float = 0.0) -> None:
        self._close_recorder()
        with contextlib.suppress(OSError):  # A segment that was open when the disk went away can be closed now.
            self._announce(close_segments(self._home / "audio" / self._take.id) if self.disk_trouble else [])
        doubtful_from = max(self._records - round(doubt_s / RECORD_S) - 1, 0) if doubt_s else None
        self._tell(TakeEnd(self._take.id, self._records, reason, doubtful_from))

    def _close_recorder(self) -> None:
        recorder = self._recorder
        self._recorder = None
        with contextlib.suppress(OSError):
            self._announce(recorder.close() if recorder else [])

    def _announce(self, paths: list[Path]) -> None:
        for path in paths:
            self._tell(stored(self._home, path))


def _disk_has_room(folder: Path) -> bool:
    try:
        check_present(folder)
        check_space(folder)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(2**22))
    except OSError:
        return False
    return True


def capture(job: Capture, orders: Orders, tell: Tell, stop: threading.Event) -> None:
    """Wait for the device, and capture it until told to stop or until it stalls.

    A stalled stream may hang when it is closed, so this returns and leaves reopening to a new process.
    """
    device = job.station.devices[job.device]
    timebase = Timebase(job.station.simulation, job.station.name)
    analyse(np.zeros((device.rate_hz, 1), dtype=np.float32), device.rate_hz)  # The kernels load before capture starts.
    while not stop.is_set():
        try:
            source, warning = open_source(device, timebase)
        except AudioError as error:
            tell(Status(False, str(error)))
            stop.wait(_RETRY_S / timebase.speed)
        else:
            _run(job, orders, source, timebase, Status(True, warning=warning), tell, stop)
            return


def _run(
    job: Capture, orders: Orders, source: Source, timebase: Timebase, status: Status, tell: Tell, stop: threading.Event
) -> None:
    take: _OpenTake | None = None
    reason = STATION_STOPPED
    due_s = 0.0
    layout = job.station.devices[job.device].layout
    while not stop.is_set():
        try:
            block = source.read(_STALL_S / timebase.speed)
        except EOFError:
            reason = "the recording ended"
            tell(Played())
            break
        if block is None:
            reason = "the device stopped delivering samples"
            tell(Status(False, f"{reason}. Check its cable."))
            break
        if status.cuts != orders.cuts:
            status = msgspec.structs.replace(status, cuts=orders.cuts)
            due_s = 0.0
            if take:
                take.cut()
        if time.monotonic() >= due_s:
            due_s = time.monotonic() + _RETRY_S
            # Filters cannot be replayed across audio that was not stored, so recording resumes as a new take.
            if take and take.disk_trouble and _disk_has_room(job.folder):
                take.end("the disk was full or away")
                take = None
            tell(msgspec.structs.replace(status, disk_trouble=take.disk_trouble if take else None))
        if not block.data:
            continue
        if take and block.overflow:
            take.end("the input overflowed")
            take = None
        if take and (doubt_s := take.slipped_s or take.watch.push(take.end_s(block), block.arrived_s)) is not None:
            take.end("the device lost samples", doubt_s)
            take = None
        if take is None:
            now_s, utc = timebase.read()
            start_s = block.arrived_s - len(block.data) / layout.frame_bytes / layout.rate_hz
            take = _OpenTake(job, start_s, utc - now_s if orders.utc_offset is None else orders.utc_offset, tell)
        elif orders.utc_offset is not None:
            take.redate(orders.utc_offset)
        take.push(block)
    if take:
        take.end(reason)
