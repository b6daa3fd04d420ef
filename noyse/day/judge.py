"""One run's verdict: what the journal and the plan hold of each microphone, put through the reduction."""

import functools
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime

import msgspec
import numpy as np

from analysis.atmosphere import aloft_at
from analysis.codes import Code
from analysis.findings import Finding, is_valid
from analysis.flight import Entries, centre_of
from calibration import ambient
from calibration.history import History
from calibration.register import check_register
from calibration.sensitivity import Sensitivity, sensitivity
from daq.rates import MAX_RATE_HZ, MIN_RATE_HZ
from daq.records import Records
from noyse.config.plan import Microphone
from noyse.day import coverage, notices
from noyse.day.contents import DayContents
from noyse.day.decisions import bounds_on, decisions_on
from noyse.day.grouping import Group
from noyse.day.loaded_plan import UNLISTED
from noyse.day.take_scanner import Detection, TakeScanner
from noyse.reduction.inputs import NO_TRACK, Circumstances, Signal
from noyse.reduction.reduce import reduce
from noyse.reduction.results import Earlier, MicrophoneResult, MicrophoneStages, RunLabel, RunResult, make_run
from noyse.reduction.signal_checks.intrusion import acceptance
from noyse.store.messages import Record
from sync.clock import Stamp
from sync.errors import SyncError
from sync.parameters import describe_dropped
from sync.track import Track

_SOUND_TRAVEL_S = 30.0
_ENTERED = ("name", "point", "mass_kg", "engine_setting", "notes")


class Part(msgspec.Struct, frozen=True):
    """The records of one take that hold a channel's part in a run."""

    scanner: TakeScanner
    column: int
    first: int
    last: int


