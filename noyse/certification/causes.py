"""What keeps a test from its result, each cause once: what its plans lack, and what stops many of its runs."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

import msgspec

from analysis.codes import Code
from analysis.findings import Finding
from noyse.certification.plan_needs import plan_needs
from noyse.config.campaign import SHARED_KEYS
from noyse.day.loaded_plan import LoadedPlan
from noyse.printable import readable
from noyse.reduction.results import Results, RunResult

MANY_RUNS = 3
"""Fewer runs with one fault are each left to say it themselves, unless a key of the plan would cure it."""


class SharedCause(Finding, frozen=True):
    """A finding that stands for all the runs and days that have it."""

    files: tuple[str, ...] = ()
    """The plans in which its `keys` are to be given."""
    runs: tuple[int, ...] = ()
    """The numbers of the runs that it stops now. Others may meet it once an earlier cause is gone."""


class Explained(Results, frozen=True):
    """What `replay DIR --json` prints."""

    causes: list[SharedCause] = []


class _Gathered(msgspec.Struct):
    first: Finding
    files: dict[str, None] = {}
    runs: dict[int, None] = {}
    example: str | None = None
    """The title of the run that `first` is from."""
    is_alike: bool = True

    def cause(self) -> SharedCause:
        finding = self.first
        if self.example and not self.is_alike:
            finding = finding.about(f"In {self.example}, for one")
        return SharedCause(**msgspec.structs.asdict(finding), files=tuple(self.files), runs=tuple(self.runs))


def with_causes(results: Results, loaded: LoadedPlan) -> Explained:
    return Explained(**msgspec.structs.asdict(results), causes=shared_causes([loaded], results.runs))


def shared_causes(days: Sequence[LoadedPlan], runs: Sequence[RunResult]) -> list[SharedCause]:
    """Return first those that an edit of a plan would cure, plan by plan, and in each those that stop most runs."""
    runs_by_day = defaultdict(list)
    for run in runs:
        runs_by_day[run.day].append(run)
    gathered: dict[Hashable, _Gathered] = {}
    for loaded in days:
        _gather_day(loaded, runs if len(days) == 1 else runs_by_day[loaded.day], gathered)
    causes = [one.cause() for one in gathered.values() if one.first.keys or len(one.runs) >= MANY_RUNS]
    files = list(dict.fromkeys(cause.files for cause in causes))
    return sorted(causes, key=lambda cause: (not cause.keys, files.index(cause.files), -len(cause.runs)))


def hindrances(run: RunResult) -> list[Finding]:
    """Return the findings that keep a run from counting."""
    if run.counts or run.excluded or run.pending:
        return []
    errors = [finding for finding in run.findings if finding.severity == "error" and finding.code is not Code.WAITING]
    return [*errors, run.unadjusted] if run.unadjusted else errors


def stands_for(cause: Finding, finding: Finding) -> bool:
    """Whether a cause asks for the same keys as a finding, or with no keys, is of the same kind."""
    if cause.keys:
        return bool(finding.keys) and set(finding.keys) <= set(cause.keys)
    return _kind(cause) == _kind(finding)


def _kind(finding: Finding) -> Hashable:
    return finding.severity, finding.code, finding.clause, finding.cause, finding.keys, finding.remedy


def _gather_day(loaded: LoadedPlan, runs: Sequence[RunResult], gathered: dict[Hashable, _Gathered]) -> None:
    needs = [gathered.setdefault(need, _Gathered(need)) for need in plan_needs(loaded, runs)]
    for need in needs:
        need.files[_file_of(loaded, need.first)] = None
    for run in runs:
        for finding in hindrances(run):
            entry = next((need for need in needs if stands_for(need.first, finding)), None)
            if entry is None:
                entry = gathered.setdefault(_kind(finding), _Gathered(finding, example=run.title))
                entry.is_alike &= finding.message == entry.first.message
            entry.runs[run.number] = None
            if finding.keys:
                entry.files[_file_of(loaded, finding)] = None


def _file_of(loaded: LoadedPlan, finding: Finding) -> str:
    """What the days of a campaign share is written once, in the campaign's plan."""
    is_shared = finding.keys[0].partition(".")[0] in SHARED_KEYS
    return readable(str(loaded.campaigns[0] if is_shared and loaded.campaigns else loaded.path))
