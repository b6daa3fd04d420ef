"""What the page and the terminal show. These run on the node's thread, and change nothing in the node or its day."""

import math
import time
from typing import Any, get_args

import msgspec
import numpy as np

from analysis.aircraft import Aircraft
from analysis.bands import RECORD_S
from daq.records import Flag
from noyse.certification.causes import Explained, with_causes
from noyse.certification.verdict import Verdict, results_of_test
from noyse.config.plan import Units
from noyse.errors import InputError
from noyse.node import readiness
from noyse.node.aircraft_position import AircraftPosition, aircraft_position
from noyse.node.alarms import Alarms
from noyse.node.calibration_prompts import CalibrationPrompt, calibration_prompt
from noyse.node.current_ambient import CurrentAmbient
from noyse.node.live import Channel
from noyse.node.node import Node
from noyse.node.pilot_callouts import pilots_call, still_to_fly
from noyse.node.state import AtMicrophone, ChannelState, SelectedChannel, Series, SharedState, State

PAGE_CHANNELS = 64
_FRESH_S = 0.2
_MOST_SHARE = 0.03
_STALEST_S = 1.0
"""With many microphones the shared state is made less often, so that it takes only that share of the node's time."""
_CURVE_LAG_S = 2.0
"""The curves move on with the clock once the newest record is this old, so that a silence shows."""
_NO_AIRCRAFT = (
    "The plan names no aircraft, so the verdicts here are by a jet's rule. "
    "`noyse passes` gives the passes and hovers under no rule."
)


def rounded(values: np.ndarray, digits: int = 1) -> list[Any]:
    return np.round(values, digits).tolist()


