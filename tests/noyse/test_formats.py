"""Users' exports as they were saved. The expected values are those that come with the cases and the real files."""

import csv
import datetime
import io
import random
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import scipy.io
import soundfile
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import noyse
from noyse import Hints
from noyse.simulation.rig import write_toml
from tests.support import BANDS, case, codes, hump, noise, refusal, run, run_json, shared, write_rows

START = datetime.datetime(2026, 5, 14, 10, 15, tzinfo=datetime.UTC).timestamp()
KNOT, FOOT = 1852 / 3600, 0.3048


def messages(findings):
    return " ".join(each["message"] if isinstance(each, dict) else each.message for each in findings)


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


@pytest.mark.parametrize(
    ("name", "height_m", "words"),
    [
        ("units-row-track.csv", 518.16, None),
        ("g1000.csv", 518.16, None),
        ("flight.igc", 518, "ellipsoid"),
        ("track.kml", 518, None),
        ("fr24.csv", 518.16, "barometric"),
        ("dummy-date-carried.nmea", 512.3, None),
        ("date-comes-late.nmea", 512.3, None),
        ("one-digit-checksum.nmea", 512.3, None),
    ],
)
def test_track(name, height_m, words):
    log = noyse.track(case(f"files/{name}"))
    assert [fix.utc - START for fix in log.fixes] == [0, 1, 2, 3, 4]
    first = log.fixes[0]
    assert (first.latitude, first.longitude, first.height_msl_m) == pytest.approx((47.502, 8.254, height_m))
    assert words in messages(log.account.findings) if words else not log.account.findings
    assert first.parameters.get("airspeed", 46.3) == pytest.approx(46.3)


def test_real_g1000():
    first = noyse.track(shared("exports/garmin-g1000.csv")).fixes[0]
    assert (first.utc, first.latitude, first.height_msl_m) == pytest.approx(
        (1396133422, 40.2171326, 4503.9 * FOOT), abs=1e-7
    )
    assert [first.parameters[name] for name in ("airspeed", "oat", "rotor_rpm")] == [0, 18.5, 1099.8]


def test_real_nmea_dated_by_its_last_sentence():
    fixes = run_json("track", shared("exports/date-at-the-end.nmea"))["fixes"]
    assert (len(fixes), fixes[0]["utc"], fixes[-1]["utc"]) == (
        500,
        "2019-03-08T23:56:00.000Z",
        "2019-03-09T00:04:19.000Z",
    )


def test_real_rtklib():
    fixes = run_json("track", shared("exports/rtklib.pos"))["fixes"]
    assert (len(fixes), fixes[0]["utc"], fixes[0]["height_msl_m"]) == (301, "2020-12-24T21:28:24.000Z", None)
    assert fixes[0]["height_ellipsoid_m"] == pytest.approx(1578.85, abs=0.005)
    assert (fixes[3]["quality"], fixes[3]["sigma_vertical_m"]) == ("rtk-float", 1.5405)


def test_rtklib_in_weeks_and_in_minutes_and_seconds(tmp_path):
    (tmp_path / "a.pos").write_text(
        "% (lat/lon/height=WGS84/geodetic)\n%  GPST  latitude(d'\")  longitude(d'\")  height(m)  Q  ns  sdn(m)\n"
        "2137 422922.000  40 06 00.00  -0 30 36.00  1578.8  1  11  0.03  0.04  0.09  0 0 0 0 0\n"
    )
    (fix,) = noyse.track(tmp_path / "a.pos").fixes
    assert (fix.utc, fix.latitude, fix.longitude, fix.height_msl_m, fix.sigma_horizontal_m) == pytest.approx(
        (1608845304, 40.1, -0.51, 1578.8, 0.05), abs=1e-6
    )


@pytest.mark.parametrize("name", ["px4.ulg", "px4-gps.csv"])
def test_real_px4(name):
    fixes = noyse.track(shared(f"exports/{name}")).fixes
    assert len(fixes) == 32 and fixes[0].utc == pytest.approx(1618986658.6, abs=0.001)
    assert (fixes[0].latitude, fixes[0].height_msl_m) == pytest.approx((63.4170622, 66.814), abs=1e-7)


