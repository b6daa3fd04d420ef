"""Part of a take's raw audio as a WAV file."""

import io
from pathlib import Path

import numpy as np
import soundfile

from daq.errors import AudioError
from daq.files import AudioFile, read_blocks
from daq.recorder import segments
from daq.records import Samples
from noyse.link.wire import Clip


def cut_clip(station_folder: Path, clip: Clip) -> bytes:
    """Return part of one input as a WAV file in its own resolution. Raises AudioError unless it is all there."""
    parts = []
    position = clip.first
    end = clip.first + clip.frames
    file = None
    for first, file in segments(station_folder / "audio" / clip.take):
        stop = min(first + file.frames, end)
        if first <= position < stop and clip.input < file.channels:
            for block in read_blocks(file, position - first, end - position):
                parts.append(block[:, clip.input].copy())
            position = stop
    if position < end or file is None:
        raise AudioError("the raw audio of this run is not all on the disk")
    return as_wav(np.concatenate(parts), file)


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
