"""Findings about the audio that a run does not have (A36.3.6.1)."""

from analysis.codes import Code
from analysis.events import RISE_DB
from analysis.findings import Finding
from noyse.day.contents import DayContents, Gap
from noyse.day.grouping import Group
from noyse.day.take_scanner import Detection, TakeScanner
from noyse.reduction.measure import AnalysedHistory
from sync.timescales import iso

_SETTLING_S, _FALLING_S = 2.5, 15.0
WAITING = Finding(Code.WAITING, "error", "A36.3.6.1", "The records for this run have not all arrived yet.")


def _finding(gap: Gap) -> Finding:
    length_s = None if gap.end_utc is None else max(gap.end_utc - gap.start_utc, 0.0)
    extent = "on" if length_s is None else f"for {length_s:.1f} s"
    message = f"Audio is missing from {iso(gap.start_utc)[11:21]} UTC {extent}: {gap.reason}."
    return Finding(Code.GAP, "error", "A36.3.6.1", message, length_s, 0)


def _overlapping(contents: DayContents, channel: str, start_utc: float, end_utc: float) -> list[Gap]:
    return [gap for gap in contents.gaps(channel) if gap.start_utc <= end_utc and (gap.end_utc or 1e10) >= start_utc]


def absence(contents: DayContents, channel: str, group: Group, expected: bool) -> Finding | None:
    """Say why a channel has no event in a run. One that the plan does not name may simply be elsewhere."""
    for gap in _overlapping(contents, channel, group.start_utc, group.end_utc):
        if gap.end_utc is not None or (expected and gap.reason != "its records have not arrived"):
            return _finding(gap)
        return WAITING if expected else None
    if not expected:
        return None
    # A microphone further off hears the run later, and its event is known only once that has begun to fall.
    contents.need("records", group.end_utc, group.end_utc + _FALLING_S + 1)
    for scanner, _ in contents.takes_of(channel)[-1:]:
        if not scanner.closed and scanner.last_utc < group.end_utc + _FALLING_S:
            return WAITING
    if not contents.stretch(channel, group.start_utc, group.end_utc):
        return Finding(
            Code.GAP,
            "error",
            "A36.3.6.1",
            "There are no records for this run. Check the station, and its name in the plan.",
        )
    return Finding(Code.NO_EVENT, "error", "A36.4.5.1", "No flyover was heard. Check the microphone.")


def breaks(
    contents: DayContents, channel: str, scanner: TakeScanner, events: list[Detection], measured: AnalysedHistory
) -> list[Finding]:
    """Name the gap that cut an event, or that parts it from another piece of the same flyover."""
    start_utc, end_utc = measured.interval_s
    loudest = max((event.level_db for event in events), default=0.0)
    for event in events:
        if event.take != scanner.key and event.level_db > loudest - RISE_DB:
            start_utc, end_utc = min(start_utc, event.peak_utc), max(end_utc, event.peak_utc)
    cut_short = not measured.effective.falls and scanner.last_utc <= measured.history.time_s[-1]
    gaps = _overlapping(contents, channel, start_utc - _SETTLING_S + 0.8, end_utc + cut_short)
    return [_finding(gap) for gap in gaps if gap.end_utc is not None or scanner.closed]
