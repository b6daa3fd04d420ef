"""Run files, limits and whole tests."""

import logging
from pathlib import Path

import msgspec

from analysis.adjustment import Adjusted
from analysis.aircraft import Aircraft, Category, Mass, Point
from analysis.appendices import APPENDICES, Appendix
from analysis.findings import Finding, is_valid
from noyse.api.common import Document, PathName, Places, paths_of
from noyse.certification.causes import Explained, with_causes
from noyse.certification.comparison import Comparison, compare_tests
from noyse.certification.verdict import results_of_test
from noyse.certification.whole_test import Certified, open_certification
from noyse.config.plan import Plan
from noyse.day.campaign_plans import find_plan
from noyse.day.day import Day
from noyse.day.gather import gather_run
from noyse.day.loaded_plan import load_plan
from noyse.day.recorded import Audit, open_day
from noyse.day.runfile import read_run_file, refuse_unless_adjusted, run_of_files
from noyse.errors import InputError, explained
from noyse.reduction.measure import Event
from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.results import Results, RunLabel
from noyse.report.exports import write_run
from noyse.store.output_kinds import STAGES
from noyse.store.outputs import Destination, writing
from sync.track import Pass

log = logging.getLogger("noyse")


class AdjustedRun(Adjusted, frozen=True, kw_only=True):
    measured: Event
    overhead: Pass
    findings: list[Finding]
    valid: bool


def rules_for(category: str, mass_kg: float, stage: int | None, engines: int | None, earlier_type: bool) -> Appendix:
    kind = next((name for name in APPENDICES if name == category.casefold()), None)
    if kind is None:
        raise InputError(f"'{category}' is not a category. Use one of: {', '.join(APPENDICES)}.")
    with explained():
        aircraft = Aircraft(category=kind, mass=Mass(mass_kg), stage=stage, engines=engines, earlier_type=earlier_type)
        return APPENDICES[kind](aircraft)


def limits(
    category: Category,
    mass_kg: float,
    *,
    stage: int | None = None,
    engines: int | None = None,
    earlier_type: bool = False,
) -> dict[Point, float]:
    """Return the noise limit at each of a category's points."""
    rules = rules_for(category, mass_kg, stage, engines, earlier_type)
    return {point: float(db) for point, db in rules.limits.items()}


def adjust(path: PathName) -> Document[AdjustedRun]:
    """Take one run file to reference conditions."""
    file = read_run_file(Path(path), Plan())
    _, (stages,) = reduce_with_stages(run_of_files([file], RunLabel()))
    refuse_unless_adjusted(file, stages)
    result = stages.result
    assert result.adjusted and result.measured and result.overhead
    adjusted = AdjustedRun(
        *msgspec.structs.astuple(result.adjusted),
        measured=result.measured,
        overhead=result.overhead,
        findings=result.findings,
        valid=is_valid(result.findings),
    )
    return Document(adjusted)


def certify(place: Places, report: PathName | None = None) -> Document[Certified]:
    """Judge a test's folder, or several as the days of a campaign. A report takes no run from the cache."""
    with open_certification(paths_of(place), remember=report is None) as certification:
        if report is not None:
            from noyse.report.report import write_report

            write_report(certification, Path(report))
            log.info("Wrote %s, with its JSON, CSV and tables beside it", report)
        return Document(certification.result())


def compare(
    a: Places, b: Places, *, threshold_db: float | None = None, report: PathName | None = None
) -> Document[Comparison]:
    """Say whether the aircraft of test `b` is louder than that of `a` by more than a threshold, and still complies.

    Each is a folder, or the days of a campaign. The threshold is by default the category's: 0.3 dB for a helicopter,
    and otherwise 0.1 dB.
    """
    if threshold_db is not None and not 0 <= threshold_db <= 20:
        raise InputError(f"threshold: {threshold_db} is not an increase that can be tested. Give 0 to 20 dB.")
    with open_certification(paths_of(a)) as first, open_certification(paths_of(b)) as second:
        comparison = compare_tests(first, second, threshold_db)
        if report is not None:
            from noyse.report.report import write_comparison

            write_comparison(comparison, (first, second), Path(report))
        return Document(comparison)


def replay_test(place: PathName, out: PathName | None = None) -> Document[Explained]:
    """Compute a recorded test again from its raw files. Each stage of each run goes to `out`."""
    loaded = load_plan(find_plan(Path(place)), verify=True)
    audit = Audit()
    with explained(), open_day(loaded, audit) as day:
        results = results_of_test(loaded.plan, day.results())
        if out:
            _write_stages(day, results, Path(out))
    _log_audit(audit, has_cards=bool(loaded.cards.takes))
    return Document(with_causes(results, loaded))


def _write_stages(day: Day, results: Results, folder: Path) -> None:
    destination = Destination(folder, STAGES, day.contents.loaded.inputs(), outdated=["run-[0-9]*/*.csv"])
    with writing(destination) as scratch:
        for run, group in zip(results.runs, day.groups, strict=True):
            if not run.unjudged:
                _, stages = reduce_with_stages(gather_run(day.contents, group))
                write_run(scratch / f"run-{run.number:03d}", run, stages)


def _log_audit(audit: Audit, has_cards: bool) -> None:
    if audit.records_from_audio or audit.readings_from_logs or not has_cards:
        message = "%d records and %d readings were computed again from raw files."
        log.info(message, audit.records_from_audio, audit.readings_from_logs)
    if audit.records_from_journal:
        message = "%d records have no raw audio here, so the journal's were used. See `noyse fetch`."
        log.warning(message, audit.records_from_journal)
    if audit.records_changed:
        log.warning("%s", audit.describe_changes())
    for path in audit.damaged_files:
        log.warning("%s fails its checksum and was not used. Copy it from the station again.", path)
