"""Plain audio files through the pipeline: their records, and the doubts that they raise."""

from collections.abc import Sequence
from pathlib import Path

from analysis.findings import Finding
from daq.files import Recording
from daq.flags import Rails
from daq.records import Records
from noyse.errors import InputError, explained
from noyse.progress import progress


def analyse_recording(recording: Recording, channels: Sequence[int], limit_db: float | None = None) -> Records:
    """Return the records of some channels, counted from 0. The audio is read a block at a time."""
    from daq.analyser import Analyser  # numba takes a second to load, and a node needs none of it.

    analyser = Analyser(recording.rate_hz, len(channels), Rails(recording.floating, limit_db))
    parts = []
    with explained(), progress("Analysing", recording.frames) as advance:
        for block in recording.blocks():
            parts.append(analyser.push(block if len(channels) == recording.channels else block[:, channels]))
            advance(len(block))
    return Records.join([*parts, analyser.finish()])


def open_recording(paths: Sequence[Path]) -> Recording:
    with explained():
        return Recording(paths)


def pick_channels(recording: Recording, channel: int | None) -> list[int]:
    """Return the channel that a user named, counting from 1, or else all of them."""
    if channel is not None and not 1 <= channel <= recording.channels:
        raise InputError(
            f"{recording.files[0].path}: there is no channel {channel}. Choose from 1 to {recording.channels}."
        )
    return list(range(recording.channels)) if channel is None else [channel - 1]


def file_findings(recording: Recording) -> list[Finding]:
    """Return what the files themselves give cause to doubt."""
    findings = []
    for file in recording.files:
        if file.lossy:
            message = f"{file.path.name} is compressed with loss, so it is not the complete signal. Record WAV or FLAC."
            findings.append(Finding("lossy-audio", "warning", "A36.3.6.1", message))
        if file.unfinished:
            message = f"The length in the header of {file.path.name} is wrong, so the file was read to its end."
            findings.append(Finding("unfinished-file", "warning", "A36.3.6.1", message))
    return findings
