"""Laying the engineer's actions over today's runs. One that fits none is unsettled, and is never silently lost."""

from collections.abc import Container, Iterable, Sequence

import msgspec

from analysis.codes import Code
from analysis.findings import Finding
from noyse.day.anchors import Finder, Sighting
from noyse.day.contents import DayContents, Placed
from noyse.day.grouping import SLACK_S, Group, with_bounds
from noyse.day.unanchored import Unanchored
from noyse.reduction.results import Unsettled
from noyse.store.messages import ON_A_RUN, ON_A_TIME, AcceptedDoubt, Action
from sync.timescales import iso

_NO_RECORDING = "its recording is no longer in the test"
_NO_RUN = "no run is heard there now"
_NO_SITE = "the test has no such site"
_SPLIT = "the recorders' clocks now put its sound in more than one run"
_UNTIED = "an earlier release stored it by time alone, and a recorder's clock or files have changed since"
_NO_MICROPHONE = "the run has no such microphone any more"
_SET_ASIDE = "the track now says that its sound is no test pass"


class Placement(msgspec.Struct):
    """`groups` have the bounds by hand among them, and `guesses` say what was placed without certainty."""

    groups: list[Group] = []
    placed: list[Placed] = []
    unsettled: list[Unsettled] = []
    guesses: list[Finding] = []


class _Misfit(Exception):
    """Its argument says why an action has no place."""


def standing(actions: Sequence[Action]) -> dict[int, Action]:
    """Return the actions that bear on results and were not withdrawn, by number."""
    withdrawn = {action.number for action in actions if action.do == "withdraw"}
    return {
        number: action
        for number, action in enumerate(actions, 1)
        if action.do in ON_A_RUN + ON_A_TIME and number not in withdrawn
    }


def place_actions(contents: DayContents, detected: list[Group], finder: Finder, left_out: Container[int]) -> Placement:
    """Move each action to where its sound lies today. Bounds go first, since they make runs for the others."""
    actions = {number: action for number, action in standing(contents.actions).items() if number not in left_out}
    placer = _Placer(contents, detected, finder)
    placement = placer.placement
    for number, action in actions.items():
        if action.do == "bound":
            placer.place(number, action)
    placement.groups = with_bounds(detected, [placed.action for placed in placement.placed])
    for number, action in actions.items():
        if action.do != "bound":
            placer.place(number, action)
    placement.placed.sort(key=lambda placed: placed.number)
    return placement


def unsettled(number: int, action: Action, cause: str) -> Unsettled:
    remedy = "If the plan and the files are now right, withdraw it on the monitor, and enter it again where it belongs."
    message = f"{_title(number, action)} cannot be applied: {cause}. {remedy}"
    return Unsettled(number, action.do, action.reason, message, remedy=remedy)


def on_sounds_set_aside(contents: DayContents, set_aside: Iterable[Group]) -> list[Unsettled]:
    """Return the actions on sounds that the track, and not the engineer, has since set aside."""
    found = []
    for group in set_aside:
        if contents.placed_on(group, "classify"):
            continue
        for placed in contents.placed_on(group):
            if placed.action.do != "bound":
                found.append(unsettled(placed.number, contents.actions[placed.number - 1], _SET_ASIDE))
    return found


def _title(number: int, action: Action) -> str:
    time_of_day = iso(action.run_utc or action.start_utc or action.utc)[11:19]
    words = action.reason
    if not words and isinstance(action.name, str):
        words = action.name
    quoted = f": “{words}”" if words else ""
    return f"Action {number} ({action.do}, at what was then {time_of_day} UTC{quoted})"


