"""Tying an action to places in the recordings, and finding those places again under today's clocks and plan."""

import contextlib
import hashlib
from collections.abc import Iterator
from typing import Final, NamedTuple

import msgspec
import numpy as np

from analysis.bands import RECORD_S
from analysis.codes import Code
from analysis.findings import Finding
from daq.errors import AudioError
from daq.files import AudioFile, read_blocks
from daq.records import SLOW
from noyse.day.contents import DayContents
from noyse.day.gather import part_in_run
from noyse.day.grouping import Group
from noyse.day.take_scanner import Detection, TakeScanner
from noyse.store.messages import ON_A_RUN, ON_A_TIME, AcceptedDoubt, Action, Anchor

_MOST_FOR_A_RUN = 8
_MOST_FOR_A_TIME = 64
_NEAR_S = 30.0
"""A station's newest records may be this late, and an action of that moment is still tied to its take."""
_SOUND_S = 1.0
"""The length of the sound that is hashed."""


class Sighting(NamedTuple):
    """Where an anchor lies today: in which take, and how much later than when it was noted."""

    anchor: Anchor
    scanner: TakeScanner
    shift_s: float

    @property
    def channels(self) -> list[str]:
        """Today's names of the anchor's inputs."""
        inputs = zip(self.scanner.channels, self.scanner.take.inputs, strict=True)
        return [name for name, place in inputs if place in self.anchor.inputs]


class _Piece(NamedTuple):
    """One file's share of a take from a card. A meter's log has no `audio`."""

    scanner: TakeScanner
    start_s: float
    name: str
    checksum: str
    audio: AudioFile | None


def tie(contents: DayContents, action: Action, group: Group | None) -> Action:
    """Return a new action as it is stored. `group` is the run that it is about, if that exists."""
    if action.do in ON_A_TIME:
        anchors = _at_its_time(contents, action, None)[:_MOST_FOR_A_TIME]
    elif action.do not in ON_A_RUN:
        anchors = []
    elif group and group.events and action.do != "bound":
        anchors = _at_peaks(contents, group)
    else:
        anchors = _at_its_time(contents, action, action.site)[:_MOST_FOR_A_RUN]
    return msgspec.structs.replace(action, version=_least_version(action), anchors=tuple(anchors))


