"""A run's picture in the report: time history, spectrum at PNLTM, and flight path."""

import base64
import io
import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.appendices import Appendix
from analysis.bands import BANDS
from noyse.reduction.results import RunResult
from noyse.reduction.stages import MicrophoneStages
from noyse.report.plots import BAND_LABELS, BAND_TICKS, GREY

_MOST_CURVES = 8
_ALLOWED = "#09622c"


def run_picture(stages: list[MicrophoneStages], rules: Appendix, neighbours: list[RunResult]) -> str | None:
    """Return a PNG as a data address, or None if no microphone has levels. It shares its `neighbours`' scales."""
    drawn = [working for working in stages if working.corrected][:_MOST_CURVES]
    if not drawn:
        return None
    figure, a_weighted = Figure((10, 3.3)), rules.metric != "epnl"
    figure.subplots_adjust(0.06, 0.15, 0.99, 0.91, wspace=0.3, hspace=0.15)
    axes = figure.subplot_mosaic("hsa;hsb")
    history, spectrum, side, plan = (axes[key] for key in "hsab")
    side.sharex(plan)
    for index, working in enumerate(drawn):
        assert working.corrected is not None
        measured, colour = working.measured, f"C{index}"
        time_s = measured.history.time_s - drawn[0].measured.event.time_pnltm
        levels = measured.history.a_levels() if a_weighted else measured.perceived.pnlt
        history.plot(time_s, levels, color=colour, linewidth=0.7)
        label = working.result.channel.replace("$", r"\$")
        history.plot(time_s[measured.interval], levels[measured.interval], color=colour, linewidth=2, label=label)
        assert measured.history.spectra is not None
        spectrum.plot(range(BANDS), measured.history.spectra[measured.effective.peak], color=colour, marker=".")
        if working.corrected.ambient is not None:
            spectrum.plot(range(BANDS), working.corrected.ambient, color=colour, linestyle=":", linewidth=1)

    events = [each.measured for run in neighbours for each in run.channels if each.measured]
    own = [each.measured.event for each in drawn]
    top_db, top_la = (
        5 * math.ceil(max(getattr(each, name) or 0 for each in (*events, *own)) / 5 + 0.2)
        for name in ("lamax" if a_weighted else "pnltm", "lamax")
    )
    reach_s = 5 * math.ceil(max(each.time_end - each.time_start for each in (*events, *own)) / 5)
    history.set(title="History; 10 dB-down in bold", xlabel="Time from PNLTM, s", xlim=(-reach_s, reach_s))
    history.set(ylabel="LA, dB" if a_weighted else "PNLT, TPNdB", ylim=(top_db - 35, top_db))
    history.legend(fontsize="x-small", frameon=False, loc="lower center")
    spectrum.set(title="Spectrum at PNLTM; ambient dotted", xlabel="Band, Hz", ylabel="SPL, dB re 20 µPa")
    spectrum.set(xticks=BAND_TICKS, xticklabels=BAND_LABELS, ylim=(top_la - 80, top_la + 5))
    spectrum.tick_params(axis="x", labelsize="small")
    side.set(title="Path, reference and tolerance", ylabel="Height, m")
    side.tick_params(labelbottom=False)
    plan.set(xlabel="x from the microphone, m", ylabel="y, m")
    if flown := [each for each in drawn if each.geometry and each.result.flown and each.flown]:
        _path(side, plan, min(flown, key=lambda each: abs((each.result.position or (0, 0))[1])), reach_s)
    for each in axes.values():
        each.grid(alpha=0.3)
        each.title.set_fontsize("medium")
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _path(side: Axes, plan: Axes, working: MicrophoneStages, reach_s: float) -> None:
    """Heights are over the ground at the microphone nearest the track. A tolerance in height holds overhead."""
    geometry, flown = working.geometry, working.result.flown
    rules = working.rules
    assert geometry and flown and working.flown
    path, limits = flown.reference, rules.corridor(working.flown.point, flown.reference)
    x_m, y_m, z_m = (geometry.position[working.measured.interval] - geometry.microphone * (1, 0, 1)).T
    ends = np.array([-0.6, 0.6]) * reach_s * path.speed_mps
    slope = math.tan(math.radians(path.climb_deg)) * math.copysign(1, geometry.line.velocity[0])
    height_m, width_m = path.height_m + rules.microphone_height_m, limits.half_width_m(path.height_m)
    span_m = abs(slope) * ends[1] + 0.3 * height_m
    side.plot(x_m, z_m + rules.microphone_height_m, color="C0", linewidth=2)
    plan.plot(x_m, y_m, color="C0", linewidth=2)
    side.plot(ends, height_m + slope * ends, "--", color=GREY, linewidth=1)
    plan.plot(ends, (0, 0), "--", color=GREY, linewidth=1)
    if limits.height_m:
        side.fill_between(ends * (0.04 if slope else 1), *limits.height_m, color=_ALLOWED, alpha=0.25, linewidth=0)
    if width_m:
        plan.fill_between(ends, -width_m, width_m, color=_ALLOWED, alpha=0.2, linewidth=0)
    wide_m = max(2 * (width_m or 25), 1.1 * float(np.abs(y_m).max()))
    side.set_ylim(min(height_m - span_m, z_m.min() - 5), max(height_m + span_m, z_m.max() + 5))
    plan.set(xlim=ends, ylim=(-wide_m, wide_m))
