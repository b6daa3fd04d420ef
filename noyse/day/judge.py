"""One run's verdict: every microphone measured, corrected, checked and adjusted."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import msgspec
import numpy as np

from analysis.bands import Floats, Levels, a_level
from analysis.categories import SCHEMES, Point
from analysis.findings import Finding, RuleError, check
from analysis.weather import check_surface
from calibration import ambient
from calibration.register import check_register
from calibration.sensitivity import sensitivity
from daq.records import Records
from analysis.aircraft import Reference
from noyse.config.plan import Microphone
from noyse.day import coverage
from noyse.day.evidence import Evidence
from noyse.day.follower import Follower, Sighting
from noyse.day.grouping import Group
from noyse.day.materials import UNLISTED
from noyse.reduction.adjust import adjust, summary
from noyse.reduction.correct import Corrected, check_headroom, correct
from noyse.reduction.facts import Entries, Facts
from noyse.reduction.geometry import Geometry, air_along, check_agreement, locate
from calibration.history import History
from noyse.reduction.measure import Measured, measure, ranked
from noyse.reduction.paths import Case
from noyse.reduction.results import Earlier, Measurement, Run, Working, make_run
from noyse.store.messages import Record
from sync.errors import SyncError
from sync.track import Track

_SOUND_TRAVEL_S = 30.0
_LEVEL_DEG = 1.5


class Part(msgspec.Struct, frozen=True):
    """The records of one take that hold a channel's part in a run."""

    follower: Follower
    column: int
    first: int
    last: int


