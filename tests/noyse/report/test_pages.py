"""What the report says to an authority, and what it leaves to the field."""

import json
import re
import statistics
import tarfile

import pytest

import noyse
from noyse.report import sheets
from tests.auditor import audit, table
from tests.reports import opening, section, text_of
from tests.support import case

pytestmark = pytest.mark.slow

DAYS = ["monday", "tuesday", "wednesday"]
ORDER = re.compile(
    r"(?:[.:;] )(Add|Calibrate|Change|Check|Correct|Fit|Fly|Give|Hold|Listen|Mark|Name|Record|Restore|Set|Supply|Wait) "
)


def result_of(folder):
    return json.loads((folder / "report.json").read_text("utf-8"))


@pytest.mark.parametrize("name", ["report.html", "change.html"])
def test_page_states_what_was_found_with_no_order_and_no_key(troubled, name):
    result = result_of(troubled)
    findings = [*result["findings"], *(finding for run in result["runs"] for finding in run["findings"])]
    assert {"overload", "intrusion", "omitted", "equipment", "response"} <= {finding["code"] for finding in findings}
    assert "Calibrate first" in result["runs"][3]["verdict"] and "Calibrate first" in str(
        table(troubled / "report.csv")
    )
    assert "the aircraft's serial number (details.serial)" in result["missing"]

    text = text_of((troubled / name).read_text("utf-8"))
    assert all(fact in text for fact in ("overloaded", "another sound", "Run 3 is valid, but was left out."))
    assert [finding["remedy"] for finding in findings if finding["remedy"] and finding["remedy"] in text] == []
    assert ORDER.findall(text) == []
    assert re.findall(r"\w+_\w+|details\.|\[\w+\]|weather-aloft", text) == []


def test_verdict_itself_gives_no_order(tmp_path, monkeypatch):
    with tarfile.open(case("verdicts.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.setattr(sheets, "run_picture", lambda *_: None)
    result = noyse.certify(tmp_path / "j_excl", tmp_path / "report.html")
    page = text_of((tmp_path / "report.html").read_text("utf-8"))
    assert "but was left out. Restore it" in result["summary"]
    assert re.search(r"Incomplete\. Run \d+ is valid, but was left out\.", page) and ORDER.findall(page) == []


def test_what_the_report_lacks_is_said_in_words(troubled):
    assert "<li>The aircraft&#39;s serial number</li>" in opening(troubled / "report.html")


def test_single_day_is_never_named(troubled):
    text = text_of((troubled / "report.html").read_text("utf-8"))
    assert not re.search(r"\b(campaign|days|Run \d of)\b", text, re.IGNORECASE)
    assert {row["day"] for row in table(troubled / "report.csv")} == {"test"}


def test_each_days_mean_stands_beside_the_campaigns_with_a_warning_of_the_day_that_is_out(campaign):
    runs = result_of(campaign)["runs"]
    days = section(campaign / "report.html", "days")
    for number, (day, apart) in enumerate(zip(DAYS, ("No", "No", "Yes"), strict=True)):
        own = statistics.fmean(run["adjusted"] for run in runs if run["day"] == day)
        others = statistics.fmean(run["adjusted"] for run in runs if run["day"] != day)
        assert f"{day} 2026-06-2{number + 1} {apart} 0 – – 3 {own:.2f} {own - others:+.2f}" in text_of(days)
    assert f"Campaign 0 – 9 {statistics.fmean(run['adjusted'] for run in runs):.2f}" in text_of(days)
    assert 'src="data:image/png' in days
    header = (campaign / "report.html").read_text("utf-8").partition("</header>")[0]
    (apart_db,) = re.findall(r'class="caution">wednesday stands apart: .* (\d\.\d) dB over', header)
    assert float(apart_db) == pytest.approx(2, abs=0.3)
    assert ORDER.findall(text_of((campaign / "report.html").read_text("utf-8"))) == []


def test_each_day_has_its_own_site_weather_equipment_calibrations_and_actions(campaign):
    def by_day(name):
        return [text_of(part) for part in section(campaign / "report.html", name).split("<h3")[1:]]

    monday, tuesday, wednesday = by_day("site")
    assert "Flat simulated grass" in monday and "stubble" in wednesday and "grass" not in wednesday
    assert ["Precipitation 20.0" in monday, "Precipitation 21.0" in tuesday] == [True, True]
    monday, tuesday, wednesday = by_day("equipment")
    assert "The equipment was that of monday." in tuesday and "SPARE-7" in wednesday and "SPARE-7" not in monday
    assert (monday.count(" 1000 94.00 "), wednesday.count(" 1000 96.00 "), wednesday.count(" 94.00 ")) == (2, 2, 0)
    assert ["A note was made on Run 2 of tuesday: “Gusty”." in log for log in by_day("log")] == [False, True, False]
    assert "Weather aloft wednesday Letter of 3 May" in text_of(opening(campaign / "report.html"))


def test_each_runs_sheet_and_budget_come_from_its_own_days_plan(campaign):
    of_runs = section(campaign / "report.html", "sheets").split('<section class="run"')[1:]
    assert ["Configuration: Doors off." in sheet for sheet in of_runs] == [False] * 6 + [True] * 3
    assert "Run 1 of wednesday: flyover, 2026-06-23" in of_runs[6]
    mean_bound_db = (0.25 + 0.25 + 0.5) / 3
    budget = result_of(campaign)["error_budget"]["flyover"]
    assert budget["terms"]["calibration"] == pytest.approx(1.645 * mean_bound_db / 3**0.5, abs=0.005)
    note = text_of(section(campaign / "report.html", "budget"))
    assert "On monday and tuesday, the calibrator is taken to be within 0.25 dB" in note
    assert "On wednesday, the calibrator is taken to be within 0.5 dB" in note


def test_exports_give_each_rows_day_and_an_auditor_gets_the_campaigns_mean_from_them(campaign):
    rows = table(campaign / "report.csv")
    assert list(rows[0])[-2:] == ["notes", "day"] and [row["day"] for row in rows[::3]] == DAYS
    result = result_of(campaign)
    assert [row["day"] for row in result["calibrations"][::2]] == DAYS
    assert [row["day"] for row in result["actions"] if row.get("notes")] == ["tuesday"]
    audited = list(audit(campaign / "report-data"))
    assert len({name.split()[0] for name, *_ in audited if name.startswith("run-")}) == 9
    assert "flyover mean" in [name for name, *_ in audited]
    assert [name for name, own, exported in audited if not abs(own - exported) <= 0.02] == []


def test_comparison_names_the_days(campaign):
    text = text_of((campaign / "change.html").read_text("utf-8"))
    assert "a campaign of 3 days: monday, tuesday and wednesday" in text and "Run 3 of tuesday" in text
    assert "A: wednesday stands apart" in text and "The days of A" in text and "The days of B" not in text