def test_kmz_and_the_limits_on_archives_and_xml(tmp_path):
    def kmz(text):
        with zipfile.ZipFile(tmp_path / "t.kmz", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr("doc.kml", text)
        return tmp_path / "t.kmz"

    text = case("files/track.kml").read_text()
    assert noyse.track(kmz(text)).fixes == noyse.track(case("files/track.kml")).fixes
    assert "relativeToGround" in messages(
        noyse.track(kmz(text.replace("absolute", "relativeToGround"))).account.findings
    )
    for bad, cause in (
        (text + " " * 2**28, "unpacks"),
        ("<kml>" + "<a>" * 99, "nests"),
        ('<!DOCTYPE k [<!ENTITY a "b">]><kml/>', "XML"),
    ):
        with pytest.raises(noyse.InputError, match=cause):
            noyse.track(kmz(bad))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("../cases/files/kestrel.csv", (1.0, 62, None, 1.0, 110)),
        ("../cases/files/toa5.dat", (22, 62, 1013, 1.0, 110)),
        ("exports/campbell-toa5.dat", (26.29, 49.31, None, None, None)),
    ],
)
def test_weather_log(name, values):
    (first, *_), account = noyse.weather(shared(name))
    assert (
        first.temperature_c,
        first.humidity_percent,
        first.pressure_hpa,
        first.wind_mps,
        first.wind_from_deg,
    ) == pytest.approx(values)
    assert codes(account.findings, "warning") == {"zone"} | ({"columns"} if values[3] is None else set())


@pytest.mark.parametrize(
    ("name", "ground", "second_m"),
    [("../cases/files/sounding.csv", (420, 22, 60), 140), ("exports/wyoming-sounding.csv", (345, 22.2, 82), 265)],
)
def test_sounding_is_brought_down_to_the_ground(name, ground, second_m):
    (sounding,), account = noyse.soundings(shared(name))
    column = sounding.column
    assert (*column.height_m[:2], column.temperature_c[0], column.humidity_percent[0]) == (0, second_m, *ground[1:])
    assert f"{ground[0]} m" in messages(account.findings) and noyse.inspect(shared(name)).kind == "aloft"


def test_columns_left_unread_are_said_and_can_be_named(tmp_path):
    path = write_rows(
        tmp_path / "w.csv", ("Zeit", "Luft", "RH", "Wind_kn2"), [(f"01/02/2026 09:0{k}", 68, 60, 2) for k in range(3)]
    )
    assert "date_order" in refusal("inspect", path)
    (plain,) = run_json("inspect", path, "--read", "date_order=day-first")["files"]
    assert "only the humidity" in messages(plain["findings"]) and plain["unused"] == ["Luft", "Wind_kn2"]
    hints = Hints(
        columns={"temperature": "luft", "wind_speed": "4"},
        units={"temperature": "F", "wind_speed": "kt"},
        utc_offset="+01:00",
        date_order="day-first",
    )
    first = noyse.weather(path, hints)[0][0]
    assert (first.utc, first.temperature_c, first.wind_mps) == pytest.approx((1769932800, 20, 2 * KNOT), abs=1e-6)


def test_run_file_takes_a_sheet_and_a_flight_log(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "pnlt"]), book.active.append([0, 1])
    sheet = book.create_sheet("Run 7")
    sheet.append(["Time", *BANDS])
    for k, row in enumerate(SPECTRA):
        sheet.append([f"2026-05-14T12:15:{10 + k / 2:04.1f}+02:00", *row])
    book.save(tmp_path / "t.xlsx")
    lines = [
        f"B1015{k:02d}47{round((k - 19) * 60 / 111_178 * 60_000) + 1000:05d}N00800000EA0000000701" for k in range(40)
    ]
    (tmp_path / "t.igc").write_text("AXXX\nHFDTE140526\n" + "\n".join(lines))
    runway = {"heading_deg": 0, "latitude": 47 + 1 / 60, "longitude": 8, "height_msl_m": 400}
    document = {
        "point": "flyover",
        "spectra": "t.xlsx",
        "sheet": "Run 7",
        "track": "t.igc",
        "microphone": [0, 0, 1],
        "runway": runway,
    }
    reference = {"height_m": 300, "climb_deg": 0, "speed_mps": 60}
    write_toml(
        tmp_path / "run.toml",
        document | {"weather": {"temperature_c": 25, "humidity_percent": 70}, "reference": reference},
    )
    result = noyse.adjust(tmp_path / "run.toml")
    assert result["overhead"]["height_m"] == pytest.approx(300) and result["level"] == pytest.approx(
        result["measured"]["epnl"], abs=0.05
    )
    assert "t.igc" in messages(result["findings"])


