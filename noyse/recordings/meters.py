"""A meter's log of spectra as 500 ms records, in place of audio."""

import itertools
from pathlib import Path

import msgspec
import numpy as np

from analysis.bands import RECORD_S, STAMP_DELAY_S, Floats, Levels, a_level
from analysis.codes import Code
from analysis.findings import Finding
from calibration.history import History
from daq.records import LA_MAX, LA_MEAN, LA_SLOW, MEAN, PEAK, SLOW, VALUES, Records
from noyse.errors import InputError
from noyse.formats.hints import Hints
from noyse.formats.spectra import read_spectra

STATED_BY = "The levels are the meter's own"
_NO_SAMPLES = Finding(
    Code.ACQUISITION, "unchecked", "A36.3", "The levels come from a meter's log, so its audio was not checked."
)


class MeterLog(msgspec.Struct, frozen=True):
    """An unbroken stretch of a log, in dB re 20 µPa. `start` is on the meter's clock."""

    start: float
    zone_s: float | None
    records: Records
    findings: list[Finding]


def read_meter(path: Path, hints: Hints) -> list[MeterLog]:
    table = read_spectra(path, hints, holes=True)
    history = table.history
    if history.spectra is None or table.midnight is None:
        lack = "the 24 bands" if history.spectra is None else "a time of day and a date that has one meaning"
        raise InputError(f"{path}: to stand in for audio, a log needs {lack}. Export it again with them.")
    findings, step_s = [_NO_SAMPLES, *history.findings], float(np.median(history.duration_s))
    if step_s > RECORD_S + 0.005:
        message = f"{path.name} has records of {step_s:g} s, which were interpolated; A36.3.7.2 asks for 0.5 s."
        findings.append(Finding(Code.RECORD_LENGTH, "warning", "A36.3.7.2", message, step_s, RECORD_S))
    breaks = [0, *(np.flatnonzero(np.diff(history.time_s) > 1.5 * history.duration_s[:-1] + 0.01) + 1), len(history)]
    pieces = [slice(first, stop) for first, stop in itertools.pairwise(breaks) if stop - first > 1]
    return [
        MeterLog(
            table.midnight + float(history.time_s[rows.start]) + STAMP_DELAY_S - RECORD_S,
            table.zone_s,
            _records(history.rows(rows), None if table.mean is None else table.mean[rows]),
            list(findings),
        )
        for rows in pieces
    ]


def _records(history: History, mean: Levels | None) -> Records:
    """Slow levels are interpolated. Where the log has no mean squares, they stand in for those too."""
    assert history.spectra is not None
    time_s = np.arange(history.time_s[0], history.time_s[-1] + 1e-6, RECORD_S)

    def resampled(levels: Levels) -> Floats:
        return np.column_stack([np.interp(time_s, history.time_s, column) for column in np.atleast_2d(levels.T)])

    values = np.zeros((len(time_s), VALUES), dtype=np.float32)
    values[:, SLOW], values[:, MEAN] = resampled(history.spectra), resampled(history.spectra if mean is None else mean)
    values[:, LA_MEAN], values[:, PEAK] = a_level(values[:, MEAN].astype(float)), 0.0
    values[:, LA_SLOW] = values[:, LA_MAX] = resampled(history.a_levels())[:, 0]
    flags = history.flags[np.minimum(np.searchsorted(history.time_s, time_s - 1e-6), len(history) - 1)]
    np.bitwise_or.at(flags, np.minimum(np.searchsorted(time_s, history.time_s - 1e-6), len(time_s) - 1), history.flags)
    return Records(0, values[:, None], flags[:, None])
