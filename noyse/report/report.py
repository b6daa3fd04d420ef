"""One self-contained HTML report, with CSV and JSON beside it (A36.5)."""

import glob
import logging
from pathlib import Path

import msgspec

from noyse.certification.comparison import Comparison
from noyse.certification.whole_test import Certification
from noyse.errors import InputError, describe_fault
from noyse.progress import progress
from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.results import RunResult
from noyse.report import curve_exports, exports
from noyse.report.budget import SOURCES
from noyse.report.facts import facts_of
from noyse.report.pages import write_comparison_page, write_report_page
from noyse.report.run_picture import RunFigure
from noyse.report.sheets import Sheet, run_sheet
from noyse.store.output_kinds import COMPARISON, EXPORT_MARKER, REPORT
from noyse.store.outputs import Destination, writing
from sync.track import Track

FORMAT_VERSION = 1
log = logging.getLogger("noyse")


def write_report(certification: Certification, path: Path) -> None:
    """Write `path`, and beside it the same name as .json, as .csv, and as a folder ending in -data."""
    _check_name(path)
    data = path.with_name(f"{path.stem}-data")
    if any(entry.is_file() for entry in data.rglob("*")) and not (data / EXPORT_MARKER).exists():
        raise InputError(f"{data}: it is not a report's export, so it is left alone. Give the report another name.")
    patterns = ("run-[0-9]*/*", "fitted-curves.csv", "npd.csv", "NPD_data.csv")
    tables = [f"{glob.escape(data.name)}/{pattern}" for pattern in patterns]
    destination = Destination(path.parent, REPORT, certification.inputs(), path.name, outdated=tables)
    names = [path.name, f"{path.stem}.json", f"{path.stem}.csv", f"{data.name}/{EXPORT_MARKER}"]
    with writing(destination, names) as scratch:
        _write_files(certification, scratch / path.name, scratch / data.name)


def _work_through(certification: Certification, run: RunResult, folder: Path, figure: RunFigure) -> Sheet:
    """Export a run's stages, and draw its sheet. A fault in one run costs the report only that run's details."""
    try:
        data = certification.data_of(run)
        stages = reduce_with_stages(data)[1] if data else []
        exports.write_run(folder, run, stages)
        track = data.flight.track if data and isinstance(data.flight.track, Track) else None
        return run_sheet(run, stages, track, certification.day_of(run).loaded.plan, certification.runs, figure)
    except OSError:
        raise
    except Exception as error:
        trouble = f"Its picture and tables could not be made. {describe_fault(error)}"
        log.error("%s: %s", run.title, trouble)
        return Sheet(errors=[dict.fromkeys(SOURCES)], trouble=trouble)


def _write_files(certification: Certification, path: Path, data: Path) -> None:
    figure = RunFigure()
    sheets = {}
    with progress("Drawing", len(certification.runs)) as advance:
        for run in certification.runs:
            sheets[run.number] = _work_through(certification, run, data / f"run-{run.number:03d}", figure)
            advance(1)
    exports.write_series(data / "series.csv", certification.verdict)
    plan = certification.plan
    curve_exports.write_curves(data, certification.verdict, plan.detail("type") or plan.name)
    (data / EXPORT_MARKER).write_text(f"{FORMAT_VERSION}\n")

    facts = facts_of(certification, sheets)
    _write_json(
        path.with_suffix(".json"), msgspec.structs.asdict(certification.result()) | msgspec.structs.asdict(facts)
    )
    exports.write_runs(path.with_suffix(".csv"), certification.runs)
    write_report_page(path, certification, facts, sheets, data.name)


def write_comparison(comparison: Comparison, tests: tuple[Certification, Certification], path: Path) -> None:
    """Write `path`, and beside it the same name as .json."""
    _check_name(path)
    inputs = [file for test in tests for file in test.inputs()]
    with writing(Destination(path.parent, COMPARISON, inputs, path.name)) as scratch:
        _write_json(scratch / f"{path.stem}.json", msgspec.structs.asdict(comparison))
        write_comparison_page(scratch / path.name, comparison, tests)


def _write_json(path: Path, facts: dict[str, object]) -> None:
    path.write_bytes(msgspec.json.encode({"version": FORMAT_VERSION} | facts))


def _check_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is HTML. End its name in .html.")
