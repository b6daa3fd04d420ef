"""A run's picture in the report: time history, spectrum at PNLTM, and flight path."""

import io
import math
from collections.abc import Hashable, Iterable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from analysis.appendices import Appendix
from analysis.bands import BANDS
from noyse.reduction.results import RunResult
from noyse.reduction.stages import MicrophoneStages
from noyse.report.inline_image import InlineImage, shortened
from noyse.report.plots import BAND_LABELS, BAND_TICKS, DPI, GREY

MOST_CURVES = 8
_MOST_BACKDROPS = 8
"""Each takes 1.6 MB."""
_ALLOWED = "#09622c"
_STEP = 5
"""Scales end at a multiple of this many decibels or seconds."""


class RunFigure:
    """One figure for all the runs of a report.

    Making and lettering the axes costs far more than drawing a run's curves. The runs of a point mostly share their
    scales, so the empty axes are drawn once for each set of scales, and kept as a backdrop.
    """

    def __init__(self) -> None:
        figure = Figure((10, 3.3), dpi=DPI)
        figure.subplots_adjust(0.06, 0.15, 0.98, 0.91, wspace=0.3, hspace=0.15)
        self._canvas = FigureCanvasAgg(figure)
        self._backdrops: dict[Hashable, object] = {}
        panels = figure.subplot_mosaic("hsa;hsb")
        self.history = panels["h"]
        self.spectrum = panels["s"]
        self.side = panels["a"]
        self.plan = panels["b"]

        _set_title(self.history, "History; 10 dB-down in bold")
        self.history.set_xlabel("Time from PNLTM, s")

        _set_title(self.spectrum, "Spectrum at PNLTM; ambient dotted")
        self.spectrum.set(xlabel="Band, Hz", ylabel="SPL, dB re 20 µPa", xticks=BAND_TICKS, xticklabels=BAND_LABELS)
        self.spectrum.tick_params(axis="x", labelsize="small")

        _set_title(self.side, "Path, reference and tolerance")
        self.side.set_ylabel("Height, m")
        self.side.sharex(self.plan)
        self.side.tick_params(labelbottom=False)

        _set_title(self.plan, "")
        self.plan.set(xlabel="x from the microphone, m", ylabel="y, m")
        for axes in figure.axes:
            axes.grid(alpha=0.3)

    def clear(self) -> None:
        """Take the last run off. `Axes.clear` would throw the ticks away too."""
        for axes in self._canvas.figure.axes:
            for artist in (*axes.lines, *axes.collections):
                artist.remove()
        # A run without a track sets no scale for its path.
        self.side.set_ylim(0, 1)
        self.plan.set(xlim=(0, 1), ylim=(0, 1))

    def as_png(self) -> bytes:
        foreground = self._foreground()
        for artist in foreground:
            artist.set_animated(True)  # That leaves it out of the backdrop.
        self._draw_backdrop()
        for artist in foreground:
            self._canvas.figure.draw_artist(artist)
        image = io.BytesIO()
        imsave(image, self._canvas.buffer_rgba(), format="png", origin="upper", dpi=DPI)
        return image.getvalue()

    def _foreground(self) -> list[Artist]:
        """The run's own artists, and the frames that lie over them, from back to front."""
        artists: list[Artist] = []
        for axes in self._canvas.figure.axes:
            artists += [*axes.collections, *axes.lines, *axes.spines.values()]
            if legend := axes.get_legend():
                artists.append(legend)
        return artists

    def _draw_backdrop(self) -> None:
        figure = self._canvas.figure
        scales = tuple((axes.get_xlim(), axes.get_ylim(), axes.get_ylabel()) for axes in figure.axes)
        if scales in self._backdrops:
            self._canvas.restore_region(self._backdrops[scales])
            return
        self._canvas.draw()
        if len(self._backdrops) == _MOST_BACKDROPS:
            self._backdrops.clear()
        self._backdrops[scales] = self._canvas.copy_from_bbox(figure.bbox)


def _set_title(axes: Axes, title: str) -> None:
    # Without `y`, every drawing would measure all the tick labels in search of a place for it.
    axes.set_title(title, fontsize="medium", y=1.0)


def run_picture(
    stages: list[MicrophoneStages], rules: Appendix, neighbours: list[RunResult], figure: RunFigure
) -> InlineImage | None:
    """Return None if no microphone has levels. It shares its `neighbours`' scales."""
    drawn = [microphone for microphone in stages if microphone.corrected][:MOST_CURVES]
    if not drawn:
        return None
    figure.clear()
    a_weighted = rules.metric != "epnl"
    zero_s = drawn[0].measured.event.time_pnltm
    for index, microphone in enumerate(drawn):
        _draw_history(figure.history, microphone, f"C{index}", zero_s, a_weighted)
        _draw_spectrum(figure.spectrum, microphone, f"C{index}")
    figure.history.legend(fontsize="x-small", frameon=False, loc="lower center")

    reach_s = _set_scales(figure, drawn, neighbours, a_weighted)
    located = [microphone for microphone in drawn if _has_path(microphone)]
    if located:
        _draw_path(figure.side, figure.plan, min(located, key=_off_track_m), reach_s)
    return InlineImage.of_png(figure.as_png())


