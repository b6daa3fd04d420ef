"""Figures of an event and of the self-test."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.bands import BANDS, MIDBAND_HZ, NOMINAL_HZ, RECORD_S
from calibration import masks
from calibration.history import History
from calibration.selftest import SelfTest
from noyse.errors import InputError
from noyse.reduction.measure import AnalysedHistory

BLUE = "#0b5cad"
ORANGE = "#c2500a"
GREY = "#666666"
DPI = 110
BAND_TICKS = range(1, BANDS, 3)
BAND_LABELS = [f"{hz / 1000:g}k" if hz >= 1000 else str(hz) for hz in NOMINAL_HZ[1::3]]


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: not a kind of picture that can be written. End its name in .png, .svg or .pdf.")


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=DPI)


def event_figure(measured: AnalysedHistory, title: str) -> Figure:
    """PNLT with its 10 dB-down interval, over a band spectrogram."""
    figure = Figure((9, 6), layout="constrained")
    top, bottom = figure.subplots(2, 1, sharex=True)
    _draw_pnlt(top, measured, title)
    _draw_spectrogram(figure, bottom, measured.history)
    return figure


def _draw_pnlt(axes: Axes, measured: AnalysedHistory, title: str) -> None:
    time_s = measured.history.time_s
    event = measured.event
    levels = measured.perceived
    axes.axvspan(event.time_start, event.time_end, color=BLUE, alpha=0.1, label="10 dB-down interval")
    axes.plot(time_s, levels.pnlt, color=BLUE, marker=".", label="PNLT")
    axes.plot(time_s, levels.pnl, color=GREY, linewidth=0.8, label="PNL")
    axes.axhline(event.pnltm - 10, color=ORANGE, linestyle="--", linewidth=1, label="PNLTM − 10")
    flagged = measured.history.flags > 0
    if flagged.any():
        axes.plot(time_s[flagged], levels.pnlt[flagged], "x", color="red", label="flagged")

    verdict = "valid"
    if not event.valid:
        codes = {finding.code for finding in event.findings if finding.severity == "error"}
        verdict = "INVALID: " + ", ".join(sorted(codes))
    axes.set_title(f"{title}\nEPNL {event.epnl:.2f} EPNdB, PNLTM {event.pnltm:.2f} TPNdB, {verdict}", parse_math=False)
    axes.set(ylabel="TPNdB", ylim=(max(levels.pnl.min() - 1, event.pnltm - 40), event.pnltm + 6))
    axes.legend(loc="upper center", ncols=5, fontsize="small", frameon=False)
    axes.grid(alpha=0.3)


def _draw_spectrogram(figure: Figure, axes: Axes, history: History) -> None:
    assert history.spectra is not None
    extent = (history.time_s[0] - RECORD_S / 2, history.time_s[-1] + RECORD_S / 2, -0.5, BANDS - 0.5)
    loudest = history.spectra.max()
    image = axes.imshow(history.spectra.T, "magma", origin="lower", aspect="auto", extent=extent, vmin=loudest - 60)
    axes.set(xlabel="Time, s", ylabel="Band, Hz", yticks=BAND_TICKS, yticklabels=BAND_LABELS)
    figure.colorbar(image, ax=axes, label="dB re 20 µPa", pad=0.01)


def self_test_figure(test: SelfTest, rate_hz: int) -> Figure:
    """All 24 filters over the class 1 mask: whole, and across the pass band."""
    figure = Figure((10, 4.5), layout="constrained")
    figure.suptitle(f"Measured attenuation of the 24 bands at {rate_hz} Hz, in the IEC 61260:1995 class 1 mask")
    whole, close = figure.subplots(1, 2)
    _mask_axes(whole, test, 6.0, (100, -5), [0.2, 0.5, 1, 2, 5])
    _mask_axes(close, test, 1.15, (6, -1), [0.9, 0.95, 1, 1.05, 1.1])
    whole.set_ylabel("Attenuation, dB")
    return figure


def _mask_axes(axes: Axes, test: SelfTest, reach: float, span_db: tuple[float, float], ticks: list[float]) -> None:
    ratio = np.geomspace(1 / reach, reach, 1500)
    low, high = masks.limits(ratio, 1995)
    axes.fill_between(ratio, low, -20, color=ORANGE, alpha=0.2, linewidth=0)
    axes.fill_between(ratio, np.minimum(high, 200), 200, color=ORANGE, alpha=0.2, linewidth=0)
    for band in range(BANDS):
        axes.plot(test.frequency_hz / MIDBAND_HZ[band], test.attenuation[:, band], color=BLUE, linewidth=0.5)
    axes.set(xscale="log", xlim=(1 / reach, reach), ylim=span_db, xlabel="Frequency over midband")
    axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axes.minorticks_off()
