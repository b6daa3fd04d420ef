"""A take's folder of raw audio, and its way through the analyser."""

from collections.abc import Iterator
from pathlib import Path

import msgspec

from daq.files import read_ahead, read_blocks
from daq.flags import Rails
from daq.rates import can_analyse
from daq.recorder import checksum, read_checksum, segments
from daq.records import Records, Samples
from noyse.store.messages import Take

MANIFEST = "take.json"
_MANIFEST_VERSION = 1


class _Manifest(msgspec.Struct):
    version: int
    take: Take


def write_manifest(folder: Path, take: Take) -> Path:
    """Describe a take beside its audio, so that the folder makes sense without a journal."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / MANIFEST).write_bytes(msgspec.json.format(msgspec.json.encode(_Manifest(_MANIFEST_VERSION, take))))
    return folder / MANIFEST


def read_manifest(folder: Path) -> Take | None:
    try:
        return msgspec.json.decode((folder / MANIFEST).read_bytes(), type=_Manifest).take
    except (OSError, msgspec.MsgspecError):
        return None


class TakeAnalyser:
    """The analyser as a take sets it up. Live, recovery and replay all go through this."""

    def __init__(self, take: Take) -> None:
        from daq.analyser import Analyser  # numba takes a second to load, and a node needs none of it.

        layout = take.layout
        self._inputs: list[int] | slice = take.inputs
        if take.inputs == list(range(layout.channels)):
            self._inputs = slice(None)  # A slice makes no copy of the samples.
        rails = Rails(layout.sample_format == "float32", take.limit_db)
        self._analyser = Analyser(layout.rate_hz, len(take.inputs), rails)

    def push(self, samples: Samples) -> Records:
        return self._analyser.push(samples[:, self._inputs])


def reanalyse(folder: Path, take: Take, damaged: list[Path] | None = None) -> Iterator[Records]:
    """Yield a take's records from its audio, as far as that is unbroken. Files that fail their checksum end it."""
    if not can_analyse(take.layout.rate_hz):
        return
    analyser = TakeAnalyser(take)
    expected = 0
    for first, file in segments(folder):
        if first != expected or (file.rate_hz, file.channels) != (take.layout.rate_hz, take.layout.channels):
            return
        if damaged is not None and read_checksum(file.path) not in (None, checksum(file.path)):
            damaged.append(file.path)
            return
        yield from map(analyser.push, read_ahead(read_blocks(file)))
        expected += file.frames
