"""A day's actions as sentences. Routine ones of a kind share a line, and every other has its own."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import msgspec
from msgspec import UNSET

from analysis.findings import listed
from noyse.day.anchors import Finder
from noyse.day.contents import DayContents
from noyse.reduction.results import RunResult
from noyse.report import words
from noyse.store.messages import Action

_ENTRIES = {"name": "name", "point": "point", "mass_kg": "mass", "engine_setting": "engine setting"}
_SOUNDS = {"pass": "a test pass", "elsewhere": "the aircraft flying elsewhere", "other": "not the aircraft"}
_DOUBTS = {"intrusion": "another sound", "disagreement": "a disagreement"}
_ALARMS = {
    "overload": "an overload of {}",
    "unplugged": "the loss of the signal from {}",
    "calibrator": "a refused calibrator tone on {}",
    "silent": "the loss of the link to {}",
    "clocks": "the stations' clocks",
    "refusal": "a station that was refused",
    "notice": "the test's files",
    "unsettled": "an action that fitted no run",
    "changed": "a verdict that had changed",
    "fault": "a fault in the software",
    "fetch": "the copying of raw files",
    "plan": "a plan that could not be read",
}
"""What an alarm was about, by the first word of its id. Any other begins with the name of its station."""


class LogLine(msgspec.Struct, frozen=True):
    """One action, or several routine ones. `numbers` count the day's actions from 1."""

    numbers: str
    entered: str
    sentence: str


class Located(NamedTuple):
    """An action with the runs that it bears on. Unless it `is_timed`, its times are by the clocks of its own moment."""

    number: int
    action: Action
    runs: list[RunResult]
    is_timed: bool = True
    fate: str = ""
    """Why it has no effect, if it has none."""

    @property
    def subject(self) -> str:
        if self.runs:
            return listed(run.title for run in self.runs)
        return f"the sound at {self.time(self.action.run_utc or self.action.utc)}"

    @property
    def run_by_time(self) -> str:
        return f"the run at {self.time(self.action.run_utc or self.action.utc)}"

    def time(self, utc: float) -> str:
        return words.time_of_day(utc) if self.is_timed else f"what was then {words.time_of_day(utc)}"

    @property
    def stretch(self) -> str:
        assert self.action.start_utc is not None and self.action.end_utc is not None
        return f"from {self.time(self.action.start_utc)} to {words.time_of_day(self.action.end_utc)}"


def locate(contents: DayContents, runs: Sequence[RunResult], unsettled: set[int]) -> list[Located]:
    """Find the run of each of a day's actions, as the runs are today. `unsettled` are those that fit none."""
    by_place = {(run.site, run.utc): run for run in runs}
    placed = defaultdict(list)
    for one in contents.placed:
        placed[one.number].append(one.action)
    withdrawn = {action.number: by for by, action in enumerate(contents.actions, 1) if action.do == "withdraw"}
    finder = Finder(contents)
    located = []
    for number, stored in enumerate(contents.actions, 1):
        today = placed[number] or [stored.moved(seen.shift_s) for seen in finder.sightings(stored)[:1]]
        places = [(group.site, group.utc) for group in contents.groups if any(map(group.owns, today))]
        its_runs = [by_place[place] for place in places if place in by_place]
        fate = ""
        if number in withdrawn:
            fate = f"This was withdrawn by action {withdrawn[number]}."
        elif number in unsettled:
            fate = "This no longer fits the recordings, and is not applied."
        located.append(Located(number, today[0] if today else stored, its_runs, bool(today), fate))
    return located


def log_lines(stored: Sequence[Action], located: Sequence[Located]) -> list[LogLine]:
    """Return the lines in the order of their first actions."""
    entered = Counter((one.subject, key) for one in located for key in _entries_of(one.action))
    lines: dict[str | int, list[Located]] = {}
    for one in located:
        kinds = _routine_kinds(one, entered)
        for kind in kinds:
            lines.setdefault(kind, []).append(one)
        if not kinds:
            lines[one.number] = [one]
    log = []
    for line, alike in lines.items():
        times_utc = [stored[one.number - 1].entered_utc or stored[one.number - 1].utc for one in alike]
        said = _of_routine(line, alike) if isinstance(line, str) else sentence(alike[0])
        log.append(LogLine(_ranges([one.number for one in alike]), words.period(min(times_utc), max(times_utc)), said))
    return log


def sentence(one: Located) -> str:
    """Return what one action did, why, and what became of it."""
    action = one.action
    if action.do == "describe":
        said = _described(one)
    elif action.do in ("ambient", "rain", "dry", "acknowledge", "fetch"):
        said = [_of_routine(action.do, [one])]
    else:
        said = [_decided(one)]
    if action.reason:
        said.append(f"The reason given: “{action.reason}”.")
    if one.fate:
        said.append(one.fate)
    return " ".join(said)


def _entries_of(action: Action) -> list[str]:
    return [key for key in (*_ENTRIES, "notes", "curve") if getattr(action, key) is not UNSET]