class _Placer:
    def __init__(self, contents: DayContents, detected: list[Group], finder: Finder) -> None:
        self._contents = contents
        self._finder = finder
        self._unanchored = Unanchored(contents, detected)
        self.placement = Placement()

    def place(self, number: int, action: Action) -> None:
        try:
            self.placement.placed += self._places(number, action)
        except _Misfit as misfit:
            undoes_a_bound = action.do == "bound" and action.start_utc is None
            if not undoes_a_bound:
                self.placement.unsettled.append(unsettled(number, action, str(misfit)))

    def _places(self, number: int, action: Action) -> list[Placed]:
        if action.do in ON_A_TIME:
            return [self._in_time(number, action)]
        if action.doubts:
            action = msgspec.structs.replace(action, doubts=tuple(map(self._renamed, action.doubts)))
        candidates = self._at_sites(number, action)
        if action.do == "bound":
            fitting = self._bounds(candidates)
        else:
            fitting = self._on_runs(candidates)
        return [Placed(number, moved) for moved in fitting]

    def _renamed(self, doubt: AcceptedDoubt) -> AcceptedDoubt:
        """Give a doubt the name that its input has today."""
        sighting = self._finder.sighting(doubt.anchor) if doubt.anchor else None
        if sighting and sighting.channels:
            return msgspec.structs.replace(doubt, channel=sighting.channels[0])
        return doubt

    def _sightings(self, action: Action) -> list[Sighting]:
        found = self._finder.sightings(action)
        if not found:
            raise _Misfit(_NO_RECORDING)
        return found

    def _without_anchors(self, number: int, action: Action) -> Action:
        """One of version 2 has none only if nothing was recording, and then its times are the node's own."""
        if action.version > 1:
            return action
        move = self._unanchored.move_of(action)
        if move is None:
            raise _Misfit(_UNTIED)
        if move.guessed:
            if move.site == action.site:
                where = f"{move.by_s:+.1f} s from there"
            else:
                where = f"at the site '{move.site}'"
            message = f"{_title(number, action)} is not tied to its recording, and was taken to lie {where}."
            guess = Finding(Code.DECISION, "warning", "A36.5.4.2", message)
            self.placement.guesses.append(guess.with_remedy("Check it."))
        return msgspec.structs.replace(action.moved(move.by_s), site=move.site)

    def _in_time(self, number: int, action: Action) -> Placed:
        if not action.anchors:
            return Placed(number, self._without_anchors(number, action))
        first, *others = self._sightings(action)
        later_s = tuple((other.scanner.station, other.shift_s - first.shift_s) for other in others)
        return Placed(number, action.moved(first.shift_s), later_s)

    def _at_sites(self, number: int, action: Action) -> list[Action]:
        """Return the action as each of its anchors has it. A new plan may have renamed or divided its site."""
        if not action.anchors:
            return [self._without_anchors(number, action)]
        candidates = []
        for sighting in self._sightings(action):
            anchor, _, shift_s = sighting
            moved = action.moved(shift_s)
            run_utc = anchor.utc + shift_s if anchor.at_peak else moved.run_utc
            sites = set(map(self._contents.loaded.site, sighting.channels))
            for site in sorted(sites or {action.site}):
                candidates.append(msgspec.structs.replace(moved, site=site, run_utc=run_utc))
        return candidates

    def _bounds(self, candidates: list[Action]) -> list[Action]:
        by_site: dict[str, Action] = {}
        for candidate in candidates:
            first = by_site.setdefault(candidate.site, candidate)
            if candidate.start_utc is not None and abs(candidate.utc - first.utc) > SLACK_S:
                raise _Misfit(_SPLIT)
        sites = self._contents.sites()
        if not sites & by_site.keys():
            raise _Misfit(_NO_SITE)
        return [action for site, action in by_site.items() if site in sites]

    def _on_runs(self, candidates: list[Action]) -> list[Action]:
        by_site: dict[str, tuple[Group, Action]] = {}
        for candidate in candidates:
            group = next((group for group in self.placement.groups if group.owns(candidate)), None)
            if group is None:
                continue
            first, _ = by_site.setdefault(group.site, (group, candidate))
            if first is not group:
                raise _Misfit(_SPLIT)
        if not by_site:
            raise _Misfit(_NO_RUN)
        fitting = [action for _, action in by_site.values() if self._has_its_microphone(action)]
        if not fitting:
            raise _Misfit(_NO_MICROPHONE)
        return fitting

    def _has_its_microphone(self, action: Action) -> bool:
        contents = self._contents
        if not action.channel:
            return True
        is_known = action.channel in contents.loaded.microphones or action.channel in contents.takes
        return is_known and contents.loaded.site(action.channel) == action.site
