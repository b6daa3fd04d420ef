"""Another analyser's tables are compared too, and the plan decides on a doubtful one."""

import numpy as np
import pytest

import noyse
from analysis.bands import NOMINAL_HZ
from harness.flights import fly
from noyse.simulation.rig import write_toml
from tests.reports import opening

pytestmark = pytest.mark.slow


def test_a_table_3_db_low_is_doubtful_until_the_plan_accepts_it_and_the_report_lists_that(tmp_path):
    runs = [{"files": [str(fly(tmp_path / f"r{seed}", seed))], "name": f"Table {seed}"} for seed in (1, 2, 3, 4)]
    table = tmp_path / "r4" / "spectra.csv"
    rows = np.loadtxt(table, delimiter=",", skiprows=1)
    rows[:, 1:] -= 3
    np.savetxt(table, rows, "%.2f", ",", header=",".join(["time_s", *map(str, NOMINAL_HZ)]), comments="")
    plan = {"aircraft": {"category": "jet", "mass": "70000 kg", "engines": 2}, "runs": runs}
    write_toml(tmp_path / "test.toml", plan)
    result = noyse.certify(tmp_path)
    assert [run["doubtful"] for run in result["runs"]] == [False, False, False, True]
    assert result["runs"][3]["channels"][0]["compared"]["over_series_db"] == pytest.approx(-3, abs=0.2)

    runs[3]["accepted"] = "Flown light"
    write_toml(tmp_path / "test.toml", plan)
    result = noyse.certify(tmp_path, tmp_path / "report.html")
    assert [(run["counts"], run["doubtful"]) for run in result["runs"]] == [(True, False)] * 4
    assert "dB. Accepted: Flown light" in opening(tmp_path / "report.html")
