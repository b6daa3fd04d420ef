"""Which of a day's files are one recorder's, what to call it, and how a plan can name its files."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from noyse.recordings.survey import Sound, Survey
from noyse.recordings.survey_zones import spans_of

_LONGEST_STATION = 28
"""It leaves room in a name for a number."""
_STAMP_ROUNDING_S = 1
_OF_A_DAY = re.compile(r"(?i)(day|d)?[-_ ]?\d[-_. \d]*|.*\d{4}[-_.]?\d\d[-_.]?\d\d.*")
_OF_A_PLACE = re.compile(r"(?i)(?<![a-z])(left|right|centre|center|approach|flyover|lateral|sideline)(?![a-z])")


class Recorder(NamedTuple):
    """The files of one recorder or meter, and the folder that holds all of them."""

    place: Path
    sounds: list[Sound]

    @property
    def is_a_meter(self) -> bool:
        return self.sounds[0].audio is None


def find_recorders(folder: Path, sounds: Sequence[Sound]) -> tuple[list[Recorder], list[Sound]]:
    """Return the recorders and the meters, and the meters' logs that have audio beside them."""
    audio = [sound for sound in sounds if sound.audio]
    recorders = _of_audio(folder, audio) if audio else []
    places = {recorder.place for recorder in recorders}
    meters: dict[Path, list[Sound]] = defaultdict(list)
    beside_audio = []
    for log in (sound for sound in sounds if sound.audio is None):
        if log.path.parent in places:
            beside_audio.append(log)
        else:
            meters[log.path.parent].append(log)
    return recorders + [Recorder(place, logs) for place, logs in meters.items()], beside_audio


def _of_audio(folder: Path, sounds: list[Sound]) -> list[Recorder]:
    """One recorder may keep a folder for each take, but cannot be in two folders at the same time."""
    by_folder: dict[Path, list[Sound]] = defaultdict(list)
    by_make: dict[tuple[str, int], list[Sound]] = defaultdict(list)
    for sound in sounds:
        assert sound.audio
        by_folder[_subfolder(folder, sound.path)].append(sound)
        originator = sound.audio.bext.originator if sound.audio.bext else ""
        by_make[originator, sound.audio.rate_hz].append(sound)
    if list(by_folder) == [folder]:
        return [Recorder(folder, by_make[make]) for make in sorted(by_make)]
    named_for_places = any(_OF_A_PLACE.search(place.name) for place in by_folder if place != folder)
    may_be_one = len(by_folder) > 1 and len(by_make) == 1 and not named_for_places
    if may_be_one and _follow_each_other(list(by_folder.values())):
        return [Recorder(folder, sounds)]
    return [recorder for subfolder, inside in by_folder.items() for recorder in _of_audio(subfolder, inside)]


def _subfolder(folder: Path, path: Path) -> Path:
    """Return the folder, one level down at most, under which a file lies."""
    if path.parent == folder:
        return folder
    return folder / path.relative_to(folder).parts[0]


def _follow_each_other(groups: list[list[Sound]]) -> bool:
    """Return whether no two groups of files were recorded at the same time."""
    wholes = sorted((spans[0][0], spans[-1][1]) for spans in map(spans_of, groups) if spans)
    return all(start > end - _STAMP_ROUNDING_S for (_, end), (start, _) in itertools.pairwise(wholes))


def station_names(folder: Path, recorders: Sequence[Recorder]) -> list[str]:
    """Name each after the deepest folder that is its own, and not a day's."""
    paths = [(folder.resolve().name, *recorder.place.relative_to(folder).parts) for recorder in recorders]
    sharing = Counter(part for path in paths for part in set(path))
    names: list[str] = []
    for path in paths:
        best = max(reversed(path), key=lambda part: (sharing[part] == 1, not _OF_A_DAY.fullmatch(part)))
        base = re.sub(r"[^a-z0-9_-]+", "-", best.casefold()).strip("-_")[:_LONGEST_STATION] or "card"
        numbered = (f"{base}-{number}" for number in itertools.count(2))
        names.append(next(name for name in itertools.chain([base], numbered) if name not in names))
    return names


class Neighbours:
    """Tells whether a pattern for a recorder's folder would match any audio that is not its own."""

    def __init__(self, found: Survey) -> None:
        self._directly_in = Counter(sound.path.parent for sound in found.sounds if sound.audio)
        self._under: Counter[Path] = Counter()
        for place, count in [*self._directly_in.items(), *((test, 1) for test in found.tests)]:
            for above in (place, *place.parents):
                self._under[above] += count

    def patterns(self, recorder: Recorder) -> list[str]:
        """Return one for each ending, from its folder on, or none if its files must be listed. Case does not matter."""
        is_nested = any(sound.path.parent != recorder.place for sound in recorder.sounds)
        matched = self._under if is_nested else self._directly_in
        if recorder.is_a_meter or matched[recorder.place] != len(recorder.sounds):
            return []
        suffixes = {sound.path.suffix.lower(): sound.path.suffix for sound in recorder.sounds}
        return [f"{'**/' if is_nested else ''}*{suffix}" for suffix in sorted(suffixes.values())]
