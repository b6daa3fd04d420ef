"""Ready to fly? Each thing that a run needs, and what is in its way."""

import time
from typing import Literal, NamedTuple

import msgspec

from analysis.codes import Code
from analysis.findings import REMEDIES, Finding, some_of
from analysis.weather import check_surface
from calibration.sensitivity import MAX_DRIFT_DB
from daq.recorder import RESERVE_BYTES, free_bytes
from noyse.day.take_scanner import TakeScanner
from noyse.node.calibration_prompts import is_fitted
from noyse.node.current_ambient import CurrentAmbient
from noyse.node.node import Node
from noyse.reduction.results import MicrophoneResult
from noyse.reduction.stations import in_the_mean
from noyse.store.messages import Alarm

STALE_S = 1.5
STATION_SILENT_S = 3.0
_TRACK_SILENT_S = 6.0
_LINK_DELAY_S = 0.75
_WEATHER_S = 15.0
_LEAST_OFFSETS = 5
_STEADY_OFFSETS_S = 0.1


class Readiness(msgspec.Struct, frozen=True):
    name: str
    state: Literal["ok", "unchecked", "blocked"]
    message: str


class _StationClock(NamedTuple):
    """A station's time less this host's, and the uncertainty that it claims."""

    station: str
    offset_s: float
    uncertainty_s: float


def checklist(node: Node, ambient: CurrentAmbient, overloaded: set[str]) -> list[Readiness]:
    """Return the state of all that a run needs."""
    return [
        _stations(node),
        _calibration(node),
        _gain(node, overloaded - node.day.contents.outsiders),
        _ambient(node, ambient),
        _clock(node),
        _track(node),
        _weather(node),
        _disk(node),
    ]


def expected_channels(node: Node) -> list[str]:
    """Return the plan's microphones, then any others that have been heard."""
    planned = node.day.contents.loaded.microphones
    return [*planned, *sorted(name for name in node.live.channels if name not in planned)]


def dead_channels(node: Node) -> list[str]:
    """Return those whose stations hear nothing on them."""
    reports = ((station, channel) for station, (_, health) in node.health.items() for channel in health.channels)
    return [f"{station}.{channel.name}" for station, channel in reports if channel.dead]


def signed_off(node: Node) -> set[str]:
    """Return the stations that were stopped, after a closing calibration."""
    runs = node.day.runs
    if not runs or runs[-1].provisional:
        return set()
    takes: dict[str, list[TakeScanner]] = {}
    for scanner in node.day.contents.scanners.values():
        takes.setdefault(scanner.station, []).append(scanner)
    stopped = set()
    for station, scanners in takes.items():
        end = scanners[-1].end
        if end and end.was_stopped and all(scanner.closed for scanner in scanners):
            stopped.add(station)
    return stopped


def day_over(node: Node) -> bool:
    recording = {station for station, (_, health) in node.health.items() if health.channels}
    return bool(recording) and recording <= signed_off(node)


def clocks_apart(node: Node) -> str | None:
    """Name two stations whose clocks differ by more than they claim and a link's delay can explain."""
    clocks = _station_clocks(node)
    if not clocks:
        return None
    ahead = max(clocks, key=lambda clock: clock.offset_s - clock.uncertainty_s)
    behind = min(clocks, key=lambda clock: clock.offset_s + clock.uncertainty_s)
    apart_s = ahead.offset_s - behind.offset_s
    delay_s = max(_LINK_DELAY_S, _STEADY_OFFSETS_S * node.timebase.speed)
    if apart_s < ahead.uncertainty_s + behind.uncertainty_s + delay_s:
        return None
    return (
        f"The clock at {ahead.station} is about {apart_s:.0f} s ahead of that at {behind.station}. "
        "Check both receivers' latency_s and leap seconds, and both hosts' NTP."
    )


