"""The figures that a run draws of itself in Python, alone or with others."""

import io
import math
import textwrap
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.bands import BANDS
from analysis.narrowband import Spectrogram
from noyse.printable import plain
from noyse.reduction.geometry import Geometry
from noyse.reduction.judged_history import JudgedHistory
from noyse.reduction.stages import MicrophoneStages
from noyse.report.plots import BAND_LABELS, BAND_TICKS, BLUE, DPI, GREY, ORANGE, check_name, save
from noyse.store.output_kinds import OutputKind
from noyse.store.outputs import writing_file

_RUN_FIGURE = OutputKind("run figure")
_TITLE_LETTERS = 130
_COLOURED_DB = 70
_OFFSET_LINES = 2
"""The lowest lines hold the recorder's offset, and must not set the scale."""
_COLOURS = 10
_STYLES = ("-", "--", ":", "-.")
_KEY_COLUMNS = 3
_KEY_ROW_INCHES = 0.2
_REACH = 2
"""An overlay reaches this many times as far as the longest 10 dB-down interval does."""
_PEAK_NAMES = {"PNLT": "PNLTM", "LA": "LAmax"}


class Picture(Figure):
    """A figure that shows itself in a notebook. pyplot does not hold it, so it need not be closed."""

    def save(self, path: str | PathLike[str]) -> Path:
        """Write it as PNG, SVG or PDF. Only an unchanged picture that was saved in this way is replaced."""
        path = Path(path)
        check_name(path)
        with writing_file(path, _RUN_FIGURE) as scratch:
            save(self, scratch)
        return path

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=DPI)
        return image.getvalue()


class Laid(NamedTuple):
    """One run of an overlay, and the moment of its own time axis that is put at nought."""

    label: str
    stages: MicrophoneStages
    judged: JudgedHistory
    zero_s: float


def run_figure(
    title: str, stages: MicrophoneStages, judged: JudgedHistory, narrow: Spectrogram | str, path: Geometry | str
) -> Picture:
    """A panel that cannot be drawn is given as the sentence that says why. `narrow` counts from the peak."""
    figure = Picture((11, 7), layout="constrained")
    heading = textwrap.fill(plain(title), _TITLE_LETTERS)  # matplotlib's own wrapping would read $…$ as a formula.
    figure.suptitle(f"{heading}\n{_levels_in_words(stages)}", parse_math=False, fontsize="medium")
    grid = figure.add_gridspec(3, 2, width_ratios=(2, 1), height_ratios=(1.2, 1, 1))
    history = figure.add_subplot(grid[0, 0])
    spectrum = figure.add_subplot(grid[0, 1])
    spectrogram = figure.add_subplot(grid[1:, 0], sharex=history)
    if isinstance(narrow, str):
        _say(spectrogram, f"There is no spectrogram. {narrow}", letters=70)
    else:
        _draw_spectrogram(spectrogram, narrow)
    _draw_history(history, judged)
    _draw_spectrum(spectrum, stages, judged)
    if isinstance(path, str):
        _say(figure.add_subplot(grid[1:, 1]), path, letters=36)
    else:
        _draw_path(figure.add_subplot(grid[1, 1]), figure.add_subplot(grid[2, 1]), path, judged)
    return figure


