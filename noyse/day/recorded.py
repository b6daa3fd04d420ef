"""Opening a recorded test: from its journals alone, or again from its raw audio and serial bytes."""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Container, Iterable, Iterator
from pathlib import Path

import msgspec
import numpy as np

from analysis.bands import RECORD_S, record_time_s
from analysis.codes import Code
from analysis.findings import Finding
from daq.recorder import checksum
from daq.records import PEAK, Flag
from noyse.day.contents import DayContents
from noyse.day.day import Day
from noyse.day.loaded_plan import LoadedPlan
from noyse.errors import InputError
from noyse.field.feeds import parse, readings
from noyse.progress import progress
from noyse.store import messages
from noyse.store.journal import FILE_NAME, NODE, Entry, Journal
from noyse.store.messages import Message, Reading, Record, Take, TakeEnd, pack
from noyse.store.takes import read_manifest, reanalyse
from sync import rawlog
from sync.errors import SyncError

_RANGE_DB = 80.0
"""A band further below its record's peak than this holds mostly the filters' own rounding."""
_ROUNDING_DB = 0.01
_RECORDS_AT_ONCE = 1000

_Log = tuple[str, str | None]
"""A station, and the name of one of its raw serial logs."""


class Audit(msgspec.Struct):
    """How much of a replay came from raw files, and how much of that differed from the journal."""

    records_from_audio: int = 0
    records_from_journal: int = 0
    records_changed: int = 0
    changed_without_detail: int = 0
    """Of the changed records, those from a release whose records had no detail, and whose filters were others."""
    largest_change_db: float = 0.0
    readings_from_logs: int = 0
    damaged_files: list[str] = []

    def compare(self, sent: Record, values: bytes, flags: bytes) -> None:
        """Hold a record that was computed again against the one in the journal."""
        if (values, flags) == (sent.values, sent.flags):
            return
        self.records_changed += 1
        if not sent.detail:
            self.changed_without_detail += 1
        old = np.frombuffer(sent.values, "<f4").reshape(len(flags), -1)
        new = np.frombuffer(values, "<f4").reshape(len(flags), -1)
        heard = old > old[:, [PEAK]] - _RANGE_DB
        self.largest_change_db = max(self.largest_change_db, float(np.abs(new - old)[heard].max(initial=0.0)))

    def describe_changes(self) -> str:
        """Say how the records differ from the journal's, and what would explain it."""
        if self.changed_without_detail == self.records_changed:
            cause = "An earlier release of noyse made them, and its filters were different."
        elif self.largest_change_db <= _ROUNDING_DB:
            cause = "That is rounding, as on another kind of processor."
        else:
            cause = "That is more than rounding. Check that the raw audio is this test's, and which release made it."
        return (
            f"{self.records_changed} records differ from the journal's, by up to {self.largest_change_db:.2g} dB. "
            f"{cause} These results are from the raw audio, and `certify` uses the journal's."
        )


def raw_folder(folder: Path, station: str) -> Path:
    """Return where a station's raw files are, or the node's own."""
    return folder if station == NODE else folder / "stations" / station


def journal_paths(folder: Path) -> list[Path]:
    """Return the node's journal and then the stations', as far as they exist."""
    paths = [folder / FILE_NAME, *sorted(folder.glob(f"stations/*/{FILE_NAME}"))]
    return [path for path in paths if path.exists()]


def is_recorded(loaded: LoadedPlan) -> bool:
    return bool(loaded.plan.recordings or journal_paths(loaded.folder))


def changed_raw_files(contents: DayContents) -> list[Finding]:
    """Name each raw file in the test's folder that is not the one which its station closed (A36.3.6.1)."""
    findings = []
    for (station, name), stored in sorted(contents.stored.items()):
        path = raw_folder(contents.loaded.folder, station) / name
        if path.is_file() and checksum(path) != stored.sha256:
            message = (
                f"{path.relative_to(contents.loaded.folder).as_posix()} no longer has the SHA-256 that it was "
                "recorded with. The levels are those of the original."
            )
            changed = Finding(Code.RECORDING, "warning", "A36.3.6.1", message)
            findings.append(changed.with_remedy("Copy it from the station again."))
    return findings


