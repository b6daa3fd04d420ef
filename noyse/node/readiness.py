"""Ready to fly? What is in the way, and the alarms that need a person."""

import time
from collections.abc import Iterable
from typing import Literal

import msgspec

from analysis.findings import Finding
from analysis.weather import check_surface
from daq.recorder import RESERVE_BYTES, free_bytes
from noyse.node.node import Node
from noyse.store.messages import Alarm

STALE_S = 1.5
_STATION_SILENT_S = 3.0
_TRACK_SILENT_S = 6.0
_REFUSAL_SHOWN_S = 30.0
_LINK_DELAY_S = 0.75

State = Literal["ok", "unchecked", "blocked"]


class Readiness(msgspec.Struct, frozen=True):
    name: str
    state: State
    message: str


class ShownAlarm(msgspec.Struct, frozen=True):
    id: str
    message: str
    acknowledged: bool


def _listed(names: Iterable[str]) -> str:
    every = sorted(names)
    return ", ".join(every[:4]) + (f" and {len(every) - 4} more" if len(every) > 4 else "")


def _from_findings(name: str, findings: list[Finding], fine: str) -> Readiness:
    states: tuple[tuple[str, State], ...] = (("error", "blocked"), ("unchecked", "unchecked"))
    for severity, state in states:
        for finding in findings:
            if finding.severity == severity:
                return Readiness(name, state, finding.message)
    return Readiness(name, "ok", fine)


def expected_channels(node: Node) -> list[str]:
    """Return the plan's microphones, then any others that have been heard."""
    planned = node.day.evidence.materials.microphones
    return [*planned, *sorted(name for name in node.live.channels if name not in planned)]


def checklist(node: Node) -> list[Readiness]:
    """Return the state of stations, calibration, clock, track, weather and disk."""
    return [_stations(node), _calibration(node), _clock(node), _track(node), _weather(node), _disk(node)]


def _stations(node: Node) -> Readiness:
    names, now_s = expected_channels(node), time.monotonic()
    silent = [
        name
        for name in names
        if name not in node.live.channels or now_s - node.live.channels[name].heard_s > _STATION_SILENT_S
    ]
    dead = [f"{station}.{c.name}" for station, (_, health) in node.health.items() for c in health.channels if c.dead]
    dead += [name for name, each in node.live.channels.items() if each.unplugged and name not in dead]
    if silent or dead or not names:
        message = (
            f"No audio from {_listed(silent)}."
            if silent
            else f"Dead: {_listed(dead)}."
            if dead
            else "No station has joined."
        )
        return Readiness("stations", "blocked", message)
    return Readiness("stations", "ok", f"{len(names)} microphones are live.")


def _calibration(node: Node) -> Readiness:
    evidence = node.day.evidence
    latest = {name: evidence.calibrations_round(name, 1e10)[0] for name in expected_channels(node)}
    lacking = [name for name, calibration in latest.items() if calibration is None]
    stated = all((each := evidence.materials.microphones.get(name)) and each.full_scale is not None for name in lacking)
    if lacking or not latest:
        hint = "" if evidence.plan.calibrator else " The plan has no [calibrator]."
        return Readiness(
            "calibration", "unchecked" if stated else "blocked", f"Not calibrated: {_listed(lacking) or 'any'}.{hint}"
        )
    findings = [
        msgspec.structs.replace(f, message=f"{name}: {f.message}")
        for name, c in latest.items()
        if c
        for f in c.findings
    ]
    return _from_findings("calibration", findings, "Every microphone is calibrated.")


def _clocks_apart(node: Node) -> str | None:
    """Name two stations whose clocks differ by more than they claim and a link's delay can explain."""
    now_s, heard = time.monotonic(), []
    for station, (heard_s, health) in node.health.items():
        offsets = node.offsets[station]
        if health.uncertainty_s is not None and now_s - heard_s < _STATION_SILENT_S and len(offsets) >= 5:
            # Messages that a link kept back come late by ever less, and tell nothing of the clock.
            best = sorted(offsets)[-3:]
            if best[-1] - best[0] < 0.1 * node.timebase.speed:
                heard.append((best[-1], health.uncertainty_s, station))
    if not heard:
        return None
    ahead, behind = max(heard, key=lambda each: each[0] - each[1]), min(heard, key=lambda each: each[0] + each[1])
    if (apart_s := ahead[0] - behind[0]) < ahead[1] + behind[1] + max(_LINK_DELAY_S, 0.1 * node.timebase.speed):
        return None
    return (
        f"The clock at {ahead[2]} is about {apart_s:.0f} s ahead of that at {behind[2]}. "
        "Check both receivers' latency_s and leap seconds, and both hosts' NTP."
    )


def _clock(node: Node) -> Readiness:
    if apart := _clocks_apart(node):
        return Readiness("clock", "blocked", apart)
    clocks = {station: health for station, (_, health) in node.health.items() if health.channels}
    if poor := [
        name for name, health in clocks.items() if (health.uncertainty_s or 0) > node.day.evidence.plan.clock_limit_s
    ]:
        return Readiness("clock", "blocked", f"The time is too uncertain at {_listed(poor)}.")
    if (free := [name for name, health in clocks.items() if health.uncertainty_s is None]) or not clocks:
        return Readiness("clock", "unchecked", f"Nothing keeps the time at {_listed(free) or 'any station'}.")
    return Readiness(
        "clock", "ok", f"Within {1000 * max(health.uncertainty_s or 0 for health in clocks.values()):.2f} ms."
    )