def overlay_figure(runs: Sequence[Laid], zero: str) -> Picture:
    """The runs' histories, and their spectra at their peaks. All must be of the same level."""
    key_inches = _KEY_ROW_INCHES * math.ceil(len(runs) / _KEY_COLUMNS)
    figure = Picture((11, 4.2 + key_inches), layout="constrained")
    history, spectrum = figure.subplots(1, 2, width_ratios=(3, 2))
    reach_s = 2.0
    for index, (_, stages, judged, zero_s) in enumerate(runs):
        colour = f"C{index % _COLOURS}"
        style = _STYLES[index // _COLOURS % len(_STYLES)]
        history.plot(judged.time_s - zero_s, judged.levels, color=colour, linestyle=style)
        spectra = stages.measured.history.spectra
        if spectra is not None:
            spectrum.plot(spectra[judged.peak], color=colour, linestyle=style, marker=".")
        start_s, end_s = judged.interval_s
        reach_s = max(reach_s, zero_s - start_s, end_s - zero_s)

    first = runs[0].judged
    peaks = [run.judged.levels[run.judged.peak] for run in runs]
    history.set(xlabel=f"Time from {zero}, s", ylabel=f"{first.name}, {first.unit}")
    history.set(xlim=(-_REACH * reach_s, _REACH * reach_s), ylim=(min(peaks) - 22, max(peaks) + 3))
    _frame(history, "Histories, as measured")
    _band_axes(spectrum, f"Spectra at {_PEAK_NAMES[first.name]}")
    labels = [plain(run.label) for run in runs]
    key = figure.legend(history.lines, labels, loc="outside lower center", ncols=_KEY_COLUMNS, frameon=False)
    for text in key.get_texts():
        text.set(parse_math=False, fontsize="small")
    return figure


def _levels_in_words(stages: MicrophoneStages) -> str:
    event = stages.measured.event
    words = [f"EPNL {event.epnl:.1f} EPNdB", f"PNLTM {event.pnltm:.1f} TPNdB"]
    if event.sel is not None and event.lamax is not None:
        words += [f"SEL {event.sel:.1f} dB(A)", f"LAmax {event.lamax:.1f} dB(A)"]
    return "As measured: " + ", ".join(words)


def _frame(axes: Axes, title: str) -> None:
    axes.set_title(title, fontsize="medium")
    axes.grid(alpha=0.3)


def _band_axes(axes: Axes, title: str) -> None:
    axes.set(xlabel="Band, Hz", ylabel="dB re 20 µPa", xlim=(-0.7, BANDS - 0.3))
    axes.set(xticks=BAND_TICKS, xticklabels=BAND_LABELS)
    _frame(axes, title)


def _say(axes: Axes, sentence: str, letters: int) -> None:
    axes.set_axis_off()
    lines = textwrap.fill(plain(sentence), letters)
    axes.text(0.5, 0.5, lines, ha="center", va="center", color=GREY, transform=axes.transAxes, parse_math=False)


def _draw_history(axes: Axes, judged: JudgedHistory) -> None:
    time_s = judged.time_s - judged.peak_s
    peak_db = judged.levels[judged.peak]
    inside_s = time_s[judged.interval]
    axes.axvspan(inside_s[0], inside_s[-1], color=BLUE, alpha=0.1)
    axes.plot(time_s, judged.levels, color=BLUE)
    axes.axhline(peak_db - 10, color=ORANGE, linestyle="--", linewidth=1)
    axes.plot(0, peak_db, "o", color=ORANGE)
    axes.set(xlabel="Time from the peak, s", ylabel=f"{judged.name}, {judged.unit}", ylim=(peak_db - 30, peak_db + 4))
    if len(time_s) > 1:
        axes.set_xlim(time_s[0], time_s[-1])
    _frame(axes, "History, with its 10 dB-down interval")


def _draw_spectrogram(axes: Axes, made: Spectrogram) -> None:
    half_hz = made.frequency_hz[1] / 2
    half_s = made.step_s / 2
    extent = (made.time_s[0] - half_s, made.time_s[-1] + half_s, -half_hz, made.frequency_hz[-1] + half_hz)
    heard = made.levels[:, _OFFSET_LINES:]
    top_db = 5 * math.ceil(heard[np.isfinite(heard)].max(initial=0) / 5)
    low_db = top_db - _COLOURED_DB
    # Silence is as dark as the scale goes, and only missing samples stay blank.
    levels = np.maximum(made.levels.T, low_db)
    image = axes.imshow(levels, "magma", origin="lower", aspect="auto", extent=extent, vmin=low_db, vmax=top_db)
    axes.set(xlabel="Time from the peak, s", ylabel="Frequency, Hz", ylim=(0, made.frequency_hz[-1]))
    axes.set_title(f"Raw audio, unweighted; Hann windows of {made.window_s:.3g} s", fontsize="medium")
    axes.figure.colorbar(image, ax=axes, label=f"dB re 20 µPa in {made.bandwidth_hz:.3g} Hz", pad=0.01, aspect=30)


def _draw_spectrum(axes: Axes, stages: MicrophoneStages, judged: JudgedHistory) -> None:
    spectra = stages.measured.history.spectra
    if spectra is None:
        _say(axes, "The table has no bands.", letters=36)
        return
    spectrum = spectra[judged.peak]
    axes.bar(range(BANDS), spectrum, color=BLUE, alpha=0.7)
    title = f"Spectrum at {_PEAK_NAMES[judged.name]}"
    if stages.corrected and stages.corrected.ambient is not None:
        axes.plot(stages.corrected.ambient, color="black", linestyle=":")
        title += "; ambient dotted"
    axes.set_ylim(max(spectrum.max() - 65, 0), spectrum.max() + 5)
    _band_axes(axes, title)


def _draw_path(above: Axes, side: Axes, geometry: Geometry, judged: JudgedHistory) -> None:
    """A pass may go in any direction, so the side view is taken across its own course."""
    ray = geometry.position - geometry.microphone
    course = math.atan2(geometry.line.velocity[1], geometry.line.velocity[0])
    along_m = ray[:, 0] * math.cos(course) + ray[:, 1] * math.sin(course)
    _draw_flight(above, geometry.position[:, :2], geometry.microphone[:2], judged)
    _draw_flight(side, np.column_stack([along_m, ray[:, 2]]), np.zeros(2), judged)
    above.set(xlabel="x, m", ylabel="y, m")
    above.set_aspect("equal", adjustable="datalim")
    _frame(above, "From above; ● peak, ▲ microphone")
    side.set(xlabel="Along its course, m", ylabel="Over the microphone, m")
    side.margins(y=0.15)
    _frame(side, "From the side; 10 dB-down in bold")


def _draw_flight(axes: Axes, points: np.ndarray, microphone: np.ndarray, judged: JudgedHistory) -> None:
    axes.plot(*points.T, color=BLUE, linewidth=0.8)
    axes.plot(*points[judged.interval].T, color=BLUE, linewidth=2.5)
    axes.plot(*microphone, "^", color="black")
    axes.plot(*points[judged.peak], "o", color=ORANGE)
    before, last = points[~np.isnan(points).any(axis=1)][[-2, -1]]
    axes.annotate("", tuple(last), tuple(before), arrowprops={"arrowstyle": "-|>", "color": BLUE, "shrinkB": 0})