def _routine_kinds(one: Located, entered: Counter[tuple[str, str]]) -> list[str]:
    """An entry for a run is routine if it was made once, and overrules neither the run log nor the track."""
    action = one.action
    if one.fate or action.reason:
        return []
    if action.do in ("ambient", "dry", "acknowledge", "fetch"):
        return [action.do]
    if action.do != "describe" or not one.runs:
        return []
    if any(one.number in decision.actions for run in one.runs for decision in run.decisions):
        return []
    keys = _entries_of(action)
    if all(key in _ENTRIES and getattr(action, key) and entered[one.subject, key] == 1 for key in keys):
        return keys
    return []


def _of_routine(kind: str, alike: list[Located]) -> str:
    if kind == "ambient":
        marks = [one.stretch for one in alike if one.action.start_utc is not None]
        return f"The ambient noise was sampled {listed(marks)}." if marks else "An empty stretch was marked as ambient."
    if kind in ("rain", "dry"):
        since = listed(one.time(one.action.start_utc or one.action.utc) for one in alike)
        return f"{'Rain was reported' if kind == 'rain' else 'The weather was reported dry'} at {since}."
    if kind == "fetch":
        return f"The stations were asked for their raw files{_times(len(alike))}."
    if kind == "acknowledge":
        alarms = Counter(_alarm(one.action.alarm) for one in alike)
        about = listed(f"about {what}{_times(count)}" for what, count in alarms.items())
        return f"{'An alarm was' if len(alike) == 1 else 'Alarms were'} acknowledged, {about}."
    by_value: dict[str, list[str]] = defaultdict(list)
    for one in alike:
        # A run that was named cannot be told by that name.
        by_value[_value(one.action, kind)] += [one.run_by_time] if kind == "name" else [run.name for run in one.runs]
    entries = "; ".join(f"{value} for {listed(names)}" for value, names in by_value.items())
    return f"The {_ENTRIES[kind]} was entered as {entries}."


def _times(count: int) -> str:
    return "" if count == 1 else f" ({count} times)"


def _alarm(alarm_id: str) -> str:
    kind, _, rest = alarm_id.partition(" ")
    if kind in _ALARMS:
        return _ALARMS[kind].format(rest)
    if not rest:
        return f"“{alarm_id}”"
    return f"the {rest} at the node" if kind == "node" else f"the {rest} at the station {kind}"


def _value(action: Action, key: str) -> str:
    value = getattr(action, key)
    if key == "name":
        return f"“{value}”"
    if key == "point":
        return words.point(value)
    return f"{value:.10g} kg" if key == "mass_kg" else f"{value:.10g}"


def _described(one: Located) -> list[str]:
    action = one.action
    said = []
    for key, what in _ENTRIES.items():
        if getattr(action, key) in (None, ""):
            said.append(f"The {what} for {one.subject} was cleared.")
        elif key == "name" and action.name in [run.name for run in one.runs]:
            said.append(f"{words.capital(one.run_by_time)} was named “{action.name}”.")
        elif getattr(action, key) is not UNSET:
            said.append(f"The {what} for {one.subject} was entered as {_value(action, key)}.")
    if action.notes:
        said.append(f"A note was made on {one.subject}: “{action.notes}”.")
    elif action.notes is not UNSET:
        said.append(f"The note on {one.subject} was cleared.")
    if action.curve is not UNSET:
        said.append(f"The mark for the curve was {'put on' if action.curve else 'taken off'} {one.subject}.")
    return said or [f"The entries for {one.subject} were saved unchanged."]


def _decided(one: Located) -> str:
    action = one.action
    subject = one.subject
    if action.do == "withdraw":
        return f"Action {action.number} was withdrawn."
    if action.do == "bound" and action.start_utc is None:
        return f"The start and end of {subject} were put back to those that were detected."
    if action.do == "bound":
        return f"The start and end of {subject} were set by hand, {one.stretch}."
    if action.channel:
        moved = "set aside" if action.do == "exclude" else "taken back"
        return f"The microphone {action.channel} was {moved} in {subject}."
    if action.do == "classify":
        assert action.sound is not None
        done = f"classed as {_SOUNDS[action.sound]}"
    elif action.do == "accept":
        done = f"accepted{' after listening,' if action.listened else ''} in spite of {_doubts(action)}"
    else:
        done = "excluded" if action.do == "exclude" else "restored"
    return f"{subject if one.runs else words.capital(subject)} {'were' if len(one.runs) > 1 else 'was'} {done}."


def _doubts(action: Action) -> str:
    if action.doubts is None:
        return "any other sound in it"
    named = []
    for doubt in action.doubts:
        size = "" if doubt.size_db is None else f" ({abs(doubt.size_db):.1f} dB)"
        named.append(f"{_DOUBTS[doubt.code]} at {doubt.channel}{size}")
    return listed(named or ["no doubt then known"])


def _ranges(numbers: list[int]) -> str:
    """Return rising numbers as in "1–6, 9"."""
    ends: list[list[int]] = []
    for number in numbers:
        if ends and ends[-1][1] == number - 1:
            ends[-1][1] = number
        else:
            ends.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}–{last}" for first, last in ends)
