"""What the page and the terminal show. These run on the node's thread, and return plain data."""

import math
import time
from typing import Any

import msgspec
import numpy as np

from analysis.adjustment import SimplifiedPeak
from analysis.aircraft import Point
from analysis.bands import RECORD_S
from analysis.findings import RuleError
from calibration import ambient
from daq.records import Flag
from noyse.day.judge import Judge
from noyse.errors import InputError
from noyse.link.wire import Clip
from noyse.node import readiness
from noyse.node.live import Channel
from noyse.node.node import Node
from noyse.reduction.results import Results
from noyse.reduction.series import assess
from sync.errors import SyncError

PAGE_CHANNELS = 64
_FRESH_S = 0.2
_TRAIL_S = 40.0

Json = dict[str, Any]


def _rounded(values: np.ndarray, digits: int = 1) -> list[Any]:
    """NaN stays NaN here, and becomes null in JSON."""
    return np.round(values, digits).tolist()


class Views:
    """What all viewers share is made at most five times a second, however many there are."""

    def __init__(self, node: Node) -> None:
        self._node, self._alarms = node, readiness.Alarms(node)
        self._shared: tuple[float, int, Json] = (0.0, -1, {})
        self._runs: tuple[int, bytes] = (-1, b"")
        self._quiet: dict[str, tuple[float, Any]] = {}

    def state(self, channel: str = "", page: int = 0) -> Json:
        node = self._node
        if time.monotonic() - self._shared[0] > _FRESH_S or self._shared[1] != node.runs_version:
            self._shared = time.monotonic(), node.runs_version, self._common()
        names = readiness.expected_channels(node)
        shown = names[page * PAGE_CHANNELS : (page + 1) * PAGE_CHANNELS]
        newest = max((each.newest for each in node.live.channels.values()), default=0)
        if node.inlet:
            newest = max(newest, round((node.utc - 2) / RECORD_S))
        latched, chosen = self._alarms.overloaded(), node.live.channels.get(channel or next(iter(shown), ""))
        return self._shared[2] | {
            "channels": [self._channel(name, newest, name in latched) for name in shown],
            "settled": node.day.settled,
            "pages": max(math.ceil(len(names) / PAGE_CHANNELS), 1),
            "selected": self._spectrum(chosen, newest) if chosen else None,
        }

    def runs(self) -> bytes:
        """Return the runs without their microphones, and the series, as JSON."""
        node = self._node
        if self._runs[0] != node.runs_version:
            brief = [msgspec.structs.replace(run, channels=[]) for run in node.day.runs]
            document = {
                "version": node.runs_version,
                "runs": brief,
                "set_aside": node.day.classed,
                "series": assess(node.day.evidence.plan, Results(node.day.runs, node.day.classed)),
            }
            self._runs = node.runs_version, msgspec.json.encode(document)
        return self._runs[1]

    def run(self, number: int, channel: str = "") -> Json:
        """Return a run, the actions on it, and one microphone's history and spectra."""
        judge, channel = self._judge(number, channel)
        run, group = self._node.day.runs[number - 1], self._node.day.groups[number - 1]
        detail: Json = {
            "run": run,
            "actions": list(filter(group.owns, self._node.day.evidence.actions)),
            "history": None,
        }
        for working in judge.workings(only=channel):
            if working.corrected and (spectra := working.corrected.measured.history.spectra) is not None:
                measured, simple = working.corrected.measured, working.adjusted.simplified if working.adjusted else None
                peak, quiet = measured.effective.peak, working.corrected.ambient
                detail["history"] = {
                    "utc": measured.history.time_s.tolist(), "pnlt": _rounded(measured.perceived.pnlt, 2),
                    "spectrogram": _rounded(spectra), "spectrum": _rounded(spectra[peak]),
                    "tone_band_hz": float(measured.perceived.tone_band_hz[peak]),
                    "ambient": None if quiet is None else _rounded(quiet),
                    "adjusted": _rounded(simple.spectrum) if isinstance(simple, SimplifiedPeak) else None,
                }  # fmt: skip
        return detail | {"channel": channel}

    def clip(self, number: int, channel: str) -> tuple[str, Clip]:
        """Return the station and the part of its audio that hold one microphone's run."""
        judge, channel = self._judge(number, channel)
        if (part := judge.part(channel)) is None:
            raise InputError(f"{channel} has no audio for this run.")
        take = part.follower.take
        first, end = (index * take.layout.rate_hz // 2 for index in (part.first, part.last + 1))
        return part.follower.station, Clip(take.id, take.inputs[part.column], first, end - first)

    def _judge(self, number: int, channel: str) -> tuple[Judge, str]:
        day = self._node.day
        if not 1 <= number <= len(day.runs):
            raise InputError(f"There is no run {number}.")
        names = [each.channel for each in day.runs[number - 1].channels]
        return Judge(day.evidence, day.groups[number - 1]), channel if channel in names else next(iter(names), "")

    def _common(self) -> Json:
        node = self._node
        plan, items = node.day.evidence.plan, readiness.checklist(node) if node.inlet else []
        rules = plan.rules
        return {
            "name": plan.name, "utc": node.utc, "recorded": node.inlet is None,
            "metric": rules.name, "unit": rules.unit, "points": rules.points, "runs_version": node.runs_version,
            "sites": sorted({node.day.evidence.materials.site(name) for name in readiness.expected_channels(node)}),
            "ready": all(item.state == "ok" for item in items) and bool(items), "checklist": items,
            "alarms": self._alarms.current(), "files_to_fetch": node.fetcher.waiting, "where": self._where(),
            "stations": {name: msgspec.structs.replace(each, channels=[]) for name, (_, each) in node.health.items()},
        }  # fmt: skip

    def _channel(self, name: str, newest: int, latched: bool) -> Json:
        channel = self._node.live.channels.get(name) or Channel(name)
        heard = channel.newest >= 0
        return {
            "name": name, "calibrated": channel.full_scale is not None,
            "stale": time.monotonic() - channel.heard_s > readiness.STALE_S,
            "utc": channel.utc if heard else None,
            "pnlt": _rounded(channel.recent(channel.pnlt, newest)), "la": channel.la if heard else None,
            "headroom_db": channel.headroom_db if heard else None,
            "overload": latched or bool(channel.flags & Flag.OVERLOAD),
        }  # fmt: skip

    def _spectrum(self, channel: Channel, newest: int) -> Json:
        quiet = self._ambient(channel)
        return {
            "name": channel.name, "calibrated": channel.full_scale is not None, "tone_band_hz": channel.tone_band_hz,
            "spectrum": _rounded(channel.recent(channel.spectra, channel.newest)[-1]),
            "spectrogram": _rounded(channel.recent(channel.spectra, newest), 0),
            "ambient": None if quiet is None else _rounded(quiet + channel.offsets),
        }  # fmt: skip

    def _ambient(self, channel: Channel) -> Any:
        """The ambient that a run flown now would be given, looked for again every few seconds."""
        then_s, quiet = self._quiet.get(channel.name, (0.0, None))
        if time.monotonic() - then_s > 3:
            evidence = self._node.day.evidence
            quiet = evidence.given_ambient(channel.name, channel.utc)
            for follower, column in evidence.takes_of(channel.name)[-1:] if quiet is None else ():
                quiet = ambient.find_quiet(
                    follower.read(follower.count - ambient.LOOK_BACK_RECORDS, follower.count)[0].channel(column)
                )
            self._quiet[channel.name] = time.monotonic(), quiet
        return quiet

    def _where(self) -> Json:
        node = self._node
        evidence, now = (
            node.day.evidence,
            node.utc if node.inlet or not node.day.runs else node.day.runs[-1].utc_end or 0.0,
        )
        placed = [each for each in evidence.plan.microphones if each.position][:PAGE_CHANNELS]
        try:
            track = evidence.track(now - _TRAIL_S, now + 1)
        except SyncError:
            track = None
        trail = track.at(now - np.arange(_TRAIL_S, 0, -0.5)) if track else np.zeros((0, 3))
        # Only the stretch since the last hole is drawn.
        known = np.flatnonzero(~np.isnan(trail[:, 0]))
        trail = trail[known[1 + np.flatnonzero(np.diff(known) > 1).max(initial=-1) :]]
        return {
            "microphones": [{"name": each.channel, "position": each.position} for each in placed],
            "trail": _rounded(trail),
            "references": list(filter(None, map(self._reference, evidence.plan.rules.points))),
        }

    def _reference(self, point: Point) -> Json | None:
        plan = self._node.day.evidence.plan
        places = [
            each.position for each in plan.microphones if each.position and (not each.points or point in each.points)
        ]
        try:
            path = plan.rules.path(point)
        except RuleError:
            return None
        if not places:
            return None
        x_m, _, z_m = min(places, key=lambda place: abs(place[1]))
        limits = plan.rules.corridor(point, path)
        ground_m = z_m - plan.rules.microphone_height_m
        width_m = limits.half_width_m(path.height_m)
        return {
            "point": point, "x_m": x_m, "z_m": z_m + path.height_m, "climb_deg": path.climb_deg,
            "half_width_m": width_m, "z_range_m": limits.height_m and [ground_m + each for each in limits.height_m],
        }  # fmt: skip
