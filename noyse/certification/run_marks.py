"""By what a recorded run is known again in a copy of its day, whatever that copy's plan says."""

from collections.abc import Hashable

from noyse.day.contents import DayContents
from noyse.day.grouping import Group

_MOST_EVENTS = 4


def marks_of(contents: DayContents, group: Group) -> list[Hashable]:
    """Return the uncalibrated record at the peak of some of a run's events. No two recordings share one."""
    events = [event for part in (group, *group.replaces) for event in part.events]
    marks: list[Hashable] = []
    for event in events[:_MOST_EVENTS]:
        scanner = contents.scanners[event.take]
        records, _ = scanner.read(event.span.peak, event.span.peak)
        marks.append(records.channel(scanner.channels.index(event.channel)).values.tobytes())
    return marks or [(group.site, group.start_utc, group.end_utc)]