class Judge:
    """Judges one group. `workings` yields a microphone at a time, so that a caller can spread the work."""

    def __init__(self, contents: DayContents, group: Group) -> None:
        self._evidence, self._group, self._plan = contents, group, contents.plan
        self._label = label_of(contents, group)
        self._sent_setting: float | None = None
        self._held: tuple[TakeScanner, Records, list[Record]] | None = None
        self._events: dict[str, list[Detection]] = defaultdict(list)
        for event in group.events:
            self._events[event.channel].append(event)

        start_utc = min((event.utc(event.span.first) for event in group.events), default=group.start_utc)
        end_utc = max((event.utc(event.span.last) for event in group.events), default=group.end_utc)
        contents.need("records", group.start_utc - 5, group.end_utc + 5)
        self._weather, self._weather_spikes = contents.screened_weather(start_utc, end_utc)
        loaded = contents.loaded
        self._centre = centre_of(
            m.position for name, m in loaded.microphones.items() if loaded.site(name) == group.site
        )
        self._track: Track | Finding
        try:
            self._track = contents.track(start_utc - _SOUND_TRAVEL_S, end_utc + 1) or NO_TRACK
        except SyncError as error:
            self._track = Finding(Code.POSITION, "error", "A36.2.3", f"The track cannot be used: {error}")

    def part(self, channel: str) -> Part | None:
        """Return where a channel's loudest event lies, or its share of a run that was bounded by hand."""
        if self._group.by_hand:
            stretch = self._evidence.stretch(channel, self._group.start_utc, self._group.end_utc)
            return Part(*stretch) if stretch else None
        event = max(self._events.get(channel, ()), key=lambda each: each.level_db, default=None)
        if event is None:
            return None
        scanner = self._evidence.scanners[event.take]
        return Part(scanner, scanner.channels.index(channel), event.span.first, event.span.last)

    def workings(self, only: str | None = None) -> Iterator[MicrophoneStages]:
        contents, group = self._evidence, self._group
        known = contents.takes if group.site == UNLISTED else contents.loaded.microphones
        for channel in sorted(name for name in known if contents.loaded.site(name) == group.site):
            if only not in (None, channel):
                continue
            if part := self.part(channel):
                yield self._work(channel, part)
            elif finding := coverage.absence(contents, channel, group, expected=group.site != UNLISTED):
                yield MicrophoneStages(MicrophoneResult(channel=channel, findings=[finding]))

    def run(self, channels: list[MicrophoneResult]) -> RunResult:
        """Return the run, still without its number."""
        unheard = Finding(Code.GAP, "error", "A36.3.6.1", "No microphone has records for this time.")
        hearing = [event.channel for event in self._group.events if event.open]
        decisions = decisions_on(self._evidence, self._group, self._label, channels, self._sent_setting)
        if self._group.by_hand:
            decisions.insert(0, bounds_on(self._evidence, self._group, self._omits(channels)))
        return make_run(self._label, channels, [] if channels else [unheard], hearing, decisions)

    def _omits(self, channels: list[MicrophoneResult]) -> bool:
        """Whether bounds by hand have voided a valid run, or joined two into one (A36.5.4.2)."""
        kept = int(_are_valid(channels))
        if len(self._group.replaces) <= kept:
            return False
        replaced = (Judge(self._evidence, group).workings() for group in self._group.replaces)
        return sum(_are_valid([working.measurement for working in each]) for each in replaced) > kept

    def _read(self, part: Part) -> tuple[Records, list[Record]]:
        """A part with the quiet before it. A take's other channels lie nearly the same, so a little more is kept."""
        first, held = max(part.first - ambient.LOOK_BACK_RECORDS, 0), self._held
        if not (held and held[0] is part.scanner and held[1].first <= first and part.last <= held[2][-1].index):
            held = self._held = part.scanner, *part.scanner.read(first - 10, part.last + 10)
        return held[1:]

    def _work(self, channel: str, part: Part) -> MicrophoneStages:
        contents, utc = self._evidence, self._group.utc
        microphone = contents.loaded.microphones.get(channel, Microphone(channel=channel))
        before, after = contents.calibrations_round(channel, utc)
        card, stated, by = part.scanner.card, microphone.full_scale, ""
        if card and (stated is None or card.recording is None):
            stated, by = card.full_scale, card.stated_by
        gain = sensitivity(before, after, stated, by)
        findings = [*card.findings, *notices.clock_estimate(contents, card.station)] if card else []
        findings += [each for each in contents.loaded.findings if each.severity == "unchecked"]
        findings += _check_rate(part.scanner.take.layout.rate_hz)
        if self._weather_spikes:
            message = f"The mast's {describe_dropped(self._weather_spikes)}"
            findings.append(Finding(Code.WEATHER, "warning", "A36.2.2.2", message))
        if gain.full_scale is None:
            return MicrophoneStages(MicrophoneResult(channel=channel, findings=[*gain.findings, *findings]))
        every, sent = self._read(part)
        sent = sent[part.first - every.first : part.last + 1 - every.first]
        records, quiet = every.channel(part.column).between(part.first, part.last), contents.given_ambient(channel, utc)
        if quiet is None:
            lead = every.between(part.first - ambient.LOOK_BACK_RECORDS, part.first)
            quiet = ambient.find_quiet(lead.channel(part.column))

        def reduce_with(gain: Sensitivity, records: Records) -> MicrophoneStages:
            history = History.from_records(records, gain.full_scale or 0.0)
            signal = Signal(
                records,
                gain,
                msgspec.structs.replace(history, time_s=np.array([record.utc for record in sent])),
                contents.loaded.corrections_for(channel),
                quiet,
                part.scanner.ceiling_db,
                [Stamp(record.utc, record.clock, record.uncertainty_s) for record in sent],
                check_register(self._plan.equipment, channel, datetime.fromtimestamp(utc, UTC).date()),
                functools.partial(coverage.breaks, contents, channel, part.scanner, self._events.get(channel, [])),
            )
            return reduce(signal, self._circumstances(microphone, findings))

        working, earlier = reduce_with(gain, records), []
        self._label = msgspec.structs.replace(self._label, point=working.point)
        if working.flown:
            self._sent_setting = working.flown.sent("engine_setting")
        if before and after:
            # Only its levels are wanted, and those do not depend on the detail.
            first = reduce_with(sensitivity(before, None), msgspec.structs.replace(records, detail=None)).measurement
            earlier.append(Earlier(before.full_scale, first.level, first.adjusted_level))
        calibrations = [each for each in (before, after) if each]
        measurement = msgspec.structs.replace(working.measurement, calibrations=calibrations, earlier=earlier)
        return msgspec.structs.replace(working, measurement=measurement)

    def _circumstances(self, microphone: Microphone, findings: list[Finding]) -> Circumstances:
        plan, label, soundings = self._plan, self._label, self._evidence.loaded.soundings
        return Circumstances(
            plan.rules,
            microphone.channel,
            microphone.position,
            microphone.axis,
            (label.point,) if label.point else microphone.points,
            self._track,
            functools.partial(self._evidence.conditions, self._weather),
            functools.partial(aloft_at, soundings) if soundings else None,
            plan.weather.inside_figure_g1,
            Entries(label.mass_kg, label.engine_setting),
            plan.clock_limit_s,
            findings,
            label.accepted and acceptance(label.accepted, label.listened),
            self._centre,
        )


