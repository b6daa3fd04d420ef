import contextlib
import sqlite3
from pathlib import PureWindowsPath

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.wav import Layout
from noyse.day.take_scanner import TakeScanner
from noyse.errors import InputError
from noyse.link import wire
from noyse.store import messages
from noyse.store.journal import Entry, Journal, exclusive, sqlite_uri
from noyse.store.messages import Health, Record, Stored, Take

HEALTH = Health(1.8e9, "host", 0.01)
BODY = messages.encode(HEALTH)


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


def test_folder_has_one_writer(tmp_path):
    with exclusive(tmp_path), pytest.raises(InputError, match="another noyse process"), exclusive(tmp_path):
        pass


FRAMES = [
    wire.encode(wire.Hello(station="a", boot="b", streams={"b": 3})),
    wire.encode(wire.Data(station="a", boot="b", stream="b", seq=1, body=msgspec.Raw(BODY))),
    wire.encode(wire.Chunk(station="a", boot="b", item=wire.Item("audio/t/1.wav"), offset=0, data=b"RIFF")),
]


@settings(max_examples=1000)
@given(st.sampled_from(FRAMES), st.integers(0, 130), st.integers(0, 4), st.binary(max_size=5))
def test_damaged_frame_is_refused_or_still_names_a_safe_station(frame, at, cut, junk):
    frame = frame[:at] + junk + frame[at + cut :]
    assert isinstance(wire.from_node(frame), wire.Refusal)
    with contextlib.suppress(wire.Refused):
        assert wire.from_station(frame).station.replace("-", "").replace("_", "").isalnum()


@pytest.mark.parametrize("path", ["../x.wav", "audio/../x.wav", "/audio/t/1.wav", "audio/t/1.wav\n", "audio/t/1.py"])
def test_path_from_the_wire_cannot_leave_the_stations_folder(path):
    with pytest.raises(msgspec.ValidationError):
        messages.decode(messages.encode(Stored(path, 1, "0" * 64)))


def test_journal_on_a_windows_share_has_a_uri_that_sqlite_takes():
    assert sqlite_uri(PureWindowsPath(r"\\server\a b\journal.sqlite")) == "file:////server/a%20b/journal.sqlite"
    assert sqlite_uri(PureWindowsPath(r"C:\a#\journal.sqlite")) == "file:///C:/a%23/journal.sqlite"


def test_pulse_that_contradicts_the_host_puts_the_takes_first_records_in_doubt_too(tmp_path):
    take, values = Take("t", "card", Layout(48000, 1, "int24"), ["a"], [0], 1000.0), bytes(4 * 52)
    records = [Record("t", k, 1000 + k / 2, "host", 0.03 if k < 8 else 0.73, values, b"\0") for k in range(12)]
    with contextlib.closing(Journal(tmp_path / "journal.sqlite")) as journal:
        journal.store(Entry("s", "x", k + 1, each, messages.encode(each)) for k, each in enumerate(records))
        (scanner := TakeScanner(journal, "s", take)).step()
        assert min(each.uncertainty_s for each in scanner.read(0, 11)[1]) == 0.73