class Views:
    """What all viewers share is made at most five times a second, however many there are."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._alarms = Alarms(node)
        self._ambient = CurrentAmbient(node)
        self._shared: SharedState | None = None
        self._fresh_until_s = 0.0
        self._series: Series | None = None

    def state(self, channel: str = "", page: int = 0, may_act: bool = False) -> State:
        node = self._node
        shared = self._shared_state()
        names = readiness.expected_channels(node)
        shown = names[page * PAGE_CHANNELS : (page + 1) * PAGE_CHANNELS]
        newest = max((live.newest for live in node.live.channels.values()), default=0)
        if node.inlet and not shared.day_over:
            newest = max(newest, round((node.utc - _CURVE_LAG_S) / RECORD_S))
        overloaded = self._alarms.overloaded()
        chosen = node.live.channels.get(channel or next(iter(shown), ""))
        return State(
            **msgspec.structs.asdict(shared),
            channels=[self._channel(name, newest, name in overloaded) for name in shown],
            settled=node.settled,
            pages=max(math.ceil(len(names) / PAGE_CHANNELS), 1),
            selected=self._selected(chosen, newest) if chosen else None,
            may_act=may_act and not node.read_only,
        )

    def runs(self) -> Series:
        node = self._node
        if self._series and self._series.version == node.runs_version:
            return self._series
        plan = node.day.contents.plan
        results = node.standing.results
        verdict = node.standing.verdict()
        flown = node.standing.recorded_runs
        to_fly = {point: still_to_fly(result, plan.units) for point, result in verdict.points.items()}
        series: Verdict | None = verdict
        if not node.standing.knows_every_day:
            to_fly = dict.fromkeys(to_fly, "not known until the other days are read")
            series = None
        self._series = Series(
            version=node.runs_version,
            day=node.day.contents.loaded.day,
            runs=[msgspec.structs.replace(run, channels=[]) for run in results.runs],
            set_aside=results.set_aside,
            series=verdict,
            to_fly=to_fly,
            call={units: pilots_call(plan.rules, flown, series, units) for units in get_args(Units)},
            unsettled=results.unsettled,
            changes=node.standing.changes,
        )
        return self._series

    def results(self) -> Explained:
        """Return what `noyse replay` would."""
        day = self._node.day
        results = results_of_test(day.contents.plan, day.results(), comparer=self._node.standing.comparer)
        return with_causes(results, day.contents.loaded)

    def microphone(self, name: str) -> AtMicrophone:
        node = self._node
        if name not in readiness.expected_channels(node):
            raise InputError(f"There is no microphone {name}. Scan its code on the monitor again.")
        live = node.live.channels.get(name) or Channel(name)
        if time.monotonic() - live.heard_s > 2 * readiness.STALE_S:
            silent = CalibrationPrompt("refused", "No audio is arriving. Check the station and its link.")
            return AtMicrophone(name, None, False, None, silent)
        prompt = calibration_prompt(node.day, name, node.utc)
        return AtMicrophone(name, live.la, live.full_scale is not None, live.headroom_db, prompt)

    def _shared_state(self) -> SharedState:
        is_fresh = time.monotonic() <= self._fresh_until_s
        if self._shared and is_fresh and self._shared.runs_version == self._node.runs_version:
            return self._shared
        started_s = time.monotonic()
        self._shared = self._make_shared_state()
        took_s = time.monotonic() - started_s
        self._fresh_until_s = started_s + min(max(_FRESH_S, took_s / _MOST_SHARE), _STALEST_S)
        return self._shared

    def _make_shared_state(self) -> SharedState:
        node = self._node
        loaded = node.day.contents.loaded
        plan = loaded.plan
        checklist = self._checklist()
        where = self._aircraft_position()
        return SharedState(
            name=plan.name,
            utc=node.utc,
            recorded=node.inlet is None,
            read_only=node.read_only,
            units=plan.units,
            metric=plan.rules.name,
            unit=plan.rules.unit,
            points=plan.rules.points,
            fits_curves=any(reference.fits_a_curve for reference in plan.reference.values()),
            runs_version=node.runs_version,
            sites=sorted({loaded.site(name) for name in readiness.expected_channels(node)}),
            ready=bool(checklist) and all(item.state == "ok" for item in checklist),
            checklist=checklist,
            alarms=self._alarms.current(),
            files_to_fetch=node.fetcher.waiting,
            where=where,
            stations={name: msgspec.structs.replace(health, channels=[]) for name, (_, health) in node.health.items()},
            day_over=readiness.day_over(node),
            caption=self._caption(),
        )

    def _checklist(self) -> list[readiness.Readiness]:
        if self._node.inlet is None:
            return []
        with self._node.guarded("checking whether it is ready to fly"):
            return readiness.checklist(self._node, self._ambient, self._alarms.overloaded())
        return [readiness.Readiness("checks", "unchecked", "They could not be made. See the alarm.")]

    def _aircraft_position(self) -> AircraftPosition:
        """A recorded test shows the end of its last run."""
        node = self._node
        shown_utc = node.utc
        if node.inlet is None and node.day.runs:
            shown_utc = node.day.runs[-1].utc_end or 0.0
        with node.guarded("following the aircraft"):
            return aircraft_position(node.day.contents, shown_utc)
        return AircraftPosition([], [], [], None, [])

    def _caption(self) -> str:
        timebase = self._node.timebase
        if self._node.inlet is None and self._node.day.contents.plan.aircraft == Aircraft():
            return _NO_AIRCRAFT
        captions = timebase.scenario.captions if timebase.scenario else ()
        return next((text for at_s, text in reversed(captions) if at_s <= timebase.monotonic_s()), "")

    def _channel(self, name: str, newest: int, is_latched: bool) -> ChannelState:
        node = self._node
        live = node.live.channels.get(name) or Channel(name)
        was_heard = live.newest >= 0
        is_judged_by_la = node.day.contents.plan.rules.metric != "epnl"
        return ChannelState(
            name=name,
            calibrated=live.full_scale is not None,
            stale=time.monotonic() - live.heard_s > readiness.STALE_S,
            utc=live.utc if was_heard else None,
            pnlt=rounded(live.recent(live.pnlt, newest)),
            la_history=rounded(live.recent(live.la_history, newest)) if is_judged_by_la else None,
            la=live.la if was_heard else None,
            headroom_db=live.headroom_db if was_heard else None,
            overload=is_latched or bool(live.flags & Flag.OVERLOAD.value),
            calibration=calibration_prompt(node.day, name, node.utc),
        )

    def _selected(self, live: Channel, newest: int) -> SelectedChannel:
        quiet = self._ambient.of(live.name)
        return SelectedChannel(
            name=live.name,
            calibrated=live.full_scale is not None,
            tone_band_hz=live.tone_band_hz,
            spectrum=rounded(live.recent(live.spectra, live.newest)[-1]),
            spectrogram=rounded(live.recent(live.spectra, newest), 0),
            ambient=None if quiet is None else rounded(quiet + live.offsets),
        )
