"""One self-contained HTML report, with CSV and JSON beside it (A36.5)."""

import glob
import logging
import time
from pathlib import Path

import jinja2
import msgspec

from analysis.bands import NOMINAL_HZ
from analysis.weather import KNOT_MPS
from noyse.certification.comparison import Comparison
from noyse.certification.whole_test import Certification
from noyse.errors import InputError, describe_fault
from noyse.printable import without_control_codes
from noyse.progress import progress
from noyse.reduction.results import RunResult
from noyse.report import curve_exports, exports
from noyse.report.budget import SOURCES
from noyse.report.curve_picture import curve_picture
from noyse.report.facts import facts_of, microphone_places, reference_rows
from noyse.report.run_picture import RunFigure
from noyse.report.sheets import Sheet, run_sheet
from noyse.store.output_kinds import COMPARISON, EXPORT_MARKER, REPORT
from noyse.store.outputs import Destination, writing
from noyse.version import VERSION
from sync.timescales import iso

FORMAT_VERSION = 1
_UNKNOWN = "–"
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
        stages = certification.stages_of(run)
        exports.write_run(folder, run, stages)
        return run_sheet(run, stages, certification.loaded.plan, certification.runs, figure)
    except OSError:
        raise
    except Exception as error:
        trouble = f"Its picture and tables could not be made. {describe_fault(error)}"
        log.error("%s: %s", run.name, trouble)
        return Sheet(picture=None, bands=[], aloft=[], errors=[dict.fromkeys(SOURCES)], trouble=trouble)


def _write_files(certification: Certification, path: Path, data: Path) -> None:
    figure = RunFigure()
    sheets = {}
    with progress("Drawing", len(certification.runs)) as advance:
        for run in certification.runs:
            sheets[run.number] = _work_through(certification, run, data / f"run-{run.number:03d}", figure)
            advance(1)
    exports.write_series(data / "series.csv", certification.verdict)
    plan = certification.loaded.plan
    curve_exports.write_curves(data, certification.verdict, plan.detail("type") or plan.name)
    (data / EXPORT_MARKER).write_text(f"{FORMAT_VERSION}\n")

    facts = msgspec.structs.asdict(facts_of(certification, sheets))
    _write_json(path.with_suffix(".json"), msgspec.structs.asdict(certification.result()) | facts)
    exports.write_runs(path.with_suffix(".csv"), certification.runs)
    _render(
        "report.html",
        path,
        **facts,
        plan=plan,
        rules=plan.rules,
        verdict=certification.verdict,
        results=certification.results,
        runs=certification.runs,
        sheets=sheets,
        curve_pictures={point: curve_picture(series.curves) for point, series in certification.verdict.points.items()},
        references=reference_rows(plan.rules),
        data_name=data.name,
        places=microphone_places(certification),
        bands_hz=NOMINAL_HZ,
    )


def write_comparison(comparison: Comparison, tests: tuple[Certification, Certification], path: Path) -> None:
    """Write `path`, and beside it the same name as .json."""
    _check_name(path)
    inputs = [file for test in tests for file in test.inputs()]
    with writing(Destination(path.parent, COMPARISON, inputs, path.name)) as scratch:
        _write_json(scratch / f"{path.stem}.json", msgspec.structs.asdict(comparison))
        runs = [test.runs for test in tests]
        _render("comparison.html", scratch / path.name, comparison=comparison, tests=runs, software=VERSION)


def _write_json(path: Path, facts: dict[str, object]) -> None:
    path.write_bytes(msgspec.json.encode({"version": FORMAT_VERSION} | facts))


def _check_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is HTML. End its name in .html.")


def _render(template: str, path: Path, **facts: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("noyse.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"n": _number, "utc": _date_and_time, "kt": _knots}
    environment.globals["made"] = iso(time.time())[:10]
    page = environment.get_template(template).render(facts)
    path.write_text(without_control_codes(page), encoding="utf-8")


def _number(value: float | jinja2.Undefined | None, digits: int = 2, sign: str = "") -> str:
    if value is None or isinstance(value, jinja2.Undefined):
        return _UNKNOWN
    rounded = round(value, digits) + 0.0  # The sum turns −0 into 0.
    return f"{rounded:{sign}.{digits}f}"


def _date_and_time(utc: float | None) -> str:
    if not utc:
        return _UNKNOWN
    return iso(utc)[:19].replace("T", " ")


def _knots(speed_mps: float | None) -> str:
    if not speed_mps:
        return _UNKNOWN
    return _number(speed_mps / KNOT_MPS, 1)