def tie_doubt(contents: DayContents, finding: Finding, group: Group) -> AcceptedDoubt:
    """Return a microphone's doubt as an acceptance stores it."""
    channel = finding.channel or ""
    part = part_in_run(contents, group, channel)
    anchor = _anchor(part.scanner, (part.first + part.last) // 2, {channel}) if part else None
    code: Final = "intrusion" if finding.code is Code.INTRUSION else "disagreement"
    return AcceptedDoubt(code, channel, finding.measured, anchor)


def _least_version(action: Action) -> int:
    """An earlier release can open the test for as long as no action needs a later version."""
    if action.curve is not msgspec.UNSET:
        return 5
    if action.doubts is not None:
        return 4
    return 3 if action.channel else 2


def _at_peaks(contents: DayContents, group: Group) -> list[Anchor]:
    by_take: dict[str, list[Detection]] = {}
    middle_utc = group.utc
    for event in sorted(group.events, key=lambda event: abs(event.peak_utc - middle_utc)):
        by_take.setdefault(event.take, []).append(event)
    anchors = []
    for key, events in list(by_take.items())[:_MOST_FOR_A_RUN]:
        scanner = contents.scanners[key]
        anchor = _anchor(scanner, events[0].span.peak, {event.channel for event in events})
        anchors.append(msgspec.structs.replace(anchor, at_peak=True))
    return anchors


def _at_its_time(contents: DayContents, action: Action, site: str | None) -> list[Anchor]:
    """One for each station that was recording then, at a site or anywhere. Live ones come first."""
    utc = action.run_utc or action.start_utc or action.utc

    def distance_s(scanner: TakeScanner) -> float:
        return max(scanner.first_utc - utc, utc - scanner.last_utc, 0.0)

    near = [scanner for scanner in contents.scanners.values() if scanner.count and distance_s(scanner) <= _NEAR_S]
    near.sort(key=lambda scanner: (scanner.card is not None, distance_s(scanner)))
    anchors: dict[str, Anchor] = {}
    for scanner in near:
        channels = {name for name in scanner.channels if contents.loaded.site(name) == site}
        if scanner.station not in anchors and (channels or site is None):
            index = min(max(scanner.index_at(utc), 0), scanner.count - 1)
            anchors[scanner.station] = _anchor(scanner, index, channels)
    return list(anchors.values())


def _anchor(scanner: TakeScanner, index: int, channels: set[str]) -> Anchor:
    inputs = [place for name, place in zip(scanner.channels, scanner.take.inputs, strict=True) if name in channels]
    offset_s = index * RECORD_S
    anchor = Anchor(station=scanner.station, utc=scanner.utc_of(index), offset_s=offset_s, inputs=tuple(inputs))
    if scanner.card is None:
        return msgspec.structs.replace(anchor, take=scanner.take.id)
    begun = [piece for piece in _pieces(scanner) if piece.start_s <= offset_s]
    piece = max(begun, key=lambda piece: piece.start_s)
    offset_s -= piece.start_s
    return msgspec.structs.replace(
        anchor, offset_s=offset_s, file=piece.name, checksum=piece.checksum, sound=_sound(piece, offset_s)
    )


def _pieces(scanner: TakeScanner) -> Iterator[_Piece]:
    card = scanner.card
    assert card is not None
    if card.recording is None:  # One log may hold several takes.
        yield _Piece(scanner, 0.0, card.stored[0].path, f"{card.stored[0].sha256} {card.take.start_utc}", None)
        return
    stored = iter(card.stored)
    first_frame = -card.recording.skip
    for hole, part in zip(card.recording.holes, card.recording.parts, strict=True):
        first_frame += hole
        for file, listed in zip(part.present, stored, strict=False):
            yield _Piece(scanner, first_frame / file.rate_hz, listed.path, listed.sha256, file)
        first_frame += part.lead.frames


def _sound(piece: _Piece, offset_s: float) -> str:
    """A hash of a second's samples, or of a meter's levels. Silence, which could be anywhere, has none."""
    values: np.ndarray = np.zeros(0)
    if piece.audio:
        rate_hz = piece.audio.rate_hz
        with contextlib.suppress(AudioError):
            values = next(read_blocks(piece.audio, round(offset_s * rate_hz), round(_SOUND_S * rate_hz)), values)
    else:
        index = round(offset_s / RECORD_S)
        if index < piece.scanner.count:
            values = piece.scanner.read(index, index + 1)[0].levels(SLOW).round(1)
    if not values.size or not np.ptp(values) > 0:
        return ""
    return hashlib.sha256(values.astype("<f4").tobytes()).hexdigest()[:32]


class Finder:
    """Finds anchors. What it found holds until a take begins, ends or is re-dated; then make another."""

    def __init__(self, contents: DayContents) -> None:
        self._contents = contents
        self._pieces: list[_Piece] = []
        for scanner in contents.scanners.values():
            if scanner.card:
                self._pieces += _pieces(scanner)
        self._found: dict[Anchor, Sighting | None] = {}

    def sightings(self, action: Action) -> list[Sighting]:
        """Return those of an action's anchors that are in the test's recordings."""
        return [sighting for anchor in action.anchors if (sighting := self.sighting(anchor))]

    def sighting(self, anchor: Anchor) -> Sighting | None:
        if anchor not in self._found:
            self._found[anchor] = self._find(anchor)
        return self._found[anchor]

    def _find(self, anchor: Anchor) -> Sighting | None:
        offset_s = anchor.offset_s
        if anchor.take:
            scanner = self._contents.scanners.get(f"{anchor.station}/{anchor.take}")
        elif piece := self._piece(anchor):
            scanner = piece.scanner
            offset_s += piece.start_s
        else:
            return None
        if scanner is None or not scanner.count:
            return None
        index = min(max(round(offset_s / RECORD_S), 0), scanner.count - 1)
        utc = scanner.utc_of(index) + (offset_s - index * RECORD_S)
        return Sighting(anchor, scanner, utc - anchor.utc)

    def _piece(self, anchor: Anchor) -> _Piece | None:
        """The same file under any name, or else one with the same sound at that place."""
        likeliest = sorted(
            self._pieces, key=lambda piece: (piece.name != anchor.file, piece.scanner.station != anchor.station)
        )
        for piece in likeliest:
            if piece.checksum == anchor.checksum:
                return piece
        if not anchor.sound:
            return None
        for piece in likeliest:
            if _sound(piece, anchor.offset_s) == anchor.sound:
                return piece
        return None
