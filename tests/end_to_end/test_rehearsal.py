"""The field guide's rehearsal, by its own commands."""

import re
import shlex

import numpy as np
import pytest

from harness.programs import ROOT
from noyse.simulation.rig import free_ports
from tests.cards import bwf
from tests.support import editing, refusal, run, run_json


def guides_commands():
    section = (ROOT / "docs/field-guide.md").read_text("utf-8").split("\n## Rehearse it\n")[1].split("\n## ")[0]
    blocks = re.findall(r"```sh\n(.*?)```", section, re.DOTALL)
    return [shlex.split(line)[1:] for block in blocks for line in block.splitlines()]


def on_free_ports_and_faster(folder):
    """Return the monitor's address."""
    files = [folder / "test.toml", folder / "station.toml"]
    named = sorted(set(re.findall(r"127\.0\.0\.1:\d+", "".join(file.read_text() for file in files))))
    free = {address: f"127.0.0.1:{port}" for address, port in zip(named, free_ports(len(named)), strict=True)}
    for file in files:
        text = re.sub(r"127\.0\.0\.1:\d+", lambda match: free[match[0]], file.read_text())
        file.write_text(text.replace("speed = 1.0", "speed = 10.0"))
    return free["127.0.0.1:8760"]


@pytest.mark.slow
def test_rehearsal_ends_in_runs_that_count_and_cannot_become_a_real_test(bench):
    init, node, station, hardware = guides_commands()
    printed = run(*init, cwd=bench.folder).stdout
    assert all(f"noyse {shlex.join(command)}\n" in printed for command in (node, station, hardware))
    folder = bench.folder / "rehearsal"
    bench.address = on_free_ports_and_faster(folder)

    simulator = bench.noyse(*hardware)
    programs = [bench.noyse(*node)]
    bench.until(lambda: "Waiting for `noyse station" in bench.log("simulate"))
    assert "Report dry" in bench.get("/api/state")["caption"] and not (folder / "started").exists()
    bench.get("/api/actions", {"do": "dry"})
    programs.insert(0, bench.noyse(*station))
    assert simulator.wait(240) == 0
    assert "Press Mark ambient" in bench.log("simulate")
    bench.until(lambda: [one["provisional"] for one in bench.get("/api/results")["runs"]] == [False, False])
    for program in programs:
        program.terminate()
        assert program.wait(60) == 0

    result = run_json("certify", folder, status=1)
    assert [one["counts"] for one in result["runs"]] == [True, True]
    assert result["points"]["flyover"]["mean"] > 0 and result["state"] == "incomplete"
    doubts = {finding["code"] for one in result["runs"] for finding in one["findings"]}
    assert "acquisition" in doubts and not doubts & {"clock", "position", "airspeed", "weather", "calibration"}

    with editing(folder / "test.toml") as plan:
        plan["approvals"] = [{"code": "acquisition", "reason": "A letter about another analyser"}]
    approving = run_json("certify", folder, status=1)
    assert "rehearsal" in [finding["cause"] for finding in approving["findings"]] and not approving["approved"]

    assert "has been flown" in refusal(*hardware, cwd=bench.folder)
    with editing(folder / "station.toml") as real:
        del real["simulation"]
        real["devices"][0] |= {"name": "card", "play": ["real.wav"]}
    assert "rehearsal's simulated runs" in refusal(*station, cwd=bench.folder)
    bwf(bench.folder / "card/a.WAV", np.zeros(32000), 1_782_032_400)
    draft = run_json("init", bench.folder / "draft", "--from", bench.folder)
    assert len(draft["days"]) == 1 and any("it is a rehearsal" in line for line in draft["unused"])
