"""A test's runs in the terminal: first what many of them share, then a short row for each, then the notices."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, listed, sentences
from noyse.certification.causes import SharedCause, stands_for
from noyse.cli.output import number, print_wrapped
from noyse.printable import plain
from noyse.reduction.results import Decision, RunLabel, SetAside
from sync.timescales import iso

_LONG_VERDICT = 60
_MOST_ALIKE = 3
"""Of more findings of one kind than this, only the first is printed."""


class _Run(RunLabel, frozen=True, kw_only=True):
    """What is printed of a run."""

    measured: float | None
    adjusted: float | None
    valid: bool
    counts: bool
    doubtful: bool
    curve_only: bool
    verdict: str
    findings: list[Finding]
    decisions: list[Decision] = []
    unadjusted: Finding | None = None


class _Test(msgspec.Struct, frozen=True):
    runs: list[_Run]
    set_aside: list[SetAside]
    notices: list[Finding]
    causes: list[SharedCause] = []


def print_test(results: Mapping[str, Any]) -> None:
    """`results` is the JSON of `certify`, of `replay DIR` or of a node."""
    test = msgspec.convert(dict(results), _Test)
    _print_causes(test.causes)
    _print_runs(test.runs, test.causes)
    print_briefly(_beyond_the_verdicts(test.runs, test.causes))
    for sound in test.set_aside:
        if sound.sound != "calibrator":
            of_day = f" of {sound.day}" if sound.day else ""
            print_wrapped(
                f"Set aside at {iso(sound.time_s)[11:19]} UTC{of_day} on {sound.channel}: {sound.reason}", "", "  "
            )
    print_briefly(test.notices, test.causes)


def print_briefly(findings: Iterable[Finding], causes: Sequence[SharedCause] = ()) -> None:
    """Print findings, but for those that only repeat a cause, and the many that differ in little but their run."""
    kinds: dict[tuple[object, ...], list[Finding]] = {}
    for finding in _with_all_their_clauses(findings):
        if finding.measured is not None or not any(cause.keys and stands_for(cause, finding) for cause in causes):
            kinds.setdefault((*_kind(finding), finding.keys), []).append(finding)
    for alike in kinds.values():
        # Each item of equipment needs an edit of its own.
        if len(alike) > _MOST_ALIKE and alike[0].code is not Code.EQUIPMENT:
            alike = [alike[0].followed_by(f"--json has {len(alike) - 1} more like it.")]
        for finding in alike:
            print_wrapped(f"{finding.code}: {finding.message} ({finding.clause})", f"  {finding.severity:9} ")


def _with_all_their_clauses(findings: Iterable[Finding]) -> list[Finding]:
    """Each point may ask the same under a clause of its own."""
    same: dict[tuple[str, ...], list[Finding]] = {}
    for finding in findings:
        same.setdefault((finding.severity, finding.code, finding.message), []).append(finding)
    return [
        msgspec.structs.replace(found[0], clause=", ".join(dict.fromkeys(one.clause for one in found)))
        for found in same.values()
    ]


def _kind(finding: Finding) -> tuple[object, ...]:
    return finding.severity, finding.code, finding.clause, finding.cause


def _print_causes(causes: Sequence[SharedCause]) -> None:
    for files, numbered in itertools.groupby(enumerate(causes, 1), key=lambda pair: pair[1].files):
        print_wrapped(f"Edit {listed(files)}:" if files else "What many runs share:")
        for place, cause in numbered:
            count = len(cause.runs)
            stops = "That stops one run." if count == 1 else f"That stops {count} runs."
            print_wrapped(cause.followed_by(stops).message if count else cause.message, f"{place:3}. ")
        print()


def _print_runs(runs: Sequence[_Run], causes: Sequence[SharedCause]) -> None:
    """The verdict is the last column, and goes on below itself if it is long."""
    rows = [["Day", "Run", "Point", "Measured", "Adjusted"]]
    for run in runs:
        rows.append([plain(run.day), plain(run.name), run.point or "-", number(run.measured), number(run.adjusted)])
    if len({run.day for run in runs}) < 2:
        rows = [row[1:] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row, verdict in zip(rows, ["Verdict", *_verdicts(runs, causes)], strict=True):
        print_wrapped(verdict, "".join(f"{cell:{width}}  " for cell, width in zip(row, widths, strict=True)))


def _verdicts(runs: Sequence[_Run], causes: Sequence[SharedCause]) -> list[str]:
    """A long verdict that only says again what was not checked is printed once."""
    first_to_say: dict[str, _Run] = {}
    verdicts = []
    for run in runs:
        first = first_to_say.setdefault(run.verdict, run)
        simply_counts = run.counts and not (run.doubtful or run.curve_only or run.decisions)
        if simply_counts and first is not run and len(run.verdict) > _LONG_VERDICT:
            verdicts.append(f"Counts, with the same remarks as {first.title}.")
        else:
            verdicts.append(_verdict(run, causes))
    return verdicts


def _stopped_by(run: _Run) -> Finding | None:
    """Return the finding that a run's verdict gives for not counting."""
    return run.unadjusted if run.valid else run.findings[0]


def _place_of(finding: Finding, run: _Run, causes: Sequence[SharedCause]) -> int | None:
    """Return the number of the cause that stands for one of a run's findings."""
    for place, cause in enumerate(causes, 1):
        if run.number in cause.runs and stands_for(cause, finding):
            return place
    return None


def _verdict(run: _Run, causes: Sequence[SharedCause]) -> str:
    """A cause that was printed above is only named. A figure of the run's own stays."""
    finding = _stopped_by(run)
    place = finding and _place_of(finding, run, causes)
    if not finding or not place:
        return run.verdict
    outcome = "Valid, but not adjusted" if run.valid else "Does not count"
    if finding.keys:
        said = f"{outcome}: needs {_in_short(finding.keys)} (see {place})."
    elif finding.statement == causes[place - 1].statement:
        said = f"{outcome}: {finding.code.replace('-', ' ')} (see {place})."
    else:
        said = f"{outcome} (see {place}). {finding.statement}"
    return sentences([said, *(decision.text for decision in run.decisions)])


def _in_short(keys: Sequence[str]) -> str:
    """Name a key or two, or else their tables."""
    if len(keys) <= 2:
        return listed(key.rpartition(".")[2] for key in keys)
    return listed(dict.fromkeys(f"[{key.partition('.')[0]}]" for key in keys))


def _beyond_the_verdicts(runs: Iterable[_Run], causes: Sequence[SharedCause]) -> list[Finding]:
    """Return the runs' errors and warnings that nothing else tells: the first of each kind, with its runs."""
    first: dict[tuple[object, ...], Finding] = {}
    titles: dict[tuple[object, ...], dict[str, None]] = {}
    for run in runs:
        for finding in run.findings:
            if finding.severity == "unchecked" or finding.message in run.verdict or _place_of(finding, run, causes):
                continue
            first.setdefault(_kind(finding), finding)
            titles.setdefault(_kind(finding), {})[run.title] = None
    told = []
    for finding, (title, *others) in zip(first.values(), titles.values(), strict=True):
        named = finding.about(title)
        told.append(named.followed_by(f"Likewise in {len(others)} more.") if others else named)
    return told
