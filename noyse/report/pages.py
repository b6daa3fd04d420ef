"""Filling the templates of a report and of a comparison."""

import time
from collections.abc import Iterable, Mapping
from pathlib import Path

import jinja2
import msgspec

from analysis.bands import NOMINAL_HZ
from analysis.findings import listed
from noyse.certification.comparison import Comparison
from noyse.certification.whole_test import Certification
from noyse.printable import without_control_codes
from noyse.report import words
from noyse.report.accuracies import accuracies
from noyse.report.curve_picture import curve_picture
from noyse.report.day_picture import day_picture
from noyse.report.days import aircraft_details, dates_of, day_pages, on_days
from noyse.report.facts import Facts, reference_rows
from noyse.report.run_picture import MOST_CURVES
from noyse.report.sections import sections_of
from noyse.report.sheets import Sheet
from noyse.version import VERSION


def write_report_page(path: Path, test: Certification, facts: Facts, sheets: dict[int, Sheet], data_name: str) -> None:
    """`data_name` is that of the folder of tables beside it."""
    verdict = test.verdict
    _render(
        "report.html",
        path,
        **msgspec.structs.asdict(facts),
        sections=sections_of(test, bool(facts.files)),
        plan=test.plan,
        rules=test.plan.rules,
        verdict=verdict,
        results=test.results,
        runs=test.runs,
        dates=dates_of(test.runs),
        days=day_pages(test, facts.gaps),
        day_picture=day_picture(verdict, test.runs),
        aircraft=aircraft_details(test),
        approvals=on_days(test, lambda plan: plan.approvals),
        references=reference_rows(test.plan.rules, test.runs),
        curve_pictures={point: curve_picture(series.curves) for point, series in verdict.points.items()},
        accuracies=accuracies(test, sheets),
        sheets=sheets,
        data_name=data_name,
        most_drawn=MOST_CURVES,
        bands_hz=NOMINAL_HZ,
    )


def write_comparison_page(path: Path, comparison: Comparison, tests: tuple[Certification, Certification]) -> None:
    _render("comparison.html", path, comparison=comparison, tests=dict(zip("AB", tests, strict=True)), software=VERSION)


def _render(template: str, path: Path, **facts: object) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("noyse.report"), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {
        "all_keys": _all_keys,
        "capital": words.capital,
        "correction": words.correction,
        "detail": words.detail,
        "equipment": words.equipment,
        "kt": words.knots,
        "listed": listed,
        "n": words.number,
        "point": words.point,
        "severity": words.severity,
        "subject": words.subject,
        "surveyed": words.surveyed,
        "term": words.term,
        "utc": words.date_and_time,
        "weather": words.weather,
        "without_keys": words.without_keys,
    }
    environment.globals["made"] = words.date(time.time())
    page = environment.get_template(template).render(facts)
    path.write_text(without_control_codes(page), encoding="utf-8")


def _all_keys(mappings: Iterable[Mapping[str, float]]) -> list[str]:
    """The columns that a run's microphones need between them."""
    return list(dict.fromkeys(key for mapping in mappings for key in mapping))
