"""Which of a recorder's files holds a moment of a take."""

from pathlib import Path
from typing import NamedTuple

from analysis.bands import RECORD_S, STAMP_DELAY_S
from noyse.day.take_scanner import TakeScanner


class FileInTake(NamedTuple):
    """`start_s` counts from the take's first sample. `paths` were recorded side by side."""

    paths: list[Path]
    start_s: float
    length_s: float


def first_sample_utc(scanner: TakeScanner) -> float:
    return scanner.first_utc + STAMP_DELAY_S - RECORD_S


def files_in(scanner: TakeScanner) -> list[FileInTake]:
    """Return a card's files in order. A station's take has none."""
    card = scanner.card
    if card is None:
        return []
    recording = card.recording
    if recording is None:
        return [FileInTake(card.paths, 0.0, scanner.count * RECORD_S)]
    files = []
    frame = -recording.skip
    for hole, part in zip(recording.holes, recording.parts, strict=True):
        frame += hole
        paths = [file.path for file in part.present]
        files.append(FileInTake(paths, frame / recording.rate_hz, part.lead.frames / recording.rate_hz))
        frame += part.lead.frames
    return files


def place_in_file(scanner: TakeScanner, column: int, utc: float) -> tuple[Path, float] | None:
    """Return the file that holds one channel at a moment, and the seconds into it. A meter's log has no such time."""
    files = files_in(scanner)
    if not files:
        return None
    index = min(max(scanner.index_at(utc), 0), scanner.count - 1)
    in_take_s = (index + 1) * RECORD_S - STAMP_DELAY_S + round(utc - scanner.utc_of(index), 3)
    file = next((file for file in reversed(files) if file.start_s <= in_take_s), files[0])
    is_one_for_each = len(file.paths) == scanner.take.layout.channels
    return file.paths[scanner.take.inputs[column] if is_one_for_each else 0], in_take_s - file.start_s
