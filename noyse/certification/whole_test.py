"""Opening a test to certify it: one day's folder, or the days of a campaign."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec

from analysis.findings import Finding
from noyse.certification.campaign import Campaign, JudgedDay
from noyse.certification.left_out import days_left_out, nothing_recorded
from noyse.certification.opened_day import OpenedDay, open_and_judge
from noyse.certification.self_tests import SelfTests
from noyse.certification.verdict import Verdict
from noyse.day.campaign_plans import find_days, refuse_unlike
from noyse.day.loaded_plan import load_day
from noyse.errors import InputError
from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.results import RunResult, SetAside, Unsettled
from noyse.reduction.run_data import RunData
from noyse.reduction.stages import MicrophoneStages


class Certified(Verdict, frozen=True):
    """What `certify --json` prints."""

    runs: list[RunResult]
    set_aside: list[SetAside]
    notices: list[Finding]
    unsettled: list[Unsettled]


class Certification:
    """A whole test with its verdict. Its runs' data can be had for as long as it is open."""

    def __init__(self, days: Sequence[OpenedDay], notices: Sequence[Finding] = ()) -> None:
        self.campaign = Campaign([day.judged for day in days], notices)
        self._given = days
        self._by_name = {day.name: day for day in days}
        self.days = [self._by_name[day.name] for day in self.campaign.days]
        """In order of time, and without any that is a copy of another."""
        self.plan = self.campaign.plan
        """For what the days share."""
        self.results = self.campaign.results
        self.verdict = self.campaign.verdict()

    @property
    def runs(self) -> list[RunResult]:
        return self.results.runs

    @property
    def self_tests(self) -> SelfTests:
        by_rate_hz = {rate: checks for day in self.days for rate, checks in day.self_tests.by_rate_hz.items()}
        return SelfTests(dict(sorted(by_rate_hz.items()))) if by_rate_hz else self.days[0].self_tests

    @property
    def where(self) -> str:
        """The folder, or the folders, for a message."""
        return ", ".join(str(day.loaded.folder) for day in self.days)

    def result(self) -> Certified:
        return Certified(**msgspec.structs.asdict(self.verdict), **msgspec.structs.asdict(self.results))

    def inputs(self) -> list[Path]:
        """Return every file that the verdict was made from, but for the journals."""
        return [path for day in self._given for path in day.inputs()]

    def day_of(self, run: RunResult) -> OpenedDay:
        return self._by_name[run.day]

    def data_of(self, run: RunResult) -> RunData | None:
        """Return what a run was reduced from; None if it ended in a fault."""
        return self.day_of(run).data_of(self.campaign.number_in_day(run))

    def stages_of(self, run: RunResult) -> list[MicrophoneStages]:
        data = self.data_of(run)
        return reduce_with_stages(data)[1] if data else []

    def runs_with(self, changed: JudgedDay) -> list[RunResult]:
        """Return the runs as they would be if one day had been judged otherwise."""
        days = [changed if day.name == changed.name else day for day in self.campaign.days]
        return Campaign(days).results.runs


@contextlib.contextmanager
def open_certification(places: Path | Sequence[Path], remember: bool = False) -> Iterator[Certification]:
    """With `remember`, results that the cache holds are not computed again, and files that look the same not read."""
    found = find_days([places] if isinstance(places, Path) else places)
    refuse_unlike(found)
    notices = days_left_out(found)
    with contextlib.ExitStack() as stack:
        days = []
        for place in found:
            day = stack.enter_context(open_and_judge(load_day(place, verify=not remember), remember))
            if day:
                days.append(day)
            else:
                notices.append(nothing_recorded(place.name))
        if not days:
            raise InputError(
                f"{found[0].path.parent}: it holds neither a recorded test nor run files. "
                "Add [[recordings]] or [[runs]] to the plan."
            )
        yield Certification(days, notices)
