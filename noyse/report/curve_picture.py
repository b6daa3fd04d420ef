"""The picture of a point's source-noise curves, each with its runs and its 90 % interval."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.regression import fit
from noyse.certification.curves import SourceCurve
from noyse.report.inline_image import InlineImage
from noyse.report.plots import BLUE, GREY, ORANGE


def curve_picture(curves: list[SourceCurve]) -> InlineImage | None:
    """Return None while no curve has a run."""
    if not any(curve.points for curve in curves):
        return None
    figure = Figure((10 if len(curves) > 1 else 6, 3.4), layout="constrained")
    (panels,) = figure.subplots(1, len(curves), sharey=True, squeeze=False)
    for axes, curve in zip(panels, curves, strict=True):
        _draw(axes, curve)
        if len(curves) > 1:
            axes.set_title(curve.name.capitalize(), fontsize="medium")
    panels[0].set_ylabel(f"{curves[0].level_name} at reference, dB")
    panels[0].legend(fontsize="small", frameon=False)
    return InlineImage.of_figure(figure)


def _draw(axes: Axes, curve: SourceCurve) -> None:
    for in_series, marker, label in ((True, "o", "Runs of the series"), (False, "^", "Runs for the curve")):
        pairs = [(point.setting, point.level) for point in curve.points if point.in_series == in_series]
        if pairs:
            axes.plot(*zip(*pairs, strict=True), marker, color=BLUE if in_series else ORANGE, label=label, zorder=3)
    axes.set_xlabel(curve.variable[0].upper() + curve.variable[1:])
    axes.grid(alpha=0.3)
    if curve.reference is None:
        return
    axes.axvline(curve.reference, color=GREY, linestyle="--", linewidth=1, label="Reference")
    if not curve.coefficients:
        return
    line = fit([(point.setting, point.level) for point in curve.points], len(curve.coefficients) - 1)
    ends = [curve.reference, *(point.setting for point in curve.points)]
    settings = np.linspace(min(ends), max(ends), 60)
    levels = np.array([line.at(setting) for setting in settings])
    half_widths = np.array([line.interval(setting).half_width for setting in settings])
    axes.plot(settings, levels, color="black", linewidth=1.2)
    axes.fill_between(
        settings, levels - half_widths, levels + half_widths, color=GREY, alpha=0.2, label="90 % interval"
    )