def _are_valid(channels: list[MicrophoneResult]) -> bool:
    return bool(channels) and all(is_valid(channel.findings) for channel in channels)


def _check_rate(rate_hz: int) -> list[Finding]:
    """Another maker's station may send levels from a rate that ours would refuse (A36.3.3.2)."""
    if rate_hz < MIN_RATE_HZ:
        message = f"The audio was sampled at {rate_hz} Hz, but {MIN_RATE_HZ} Hz or more is needed. Record at 48000 Hz."
        return [Finding(Code.SAMPLING_RATE, "error", "A36.3.3.2", message, float(rate_hz), float(MIN_RATE_HZ))]
    if rate_hz > MAX_RATE_HZ:
        message = f"The audio was sampled at {rate_hz} Hz, at which the analysis has no self-test."
        return [Finding(Code.SAMPLING_RATE, "unchecked", "A36.3.7", message, float(rate_hz), float(MAX_RATE_HZ))]
    return []


def label_of(contents: DayContents, group: Group) -> RunLabel:
    """Where and when the run was, with all that the engineer has entered for it."""
    is_open = any(event.open for event in group.events)
    label = RunLabel(site=group.site, utc=group.utc, utc_start=group.start_utc, utc_end=group.end_utc, open=is_open)
    if row := contents.logged.get(group):
        label = msgspec.structs.replace(label, **{key: getattr(row, key) for key in _ENTERED})
    for action in (each.action for each in contents.placed_on(group)):
        entered = {key: value for key in _ENTERED if (value := getattr(action, key)) is not msgspec.UNSET}
        excluded = {"exclude": action.reason, "restore": None}.get(action.do, label.excluded)
        label = msgspec.structs.replace(label, excluded=excluded, **entered)
        if action.do == "accept":
            label = msgspec.structs.replace(label, accepted=action.reason, listened=action.listened)
    return label if label.point in contents.plan.rules.points else msgspec.structs.replace(label, point=None)


def verdict_key(contents: DayContents, group: Group) -> bytes:
    """Return the key of all that a Judge reads, besides what it notes as its needs."""
    takes = [(key, each.outline, each.card and each.count) for key, each in sorted(contents.scanners.items())]
    events = [event for each in (group, *group.replaces) for event in each.events]
    heard = [contents.scanners[event.take].fingerprint(event.span.last) for event in events]
    actions = [*contents.placed_on(group), *contents.placed_in_time()]
    return contents.key(group, label_of(contents, group), takes, heard, actions)
