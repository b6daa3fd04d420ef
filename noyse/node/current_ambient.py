"""The ambient noise that a run flown now would be given."""

import time

from analysis.bands import Levels
from calibration import ambient
from noyse.day.take_scanner import TakeScanner
from noyse.node.node import Node

_FRESH_S = 3.0
_AT_ONCE = 16


class CurrentAmbient:
    """It is looked for again every few seconds, and only for so many microphones at a time."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._found: dict[str, tuple[float, Levels | None]] = {}
        self._of_take: tuple[TakeScanner, int, list[ambient.Ambient | None]] | None = None
        """The take last looked at, its count of records then, and the ambient of each of its channels."""

    def of(self, name: str) -> Levels | None:
        then_s, quiet = self._found.get(name, (-_FRESH_S, None))
        if time.monotonic() - then_s > _FRESH_S / self._node.timebase.speed:
            found = self._look(name)
            quiet = found.spectrum if found else None
            self._found[name] = time.monotonic(), quiet
        return quiet

    def lacking(self, names: list[str]) -> list[str]:
        for name in sorted(names, key=lambda name: self._found.get(name, (0.0,))[0])[:_AT_ONCE]:
            self.of(name)
        tabled = self._node.day.contents.loaded.tabled_ambient
        return [name for name in names if name not in tabled and self._found.get(name, (0.0, None))[1] is None]

    def _look(self, name: str) -> ambient.Ambient | None:
        contents = self._node.day.contents
        channel = self._node.live.channels.get(name)
        given = contents.given_ambient(name, channel.utc) if channel else None
        takes = contents.takes_of(name)
        if given is not None or not takes:
            return given
        scanner, column = takes[-1]
        if self._of_take is None or self._of_take[:2] != (scanner, scanner.count):
            recent, _ = scanner.read(scanner.count - ambient.LOOK_BACK_RECORDS, scanner.count)
            self._of_take = scanner, scanner.count, ambient.find_quiet_by_channel(recent)
        return self._of_take[2][column]
