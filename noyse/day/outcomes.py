"""What has become of each group of events, and which of those outcomes are on show."""

from noyse.day.grouping import Group
from noyse.day.judge import Judged
from noyse.reduction.results import RunResult, SetAside

Outcome = Judged | SetAside


class Outcomes:
    """A group is another value each time that its events grow. Its last outcome stands until it has a new one."""

    def __init__(self) -> None:
        self._of: dict[Group, Outcome] = {}
        self.runs: list[RunResult] = []
        """Numbered, in time order."""
        self.groups: list[Group] = []
        """The group of each run."""
        self.set_aside: dict[Group, SetAside] = {}
        """The groups that are no runs."""
        self._shown: list[Outcome] = []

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
        is_current = set(current)
        waiting = [group for group in current if group not in self._of]
        outgrown = [old for old in self._of if old not in is_current and any(_same_run(old, new) for new in waiting)]
        # Runs are judged newest first, and none is shown under a number that an earlier one is about to take.
        unseen = [group for group in waiting if not any(_same_run(old, group) for old in outgrown)]
        if unseen and any(group in self._of for group in current[current.index(unseen[0]) :]):
            return
        shown = [group for group in current if group in self._of] + outgrown
        shown.sort(key=lambda group: (group.start_utc, group.site))
        self._of = {group: self._of[group] for group in shown}
        self.groups = [group for group in shown if not self.is_set_aside(group)]
        self.set_aside = {group: outcome for group, outcome in self._of.items() if isinstance(outcome, SetAside)}
        outcomes = list(self._of.values())
        if list(map(id, outcomes)) != list(map(id, self._shown)):
            self._shown = outcomes
            results = [outcome.result for outcome in outcomes if isinstance(outcome, Judged)]
            runs = [result.numbered(number) for number, result in enumerate(results, 1)]
            if runs != self.runs:
                self.runs = runs


def _same_run(old: Group, new: Group) -> bool:
    return old.site == new.site and new.reach[0] <= old.utc <= new.reach[1]
