"""Finding the sound that an action of version 1 meant. Such an action has only times, by the clocks of its day.

Two things in it still tell. The page named a run by the very time of one microphone's peak. And on a recorded test,
the action's own `utc` was the end of the last recording, so it shows how far that recorder's clock has been moved.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from noyse.day.contents import DayContents
from noyse.day.grouping import Group
from noyse.store.messages import Action

_EXACT_S = 1e-3
_NEAR_S = 1.0
"""As far as a corrected drift, or a program that rounds its times, moves a peak."""
_LIVE_S = 60.0
"""An action this near to a station's records or a feed's readings was made while they came in."""


class Move(NamedTuple):
    """How much later an action's sound lies today, and at which site."""

    by_s: float
    site: str
    guessed: bool = False


class Unanchored:
    """`groups` are the detector's, without those that were bounded by hand."""

    def __init__(self, contents: DayContents, groups: Sequence[Group]) -> None:
        self._contents = contents
        self._groups = groups
        self._takes = [scanner for scanner in contents.scanners.values() if scanner.count]
        self._has_one_clock = len({take.station for take in self._takes}) == 1
        self._exact: dict[Action, Move | None] = {}
        self._card_ends: dict[str, float] = {}
        for take in self._takes:
            if take.card:
                self._card_ends[take.station] = max(take.last_utc, self._card_ends.get(take.station, 0.0))

    def move_of(self, action: Action) -> Move | None:
        """Return where an action belongs, or None if a clock may have moved and nothing says how far."""
        alike = self._moves_of_its_sitting(action)
        shifts_s = [move.by_s for move in alike]
        if shifts_s and max(shifts_s) - min(shifts_s) > _NEAR_S:
            return None  # A site's recorders have been moved apart, so its runs are no longer the same sounds.
        if move := self._by_peak(action, _EXACT_S):
            return move
        if move := self._by_time_as_sent(action):
            return move
        if not self._is_on_a_card(action):
            return self._unmoved(action)
        if alike:
            return alike[0]
        return self._by_weaker_signs(action)

    def _by_weaker_signs(self, action: Action) -> Move | None:
        """For an action on a card, when neither it nor another of its sitting names a peak exactly."""
        if self._is_unmoved(action) and (self._has_one_clock or not self._names_a_peak(action)):
            return Move(0.0, action.site)
        if move := self._by_peak(action, _NEAR_S):
            return move._replace(guessed=True)
        if action.do in ("rain", "dry"):
            return Move(0.0, action.site, guessed=True)
        return None

    def _moves_of_its_sitting(self, action: Action) -> list[Move]:
        """Actions with one `utc` were made under the same clocks, so those that name a peak speak for the rest."""
        if not self._card_ends:
            return []
        moves = []
        for other in self._contents.actions:
            if other.version > 1 or other.utc != action.utc:
                continue
            is_at_its_site = other.site == action.site
            if not is_at_its_site and not self._has_one_clock:
                continue
            if other not in self._exact:
                self._exact[other] = self._by_peak(other, _EXACT_S)
            if move := self._exact[other]:
                moves.append(move if is_at_its_site else move._replace(site=action.site))
        return moves

    def _unmoved(self, action: Action) -> Move:
        """If the plan no longer has its site, and one run alone lies at its time, it is taken to mean that one."""
        utc = action.run_utc
        if utc is not None and action.site not in self._contents.sites() and action.do != "bound":
            there = self._groups_at(utc)
            if len(there) == 1:
                return Move(0.0, there[0].site, guessed=True)
        return Move(0.0, action.site)

    def _groups_at(self, utc: float) -> list[Group]:
        return [group for group in self._groups if group.reach[0] <= utc <= group.reach[1]]

    def _by_peak(self, action: Action, within_s: float) -> Move | None:
        if action.run_utc is None:
            return None
        for station, shift_s in self._possible_shifts(action):
            sites = self._sites_with_a_peak(action.run_utc + shift_s, within_s, station)
            if action.site in sites:
                return Move(shift_s, action.site)
            if sites:
                return Move(shift_s, sites[0])
        return None

    def _possible_shifts(self, action: Action) -> list[tuple[str | None, float]]:
        """How far each card's clock may have moved, the likeliest first. No move at all holds for any station."""
        by_card = [(station, end_utc - action.utc) for station, end_utc in self._card_ends.items()]
        no_move = (None, 0.0)
        if by_card and self._is_unmoved(action):
            return [no_move, *by_card]
        return [*by_card, no_move]

    def _sites_with_a_peak(self, utc: float, within_s: float, station: str | None) -> list[str]:
        sites = []
        for group in self._groups_at(utc):
            for event in group.events:
                if abs(event.peak_utc - utc) <= within_s and station in (None, event.take.partition("/")[0]):
                    sites.append(group.site)
        return sites

    def _by_time_as_sent(self, action: Action) -> Move | None:
        """A station's early records are re-dated once its clock locks, which may be after the action."""
        for take in self._takes:
            if not take.redated:
                continue
            for event in itertools.chain.from_iterable(take.events):
                if take.sent_utc_of(event.span.peak) == action.run_utc:
                    return Move(event.peak_utc - action.run_utc, self._contents.loaded.site(event.channel))
        return None

    def _is_on_a_card(self, action: Action) -> bool:
        cards = (take for take in self._takes if take.card)
        sites = {self._contents.loaded.site(name) for take in cards for name in take.channels}
        if action.run_utc is None:
            return bool(sites)
        return action.site in sites

    def _is_unmoved(self, action: Action) -> bool:
        """Whether a recording still ends at the action's own time, or the action was made live."""
        for take in self._takes:
            if abs(take.last_utc - action.utc) <= _NEAR_S:
                return True
            if not take.card and take.first_utc - _LIVE_S <= action.utc <= take.last_utc + _LIVE_S:
                return True
        journal = self._contents.journal
        return any(journal.fingerprint(feed, action.utc - _LIVE_S, action.utc) for feed in ("fixes", "weather"))

    def _names_a_peak(self, action: Action) -> bool:
        """One that makes a run by hand, or is about such a run, names any moment within it."""
        if action.run_utc is None or action.do == "bound":
            return False
        for other in self._contents.actions:
            if other.do != "bound" or other.site != action.site:
                continue
            if other.start_utc and other.end_utc and other.start_utc <= action.run_utc <= other.end_utc:
                return False
        return True
