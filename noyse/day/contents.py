"""Everything that a run is judged on, looked up in the journal and the plan."""

import functools
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import msgspec
import numpy as np

from analysis.bands import RECORD_S, STAMP_DELAY_S, Floats, Levels
from analysis.findings import Finding
from analysis.weather import Conditions, summarise
from calibration import ambient
from calibration.sensitivity import Calibration, calibrate
from noyse.day.grouping import Group
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.take_scanner import Sounded, TakeScanner
from noyse.formats.runlog import LoggedRun
from noyse.recordings.cards import Cards
from noyse.store.cache import Cache, digest
from noyse.store.journal import Journal
from noyse.store.messages import ON_A_TIME, Action, Reading, Stored
from sync.delimited import WEATHER_COLUMNS
from sync.errors import SyncError
from sync.parameters import screen
from sync.readings import Fix, Weather
from sync.track import Track

_WEATHER_REACH_S = 7200.0
_AMBIENT_LIFE_S = 1800.0


class Gap(msgspec.Struct, frozen=True):
    """A stretch for which a channel has no samples. It has no end while nothing has come after it."""

    channel: str
    start_utc: float
    end_utc: float | None
    reason: str


class Placed(msgspec.Struct, frozen=True):
    """An action with the site and the times that its sound has today. `number` counts the test's actions from 1."""

    number: int
    action: Action
    later_s: tuple[tuple[str, float], ...] = ()
    """By how much more some stations' clocks have moved."""


Need = tuple[str, float, float]
"""A topic and a range of time. A result that was made from it is stale when more arrives there."""


