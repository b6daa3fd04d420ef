"""The alarms that need a person. Each has an id, by which it is acknowledged."""

import time

import msgspec

from analysis.findings import ranked
from noyse.node import readiness
from noyse.node.node import Node

_REFUSAL_SHOWN_S = 30.0
_REFUSED_TONE_SHOWN_S = 60.0
_LEAST_TONE_RECORDS = 10
"""A shorter tone may be the aircraft's own."""
_MOST_NOTICES = 20


class ShownAlarm(msgspec.Struct, frozen=True):
    id: str
    message: str
    acknowledged: bool
    utc: float
    """When it began."""


class Alarms:
    """An acknowledged alarm stays listed while its cause lasts. An overload stays until it is acknowledged."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._since: dict[str, float] = {}

    def overloaded(self) -> set[str]:
        """Return the channels whose overload lamp is latched."""
        return set(self._overloads())

    def current(self) -> list[ShownAlarm]:
        """Return the newest first, and those that were acknowledged last."""
        node = self._node
        overloads = self._overloads()
        found = {f"overload {name}": f"{name} overloaded." for name in sorted(overloads)}
        found |= _of_stations(node) | _of_the_node(node) | _of_microphones(node) | _of_judging(node) | _of_files(node)
        self._since = {id_: self._since.get(id_, node.utc) for id_ in found}
        self._since |= {f"overload {name}": utc for name, utc in overloads.items()}
        seen = self._acknowledged()
        alarms = [ShownAlarm(id_, found[id_], seen.get(id_, -1) >= utc, utc) for id_, utc in self._since.items()]
        return sorted(alarms, key=lambda alarm: (alarm.acknowledged, -alarm.utc))

    def _acknowledged(self) -> dict[str, float]:
        return {action.alarm: action.utc for action in self._node.day.contents.actions if action.do == "acknowledge"}

    def _overloads(self) -> dict[str, float]:
        seen = self._acknowledged()
        scanners = self._node.day.contents.scanners.values()
        overloads = sorted((utc, name) for scanner in scanners for name, utc in scanner.overload_utc.items())
        return {name: utc for utc, name in overloads if utc > seen.get(f"overload {name}", 0)}


def _of_stations(node: Node) -> dict[str, str]:
    found = {}
    signed_off = readiness.signed_off(node)
    for station, (heard_s, health) in node.health.items():
        if station in signed_off:
            continue
        if time.monotonic() - heard_s > readiness.STATION_SILENT_S:
            message = f"{station} is out of reach. If it is running, it keeps its records and will send them."
            found[f"silent {station}"] = message
        else:
            found |= {f"{station} {alarm.code}": f"{station}: {alarm.message}" for alarm in health.alarms}
    return found


def _of_the_node(node: Node) -> dict[str, str]:
    alarms = readiness.node_disk_alarms(node)
    if not readiness.day_over(node):
        alarms = [*node.feeds.alarms(), *alarms]
    found = {f"node {alarm.code}": alarm.message for alarm in alarms}
    if apart := readiness.clocks_apart(node):
        found["clocks"] = apart
    refusal = node.inlet.refusal if node.inlet else None
    if refusal and time.monotonic() - refusal[0] < _REFUSAL_SHOWN_S:
        found["refusal"] = f"Refused: {refusal[1]}."
    return found


def _of_microphones(node: Node) -> dict[str, str]:
    if node.inlet is None:
        return {}
    found = {}
    dead = readiness.dead_channels(node)  # Their stations raise an alarm of their own.
    for name, channel in node.live.channels.items():
        if channel.unplugged and name not in dead:
            found[f"unplugged {name}"] = f"{name} hears only its preamplifier. Check the microphone and its power."
        tones = node.day.contents.tones(name)
        if not tones or node.utc - tones[-1].utc >= _REFUSED_TONE_SHOWN_S:
            continue
        tone = tones[-1].tone
        if tone.refusal and tone.last - tone.first > _LEAST_TONE_RECORDS:
            found[f"calibrator {name}"] = f"{name}: a calibrator tone was refused: {tone.refusal}."
    return found


def _of_judging(node: Node) -> dict[str, str]:
    standing = node.standing
    notices = ranked([*standing.results.notices, *standing.troubles, *standing.notices[:_MOST_NOTICES]])
    found = {f"notice {notice.message}": notice.message for notice in notices}
    for action in standing.results.unsettled:
        found[f"unsettled {action.number} {action.day}".strip()] = action.message
    for number, change in standing.changes.items():
        found[f"changed {number} {change}"] = f"{standing.results.runs[number - 1].name}: {change}"
    return found | {f"fault {kind}": message for kind, message in node.faults.items()}


def _of_files(node: Node) -> dict[str, str]:
    found = {}
    if node.fetcher.failures:
        found["fetch"] = next(iter(node.fetcher.failures.values()))
    if node.plan_watch.error:
        found["plan"] = node.plan_watch.error
    return found