def entries(journal: Journal) -> Iterator[Entry]:
    """Yield all that a journal holds."""
    for (station, stream), last in journal.streams().items():
        for seq, body in journal.bodies(station, stream, 1, last):
            yield Entry(station, stream, seq, messages.decode(body), body)


@contextlib.contextmanager
def _scratch() -> Iterator[Journal]:
    with (
        tempfile.TemporaryDirectory(prefix="noyse-") as folder,
        contextlib.closing(Journal(Path(folder) / FILE_NAME)) as journal,
    ):
        yield journal


@contextlib.contextmanager
def gathered(folder: Path) -> Iterator[Journal]:
    """Yield one journal with all that the node's and the stations' journals hold."""
    with contextlib.ExitStack() as stack:
        journals = []
        for path in journal_paths(folder):
            journals.append(stack.enter_context(contextlib.closing(Journal(path, read_only=True))))
        if journals and all(_holds_all_of(journals[0], other) for other in journals[1:]):
            yield journals[0]
            return
        union = stack.enter_context(_scratch())
        for journal in journals:
            union.store(entries(journal))
        yield union


def _holds_all_of(journal: Journal, other: Journal) -> bool:
    return all(journal.stored_up_to(station, stream) >= last for (station, stream), last in other.streams().items())


@contextlib.contextmanager
def open_day(
    loaded: LoadedPlan, audit: Audit | None = None, remember: bool = False, settle: bool = True
) -> Iterator[Day]:
    """Yield a recorded test with its runs judged. With an `audit`, levels and readings come from the raw files.

    Without `settle`, the caller has the runs judged.
    """
    folder = loaded.folder
    if not is_recorded(loaded) and not any(folder.glob("stations/*/audio/*")):
        raise InputError(
            f"{folder}: nothing has been recorded here. Run `noyse node` first, "
            "copy the stations' folders into stations/, or add [[recordings]] to the plan."
        )
    with contextlib.ExitStack() as stack:
        journal = stack.enter_context(gathered(folder))
        if audit is not None:
            source = journal
            journal = stack.enter_context(_scratch())
            advance = stack.enter_context(progress("Replaying", _count_records(source) or None))
            journal.store(_numbered(_from_raw(folder, source, audit, advance)))
        day = stack.enter_context(contextlib.closing(Day(loaded, journal, remember and audit is None)))
        if settle:
            day.settle()
        yield day


def _numbered(replayed: Iterator[tuple[str, Message]]) -> Iterator[Entry]:
    for seq, (station, message) in enumerate(replayed, 1):
        yield Entry(station, "replay", seq, message, messages.encode(message))


def _count_records(journal: Journal) -> float:
    takes = ((station, fact.id) for station, fact in journal.topic("facts") if isinstance(fact, Take))
    return sum(journal.latest(f"{station}/{take}") or 0 for station, take in takes)


def _from_raw(
    folder: Path, source: Journal, audit: Audit, advance: Callable[[int], None]
) -> Iterator[tuple[str, Message]]:
    facts = list(source.topic("facts"))
    takes = {(station, fact.id): fact for station, fact in facts if isinstance(fact, Take)}
    ended = {(station, fact.take) for station, fact in facts if isinstance(fact, TakeEnd)}
    yield from facts
    for station, take in _takes_on_disk_alone(folder, takes):
        takes[station, take.id] = take
        yield station, take
    for (station, _), take in takes.items():
        count = 0
        for record in _records(raw_folder(folder, station), source, station, take, audit):
            count += 1
            advance(1)
            yield station, record
        if (station, take.id) not in ended:
            yield station, TakeEnd(take.id, count, "the recording ends")
    yield from _readings(folder, source, audit)


