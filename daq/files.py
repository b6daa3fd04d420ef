"""Audio files as a source of blocks."""

import contextlib
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import msgspec
import soundfile

from daq import wav
from daq.errors import AudioError
from daq.rates import check_rate
from daq.records import Samples

_LOSSLESS = ("PCM_", "FLOAT", "DOUBLE", "ALAC")
_NO_RATE = ("MAT4", "MAT5", "RAW")
_BLOCK_SAMPLES = 2**20


class AudioFile(msgspec.Struct, frozen=True):
    """One file's description."""

    path: Path
    rate_hz: int
    channels: int
    frames: int
    subtype: str
    riff: wav.WavInfo | None
    container: str = "WAV"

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
        with path.open("rb") as raw:
            if raw.read(6) == b"MATLAB":
                raise AudioError("a MAT file need not hold a sample rate, so none is assumed. Export it as WAV.")
        if riff := wav.inspect(path):
            file = AudioFile(path, riff.rate_hz, riff.channels, riff.frames, riff.subtype, riff)
        else:
            info = soundfile.info(path)
            file = AudioFile(path, info.samplerate, info.channels, info.frames, info.subtype, None, info.format)
            if info.format in _NO_RATE:
                raise AudioError(
                    f"a {info.format} file need not hold a sample rate, so none is assumed. Export it as WAV."
                )
        check_rate(file.rate_hz)
        if file.frames == 0:
            raise AudioError("it holds no samples. Check that the recorder was running.")
    except AudioError as error:
        raise AudioError(f"{path}: {error}") from None
    except OSError as error:
        raise AudioError(f"{path}: {error.strerror}. Check the path.") from None
    except (soundfile.SoundFileError, TypeError):
        raise AudioError(
            f"{path}: not audio that can be read. Give a WAV, BWF, RF64, W64, CAF, AIFF, FLAC, Ogg or MP3 file."
        ) from None
    return file


def is_audio(path: Path) -> bool:
    """Return whether a file is in a container of samples, whether or not it can be measured."""
    with contextlib.suppress(OSError, soundfile.SoundFileError, TypeError), path.open("rb") as file:
        head = file.read(4096)
        # Text in UTF-16 begins like a frame of MPEG audio.
        return head.startswith((b"RIFF", b"RF64", b"MATLAB")) or (
            b"\0" in head and not head.startswith(b"\xff\xfe") and bool(soundfile.info(path))
        )
    return False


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


def read_blocks(
    file: AudioFile, first: int = 0, frames: int | None = None, step: int | None = None
) -> Iterator[Samples]:
    """Yield a file's samples, or `frames` of them from `first` on, in blocks of `step` or a few megabytes."""
    left = file.frames - first if frames is None else min(frames, file.frames - first)
    try:
        with _opened(file) as sound:
            if first and left > 0:
                sound.seek(first)
            while left > 0:
                block = sound.read(
                    min(left, step or max(_BLOCK_SAMPLES // file.channels, 1024)), "float32", always_2d=True
                )
                if not len(block):
                    return
                left -= len(block)
                yield block
    except (soundfile.SoundFileError, OSError) as error:
        raise AudioError(f"{file.path}: damaged part-way ({error}). Copy it from the recorder again.") from None
