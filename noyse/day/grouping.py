"""Grouping the channels' events into runs, and laying the engineer's own bounds over them."""

import functools
import math
from collections.abc import Iterable, Sequence

import msgspec

from noyse.day.take_scanner import Detection
from noyse.store.messages import Action

SLACK_S = 2.0
SOUND_TRAVEL_S = 30.0
"""A run's sound left the aircraft no longer than this before it was heard."""
_TRACK_AFTER_S = 1.0


class Group(msgspec.Struct, frozen=True, cache_hash=True, dict=True):
    """The events of one run at one site. An action belongs to it if its moment lies within `reach`."""

    site: str
    start_utc: float
    end_utc: float
    reach: tuple[float, float]
    events: tuple[Detection, ...] = ()
    by_hand: bool = False
    replaces: tuple["Group", ...] = ()
    """The detector's own, which bounds by hand have taken the place of."""

    @functools.cached_property
    def utc(self) -> float:
        """A moment that stays inside the run as its events grow."""
        peaks = sorted(event.peak_utc for event in self.events)
        return peaks[len(peaks) // 2] if peaks else (self.start_utc + self.end_utc) / 2

    @functools.cached_property
    def heard_utc(self) -> tuple[float, float]:
        """From the first record of any event to the last. `start_utc` and `end_utc` span only their loudest 10 dB."""
        start_utc = min((event.utc(event.span.first) for event in self.events), default=self.start_utc)
        end_utc = max((event.utc(event.span.last) for event in self.events), default=self.end_utc)
        return start_utc, end_utc

    @property
    def tracked_utc(self) -> tuple[float, float]:
        """From before its first sound left the aircraft to after its last was heard."""
        start_utc, end_utc = self.heard_utc
        return start_utc - SOUND_TRAVEL_S, end_utc + _TRACK_AFTER_S

    @property
    def open(self) -> bool:
        """Whether some microphone is still hearing it."""
        return any(event.open for event in self.events)

    def owns(self, action: Action) -> bool:
        return (
            action.site == self.site and action.run_utc is not None and self.reach[0] <= action.run_utc <= self.reach[1]
        )


def _core(event: Detection) -> tuple[float, float]:
    return event.utc(event.span.core_first), event.utc(event.span.core_last)


class Grouper:
    """One site's runs: events whose loudest 10 dB overlap in time. A change touches only the runs near it."""

    def __init__(self, site: str) -> None:
        self._site = site
        self.groups: list[Group] = []

    def update(self, removed: set[Detection], added: set[Detection]) -> None:
        if not (removed or added):
            return
        earliest = min(_core(event)[0] for event in removed | added) - SLACK_S
        later = [event for group in self.groups if group.reach[1] >= earliest for event in group.events]
        kept = [group for group in self.groups if group.reach[1] < earliest]
        self.groups = kept + self._sweep({*later, *added} - removed)

    def _sweep(self, events: Iterable[Detection]) -> list[Group]:
        groups = []
        pile: list[Detection] = []
        pile_end_utc = -math.inf
        for event in sorted(events, key=_core):
            start_utc, end_utc = _core(event)
            if pile and start_utc > pile_end_utc + 2 * SLACK_S:
                groups.append(_group(self._site, pile))
                pile = []
            pile.append(event)
            pile_end_utc = max(pile_end_utc, end_utc)
        if pile:
            groups.append(_group(self._site, pile))
        return groups


def _group(site: str, pile: list[Detection]) -> Group:
    start_utc = min(_core(event)[0] for event in pile)
    end_utc = max(_core(event)[1] for event in pile)
    reach = start_utc - SLACK_S, end_utc + SLACK_S
    return Group(site, start_utc, end_utc, reach, tuple(sorted(pile, key=_order)))


def single_passes(group: Group) -> list[Group]:
    """Part a group wherever a microphone hears a second event, since a run keeps only each microphone's loudest.

    An aircraft that shuttles along a row of microphones is always loud at one of them, so its passes make one group.
    """
    piles: list[list[Detection]] = [[]]
    heard: set[tuple[str, str]] = set()
    for event in sorted(group.events, key=lambda event: (event.peak_utc, event.channel)):
        if (event.take, event.channel) in heard:
            piles.append([])
            heard = set()
        piles[-1].append(event)
        heard.add((event.take, event.channel))
    return [group] if len(piles) == 1 else [_group(group.site, pile) for pile in piles]


def _order(event: Detection) -> tuple[str, float]:
    return event.channel, event.peak_utc


def with_bounds(groups: Iterable[Group], actions: Sequence[Action]) -> list[Group]:
    """Return the runs in time order, with those that were bounded by hand in place of the ones they cover."""
    kept = list(groups)
    by_hand = []
    for bounded in _bounded(actions):
        low_utc, high_utc = bounded.reach
        covered = [group for group in kept if group.site == bounded.site and low_utc <= group.utc <= high_utc]
        by_hand.append(msgspec.structs.replace(bounded, replaces=tuple(covered)))
        kept = [group for group in kept if group not in covered]
    return sorted([*kept, *by_hand], key=lambda group: (group.start_utc, group.site))


def _bounded(actions: Sequence[Action]) -> list[Group]:
    """Later bounds on a run replace its earlier ones, and bounds with no times only remove them."""
    by_hand: list[Group] = []
    for action in actions:
        if action.do != "bound" or action.run_utc is None:
            continue
        moments = [moment for group in by_hand if group.owns(action) for moment in group.reach]
        by_hand = [group for group in by_hand if not group.owns(action)]
        if action.start_utc is not None and action.end_utc is not None:
            moments += [action.run_utc, action.start_utc, action.end_utc]
            reach = min(moments), max(moments)
            by_hand.append(Group(action.site, action.start_utc, action.end_utc, reach, by_hand=True))
    return by_hand
