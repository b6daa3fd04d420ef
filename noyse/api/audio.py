"""Loose audio: samples and files that belong to no plan."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import ArrayLike, NDArray

from analysis.bands import Floats, Levels
from analysis.codes import Code
from analysis.findings import Finding
from calibration.history import History
from calibration.response import Corrections
from calibration.sensitivity import MAX_DRIFT_DB, Calibration, Calibrator, Sensitivity, sensitivity
from daq.flags import Rails
from daq.records import LA_MEAN, MEAN, PEAK
from noyse.api.common import PathName, check_level, plain_rules, slow_equation
from noyse.errors import InputError, explained
from noyse.formats.bands import read_band_table
from noyse.formats.history_table import write_history
from noyse.recordings import companions
from noyse.recordings.audio import (
    analyse_recording,
    disagreement,
    file_findings,
    open_recording,
    pick_channels,
    stated_by,
)
from noyse.recordings.flyovers import flyovers
from noyse.recordings.takes import Recording
from noyse.reduction.inputs import Circumstances, Signal
from noyse.reduction.measure import EventLevels
from noyse.reduction.results import MicrophoneStages, SetAside
from noyse.store.output_kinds import HISTORY
from noyse.store.outputs import Destination, writing
from sync.timescales import iso, parse_time

log = logging.getLogger("noyse")


class Start(msgspec.Struct, frozen=True):
    """The time of the first sample, and what gave it."""

    utc: str
    source: str


class Analysis(msgspec.Struct, frozen=True):
    """One channel: a row for each 500 ms record, and its flyovers."""

    time_s: Floats
    slow: Levels
    mean_square: Levels
    la_slow: Levels
    la_mean_square: Levels
    peak: Levels
    pnlt: Levels
    flags: NDArray[np.uint8]
    events: list[EventLevels]
    set_aside: list[SetAside]
    name: str
    full_scale: float
    start: Start | None = None
    track_name: str | None = None
    """As the recorder named the input."""


class ReplayOptions(msgspec.Struct, frozen=True, kw_only=True):
    """The options of `noyse replay AUDIO`, under the same names."""

    channel: int | None = None
    cal_before: PathName | None = None
    cal_after: PathName | None = None
    cal_level: float | None = None
    ambient: PathName | None = None
    system: PathName | None = None
    pink_noise: PathName | None = None
    pink_certificate: PathName | None = None
    free_field: PathName | None = None
    windscreen: PathName | None = None
    slow: str | None = None
    limit_db: float | None = None
    start: str | None = None


def analyse(
    samples: ArrayLike,
    rate_hz: int,
    full_scale: float,
    *,
    helicopter: bool = False,
    pseudo_tones_hz: Sequence[int] = (),
) -> list[Analysis]:
    """Analyse samples of shape (frames,) or (frames, channels). Full scale is 1.0, or an integer type's rails."""
    from daq import analyser

    signal, rules = np.asarray(samples), plain_rules(helicopter, pseudo_tones_hz)
    shaped = signal.ndim in (1, 2) and signal.size and signal.shape[1:] <= signal.shape[:1]
    if not shaped or signal.dtype.kind not in "if":
        raise InputError(
            f"samples of shape {signal.shape} and type {signal.dtype} were given. Give numbers, as (frames, channels)."
        )
    floating, signal = signal.dtype.kind == "f", signal.reshape(len(signal), -1)
    signal = signal if floating else signal / -float(np.iinfo(signal.dtype).min)
    gain = sensitivity(None, None, check_level("full_scale", full_scale))
    with explained("samples"):
        records = analyser.analyse(signal, int(rate_hz) if float(rate_hz).is_integer() else rate_hz, Rails(floating))
    return [
        _analysis(Signal(own, gain, History.from_records(own, full_scale)), Circumstances(rules, str(number)))[0]
        for number, own in enumerate(map(records.channel, range(signal.shape[1])), 1)
    ]


