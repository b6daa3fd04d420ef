import contextlib
import io
import itertools
import json
import os
import resource
import signal
import subprocess
import urllib.request

import psutil
import pytest
import soundfile

import noyse
from harness.programs import ROOT, program
from harness.tables import read_rows
from harness.truth import true_level
from noyse.config.plan import Plan
from noyse.config.station import Station
from noyse.config.toml import load
from tests import drones
from tests.auditor import audit
from tests.support import refusal, run, run_json


def running_in(folder):
    return [
        p
        for p in psutil.process_iter(["cwd", "status"])
        if p.info["cwd"] == str(folder) and p.info["status"] != "zombie"
    ]


def test_demo_equals_its_replay_and_leaves_no_process(tmp_path):
    live = run_json("demo", "--headless", "--runs", 1, "--speed", 10, "--out", tmp_path, fresh=True)
    assert [each["counts"] for each in live["runs"]] == [True] and not running_in(tmp_path)
    assert run_json("replay", tmp_path) == live
    assert "already holds a test" in refusal("demo", "--headless", "--out", tmp_path)


def test_ctrl_c_leaves_no_process(bench):
    demo = bench.noyse("demo", "--headless", "--speed", 1, "--out", "day", start_new_session=True)
    bench.until(lambda: "Calibrating" in bench.log("demo"), 240)
    # The node has a worker that judges, and for its first seconds may have another for the self-test.
    bench.until(lambda: len(running_in(bench.folder / "day")) == 9)
    os.killpg(demo.pid, signal.SIGINT)
    demo.wait(60)
    assert not running_in(bench.folder / "day")


@pytest.mark.parametrize(
    "category", ["jet", "helicopter", "light-helicopter", "tiltrotor", "drone", "propeller", "propeller-f"]
)
def test_example_flies_to_a_report_from_which_a_run_can_be_recomputed(category, tmp_path):
    assert run("simulate", ROOT / f"examples/{category}.toml", "--out", tmp_path).returncode == 0
    result = run_json("certify", tmp_path, "--report", tmp_path / "report.html")
    assert result["passed"] and all(point["runs"] == 6 and point["margin"] > 0 for point in result["points"].values())
    page = (tmp_path / "report.html").read_text()
    assert result["missing"] == ["the raw audio"] and "Limits met; the report still lacks the raw audio" in page
    budgets = json.loads((tmp_path / "report.json").read_text())["error_budget"]
    assert all(0 < result["points"][point]["confidence"] < each["total"] < 1.5 for point, each in budgets.items())
    assert page.count('src="data:image') == len(result["runs"]) and 'src="http' not in page
    channel, helicopter = result["runs"][0]["channels"][0], category not in ("jet", "propeller", "propeller-f")
    audited = list(audit(tmp_path / "report-data"))
    assert len(audited) >= 14 and [each for each in audited if not abs(each[1] - each[2]) <= 0.02] == []
    assert ("report under Part 36" in page) == (category != "drone") != ("in place of 150.0 m" in page)
    stages = {"corrected": channel["measured"]["epnl"]}
    with contextlib.suppress(TypeError):
        stages["adjusted"] = channel["adjusted"]["integrated"]["epnl"] - channel["adjusted"]["integrated"]["delta_3"]
    for stage, epnl in stages.items():
        table = noyse.read_table(tmp_path / f"report-data/run-001/{channel['channel']}-{stage}.csv")
        again = noyse.epnl(table.spectra, table.time_s, table.duration_s, helicopter=helicopter)
        assert again.epnl == pytest.approx(epnl, abs=0.01)
    assert float(read_rows(tmp_path / "report.csv")[0]["adjusted"]) == pytest.approx(
        channel["adjusted"]["level"], abs=0.005
    )


