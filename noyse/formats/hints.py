"""What a user can say of a file, so that nobody has to edit an export."""

import msgspec

from sync.timescales import parse_offset


class Hints(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    utc_offset: str | None = None
    """Of the times that name no zone."""

    def __post_init__(self) -> None:
        parse_offset(self.utc_offset or "Z")

    @property
    def zone_s(self) -> float | None:
        return None if self.utc_offset is None else parse_offset(self.utc_offset)


NO_HINTS = Hints()