def replay(
    paths: PathName | Sequence[PathName],
    full_scale: float | None = None,
    options: ReplayOptions = ReplayOptions(),  # noqa: B008
    *,
    helicopter: bool = False,
    pseudo_tones_hz: Sequence[int] = (),
    out: PathName | None = None,
) -> list[Analysis]:
    """Analyse each channel of an audio file, or of one take's files. Tables and pictures go to `out`."""
    recording = open_recording([Path(path) for path in ([paths] if isinstance(paths, str | PathLike) else paths)])
    channels, findings = pick_channels(recording, options.channel), file_findings(recording)
    rules, equation = plain_rules(helicopter, pseudo_tones_hz), slow_equation(options.slow)
    start = _start(recording, options.start)
    findings += [] if options.start else disagreement(recording)
    gains, corrections = _sensitivities(recording, channels, full_scale, options), _corrections(channels, options)
    if (stated := recording.parts[0].slate.full_scale) and abs(stated - (gains[0].full_scale or 0)) > MAX_DRIFT_DB:
        message = f"{stated_by(recording)}, but {gains[0].full_scale:.1f} dB was used."
        findings.append(Finding(Code.CALIBRATION, "warning", "A36.3.9.8", message, gains[0].full_scale, stated))
    quiet = companions.ambient_in(Path(options.ambient), channels) if options.ambient else None
    for finding in findings:
        log.warning("%s", finding.message)
    analyses = []
    written: list[str] = []
    with contextlib.ExitStack() as stack:
        scratch = stack.enter_context(_writing_tables(Path(out), recording, channels, options)) if out else None
        records = analyse_recording(recording, channels, options.limit_db)
        for k, number in enumerate(channels):
            own, known = records.channel(k), Circumstances(rules, str(number + 1), findings=findings)
            history = History.from_records(own, gains[k].full_scale or 0.0, equation)
            signal = Signal(own, gains[k], history, corrections[k], quiet[k] if quiet else None, options.limit_db)
            analysis, workings = _analysis(signal, known)
            track_name = recording.parts[0].names[number] or None
            analyses.append(msgspec.structs.replace(analysis, start=start, track_name=track_name))
            if scratch:
                written += [
                    path.name for path in _write(scratch, history, workings, known, recording.files[0].path.name)
                ]
    if out:
        log.info("Wrote %s", ", ".join(str(Path(out) / name) for name in written))
    return analyses


def _writing_tables(
    folder: Path, recording: Recording, channels: list[int], options: ReplayOptions
) -> contextlib.AbstractContextManager[Path]:
    tables = (options.system, options.pink_certificate, options.free_field, options.windscreen)
    sounds = (options.cal_before, options.cal_after, options.ambient, options.pink_noise)
    inputs = [file.path for file in recording.files] + [Path(path) for path in (*tables, *sounds) if path]
    names = [str(number + 1) for number in channels]
    events = [f"{name}-event-[0-9]*.{suffix}" for name in names for suffix in ("png", "csv")]
    return writing(Destination(folder, HISTORY, inputs, outdated=events), [f"{name}.csv" for name in names])


def _analysis(signal: Signal, known: Circumstances) -> tuple[Analysis, list[MicrophoneStages]]:
    history, (workings, aside) = signal.history, flyovers(signal, known)
    assert history.spectra is not None
    mean, la_mean, peak = (signal.records.levels(which) + signal.full_scale for which in (MEAN, LA_MEAN, PEAK))
    pnlt, events = history.perceived(known.rules.tone_rule).pnlt, [each.measured.event for each in workings]
    rows = history.time_s, history.spectra, mean, history.a_levels(), la_mean, peak, pnlt, history.flags
    return Analysis(*rows, events, aside, known.channel, signal.full_scale), workings


def _start(recording: Recording, text: str | None) -> Start | None:
    with explained("--start"):
        found = recording.start() if text is None else (parse_time(text), "--start")
    guessed = text is None and recording.parts[0].slate.zone_s is None
    return Start(iso(found[0]), found[1] + ", read as UTC since the file states no zone" * guessed) if found else None


