"""The Python API. Levels are dB re 20 µPa, with the 24 bands on the last axis. Bad input raises InputError."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from analysis import absorption as _absorption
from analysis import perceived, slow
from analysis.bands import BANDS, RECORD_S, Floats, Levels
from analysis.bands import NOMINAL_HZ as BANDS_HZ
from analysis.categories import SCHEMES, Category, Point
from analysis.findings import Finding
from analysis.limits import noise_limits
from analysis.tones import ToneRule, ToneSteps, tone_steps
from calibration.sensitivity import sensitivity
from daq.flags import Rails
from daq.records import LA_MEAN, MEAN, PEAK, Records
from analysis.aircraft import check_pseudo_tones
from noyse.config.plan import Plan
from noyse.day.runfile import reduce_run_file
from noyse.errors import InputError, explained
from noyse.formats.spectra import read_history
from noyse.recordings import audio as recordings
from calibration.history import History
from noyse.reduction.measure import Event, measure

__all__ = [
    "BANDS_HZ", "Event", "Finding", "InputError", "absorption", "adjust", "analyse", "certify", "epnl",
    "epnl_from_pnlt", "limits", "noy", "octave_pnl", "pnl", "read_table", "replay", "simulate_slow",
    "tone_correction", "verify",
]  # fmt: skip

PathName = str | PathLike[str]


class Analysis(msgspec.Struct, frozen=True):
    """One channel: a row for each 500 ms record, and its flyovers."""

    time_s: Floats
    slow: Levels
    mean_square: Levels
    la_slow: Levels
    la_mean_square: Levels
    peak: Levels
    pnlt: Levels
    flags: np.ndarray
    events: list[Event]


def tone_rule(helicopter: bool, pseudo_tones_hz: Sequence[int]) -> ToneRule:
    try:
        check_pseudo_tones(tuple(pseudo_tones_hz))
    except ValueError as error:
        raise InputError(f"pseudo-tones: {error}.") from None
    return ToneRule(helicopter, tuple(pseudo_tones_hz))


def check_level(name: str, level_db: float) -> float:
    if not -100 <= level_db <= 250:
        raise InputError(f"{name}: {level_db} is not a level in dB re 20 µPa. Give one from -100 to 250.")
    return level_db


def _levels(values: ArrayLike, bands: int | None = BANDS, dimensions: int | None = None) -> Levels:
    levels = np.asarray(values, dtype=float)
    if (
        not levels.size
        or levels.ndim == 0
        or bands not in (None, levels.shape[-1])
        or dimensions not in (None, levels.ndim)
    ):
        shape = "(records,)" if bands is None else f"({'records' if dimensions else '…'}, {bands})"
        raise InputError(f"levels of shape {levels.shape} were given. They must have shape {shape}.")
    if not np.all(np.abs(levels) <= 300):
        raise InputError("some levels are not finite, or not in dB. Give a low level, such as 0, for silence.")
    return levels


def _history(records: int, time_s: ArrayLike | None, duration_s: ArrayLike | None, **levels: Any) -> History:
    try:
        given = None if time_s is None else np.broadcast_to(np.asarray(time_s, dtype=float), records)
        steps = np.diff(given) if given is not None and records > 1 else np.array([RECORD_S])
        durations = np.broadcast_to(
            np.asarray(steps.mean() if duration_s is None else duration_s, dtype=float), records
        )
    except ValueError:
        raise InputError(f"time_s and duration_s must have one value for each of the {records} records.") from None
    if not (np.all(durations > 0) and np.all(steps > 0)) or (duration_s is None and np.ptp(steps) > 0.0201):
        raise InputError("the time steps are uneven or not above zero. Give a positive duration_s for each record.")
    return History(
        np.cumsum(durations) - durations if given is None else given,
        durations,
        np.zeros(records, dtype=np.uint8),
        **levels,
    )


def noy(spectra: ArrayLike) -> Floats:
    """Return the perceived noisiness of each band (A36.4.7)."""
    return perceived.noy(_levels(spectra))


def pnl(spectra: ArrayLike) -> Levels:
    """Return the perceived noise level of each spectrum (A36.4.2)."""
    return perceived.pnl(_levels(spectra))


def octave_pnl(levels: ArrayLike) -> Levels:
    """Return PNL from the eight octaves 63 Hz to 8 kHz, or from 24 thirds summed into them (SAE ARP 865B)."""
    thirds = np.shape(levels)[-1:] == (BANDS,)
    return perceived.octave_pnl(perceived.octaves(_levels(levels)) if thirds else _levels(levels, 8))


def tone_correction(spectra: ArrayLike, *, helicopter: bool = False, pseudo_tones_hz: Sequence[int] = ()) -> ToneSteps:
    """Return every step of A36.4.3.1. Its `correction` is C, and its `band_hz` the band that gave it."""
    return tone_steps(_levels(spectra), tone_rule(helicopter, pseudo_tones_hz))


def simulate_slow(levels: ArrayLike, equation: slow.Simulation = "continuous") -> Levels:
    """Return slow levels from 500 ms mean-square ones, by either equation of A36.3.7.5."""
    if equation not in ("continuous", "four-sample"):
        raise InputError(f"'{equation}' is not an equation of A36.3.7.5. Use continuous or four-sample.")
    return slow.simulate_slow(_levels(levels, None), equation)


def absorption(temperature_c: float, humidity_percent: float) -> Levels:
    """Return the attenuation of each band in dB/100 m (A36.7)."""
    if not (-80 <= temperature_c <= 70 and 0 < humidity_percent <= 100):
        raise InputError(f"{temperature_c} °C and {humidity_percent} % is not a state of the air. Check the units.")
    return _absorption.absorption(temperature_c, humidity_percent)


def epnl(
    spectra: ArrayLike, time_s: ArrayLike | None = None, duration_s: ArrayLike | None = None, *,
    helicopter: bool = False, pseudo_tones_hz: Sequence[int] = (),
) -> Event:  # fmt: skip
    """Measure one flyover from its slow-weighted spectra, of shape (records, 24)."""
    levels = _levels(spectra, dimensions=2)
    return measure(
        _history(len(levels), time_s, duration_s, spectra=levels), tone_rule(helicopter, pseudo_tones_hz)
    ).event


def epnl_from_pnlt(pnlt: ArrayLike, time_s: ArrayLike | None = None, duration_s: ArrayLike | None = None) -> Event:
    """Measure one flyover from its PNLT alone."""
    levels = _levels(pnlt, None, 1)
    return measure(_history(len(levels), time_s, duration_s, pnlt=levels), ToneRule()).event


def read_table(path: PathName) -> History:
    """Read a table as `noyse epnl` does. The result has `time_s`, `duration_s`, and `spectra` or else `pnlt`."""
    return read_history(Path(path))


def _analyses(records: Records, full_scale: float, rule: ToneRule, findings: Sequence[Finding] = ()) -> list[Analysis]:
    settings = recordings.Settings(
        sensitivity(None, None, check_level("full_scale", full_scale)), rule, findings=findings
    )
    results = []
    for own in map(records.channel, range(records.values.shape[1])):
        history = History.from_records(own, full_scale)
        assert history.spectra is not None
        events = [each.measured.event for each in recordings.flyovers(own, settings)]
        mean, la_mean, peak = (own.levels(which) + full_scale for which in (MEAN, LA_MEAN, PEAK))
        results.append(
            Analysis(
                history.time_s,
                history.spectra,
                mean,
                history.a_levels(),
                la_mean,
                peak,
                history.perceived(rule).pnlt,
                own.flags,
                events,
            )
        )
    return results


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

    signal = np.asarray(samples)
    if (
        signal.ndim not in (1, 2)
        or signal.dtype.kind not in "if"
        or not signal.size
        or signal.shape[1:] > signal.shape[:1]
    ):
        raise InputError(
            f"samples of shape {signal.shape} and type {signal.dtype} were given. Give numbers, as (frames, channels)."
        )
    floating = signal.dtype.kind == "f"
    signal = (
        signal.reshape(len(signal), -1)
        if floating
        else signal.reshape(len(signal), -1) / -float(np.iinfo(signal.dtype).min)
    )
    with explained("samples"):
        records = analyser.analyse(signal, int(rate_hz) if float(rate_hz).is_integer() else rate_hz, Rails(floating))
    return _analyses(records, full_scale, tone_rule(helicopter, pseudo_tones_hz))


def replay(
    paths: PathName | Sequence[PathName],
    full_scale: float,
    *,
    helicopter: bool = False,
    pseudo_tones_hz: Sequence[int] = (),
) -> list[Analysis]:
    """Analyse every channel of an audio file, or of consecutive ones."""
    recording = recordings.open_recording(
        [Path(path) for path in ([paths] if isinstance(paths, str | PathLike) else paths)]
    )
    records = recordings.analyse_recording(recording, range(recording.channels))
    return _analyses(records, full_scale, tone_rule(helicopter, pseudo_tones_hz), recordings.file_findings(recording))


def verify(rate_hz: int = 48_000) -> dict[str, Any]:
    """Run the conformance self-test. Return what `noyse verify --json` prints."""
    from calibration.selftest import self_test

    with explained("rate_hz"):
        checks = self_test(rate_hz).checks
    return {"passed": all(check.passed for check in checks), "checks": msgspec.to_builtins(checks)}


def limits(
    category: Category,
    mass_kg: float,
    *,
    stage: int | None = None,
    engines: int | None = None,
    earlier_type: bool = False,
) -> dict[Point, float]:
    """Return the noise limit at each of a category's points."""
    if category not in SCHEMES:
        raise InputError(f"'{category}' is not a category. Use one of: {', '.join(SCHEMES)}.")
    with explained():
        return {
            point: float(limit)
            for point, limit in noise_limits(category, mass_kg, stage, engines, earlier_type).items()
        }


def adjust(path: PathName) -> dict[str, Any]:
    """Take one run file to reference conditions. Return what `noyse adjust --json` prints."""
    result = reduce_run_file(Path(path), Plan())[1].measurement
    assert result.adjusted is not None
    rest = {"measured": result.measured, "overhead": result.overhead, "findings": result.findings}
    return msgspec.to_builtins(
        rest | result.adjusted | {"valid": all(each.severity != "error" for each in result.findings)}
    )


def certify(place: PathName, report: PathName | None = None) -> dict[str, Any]:
    """Judge a test's folder, and write its report if asked. Return what `noyse certify --json` prints."""
    from noyse.day.certification import open_certification

    with open_certification(Path(place)) as certification:
        if report is not None:
            from noyse.report.report import write_report

            write_report(certification, Path(report))
        return msgspec.to_builtins(certification.document())
