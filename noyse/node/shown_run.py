"""One run of a test or a campaign, with all that its page is made from."""

from typing import NamedTuple

from analysis.appendices import Appendix
from noyse.certification.table_runs import ReducedTables
from noyse.day.contents import DayContents
from noyse.day.grouping import Group
from noyse.reduction.results import RunResult


class ShownDay(NamedTuple):
    """Use it only on the thread that has this day open. A day of tables alone has no `contents`."""

    rules: Appendix
    contents: DayContents | None
    groups: list[Group]
    tables: list[ReducedTables]
    uncompared: list[RunResult]


class ShownRun(NamedTuple):
    """`run` is as the campaign has it, and `number` counts within its day."""

    run: RunResult
    number: int
    day: ShownDay

    @property
    def group(self) -> Group | None:
        """A run from tables has none."""
        groups = self.day.groups
        return groups[self.number - 1] if self.number <= len(groups) else None
