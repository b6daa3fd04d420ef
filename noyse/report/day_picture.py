"""The picture of a campaign's runs by day, with each day's mean against the campaign's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.aircraft import Point
from noyse.certification.each_day import levels_at_reference
from noyse.certification.verdict import Verdict
from noyse.reduction.results import RunResult
from noyse.report import words
from noyse.report.inline_image import InlineImage, shortened
from noyse.report.plots import BLUE, GREY, ORANGE

_HALF_WIDTH = 0.3
"""Of a day's runs and its mean, where the days are 1 apart."""
_LEAST_SPAN_DB = 3.0
"""A narrower scale would make a tenth of a decibel look large."""
_CHARACTERS_ACROSS = 100
"""So many fit side by side under the whole figure."""


def day_picture(verdict: Verdict, runs: list[RunResult]) -> InlineImage | None:
    """Return None for a single day, or while no run counts."""
    levels = {point: levels_at_reference(series, runs) for point, series in verdict.points.items()}
    points = [point for point in levels if levels[point]]
    if len(verdict.days) < 2 or not points:
        return None
    figure = Figure((10, 3.4), layout="constrained")
    (panels,) = figure.subplots(1, len(points), squeeze=False)
    names = [shortened(day.name) for day in verdict.days]
    is_crowded = len(points) * len(names) * (max(map(len, names)) + 1) > _CHARACTERS_ACROSS
    for axes, point in zip(panels, points, strict=True):
        _draw(axes, verdict, point, [(runs[number - 1].day, level) for number, level in levels[point].items()])
        slant = {"rotation": 45, "ha": "right"} if is_crowded else {}
        axes.set_xticks(range(len(names)), names, fontsize="small", parse_math=False, **slant)
    panels[0].set_ylabel(f"Adjusted {verdict.metric}, {verdict.unit}")
    marks = {label: mark for axes in panels for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    figure.legend(marks.values(), marks, loc="outside lower center", ncols=len(marks), fontsize="small", frameon=False)
    return InlineImage.of_figure(figure)


def _draw(axes: Axes, verdict: Verdict, point: Point, levels: list[tuple[str, float]]) -> None:
    series = verdict.points[point]
    if series.mean is not None:
        axes.axhline(series.mean, color=GREY, linestyle="--", linewidth=1, label="Campaign's mean")
    if series.mean is not None and series.confidence is not None:
        ends_db = (series.mean - series.confidence, series.mean + series.confidence)
        axes.axhspan(*ends_db, color=GREY, alpha=0.15, linewidth=0, label="Its 90 % interval")
    for place, day in enumerate(verdict.days):
        own = [level for name, level in levels if name == day.name]
        mean = day.points[point].mean
        if mean is None:
            continue
        across = place + np.linspace(-_HALF_WIDTH, _HALF_WIDTH, len(own) + 2)[1:-1]
        if day.stands_apart:
            axes.plot(across, own, "^", color=ORANGE, label="Runs of a day that stands apart")
        else:
            axes.plot(across, own, "o", color=BLUE, markersize=5, label="Runs, in order of time")
        axes.hlines(mean, place - _HALF_WIDTH, place + _HALF_WIDTH, color="black", linewidth=1.5, label="Day's mean")
    low_db, high_db = axes.get_ylim()
    more_db = max(0.0, _LEAST_SPAN_DB - (high_db - low_db)) / 2
    axes.set(xlim=(-0.5, len(verdict.days) - 0.5), ylim=(low_db - more_db, high_db + more_db))
    axes.set_title(words.capital(words.point(point)), fontsize="medium")
    axes.grid(axis="y", alpha=0.3)
