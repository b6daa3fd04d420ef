"""What a report says of the whole test, beyond the result of `certify`."""

import msgspec

from analysis.aircraft import Point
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
from noyse.day.contents import DayContents
from noyse.day.gaps import Gap, gaps_of
from noyse.reduction.results import RunResult
from noyse.reduction.stations import in_the_mean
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
    day: str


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
    day: str


class GapRow(Gap, frozen=True, kw_only=True):
    day: str


class ActionRow(Action, frozen=True, kw_only=True):
    day: str


class ReferenceRow(msgspec.Struct, frozen=True):
    """A point's reference path and engine setting."""

    point: Point
    path: ReferencePath
    engine_setting: float | None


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
    gaps: list[GapRow]
    actions: list[ActionRow]
    decisions: list[Effect]


def facts_of(certification: Certification, sheets: dict[int, Sheet]) -> Facts:
    """Return a test's facts, given each run's sheet by its number. A test of run files alone has no recordings."""
    recorded = [day.day.contents for day in certification.days if day.day]
    self_tests = certification.self_tests
    return Facts(
        software=VERSION,
        error_budget=_budgets(certification.verdict, sheets),
        calibrations=[row for contents in recorded for row in _calibrations(contents)],
        not_checked=not_checked(certification.runs),
        duties=[DutyRow(duty.clause, duty.what) for duty in certification.plan.rules.duties],
        self_tests={rate_hz: worst_of_each(checks) for rate_hz, checks in self_tests.by_rate_hz.items()},
        worked_examples=self_tests.arithmetic,
        files=[row for contents in recorded for row in _files(contents)],
        gaps=[row for contents in recorded for row in _gaps(contents)],
        actions=[row for contents in recorded for row in _actions(contents)],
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
                CalibrationRow(
                    channel=channel,
                    utc=sounded.utc,
                    tone=sounded.tone,
                    result=result,
                    drift_db=drift_db,
                    day=contents.loaded.day,
                )
            )
            before = result
    return rows


def _files(contents: DayContents) -> list[FileRow]:
    return [
        FileRow(station=station, path=stored.path, size=stored.size, sha256=stored.sha256, day=contents.loaded.day)
        for station, stored in contents.raw_files()
    ]


def _gaps(contents: DayContents) -> list[GapRow]:
    """Those between takes. A channel's last gap is only the end of its recording."""
    gaps = [gap for channel in sorted(contents.takes) for gap in gaps_of(contents, channel)[:-1]]
    return [GapRow(**msgspec.structs.asdict(gap), day=contents.loaded.day) for gap in gaps]


def _actions(contents: DayContents) -> list[ActionRow]:
    return [ActionRow(**msgspec.structs.asdict(action), day=contents.loaded.day) for action in contents.actions]


def reference_rows(rules: Appendix, runs: list[RunResult]) -> list[ReferenceRow]:
    """Return what each point's runs were adjusted to, which a run file may give. Without runs, it is the plan's."""
    rows = []
    for point in rules.points:
        rows += _references_used(point, runs) or _reference_planned(point, rules)
    return rows


def _references_used(point: Point, runs: list[RunResult]) -> list[ReferenceRow]:
    """Microphones abreast share a path, which is given for the one nearest to the track."""
    counted = [run for run in runs if run.counts and run.point == point]
    flights = [heard.flown for run in counted for heard in in_the_mean(run.channels) if heard.flown]
    rows: dict[tuple[float | None, ...], ReferenceRow] = {}
    for flown in sorted(flights, key=lambda flown: abs(flown.reference.lateral_m)):
        path = flown.reference
        figures = (round(path.height_m, 1), round(path.climb_deg, 1), round(path.speed_mps, 1))
        setting = flown.reference_engine_setting
        rows.setdefault((*figures, setting), ReferenceRow(point, path, setting))
    return list(rows.values())


def _reference_planned(point: Point, rules: Appendix) -> list[ReferenceRow]:
    try:
        return [ReferenceRow(point, rules.path(point), rules.reference(point).engine_setting)]
    except RuleError:
        return []
