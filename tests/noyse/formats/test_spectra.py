"""Users' exports as they were saved. The expected values are those that come with the cases and the real files."""

import datetime

import numpy as np
import openpyxl
import pytest

import noyse
from harness.tables import BANDS, write_rows
from noyse import Hints
from tests.support import case, codes, hump, messages, refusal, run_json, shared


@pytest.mark.parametrize(
    ("name", "epnl", "within", "warnings"),
    [
        ("control-1s.csv", 97.23, 0.01, {"record-length"}),
        ("control-0.25s.csv", 97.15, 0.01, set()),
        ("control-0.1s.csv", 97.14, 0.01, set()),
        ("nvspl-1s.txt", 97.2, 0.15, {"record-length", "time-weighting"}),
        ("norsonic-unnamed-time.csv", 97.15, 0.15, {"time-weighting"}),
        ("norsonic-third-suffix.csv", 97.15, 0.15, {"time-weighting"}),
        ("date-column-100ms.csv", 97.15, 0.15, {"time-weighting"}),
        ("dotted-bands-100ms.csv", 97.15, 0.15, {"time-weighting"}),
        ("xl2-a-weighted.txt", 97.2, 0.15, {"record-length", "time-weighting", "weighting"}),
        ("xl2-total-row.txt", 97.2, 0.15, {"record-length", "time-weighting", "total"}),
        ("xl2-three-metrics.txt", 97.2, 0.15, {"record-length", "time-weighting", "metric"}),
        ("svantek-unnamed-totals.csv", 97.2, 0.15, {"record-length", "time-weighting"}),
    ],
)
def test_meters_log(name, epnl, within, warnings):
    event = noyse.epnl_from_table(case(f"files/{name}"))
    assert event.epnl == pytest.approx(epnl, abs=within) and event.valid
    assert codes(event.findings, "warning") == warnings
    assert all(each.clause.startswith("A36.3.7") for each in event.findings if each.code == "record-length")


def test_real_xl2_log_ends_its_intervals_in_its_own_zone_without_its_total():
    account = noyse.inspect(shared("class-1-meter/2026-02-06_SLM_003_RTA_3rd_Log.txt"))
    assert (account.format, account.rows, account.step_s) == ("NTi XL2", 10, 1)
    assert (account.zone, account.start) == ("UTC+01:00", "2026-02-06T10:26:21.000Z")
    assert noyse.read_table(account.file).time_s[0] == 11 * 3600 + 26 * 60 + 21 - 0.75


def test_first_sheet_is_read_with_a_warning_and_another_can_be_named():
    first, second = (run_json("epnl", case("files/two-sheets.xlsx"), *more) for more in ((), ("--sheet", "Flyover")))
    assert first["epnl"] - second["epnl"] == pytest.approx(10, abs=0.01)
    assert all(word in messages(first["findings"]) for word in ("trial", "flyover", "--sheet"))
    assert "sheet" not in codes(second["findings"], "warning")
    assert "'trial', 'flyover'" in refusal("epnl", case("files/two-sheets.xlsx"), "--sheet", "other")


@pytest.mark.parametrize(("sheet", "epnl"), [("lateral", 77.07), ("flyover", 73.65)])
def test_nasas_workbook(sheet, epnl):
    event = noyse.epnl_from_table(shared("exports/nasa-stca-core.xlsx"), hints=Hints(sheet=sheet))
    assert event.epnl == pytest.approx(epnl, abs=0.006)


SPECTRA = hump().round(1)


def clock(k, step_s=1.0):
    return f"10:15:{k * step_s:06.3f}"


@pytest.mark.parametrize(
    ("names", "cells", "step_s", "guessed"),
    [
        (["时间"], lambda k: [clock(k)], 1, False),
        (["Päivä", "Klo"], lambda k: ["05/06/2026", clock(k, 0.1)], 0.1, False),
        (["Nr", "Tiempo [ms]"], lambda k: [k + 1, 250 * k], 0.25, False),
        (["Nr", "Vrijeme"], lambda k: [k + 1, k / 10], 0.1, True),
        (["Vrijeme"], lambda k: [k], 1, True),
        (["Record #"], lambda k: [k], 0.5, True),
        (["stamp"], lambda k: [1778753700000 + 100 * k], 0.1, False),
        (["Datum"], lambda k: [46156.5 + k / 86400], 1, False),
        (["Time"], lambda k: [f"10:15:{(k + 3) // 10:02d}"], 0.1, True),
        (["Start", "Ende", "Dauer"], lambda k: [clock(k), clock(k + 1), "00:00:01"], 1, False),
    ],
)
def test_time_step_is_found_by_values_and_a_guess_is_said(names, cells, step_s, guessed, tmp_path):
    rows = [(*cells(k), *row) for k, row in enumerate(SPECTRA.tolist())]
    (tmp_path / "t.csv").write_text(
        "".join(",".join(map(str, row)) + "\n" for row in ((*names, *BANDS), *rows)), "utf-8"
    )
    history = noyse.read_table(tmp_path / "t.csv")
    assert history.duration_s == pytest.approx(step_s, abs=1e-4) and np.array_equal(history.spectra, SPECTRA)
    assert ("time-step" in codes(history.findings, "warning")) == guessed


