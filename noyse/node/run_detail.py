"""One run as the page's dialog shows it, and where its audio is. What takes a run is for its day's thread."""

import msgspec

from analysis.adjustment import SimplifiedPeak
from analysis.bands import Levels, a_level
from analysis.epnl import perceive
from analysis.findings import RuleError, is_a_doubt
from analysis.narrowband import spectrogram
from noyse.certification.agreement.overlay import overlay
from noyse.day.gather import each_microphone, run_with
from noyse.day.run_audio import NoAudio, RunAudio, find_audio
from noyse.node.shown_run import ShownRun
from noyse.node.state import JudgedLevels, NarrowBand, Overlay, RunCurve, RunDetail, RunHistory
from noyse.node.views import rounded
from noyse.reduction.judged_history import judged_history, nearest_microphone
from noyse.reduction.one_microphone import of_one_microphone, stages_of_one
from noyse.reduction.results import RunResult
from noyse.reduction.run_data import RunData
from noyse.reduction.stages import MicrophoneStages


class Opened(msgspec.Struct, frozen=True):
    """A run's detail but for its history, and the data of one microphone from which that is made."""

    detail: RunDetail
    data: RunData | None

    def with_history(self) -> RunDetail:
        """This is arithmetic on plain data, for any thread but the node's."""
        if self.data is None:
            return self.detail
        return msgspec.structs.replace(self.detail, history=_history(self.data))


class OpenedCurve(msgspec.Struct, frozen=True):
    """The data of one microphone in a run, from which its curve is made."""

    number: int
    channel: str
    data: RunData | None

    def curve(self) -> RunCurve:
        """This is arithmetic on plain data, for any thread but the node's."""
        stages = stages_of_one(self.data) if self.data else None
        return RunCurve(number=self.number, channel=self.channel, judged=_judged(stages) if stages else None)


def open_run(shown: ShownRun, channel: str = "") -> Opened:
    """Return a run and its actions. Without a `channel` of the run's, one in doubt is shown, or else the first."""
    channel = _chosen(shown.run, channel)
    actions = {}
    if shown.group and (contents := shown.day.contents):
        actions = {placed.number: contents.actions[placed.number - 1] for placed in contents.placed_on(shown.group)}
    detail = RunDetail(
        run=shown.run,
        actions=list(actions.values()),
        action_numbers=list(actions),
        history=None,
        channel=channel,
        overlay=_overlay(shown, channel),
    )
    return Opened(detail, _data_of(shown, channel))


def open_curve(shown: ShownRun, channel: str = "") -> OpenedCurve:
    """Without a `channel` of the run's, the microphone nearest its track is taken."""
    if _chosen(shown.run, channel) != channel:
        channel = nearest_microphone(shown.run)
    return OpenedCurve(shown.run.number, channel, _data_of(shown, channel))


def audio_of(shown: ShownRun, channel: str) -> RunAudio:
    """Return where one microphone's audio of a run is. Raises NoAudio."""
    return find_audio(shown.day.contents, shown.group, _chosen(shown.run, channel))


def calibrated_audio_of(shown: ShownRun, channel: str) -> tuple[RunAudio, float]:
    """Return the same for a run that is over, with the full scale that its levels were given. Raises NoAudio."""
    run = shown.run
    channel = _chosen(run, channel)
    audio = audio_of(shown, channel)
    if run.open:
        raise NoAudio("The run is still being heard. Its spectrogram comes when it is over.")
    full_scale = next(result.full_scale for result in run.channels if result.channel == channel)
    if full_scale is None:
        raise NoAudio(f"{channel} has no calibration, so its audio has no level.")
    return audio, full_scale


def narrow_band(audio: RunAudio, full_scale: float, top_hz: float) -> NarrowBand:
    """This reads the audio, and is for any thread but the node's. Raises AudioError if that is not on this disk."""
    blocks = audio.pascals(full_scale)
    try:
        made = spectrogram(blocks, audio.clip.frames, audio.rate_hz, start_s=audio.start_utc, top_hz=top_hz)
    except RuleError as error:
        raise NoAudio(f"The run is too short: {error}") from None
    return NarrowBand(
        first_utc=float(made.time_s[0]),
        step_s=made.step_s,
        spacing_hz=float(made.frequency_hz[1]),
        bandwidth_hz=made.bandwidth_hz,
        window_s=made.window_s,
        levels=rounded(made.levels),
    )


def _chosen(run: RunResult, channel: str) -> str:
    names = [result.channel for result in run.channels]
    if channel in names:
        return channel
    doubted = [result.channel for result in run.channels if any(map(is_a_doubt, result.findings))]
    undecided = [finding.channel for finding in run.undecided if finding.channel]
    return next(iter(undecided + doubted + names), "")


def _data_of(shown: ShownRun, channel: str) -> RunData | None:
    if shown.run.unjudged or not channel:
        return None
    if shown.group and (contents := shown.day.contents):
        data = run_with(contents, shown.group, list(each_microphone(contents, shown.group, only=channel)))
    else:
        table = shown.day.tables[shown.number - len(shown.day.groups) - 1]
        assert table.data is not None
        data = table.data
    return of_one_microphone(data, shown.run, channel)


def _overlay(shown: ShownRun, channel: str) -> Overlay | None:
    laid = overlay(shown.day.uncompared, shown.number, channel)
    if laid is None or not laid.others:
        return None
    rules = shown.day.rules

    def curve(spectra: Levels) -> list[float]:
        return rounded(perceive(spectra, rules.tone_rule).pnlt if rules.metric == "epnl" else a_level(spectra))

    others = {name: curve(spectra) for name, spectra in laid.others.items()}
    return Overlay(laid.time_s.tolist(), "PNLT" if rules.metric == "epnl" else "LA", curve(laid.own), others)


def _judged(stages: MicrophoneStages) -> JudgedLevels:
    judged = judged_history(stages)
    spectra = stages.measured.history.spectra
    assert spectra is not None
    start_utc, end_utc = judged.interval_s
    return JudgedLevels(
        name=judged.name,
        unit=judged.unit,
        utc=judged.time_s.tolist(),
        levels=rounded(judged.levels, 2),
        peak_utc=judged.peak_s,
        start_utc=start_utc,
        end_utc=end_utc,
        closest_utc=judged.closest_s,
        spectrum=rounded(spectra[judged.peak]),
    )


def _history(data: RunData) -> RunHistory | None:
    stages = stages_of_one(data)
    if stages is None:
        return None
    measured = stages.measured
    spectra = measured.history.spectra
    assert spectra is not None and stages.corrected
    peak = measured.effective.peak
    ambient = stages.corrected.ambient
    simplified = stages.adjusted and stages.adjusted.simplified
    return RunHistory(
        utc=measured.history.time_s.tolist(),
        pnlt=rounded(measured.perceived.pnlt, 2),
        spectrogram=rounded(spectra),
        spectrum=rounded(spectra[peak]),
        tone_band_hz=float(measured.perceived.tone_band_hz[peak]),
        ambient=None if ambient is None else rounded(ambient),
        adjusted=rounded(simplified.spectrum) if isinstance(simplified, SimplifiedPeak) else None,
        judged=_judged(stages),
    )
