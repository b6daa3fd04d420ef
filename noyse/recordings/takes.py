"""A recorder's files, in any order, put together as takes: side by side if simultaneous, end to end if split."""

import itertools
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
import numpy as np

from daq.errors import AudioError
from daq.files import AudioFile, describe, read_blocks
from daq.records import Samples
from noyse.formats.bwf_metadata import SOURCES, RecorderMetadata, TimeSource, read_slate
from sync.timescales import DAY_S, zone_name

_FRAME_RATES = (1, 24, 25, 30)
"""A stamp may be rounded to a second, or to a frame of time code."""


class Part(msgspec.Struct, frozen=True):
    """Simultaneous files, in the order of their inputs. A track that is missing is None."""

    files: tuple[AudioFile | None, ...]
    slate: RecorderMetadata
    names: tuple[str, ...]
    start: float | None
    source: TimeSource | None

    @property
    def present(self) -> list[AudioFile]:
        return [file for file in self.files if file]

    @property
    def lead(self) -> AudioFile:
        return max(self.present, key=lambda file: file.frames)

    def blocks(self, first: int, frames: int) -> Iterator[Samples]:
        """Yield some of its samples. A file that is missing or stops short reads as NaN, which is a gap."""
        if len(self.files) == 1:
            yield from read_blocks(self.lead, first, frames)
            return
        readers = [read_blocks(file, first, frames, 2 * self.lead.rate_hz) if file else iter(()) for file in self.files]
        edges = np.cumsum([0, *(file.channels if file else 1 for file in self.files)])
        for pieces in itertools.zip_longest(*readers):
            block = np.full((max(len(each) for each in pieces if each is not None), edges[-1]), np.nan, np.float32, "F")
            for column, piece in zip(edges, pieces, strict=False):
                if piece is not None:
                    block[: len(piece), column : column + piece.shape[1]] = piece
            yield block

    def hole_after(self, before: "Part") -> int:
        """Return the frames missing between another part and this one; below zero if they overlap."""
        rate, frames = self.lead.rate_hz, before.lead.frames
        if self.start is None or before.start is None:
            by_clock = 0
        elif self.slate.times == before.slate.times and not _same_samples(self.lead, before.lead):
            return 0  # Some recorders give every file of a take the take's stamp.
        else:
            by_clock = round((self.start - before.start) * rate) - frames
        late, early, day = self.slate.reference, before.slate.reference, DAY_S * rate
        if late and early and late != early and abs(by_clock) < day // 2:
            hole = (late - early - frames + day // 2) % day - day // 2
            slack = next((rate / each for each in _FRAME_RATES if late * each % rate == early * each % rate == 0), 2)
            if abs(hole) < slack or self.start is None or abs(hole - by_clock) <= 2 * rate:
                return 0 if abs(hole) < slack else hole
        return 0 if abs(by_clock) < rate else by_clock


class Recording:
    """Parts as one signal, from frame `skip` of the first. A hole between two becomes a gap."""

    def __init__(self, parts: Sequence[Part], skip: int = 0) -> None:
        self.parts, self.skip, first = parts, skip, parts[0]
        self.files = [file for part in parts for file in part.present]
        self.rate_hz, self.channels = first.lead.rate_hz, len(first.names)
        self.floating = all(file.subtype in ("FLOAT", "DOUBLE") for file in self.files)
        self.holes = [0]
        for before, part in itertools.pairwise(parts):
            path, earlier = part.lead.path, before.lead.path
            if (part.lead.rate_hz, len(part.names)) != (self.rate_hz, self.channels):
                raise AudioError(
                    f"{path}: {len(part.names)} channels at {part.lead.rate_hz} Hz cannot follow {first.lead.path}, "
                    f"which has {self.channels} at {self.rate_hz} Hz. Replay them separately."
                )
            hole_s = (hole := part.hole_after(before)) / self.rate_hz
            if not 0 <= hole_s < DAY_S / 2:
                where = f"{-hole_s:.3f} s before" if hole < 0 else f"{hole_s / 3600:.0f} hours after"
                raise AudioError(f"{path}: by its own time it starts {where} {earlier} ends. Replay them separately.")
            self.holes.append(hole)
        self.frames = sum(self.holes) + sum(part.lead.frames for part in parts) - skip

    @classmethod
    def of(cls, paths: Sequence[Path]) -> "Recording":
        """Return files as one signal. Those that state no time follow each other as they are given."""
        return cls(assemble([describe(path) for path in paths]))

    def blocks(self, first: int = 0, frames: int | None = None) -> Iterator[Samples]:
        start, end, position = first + self.skip, self.skip + (self.frames if frames is None else first + frames), 0
        for hole, part in zip(self.holes, self.parts, strict=True):
            for done in range(max(start, position), stop := min(end, position + hole), self.rate_hz):
                yield np.full((min(self.rate_hz, stop - done), self.channels), np.nan, dtype=np.float32)
            position += hole
            if (wanted := min(end, position + part.lead.frames) - max(start, position)) > 0:
                yield from part.blocks(max(start - position, 0), wanted)
            position += part.lead.frames

    def start(self) -> tuple[float, str] | None:
        """Return the UTC of the first sample, and what gave it. Without a zone, the recorder's time is read as UTC."""
        part, zone_s = self.parts[0], self.parts[0].slate.zone_s
        if part.start is None or part.source is None:
            return None
        source = SOURCES[part.source] + ("" if zone_s is None else f" in {zone_name(zone_s)}, as the file states")
        return part.start - (zone_s or 0.0), source


def natural(path: Path) -> list[str]:
    """Sorts take 2 before take 10."""
    return [piece.zfill(20) if piece.isdecimal() else piece for piece in re.split(r"(\d+)", str(path).casefold())]


def assemble(files: Sequence[AudioFile], inputs: int = 0, time_from: TimeSource | None = None) -> list[Part]:
    """Return the files as parts in time order. `inputs` is how many the recorder had, if that is known."""
    slates = {file.path: read_slate(file) for file in files}
    if all(slate.times for slate in slates.values()):
        files = sorted(files, key=lambda file: natural(file.path))
    moments: dict[object, list[AudioFile]] = {}
    for file in files:
        slate = slates[file.path]
        moments.setdefault((next(iter(slate.times.values()), None), slate.reference, file.rate_hz), []).append(file)
    rows = [row for same in moments.values() for row in _rows(same, slates, inputs)]
    # Tracks that are sometimes missing are known from the fullest row.
    fullest = max(rows, key=len)
    parts = []
    for row in rows:
        if len(row) == 1 and None in row and (suffix := _suffix(row[None])) in fullest:
            row = {suffix: row[None]}
        gaps = row.keys() < fullest.keys() and all(fullest[key].channels == 1 for key in fullest.keys() - row.keys())
        keys, slate = sorted(fullest if gaps else row, key=_order), slates[next(iter(row.values())).path]
        names = tuple(name for key in keys for name in slates[row.get(key, fullest.get(key)).path].names)  # type: ignore[union-attr]
        source = time_from if time_from in slate.times else next(iter(slate.times), None)
        parts.append(Part(tuple(map(row.get, keys)), slate, names, slate.times[source] if source else None, source))
    if all(part.start is not None for part in parts):
        parts.sort(key=lambda part: (_sort_time(part, time_from), part.slate.reference or 0))
    elif all(part.slate.reference for part in parts):
        parts.sort(key=lambda part: part.slate.reference or 0)
    return parts


def _sort_time(part: Part, time_from: TimeSource | None) -> float:
    """The later files of a split take may keep its origination time, and advance only the time reference."""
    return part.start or 0.0 if time_from else part.slate.times.get("origination", part.start or 0.0)


def _order(key: object) -> tuple[object, ...]:
    return (0, key) if isinstance(key, tuple) else (1, natural(Path(str(key))))


def _suffix(file: AudioFile) -> str:
    return re.split(r"[-_. ]", file.path.stem.casefold())[-1]


def _rows(files: list[AudioFile], slates: dict[Path, RecorderMetadata], inputs: int) -> list[dict[object, AudioFile]]:
    """Files with one stamp are different tracks, or else the pieces of a split track."""
    keys: list[object] = [slates[file.path].track for file in files]
    whole = {file.frames for file in files if not file.unfinished}
    stamped = bool(slates[files[0].path].times or slates[files[0].path].reference)
    if len(files) > 1 and len(set(keys)) == 1 and stamped and all(file.channels == 1 for file in files):
        suffixes = list(map(_suffix, files))
        if len(files) == inputs or (not inputs and len(whole) <= 1):
            keys = list(suffixes if len(set(suffixes)) == len(files) else range(len(files)))
    tracks: dict[object, list[AudioFile]] = {}
    for key, file in zip(keys, files, strict=True):
        tracks.setdefault(key, []).append(file)
    if not stamped and len({tuple(file.frames for file in own) for own in tracks.values()}) > 1:
        return [{None: file} for file in files]  # Only their names suggest tracks, and their lengths deny it.
    rows = itertools.zip_longest(*tracks.values())
    return [{key: file for key, file in zip(tracks, row, strict=True) if file} for row in rows]


def _same_samples(one: AudioFile, other: AudioFile) -> bool:
    first, second = (next(read_blocks(file, 0, file.rate_hz), np.zeros(0)) for file in (one, other))
    return bool(first.any()) and np.array_equal(first, second)


def split_takes(parts: Sequence[Part]) -> tuple[list[Recording], list[str]]:
    """Return the unbroken stretches among parts that state their time, and what was said of any that overlap."""
    takes: list[tuple[list[Part], int]] = []
    overlaps = []
    for part in parts:
        before = takes[-1][0][-1] if takes else None
        hole, alike = 1, False
        if before:
            alike = (before.lead.rate_hz, len(before.names), before.slate.full_scale) == (
                part.lead.rate_hz,
                len(part.names),
                part.slate.full_scale,
            )
            hole = part.hole_after(before)
        if before and hole < 0:
            lost_s = min(-hole, part.lead.frames) / part.lead.rate_hz
            overlaps.append(
                f"{part.lead.path.name} overlaps {before.lead.path.name} by {lost_s:.1f} s, "
                "so that much of it was left "
                "out. Check that they are from one recorder, and that its clock was not set in between."
            )
        if hole == 0 and alike:
            takes[-1][0].append(part)
        elif -hole < part.lead.frames:
            takes.append(([part], max(-hole, 0)))
    return [Recording(*take) for take in takes], overlaps
