"""What the page and the terminal show. These run on the node's thread, and return plain data."""

import math
import time
from typing import Any, get_args

import msgspec
import numpy as np

from analysis.adjustment import SimplifiedPeak
from analysis.aircraft import Point
from analysis.bands import RECORD_S
from daq.records import Flag
from noyse.certification.series import Verdict, assess
from noyse.config.plan import Units
from noyse.day.grouping import Group
from noyse.day.judge import Judge
from noyse.errors import InputError
from noyse.link.wire import Clip
from noyse.node import readiness
from noyse.node.aircraft_position import AircraftPosition, where
from noyse.node.calibration_prompts import CalibrationPrompt, calibration_prompt
from noyse.node.current_ambient import CurrentAmbient
from noyse.node.live import Channel
from noyse.node.node import Node
from noyse.node.pilot_callouts import pilots_call, still_to_fly
from noyse.reduction.results import Results, RunResult, SetAside, Unsettled

PAGE_CHANNELS = 64
_FRESH_S = 0.2

Json = dict[str, Any]


class Series(msgspec.Struct, frozen=True):
    """The runs without their microphones, and what they add up to."""

    version: int
    runs: list[RunResult]
    set_aside: list[SetAside]
    series: Verdict
    to_fly: dict[Point, str]
    call: dict[Units, str]
    unsettled: list[Unsettled]


class AtMicrophone(msgspec.Struct, frozen=True):
    """Until it is `calibrated`, `la` is re full scale."""

    name: str
    la: float | None
    calibrated: bool
    headroom_db: float | None
    calibration: CalibrationPrompt


def _rounded(values: np.ndarray, digits: int = 1) -> list[Any]:
    """NaN stays NaN here, and becomes null in JSON."""
    return np.round(values, digits).tolist()


