"""One run for a notebook: its result, each microphone's history, track and audio, and its figure."""

import contextlib
import datetime
import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import numpy as np

from analysis.codes import Code
from analysis.findings import Finding, RuleError
from analysis.narrowband import MOST_COLUMNS, Spectrogram, spectrogram
from daq.errors import AudioError
from noyse.api.run_values import Audio, BandHistory, RunTrack
from noyse.day.contents import LEVEL_ASSUMED, USUAL_CALIBRATOR
from noyse.day.run_audio import NoAudio, RunAudio
from noyse.errors import InputError
from noyse.printable import plain, readable
from noyse.recordings.undated import is_stand_in
from noyse.reduction.geometry import Geometry
from noyse.reduction.judged_history import JudgedHistory, LevelName, judged_history, nearest_microphone
from noyse.reduction.one_microphone import stages_of_one
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.run_data import RunData
from noyse.reduction.stages import MicrophoneStages

if TYPE_CHECKING:
    from noyse.report.run_figures import Picture

_PLOTTED_HZ = 5000.0


class Heard(NamedTuple):
    """What is kept of one microphone once its test is closed. Both are small, and hold no handle."""

    data: RunData
    audio: RunAudio | str
    """Or why there is none."""


class Run:
    """One pass of the aircraft. Without a `microphone`, each method takes the one nearest the track.

    Its levels are those of the moment when its test was opened. Its audio is read when it is asked for.
    """

    def __init__(self, result: RunResult, heard: dict[str, Heard]) -> None:
        self.result = result
        self._heard = heard
        self._stages: dict[str, MicrophoneStages | None] = {}

    def __repr__(self) -> str:
        return f"<{plain(self._described())}: {', '.join(self.microphones)}>"

    @property
    def number(self) -> int:
        return self.result.number

    @property
    def name(self) -> str:
        return self.result.name

    @property
    def day(self) -> str:
        return self.result.day

    @property
    def utc(self) -> float | None:
        """In POSIX seconds. A table, and a file that states no time, give none."""
        utc = self.result.utc
        return None if utc is None or is_stand_in(utc) else utc

    @property
    def microphones(self) -> list[str]:
        return [result.channel for result in self.result.channels]

    def microphone(self, microphone: str | None = None) -> MicrophoneResult:
        """Return a microphone's own result: its levels in `measured`, its flight in `overhead`, and its findings."""
        name = nearest_microphone(self.result) if microphone is None else microphone
        for result in self.result.channels:
            if result.channel == name:
                return result
        if not self.microphones:
            raise InputError(f"{self.result.title} has no levels. {_first_error(self.result.findings)}")
        raise InputError(
            f"{self.result.title} has no microphone '{microphone}'.", f"Choose from: {', '.join(self.microphones)}."
        )

    def history(self, microphone: str | None = None) -> BandHistory:
        """Return each record's 24 bands, LA, PNL and PNLT."""
        stages = self._stages_at(microphone)
        return BandHistory.of(stages.result.channel, stages.measured, judged_history(stages), self.utc is not None)

    def track(self, microphone: str | None = None) -> RunTrack:
        """Return where the aircraft was for each record of the history."""
        path = self._path(microphone)
        if isinstance(path, str):
            raise InputError(f"{self.result.title} cannot be located. {path}")
        return RunTrack.of(path, self.history(microphone), self._judged(microphone).peak_s)

    def audio(self, microphone: str | None = None) -> Audio:
        """Return the samples that the history's records were made from, in pascals."""
        with self._titled():
            audio, full_scale = self._calibrated(microphone)
            with _reading(audio):
                pascals = np.concatenate(list(audio.pascals(full_scale)))
        return Audio(
            microphone=self.microphone(microphone).channel,
            pascals=pascals,
            rate_hz=audio.rate_hz,
            start_s=audio.start_utc - self._judged(microphone).peak_s,
            start_utc=None if self.utc is None else audio.start_utc,
            full_scale=full_scale,
        )

    def spectrogram(
        self,
        microphone: str | None = None,
        *,
        top_hz: float | None = None,
        spacing_hz: float | None = None,
        most_columns: int = MOST_COLUMNS,
    ) -> Spectrogram:
        """Return the audio in narrow bands up to `top_hz`, or half the rate: in 400 lines, or `spacing_hz` apart."""
        with self._titled():
            return self._narrow_band(microphone, self._judged(microphone), top_hz, spacing_hz, most_columns)

    def plot(
        self,
        microphone: str | None = None,
        *,
        level: LevelName | None = None,
        top_hz: float | None = _PLOTTED_HZ,
        spacing_hz: float | None = None,
    ) -> "Picture":
        """Return a figure of the history, the spectrogram, the spectrum at the peak, and the path.

        The history is of the run's own measure, unless `level` is "PNLT" or "LA".
        """
        from noyse.report.run_figures import run_figure

        result = self.microphone(microphone)
        judged = self._judged(microphone, level)
        narrow: Spectrogram | str
        try:
            narrow = self._narrow_band(microphone, judged, top_hz, spacing_hz, MOST_COLUMNS)
        except NoAudio as error:
            narrow = str(error)
        title = f"{self._described(judged.peak_s)}, at {result.channel}{self._caveat(result)}"
        return run_figure(title, self._stages_at(microphone), judged, narrow, self._path(microphone))

    def _repr_png_(self) -> bytes | None:
        """A notebook shows the figure, or else the plain words."""
        try:
            return self.plot()._repr_png_()
        except InputError:
            return None

    def _described(self, heard_utc: float | None = None) -> str:
        """Its microphones hear a run at different times, and a figure gives its own."""
        words = [self.result.title]
        if self.result.point:
            words.append(self.result.point)
        if self.utc is not None:
            moment = datetime.datetime.fromtimestamp(heard_utc or self.utc, datetime.UTC)
            words.append(f"{moment:%Y-%m-%d %H:%M:%S} UTC")
        elif file := self._file_name():
            words.append(file)
        return ", ".join(words)

    def _file_name(self) -> str | None:
        """It tells apart the runs of files that state no time, each of which is a take of its own."""
        for _, audio in self._heard.values():
            if isinstance(audio, RunAudio) and audio.recording:
                return readable(audio.recording.files[0].path.name)
        return None

    def _caveat(self, result: MicrophoneResult) -> str:
        """What a picture must say, lest it pass a spoilt level for a sound one."""
        errors = sorted({finding.code for finding in result.findings if finding.severity == "error"})
        words = [f"not valid: {', '.join(errors)}"] if errors else []
        if has_an_assumed_level(result):
            words.append(f"calibrator taken as {USUAL_CALIBRATOR.level_db:g} dB")
        if self.result.excluded:
            words.append("excluded")
        if result.is_left_out:
            words.append("set aside")
        if self.result.doubtful:
            words.append("doubtful")
        return f" ({'; '.join(words)})" if words else ""

    def _stages_at(self, microphone: str | None) -> MicrophoneStages:
        result = self.microphone(microphone)
        name = result.channel
        if name not in self._stages:
            self._stages[name] = stages_of_one(self._heard[name].data) if name in self._heard else None
        stages = self._stages[name]
        if stages is None:
            raise InputError(f"{self.result.title} has no levels at {name}. {_first_error(result.findings)}")
        return stages

    def _judged(self, microphone: str | None, level: LevelName | None = None) -> JudgedHistory:
        if level not in (None, *get_args(LevelName)):
            raise InputError(f"level: '{level}' is no level that has a history.", "Give 'PNLT' or 'LA'.")
        stages = self._stages_at(microphone)
        if level != "PNLT" and np.isnan(stages.measured.history.a_levels()).all():
            if level == "LA":
                raise InputError(f"{self.result.title} is from a table that has no LA.", "Give level='PNLT'.")
            level = "PNLT"
        return judged_history(stages, level)

    def _path(self, microphone: str | None) -> Geometry | str:
        """Return the geometry, or why there is none."""
        geometry = self._stages_at(microphone).geometry
        if geometry:
            return geometry
        findings = self.microphone(microphone).findings
        return next((one.message for one in findings if one.code is Code.POSITION), "There is no track.")

    def _calibrated(self, microphone: str | None) -> tuple[RunAudio, float]:
        result = self._stages_at(microphone).result
        audio = self._heard[result.channel].audio
        if isinstance(audio, str):
            raise NoAudio(audio)
        assert result.full_scale is not None
        return audio, result.full_scale

    def _narrow_band(
        self,
        microphone: str | None,
        judged: JudgedHistory,
        top_hz: float | None,
        spacing_hz: float | None,
        columns: int,
    ) -> Spectrogram:
        for name, value in (("top_hz", top_hz), ("spacing_hz", spacing_hz), ("most_columns", columns)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{name}: {value} is out of range.", "Give a number above 0.")
        if top_hz and spacing_hz and spacing_hz > top_hz / 2:
            raise InputError(f"spacing_hz: {spacing_hz:g} is too wide for a top of {top_hz:g} Hz.", "Give less.")
        audio, full_scale = self._calibrated(microphone)
        with _reading(audio):
            return spectrogram(
                audio.pascals(full_scale),
                audio.clip.frames,
                audio.rate_hz,
                start_s=audio.start_utc - judged.peak_s,
                top_hz=top_hz or math.inf,
                spacing_hz=spacing_hz,
                most_columns=columns,
            )

    @contextlib.contextmanager
    def _titled(self) -> Iterator[None]:
        try:
            yield
        except NoAudio as error:
            raise InputError(f"{self.result.title}: {error}") from None


def overlay(
    runs: Iterable[Run],
    microphone: str | None = None,
    *,
    align: Literal["peak", "closest"] = "peak",
    level: LevelName | None = None,
) -> "Picture":
    """Return a figure of some runs' histories laid over each other, and of their spectra at their peaks.

    With `align="closest"`, they meet where the sound of each one's closest approach was heard.
    """
    from noyse.report.run_figures import Laid, overlay_figure

    zeros = {"peak": "the peak", "closest": "the sound of the closest approach"}
    if align not in zeros:
        raise InputError(f"align: '{align}' is no moment of a run.", "Give 'peak' or 'closest'.")
    chosen = [runs] if isinstance(runs, Run) else list(runs)
    if not chosen or not all(isinstance(run, Run) for run in chosen):
        raise InputError("overlay: it needs runs.", "Give what noyse.runs() returns, or some of them: runs[[1, 2]].")
    has_several_days = len({run.day for run in chosen}) > 1
    laid = []
    for run in chosen:
        judged = run._judged(microphone, level)
        zero_s = judged.peak_s if align == "peak" else judged.closest_s
        if zero_s is None:
            raise InputError(f"{run.result.title}: no track shows its closest approach.", "Give align='peak'.")
        result = run.microphone(microphone)
        name = f"{run.name} of {run.day}" if has_several_days else run.name
        laid.append(Laid(f"{name}, {result.channel}{run._caveat(result)}", run._stages_at(microphone), judged, zero_s))
    if len({one.judged.name for one in laid}) > 1:
        raise InputError("overlay: some of these runs are judged by PNLT and others by LA.", "Choose one with level=.")
    return overlay_figure(laid, zeros[align])


def has_an_assumed_level(result: MicrophoneResult) -> bool:
    """Return whether a microphone's levels rest on a guess at its calibrator's."""
    return any(finding.at(None) == LEVEL_ASSUMED for finding in result.findings)


def _first_error(findings: list[Finding]) -> str:
    return next((finding.message for finding in findings if finding.severity == "error"), "See its findings.")


@contextlib.contextmanager
def _reading(audio: RunAudio) -> Iterator[None]:
    try:
        yield
    except AudioError as error:
        raise (NoAudio(str(error)) if audio.recording else audio.not_here()) from None
    except RuleError as error:
        raise NoAudio(f"The run is too short: {error}") from None
