"""The engineer's decisions that bear on one run's level or on whether it counts, in words (A36.5.4.2)."""

from collections.abc import Sequence

from analysis.codes import Code
from noyse.day.contents import DayContents
from noyse.day.grouping import Group
from noyse.reduction.reduce import likely_point
from noyse.reduction.results import Decision, MicrophoneResult, RunLabel
from noyse.reduction.signal_checks.intrusion import ERROR_DB, acceptance

_ENTRIES = {"point": "point", "mass_kg": "mass in kg", "engine_setting": "engine setting"}


def bounds_on(contents: DayContents, group: Group, omits: bool) -> Decision:
    """Return the decision that made a run by hand. With `omits`, it took the place of more valid runs than it gave."""
    numbers = [each.number for each in contents.placed_on(group, "bound")]
    if omits:
        return Decision("bound", "Its start and end were set by hand, which leaves out a valid run.", numbers, True)
    return Decision("bound", "Its start and end were set by hand.", numbers)


def decisions_on(
    contents: DayContents,
    group: Group,
    label: RunLabel,
    channels: Sequence[MicrophoneResult],
    sent_setting: float | None,
) -> list[Decision]:
    """Return them, but for bounds and an exclusion. `sent_setting` is the tracker's engine setting."""

    def numbers(do: str) -> list[int]:
        return [each.number for each in contents.placed_on(group, do)]

    decisions = []
    if rulings := [each.action for each in contents.placed_on(group, "classify")]:
        decisions.append(Decision("classify", f"Made a run by hand: {rulings[-1].reason}", numbers("classify")))
    if changes := _overruled(contents, group, label, channels, sent_setting):
        decisions.append(Decision("describe", " ".join(changes), numbers("describe")))
    decisions += _precipitation(contents, channels)
    worth_db = max((f.measured or 0.0 for c in channels for f in c.findings if f.code is Code.INTRUSION), default=0.0)
    if label.accepted and worth_db > ERROR_DB:
        text = f"Another sound adds {worth_db:.1f} dB. {acceptance(label.accepted, label.listened)}"
        decisions.append(Decision("accept", text, numbers("accept")))
    return decisions


def _overruled(
    contents: DayContents,
    group: Group,
    label: RunLabel,
    channels: Sequence[MicrophoneResult],
    sent_setting: float | None,
) -> list[str]:
    """An entry is a decision where it takes the place of what the run log, the tracker or the flight path says."""
    otherwise: dict[str, object] = {"engine_setting": sent_setting and round(sent_setting, 2)}
    for channel in channels:
        microphone = contents.loaded.microphones.get(channel.channel)
        if microphone and channel.overhead:
            points = microphone.points or contents.plan.rules.points
            otherwise.setdefault("point", likely_point(points, channel.overhead.climb_deg))
    if row := contents.logged.get(group):
        otherwise |= {key: getattr(row, key) for key in _ENTRIES if getattr(row, key) is not None}
    described = [each.action for each in contents.placed_on(group, "describe")]
    changes = []
    for key, name in _ENTRIES.items():
        now, before = _shown(getattr(label, key)), _shown(otherwise.get(key))
        is_entered = any(getattr(action, key) == getattr(label, key) for action in described)
        if is_entered and now and before and now != before:
            changes.append(f"Its {name} was set by hand to {now}, in place of {before}.")
    return changes


def _shown(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value or "")


def _precipitation(contents: DayContents, channels: Sequence[MicrophoneResult]) -> list[Decision]:
    is_wet = next((channel.weather.precipitation for channel in channels if channel.weather), None)
    if is_wet is None or is_wet == bool(contents.plan.weather.precipitation):
        return []
    reports = [each.number for each in contents.placed if each.action.do in ("rain", "dry")]
    if is_wet:
        return [Decision("rain", "Rain was reported on the monitor.", reports)]
    return [Decision("dry", "It was reported dry on the monitor, against the plan.", reports)]