class Judge:
    """Judges one group. `workings` yields a microphone at a time, so that a caller can spread the work."""

    def __init__(self, evidence: Evidence, group: Group) -> None:
        self._evidence, self._group, self._plan = evidence, group, evidence.plan
        self._scheme = SCHEMES[self._plan.aircraft.category]
        self._entered: dict[str, Any] = {
            "name": "",
            "point": None,
            "mass_kg": None,
            "engine_setting": None,
            "notes": "",
        }
        self._excluded: str | None = None
        for action in filter(group.owns, evidence.actions):
            self._entered |= {k: v for k in self._entered if (v := getattr(action, k)) is not msgspec.UNSET}
            self._excluded = {"exclude": action.reason, "restore": None}.get(action.do, self._excluded)
        self._point: Point | None = self._entered["point"] if self._entered["point"] in self._scheme.points else None
        self._events: dict[str, list[Sighting]] = defaultdict(list)
        for event in group.events:
            self._events[event.channel].append(event)

        start_utc = min((event.utc(event.span.first) for event in group.events), default=group.start_utc)
        end_utc = max((event.utc(event.span.last) for event in group.events), default=group.end_utc)
        evidence.needs.add(("records", group.start_utc - 5, group.end_utc + 5))
        self._weather = evidence.weather(start_utc, end_utc)
        self._track: Track | Finding
        try:
            none = Finding("position", "unchecked", "A36.2.3", "There is no track, so the run cannot be adjusted.")
            self._track = evidence.track(start_utc - _SOUND_TRAVEL_S, end_utc + 1) or none
        except SyncError as error:
            self._track = Finding("position", "error", "A36.2.3", f"The track cannot be used: {error}")

    def part(self, channel: str) -> Part | None:
        """Return where a channel's loudest event lies, or its share of a run that was bounded by hand."""
        if self._group.by_hand:
            stretch = self._evidence.stretch(channel, self._group.start_utc, self._group.end_utc)
            return Part(*stretch) if stretch else None
        event = max(self._events.get(channel, ()), key=lambda each: each.level_db, default=None)
        if event is None:
            return None
        follower = self._evidence.followers[event.take]
        return Part(follower, follower.channels.index(channel), event.span.first, event.span.last)

    def workings(self, only: str | None = None) -> Iterator[Working]:
        evidence, group = self._evidence, self._group
        known = evidence.takes if group.site == UNLISTED else evidence.materials.microphones
        for channel in sorted(name for name in known if evidence.materials.site(name) == group.site):
            if only not in (None, channel):
                continue
            if part := self.part(channel):
                yield self._work(channel, part)
            elif finding := coverage.absence(evidence, channel, group, expected=group.site != UNLISTED):
                yield Working(Measurement(channel=channel, findings=[finding]))

    def run(self, channels: list[Measurement]) -> Run:
        """Return the run, still without its number."""
        group, entered = self._group, self._entered
        findings = (
            [] if channels else [Finding("gap", "error", "A36.3.6.1", "No microphone has records for this time.")]
        )
        return make_run(
            channels, findings, self._excluded, number=0, name=entered["name"], point=self._point, site=group.site,
            utc=group.utc, utc_start=group.start_utc, utc_end=group.end_utc, notes=entered["notes"],
            mass_kg=entered["mass_kg"], engine_setting=entered["engine_setting"],
            open=any(event.open for event in group.events),
        )  # fmt: skip

    def _work(self, channel: str, part: Part) -> Working:
        evidence = self._evidence
        microphone = evidence.materials.microphones.get(channel, Microphone(channel=channel))
        before, after = evidence.calibrations_round(channel, self._group.utc)
        gain = sensitivity(before, after, microphone.full_scale)
        if gain.full_scale is None:
            return Working(Measurement(channel=channel, findings=list(gain.findings)))
        every, sent = part.follower.read(part.first, part.last)
        records, quiet = every.channel(part.column), evidence.given_ambient(channel, self._group.utc)
        if quiet is None:
            earlier = part.follower.read(part.first - ambient.LOOK_BACK_RECORDS, part.first)[0]
            quiet = ambient.find_quiet(earlier.channel(part.column))

        working = self._reduce(microphone, records, sent, gain.full_scale, quiet)
        assert working.corrected is not None
        measured, day = working.corrected.measured, datetime.fromtimestamp(self._group.utc, UTC).date()
        event = measured.event.plus([
            *gain.findings,
            *coverage.breaks(evidence, channel, measured, part.follower, self._events.get(channel, [])),
            *check_headroom(records, measured.interval, part.follower.take.limit_db),
            *self._check_clock(sent[measured.interval]),
            *check_register(self._plan.equipment, channel, day),
        ])  # fmt: skip
        earlier_results = []
        if before and after:
            first = self._reduce(microphone, records, sent, before.full_scale, quiet).measurement
            earlier_results.append(Earlier(before.full_scale, first.level, first.adjusted_level))
        measurement = msgspec.structs.replace(
            working.measurement, measured=event, findings=ranked(event.findings + working.measurement.findings),
            calibrations=[each for each in (before, after) if each], provisional=gain.provisional,
            earlier=earlier_results,
        )  # fmt: skip
        return msgspec.structs.replace(working, measurement=measurement)

    def _check_clock(self, sent: list[Record]) -> list[Finding]:
        worst = max(sent, key=lambda record: 1e12 if record.uncertainty_s is None else record.uncertainty_s)
        error_ms = None if worst.uncertainty_s is None else 1000 * worst.uncertainty_s
        what = f"The uncertainty of the time (clock source: {worst.clock})"
        return check("clock", "A36.2.3.2", what, error_ms, "ms", high=1000 * self._plan.clock_limit_s)

    def _reduce(
        self, microphone: Microphone, records: Records, sent: list[Record], full_scale: float, quiet: Levels | None
    ) -> Working:
        """Everything that depends on the sensitivity."""
        aircraft, materials = self._plan.aircraft, self._evidence.materials
        category, rule = aircraft.category, aircraft.tone_rule
        history = History.from_records(records, full_scale)
        raw = measure(
            msgspec.structs.replace(history, time_s=np.array([r.utc for r in sent])),
            rule,
            self._scheme.metric != "epnl",
        )
        temperature_c = self._evidence.conditions(self._weather, *raw.interval_s, None).temperature_c
        located = self._locate(microphone, raw, temperature_c)
        geometry = located if isinstance(located, Geometry) else None
        conditions = self._evidence.conditions(
            self._weather, *raw.interval_s, geometry.overhead.course_deg if geometry else None
        )
        self._point = self._point or self._infer_point(microphone, geometry)
        case = (
            Case(aircraft, self._plan.profile, self._point, self._plan.reference.get(self._point, Reference()))
            if self._point
            else None
        )

        air = incidence_deg = air_db = None
        if geometry and case:
            height_m = (
                float(geometry.position[raw.effective.peak, 2] - geometry.microphone[2]) + case.microphone_height_m
            )
            air = air_along(category, conditions, materials.soundings, raw.event.time_pnltm, height_m)
            axis = _axis(microphone, case)
            incidence_deg = None if axis is None else geometry.incidence_deg(axis)
            if air:
                path_m = np.nan_to_num(geometry.distance_m, nan=float(np.nanmax(geometry.distance_m)))
                air_db = np.outer(path_m / 100, air.absorption)
        corrections = materials.corrections_for(microphone.channel)
        corrected = correct(
            raw, category, rule, corrections, None if quiet is None else quiet + full_scale, incidence_deg, air_db
        )

        measured, adjusted, later = corrected.measured, None, []
        # The corrections may have moved the interval, and the mean path with it.
        located = self._locate(microphone, measured, temperature_c) if geometry else located
        findings = check_surface(category, conditions) + (air.findings if air else [])
        findings += [located] if isinstance(located, Finding) else check_agreement(measured, located)
        geometry = located if isinstance(located, Geometry) else None
        if geometry and case and isinstance(self._track, Track):
            entries = Entries(self._entered["mass_kg"], self._entered["engine_setting"])
            try:
                adjusted = adjust(
                    Facts(
                        case,
                        measured,
                        geometry,
                        self._track,
                        conditions,
                        air,
                        entries,
                        self._plan.weather.inside_figure_g1,
                    )
                )
                later = adjusted.findings
            except RuleError as error:
                later = [Finding("adjustment", "unchecked", "A36.9.1", f"Not adjusted: {error}")]
        measured = msgspec.structs.replace(measured, event=measured.event.plus(findings))
        measurement = Measurement(
            channel=microphone.channel, position=microphone.position,
            level=getattr(measured.event, self._scheme.metric),
            adjusted=summary(adjusted) if adjusted else None, overhead=geometry.overhead if geometry else None,
            weather=conditions, full_scale=full_scale, corrections=_effects(corrected), findings=later,
        )  # fmt: skip
        return Working(
            measurement, msgspec.structs.replace(corrected, measured=measured), geometry, incidence_deg, air, adjusted
        )

    def _locate(self, microphone: Microphone, measured: Measured, temperature_c: float | None) -> Geometry | Finding:
        if isinstance(self._track, Finding):
            return self._track
        if microphone.position is None:
            return Finding("position", "unchecked", "A36.2.3", f"The plan gives no position for {microphone.channel}.")
        return locate(measured, self._track, np.array(microphone.position), temperature_c)

    def _infer_point(self, microphone: Microphone, geometry: Geometry | None) -> Point | None:
        """The microphone's only point, or else the one of its points that the climb angle suggests."""
        points = microphone.points or self._scheme.points
        if len(points) == 1 or geometry is None:
            return points[0] if len(points) == 1 else None
        climb_deg = geometry.overhead.climb_deg
        likely = ("approach",) if climb_deg < -_LEVEL_DEG else ("takeoff",) if climb_deg > _LEVEL_DEG else ()
        return next((point for point in (*likely, "flyover") if point in points), points[0])


