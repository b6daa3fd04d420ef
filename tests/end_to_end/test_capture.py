"""Capture through real PortAudio."""

import subprocess
import sys

import numpy as np
import pytest
import soundfile

from harness.programs import program
from harness.sound_server import sound_server
from noyse.simulation.rig import write_toml
from tests.support import codes, run_json, shared


@pytest.fixture
def pulse(bench, tmp_path_factory):
    with sound_server(tmp_path_factory.mktemp("pulse")) as environment:
        yield environment
        bench.close()


def station(bench, device="pulse"):
    devices = [{"name": device, "channels": ["l", "r"], "format": "float32"}]
    settings = {"name": "a", "node": f"tcp://{bench.listen}", "host_clock": "disciplined", "devices": devices}
    write_toml(bench.folder / "station.toml", settings)
    return bench.folder / "station.toml"


def test_played_flyover_is_captured_with_the_files_epnl(bench, pulse):
    samples, rate = soundfile.read(shared("flyovers/jet-landing.ogg"))
    soundfile.write(bench.folder / "played.wav", np.pad(samples[:, :1], ((2 * rate, rate), (0, 0))), rate, "FLOAT")
    bench.node({"microphones": [{"channel": "a.l", "full_scale": 110}]})
    bench.noyse("station", station(bench), env=pulse)
    bench.until(lambda: bench.get("/api/state")["channels"][0]["utc"], 240)
    subprocess.run([program("paplay"), "-d", "mic", bench.folder / "played.wav"], env=pulse, check=True)

    def closed():
        return [run for run in bench.get("/api/results")["runs"] if run["site"] == "" and not run["open"]]

    (run,) = bench.until(closed)
    assert run["measured"] == pytest.approx(92.76, abs=0.2) and not codes(run["findings"])
    assert "may resample" in bench.log("station")


def test_devices_and_preflight(bench, pulse):
    assert "pulse" in [each["name"] for each in run_json("devices", env=pulse)["inputs"]]

    def failed(path):
        checks = run_json("station", path, "--check", status=1, env=pulse)["checks"]
        return {check["name"] for check in checks if not check["passed"]}

    assert failed(station(bench, "No such card")) == {"device No such card", "link"}
    bench.node()
    assert failed(station(bench)) == {"channel l", "channel r"}


def test_without_portaudio_only_capture_fails_and_names_the_remedy(bench):
    def without(*arguments):
        script = (
            "import ctypes.util as u; find = u.find_library; "
            "u.find_library = lambda name: None if 'portaudio' in name else find(name); "
            "from noyse.cli import main; main()"
        )
        return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=120)

    refused = without("station", station(bench))
    assert refused.returncode == 2 and "apt install libportaudio2" in refused.stderr
    assert without("replay", shared("flyovers/jet-landing.ogg"), "--full-scale", "110").returncode == 0
