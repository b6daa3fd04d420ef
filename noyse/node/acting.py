"""Checking an action that the engineer sends, and making it into the one that is stored."""

from collections.abc import Callable

import msgspec

from analysis.findings import is_a_doubt
from noyse.day.anchors import tie, tie_doubt
from noyse.day.day import Day
from noyse.day.grouping import Group
from noyse.day.placing import standing
from noyse.errors import InputError
from noyse.reduction.acceptance import is_clearly_low
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.stations import why_needed
from noyse.store.messages import ON_A_RUN, AcceptedDoubt, Action

_AMBIENT_FROM_S = 12.0
_AMBIENT_TO_S = 1.0
"""A mark with no times of its own covers so many seconds before now."""


def complete(
    day: Day, compared: Callable[[], list[RunResult]], action: Action, now_utc: float, entered_utc: float | None
) -> Action:
    """Return the action dated, and tied to the recordings. Raises InputError if what it names does not exist.

    `compared` gives the day's runs, held against each other.
    """
    contents = day.contents
    action = msgspec.structs.replace(action, utc=now_utc, entered_utc=entered_utc)
    if action.do == "ambient" and action.start_utc is None:
        action = msgspec.structs.replace(action, start_utc=now_utc - _AMBIENT_FROM_S, end_utc=now_utc - _AMBIENT_TO_S)
    if action.do == "withdraw" and action.number not in standing(contents.actions):
        raise InputError(f"There is no action {action.number} to withdraw. Reload the list of runs.")
    if action.do == "bound" and action.site not in contents.sites():
        sites = ", ".join(f"'{site}'" for site in sorted(contents.sites())) or "none yet"
        raise InputError(f"There is no site '{action.site}'. This test has {sites}.")
    group = _group_of(day, action)
    if group and action.channel:
        _check_microphone(day, group, action)
    doubts = None
    if group and action.do == "accept":
        doubts = _doubts_of(day, compared()[day.groups.index(group)], group)
    action = msgspec.structs.replace(action, doubts=doubts)
    return tie(contents, action, group)


def _doubts_of(day: Day, run: RunResult, group: Group) -> tuple[AcceptedDoubt, ...] | None:
    """The undecided ones; or else all, to which it gives a new reason. A run with no verdict cannot yet list them."""
    if run.pending:
        return None
    doubts = run.undecided or [finding for one in run.channels for finding in one.findings if is_a_doubt(finding)]
    if doubts and all(map(is_clearly_low, doubts)):
        raise InputError(f"{run.name} cannot be accepted, since a microphone reads clearly low. Fly it again.")
    return tuple(tie_doubt(day.contents, finding, group) for finding in doubts)


def _group_of(day: Day, action: Action) -> Group | None:
    groups = day.contents.groups if action.do == "classify" else day.groups
    group = next((group for group in groups if group.owns(action)), None)
    if group is None and action.do in ON_A_RUN and action.do != "bound":
        raise InputError("There is no such run. Reload the list of runs.")
    return group


def _check_microphone(day: Day, group: Group, action: Action) -> None:
    run = day.runs[day.groups.index(group)]
    channels = _as_decided(day, group, run.channels)
    microphone = next((result for result in channels if result.channel == action.channel), None)
    if microphone is None:
        raise InputError(f"{run.name} has no microphone {action.channel}. Choose one of its own.")
    if action.do == "restore":
        if microphone.set_aside is None:
            raise InputError(f"{action.channel} is not set aside in {run.name}. Reload the list of runs.")
        return
    cause = why_needed(day.contents.plan.rules, run.point, channels, microphone)
    if cause:
        raise InputError(f"{action.channel} cannot be set aside, since {cause}. Fly the run again, or exclude it.")


def _as_decided(day: Day, group: Group, channels: list[MicrophoneResult]) -> list[MicrophoneResult]:
    """A run's microphones, set aside as every action so far has it. The last ones may not have been judged yet."""
    contents = day.contents
    reasons = {name: contents.loaded.microphones[name].set_aside for name in contents.outsiders}
    placed = {placed.number for placed in contents.placed_on(group)}
    for number, action in standing(contents.actions).items():
        if action.channel and (number in placed or group.owns(action)):
            reasons[action.channel] = action.reason if action.do == "exclude" else None
    return [msgspec.structs.replace(result, set_aside=reasons.get(result.channel)) for result in channels]
