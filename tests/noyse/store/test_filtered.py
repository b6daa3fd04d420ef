"""A card is filtered once, its kept records are never out of date, and commands can share them."""

import contextlib
import hashlib
import json
import os
import shutil
import subprocess

import pytest

import noyse
from harness.programs import COMMAND
from noyse.day.gather import gather_run
from noyse.recordings import audio
from noyse.reduction.reduce import reduce_run
from noyse.simulation.rig import write_toml
from noyse.store import filtered
from noyse.store.journal import Journal
from tests.cards import RATE
from tests.days import monitor_of


@pytest.fixture
def filterings(monkeypatch):
    """A list that grows each time a take goes through the filters."""
    calls, real = [], audio.stream_records
    monkeypatch.setattr(audio, "stream_records", lambda *arguments: calls.append(1) or real(*arguments))
    return calls


@contextlib.contextmanager
def keeping_its_date(path):
    before = path.stat()
    yield
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert path.stat().st_size == before.st_size


@pytest.mark.slow
def test_card_is_filtered_once_whatever_becomes_of_its_date_its_clock_and_its_folder(crew, filterings, tmp_path):
    path = crew.write("a.WAV")
    first = crew.certify()
    os.utime(path)
    crew.recording["clock_error_s"] = 7.75
    assert first.runs[0].utc - crew.certify().runs[0].utc == pytest.approx(0.5)
    noyse.replay_test(shutil.copytree(crew.folder, tmp_path / "copy"))
    assert len(filterings) == 1
    assert [each.name for each in path.parent.iterdir()] == ["a.WAV"]


@pytest.mark.slow
def test_plain_certify_notices_another_card_of_the_same_size_and_date(crew, monkeypatch):
    monkeypatch.setattr(filtered, "_file_state", lambda path: "as on a disk that keeps no time of change")
    path = crew.write("a.WAV")
    before = crew.certify().runs[0].channels[0].full_scale
    crew.samples = crew.samples / 2
    with keeping_its_date(path):
        crew.write("a.WAV")
    assert crew.certify().runs[0].channels[0].full_scale - before == pytest.approx(6.02, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["report", "replay", "certify"])
def test_change_to_a_few_seconds_of_a_card_is_found(command, crew, monkeypatch):
    if command != "certify":
        monkeypatch.setattr(filtered, "_file_state", lambda path: "as on a disk that keeps no time of change")
    path = crew.write("a.WAV")
    before = crew.certify().runs[0].measured
    crew.samples = crew.samples.copy()
    crew.samples[50 * RATE : 53 * RATE] *= 1.5
    with keeping_its_date(path):
        crew.write("a.WAV")
    report = crew.folder / "report.html" if command == "report" else None
    result = noyse.replay_test(crew.folder) if command == "replay" else noyse.certify(crew.folder, report)
    assert result["runs"][0]["measured"] > before + 1
    if report:
        (listed,) = json.loads(report.with_suffix(".json").read_text("utf-8"))["files"]
        assert listed["sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.slow
def test_filtering_that_was_cut_short_is_not_joined_to_other_contents(crew, monkeypatch):
    crew.write("a.WAV")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "set", lambda self, name, value: name == "holds" or interrupt())
        crew.certify()
    crew.samples = crew.samples.copy()
    crew.samples[50 * RATE : 53 * RATE] *= 1.5
    crew.write("a.WAV")
    resumed = crew.certify().runs
    (crew.folder / "recordings.sqlite").unlink()
    assert resumed == crew.certify().runs


def interrupt():
    raise KeyboardInterrupt


@pytest.mark.slow
def test_second_plan_in_a_folder_leaves_a_running_monitor_its_records(crew):
    crew.write("a.WAV")
    wanted = crew.certify().runs
    write_toml(crew.folder / "other.toml", crew.plan | {"recordings": [crew.recording | {"channels": ["a"]}]})
    with monitor_of(crew.folder) as node:
        noyse.certify(crew.folder / "other.toml")
        (again, _) = reduce_run(gather_run(node.day.contents, node.day.groups[0])).channels
    assert again.level == wanted[0].channels[0].level


@pytest.mark.slow
def test_first_commands_at_once_all_succeed_and_agree(crew):
    crew.mono(0, 60, 1e3)
    write_toml(crew.folder / "test.toml", crew.plan)
    command = [*COMMAND, "certify", crew.folder, "--json"]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) for _ in range(3)]
    answers = [process.communicate(timeout=400) for process in processes]
    assert all(result and b"cannot" not in errors for result, errors in answers), answers
    first, second, third = (json.loads(result) for result, _ in answers)
    assert first == second == third and len(first["runs"]) == 2