@pytest.mark.parametrize("kind", ["W64", "CAF", "AIFF"])
def test_other_containers_of_audio(kind, tmp_path):
    samples = noise(2)
    soundfile.write(tmp_path / "a.dat", samples, 48000, "FLOAT", format=kind)
    assert np.array_equal(noyse.replay(tmp_path / "a.dat", 120)[0].slow, noyse.analyse(samples, 48000, 120)[0].slow)
    assert noyse.inspect(tmp_path / "a.dat").format == f"{kind} FLOAT"


@pytest.mark.parametrize("version", ["4", "5"])
def test_mat_file_is_refused_for_its_lack_of_a_rate(version, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"a": np.array([[48000.0]]), "x": noise(1).astype(float).T}, format=version)
    assert "sample rate" in refusal("replay", tmp_path / "a.mat", "--full-scale", 120)


def test_refusal_says_what_was_seen_and_what_is_read(tmp_path):
    (tmp_path / "notes.txt").write_text("It was sunny.\n")
    assert re.search("It was sunny.*NMEA", refusal("track", tmp_path / "notes.txt"))
    assert re.search("an IGC track.*24 bands", refusal("epnl", case("files/flight.igc")))
    done = run("inspect", tmp_path / "notes.txt", case("files/g1000.csv"))
    assert done.returncode == 2 and "Garmin G1000" in done.stdout and "notes.txt" in done.stderr


EVERY = [
    *(
        f"../cases/files/{name}"
        for name in ["xl2-three-metrics.txt", "svantek-unnamed-totals.csv", "nvspl-1s.txt", "g1000.csv", "fr24.csv"]
    ),
    *(
        f"../cases/files/{name}"
        for name in ["units-row-track.csv", "kestrel.csv", "toa5.dat", "sounding.csv", "norsonic-third-suffix.csv"]
    ),
    "exports/px4-gps.csv",
]
OTHERS = [
    "../cases/files/flight.igc",
    "../cases/files/track.kml",
    "../cases/files/date-comes-late.nmea",
    "exports/rtklib.pos",
]


def values(path):
    kind = noyse.inspect(path).kind
    if kind == "spectra":
        history = noyse.read_table(path)
        return np.column_stack([history.time_s, history.spectra]).tolist()
    if kind == "aloft":
        return [(each.utc, each.column.height_m.tolist()) for each in noyse.soundings(path)[0]]
    return noyse.track(path).fixes if kind == "track" else noyse.weather(path)[0]


def german(text):
    rows = [
        [re.sub(r"^(\s*-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row]
        for row in csv.reader(io.StringIO(text), delimiter="\t" if "\t" in text else ",")
    ]
    return "".join(";".join(row) + "\r\n" for row in rows)


SAVINGS = {
    "utf-16": lambda text: text.encode("utf-16"),
    "marked, with empty rows": lambda text: text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
    "semicolons": lambda text: german(text).encode("cp1252"),
    "capitals": lambda text: text.upper().encode(),
    "small letters": lambda text: text.lower().encode(),
    "dotted dates": lambda text: re.sub(
        r"(2026)-(\d\d)-(\d\d)T?", lambda m: f"{m[3]}.{m[2]}.{m[1]}" + " " * m[0].endswith("T"), text
    ).encode(),
    "month first": lambda text: re.sub(
        r"(2026)-(\d\d)-(\d\d)T?", lambda m: f"{int(m[2])}/{m[3]}/{m[1]}" + " " * m[0].endswith("T"), text
    ).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", EVERY)
def test_export_saved_again_reads_alike(name, saving, tmp_path):
    (tmp_path / "again").write_bytes(SAVINGS[saving](shared(name).read_text("utf-8")))
    assert values(tmp_path / "again") == values(shared(name))


@pytest.mark.parametrize("name", [*EVERY, *OTHERS, "../cases/files/two-sheets.xlsx", "exports/px4.ulg"])
@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(share=st.floats(0, 1), seed=st.integers(0, 999), unit=st.sampled_from([None, b"\n", b",", b"."]))
def test_cut_or_shuffled_file_is_read_or_refused_by_name(name, share, seed, unit, tmp_path):
    data, rng = shared(name).read_bytes(), random.Random(seed)
    pieces = data.split(unit) if unit else [data]
    for _ in range(seed % 20):
        a, b = rng.randrange(len(pieces)), rng.randrange(min(len(pieces), 40))
        pieces[a], pieces[b] = pieces[b], pieces[a]
    (tmp_path / "damaged").write_bytes(
        (unit or b"").join(pieces)[: max(round(share * len(data)), len(data) * (seed % 2))]
    )
    try:
        assert noyse.inspect(tmp_path / "damaged").kind
    except noyse.InputError as error:
        assert "damaged" in str(error) and "\n" not in str(error)