class Views:
    """What all viewers share is made at most five times a second, however many there are."""

    def __init__(self, node: Node) -> None:
        self._node, self._alarms = node, readiness.Alarms(node)
        self._shared: tuple[float, int, Json] = (0.0, -1, {})
        self._quiet = CurrentAmbient(node)
        self._series: Series | None = None

    def state(self, channel: str = "", page: int = 0) -> Json:
        node = self._node
        if time.monotonic() - self._shared[0] > _FRESH_S or self._shared[1] != node.runs_version:
            self._shared = time.monotonic(), node.runs_version, self._common()
        names = readiness.expected_channels(node)
        shown = names[page * PAGE_CHANNELS : (page + 1) * PAGE_CHANNELS]
        newest = max((each.newest for each in node.live.channels.values()), default=0)
        if node.inlet and not self._shared[2]["day_over"]:
            newest = max(newest, round((node.utc - 2) / RECORD_S))
        latched, chosen = self._alarms.overloaded(), node.live.channels.get(channel or next(iter(shown), ""))
        return self._shared[2] | {
            "channels": [self._channel(name, newest, name in latched) for name in shown],
            "settled": node.day.settled,
            "pages": max(math.ceil(len(names) / PAGE_CHANNELS), 1),
            "selected": self._spectrum(chosen, newest) if chosen else None,
        }

    def runs(self) -> Series:
        node = self._node
        if self._series is None or self._series.version != node.runs_version:
            plan, runs = node.day.contents.plan, node.day.runs
            results = Results(runs, node.day.classed, node.day.faults(), node.day.unsettled)
            verdict = assess(plan, results, lacks=node.day.contents.lacks())
            self._series = Series(
                node.runs_version,
                [msgspec.structs.replace(run, channels=[]) for run in runs],
                node.day.classed,
                verdict,
                {point: still_to_fly(each) for point, each in verdict.points.items()},
                {units: pilots_call(plan.rules, runs, verdict, units) for units in get_args(Units)},
                node.day.unsettled,
            )
        return self._series

    def microphone(self, name: str) -> AtMicrophone:
        node = self._node
        if name not in readiness.expected_channels(node):
            raise InputError(f"There is no microphone {name}. Scan its code on the monitor again.")
        own = node.live.channels.get(name) or Channel(name)
        if time.monotonic() - own.heard_s > 2 * readiness.STALE_S:
            return AtMicrophone(
                name,
                None,
                False,
                None,
                CalibrationPrompt("refused", "No audio is arriving. Check the station and its link."),
            )
        step = calibration_prompt(node.day, name, node.utc)
        return AtMicrophone(name, own.la, own.full_scale is not None, own.headroom_db, step)

    def run(self, number: int, channel: str = "") -> Json:
        """Return a run, the actions on it, and one microphone's history and spectra."""
        run, group, channel = self._find(number, channel)
        contents = self._node.day.contents
        numbers = [each.number for each in contents.placed_on(group)]
        detail: Json = {
            "run": run,
            "actions": [contents.actions[each - 1] for each in numbers],
            "action_numbers": numbers,
            "history": None,
        }
        for working in () if run.unjudged else Judge(contents, group).workings(only=channel):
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
        _, group, channel = self._find(number, channel)
        if (part := Judge(self._node.day.contents, group).part(channel)) is None:
            raise InputError(f"{channel} has no audio for this run.")
        take = part.scanner.take
        first, end = (index * take.layout.rate_hz // 2 for index in (part.first, part.last + 1))
        return part.scanner.station, Clip(take.id, take.inputs[part.column], first, end - first)

    def _find(self, number: int, channel: str) -> tuple[RunResult, Group, str]:
        day = self._node.day
        if not 1 <= number <= len(day.runs):
            raise InputError(f"There is no run {number}.")
        names = [each.channel for each in day.runs[number - 1].channels]
        return day.runs[number - 1], day.groups[number - 1], channel if channel in names else next(iter(names), "")

    def _common(self) -> Json:
        node, contents = self._node, self._node.day.contents
        plan, rules = contents.plan, contents.plan.rules
        items = [readiness.Readiness("checks", "unchecked", "They could not be made. See the alarm.")]
        with node.guarded("checking whether it is ready to fly"):
            items = readiness.checklist(node, self._quiet, self._alarms.overloaded()) if node.inlet else []
        captions = node.timebase.scenario.captions if node.timebase.scenario else ()
        shown_utc = node.utc if node.inlet or not node.day.runs else node.day.runs[-1].utc_end or 0.0
        aircraft = AircraftPosition([], [], [], None, [])
        with node.guarded("following the aircraft"):
            aircraft = where(contents, shown_utc)
        return {
            "name": plan.name,
            "utc": node.utc,
            "recorded": node.inlet is None,
            "read_only": node.read_only,
            "units": plan.units,
            "metric": rules.name,
            "unit": rules.unit,
            "points": rules.points,
            "runs_version": node.runs_version,
            "sites": sorted({contents.loaded.site(name) for name in readiness.expected_channels(node)}),
            "ready": all(item.state == "ok" for item in items) and bool(items),
            "checklist": items,
            "alarms": self._alarms.current(),
            "files_to_fetch": node.fetcher.waiting,
            "where": aircraft,
            "stations": {name: msgspec.structs.replace(each, channels=[]) for name, (_, each) in node.health.items()},
            "day_over": readiness.day_over(node),
            "caption": next((text for at_s, text in reversed(captions) if at_s <= node.timebase.monotonic_s()), ""),
        }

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
            "calibration": calibration_prompt(self._node.day, name, self._node.utc),
        }  # fmt: skip

    def _spectrum(self, channel: Channel, newest: int) -> Json:
        quiet = self._quiet.of(channel.name)
        return {
            "name": channel.name, "calibrated": channel.full_scale is not None, "tone_band_hz": channel.tone_band_hz,
            "spectrum": _rounded(channel.recent(channel.spectra, channel.newest)[-1]),
            "spectrogram": _rounded(channel.recent(channel.spectra, newest), 0),
            "ambient": None if quiet is None else _rounded(quiet + channel.offsets),
        }  # fmt: skip
