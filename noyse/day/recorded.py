"""Opening a recorded test: from its journals alone, or again from its raw audio and serial bytes."""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec
import numpy as np

from analysis.bands import record_time_s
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
        self.changed_without_detail += not sent.detail
        old, new = (np.frombuffer(each, "<f4").reshape(len(flags), -1) for each in (sent.values, values))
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
    return [path for path in (folder / FILE_NAME, *sorted(folder.glob(f"stations/*/{FILE_NAME}"))) if path.exists()]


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
                "recorded with. The levels are those of the original. Copy it from the station again."
            )
            findings.append(Finding(Code.RECORDING, "warning", "A36.3.6.1", message))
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
        journals = [
            stack.enter_context(contextlib.closing(Journal(path, read_only=True))) for path in journal_paths(folder)
        ]
        if journals and all(
            journals[0].stored_up_to(*key) >= last for other in journals[1:] for key, last in other.streams().items()
        ):
            yield journals[0]
            return
        union = stack.enter_context(_scratch())
        for journal in journals:
            union.store(entries(journal))
        yield union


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
            source, journal = journal, stack.enter_context(_scratch())
            advance = stack.enter_context(progress("Replaying", _count_records(source) or None))
            numbered = enumerate(_from_raw(folder, source, audit, advance), 1)
            journal.store(
                Entry(station, "replay", seq, message, messages.encode(message)) for seq, (station, message) in numbered
            )
        day = stack.enter_context(contextlib.closing(Day(loaded, journal, remember and audit is None)))
        if settle:
            day.settle()
        yield day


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
    for path in sorted(folder.glob("stations/*/audio/*")):
        station = path.parent.parent.name
        take = None if (station, path.name) in takes else read_manifest(path)
        if take and take.id == path.name:  # Under another name it is a user's copy.
            takes[station, take.id] = take
            yield station, take
    for (station, _), take in takes.items():
        count = 0
        for count, record in enumerate(_records(raw_folder(folder, station), source, station, take, audit), 1):  # noqa: B007
            advance(1)
            yield station, record
        if (station, take.id) not in ended:
            yield station, TakeEnd(take.id, count, "the recording ends")
    yield from _readings(folder, source, audit)


def _records(folder: Path, source: Journal, station: str, take: Take, audit: Audit) -> Iterator[Record]:
    """Levels come from the audio as far as there is any, and times from the journal, which alone has them."""
    damaged: list[Path] = []
    count, last = 0, None
    for records in reanalyse(folder / "audio" / take.id, take, damaged):
        sent = source.records(station, take.id, count, count + len(records) - 1)
        for row in range(len(records)):
            values, flags, detail = pack(records, row)
            if row < len(sent):
                flags = bytes(new | old & Flag.UNRECORDED for new, old in zip(flags, sent[row].flags, strict=True))
                audit.compare(sent[row], values, flags)
                last = msgspec.structs.replace(sent[row], values=values, flags=flags, detail=detail)
            else:
                utc = last.utc + 0.5 if last else take.start_utc + float(record_time_s(count))
                last = Record(take.id, count, utc, "free", None, values, flags, detail)
            count, audit.records_from_audio = count + 1, audit.records_from_audio + 1
            yield last
    audit.damaged_files += map(str, damaged)
    while sent := source.records(station, take.id, count, count + 999):
        count, audit.records_from_journal = count + len(sent), audit.records_from_journal + len(sent)
        yield from sent


def _readings(folder: Path, source: Journal, audit: Audit) -> Iterator[tuple[str, Message]]:
    """A log is read as far as the journal shows that it was read live; the journal fills in for what is not on disk."""

    def journalled() -> Iterator[tuple[str, Reading]]:
        both = itertools.chain(source.topic("fixes"), source.topic("weather"))
        return ((station, each) for station, each in both if isinstance(each, Reading))

    seen_live: dict[tuple[str, str | None], int] = {}
    for station, reading in journalled():
        seen_live[station, reading.log] = max(reading.chunk, seen_live.get((station, reading.log), 0))
    on_disk: dict[tuple[str, str | None], int] = {}
    logs = [(NODE, path) for path in folder.glob("serial/*")] + [
        (path.parent.parent.name, path) for path in folder.glob("stations/*/serial/*")
    ]
    for station, path in sorted(logs):
        parts = sorted(path.glob(f"*{rawlog.SUFFIX}"))
        unbroken = [part for number, part in enumerate(parts, 1) if part.stem == f"{number:05d}"]
        try:
            settings = rawlog.read_settings(unbroken[0])
        except (IndexError, SyncError):
            continue
        parser, chunks = settings.parser(), itertools.chain.from_iterable(map(rawlog.read_chunks, unbroken))
        for number, (data, arrival) in enumerate(
            itertools.islice(chunks, seen_live.get((station, path.name), 0 if seen_live else None)), 1
        ):
            on_disk[station, path.name] = number
            for reading in readings(settings, parse(parser, data, arrival), path.name, number):
                audit.readings_from_logs += 1
                yield station, reading
    yield from ((station, each) for station, each in journalled() if each.chunk > on_disk.get((station, each.log), -1))
