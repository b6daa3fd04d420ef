"""Ready to fly? What is in the way, and the alarms that need a person."""

import time
from typing import Literal

import msgspec

from analysis.codes import Code
from analysis.findings import REMEDIES, Finding
from analysis.weather import check_surface
from calibration.sensitivity import MAX_DRIFT_DB
from daq.recorder import RESERVE_BYTES, free_bytes
from noyse.node.calibration_prompts import calibration_prompt
from noyse.node.current_ambient import CurrentAmbient
from noyse.node.node import Node
from noyse.reduction.results import some_of
from noyse.store.messages import Alarm

STALE_S = 1.5
_STATION_SILENT_S = 3.0
_TRACK_SILENT_S = 6.0
_REFUSAL_SHOWN_S = 30.0
_LINK_DELAY_S = 0.75
_NOTICES_FRESH_S = 5.0

State = Literal["ok", "unchecked", "blocked"]


class Readiness(msgspec.Struct, frozen=True):
    name: str
    state: State
    message: str


class ShownAlarm(msgspec.Struct, frozen=True):
    id: str
    message: str
    acknowledged: bool
    utc: float
    """When it began."""


def _from_findings(name: str, findings: list[Finding], fine: str) -> Readiness:
    states: tuple[tuple[str, State], ...] = (("error", "blocked"), ("unchecked", "unchecked"))
    for severity, state in states:
        for finding in findings:
            if finding.severity == severity:
                return Readiness(name, state, finding.message)
    return Readiness(name, "ok", fine)


def expected_channels(node: Node) -> list[str]:
    """Return the plan's microphones, then any others that have been heard."""
    planned = node.day.contents.loaded.microphones
    return [*planned, *sorted(name for name in node.live.channels if name not in planned)]


def checklist(node: Node, quiet: CurrentAmbient, overloaded: set[str]) -> list[Readiness]:
    """Return the state of all that a run needs."""
    microphones = _stations(node), _calibration(node), _gain(node, overloaded), _ambient(node, quiet)
    return [*microphones, _clock(node), _track(node), _weather(node), _disk(node)]


def _signed_off(node: Node, station: str) -> bool:
    """Whether a station was stopped, after a closing calibration."""
    takes = [each for each in node.day.contents.scanners.values() if each.station == station]
    stopped = takes and all(each.closed for each in takes) and takes[-1].end and takes[-1].end.was_stopped
    return bool(stopped and node.day.runs and not node.day.runs[-1].provisional)


def day_over(node: Node) -> bool:
    recording = [station for station, (_, health) in node.health.items() if health.channels]
    return bool(recording) and all(_signed_off(node, station) for station in recording)


def _gain(node: Node, overloaded: set[str]) -> Readiness:
    """An overload stands until the gain is lower, or until that microphone has taken a later run."""
    last = {each.channel: each for run in node.day.runs if not run.pending for each in run.channels if each.full_scale}
    names = [
        name
        for name, each in last.items()
        if any(f.code is Code.OVERLOAD and f.severity == "error" for f in each.findings)
        and (now := node.day.contents.calibrations_round(name, 1e10)[0] or each).full_scale is not None
        and now.full_scale <= (each.full_scale or 0) + MAX_DRIFT_DB
    ]
    if names or overloaded:
        message = f"{some_of(names or overloaded)} overloaded"
        message += (
            f", and the gain has not changed. {REMEDIES[Code.OVERLOAD]}"
            if names
            else ". Acknowledge that, once you know why."
        )
        return Readiness("gain", "unchecked", message)
    return Readiness("gain", "ok", "Nothing has overloaded at this gain.")


def _ambient(node: Node, quiet: CurrentAmbient) -> Readiness:
    names = expected_channels(node)
    if lacking := quiet.lacking(names):
        where = f" at {some_of(lacking)}" * (len(lacking) < len(names))
        return Readiness(
            "ambient", "unchecked", f"The ambient noise is not known{where}. Mark it after 12 quiet seconds."
        )
    return Readiness("ambient", "ok", "The ambient noise is known.")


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
            f"No audio from {some_of(silent)}."
            if silent
            else f"Nothing is heard at {some_of(dead)}. Check the cable and the power."
            if dead
            else "No station has joined."
        )
        return Readiness("stations", "blocked", message)
    return Readiness("stations", "ok", "Every microphone is live.")


def _calibration(node: Node) -> Readiness:
    contents = node.day.contents
    if fitted := [name for name in expected_channels(node) if calibration_prompt(node.day, name, node.utc).fitted]:
        return Readiness("calibration", "blocked", f"The calibrator is still on {some_of(fitted)}.")
    latest = {name: contents.calibrations_round(name, 1e10)[0] for name in expected_channels(node)}
    lacking = [name for name, calibration in latest.items() if calibration is None]
    stated = all((each := contents.loaded.microphones.get(name)) and each.full_scale is not None for name in lacking)
    if lacking or not latest:
        hint = "" if contents.plan.calibrator else " The plan has no [calibrator]."
        return Readiness(
            "calibration",
            "unchecked" if stated else "blocked",
            f"Calibrate {some_of(lacking) if lacking else 'the microphones'}.{hint}",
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
        name for name, health in clocks.items() if (health.uncertainty_s or 0) > node.day.contents.plan.clock_limit_s
    ]:
        return Readiness("clock", "blocked", f"The time is too uncertain at {some_of(poor)}.")
    if (free := [name for name, health in clocks.items() if health.uncertainty_s is None]) or not clocks:
        return Readiness("clock", "unchecked", f"Nothing keeps the time at {some_of(free) if free else 'any station'}.")
    return Readiness(
        "clock", "ok", f"Within {1000 * max(health.uncertainty_s or 0 for health in clocks.values()):.2f} ms."
    )