def _sensitivities(
    recording: Recording, channels: list[int], full_scale: float | None, options: ReplayOptions
) -> list[Sensitivity]:
    if full_scale is not None:
        if options.cal_before or options.cal_after or options.cal_level is not None:
            raise InputError("--full-scale and the --cal options both set the sensitivity. Give one or the other.")
        return [sensitivity(None, None, check_level("--full-scale", full_scale))] * len(channels)
    stated = {part.slate.full_scale for part in recording.parts}
    if len(stated) == 1 and None not in stated and not (options.cal_before or options.cal_after or options.cal_level):
        return [sensitivity(None, None, stated.pop(), stated_by(recording))] * len(channels)
    if options.cal_before is None or options.cal_level is None:
        raise InputError(
            f"{recording.files[0].path}: there is no calibration. "
            "Give --full-scale DB, or --cal-before AUDIO with --cal-level DB."
        )
    calibrator = Calibrator(check_level("--cal-level", options.cal_level))

    def read(path: PathName | None) -> Sequence[Calibration | None]:
        if path is None:
            return [None] * len(channels)
        found = companions.calibrations_in(Path(path), channels, calibrator, limit_db=options.limit_db)
        for number, each in zip(channels, found, strict=True):
            if isinstance(each, str):
                raise InputError(f"{path}, channel {number + 1}: {each}.")
        return [each for each in found if not isinstance(each, str)]

    return [sensitivity(*pair) for pair in zip(read(options.cal_before), read(options.cal_after), strict=True)]


def _corrections(channels: list[int], options: ReplayOptions) -> list[Corrections]:
    pink, certificate = options.pink_noise, options.pink_certificate
    if (pink is None) != (certificate is None) or (pink and options.system):
        raise InputError(
            "the system's correction comes from --system, or from --pink-noise with --pink-certificate. "
            "Give one of those."
        )
    tables = (options.system, options.free_field, options.windscreen)
    own, *shared = (read_band_table(Path(path)) if path else None for path in tables)
    if pink and certificate:
        return [
            Corrections(each, *shared)
            for each in companions.pink_corrections(Path(pink), Path(certificate), channels, 1000)
        ]
    return [Corrections(own, *shared)] * len(channels)


def _write(
    folder: Path, history: History, workings: list[MicrophoneStages], known: Circumstances, source: str
) -> Iterator[Path]:
    name, rule = known.channel, known.rules.tone_rule
    write_history(table := folder / f"{name}.csv", history, rule)
    yield table
    for index, each in enumerate((working.corrected for working in workings if working.corrected), 1):
        from noyse.report import plots

        figure = plots.event_figure(each.measured, f"{source}, channel {name}, event {index}")
        plots.save(figure, picture := folder / f"{name}-event-{index}.png")
        yield picture
        if each.applied or each.rebuilt is not None:
            table = folder / f"{name}-event-{index}-corrected.csv"
            write_history(table, each.measured.history, rule, each.rebuilt)
            yield table


def calibrate(
    path: PathName,
    calibrator: Calibrator,
    *,
    channel: int | None = None,
    pressure_hpa: float | None = None,
    temperature_c: float | None = None,
    limit_db: float | None = None,
) -> dict[str, Calibration | str]:
    """Return each channel's calibration from a recording of the calibrator, or why it has none."""
    check_level("--level", calibrator.level_db)
    channels = pick_channels(open_recording([Path(path)]), channel)
    each = companions.calibrations_in(Path(path), channels, calibrator, pressure_hpa, temperature_c, limit_db)
    found = {str(number + 1): own for number, own in zip(channels, each, strict=True)}
    if all(isinstance(own, str) for own in each):
        name, cause = max(found.items(), key=lambda item: "refused" in str(item[1]))
        raise InputError(f"{path}, channel {name}: {cause}.")
    return found
