"""Part of a take's raw audio, as blocks or as a WAV file."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from daq.errors import AudioError
from daq.files import AudioFile, read_blocks
from daq.recorder import segments
from daq.records import Samples
from noyse.link.wire import Clip


class _Piece(NamedTuple):
    file: AudioFile
    first: int
    frames: int


def cut_clip(station_folder: Path, clip: Clip) -> bytes:
    """Return part of one input as a WAV file in its own resolution. Raises AudioError unless it is all there."""
    pieces = _pieces(station_folder, clip)
    return as_wav(np.concatenate(list(_read(pieces, clip.input))), pieces[0].file)


def clip_blocks(station_folder: Path, clip: Clip) -> Iterator[Samples]:
    """Return part of one input, a few megabytes at a time. Raises AudioError at once unless it is all there."""
    return _read(_pieces(station_folder, clip), clip.input)


def _pieces(station_folder: Path, clip: Clip) -> list[_Piece]:
    pieces = []
    position = clip.first
    end = clip.first + clip.frames
    for first, file in segments(station_folder / "audio" / clip.take):
        stop = min(first + file.frames, end)
        if first <= position < stop and clip.input < file.channels:
            pieces.append(_Piece(file, position - first, stop - position))
            position = stop
    if position < end or not pieces:
        raise AudioError("the raw audio of this run is not all on the disk")
    return pieces


def _read(pieces: list[_Piece], column: int) -> Iterator[Samples]:
    for piece in pieces:
        for block in read_blocks(piece.file, piece.first, piece.frames):
            yield block[:, column].copy()


def as_wav(samples: Samples, file: AudioFile) -> bytes:
    """Return samples as a WAV file in the rate and the resolution of the file that they came from."""
    wav = io.BytesIO()
    samples = np.nan_to_num(samples)
    subtype = "FLOAT"
    if file.subtype in ("PCM_16", "PCM_24", "PCM_32"):
        subtype = file.subtype
        samples = np.clip(samples.astype(np.float64) * 2**31, -(2**31), 2**31 - 1).astype(np.int32)
    soundfile.write(wav, samples, file.rate_hz, subtype, format="WAV")
    return wav.getvalue()
