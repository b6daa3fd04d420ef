import contextlib
import logging
import shutil
import sqlite3
import subprocess

import pytest
from msgspec.structs import replace

import noyse
from harness.programs import COMMAND
from noyse.day.recorded import Audit
from noyse.store import messages
from noyse.store.journal import Journal
from tests.days import Trial
from tests.support import make_read_only, unpack_fixture, without_roots_rights


@pytest.mark.slow
def test_replay_leaves_out_audio_that_fails_its_checksum(tmp_path):
    test, audit = Trial(tmp_path).record(audio=True), Audit()
    segment = sorted(tmp_path.glob("stations/*/audio/*/*.wav"))[1]
    segment.write_bytes(segment.read_bytes()[:-3] + b"bad")
    assert test.runs(audit) == test.runs()
    assert audit.damaged_files == [str(segment)] and audit.records_from_audio and audit.records_from_journal


@pytest.mark.slow
def test_report_names_a_stations_file_that_is_not_the_one_recorded(tmp_path):
    Trial(tmp_path).record(audio=True)
    assert not noyse.certify(tmp_path, tmp_path / "report.html")["notices"]
    segment = sorted(tmp_path.glob("stations/*/audio/*/*.wav"))[0]
    segment.write_bytes(segment.read_bytes()[:-3] + b"bad")
    noyse.certify(tmp_path, tmp_path / "report.html")
    assert f"{segment.name} no longer has the SHA-256" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_read_only_copy_of_a_test_that_was_still_running_has_its_last_actions(tmp_path):
    trial = Trial(tmp_path / "test").record()
    with contextlib.closing(Journal(trial.folder / "journal.sqlite")):
        trial.act("exclude", run_utc=trial.runs()[0].utc, reason="A car")
        copy = shutil.copytree(trial.folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*-shm"))
    make_read_only(copy)
    done = subprocess.run([*without_roots_rights(), *COMMAND, "certify", copy], capture_output=True, text=True)
    assert "Excluded: A car" in done.stdout, done.stderr


@pytest.mark.slow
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
