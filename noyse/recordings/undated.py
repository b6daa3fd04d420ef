"""Times for audio files that state none: the plan's, or else a stand-in that only keeps them apart and in order."""

from collections.abc import Sequence

import msgspec

from noyse.config.plan import Recorded
from noyse.recordings.takes import Part, natural
from sync.timescales import DAY_S, parse_date, parse_time

_FIRST_STAND_IN = parse_date("2201-01-01")
"""No recorder's date is believed so far ahead. Each file starts a day of its own, so a time of day is one within it."""
_STAND_INS_FROM = parse_date("2200-01-01")
"""A plan's zone and clock error move a stand-in too, but not by a year."""


def is_stand_in(utc: float) -> bool:
    """Return whether a moment lies in a file whose time is not known."""
    return utc >= _STAND_INS_FROM


def with_starts(parts: Sequence[Part], recorded: Recorded, every: Sequence[Recorded] = ()) -> list[Part]:
    """Return the parts in time order, each with the start that the plan gives it. One that gets none comes last.

    The stand-ins of `every` recorder in the plan take turns, lest their files seem to have been made together.
    """
    starts = {name.casefold(): parse_time(text) for name, text in recorded.starts.items()}
    if not starts and not (recorded.undated and any(part.start is None for part in parts)):
        return list(parts)
    started = []
    stand_in = _FIRST_STAND_IN + 2 * DAY_S * (every.index(recorded) if every else 0)
    for part in sorted(parts, key=lambda part: natural(part.lead.path)):
        names = [file.path.name.casefold() for file in part.present]
        if given := [starts[name] for name in names if name in starts]:
            part = _starting_at(part, given[0])
        elif part.start is None and recorded.undated:
            part = _starting_at(part, stand_in)
            stand_in += 2 * DAY_S * max(len(every), 1) * (1 + part.lead.frames // (part.lead.rate_hz * DAY_S))
        started.append(part)
    return sorted(started, key=lambda part: (part.start is None, part.start or 0.0))


def _starting_at(part: Part, start: float) -> Part:
    """It is taken to be exact to the sample, as a time reference is, and overrules whatever the file states."""
    metadata = msgspec.structs.replace(
        part.metadata, times={"time-reference": start}, disagreement_s=0.0, reference=None
    )
    return msgspec.structs.replace(part, metadata=metadata, start=start, source="time-reference")
