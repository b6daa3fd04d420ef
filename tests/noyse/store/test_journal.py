import contextlib
import sqlite3
import threading
from pathlib import PureWindowsPath

import pytest
from hypothesis import given
from hypothesis import strategies as st

import noyse
from noyse.errors import InputError
from noyse.store import messages
from noyse.store.journal import Entry, Journal, exclusive, sqlite_uri
from noyse.store.messages import Health

HEALTH = Health(1.8e9, "host", 0.01)
BODY = messages.encode(HEALTH)


@pytest.mark.slow
@given(st.lists(st.integers(1, 12)))
def test_each_message_is_stored_once_and_acknowledged_only_up_to_the_first_hole(tmp_path_factory, numbers):
    with contextlib.closing(Journal(tmp_path_factory.mktemp("j") / "journal.sqlite")) as journal:
        new = [entry.seq for seq in numbers for entry in journal.store([Entry("a", "s", seq, HEALTH, BODY)])]
        assert new == list(dict.fromkeys(numbers))
        assert journal.stored_up_to("a", "s") == min(set(range(1, 14)) - set(numbers)) - 1


def test_later_version_and_other_files_are_refused_and_left_alone(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "later")) as db:
        db.execute("PRAGMA user_version = 2")
    (tmp_path / "text").write_text("Not a database. " * 100)
    for name, cause in (("later", "Upgrade noyse"), ("text", "cannot be opened")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(InputError, match=cause):
            Journal(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


@pytest.mark.slow
def test_folder_has_one_writer(tmp_path):
    with exclusive(tmp_path), pytest.raises(InputError, match="another noyse process"), exclusive(tmp_path):
        pass


def test_journal_on_a_windows_share_has_a_uri_that_sqlite_takes():
    assert sqlite_uri(PureWindowsPath(r"\\server\a b\journal.sqlite")) == "file:////server/a%20b/journal.sqlite"
    assert sqlite_uri(PureWindowsPath(r"C:\a#\journal.sqlite")) == "file:///C:/a%23/journal.sqlite"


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


@pytest.mark.slow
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
