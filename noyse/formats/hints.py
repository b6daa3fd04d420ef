"""What a user can say of a file, so that nobody has to edit an export."""

from typing import Annotated, Literal

import msgspec

from sync.timescales import DateOrder, parse_offset

_MIN_STEP_S = 0.001
_MAX_STEP_S = 60


class Hints(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Each goes before what the file says, except that `utc_offset` is only for times that name no zone."""

    sheet: str | None = None
    columns: dict[str, str] = {}
    """The header, or the number from 1, of the column that holds each quantity."""
    units: dict[str, str] = {}
    utc_offset: str | None = None
    date_order: DateOrder | None = None
    step_s: Annotated[float, msgspec.Meta(ge=_MIN_STEP_S, le=_MAX_STEP_S)] | None = None
    levels: Literal["slow", "leq"] | None = None
    weighting: Literal["z", "a", "c"] | None = None
    stamps: Literal["start", "end"] | None = None

    def __post_init__(self) -> None:
        parse_offset(self.utc_offset or "Z")
        if self.step_s is not None and not _MIN_STEP_S <= self.step_s <= _MAX_STEP_S:
            raise ValueError(f"{self.step_s} s is not a time step. Give one from {_MIN_STEP_S} to {_MAX_STEP_S}")

    @property
    def zone_s(self) -> float | None:
        return None if self.utc_offset is None else parse_offset(self.utc_offset)


NO_HINTS = Hints()
