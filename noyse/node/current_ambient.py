"""The ambient noise that a run flown now would be given."""

import time

from analysis.bands import Levels
from calibration import ambient
from noyse.node.node import Node

_FRESH_S = 3.0
_AT_ONCE = 16


class CurrentAmbient:
    """It is looked for again every few seconds, and only for so many microphones at a time."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._found: dict[str, tuple[float, Levels | None]] = {}

    def of(self, name: str) -> Levels | None:
        then_s, quiet = self._found.get(name, (-_FRESH_S, None))
        if time.monotonic() - then_s > _FRESH_S / self._node.timebase.speed:
            contents, channel = self._node.day.contents, self._node.live.channels.get(name)
            quiet = contents.given_ambient(name, channel.utc) if channel else None
            for scanner, column in contents.takes_of(name)[-1:] if quiet is None else ():
                recent = scanner.read(scanner.count - ambient.LOOK_BACK_RECORDS, scanner.count)[0]
                quiet = ambient.find_quiet(recent.channel(column))
            self._found[name] = time.monotonic(), quiet
        return quiet

    def lacking(self, names: list[str]) -> list[str]:
        for name in sorted(names, key=lambda name: self._found.get(name, (0.0,))[0])[:_AT_ONCE]:
            self.of(name)
        return [name for name in names if self._found.get(name, (0.0, None))[1] is None]
