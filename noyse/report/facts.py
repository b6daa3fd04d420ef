"""What a report says of the whole test, beyond the result of `certify`."""

import msgspec

from analysis.aircraft import Point, Reference, Vector
from analysis.appendices import Appendix
from analysis.findings import Finding, RuleError
from analysis.reference import ReferencePath
from calibration.checks import Check, worst_of_each
from calibration.sensitivity import Calibration
from calibration.tone import Tone
from noyse.certification.effects import Effect, effects_of_decisions
from noyse.certification.missing_items import not_checked
from noyse.certification.verdict import Verdict
from noyse.certification.whole_test import Certification
from noyse.config.plan import Microphone
from noyse.day.contents import DayContents
from noyse.day.gaps import Gap, gaps_of
from noyse.report.budget import Budget, combine
from noyse.report.sheets import Sheet
from noyse.store.messages import Action
from noyse.version import VERSION


class CalibrationRow(msgspec.Struct, frozen=True, kw_only=True):
    """An accepted tone. It has no `result` if the plan has no calibrator."""

    channel: str
    utc: float
    tone: Tone
    result: Calibration | None
    drift_db: float | None
    """Since the channel's calibration before this one."""


class DutyRow(msgspec.Struct, frozen=True):
    """A `Duty`, whose parts are named in JSON."""

    clause: str
    what: str


class FileRow(msgspec.Struct, frozen=True, kw_only=True):
    """A raw file. The node's own have an empty `station`."""

    station: str
    path: str
    size: int
    sha256: str


class ReferenceRow(msgspec.Struct, frozen=True):
    """A point's reference path, and what the plan gave for that point."""

    point: Point
    path: ReferencePath
    given: Reference


class Facts(msgspec.Struct, frozen=True, kw_only=True):
    """The keys that a report's JSON adds to those of `certify`."""

    software: str
    error_budget: dict[Point, Budget]
    calibrations: list[CalibrationRow]
    not_checked: list[Finding]
    duties: list[DutyRow]
    self_tests: dict[int, list[Check]]
    """By sample rate, the worst band of each check."""
    worked_examples: list[Check]
    files: list[FileRow]
    gaps: list[Gap]
    actions: list[Action]
    decisions: list[Effect]


def facts_of(certification: Certification, sheets: dict[int, Sheet]) -> Facts:
    """Return a test's facts, given each run's sheet by its number. A test of run files alone has no recordings."""
    contents = certification.day.contents if certification.day else None
    self_tests = certification.self_tests
    return Facts(
        software=VERSION,
        error_budget=_budgets(certification.verdict, sheets),
        calibrations=_calibrations(contents) if contents else [],
        not_checked=not_checked(certification.runs),
        duties=[DutyRow(duty.clause, duty.what) for duty in certification.loaded.plan.rules.duties],
        self_tests={rate_hz: worst_of_each(checks) for rate_hz, checks in self_tests.by_rate_hz.items()},
        worked_examples=self_tests.arithmetic,
        files=_files(contents) if contents else [],
        gaps=_gaps(contents) if contents else [],
        actions=contents.actions if contents else [],
        decisions=effects_of_decisions(certification),
    )


def _budgets(verdict: Verdict, sheets: dict[int, Sheet]) -> dict[Point, Budget]:
    budgets = {}
    for point, series in verdict.points.items():
        errors = [microphone for number in series.run_numbers for microphone in sheets[number].errors]
        budgets[point] = combine(errors, series.confidence)
    return budgets


def _calibrations(contents: DayContents) -> list[CalibrationRow]:
    rows = []
    for channel in sorted(contents.takes):
        before: Calibration | None = None
        for sounded in contents.tones(channel):
            if sounded.tone.refusal:
                continue
            result = contents.calibration(sounded)
            drift_db = None
            if result and before:
                drift_db = result.full_scale - before.full_scale
            rows.append(
                CalibrationRow(channel=channel, utc=sounded.utc, tone=sounded.tone, result=result, drift_db=drift_db)
            )
            before = result
    return rows


def _files(contents: DayContents) -> list[FileRow]:
    return [
        FileRow(station=station, path=stored.path, size=stored.size, sha256=stored.sha256)
        for station, stored in contents.raw_files()
    ]


def _gaps(contents: DayContents) -> list[Gap]:
    """Those between takes. A channel's last gap is only the end of its recording."""
    return [gap for channel in sorted(contents.takes) for gap in gaps_of(contents, channel)[:-1]]


def reference_rows(rules: Appendix) -> list[ReferenceRow]:
    """Return a row for each point whose reference path is known."""
    rows = []
    for point in rules.points:
        try:
            rows.append(ReferenceRow(point, rules.path(point), rules.reference(point)))
        except RuleError:
            continue
    return rows


def microphone_places(certification: Certification) -> dict[tuple[str, Vector], Microphone | None]:
    """Return the name and place of each microphone that heard a run, with its entry in the plan."""
    listed = certification.loaded.microphones
    places = {}
    for run in certification.runs:
        for heard in run.channels:
            if not heard.position:
                continue
            # Each run file names its microphone after itself, so those are told apart by place alone.
            name = heard.channel if heard.channel in listed else heard.station
            places[name, heard.position] = listed.get(heard.channel)
    return places
