"""A meter's conventions."""

from typing import Literal

import msgspec


class Meter(msgspec.Struct, frozen=True):
    """`label` is what bands hold whose headers do not say, and `stamps` which end of its interval a time is."""

    name: str
    label: str = ""
    stamps: Literal["start", "end"] | None = None
    zone_s: float | None = None
    ends_with_total: bool = False
