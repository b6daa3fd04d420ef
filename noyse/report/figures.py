"""A run's picture in the report: time history, spectrum at PNLTM, and flight path."""

import base64
import io

import numpy as np
from matplotlib.figure import Figure

from analysis.bands import BANDS
from noyse.reduction.results import Working
from noyse.report.pictures import BAND_LABELS, BAND_TICKS

_MOST_CURVES = 8


def run_picture(workings: list[Working], a_weighted: bool) -> str | None:
    """Return a PNG as a data address, or None if no microphone has levels."""
    drawn = [working for working in workings if working.corrected][:_MOST_CURVES]
    if not drawn:
        return None
    figure = Figure((11, 3.3))
    figure.subplots_adjust(0.055, 0.15, 0.99, 0.91, wspace=0.27, hspace=0.12)
    axes = figure.subplot_mosaic("hsa;hsb")
    history, spectrum, side, plan = (axes[key] for key in "hsab")
    side.sharex(plan)
    origin_s = None
    for index, working in enumerate(drawn):
        assert working.corrected is not None
        measured, colour = working.corrected.measured, f"C{index}"
        origin_s = measured.event.time_pnltm if origin_s is None else origin_s
        time_s, levels = (
            measured.history.time_s - origin_s,
            measured.history.a_levels() if a_weighted else measured.perceived.pnlt,
        )
        history.plot(time_s, levels, color=colour, linewidth=0.7)
        label = working.measurement.channel.replace("$", r"\$")
        history.plot(time_s[measured.interval], levels[measured.interval], color=colour, linewidth=2, label=label)
        assert measured.history.spectra is not None
        spectrum.plot(range(BANDS), measured.history.spectra[measured.effective.peak], color=colour, marker=".")
        if working.corrected.ambient is not None:
            spectrum.plot(range(BANDS), working.corrected.ambient, color=colour, linestyle=":", linewidth=1)
        if geometry := working.geometry:
            for view, axis in ((side, 2), (plan, 1)):
                view.plot(
                    geometry.position[measured.interval, 0], geometry.position[measured.interval, axis], color=colour
                )
                view.plot(geometry.microphone[0], geometry.microphone[axis], "^", color=colour)
    history.set(
        title="History; 10 dB-down in bold",
        xlabel="Time from PNLTM, s",
        ylabel="LA, dB" if a_weighted else "PNLT, TPNdB",
    )
    history.set_ylim(bottom=max(history.get_ylim()[0], history.get_ylim()[1] - 35))
    history.legend(fontsize="x-small", frameon=False, loc="lower center")
    spectrum.set(
        title="Spectrum at PNLTM; ambient dotted",
        xlabel="Band, Hz",
        ylabel="dB",
        xticks=BAND_TICKS,
        xticklabels=BAND_LABELS,
    )
    side.set(title="Flight path and microphones", ylabel="z, m")
    side.tick_params(labelbottom=False)
    plan.set(xlabel="x, m", ylabel="y, m", ylim=np.array([-1, 1]) * max(20, *np.abs(plan.get_ylim())) * 1.1)
    for each in axes.values():
        each.grid(alpha=0.3)
        each.title.set_fontsize("medium")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