def _draw_history(axes: Axes, stages: MicrophoneStages, colour: str, zero_s: float, a_weighted: bool) -> None:
    measured = stages.measured
    time_s = measured.history.time_s - zero_s
    levels = measured.history.a_levels() if a_weighted else measured.perceived.pnlt
    label = shortened(stages.result.channel).replace("$", r"\$")
    axes.plot(time_s, levels, color=colour, linewidth=0.7)
    axes.plot(time_s[measured.interval], levels[measured.interval], color=colour, linewidth=2, label=label)


def _draw_spectrum(axes: Axes, stages: MicrophoneStages, colour: str) -> None:
    spectra = stages.measured.history.spectra
    assert spectra is not None and stages.corrected is not None
    axes.plot(range(BANDS), spectra[stages.measured.effective.peak], color=colour, marker=".")
    if stages.corrected.ambient is not None:
        axes.plot(range(BANDS), stages.corrected.ambient, color=colour, linestyle=":", linewidth=1)


def _set_scales(figure: RunFigure, drawn: list[MicrophoneStages], neighbours: list[RunResult], a_weighted: bool) -> int:
    """Make room for the loudest and the longest event. Return the seconds shown to each side of PNLTM."""
    events = [channel.measured for run in neighbours for channel in run.channels if channel.measured]
    events += [stages.measured.event for stages in drawn]
    longest_s = max(event.time_end - event.time_start for event in events)
    reach_s = _STEP * math.ceil(longest_s / _STEP)
    top_la = _top_of_scale(event.lamax for event in events)
    if a_weighted:
        top_db = top_la
        label = "LA, dB"
    else:
        top_db = _top_of_scale(event.pnltm for event in events)
        label = "PNLT, TPNdB"
    figure.history.set(xlim=(-reach_s, reach_s), ylim=(top_db - 35, top_db), ylabel=label)
    figure.spectrum.set_ylim(top_la - 80, top_la + 5)
    return reach_s


def _top_of_scale(levels: Iterable[float | None]) -> int:
    """The first step that is 1 dB or more above the highest level."""
    highest = max(level or 0 for level in levels)
    return _STEP * math.ceil(highest / _STEP + 0.2)


def _has_path(stages: MicrophoneStages) -> bool:
    return bool(stages.geometry and stages.flown and stages.result.flown)


def _off_track_m(stages: MicrophoneStages) -> float:
    position = stages.result.position
    return abs(position[1]) if position else 0.0


def _draw_path(side: Axes, plan: Axes, stages: MicrophoneStages, reach_s: float) -> None:
    """Heights are over the ground at the microphone nearest the track. A sloping path's height holds overhead."""
    geometry = stages.geometry
    rules = stages.rules
    assert geometry and stages.result.flown and stages.flown
    x_m, y_m, z_m = (geometry.position[stages.measured.interval] - geometry.microphone * (1, 0, 1)).T
    side.plot(x_m, z_m + stages.flown.above_ground_m, color="C0", linewidth=2)
    plan.plot(x_m, y_m, color="C0", linewidth=2)

    path = stages.result.flown.reference
    ends_m = np.array([-0.6, 0.6]) * reach_s * path.speed_mps
    slope = math.tan(math.radians(path.climb_deg)) * math.copysign(1, geometry.line.velocity[0])
    height_m = rules.height_to_fly_m(path)
    side.plot(ends_m, height_m + slope * ends_m, "--", color=GREY, linewidth=1)
    plan.plot(ends_m, (0, 0), "--", color=GREY, linewidth=1)

    corridor = rules.corridor_of(stages.flown, path)
    width_m = corridor.half_width_m(height_m)
    if corridor.height_m:
        overhead_m = 0.04 * ends_m if slope else ends_m
        side.fill_between(overhead_m, *corridor.height_m, color=_ALLOWED, alpha=0.25, linewidth=0)
    if width_m:
        plan.fill_between(ends_m, -width_m, width_m, color=_ALLOWED, alpha=0.2, linewidth=0)

    span_m = abs(slope) * ends_m[1] + 0.3 * height_m
    wide_m = max(2 * (width_m or 25), 1.1 * float(np.abs(y_m).max()))
    side.set_ylim(min(height_m - span_m, z_m.min() - 5), max(height_m + span_m, z_m.max() + 5))
    plan.set(xlim=ends_m, ylim=(-wide_m, wide_m))
