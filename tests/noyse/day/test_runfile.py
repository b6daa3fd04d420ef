import openpyxl
import pytest

import noyse
from analysis.adjustment import Simplified
from analysis.appendices import h
from harness.flights import OFF_REFERENCE, REFERENCE, fly, mean_epnls
from harness.tables import BANDS
from noyse.simulation.rig import write_toml
from tests.support import codes, hump, messages, refusal, run_json

SEEDS = range(6)
CURVE = REFERENCE | {"engine_setting": 90, "source_curve": [[80, 90], [100, 94]]}


def test_run_at_reference_adjusts_by_nothing(tmp_path):
    result = run_json("adjust", fly(tmp_path))
    simple, measured = result["simplified"], result["measured"]["epnl"]
    assert (simple["delta_1"], simple["delta_2"], simple["delta_3"]) == pytest.approx((0, 0, 0), abs=0.001)
    assert (simple["epnl"], result["integrated"]["epnl"]) == pytest.approx((measured, measured), abs=0.005)
    assert result["method"] == "simplified"


@pytest.fixture(scope="module")
def at_reference(tmp_path_factory):
    return mean_epnls(tmp_path_factory.mktemp("reference"), SEEDS)[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", OFF_REFERENCE)
def test_integrated_method_closes_the_loop(name, at_reference, tmp_path):
    measured, _, integrated = mean_epnls(tmp_path, SEEDS, **OFF_REFERENCE[name])
    assert integrated == pytest.approx(at_reference, abs=0.2)
    assert measured != pytest.approx(at_reference, abs=0.2)


def test_source_curve_gives_delta_3_in_both_methods(tmp_path):
    result = noyse.adjust(fly(tmp_path, engine_setting=85, reference=CURVE))
    expected = pytest.approx(result["measured"]["epnl"] + 1, abs=0.005)
    assert result["simplified"]["epnl"] == expected and result["integrated"]["epnl"] == expected


def test_large_adjustment_takes_the_integrated_method(tmp_path):
    result = noyse.adjust(fly(tmp_path, reference=REFERENCE | {"height_m": 900}))
    assert (result["method"], result["level"]) == ("integrated", result["integrated"]["epnl"])


def test_bad_run_files_are_refused(tmp_path):
    assert "unit" in refusal("adjust", fly(tmp_path, mass=78000))
    assert "extrapolated" in refusal("adjust", fly(tmp_path, engine_setting=79, reference=CURVE))
    path, track = fly(tmp_path), tmp_path / "track.csv"
    track.write_text("".join(track.read_text().splitlines(keepends=True)[:72]))
    assert "track is missing" in refusal("adjust", path)
    assert "unit" in refusal("limits", "--category", "jet", "--mass", "78000")


@pytest.mark.parametrize(
    ("point", "delta_1", "delta_2", "cap"), [("flyover", 1, 1, 2), ("takeoff", 1, 3, 4), ("takeoff", 2, 0, 2)]
)
def test_caps_of_h36_111(point, delta_1, delta_2, cap):
    def limits(more_db):
        result = Simplified(90, delta_1 + more_db, delta_2, 0, 0, 0, 150, 150, 90, 90, 90)
        return [finding.limit for finding in h.check_caps("H36.111(c)(2)", point, result)]

    assert (limits(0), limits(0.01)) == ([], [cap])


@pytest.mark.slow
def test_tables_alone_certify_only_once_what_was_unchecked_is_approved(tmp_path):
    for seed in range(6):
        fly(tmp_path / str(seed), seed)
    runs = [{"files": [f"{seed}/run.toml"]} for seed in range(6)]
    plan = {
        "aircraft": {"category": "propeller-f", "mass": "1500 kg"},
        "profile": {"vy": "80 kt", "climb_rate": "5 m/s", "distance_15m_m": 500},
        "runs": runs,
    }
    write_toml(tmp_path / "test.toml", plan)
    result = run_json("certify", tmp_path, status=1)
    unchecked = codes(result["findings"], "unchecked")
    assert "acquisition" in unchecked and not codes(result["findings"])
    (point,) = result["points"].values()
    assert point["mean"] == pytest.approx(sum(run["adjusted"] for run in result["runs"]) / 6)
    plan["approvals"] = [{"code": code, "reason": "Letter 12"} for code in unchecked]
    write_toml(tmp_path / "test.toml", plan)
    assert run_json("certify", tmp_path)["passed"]
    runs[0]["excluded"] = "A car passed"
    write_toml(tmp_path / "test.toml", plan)
    assert codes(run_json("certify", tmp_path, status=1)["findings"]) == {"runs"}


SPECTRA = hump().round(1)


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
