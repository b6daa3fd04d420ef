"""One event's levels, and the findings that its own records give."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.appendices import Appendix
from analysis.bands import BANDS, RECORD_S
from analysis.codes import Cause, Code
from analysis.epnl import (
    RECORD_TOLERANCE_S,
    EpnlParts,
    Perceived,
    effective_level,
    exposure_interval,
    perceive_each,
    sound_exposure_level,
)
from analysis.events import VALLEY_DB
from analysis.findings import REMEDIES, Finding, is_valid, ranked
from analysis.perceived import composite_pnl
from analysis.tones import BandNumbers
from calibration.history import History
from daq.records import Flag


class _Doubt(NamedTuple):
    """The finding that a flag in the 10 dB-down interval gives."""

    code: Code
    clause: str
    what: str
    remedy: str
    cause: Cause | None = None


_DOUBTS = {
    Flag.OVERLOAD: _Doubt(
        Code.OVERLOAD, "A36.3.9.1", "The converter overloaded", REMEDIES[Code.OVERLOAD], Cause.CONVERTER
    ),
    Flag.GAP: _Doubt(Code.GAP, "A36.3.6.1", "Samples were missing", "Fly the run again."),
    Flag.SETTLING: _Doubt(
        Code.INCOMPLETE, "A36.3.7.5", "The slow average was still settling", "Start recording earlier."
    ),
    Flag.UNRECORDED: _Doubt(Code.RECORDING, "A36.3.6.1", "The raw audio was not stored", "Free the station's disk."),
}


class Event(msgspec.Struct, frozen=True):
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
    """A history with its PNLT and its event's levels."""

    history: History
    perceived: Perceived
    effective: EpnlParts
    event: Event
    level: float
    """In the appendix's own measure."""
    interval: slice
    """The 10 dB-down interval of that level."""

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
    return _analyse(history, history.perceived(rules.tone_rule), rules)


def measure_each(histories: Sequence[History], rules: Appendix) -> list[AnalysedHistory]:
    """Return what `measure` does for each history, in less time."""
    perceived = _perceive_each(histories, rules)
    return [_analyse(history, own, rules) for history, own in zip(histories, perceived, strict=True)]


def _analyse(history: History, perceived: Perceived, rules: Appendix) -> AnalysedHistory:
    has_tones = not np.isnan(perceived.tone_correction).any()
    parts = effective_level(perceived.pnlt, perceived.tone_correction if has_tones else None, history.duration_s)
    la = history.a_levels()
    if rules.metric == "epnl":
        interval = parts.interval
        findings = _check_ends("PNLT", parts.rises, parts.falls)
    else:
        interval = exposure_interval(la)
        findings = _check_ends("LA", rises=la[0] <= la.max() - 10, falls=la[-1] <= la.max() - 10)
    findings += _check_flags(history.flags[interval])
    if not has_tones:
        message = "Without bands, band sharing is not known."
        findings.append(Finding(Code.BAND_SHARING, "unchecked", "A36.4.4.2", message))
    findings += _check_shape(history, perceived, parts)

    has_la = not np.isnan(la).any()
    event = Event(
        epnl=parts.epnl,
        pnltm=parts.pnltm,
        time_pnltm=float(history.time_s[parts.peak]),
        time_start=float(history.time_s[parts.first]),
        time_end=float(history.time_s[parts.last]),
        band_sharing=parts.band_sharing,
        duration_correction=parts.duration_correction,
        pnlm=float(perceived.pnl.max()) if has_tones else None,
        pnlc=None if history.spectra is None else composite_pnl(history.spectra[parts.interval]),
        lamax=_lamax(history) if has_la else None,
        sel=sound_exposure_level(la, history.duration_s) if has_la else None,
        valid=is_valid(findings),
        findings=ranked(findings),
        lamax_read_out=float(la.max()) if has_la else None,
    )
    return AnalysedHistory(history, perceived, parts, event, getattr(event, rules.metric), interval)


def certified_levels(histories: Sequence[History], rules: Appendix) -> list[float]:
    """Return only each history's level in the appendix's own measure."""
    if rules.metric == "lamax":
        return [_lamax(history) for history in histories]
    if rules.metric == "sel":
        return [sound_exposure_level(history.a_levels(), history.duration_s) for history in histories]
    levels = []
    for history, perceived in zip(histories, _perceive_each(histories, rules), strict=True):
        levels.append(effective_level(perceived.pnlt, perceived.tone_correction, history.duration_s).epnl)
    return levels


def _perceive_each(histories: Sequence[History], rules: Appendix) -> list[Perceived]:
    spectra = [history.spectra for history in histories if history.spectra is not None]
    if len(spectra) == len(histories):
        return perceive_each(spectra, rules.tone_rule, list(map(_last_bands, histories)))
    return [history.perceived(rules.tone_rule) for history in histories]


def _last_bands(history: History) -> BandNumbers:
    return np.full(len(history), BANDS - 1) if history.last_good_band is None else history.last_good_band


def _lamax(history: History) -> float:
    highest = history.a_levels() if history.la_max is None else history.la_max
    return float(highest.max())


def _check_ends(name: str, rises: bool, falls: bool) -> list[Finding]:
    lacks = []
    if not rises:
        lacks.append(f"start with {name} already near its peak")
    if not falls:
        lacks.append(f"end before {name} is 10 dB down")
    messages = [f"The data {lack}, so the level is too low." for lack in lacks]
    findings = [Finding(Code.INCOMPLETE, "error", "A36.4.5.1", message, None, 10) for message in messages]
    return [finding.with_remedy("Record the whole flyover.") for finding in findings]


def _check_flags(flags: NDArray[np.uint8]) -> list[Finding]:
    if not flags.any():
        return []
    findings = []
    for flag, doubt in _DOUBTS.items():
        if count := np.count_nonzero(flags & flag.value):
            message = f"{doubt.what} for {count * RECORD_S:g} s of the run."
            finding = Finding(doubt.code, "error", doubt.clause, message, float(count), 0, cause=doubt.cause)
            findings.append(finding.with_remedy(doubt.remedy))
    return findings


def _check_shape(history: History, perceived: Perceived, parts: EpnlParts) -> list[Finding]:
    findings = []
    durations_s = history.duration_s[parts.interval]
    length_s = float(durations_s[0])
    if length_s > RECORD_S + RECORD_TOLERANCE_S and np.ptp(durations_s) == 0:
        message = (
            f"Records are {length_s:g} s long; A36.3.7.2 asks for 0.5 s, "
            "so the peak and the 10 dB-down points are coarse."
        )
        findings.append(Finding(Code.RECORD_LENGTH, "warning", "A36.3.7.2", message, length_s, RECORD_S))
    dip_db = parts.pnltm - float(perceived.pnlt[parts.interval][1:-1].min(initial=np.inf))
    if dip_db > VALLEY_DB:
        message = f"PNLT dips {dip_db:.0f} dB inside the interval."
        dip = Finding(Code.TWO_EVENTS, "warning", "A36.4.5.5", message, dip_db, VALLEY_DB)
        findings.append(dip.with_remedy("If these are two flyovers, take them one at a time."))
    return findings