def _track(node: Node) -> Readiness:
    latest = node.journal.latest("fixes")
    if latest is None:
        planned = any(feed.kind == "track" for feed in node.day.contents.plan.feeds)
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
    contents, now = node.day.contents, node.utc
    conditions = contents.conditions(contents.weather(now - 15, now), now - 15, now, None)
    findings = check_surface(contents.plan.rules.window, conditions)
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
    if node.read_only:
        return []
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
        self._notices: list[Finding] = []
        self._noticed: tuple[float, int] = (-_NOTICES_FRESH_S, -1)
        """When the notices were last worked out, and for which version of the runs."""

    def _current_notices(self) -> list[Finding]:
        """They read minutes of the track, so they are worked out only now and then, and never half way to a verdict."""
        node = self._node
        then_s, version = self._noticed
        outdated = time.monotonic() - then_s > _NOTICES_FRESH_S or version != node.runs_version
        if outdated and node.day.settled:
            self._notices = node.day.results().notices[:20]
            self._noticed = time.monotonic(), node.runs_version
        return self._notices

    def _of_judging(self) -> dict[str, str]:
        node = self._node
        found = {f"notice {each.message}": each.message for each in (*node.day.faults(), *self._current_notices())}
        found |= {f"unsettled {each.number}": each.message for each in node.day.unsettled}
        return found | {f"fault {kind}": message for kind, message in node.faults.items()}

    def _acknowledged(self) -> dict[str, float]:
        return {action.alarm: action.utc for action in self._node.day.contents.actions if action.do == "acknowledge"}

    def _overloads(self) -> dict[str, float]:
        seen, scanners = self._acknowledged(), self._node.day.contents.scanners.values()
        overloads = sorted((utc, name) for scanner in scanners for name, utc in scanner.overload_utc.items())
        return {name: utc for utc, name in overloads if utc > seen.get(f"overload {name}", 0)}

    def overloaded(self) -> set[str]:
        """Return the channels whose overload lamp is latched."""
        return set(self._overloads())

    def current(self) -> list[ShownAlarm]:
        """Return the newest first, and those that were acknowledged last."""
        node, now_s, overloads = self._node, time.monotonic(), self._overloads()
        found = {f"overload {name}": f"{name} overloaded." for name in sorted(overloads)}
        for station, (heard_s, health) in node.health.items():
            if _signed_off(node, station):
                continue
            if now_s - heard_s > _STATION_SILENT_S:
                found[f"silent {station}"] = (
                    f"{station} is out of reach. If it is running, it keeps its records and will send them."
                )
            else:
                found |= {f"{station} {alarm.code}": f"{station}: {alarm.message}" for alarm in health.alarms}
        found |= {
            f"node {alarm.code}": alarm.message
            for alarm in (*(() if day_over(node) else node.feeds.alarms()), *_node_disk(node))
        }
        found |= {"clocks": apart} if (apart := _clocks_apart(node)) else {}
        for name, channel in node.live.channels.items() if node.inlet else ():
            if channel.unplugged and "{} dead {}".format(*name.split(".", 1)) not in found:
                found[f"unplugged {name}"] = f"{name} hears only its preamplifier. Check the microphone and its power."
            for sounded in node.day.contents.tones(name)[-1:]:
                if sounded.tone.refusal and sounded.tone.last - sounded.tone.first > 10 and node.utc - sounded.utc < 60:
                    found[f"calibrator {name}"] = f"{name}: a calibrator tone was refused: {sounded.tone.refusal}."
        if node.inlet and node.inlet.refusal and now_s - node.inlet.refusal[0] < _REFUSAL_SHOWN_S:
            found["refusal"] = f"Refused: {node.inlet.refusal[1]}."
        found |= self._of_judging()
        if node.fetcher.failures:
            found["fetch"] = next(iter(node.fetcher.failures.values()))
        found |= {"plan": node.plan_watch.error} if node.plan_watch.error else {}
        self._since = {id_: self._since.get(id_, node.utc) for id_ in found}
        self._since |= {f"overload {name}": utc for name, utc in overloads.items()}
        seen = self._acknowledged()
        alarms = [ShownAlarm(id_, found[id_], seen.get(id_, -1) >= utc, utc) for id_, utc in self._since.items()]
        return sorted(alarms, key=lambda alarm: (alarm.acknowledged, -alarm.utc))
