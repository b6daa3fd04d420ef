"""Audio files as a source of blocks."""

import contextlib
import io
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import soundfile

from daq import wav
from daq.errors import AudioError
from daq.rates import check_rate
from daq.records import Samples

_LOSSLESS = ("PCM_", "FLOAT", "DOUBLE", "ALAC")
_BLOCK_SAMPLES = 2**20
_DAY_S = 86400


class AudioFile(msgspec.Struct, frozen=True):
    """One file's description."""

    path: Path
    rate_hz: int
    channels: int
    frames: int
    subtype: str
    riff: wav.WavInfo | None

    @property
    def lossy(self) -> bool:
        return not self.subtype.startswith(_LOSSLESS)

    @property
    def unfinished(self) -> bool:
        return self.riff is not None and self.riff.unfinished

    @property
    def bext(self) -> wav.Bext | None:
        return self.riff.bext if self.riff else None


def describe(path: Path) -> AudioFile:
    """Return what a file holds, or say why it cannot be measured."""
    try:
        if path.stat().st_size == 0:
            raise AudioError("the file is empty. Copy it from the recorder again.")
        if riff := wav.inspect(path):
            file = AudioFile(path, riff.rate_hz, riff.channels, riff.frames, riff.subtype, riff)
        else:
            info = soundfile.info(path)
            file = AudioFile(path, info.samplerate, info.channels, info.frames, info.subtype, None)
        check_rate(file.rate_hz)
        if file.frames == 0:
            raise AudioError("it holds no samples. Check that the recorder was running.")
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from None
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}. Check the path.") from None
    except (soundfile.SoundFileError, TypeError):
        raise AudioError(f"{path}: not audio that can be read. Give a WAV, BWF, RF64, FLAC, Ogg or MP3 file.") from None
    return file


class _Tail(io.FileIO):
    """A file seen from an offset on, so that libsndfile can read samples without their header."""

    def __init__(self, path: Path, offset: int) -> None:
        super().__init__(path)
        self._offset = offset
        self.seek(0)

    def seek(self, position: int, whence: int = 0, /) -> int:
        return super().seek(position + (self._offset if whence == 0 else 0), whence) - self._offset

    def tell(self) -> int:
        return super().tell() - self._offset


@contextlib.contextmanager
def _opened(file: AudioFile) -> Iterator[Any]:
    if file.riff is None:
        with soundfile.SoundFile(file.path) as sound:
            yield sound
    else:
        raw = {"format": "RAW", "subtype": file.subtype, "endian": "LITTLE"}
        with (
            _Tail(file.path, file.riff.data_offset) as tail,
            soundfile.SoundFile(tail, samplerate=file.rate_hz, channels=file.channels, **raw) as sound,
        ):
            yield sound


def read_blocks(file: AudioFile, first: int = 0, frames: int | None = None) -> Iterator[Samples]:
    """Yield a file's samples, or `frames` of them from `first` on, in blocks of a few megabytes."""
    left = file.frames - first if frames is None else min(frames, file.frames - first)
    try:
        with _opened(file) as sound:
            if first:
                sound.seek(first)
            while left > 0:
                block = sound.read(min(left, max(_BLOCK_SAMPLES // file.channels, 1024)), "float32", always_2d=True)
                if not len(block):
                    return
                left -= len(block)
                yield block
    except (soundfile.SoundFileError, OSError) as error:
        raise AudioError(f"{file.path}: damaged part-way ({error}). Copy it from the recorder again.") from None


class Recording:
    """Consecutive files as one signal. Where their Broadcast WAV times show a hole, it becomes a gap."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self.files = [describe(path) for path in paths]
        first = self.files[0]
        self.rate_hz, self.channels = first.rate_hz, first.channels
        self.floating = all(file.subtype in ("FLOAT", "DOUBLE") for file in self.files)
        self.holes = [0]
        """Frames missing before each file."""
        for before, file in zip(self.files, self.files[1:], strict=False):
            if (file.rate_hz, file.channels) != (first.rate_hz, first.channels):
                raise AudioError(
                    f"{file.path}: {file.channels} channels at {file.rate_hz} Hz cannot follow {first.path}, which has "
                    f"{first.channels} at {first.rate_hz} Hz. Replay them separately."
                )
            self.holes.append(_hole(before, file))
        self.frames = sum(self.holes) + sum(file.frames for file in self.files)

    def blocks(self) -> Iterator[Samples]:
        for hole, file in zip(self.holes, self.files, strict=True):
            for done in range(0, hole, self.rate_hz):
                yield np.full((min(self.rate_hz, hole - done), self.channels), np.nan, dtype=np.float32)
            yield from read_blocks(file)

    def start(self) -> tuple[float, str] | None:
        """Return the time of the first sample by its `bext` chunk, read as UTC, and which field gave it."""
        bext = self.files[0].bext
        fields = re.findall(r"\d+", f"{bext.date} {bext.time}") if bext else []
        try:
            stamp = datetime.strptime(" ".join(fields), "%Y %m %d %H %M %S").replace(tzinfo=UTC).timestamp()
        except ValueError:
            return None
        assert bext is not None
        # The time reference is finer, but may be time code or a place on an editor's timeline.
        by_samples = stamp - stamp % _DAY_S + bext.time_reference / self.rate_hz
        if abs(by_samples - stamp) <= 2:
            return by_samples, "BWF time reference"
        return stamp, "BWF origination time"


def _hole(before: AudioFile, after: AudioFile) -> int:
    if not (before.bext and after.bext) or before.bext.time_reference == after.bext.time_reference:
        return 0
    rate, day = after.rate_hz, _DAY_S * after.rate_hz
    hole = (after.bext.time_reference - before.bext.time_reference - before.frames + day // 2) % day - day // 2
    whole_seconds = before.bext.time_reference % rate == after.bext.time_reference % rate == 0
    if abs(hole) < (rate if whole_seconds else 2):
        return 0
    if hole < 0:
        raise AudioError(
            f"{after.path}: by its Broadcast WAV time it starts {-hole / rate:.3f} s before {before.path} ends. "
            "Give the files in the order they were recorded, or replay them separately."
        )
    return hole
