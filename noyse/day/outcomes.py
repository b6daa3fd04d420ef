"""What has become of each group of events, and which of those outcomes are on show."""

from noyse.day.grouping import Group
from noyse.day.judge import Judged
from noyse.reduction.results import RunResult, SetAside

Outcome = Judged | SetAside


class Outcomes:
    """A group is another value each time that its events grow. Its last outcome stands until it has a new one."""

    def __init__(self, day: str) -> None:
        self._day = day
        self._of: dict[Group, Outcome] = {}
        self.runs: list[RunResult] = []
        """Numbered, in time order."""
        self.groups: list[Group] = []
        """The group of each run."""
        self.set_aside: dict[Group, SetAside] = {}
        """The groups that are no runs."""

    def has(self, group: Group) -> bool:
        return group in self._of

    def judged(self, group: Group) -> Judged | None:
        outcome = self._of.get(group)
        return outcome if isinstance(outcome, Judged) else None

    def is_set_aside(self, group: Group) -> bool:
        return isinstance(self._of.get(group), SetAside)

    def put(self, group: Group, outcome: Outcome, current: list[Group]) -> None:
        """Keep an outcome, in place of those of the run's earlier states."""
        if group not in self._of:
            for earlier in [old for old in self._of if _same_run(old, group) and old not in current]:
                del self._of[earlier]
        self._of[group] = outcome

    def show(self, current: list[Group]) -> None:
        """Bring `runs`, `groups` and `set_aside` up to date. `runs` stays the same list if nothing has changed."""
        waiting = [group for group in current if group not in self._of]
        is_current = set(current)
        outgrown = [old for old in self._of if old not in is_current and _is_among(old, waiting)]
        if self._would_renumber(current, waiting, outgrown):
            return
        shown = [group for group in current if group in self._of] + outgrown
        shown.sort(key=lambda group: (group.start_utc, group.site))
        self._of = {group: self._of[group] for group in shown}
        self._list_outcomes()

    def _would_renumber(self, current: list[Group], waiting: list[Group], outgrown: list[Group]) -> bool:
        """Runs are judged newest first, and none is shown under a number that an earlier one is about to take."""
        for group in waiting:
            if not any(_same_run(old, group) for old in outgrown):
                return any(later in self._of for later in current[current.index(group) :])
        return False

    def _list_outcomes(self) -> None:
        self.groups = []
        self.set_aside = {}
        runs = []
        for group, outcome in self._of.items():
            if isinstance(outcome, SetAside):
                self.set_aside[group] = outcome
            else:
                self.groups.append(group)
                runs.append(outcome.result.numbered(len(self.groups), self._day))
        if runs != self.runs:
            self.runs = runs


def _is_among(old: Group, groups: list[Group]) -> bool:
    return any(_same_run(old, new) for new in groups)


def _same_run(old: Group, new: Group) -> bool:
    return old.site == new.site and new.reach[0] <= old.utc <= new.reach[1]
