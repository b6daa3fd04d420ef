"""One self-contained HTML report, with CSV and JSON beside it (A36.5)."""

import shutil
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
from noyse.config.plan import Microphone
from noyse.day.certification import Certification
from noyse.day.comparison import Comparison
from noyse.day.evidence import Evidence
from noyse.errors import InputError
from noyse.formats.text import replacing
from noyse.progress import progress
from noyse.reduction.missing import not_checked
from noyse.reduction.results import Run
from noyse.report import exports
from noyse.report.budget import combine
from noyse.report.sheets import run_sheet
from noyse.version import VERSION
from sync.timescales import iso

FORMAT_VERSION = 1
_MARKER = ".noyse-export"


def _number(value: Any, digits: int = 2, sign: str = "") -> str:
    return (
        "–"
        if value is None or isinstance(value, jinja2.Undefined)
        else f"{round(value, digits) + 0.0:{sign}.{digits}f}"
    )


def _references(certification: Certification) -> Iterator[dict[str, Any]]:
    rules = certification.materials.plan.rules
    for point in rules.points:
        try:
            yield {"point": point, "path": rules.path(point), "given": rules.reference(point)}
        except RuleError:
            continue


def _calibrations(evidence: Evidence) -> list[dict[str, Any]]:
    rows = []
    for channel in sorted(evidence.takes):
        before: Calibration | None = None
        for sounded in (each for each in evidence.tones(channel) if not each.tone.refusal):
            result = evidence.calibration(sounded)
            drift_db = result.full_scale - before.full_scale if result and before else None
            rows.append(
                {"channel": channel, "utc": sounded.utc, "tone": sounded.tone, "result": result, "drift_db": drift_db}
            )
            before = result
    return rows


def _places(certification: Certification) -> dict[tuple[str, Vector], Microphone | None]:
    listed = certification.materials.microphones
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
    plan, evidence = certification.materials.plan, certification.evidence
    rules, data = plan.rules, path.with_name(f"{path.stem}-data")
    if data.exists() and not (data / _MARKER).exists():
        raise InputError(f"{data}: it is not a report's export, so it is left alone. Give the report another name.")
    sheets = {}
    with replacing(data / _MARKER) as marker, progress("Drawing", len(certification.runs)) as advance:
        fresh = data / ".new"
        shutil.rmtree(fresh, ignore_errors=True)
        fresh.mkdir()
        (data / _MARKER).touch()
        for run in certification.runs:
            workings = certification.workings(run.number)
            sheets[run.number] = run_sheet(run, workings, plan, certification.runs)
            advance(1)
            exports.write_run(fresh / f"run-{run.number:03d}", run, workings, rules)
        exports.write_series(fresh / "series.csv", certification.verdict)
        # The last report's tables go only now that all the new ones are written.
        for old in data.glob("run-[0-9]*"):
            shutil.rmtree(old)
        for new in fresh.iterdir():
            new.replace(data / new.name)
        fresh.rmdir()
        marker.write_text(f"{FORMAT_VERSION}\n")

    budgets = {
        point: combine([each for number in own.run_numbers for each in sheets[number].errors], own.confidence)
        for point, own in certification.verdict.points.items()
    }
    calibrations = _calibrations(evidence) if evidence else []
    files = evidence.raw_files() if evidence else []
    facts: dict[str, object] = {
        "software": VERSION, "error_budget": budgets, "calibrations": calibrations,
        "not_checked": not_checked(certification.runs), "duties": [duty._asdict() for duty in rules.duties],
        "self_tests": {rate_hz: worst_of_each(checks) for rate_hz, checks in certification.self_tests.items()},
        "files": [{"station": name, **msgspec.structs.asdict(stored)} for name, stored in files],
        "gaps": [gap for channel in sorted(evidence.takes) for gap in evidence.gaps(channel)[:-1]] if evidence else [],
        "actions": evidence.actions if evidence else [],
    }  # fmt: skip
    with replacing(path.with_suffix(".json")) as scratch:
        scratch.write_bytes(
            msgspec.json.encode({"version": FORMAT_VERSION} | msgspec.structs.asdict(certification.result()) | facts)
        )
    exports.write_runs(path.with_suffix(".csv"), certification.runs)
    facts |= {"plan": plan, "rules": rules, "verdict": certification.verdict, "results": certification.results}
    facts |= {"runs": certification.runs, "sheets": sheets, "references": list(_references(certification))}
    _render(
        "report.html", path, facts | {"data_name": data.name, "places": _places(certification), "bands_hz": NOMINAL_HZ}
    )


def write_comparison(comparison: Comparison, runs: tuple[list[Run], list[Run]], path: Path) -> None:
    """Write `path`, and beside it the same name as .json."""
    _check_name(path)
    with replacing(path.with_suffix(".json")) as scratch:
        scratch.write_bytes(msgspec.json.encode({"version": FORMAT_VERSION} | msgspec.structs.asdict(comparison)))
    _render("comparison.html", path, {"comparison": comparison, "tests": runs, "software": VERSION})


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
    with replacing(path) as scratch:
        scratch.write_text(page, encoding="utf-8")