@pytest.mark.parametrize("example", ["helicopter-curves", "jet-npd"])
def test_example_with_curves_gives_the_true_level_and_can_be_recomputed(example, tmp_path):
    plan = ROOT / f"examples/{example}.toml"
    assert run("simulate", plan, "--out", tmp_path).returncode == 0
    result = run_json("certify", tmp_path, "--report", tmp_path / "report.html")
    assert result["passed"] and all(each["counts"] and not each["doubtful"] for each in result["runs"])
    with_curves = {point: series for point, series in result["points"].items() if series["curves"]}
    for point, series in with_curves.items():
        assert series["mean"] == pytest.approx(true_level(plan, point), abs=0.2)
    assert [each for each in audit(tmp_path / "report-data") if not abs(each[1] - each[2]) <= 0.02] == []
    assert (
        (tmp_path / "report.html").read_text().count('src="data:image') == len(result["runs"]) + len(with_curves) > 24
    )
    if example == "jet-npd":
        header, *rows = (line.split(";") for line in (tmp_path / "report-data/NPD_data.csv").read_text().splitlines())
        assert (
            header[:5] == ["NPD_ID", "Noise Metric", "Op Mode", "Power Setting", "L_200ft"]
            and header[13] == "L_25000ft"
        )
        assert {tuple(row[1:3]) for row in rows} == set(itertools.product(("EPNL", "LAmax", "PNLTM", "SEL"), "AD"))
        assert all(float(near) > float(far) for row in rows for near, far in itertools.pairwise(row[4:]))


def test_starter_files_load_and_are_never_overwritten(tmp_path):
    assert run("init", tmp_path).returncode == 0
    station, plan = load(tmp_path / "station.toml", Station), load(tmp_path / "test.toml", Plan)
    assert (f"{station.name}.{station.devices[0].names[0]}", station.node) == (
        plan.microphones[0].channel,
        plan.node.listen,
    )
    assert "left alone" in refusal("init", tmp_path)


def test_systemd_accepts_the_units(tmp_path):
    run("init", tmp_path, "--systemd", fresh=True)
    units = sorted(tmp_path.glob("*.service"))
    done = subprocess.run([program("systemd-analyze"), "verify", *units], capture_output=True, text=True)
    assert len(units) == 2 and done.returncode == 0 and "noyse" not in done.stderr


@pytest.mark.parametrize(("command", "name"), [("epnl", "t.csv"), ("track", "t.nmea"), ("adjust", "run.toml")])
def test_file_past_its_limit_is_refused_under_a_memory_cap(command, name, tmp_path):
    with (tmp_path / name).open("wb") as file:
        file.truncate(20 * 2**30)

    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (2**29, 2**29))

    assert "limit" in refusal(command, tmp_path / name, preexec_fn=cap)


def test_example_of_cards_is_certified_replayed_and_monitored_with_no_station(bench):
    day = bench.folder / "day"
    assert run("simulate", ROOT / "examples/cards.toml", "--runs", 1, "--out", day).returncode == 0
    result = run_json("certify", day, "--report", day / "report.html", status=1)
    assert [each["verdict"] for each in result["runs"]] == ["Counts."] * 3 and not result["notices"]
    assert "cards/left/T001_0001_Tr1.WAV" in (day / "report.html").read_text()
    bench.noyse("monitor", day, "--address", bench.address)
    bench.until(lambda: bench.get("/api/state")["settled"] and len(bench.get("/api/results")["runs"]) == 3)
    assert bench.get("/api/results") == run_json("replay", day) and bench.get("/api/results")["runs"] == result["runs"]
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        f"http://{bench.address}/api/runs/2/audio"
    ) as answer:
        assert soundfile.info(io.BytesIO(answer.read())).duration > 10


def test_monitor_says_that_it_judges_a_plan_with_no_aircraft_as_a_jet(bench):
    drones.write_day(bench.folder / "day", [(0, -400, 0, 20), (40, 400, 0, 20)], 40)
    bench.noyse("monitor", bench.folder / "day", "--address", bench.address)
    bench.until(lambda: bench.get("/api/state")["settled"])
    assert "by a jet's rule" in bench.get("/api/state")["caption"]
