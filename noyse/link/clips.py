"""Part of a take's raw audio as a WAV file."""

import io
from pathlib import Path

import numpy as np
import soundfile

from daq.errors import AudioError
from daq.files import read_blocks
from daq.recorder import segments
from noyse.link.wire import Clip


def cut_clip(station_folder: Path, clip: Clip) -> bytes:
    """Return part of one input as a WAV file in its own resolution. Raises AudioError unless it is all there."""
    parts, position, end, file = [], clip.first, clip.first + clip.frames, None
    for first, file in segments(station_folder / "audio" / clip.take):
        if first <= position < min(first + file.frames, end) and clip.input < file.channels:
            parts += [block[:, clip.input].copy() for block in read_blocks(file, position - first, end - position)]
            position = min(first + file.frames, end)
    if position < end or file is None:
        raise AudioError("the raw audio of this run is not all on the disk")
    samples, wav = np.concatenate(parts), io.BytesIO()
    if file.subtype != "FLOAT":
        samples = np.clip(samples.astype(np.float64) * 2**31, -(2**31), 2**31 - 1).astype(np.int32)
    soundfile.write(wav, samples, file.rate_hz, file.subtype, format="WAV")
    return wav.getvalue()