def _takes_on_disk_alone(folder: Path, journalled: Container[tuple[str, str]]) -> Iterator[tuple[str, Take]]:
    for path in sorted(folder.glob("stations/*/audio/*")):
        station = path.parent.parent.name
        if (station, path.name) in journalled:
            continue
        take = read_manifest(path)
        if take and take.id == path.name:  # Under another name it is a user's copy.
            yield station, take


def _records(folder: Path, source: Journal, station: str, take: Take, audit: Audit) -> Iterator[Record]:
    """Levels come from the audio as far as there is any, and times from the journal, which alone has them."""
    damaged: list[Path] = []
    count = 0
    last = None
    for records in reanalyse(folder / "audio" / take.id, take, damaged):
        sent = source.records(station, take.id, count, count + len(records) - 1)
        for row in range(len(records)):
            values, flags, detail = pack(records, row)
            if row < len(sent):
                # Only the station knew that it could not write some audio.
                flags = bytes(new | (old & Flag.UNRECORDED) for new, old in zip(flags, sent[row].flags, strict=True))
                audit.compare(sent[row], values, flags)
                last = msgspec.structs.replace(sent[row], values=values, flags=flags, detail=detail)
            else:
                last = Record(
                    take=take.id,
                    index=count,
                    utc=_free_running_utc(take, count, last),
                    clock="free",
                    uncertainty_s=None,
                    values=values,
                    flags=flags,
                    detail=detail,
                )
            count += 1
            audit.records_from_audio += 1
            yield last
    audit.damaged_files += map(str, damaged)
    while sent := source.records(station, take.id, count, count + _RECORDS_AT_ONCE - 1):
        count += len(sent)
        audit.records_from_journal += len(sent)
        yield from sent


def _free_running_utc(take: Take, index: int, before: Record | None) -> float:
    if before:
        return before.utc + RECORD_S
    return take.start_utc + float(record_time_s(index))


def _readings(folder: Path, source: Journal, audit: Audit) -> Iterator[tuple[str, Message]]:
    """A log is read as far as the journal shows that it was read live; the journal fills in for what is not on disk."""
    read_live: dict[_Log, int] = {}
    for station, reading in _journalled_readings(source):
        log = (station, reading.log)
        read_live[log] = max(reading.chunk, read_live.get(log, 0))

    on_disk: dict[_Log, int] = {}
    for station, path in _serial_logs(folder):
        log = (station, path.name)
        most_chunks = read_live.get(log, 0) if read_live else None
        for number, of_chunk in _read_log(path, most_chunks):
            on_disk[log] = number
            for reading in of_chunk:
                audit.readings_from_logs += 1
                yield station, reading

    for station, reading in _journalled_readings(source):
        if reading.chunk > on_disk.get((station, reading.log), -1):
            yield station, reading


def _journalled_readings(journal: Journal) -> Iterator[tuple[str, Reading]]:
    for station, message in itertools.chain(journal.topic("fixes"), journal.topic("weather")):
        if isinstance(message, Reading):
            yield station, message


def _serial_logs(folder: Path) -> list[tuple[str, Path]]:
    """Each raw log's station and folder."""
    logs = [(NODE, path) for path in folder.glob("serial/*")]
    logs += [(path.parent.parent.name, path) for path in folder.glob("stations/*/serial/*")]
    return sorted(logs)


def _read_log(path: Path, most_chunks: int | None) -> Iterator[tuple[int, Iterable[Reading]]]:
    """Yield each chunk's number and readings, up to the first part that is missing."""
    parts = sorted(path.glob(f"*{rawlog.SUFFIX}"))
    unbroken = [part for number, part in enumerate(parts, 1) if part.stem == f"{number:05d}"]
    try:
        settings = rawlog.read_settings(unbroken[0])
    except (IndexError, SyncError):
        return
    parser = settings.parser()
    chunks = itertools.chain.from_iterable(map(rawlog.read_chunks, unbroken))
    for number, (data, arrival) in enumerate(itertools.islice(chunks, most_chunks), 1):
        yield number, readings(settings, parse(parser, data, arrival), path.name, number)
