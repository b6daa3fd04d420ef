"""The self-test of the analysis, and the test of a converter."""

import contextlib
from pathlib import Path

import msgspec
import numpy as np
import soundfile

from calibration.checks import Check
from calibration.hardware import Test, check_converter, synthesise
from calibration.selftest import self_test
from noyse.api.common import Document, PathName
from noyse.errors import InputError, explained
from noyse.recordings.audio import open_recording, pick_channels
from noyse.store.output_kinds import FILTER_PLOT, TEST_SIGNALS
from noyse.store.outputs import Destination, writing, writing_file

_SIGNAL_RATE_HZ = 384_000
_LONGEST_RECORDING_S = 300


class Verified(msgspec.Struct, frozen=True):
    passed: bool
    rate_hz: int
    checks: list[Check]


def verify(
    rate_hz: int = 48_000,
    *,
    plot: PathName | None = None,
    write_signals: PathName | None = None,
    response: PathName | None = None,
    linearity: PathName | None = None,
    aliasing: PathName | None = None,
    channel: int = 1,
) -> Document[Verified]:
    """Run the conformance self-test, and judge a converter from its recordings of the three test signals."""
    recordings: dict[Test, PathName | None] = {"response": response, "linearity": linearity, "aliasing": aliasing}
    inputs = []
    converter: list[Check] = []
    for test, path in recordings.items():
        if path:
            inputs.append(Path(path))
            converter += _check_converter(test, Path(path), channel)
    with explained("--rate"):
        result = self_test(rate_hz)
    with contextlib.ExitStack() as stack:  # Neither output is written unless both can be.
        if plot:
            from noyse.report import plots

            plots.check_name(Path(plot))
            picture = stack.enter_context(writing_file(Path(plot), FILTER_PLOT, inputs))
            plots.save(plots.self_test_figure(result, rate_hz), picture)
        if write_signals:
            folder = stack.enter_context(writing(Destination(Path(write_signals), TEST_SIGNALS, inputs)))
            for test in recordings:
                _write_signal(folder / f"{test}.wav", test, rate_hz)
    checks = result.checks + converter
    return Document(Verified(all(check.passed for check in checks), rate_hz, checks))


def _check_converter(test: Test, path: Path, channel: int) -> list[Check]:
    recording = open_recording([path])
    (column,) = pick_channels(recording, channel)
    if recording.frames > _LONGEST_RECORDING_S * recording.rate_hz:
        raise InputError(f"{path}: longer than the limit of 5 minutes. Cut it to the test signal.")
    with explained():
        samples = np.concatenate([block[:, column].copy() for block in recording.blocks()])
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    with explained(path):
        return check_converter(test, samples, recording.rate_hz)


def _write_signal(path: Path, test: Test, rate_hz: int) -> None:
    signal_hz = _SIGNAL_RATE_HZ if rate_hz > 88_200 else _SIGNAL_RATE_HZ // 2
    soundfile.write(path, synthesise(test, rate_hz, signal_hz), signal_hz, "PCM_24")
