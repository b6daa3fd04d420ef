"""One event's levels, and the findings that its own records give."""

from collections.abc import Iterable

import msgspec
import numpy as np

from analysis.appendices import Appendix
from analysis.bands import RECORD_S
from analysis.codes import Code
from analysis.epnl import (
    RECORD_TOLERANCE_S,
    EpnlParts,
    Perceived,
    effective_level,
    exposure_interval,
    sound_exposure_level,
)
from analysis.events import VALLEY_DB
from analysis.findings import REMEDIES, Finding, is_valid, ranked
from analysis.perceived import composite_pnl
from calibration.history import History
from daq.records import Flag

_FLAG_FINDINGS = (
    (Flag.OVERLOAD, Code.OVERLOAD, "A36.3.9.1", "The converter overloaded", REMEDIES[Code.OVERLOAD]),
    (Flag.GAP, Code.GAP, "A36.3.6.1", "Samples were missing", "Fly the run again."),
    (Flag.SETTLING, Code.INCOMPLETE, "A36.3.7.5", "The slow average was still settling", "Start recording earlier."),
    (Flag.UNRECORDED, Code.RECORDING, "A36.3.6.1", "The raw audio was not stored", "Free the station's disk."),
)


class EventLevels(msgspec.Struct, frozen=True):
    """The EVENT of the command-line contract. A level that its input cannot give is None."""

    epnl: float
    pnltm: float
    time_pnltm: float
    time_start: float
    time_end: float
    band_sharing: float
    duration_correction: float
    pnlm: float | None
    pnlc: float | None
    lamax: float | None
    sel: float | None
    valid: bool
    findings: list[Finding]
    lamax_read_out: float | None = None
    """The highest of the levels read out each 500 ms, which is all that a table holds. `lamax` may lie between."""


class AnalysedHistory(msgspec.Struct, frozen=True):
    """An event with its working. `interval` is the 10 dB-down interval of the level that is being certified."""

    history: History
    perceived: Perceived
    effective: EpnlParts
    interval: slice
    event: EventLevels

    @property
    def interval_s(self) -> tuple[float, float]:
        time_s = self.history.time_s[self.interval]
        return float(time_s[0]), float(time_s[-1])

    def plus(self, findings: Iterable[Finding]) -> "AnalysedHistory":
        """Return it with more findings."""
        joined = ranked([*self.event.findings, *findings])
        event = msgspec.structs.replace(self.event, findings=joined, valid=is_valid(joined))
        return msgspec.structs.replace(self, event=event)


def measure(history: History, rules: Appendix) -> AnalysedHistory:
    """Take a whole history as one flyover (A36.4). Its validity is judged on the appendix's own measure."""
    levels, la = history.perceived(rules.tone_rule), history.a_levels()
    has_tones, has_la = not np.isnan(levels.tone_correction).any(), not np.isnan(la).any()
    result = effective_level(levels.pnlt, levels.tone_correction if has_tones else None, history.duration_s)
    interval, ends, name = result.interval, (result.rises, result.falls), "PNLT"
    if rules.metric != "epnl":
        interval, ends, name = exposure_interval(la), (la[0] <= la.max() - 10, la[-1] <= la.max() - 10), "LA"

    findings = []
    for reached, end in zip(ends, ("start with {} already near its peak", "end before {} is 10 dB down"), strict=True):
        if not reached:
            message = f"The data {end.format(name)}, so the level is too low. Record the whole flyover."
            findings.append(Finding(Code.INCOMPLETE, "error", "A36.4.5.1", message, None, 10))
    for flag, code, clause, what, remedy in _FLAG_FINDINGS:
        if count := np.count_nonzero(history.flags[interval] & flag):
            message = f"{what} for {count * RECORD_S:g} s of the run. {remedy}"
            findings.append(Finding(code, "error", clause, message, float(count), 0))
    if not has_tones:
        findings.append(
            Finding(Code.BAND_SHARING, "unchecked", "A36.4.4.2", "Without bands, band sharing is not known.")
        )
    findings += _check_shape(history, levels, result)

    peak, first, last = (float(history.time_s[k]) for k in (result.peak, result.first, result.last))
    highest = la if history.la_max is None else history.la_max
    event = EventLevels(
        result.epnl,
        result.pnltm,
        peak,
        first,
        last,
        result.band_sharing,
        result.duration_correction,
        pnlm=float(levels.pnl.max()) if has_tones else None,
        pnlc=None if history.spectra is None else composite_pnl(history.spectra[result.interval]),
        lamax=float(highest.max()) if has_la else None,
        sel=sound_exposure_level(la, history.duration_s) if has_la else None,
        valid=True,
        findings=[],
        lamax_read_out=float(la.max()) if has_la else None,
    )
    return AnalysedHistory(history, levels, result, interval, event).plus(findings)


def _check_shape(history: History, levels: Perceived, result: EpnlParts) -> list[Finding]:
    findings, duration_s = [], history.duration_s[result.interval]
    if np.ptp(duration_s) == 0 and duration_s[0] > RECORD_S + RECORD_TOLERANCE_S:
        message = (
            f"Records are {duration_s[0]:g} s long; A36.3.7.2 asks for 0.5 s, "
            "so the peak and the 10 dB-down points are coarse."
        )
        findings.append(Finding(Code.RECORD_LENGTH, "warning", "A36.3.7.2", message, float(duration_s[0]), RECORD_S))
    if (dip_db := result.pnltm - float(levels.pnlt[result.interval][1:-1].min(initial=np.inf))) > VALLEY_DB:
        message = f"PNLT dips {dip_db:.0f} dB inside the interval. If these are two flyovers, take them one at a time."
        findings.append(Finding(Code.TWO_EVENTS, "warning", "A36.4.5.5", message, dip_db, VALLEY_DB))
    return findings