def test_step_can_be_stated(tmp_path):
    table = write_rows(tmp_path / "t.csv", BANDS, SPECTRA)
    assumed, stated = run_json("epnl", table), run_json("epnl", table, "--step", 0.25)
    assert stated["epnl"] == pytest.approx(assumed["epnl"] - 3.02, abs=0.01)
    assert "--step" in messages(assumed["findings"]) and "--step" not in messages(stated["findings"])


@pytest.mark.parametrize(
    ("label", "at_50_hz"), [("LCS {} Hz", 1.3), ("{} Hz dB(A)", 30.2), ("LZS_{}", 0), ("{}Hz LAS", 30.2)]
)
def test_weighting_is_undone_as_iec_61672_tabulates_it(label, at_50_hz, tmp_path):
    table = write_rows(tmp_path / "t.csv", [label.format(hz) for hz in BANDS], SPECTRA)
    assert (noyse.read_table(table).spectra - SPECTRA)[0, [0, 13]] == pytest.approx([at_50_hz, 0], abs=0.06)


@pytest.mark.parametrize(("name", "shift_s"), [("Start time", -0.25), ("End time", -0.75)])
def test_leq_is_slowed_by_the_rules_equation_and_dated_by_its_stamps(name, shift_s, tmp_path):
    table = write_rows(
        tmp_path / "t.csv", (name, *(f"LZeq {hz}" for hz in BANDS)), [(k / 2, *r) for k, r in enumerate(SPECTRA)]
    )
    history, energy = noyse.read_table(table), 10 ** (SPECTRA[:, 0] / 10)
    slow = sum(0.39347 * 0.60653**age * energy[30 - age] for age in range(30))
    assert (history.time_s[0], history.spectra[30, 0]) == pytest.approx((shift_s, 10 * np.log10(slow)), abs=0.001)


@pytest.mark.parametrize("label", ["Total", "", "20.5", None])
def test_last_row_that_is_a_total_is_left_out(label, tmp_path):
    rows = [(k / 2, *row) for k, row in enumerate(SPECTRA)] + [
        (label, *(10 * np.log10(np.mean(10 ** (SPECTRA / 10), 0))).round(1))
    ]
    skip = int(label is None)
    history = noyse.read_table(write_rows(tmp_path / "t.csv", ("time_s", *BANDS)[skip:], [row[skip:] for row in rows]))
    assert len(history) == len(SPECTRA) and "total" in codes(history.findings, "warning")


def test_workbook_with_a_summary_octaves_maxima_and_marker_rows(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "OBA"
    for row in (["Frequency (Hz)", *BANDS], ["Overall", *SPECTRA[0]], ["Max", *SPECTRA[20]]):
        book.active.append(row)
    sheet, labels = book.create_sheet("Time History"), ("1/3 LZFmax", "1/3 LZS")
    sheet.append(
        [
            "Record #",
            "Record Type",
            "Date",
            "Time",
            *(f"1/1 LZS {hz}" for hz in BANDS[1::3]),
            *(f"{a} {hz}" for a in labels for hz in BANDS),
        ]
    )
    day = datetime.datetime(2026, 5, 14, 10, 15)
    sheet.append([1, "Run", day, day])
    for k, row in enumerate(SPECTRA):
        sheet.append(
            [k + 2, None, day.date(), (day + datetime.timedelta(seconds=k / 2)).time(), *row[:8], *row + 3, *row]
        )
    book.save(tmp_path / "t.xlsx")
    account = noyse.inspect(tmp_path / "t.xlsx")
    assert (account.format, account.sheet, account.start) == ("Larson Davis", "Time History", "2026-05-14T10:15:00.000")
    assert noyse.read_table(tmp_path / "t.xlsx").spectra == pytest.approx(SPECTRA)
