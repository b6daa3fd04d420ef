"""The runs of a test, a campaign or a folder of passes, as values that outlive the opening of it."""

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import overload

import msgspec

from analysis.findings import Finding
from noyse.api.common import PathName, Places, paths_of
from noyse.api.run import Heard, Run, has_an_assumed_level, overlay
from noyse.certification.whole_test import open_certification
from noyse.config.campaign import Document
from noyse.day.campaign_plans import DayPlace, find_days, read_plan
from noyse.day.contents import LEVEL_ASSUMED
from noyse.day.day import Day
from noyse.day.run_audio import NoAudio, RunAudio, find_audio
from noyse.errors import InputError
from noyse.measurement.loose_files import is_loose
from noyse.measurement.opening import open_without_rule
from noyse.measurement.options import Options
from noyse.printable import plain
from noyse.reduction.one_microphone import of_one_microphone
from noyse.reduction.results import RunResult
from noyse.reduction.run_data import RunData

__all__ = ["Run", "Runs", "overlay", "runs"]

Key = int | str | tuple[str, int | str]
"""A run's number or name, alone or after its day."""
_MOST_LISTED = 20
log = logging.getLogger("noyse")


class Runs:
    """Runs in their order. `runs[3]` is the run numbered 3, and `runs["day-2", "Run 1"]` goes by day and name."""

    def __init__(self, found: Sequence[Run], notices: Sequence[Finding] = ()) -> None:
        self._runs = list(found)
        self.notices = list(notices)
        """What concerns the files as a whole, such as one that was left out."""

    def __len__(self) -> int:
        return len(self._runs)

    def __iter__(self) -> Iterator[Run]:
        return iter(self._runs)

    def __reversed__(self) -> Iterator[Run]:
        return reversed(self._runs)

    def __repr__(self) -> str:
        lines = [f"{run.number:>4}  {run!r}" for run in self._runs[:_MOST_LISTED]]
        if len(self) > _MOST_LISTED:
            lines.append(f"      and {len(self) - _MOST_LISTED} more")
        notices = [f"{notice.severity}: {plain(notice.message)}" for notice in self.notices]
        return "\n".join([*(lines or ["No runs"]), *notices])

    @overload
    def __getitem__(self, key: Key) -> Run: ...

    @overload
    def __getitem__(self, key: list[Key]) -> "Runs": ...

    def __getitem__(self, key: Key | list[Key]) -> "Run | Runs":
        """A list of keys, or a column of them, gives those runs, each once."""
        if isinstance(key, str | tuple) or not isinstance(key, Iterable):
            return self._one(key)
        return Runs(list(dict.fromkeys(map(self._one, key))))

    def _one(self, key: object) -> Run:
        day, which = key if isinstance(key, tuple) and len(key) == 2 else (None, key)
        found = [run for run in self._runs if day in (None, run.day) and which in (run.number, run.name)]
        if len(found) == 1:
            return found[0]
        if found:
            numbers = ", ".join(str(run.number) for run in found)
            raise InputError(f"Several runs are called {key!r}.", f"Give its day too, or its number: {numbers}.")
        raise InputError(
            f"There is no run {key!r}.", "Give a run's number, which counts from 1, or its name, or its day and name."
        )


def runs(
    places: Places,
    *,
    rule: bool | None = None,
    full_scale: float | None = None,
    cal_level: float | None = None,
    ambient: PathName | None = None,
    helicopter: bool = False,
) -> Runs:
    """Return the runs of tests' folders, plans, campaigns, audio files or tables. Nothing is left open.

    A plan with an aircraft gives the runs of `certify`. Anything else, and `rule=False`, gives those of `passes`,
    whose options the other keywords are.
    """
    # Audio is read later, when a notebook may have changed its folder.
    paths = [Path(os.path.abspath(path)) for path in paths_of(places)]
    ambient_path = None if ambient is None else Path(ambient)
    options = Options(full_scale=full_scale, cal_level=cal_level, ambient=ambient_path, helicopter=helicopter)
    if rule and options != Options():
        raise InputError("rule: under a rule, only the plan may give the calibration, the ambient and the aircraft.")
    if rule is None:
        rule = options == Options() and _all_have_an_aircraft(paths)
    return _under_the_rule(paths) if rule else _under_no_rule(paths, options)


def _all_have_an_aircraft(paths: list[Path]) -> bool:
    return bool(paths) and not any(map(is_loose, paths)) and all(map(_has_an_aircraft, find_days(paths)))


def _has_an_aircraft(place: DayPlace) -> bool:
    """A plan for passes need not be whole as it stands, so only its keys and its campaign's are looked at."""
    keys: set[str] = set()

    def note_keys(document: Document, _path: Path) -> Document:
        keys.update(document)
        return {}

    read_plan(place, note_keys)
    return "aircraft" in keys


def _under_the_rule(paths: list[Path]) -> Runs:
    found = []
    with open_certification(paths, remember=True) as test:
        for run in test.runs:
            number = test.campaign.number_in_day(run)
            found.append(_kept(run, test.data_of(run), test.day_of(run).day, number))
        return Runs(found, test.results.notices)


def _under_no_rule(paths: list[Path], options: Options) -> Runs:
    found = []
    with open_without_rule(paths, options) as opened:
        for number, day, run in opened.numbered():
            renumbered = msgspec.structs.replace(run, number=number, of_several_days=len(opened.days) > 1)
            found.append(_kept(renumbered, day.data_of(run), day.day, run.number))
        of_days = [notice for day in opened.days for notice in (*day.results.notices, *day.silent_files())]
        notices = opened.notices + of_days
    if any(has_an_assumed_level(result) for run in found for result in run.result.channels):
        log.warning("%s", LEVEL_ASSUMED.message)
        notices.insert(0, LEVEL_ASSUMED)
    return Runs(found, notices)


def _kept(run: RunResult, data: RunData | None, day: Day | None, number_in_day: int) -> Run:
    """Return a run with all that it will need of its day."""
    heard = {}
    if data:
        for result in run.channels:
            name = result.channel
            heard[name] = Heard(of_one_microphone(data, run, name), _audio(day, number_in_day, name))
    return Run(run, heard)


def _audio(day: Day | None, number_in_day: int, channel: str) -> RunAudio | str:
    """A day's runs from tables follow its recorded ones."""
    group = day.groups[number_in_day - 1] if day and number_in_day <= len(day.groups) else None
    try:
        return find_audio(day.contents if day else None, group, channel)
    except NoAudio as error:
        return str(error)
