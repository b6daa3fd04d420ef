"""What is kept between commands never gives an old answer, and commands do not get in each other's way."""

import contextlib
import hashlib
import json
import logging
import os
import shutil
import sqlite3
import subprocess
import threading

import pytest
from msgspec.structs import replace

import noyse
from noyse.day.judge import Judge
from noyse.recordings import audio
from noyse.simulation.rig import write_toml
from noyse.store import filtered, messages
from noyse.store.journal import Entry, Journal
from noyse.store.messages import Health
from tests.cards import RATE
from tests.days import Trial, monitor_of
from tests.support import COMMAND, make_read_only, unpack_fixture, without_roots_rights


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


def test_card_is_filtered_once_whatever_becomes_of_its_date_its_clock_and_its_folder(crew, filterings, tmp_path):
    path = crew.write("a.WAV")
    first = crew.certify()
    os.utime(path)
    crew.recording["clock_error_s"] = 7.75
    assert first.runs[0].utc - crew.certify().runs[0].utc == pytest.approx(0.5)
    noyse.replay_test(shutil.copytree(crew.folder, tmp_path / "copy"))
    assert len(filterings) == 1
    assert [each.name for each in path.parent.iterdir()] == ["a.WAV"]


def test_plain_certify_notices_another_card_of_the_same_size_and_date(crew, monkeypatch):
    monkeypatch.setattr(filtered, "_file_state", lambda path: "as on a disk that keeps no time of change")
    path = crew.write("a.WAV")
    before = crew.certify().runs[0].channels[0].full_scale
    crew.samples = crew.samples / 2
    with keeping_its_date(path):
        crew.write("a.WAV")
    assert crew.certify().runs[0].channels[0].full_scale - before == pytest.approx(6.02, abs=0.01)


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


def test_report_names_a_stations_file_that_is_not_the_one_recorded(tmp_path):
    Trial(tmp_path).record(audio=True)
    assert not noyse.certify(tmp_path, tmp_path / "report.html")["notices"]
    segment = sorted(tmp_path.glob("stations/*/audio/*/*.wav"))[0]
    segment.write_bytes(segment.read_bytes()[:-3] + b"bad")
    noyse.certify(tmp_path, tmp_path / "report.html")
    assert f"{segment.name} no longer has the SHA-256" in (tmp_path / "report.html").read_text("utf-8")


def test_second_plan_in_a_folder_leaves_a_running_monitor_its_records(crew):
    crew.write("a.WAV")
    wanted = crew.certify().runs
    write_toml(crew.folder / "other.toml", crew.plan | {"recordings": [crew.recording | {"channels": ["a"]}]})
    with monitor_of(crew.folder) as node:
        noyse.certify(crew.folder / "other.toml")
        (again, _) = Judge(node.day.contents, node.day.groups[0]).workings()
    assert again.measurement.level == wanted[0].channels[0].level


def test_first_commands_at_once_all_succeed_and_agree(crew):
    crew.mono(0, 60, 1e3)
    write_toml(crew.folder / "test.toml", crew.plan)
    command = [*COMMAND, "certify", crew.folder, "--json"]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) for _ in range(3)]
    answers = [process.communicate(timeout=400) for process in processes]
    assert all(result and b"cannot" not in errors for result, errors in answers), answers
    first, second, third = (json.loads(result) for result, _ in answers)
    assert first == second == third and len(first["runs"]) == 2


def test_writers_that_make_one_journal_at_once_all_store_into_it(tmp_path):
    health, errors = Health(1.8e9, "host", 0.01), []

    def write(path, start, seq):
        start.wait()
        try:
            with contextlib.closing(Journal(path)) as journal:
                journal.store([Entry("a", "s", seq, health, messages.encode(health))])
        except (noyse.InputError, sqlite3.Error) as error:
            errors.append(error)

    for number in range(20):
        path, start = tmp_path / f"{number}.sqlite", threading.Barrier(4)
        threads = [threading.Thread(target=write, args=(path, start, seq)) for seq in (1, 2, 3, 4)]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
        with contextlib.closing(Journal(path)) as journal:
            assert (errors, journal.stored_up_to("a", "s")) == ([], 4)


@pytest.mark.parametrize("name", ["recordings.sqlite", "journal.sqlite"])
def test_users_own_database_under_one_of_our_names_is_left_alone(name, crew):
    crew.write("a.WAV")
    with contextlib.closing(sqlite3.connect(crew.folder / name)) as db:
        db.execute("CREATE TABLE flights (name TEXT)")
    before = (crew.folder / name).read_bytes()
    if name == "journal.sqlite":
        with pytest.raises(noyse.InputError, match="another program's"):
            Journal(crew.folder / name)
    else:
        assert len(crew.certify().runs) == 2
    assert (crew.folder / name).read_bytes() == before


def test_read_only_copy_of_a_test_that_was_still_running_has_its_last_actions(tmp_path):
    trial = Trial(tmp_path / "test").record()
    with contextlib.closing(Journal(trial.folder / "journal.sqlite")):
        trial.act("exclude", run_utc=trial.runs()[0].utc, reason="A car")
        copy = shutil.copytree(trial.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    make_read_only(copy)
    done = subprocess.run([*without_roots_rights(), *COMMAND, "certify", copy], capture_output=True, text=True)
    assert "Excluded: A car" in done.stdout, done.stderr


def test_replay_says_why_records_differ_from_the_journals(tmp_path, caplog):
    def warning(folder):
        caplog.clear()
        with caplog.at_level(logging.WARNING, "noyse"):
            noyse.replay_test(folder)
        return next((message for message in caplog.messages if "differ" in message), None)

    def nudge(by_db):
        with contextlib.closing(sqlite3.connect(tmp_path / "now/journal.sqlite")) as db, db:
            row, body = db.execute("SELECT rowid, body FROM messages WHERE topic LIKE '%/%' AND at = 100").fetchone()
            record = messages.decode(body)
            changed = replace(record, values=(messages.unpack([record]).values + by_db).tobytes())
            db.execute("UPDATE messages SET body = ? WHERE rowid = ?", (messages.encode(changed), row))

    old = warning(unpack_fixture("recorded-1", tmp_path))
    assert "earlier release" in old and "processor" not in old
    Trial(tmp_path / "now").record(audio=True)
    assert warning(tmp_path / "now") is None
    nudge(1e-4)
    assert "another kind of processor" in warning(tmp_path / "now")
    nudge(0.5)
    assert "by up to 0.5 dB. That is more than rounding" in warning(tmp_path / "now")


def test_replay_takes_no_copy_of_a_takes_folder_for_a_second_take(tmp_path, caplog):
    caplog.set_level(logging.INFO, "noyse")
    Trial(tmp_path).record(audio=True)
    before = noyse.replay_test(tmp_path).typed
    (take,) = tmp_path.glob("stations/*/audio/*")
    shutil.copytree(take, take.with_name(f"{take.name} copy"))
    assert noyse.replay_test(tmp_path).typed == before
    alone, beside_a_copy = (message for message in caplog.messages if "computed again" in message)
    assert beside_a_copy == alone