def _axis(microphone: Microphone, case: Case) -> Floats | None:
    """Unless the plan says otherwise, the diaphragm lies in the plane of the reference path (A36.3.5.2)."""
    if microphone.axis is not None or microphone.position is None:
        return None if microphone.axis is None else np.array(microphone.axis)
    y_m = microphone.position[1]
    try:
        path = case.path(y_m)
    except RuleError:
        return np.array([0.0, 1.0, 0.0]) if y_m == 0 else None
    climb = np.radians(path.climb_deg)
    return np.cross([0.0, -y_m, path.height_m], [np.cos(climb), 0.0, np.sin(climb)]) * (-1 if y_m < 0 else 1)


def _effects(corrected: Corrected) -> dict[str, float]:
    raw, final, peak = (
        corrected.raw.history.spectra,
        corrected.measured.history.spectra,
        corrected.measured.effective.peak,
    )
    assert raw is not None and final is not None
    effects, spectrum = {}, raw[peak]
    for name, correction in corrected.applied.items():
        effects[name] = float(a_level(spectrum + correction[peak]) - a_level(spectrum))
        spectrum = spectrum + correction[peak]
    if corrected.rebuilt is not None:
        effects["ambient"] = float(a_level(final[peak]) - a_level(spectrum))
    return effects