class DayContents:
    """The state of a test. Each lookup notes its need in `needs`."""

    def __init__(self, loaded: LoadedPlan, journal: Journal, cache: Cache) -> None:
        self.cache = cache
        self.loaded, self.plan, self.journal = loaded, loaded.plan, journal
        self.scanners: dict[str, TakeScanner] = {}
        self.takes: dict[str, list[tuple[TakeScanner, int]]] = defaultdict(list)
        """Each channel's takes, and its column in each."""
        self.actions: list[Action] = []
        """As they were stored. Results come from `placed`."""
        self.placed: list[Placed] = []
        self.stored: dict[tuple[str, str], Stored] = {}
        self.needs: dict[Need, int] = {}
        """With a checksum of what was there."""
        self.groups: list[Group] = []
        """Every site's loud events, runs or not."""
        self.passes: dict[int, dict[str, list[float]]] = {}
        """When the track has the aircraft heard, by stretch of time and by site."""
        self.logged: dict[Group, LoggedRun] = {}
        self.estimates: dict[tuple[str, int], Finding] = {}
        """Of recorders' clocks, by station and by the records that had been read."""

    def need(self, topic: str, start_utc: float, end_utc: float) -> None:
        if (need := (topic, start_utc, end_utc)) not in self.needs:
            self.needs[need] = self._fingerprint(*need) if self.cache.on else 0

    def key(self, *values: object) -> bytes:
        """Return the key of a result that depends on these values, the plan with its files, and its needs."""
        return digest(self._plan_key, values) if self.cache.on else b""

    def recall(self, key: bytes, kind: Any) -> Any:
        """Return an earlier result if all that it needed is still the same, and else None."""
        value, needs = self.cache.get(key, tuple[kind, list[tuple[Need, int]]]) or (None, ())
        if any(self._fingerprint(*need) != then for need, then in needs):
            return None
        self.needs.update(needs)
        return value

    def remember(self, key: bytes, value: object) -> None:
        needs = [((topic, float(low), float(high)), then) for (topic, low, high), then in self.needs.items()]
        self.cache.put(key, (value, needs))

    @functools.cached_property
    def _plan_key(self) -> bytes:
        return digest(msgspec.structs.replace(self.loaded, cards=Cards(takes=self.loaded.cards.takes)))

    def _fingerprint(self, topic: str, start_utc: float, end_utc: float) -> int:
        if topic != "records":
            return self.journal.fingerprint(topic, start_utc, end_utc)
        own = [each.fingerprint(each.index_at(end_utc)) for _, each in sorted(self.scanners.items())]
        return int.from_bytes(digest(own)[:7])

    def sites(self) -> set[str]:
        """Return the sites of the plan's microphones, and of any others that were heard."""
        return {self.loaded.site(name) for name in (*self.loaded.microphones, *self.takes)}

    def placed_on(self, group: Group, do: str | None = None) -> list[Placed]:
        """Return the actions on a run, or those of one kind, in the order in which they were made."""
        return [each for each in self.placed if do in (None, each.action.do) and group.owns(each.action)]

    def placed_in_time(self) -> list[Placed]:
        """Return the actions that hold for a stretch of time, whichever runs lie in it."""
        return [each for each in self.placed if each.action.do in ON_A_TIME]

    def takes_of(self, channel: str) -> list[tuple[TakeScanner, int]]:
        """Return a channel's takes that have records, in time order."""
        return sorted(
            (pair for pair in self.takes.get(channel, ()) if pair[0].count), key=lambda pair: pair[0].first_utc
        )

    def raw_files(self) -> list[tuple[str, Stored]]:
        """Return each station's closed raw files, and each recorder's."""
        cards = {(card.station, each.path): each for card in self.loaded.cards.takes for each in card.stored}
        return [(station, each) for (station, _), each in sorted((self.stored | cards).items())]

    def lacks(self) -> list[str]:
        """Return what a report needs of the recordings, and they do not hold (A36.3.6.1)."""
        live = any(path.endswith(".wav") for _, path in self.stored)
        return [] if live or any(card.recording for card in self.loaded.cards.takes) else ["the raw audio"]

    def gaps(self, channel: str) -> list[Gap]:
        """Return the holes between a channel's takes, and the one after its last."""
        scanners, gaps = [scanner for scanner, _ in self.takes_of(channel)], []
        for before, after in zip(scanners, [*scanners[1:], None], strict=False):
            reason = before.end.reason if before.closed and before.end else "its records have not arrived"
            end_utc = None if after is None else after.first_utc + STAMP_DELAY_S - RECORD_S
            gaps.append(Gap(channel, before.last_utc + STAMP_DELAY_S, end_utc, reason))
        return gaps

    def tones(self, channel: str) -> list[Sounded]:
        """Return the tones at the calibrator's frequency on a channel, refused ones too."""
        wanted_hz = self.plan.calibrator.frequency_hz if self.plan.calibrator else None
        every = (each for scanner, column in self.takes_of(channel) for each in scanner.tones[column])
        return [each for each in every if wanted_hz in (None, each.tone.frequency_hz)]

    def calibration(self, sounded: Sounded) -> Calibration | None:
        calibrator = self.plan.calibrator
        if calibrator is None or sounded.tone.refusal:
            return None
        air = Conditions()
        if calibrator.lacks(None, None):
            air = self.conditions(self.weather(sounded.utc, sounded.utc), sounded.utc, sounded.utc, None)
        made = calibrate(sounded.tone, calibrator, air.pressure_hpa, air.temperature_c, sounded.ceiling_db)
        return msgspec.structs.replace(made, utc=sounded.utc)

    def calibrations_round(self, channel: str, utc: float) -> tuple[Calibration | None, Calibration | None]:
        """Return a channel's last calibration before a moment, and its first after."""
        accepted = [each for each in self.tones(channel) if not each.tone.refusal]
        before, after = [each for each in accepted if each.utc <= utc], [each for each in accepted if each.utc > utc]
        return self.calibration(before[-1]) if before else None, self.calibration(after[0]) if after else None

    def track(self, start_utc: float, end_utc: float) -> Track | None:
        """Return the track over some time; None if the test has none. Raises SyncError if it cannot be placed."""
        if isinstance(self.loaded.track, str):
            raise SyncError(self.loaded.track)
        if self.loaded.track:
            return self.loaded.track
        if self.journal.latest("fixes") is None:
            self.needs["fixes", 0.0, 1e10] = 0  # The checksum of nothing.
            return None
        self.need("fixes", start_utc, end_utc)
        feeds: dict[tuple[str, str], list[Fix]] = defaultdict(list)
        for station, reading in self.journal.topic("fixes", start_utc, end_utc):
            if isinstance(reading, Reading) and reading.fix:
                feeds[station, reading.feed].append(reading.fix)
        # Two trackers never quite agree, so the one that covers the most seconds is used alone.
        fixes = max(
            (feeds[key] for key in sorted(feeds)), key=lambda own: len({int(fix.utc) for fix in own}), default=[]
        )
        track = Track.from_fixes(fixes, self.plan.runway)
        track = track.of_reference_point(self.plan.aircraft.antenna_m)
        return track

    def weather(self, start_utc: float, end_utc: float) -> Floats:
        """Return the readings round some time as `summarise` takes them."""
        return self.screened_weather(start_utc, end_utc)[0]

    def screened_weather(self, start_utc: float, end_utc: float) -> tuple[Floats, dict[str, int]]:
        """Return the readings, looking further where they are sparse, and how many lone spikes were dropped."""
        for before_s, after_s in ((60.0, 2.0), (_WEATHER_REACH_S, _WEATHER_REACH_S)):
            low, high = start_utc - before_s, end_utc + after_s
            sent = (each.weather for _, each in self.journal.topic("weather", low, high) if isinstance(each, Reading))
            table = _table(each for each in (*sent, *self.loaded.weather) if each and low <= each.utc <= high)
            if np.all(np.any(~np.isnan(table[:, 1:3]), axis=0)):
                break
        self.need("weather", low, high)
        spikes = {}
        for column, name in enumerate(WEATHER_COLUMNS, 1):
            table[:, column], dropped = screen(name, table[:, 0], table[:, column])
            if len(dropped):
                spikes[name] = len(dropped)
        return table, spikes

    def conditions(self, weather: Floats, start_utc: float, end_utc: float, course_deg: float | None) -> Conditions:
        """Return the weather over an interval, for an aircraft on a course anticlockwise from the runway's."""
        bearing = None if self.plan.runway is None else self.plan.runway.heading_deg - (course_deg or 0.0)
        wet = self.plan.weather.precipitation
        actions = (each.action for each in self.placed)
        reports = sorted((a.start_utc or a.utc, a.do == "rain") for a in actions if a.do in ("rain", "dry"))
        for utc, raining in reports:
            wet = raining if utc <= start_utc else True if raining and utc <= end_utc else wet
        return msgspec.structs.replace(summarise(weather, start_utc, end_utc, bearing), precipitation=wet)

    def given_ambient(self, channel: str, utc: float) -> Levels | None:
        """Return the ambient of the nearest mark within half an hour, or else that of the plan's file."""
        marks = []
        for placed in self.placed:
            action = placed.action
            if action.do == "ambient" and action.start_utc and action.end_utc:
                later_s = dict(placed.later_s).get(channel.partition(".")[0], 0.0)
                marks.append((action.start_utc + later_s, action.end_utc + later_s))
        for start_utc, end_utc in sorted(marks, key=lambda mark: abs(mark[1] - utc)):
            if abs(end_utc - utc) > _AMBIENT_LIFE_S:
                break
            self.need("records", start_utc, end_utc)
            if part := self.stretch(channel, start_utc, end_utc):
                scanner, column, first, last = part
                spectrum = ambient.mean_spectrum(scanner.read(first, last)[0].channel(column))
                if spectrum is not None:
                    return spectrum
        return self.loaded.ambient.get(channel)

    def stretch(self, channel: str, start_utc: float, end_utc: float) -> tuple[TakeScanner, int, int, int] | None:
        """Return the take that holds most of some time, the channel's column, and the first and last record."""
        parts = [
            (
                scanner,
                column,
                max(scanner.index_at(start_utc), 0),
                min(scanner.index_at(end_utc), scanner.count - 1),
            )
            for scanner, column in self.takes_of(channel)
            if scanner.first_utc <= end_utc and scanner.last_utc >= start_utc
        ]
        return max((part for part in parts if part[3] > part[2]), key=lambda part: part[3] - part[2], default=None)


def _table(readings: Iterable[Weather]) -> Floats:
    table = np.array([msgspec.structs.astuple(reading) for reading in readings], dtype=float).reshape(-1, 6)
    return table[np.lexsort(table.T[::-1])]
