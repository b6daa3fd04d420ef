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
from daq.records import Flag, Records, Samples
from noyse.field.feeds import stored
from noyse.field.timebase import Timebase
from noyse.station.notes import Analysed, Capture, Note, Orders, Played, Status
from noyse.station.sources import open_source
from noyse.store.journal import check_present, new_id
from noyse.store.messages import STATION_STOPPED, Take, TakeEnd
from noyse.store.takes import TakeAnalyser, write_manifest
from sync.pulse import Mark, SlipWatch, TimeInput

_STALL_S = 2.0
"""A device that delivers nothing for this long has stopped."""
_RETRY_S = 1.0
_REDATE_S = 0.5
"""The open segment is dated again once the clock has moved by more than this."""
_DISK_PROBE_BYTES = 2**22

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
            id=new_id(start_utc),
            device=device.name,
            layout=device.layout,
            channels=device.names,
            inputs=device.inputs,
            start_utc=start_utc,
            limit_db=device.limit_db,
        )
        self._analyser = TakeAnalyser(self._take)
        self._losses = LossWatch()
        self._pulse_input = device.pulse_input
        self._time_input = TimeInput(device.rate_hz)
        self._slips = SlipWatch()
        self._slipped_s: float | None = None
        """For how long the take is in doubt, once its seconds have shown that samples were lost."""
        self._frames = 0
        self._records = 0
        self._marks: list[Mark] = []
        self._promptest: tuple[float, float] | None = None
        """The end of the least-delayed block since the last record, on the converter's clock and on the host's."""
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

    def _end_s(self, block: Block) -> float:
        """Return where a block would end on the converter's clock."""
        return (self._frames + len(block.data) // self._layout.frame_bytes) / self._layout.rate_hz

    def check_for_loss(self, block: Block) -> float | None:
        """If samples were lost before this block, return for how long the take is in doubt."""
        return self._slipped_s or self._losses.push(self._end_s(block), block.arrived_s)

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
        sampled_s = self._end_s(block)
        samples = self._layout.decode(block.data)
        self._frames += len(samples)
        self._keep_if_promptest(sampled_s, block.arrived_s)
        if self._pulse_input:
            self._find_seconds(samples[:, self._pulse_input - 1], sampled_s)
        if records := self._analyser.push(samples):
            self._report(records)

    def _keep_if_promptest(self, sampled_s: float, arrived_s: float) -> None:
        if self._promptest is None or arrived_s - sampled_s < self._promptest[1] - self._promptest[0]:
            self._promptest = (sampled_s, arrived_s)

    def _find_seconds(self, time_signal: Samples, sampled_s: float) -> None:
        for mark in self._time_input.push(time_signal):
            self._marks.append(mark)
            last_good_s = self._slips.push(mark.sampled_s)
            if last_good_s is not None:
                self._slipped_s = sampled_s - last_good_s

    def _report(self, records: Records) -> None:
        if self._recorder is None:
            records = msgspec.structs.replace(records, flags=records.flags | Flag.UNRECORDED.value)
        self._tell(Analysed(self._take.id, records, self._promptest, self._marks))
        self._records += len(records)
        self._promptest = None
        self._marks = []

    def end(self, reason: str, doubt_s: float = 0.0) -> None:
        self._close_recorder()
        if self.disk_trouble:
            with contextlib.suppress(OSError):  # A segment that was open when the disk went away can be closed now.
                self._announce(close_segments(self._home / "audio" / self._take.id))
        doubtful_from = None
        if doubt_s:
            doubtful_from = max(self._records - round(doubt_s / RECORD_S) - 1, 0)
        self._tell(TakeEnd(self._take.id, self._records, reason, doubtful_from))

    def _close_recorder(self) -> None:
        recorder = self._recorder
        self._recorder = None
        if recorder:
            with contextlib.suppress(OSError):
                self._announce(recorder.close())

    def _announce(self, paths: list[Path]) -> None:
        for path in paths:
            self._tell(stored(self._home, path))


def _disk_has_room(folder: Path) -> bool:
    try:
        check_present(folder)
        check_space(folder)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(_DISK_PROBE_BYTES))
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
            _OpenDevice(job, orders, timebase, warning, tell).run(source, stop)
            return


class _OpenDevice:
    """Cuts an open device's blocks into takes, and reports its status each second."""

    def __init__(self, job: Capture, orders: Orders, timebase: Timebase, warning: str | None, tell: Tell) -> None:
        self._job = job
        self._orders = orders
        self._timebase = timebase
        self._tell = tell
        self._status = Status(open=True, warning=warning)
        self._status_due_s = 0.0
        self._take: _OpenTake | None = None

    def run(self, source: Source, stop: threading.Event) -> None:
        reason = STATION_STOPPED
        while not stop.is_set():
            try:
                block = source.read(_STALL_S / self._timebase.speed)
            except EOFError:
                reason = "the recording ended"
                self._tell(Played())
                break
            if block is None:
                reason = "the device stopped delivering samples"
                self._tell(Status(False, f"{reason}. Check its cable."))
                break
            self._cut_if_ordered()
            self._report_if_due()
            if block.data:
                self._end_take_at_a_gap(block)
                self._take_for(block).push(block)
        self._end_take(reason)

    def _cut_if_ordered(self) -> None:
        if self._status.cuts == self._orders.cuts:
            return
        self._status = msgspec.structs.replace(self._status, cuts=self._orders.cuts)
        self._status_due_s = 0.0
        if self._take:
            self._take.cut()

    def _report_if_due(self) -> None:
        if time.monotonic() < self._status_due_s:
            return
        self._status_due_s = time.monotonic() + _RETRY_S
        # Filters cannot be replayed across audio that was not stored, so recording resumes as a new take.
        if self._take and self._take.disk_trouble and _disk_has_room(self._job.folder):
            self._end_take("the disk was full or away")
        disk_trouble = self._take.disk_trouble if self._take else None
        self._tell(msgspec.structs.replace(self._status, disk_trouble=disk_trouble))

    def _end_take_at_a_gap(self, block: Block) -> None:
        if self._take is None:
            return
        if block.overflow:
            self._end_take("the input overflowed")
            return
        doubt_s = self._take.check_for_loss(block)
        if doubt_s is not None:
            self._end_take("the device lost samples", doubt_s)

    def _take_for(self, block: Block) -> _OpenTake:
        """Return the open take, on the best time that is known, or else a new one that starts with this block."""
        utc_offset = self._orders.utc_offset
        if self._take is None:
            now_s, utc = self._timebase.read()
            if utc_offset is None:
                utc_offset = utc - now_s
            layout = self._job.station.devices[self._job.device].layout
            start_s = block.arrived_s - len(block.data) / layout.frame_bytes / layout.rate_hz
            self._take = _OpenTake(self._job, start_s, utc_offset, self._tell)
        elif utc_offset is not None:
            self._take.redate(utc_offset)
        return self._take

    def _end_take(self, reason: str, doubt_s: float = 0.0) -> None:
        if self._take:
            self._take.end(reason, doubt_s)
            self._take = None