def node_disk_alarms(node: Node) -> list[Alarm]:
    if node.read_only:
        return []
    if node.disk_error or free_bytes(node.folder) < RESERVE_BYTES:
        cause = node.disk_error or "nearly"
        return [Alarm("disk", f"The node's disk is full ({cause}). The stations keep what it cannot.")]
    return []


def _station_clocks(node: Node) -> list[_StationClock]:
    clocks = []
    for station, (heard_s, health) in node.health.items():
        offsets_s = node.offsets[station]
        is_heard = time.monotonic() - heard_s < STATION_SILENT_S
        if health.uncertainty_s is None or not is_heard or len(offsets_s) < _LEAST_OFFSETS:
            continue
        # Messages that a link kept back come late by ever less, and tell nothing of the clock.
        quickest_s = sorted(offsets_s)[-3:]
        if quickest_s[-1] - quickest_s[0] < _STEADY_OFFSETS_S * node.timebase.speed:
            clocks.append(_StationClock(station, quickest_s[-1], health.uncertainty_s))
    return clocks


def _needed_channels(node: Node) -> list[str]:
    """A microphone that enters no mean is no reason to keep the aircraft waiting."""
    return [name for name in expected_channels(node) if name not in node.day.contents.outsiders]


def _from_findings(name: str, findings: list[Finding], fine: str) -> Readiness:
    for finding in findings:
        if finding.severity == "error":
            return Readiness(name, "blocked", finding.message)
    for finding in findings:
        if finding.severity == "unchecked":
            return Readiness(name, "unchecked", finding.message)
    return Readiness(name, "ok", fine)


def _stations(node: Node) -> Readiness:
    names = _needed_channels(node)
    live = node.live.channels
    now_s = time.monotonic()
    if not names:
        return Readiness("stations", "blocked", "No station has joined.")
    silent = [name for name in names if name not in live or now_s - live[name].heard_s > STATION_SILENT_S]
    if silent:
        return Readiness("stations", "blocked", f"No audio from {some_of(silent)}.")
    dead = dead_channels(node) + [name for name, channel in live.items() if channel.unplugged]
    dead = [name for name in dead if name not in node.day.contents.outsiders]
    if dead:
        return Readiness("stations", "blocked", f"Nothing is heard at {some_of(dead)}. Check the cable and the power.")
    return Readiness("stations", "ok", "Every microphone is live.")


def _calibration(node: Node) -> Readiness:
    contents = node.day.contents
    names = _needed_channels(node)
    fitted = [name for name in names if is_fitted(contents, name, node.utc)]
    if fitted:
        return Readiness("calibration", "blocked", f"The calibrator is still on {some_of(fitted)}.")
    hint = "" if contents.plan.calibrator else " The plan has no [calibrator]."
    if not names:
        return Readiness("calibration", "unchecked", f"Calibrate the microphones.{hint}")
    lacking = {}
    findings = []
    for name in names:
        calibrations = contents.latest_calibrations(name)
        if calibrations.before is None:
            lacking[name] = calibrations.stated
            continue
        for finding in calibrations.before.findings:
            findings.append(msgspec.structs.replace(finding, message=f"{name}: {finding.message}"))
    if not lacking:
        return _from_findings("calibration", findings, "Every microphone is calibrated.")
    message = f"Calibrate {some_of(lacking)}.{hint}"
    return Readiness("calibration", "blocked" if None in lacking.values() else "unchecked", message)


def _gain(node: Node, overloaded: set[str]) -> Readiness:
    """An overload stands until the gain is lower, or until that microphone has taken a later run."""
    last: dict[str, MicrophoneResult] = {}
    for run in node.day.runs:
        if not run.pending:
            last |= {result.channel: result for result in in_the_mean(run.channels) if result.full_scale}
    unchanged = [name for name, result in last.items() if _has_overloaded(result) and _has_same_gain(node, result)]
    if unchanged:
        message = f"{some_of(unchanged)} overloaded, and the gain has not changed. {REMEDIES[Code.OVERLOAD]}"
        return Readiness("gain", "unchecked", message)
    if overloaded:
        return Readiness("gain", "unchecked", f"{some_of(overloaded)} overloaded. Acknowledge that, once you know why.")
    return Readiness("gain", "ok", "Nothing has overloaded at this gain.")


