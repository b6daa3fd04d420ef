"""Grouping the channels' events into runs, and laying the engineer's own bounds over them."""

from collections.abc import Iterable, Sequence

import msgspec

from noyse.day.take_scanner import Detection
from noyse.store.messages import Action

SLACK_S = 2.0


class Group(msgspec.Struct, frozen=True, cache_hash=True):
    """The events of one run at one site. An action belongs to it if its moment lies within `reach`."""

    site: str
    start_utc: float
    end_utc: float
    reach: tuple[float, float]
    events: tuple[Detection, ...] = ()
    by_hand: bool = False
    replaces: tuple["Group", ...] = ()
    """The detector's own, which bounds by hand have taken the place of."""

    @property
    def utc(self) -> float:
        """A moment that stays inside the run as its events grow."""
        peaks = sorted(event.peak_utc for event in self.events)
        return peaks[len(peaks) // 2] if peaks else (self.start_utc + self.end_utc) / 2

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
        piles: list[tuple[float, float, list[Detection]]] = []
        for (start, end), event in sorted(((_core(event), event) for event in events), key=lambda pair: pair[0]):
            if piles and start <= piles[-1][1] + 2 * SLACK_S:
                piles[-1][2].append(event)
                piles[-1] = (piles[-1][0], max(end, piles[-1][1]), piles[-1][2])
            else:
                piles.append((start, end, [event]))
        return [
            Group(self._site, start, end, (start - SLACK_S, end + SLACK_S), tuple(sorted(pile, key=_order)))
            for start, end, pile in piles
        ]


def _order(event: Detection) -> tuple[str, float]:
    return event.channel, event.peak_utc


def with_bounds(groups: Iterable[Group], actions: Sequence[Action]) -> list[Group]:
    """Return the runs in time order, with those that were bounded by hand in place of the ones they cover."""
    by_hand: list[Group] = []
    for action in actions:
        if action.do == "bound" and action.run_utc is not None:
            moments = [moment for group in by_hand if group.owns(action) for moment in group.reach]
            by_hand = [group for group in by_hand if not group.owns(action)]
            if action.start_utc is not None and action.end_utc is not None:
                moments += [action.run_utc, action.start_utc, action.end_utc]
                by_hand.append(
                    Group(action.site, action.start_utc, action.end_utc, (min(moments), max(moments)), by_hand=True)
                )

    kept = list(groups)
    for index, own in enumerate(by_hand):
        covered = [group for group in kept if group.site == own.site and own.reach[0] <= group.utc <= own.reach[1]]
        by_hand[index] = msgspec.structs.replace(own, replaces=tuple(covered))
        kept = [group for group in kept if group not in covered]
    return sorted([*kept, *by_hand], key=lambda group: (group.start_utc, group.site))