def _track(node: Node) -> Readiness:
    latest = node.journal.latest("fixes")
    if latest is None:
        planned = any(feed.kind == "track" for feed in node.day.evidence.plan.feeds)
        return Readiness("track", "blocked" if planned else "unchecked", "No fix has come.")
    age_s = node.utc - latest
    if abs(age_s) > _TRACK_SILENT_S:
        return Readiness(
            "track",
            "blocked",
            f"The last fix is {age_s:.0f} s old."
            if age_s > 0
            else f"Fixes are {-age_s:.0f} s ahead. Is that GPS time?",
        )
    return Readiness("track", "ok", "Fixes are coming.")


def _weather(node: Node) -> Readiness:
    evidence, now = node.day.evidence, node.utc
    conditions = evidence.conditions(evidence.weather(now - 15, now), now - 15, now, None)
    findings = check_surface(evidence.plan.rules.window, conditions)
    if findings:
        return _from_findings("weather", findings, "")
    return Readiness(
        "weather",
        "ok",
        f"{conditions.temperature_c:.1f} °C, {conditions.humidity_percent:.0f} %, wind {conditions.wind_mps:.1f} m/s.",
    )


def _disk(node: Node) -> Readiness:
    troubles = [
        f"{station}: {a.message}"
        for station, (_, health) in node.health.items()
        for a in health.alarms
        if a.code == "disk"
    ]
    troubles += [alarm.message for alarm in _node_disk(node)]
    left = [health.disk_left_s for _, health in node.health.values() if health.disk_left_s is not None]
    if troubles:
        return Readiness("disk", "blocked", troubles[0])
    return (
        Readiness("disk", "ok", f"Room for {min(left) / 3600:.1f} hours.")
        if left
        else Readiness("disk", "unchecked", "No station has reported.")
    )


def _node_disk(node: Node) -> list[Alarm]:
    if node.disk_error or free_bytes(node.folder) < RESERVE_BYTES:
        return [
            Alarm("disk", f"The node's disk is full ({node.disk_error or 'nearly'}). The stations keep what it cannot.")
        ]
    return []


class Alarms:
    """An acknowledged alarm stays listed while its cause lasts. An overload stays until it is acknowledged."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._since: dict[str, float] = {}

    def _acknowledged(self) -> dict[str, float]:
        return {action.alarm: action.utc for action in self._node.day.evidence.actions if action.do == "acknowledge"}

    def overloaded(self) -> set[str]:
        """Return the channels whose overload lamp is latched."""
        seen = self._acknowledged()
        overloads = (
            item for follower in self._node.day.evidence.followers.values() for item in follower.overload_utc.items()
        )
        return {name for name, utc in overloads if utc > seen.get(f"overload {name}", 0)}

    def current(self) -> list[ShownAlarm]:
        node, now_s = self._node, time.monotonic()
        found = {f"overload {name}": f"{name} has overloaded." for name in sorted(self.overloaded())}
        for station, (heard_s, health) in node.health.items():
            if now_s - heard_s > _STATION_SILENT_S:
                found[f"silent {station}"] = (
                    f"{station} is out of reach. If it is running, it keeps its records and will send them."
                )
            else:
                found |= {f"{station} {alarm.code}": f"{station}: {alarm.message}" for alarm in health.alarms}
        found |= {f"node {alarm.code}": alarm.message for alarm in (*node.feeds.alarms(), *_node_disk(node))}
        found |= {"clocks": apart} if (apart := _clocks_apart(node)) else {}
        for name, channel in node.live.channels.items() if node.inlet else ():
            if channel.unplugged and "{} dead {}".format(*name.split(".", 1)) not in found:
                found[f"unplugged {name}"] = f"{name} hears only its preamplifier. Check the microphone and its power."
            for sounded in node.day.evidence.tones(name)[-1:]:
                if sounded.tone.refusal and sounded.tone.last - sounded.tone.first > 10 and node.utc - sounded.utc < 60:
                    found[f"calibrator {name}"] = f"{name}: a calibrator tone was refused: {sounded.tone.refusal}."
        if node.inlet and node.inlet.refusal and now_s - node.inlet.refusal[0] < _REFUSAL_SHOWN_S:
            found["refusal"] = f"Refused: {node.inlet.refusal[1]}."
        found |= (
            {f"notice {each.message}": each.message for each in node.day.results().notices[:20]}
            if node.day.settled
            else {}
        )
        if node.fetcher.failures:
            found["fetch"] = next(iter(node.fetcher.failures.values()))
        found |= {"plan": node.plan_watch.error} if node.plan_watch.error else {}
        self._since = {id_: self._since.get(id_, node.utc) for id_ in found}
        seen = self._acknowledged()
        return [
            ShownAlarm(id_, message, not id_.startswith("overload ") and seen.get(id_, -1) >= self._since[id_])
            for id_, message in found.items()
        ]
