"""By what a run is known again in a copy of its day, whatever that copy's plan says."""

from collections.abc import Sequence

from noyse.certification.table_runs import ReducedTables
from noyse.day.contents import DayContents
from noyse.day.grouping import Group
from noyse.store.cache import digest

_MOST_EVENTS = 4


def marks_of(contents: DayContents, group: Group) -> list[bytes]:
    """Return the uncalibrated record at the peak of some of a run's events. No two recordings share one."""
    events = [event for part in (group, *group.replaces) for event in part.events]
    marks = []
    for event in events[:_MOST_EVENTS]:
        scanner = contents.scanners[event.take]
        records, _ = scanner.read(event.span.peak, event.span.peak)
        marks.append(records.channel(scanner.channels.index(event.channel)).values.tobytes())
    return marks or [digest(group.site, group.start_utc, group.end_utc)]


def marks_of_tables(tables: Sequence[ReducedTables]) -> list[list[bytes]]:
    return [list(map(digest, table.marks)) for table in tables]