def _has_overloaded(result: MicrophoneResult) -> bool:
    return any(finding.code is Code.OVERLOAD and finding.severity == "error" for finding in result.findings)


def _has_same_gain(node: Node, result: MicrophoneResult) -> bool:
    latest = node.day.contents.latest_calibrations(result.channel).before
    return latest is None or latest.full_scale <= (result.full_scale or 0) + MAX_DRIFT_DB


def _ambient(node: Node, ambient: CurrentAmbient) -> Readiness:
    names = _needed_channels(node)
    lacking = ambient.lacking(names)
    if not lacking:
        return Readiness("ambient", "ok", "The ambient noise is known.")
    where = f" at {some_of(lacking)}" if len(lacking) < len(names) else ""
    return Readiness("ambient", "unchecked", f"The ambient noise is not known{where}. Mark it after 30 quiet seconds.")


def _clock(node: Node) -> Readiness:
    if apart := clocks_apart(node):
        return Readiness("clock", "blocked", apart)
    claims = {station: health.uncertainty_s for station, (_, health) in node.health.items() if health.channels}
    if not claims:
        return Readiness("clock", "unchecked", "Nothing keeps the time at any station.")
    known = {station: claim_s for station, claim_s in claims.items() if claim_s is not None}
    poor = [station for station, claim_s in known.items() if claim_s > node.day.contents.plan.clock_limit_s]
    if poor:
        return Readiness("clock", "blocked", f"The time is too uncertain at {some_of(poor)}.")
    if free := claims.keys() - known.keys():
        return Readiness("clock", "unchecked", f"Nothing keeps the time at {some_of(free)}.")
    return Readiness("clock", "ok", f"Within {1000 * max(known.values()):.2f} ms.")


def _track(node: Node) -> Readiness:
    latest_utc = node.journal.latest("fixes")
    if latest_utc is None:
        is_planned = any(feed.kind == "track" for feed in node.day.contents.plan.feeds)
        return Readiness("track", "blocked" if is_planned else "unchecked", "No fix has come.")
    age_s = node.utc - latest_utc
    if age_s > _TRACK_SILENT_S:
        return Readiness("track", "blocked", f"The last fix is {age_s:.0f} s old.")
    if age_s < -_TRACK_SILENT_S:
        return Readiness("track", "blocked", f"Fixes are {-age_s:.0f} s ahead. Is that GPS time?")
    return Readiness("track", "ok", "Fixes are coming.")


def _weather(node: Node) -> Readiness:
    contents = node.day.contents
    now_utc = node.utc
    air = contents.conditions(now_utc - _WEATHER_S, now_utc)
    findings = check_surface(contents.plan.rules.window, air)
    if findings:
        return _from_findings("weather", findings, "")
    message = f"{air.temperature_c:.1f} °C, {air.humidity_percent:.0f} %, wind {air.wind_mps:.1f} m/s."
    return Readiness("weather", "ok", message)


def _disk(node: Node) -> Readiness:
    troubles = []
    left_s = []
    for station, (_, health) in node.health.items():
        troubles += [f"{station}: {alarm.message}" for alarm in health.alarms if alarm.code == "disk"]
        if health.disk_left_s is not None:
            left_s.append(health.disk_left_s)
    troubles += [alarm.message for alarm in node_disk_alarms(node)]
    if troubles:
        return Readiness("disk", "blocked", troubles[0])
    if not left_s:
        return Readiness("disk", "unchecked", "No station has reported.")
    return Readiness("disk", "ok", f"Room for {min(left_s) / 3600:.1f} hours.")
