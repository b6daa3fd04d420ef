"""One self-contained HTML report, with CSV and JSON beside it (A36.5)."""

import glob
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import msgspec

from analysis.aircraft import Vector
from analysis.bands import NOMINAL_HZ
from analysis.findings import RuleError
from analysis.weather import KNOT_MPS
from calibration.checks import worst_of_each
from calibration.sensitivity import Calibration
from noyse.certification.comparison import Comparison
from noyse.certification.effects import effects_of_decisions
from noyse.certification.missing_items import not_checked
from noyse.certification.whole_test import Certification
from noyse.config.plan import Microphone
from noyse.day.contents import DayContents
from noyse.day.gaps import gaps_of
from noyse.errors import InputError, describe_fault
from noyse.printable import without_control_codes
from noyse.progress import progress
from noyse.reduction.results import RunResult
from noyse.report import exports
from noyse.report.budget import SOURCES, combine
from noyse.report.sheets import Sheet, run_sheet
from noyse.store.output_kinds import COMPARISON, EXPORT_MARKER, REPORT
from noyse.store.outputs import Destination, writing
from noyse.version import VERSION
from sync.timescales import iso

FORMAT_VERSION = 1
log = logging.getLogger("noyse")


def _number(value: Any, digits: int = 2, sign: str = "") -> str:
    return (
        "–"
        if value is None or isinstance(value, jinja2.Undefined)
        else f"{round(value, digits) + 0.0:{sign}.{digits}f}"
    )


def _references(certification: Certification) -> Iterator[dict[str, Any]]:
    rules = certification.loaded.plan.rules
    for point in rules.points:
        try:
            yield {"point": point, "path": rules.path(point), "given": rules.reference(point)}
        except RuleError:
            continue


def _calibrations(contents: DayContents) -> list[dict[str, Any]]:
    rows = []
    for channel in sorted(contents.takes):
        before: Calibration | None = None
        for sounded in (each for each in contents.tones(channel) if not each.tone.refusal):
            result = contents.calibration(sounded)
            drift_db = result.full_scale - before.full_scale if result and before else None
            rows.append(
                {"channel": channel, "utc": sounded.utc, "tone": sounded.tone, "result": result, "drift_db": drift_db}
            )
            before = result
    return rows


def _places(certification: Certification) -> dict[tuple[str, Vector], Microphone | None]:
    listed = certification.loaded.microphones
    heard = (each for run in certification.runs for each in run.channels)
    # Each run file names its microphone after itself, so those are told apart by place alone.
    return {
        (c.channel if c.channel in listed else c.station, c.position): listed.get(c.channel)
        for c in heard
        if c.position
    }


def write_report(certification: Certification, path: Path) -> None:
    """Write `path`, and beside it the same name as .json, as .csv, and as a folder ending in -data."""
    _check_name(path)
    data = path.with_name(f"{path.stem}-data")
    if any(each.is_file() for each in data.rglob("*")) and not (data / EXPORT_MARKER).exists():
        raise InputError(f"{data}: it is not a report's export, so it is left alone. Give the report another name.")
    tables = f"{glob.escape(data.name)}/run-[0-9]*/*"
    destination = Destination(path.parent, REPORT, certification.inputs(), path.name, outdated=[tables])
    names = [path.name, f"{path.stem}.json", f"{path.stem}.csv", f"{data.name}/{EXPORT_MARKER}"]
    with writing(destination, names) as scratch:
        _write_files(certification, scratch / path.name, scratch / data.name)


def _work_through(certification: Certification, run: RunResult, folder: Path) -> Sheet:
    """Export a run's stages, and draw its sheet. A fault in one run costs the report only that run's details."""
    try:
        stages = certification.stages_of(run)
        exports.write_run(folder, run, stages)
        return run_sheet(run, stages, certification.loaded.plan, certification.runs)
    except OSError:
        raise
    except Exception as error:
        trouble = f"Its picture and tables could not be made. {describe_fault(error)}"
        log.error("%s: %s", run.name, trouble)
        return Sheet(None, [], [], [dict.fromkeys(SOURCES)], trouble)


def _write_files(certification: Certification, path: Path, data: Path) -> None:
    plan, contents = certification.loaded.plan, certification.day.contents if certification.day else None
    rules = plan.rules
    sheets = {}
    with progress("Drawing", len(certification.runs)) as advance:
        for run in certification.runs:
            sheets[run.number] = _work_through(certification, run, data / f"run-{run.number:03d}")
            advance(1)
    exports.write_series(data / "series.csv", certification.verdict)
    (data / EXPORT_MARKER).write_text(f"{FORMAT_VERSION}\n")

    budgets = {
        point: combine([each for number in own.run_numbers for each in sheets[number].errors], own.confidence)
        for point, own in certification.verdict.points.items()
    }
    calibrations = _calibrations(contents) if contents else []
    files = contents.raw_files() if contents else []
    gaps = [gap for channel in sorted(contents.takes) for gap in gaps_of(contents, channel)[:-1]] if contents else []
    self_tests = certification.self_tests.by_rate_hz
    facts: dict[str, object] = {
        "software": VERSION, "error_budget": budgets, "calibrations": calibrations,
        "not_checked": not_checked(certification.runs), "duties": [duty._asdict() for duty in rules.duties],
        "self_tests": {rate_hz: worst_of_each(checks) for rate_hz, checks in self_tests.items()},
        "worked_examples": certification.self_tests.arithmetic,
        "files": [{"station": name, **msgspec.structs.asdict(stored)} for name, stored in files],
        "gaps": gaps,
        "actions": contents.actions if contents else [], "decisions": effects_of_decisions(certification),
    }  # fmt: skip
    _write_json(path.with_suffix(".json"), msgspec.structs.asdict(certification.result()) | facts)
    exports.write_runs(path.with_suffix(".csv"), certification.runs)
    facts |= {"plan": plan, "rules": rules, "verdict": certification.verdict, "results": certification.results}
    facts |= {"runs": certification.runs, "sheets": sheets, "references": list(_references(certification))}
    _render(
        "report.html", path, facts | {"data_name": data.name, "places": _places(certification), "bands_hz": NOMINAL_HZ}
    )


def write_comparison(comparison: Comparison, tests: tuple[Certification, Certification], path: Path) -> None:
    """Write `path`, and beside it the same name as .json."""
    _check_name(path)
    inputs = [file for test in tests for file in test.inputs()]
    with writing(Destination(path.parent, COMPARISON, inputs, path.name)) as scratch:
        _write_json(scratch / f"{path.stem}.json", msgspec.structs.asdict(comparison))
        facts = {"comparison": comparison, "tests": [test.runs for test in tests], "software": VERSION}
        _render("comparison.html", scratch / path.name, facts)


def _write_json(path: Path, facts: dict[str, object]) -> None:
    path.write_bytes(msgspec.json.encode({"version": FORMAT_VERSION} | facts))


def _check_name(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: the report is HTML. End its name in .html.")


def _render(template: str, path: Path, facts: dict[str, object]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("noyse.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"n": _number, "utc": lambda utc: iso(utc)[:19].replace("T", " ") if utc else "–"}
    environment.filters["kt"] = lambda mps: _number(mps / KNOT_MPS if mps else None, 1)
    environment.globals["made"] = iso(time.time())[:10]
    page = environment.get_template(template).render(facts)
    path.write_text(without_control_codes(page), encoding="utf-8")
