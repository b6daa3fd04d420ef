"""The commands that keep running write their own files, and leave a user's alone."""

import random
import urllib.request

from harness import field
from tests.support import run
from tests.users_files import STEMS, USERS_NAMES, contents, strew

THE_DAYS_OWN = ("journal.sqlite", "started", "logs/node.log")
"""A day does not start where one of these is a user's."""
AMONG_THE_RECORDINGS = (
    *("clips/STEM.wav", "serial/STEM.log", "serial/tracker.log", "serial/STEM/notes.txt", "report.csv"),
    *("stations/STEM.txt", "stations/centre/audio/STEM.wav", "stations/centre/audio/STEM/STEM.wav.part"),
    *("apart/centre/.probe", "apart/centre/serial/STEM.log", "apart/centre/audio/STEM/STEM.wav"),
    *("apart/centre/audio/STEM.txt", "apart/centre/serial/STEM/00001.serial", "serial/STEM/STEM.serial"),
)


def play_and_report(address):
    for path, start in (("/api/runs/1/audio?channel=centre.mic", b"RIFF"), ("/report", b"<!doctype html>")):
        with urllib.request.urlopen(f"http://{address}{path}", timeout=200) as response:
            assert response.read().startswith(start)


def test_node_station_fetch_and_monitor_leave_a_users_files_unchanged(bench):
    rng = random.Random(0)
    work = bench.folder / "work"
    patterns = [name for name in (*USERS_NAMES, *AMONG_THE_RECORDINGS) if name not in THE_DAYS_OWN]
    with field.make_rig(work, keep_audio_apart=True) as rig:
        strew(bench.folder, [name.replace("STEM", stem) for stem in STEMS for name in patterns], rng)
        before = contents(bench.folder)
        field.begin(rig)
        rig.wait_for(rig.scenario.duration_s)
        assert run("fetch", work).returncode == 0
        assert [each["counts"] for each in rig.finish()["runs"]] == [True]
        play_and_report(rig.address)
    bench.noyse("monitor", work, "--address", bench.address)
    bench.until(lambda: bench.get("/api/runs")["runs"] and bench.get("/api/state")["settled"])
    bench.get("/api/actions", {"do": "dry"})
    play_and_report(bench.address)
    after = contents(bench.folder)
    assert [path for path in before if after.get(path) != before[path]] == []
    assert any(work / "stations/centre/audio" in path.parents for path in after.keys() - before.keys())
