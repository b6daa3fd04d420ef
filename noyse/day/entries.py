"""What the run log and the engineer's actions say of one run."""

from typing import NamedTuple

import msgspec

from analysis.codes import Code
from noyse.day.contents import DayContents
from noyse.day.grouping import Group
from noyse.reduction.results import Acceptance, Doubt, RunLabel
from noyse.reduction.run_data import Interventions, Logged
from noyse.store.messages import Action

_ENTERED = ("name", "point", "mass_kg", "engine_setting", "notes", "curve")


class LeftOut(NamedTuple):
    """Why a microphone is to be set aside, and the actions that say so."""

    reason: str | None = None
    actions: tuple[int, ...] = ()


def label_of(contents: DayContents, group: Group) -> RunLabel:
    """Return where and when a run was, with all that was entered for it."""
    label = RunLabel(site=group.site, utc=group.utc, utc_start=group.start_utc, utc_end=group.end_utc, open=group.open)
    if row := contents.logged.get(group):
        label = msgspec.structs.replace(label, **{key: getattr(row, key) for key in _ENTERED})
    for placed in contents.placed_on(group):
        label = _after(label, placed.action, placed.number)
    if label.point not in contents.plan.rules.points:
        return msgspec.structs.replace(label, point=None)
    return label


def _after(label: RunLabel, action: Action, number: int) -> RunLabel:
    changes = {key: getattr(action, key) for key in _ENTERED if getattr(action, key) is not msgspec.UNSET}
    if action.do == "accept":
        changes |= {"accepted": action.reason, "listened": action.listened, "accepted_by": (*label.accepted_by, number)}
        changes["acceptances"] = (*label.acceptances, _acceptance(action, number))
    elif action.do == "exclude" and not action.channel:
        changes["excluded"] = action.reason
    elif action.do == "restore" and not action.channel:
        changes["excluded"] = None
    return msgspec.structs.replace(label, **changes)


def _acceptance(action: Action, number: int) -> Acceptance:
    doubts = [Doubt(Code.INTRUSION)]
    if action.doubts is not None:
        doubts = [Doubt(Code(doubt.code), doubt.channel, doubt.size_db) for doubt in action.doubts]
    return Acceptance(action.reason, action.listened, (number,), tuple(doubts))


def microphones_left_out(contents: DayContents, group: Group) -> dict[str, LeftOut]:
    """Return what the plan says of setting microphones aside, unless an action on this run says otherwise."""
    planned = contents.plan.microphones
    left_out = {microphone.channel: LeftOut(microphone.set_aside) for microphone in planned if microphone.set_aside}
    for placed in contents.placed_on(group):
        action = placed.action
        if action.channel:
            actions = (*left_out.get(action.channel, LeftOut()).actions, placed.number)
            left_out[action.channel] = LeftOut(action.reason if action.do == "exclude" else None, actions)
    return left_out


def interventions_in(contents: DayContents, group: Group, label: RunLabel) -> Interventions:
    """Return the actions that a run's decisions may have to name."""

    def numbers(do: str) -> tuple[int, ...]:
        return tuple(placed.number for placed in contents.placed_on(group, do))

    rulings = contents.placed_on(group, "classify")
    described = [placed.action for placed in contents.placed_on(group, "describe")]
    entered = [key for key in _ENTERED if any(getattr(action, key) == getattr(label, key) for action in described)]
    row = contents.logged.get(group)
    return Interventions(
        bounded_by=numbers("bound") if group.by_hand else (),
        classified_by=numbers("classify"),
        classified_because=rulings[-1].action.reason if rulings else "",
        described_by=numbers("describe"),
        entered=tuple(entered),
        logged=Logged(row.point, row.mass_kg, row.engine_setting, row.curve) if row else Logged(),
        rain_reported_by=tuple(placed.number for placed in contents.rain_reports()),
    )
