"""The audio that a channel does not have, and why a microphone has no part in a run (A36.3.6.1)."""

from collections.abc import Sequence

from analysis.bands import RECORD_S, STAMP_DELAY_S
from analysis.codes import Code
from analysis.events import RISE_DB
from analysis.findings import Finding
from noyse.day.contents import DayContents, Part
from noyse.day.grouping import Group
from noyse.day.take_scanner import Detection
from noyse.recordings.undated import is_stand_in
from noyse.reduction.run_data import Gap, NearbyGaps
from noyse.reduction.system_checks import CUT_SHORT_REACH_S, SETTLING_REACH_S, missing_audio

FALLING_S = 15.0
"""A microphone further off hears a run later, and its event is known only once that has begun to fall."""
_WAITING = Finding(Code.WAITING, "error", "A36.3.6.1", "The records for this run have not all arrived yet.")
_NO_RECORDS = Finding(Code.GAP, "error", "A36.3.6.1", "There are no records for this run.").with_remedy(
    "Check the station, and its name in the plan."
)
_NO_EVENT = Finding(Code.NO_EVENT, "error", "A36.4.5.1", "No flyover was heard.").with_remedy("Check the microphone.")


def gaps_of(contents: DayContents, channel: str) -> list[Gap]:
    """Return the holes between a channel's takes, and the one after its last. A file with no time has none."""
    scanners = [scanner for scanner, _ in contents.takes_of(channel) if not is_stand_in(scanner.first_utc)]
    gaps = []
    for before, after in zip(scanners, [*scanners[1:], None], strict=False):
        start_utc = before.last_utc + STAMP_DELAY_S
        end_utc = None if after is None else after.first_utc + STAMP_DELAY_S - RECORD_S
        if before.closed and before.end:
            gaps.append(Gap(channel, start_utc, end_utc, before.end.reason))
        else:
            gaps.append(Gap(channel, start_utc, end_utc, "its records have not arrived", awaited=True))
    return gaps


def why_absent(contents: DayContents, channel: str, group: Group, expected: bool) -> Finding | None:
    """Say why a channel has no event in a run. One that the plan does not name may simply be elsewhere."""
    gap = next((gap for gap in gaps_of(contents, channel) if gap.overlaps(group.start_utc, group.end_utc)), None)
    if gap and gap.end_utc is not None:
        return missing_audio(gap)
    if not expected:
        return None
    if gap:
        return _WAITING if gap.awaited else missing_audio(gap)
    for scanner, _ in contents.takes_of(channel)[-1:]:
        if not scanner.closed and scanner.last_utc < group.end_utc + FALLING_S:
            return _WAITING
    if contents.part_over(channel, group.start_utc, group.end_utc) is None:
        return _NO_RECORDS
    return _NO_EVENT


def gaps_near(
    contents: DayContents, channel: str, part: Part, heard_utc: tuple[float, float], events: Sequence[Detection]
) -> NearbyGaps:
    """Return the gaps that could have cut a channel's part in a run. `events` are all that it has in that run."""
    loudest_db = max((event.level_db for event in events), default=0.0)
    other_peaks_utc = tuple(
        event.peak_utc for event in events if event.take != part.scanner.key and event.level_db > loudest_db - RISE_DB
    )
    start_utc = min(*heard_utc, *other_peaks_utc) - SETTLING_REACH_S
    end_utc = max(*heard_utc, *other_peaks_utc) + CUT_SHORT_REACH_S
    if is_stand_in(start_utc):
        return NearbyGaps()
    # What follows a take that is still open is no gap.
    known = [gap for gap in gaps_of(contents, channel) if gap.end_utc is not None or part.scanner.closed]
    gaps = tuple(gap for gap in known if gap.overlaps(start_utc, end_utc))
    if not gaps:
        return NearbyGaps()
    return NearbyGaps(gaps, part.last == part.scanner.count - 1, other_peaks_utc)
