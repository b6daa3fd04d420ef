"""Matching the rows of a run log to the runs, by time."""

from collections.abc import Sequence

import numpy as np

from analysis.codes import Code
from analysis.findings import Finding
from noyse.day.grouping import Group
from noyse.day.loaded_plan import UNLISTED, LoadedPlan
from noyse.formats.runlog import LoggedRun
from sync.timescales import iso, nearest

_REACH_S = 90.0
"""A time is written down by hand, and often only to the minute."""


def match(loaded: LoadedPlan, groups: Sequence[Group]) -> dict[Group, LoggedRun]:
    """Pair rows and runs at each site, keeping the order of both. A row for another site's point is not its own."""
    points = loaded.plan.rules.points
    pairs: dict[Group, LoggedRun] = {}
    late_s = 30.0 if all(row.utc % 60 == 0 for row in loaded.run_log) else 0.0
    for site in {group.site for group in groups} if loaded.run_log else ():
        own = [group for group in groups if group.site == site]
        served = points if site in ("", UNLISTED) else site.split("+")
        middle = (own[0].utc + own[-1].utc) / 2
        timed = [
            (row.utc if row.dated else nearest(row.utc, middle), row)
            for row in loaded.run_log
            if row.point in served or row.point not in points
        ]
        timed.sort(key=lambda pair: pair[0])
        apart_s = np.abs(np.array([group.utc for group in own])[:, None] - [utc + late_s for utc, _ in timed])
        pairs |= {own[run]: timed[row][1] for run, row in _align(_REACH_S - apart_s)}
    return pairs


def _align(worth: np.ndarray) -> list[tuple[int, int]]:
    """Return the pairs, rising on both axes, that are worth the most together."""
    total = np.zeros((worth.shape[0] + 1, worth.shape[1] + 1))
    for k, row in enumerate(worth):
        total[k + 1, 1:] = np.maximum.accumulate(np.maximum(total[k, 1:], total[k, :-1] + row))
    pairs, (run, row) = [], worth.shape
    while run and row:
        if total[run, row] == total[run - 1, row]:
            run -= 1
        elif total[run, row] == total[run, row - 1]:
            row -= 1
        else:
            run, row = run - 1, row - 1
            pairs.append((run, row))
    return pairs


def unmatched(
    loaded: LoadedPlan, groups: Sequence[Group], pairs: dict[Group, LoggedRun], by_hand: Sequence[Group]
) -> list[Finding]:
    """List the rows and the runs that have no partner. A pass that was set aside `by_hand` accounts for its row."""
    log = loaded.plan.run_log
    used = {*pairs.values(), *match(loaded, by_hand).values()}
    if log is None:
        return []
    advice = "" if used else f' If its times are local, give its utc_offset under [files."{log.name}"].'
    messages = [
        f"{log.name}, {row.place}: no run was heard near {iso(row.utc % 86400)[11:19]} UTC for '{row.name}'.{advice}"
        for row in loaded.run_log
        if row not in used
    ]
    messages += [
        f"Run {number}, at {iso(group.utc)[11:19]} UTC, has no row in {log.name}."
        for number, group in enumerate(groups, 1)
        if group not in pairs
    ]
    return [Finding(Code.RUN_LOG, "warning", "A36.5.2", message) for message in messages]
