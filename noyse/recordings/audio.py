"""Plain audio files through the pipeline: their records and their flyovers."""

from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec

from analysis.bands import Levels
from analysis.events import Span, find_events
from analysis.findings import Finding
from analysis.slow import Simulation
from analysis.tones import AIRPLANE, ToneRule
from calibration import ambient as ambient_noise
from calibration.response import NONE, Corrections
from calibration.sensitivity import Sensitivity
from calibration.tone import Tone, find_tones
from daq.files import Recording
from daq.flags import Rails
from daq.records import MEAN, SLOW, Records
from noyse.errors import InputError, explained
from noyse.reduction.correct import Corrected, check_headroom, correct
from calibration.history import History
from noyse.reduction.measure import measure

HANDLING_RECORDS = 10
"""What peaks this near a calibrator's tone is the noise of fitting it."""

_NOT_IN_AUDIO = (
    Finding("weather", "unchecked", "A36.2.2.2", "A recording holds no weather."),
    Finding("position", "unchecked", "A36.2.3", "A recording holds no track."),
)


def analyse_recording(
    recording: Recording, channels: Sequence[int], limit_db: float | None = None,
    progress: Callable[[int], None] = lambda frames: None,
) -> Records:  # fmt: skip
    """Return the records of some channels, counted from 0. The audio is read a block at a time."""
    from daq.analyser import Analyser  # numba takes a second to load, and a node needs none of it.

    analyser = Analyser(recording.rate_hz, len(channels), Rails(recording.floating, limit_db))
    parts = []
    with explained():
        for block in recording.blocks():
            parts.append(analyser.push(block if len(channels) == recording.channels else block[:, channels]))
            progress(len(block))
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


def is_handling(span: Span, tone: Tone) -> bool:
    """Return whether an event is only a calibrator being fitted, sounding or taken off."""
    steady_or_clipped = tone.refusal is None or tone.peak_db > -0.1
    long_enough = tone.last - tone.first >= HANDLING_RECORDS
    return (
        steady_or_clipped and long_enough and tone.first - HANDLING_RECORDS <= span.peak <= tone.last + HANDLING_RECORDS
    )


class Settings(msgspec.Struct, frozen=True):
    """How one channel's flyovers are measured. `ambient` is in dB re full scale."""

    sensitivity: Sensitivity
    rule: ToneRule = AIRPLANE
    corrections: Corrections = NONE
    ambient: Levels | None = None
    slow: Simulation | None = None
    limit_db: float | None = None
    findings: Sequence[Finding] = ()


def flyovers(records: Records, settings: Settings) -> list[Corrected]:
    """Find, measure and correct every flyover in one channel's records."""
    full_scale = settings.sensitivity.full_scale
    assert full_scale is not None
    history, tones = History.from_records(records, full_scale, settings.slow), find_tones(records)
    found = []
    for span in find_events(records.levels(SLOW), records.levels(MEAN)):
        if span.sound != "flyover" or any(is_handling(span, tone) for tone in tones):
            continue
        ambient = settings.ambient
        if ambient is None:
            ambient = ambient_noise.find_quiet(
                records.between(span.first - ambient_noise.LOOK_BACK_RECORDS, span.first)
            )
        raw = measure(history.rows(slice(span.first, span.last + 1)), settings.rule)
        result = correct(
            raw, "jet", settings.rule, settings.corrections, None if ambient is None else ambient + full_scale
        )
        headroom = check_headroom(records.between(span.first, span.last), result.measured.interval, settings.limit_db)
        event = result.measured.event.plus(
            [*settings.findings, *settings.sensitivity.findings, *headroom, *_NOT_IN_AUDIO]
        )
        found.append(msgspec.structs.replace(result, measured=msgspec.structs.replace(result.measured, event=event)))
    return found
