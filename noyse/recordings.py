"""Plain audio files through the pipeline: their records, their calibration and their flyovers."""

from collections.abc import Callable, Sequence
from pathlib import Path

import msgspec
import numpy as np

from analysis.bands import RECORD_S, Levels
from analysis.events import Span, find_events
from analysis.findings import Finding, RuleError
from analysis.slow import Simulation
from analysis.tones import AIRPLANE, ToneRule
from calibration import ambient as ambient_noise
from calibration.response import NONE, BandTable, Corrections, system_correction
from calibration.sensitivity import Calibration, Calibrator, Sensitivity, calibrate
from calibration.tone import Tone, find_tones, frequency_hz
from daq.files import Recording, read_blocks
from daq.flags import Rails
from daq.records import MEAN, SLOW, Flag, Records
from noyse.errors import InputError, explained
from noyse.reduction.correct import Corrected, check_headroom, correct
from noyse.reduction.history import History
from noyse.reduction.measure import measure
from noyse.tables.bands import read_band_table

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


def companion_records(
    path: Path, channels: Sequence[int], limit_db: float | None = None
) -> tuple[Recording, list[int], Records]:
    """Analyse the same channels of a calibration or ambient file. For a single channel a mono file will do."""
    recording = open_recording([path])
    chosen = [0] if recording.channels == len(channels) == 1 else list(channels)
    if max(chosen) >= recording.channels:
        raise InputError(
            f"{path}: it has no channel {max(chosen) + 1}. Replay one --channel at a time with its own file."
        )
    return recording, chosen, analyse_recording(recording, chosen, limit_db)


def calibrations_in(
    path: Path, channels: Sequence[int], calibrator: Calibrator, pressure_hpa: float | None = None,
    temperature_c: float | None = None, limit_db: float | None = None,
) -> list[Calibration | str]:  # fmt: skip
    """Return each channel's calibration, or why it has none."""
    recording, chosen, records = companion_records(path, channels, limit_db)
    found: list[Calibration | str] = []
    for index, channel in enumerate(chosen):
        tones = [
            tone for tone in find_tones(records.channel(index)) if calibrator.frequency_hz in (None, tone.frequency_hz)
        ]
        best = max(tones, key=lambda tone: (tone.refusal is None, tone.last - tone.first), default=None)
        levels = [tone.level_db for tone in tones if tone.refusal is None]
        if best is None:
            found.append("there is no calibrator tone of 250 Hz or 1 kHz. Record 10 s or more of it")
        elif best.refusal:
            found.append(f"the calibrator tone was refused: {best.refusal}")
        elif max(levels) - min(levels) > 0.5:
            found.append("there are calibrator tones at different levels. Cut the file to the one at the stated level")
        else:
            first = (best.first + 1) * recording.rate_hz // 2
            samples = np.concatenate(list(read_blocks(recording.files[0], first, 8 * recording.rate_hz)))[:, channel]
            calibration = calibrate(best, calibrator, pressure_hpa, temperature_c, limit_db or 0.0)
            found.append(msgspec.structs.replace(calibration, frequency_hz=frequency_hz(samples, recording.rate_hz)))
    return found


def ambient_in(path: Path, channels: Sequence[int]) -> list[Levels]:
    """Return each channel's mean ambient spectrum, in dB re full scale."""
    records = companion_records(path, channels)[2]
    spectra = [ambient_noise.mean_spectrum(records.channel(index)) for index in range(len(channels))]
    if any(spectrum is None for spectrum in spectra):
        raise InputError(
            f"{path}: it holds {len(records) * RECORD_S:g} s, and A36.3.10.1 needs 10 s of ambient noise without "
            "overload or gap. Record it again."
        )
    return [spectrum for spectrum in spectra if spectrum is not None]


def pink_corrections(path: Path, certificate: Path, channels: Sequence[int], check_hz: int) -> list[BandTable]:
    """Return each channel's system correction from a recording of pink noise."""
    levels, records = read_band_table(certificate).corrections[0], companion_records(path, channels)[2]
    with explained(path):
        if np.any(records.flags & (Flag.OVERLOAD | Flag.GAP)):
            raise RuleError("the pink noise overloads or has a gap. Record it again at the calibrator's level.")
        return [system_correction(records.channel(k).levels(MEAN), levels, check_hz) for k in range(len(channels))]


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
        if any(is_handling(span, tone) for tone in tones):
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
