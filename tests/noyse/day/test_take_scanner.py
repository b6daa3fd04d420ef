import contextlib

from daq.wav import Layout
from noyse.day.take_scanner import TakeScanner
from noyse.store import messages
from noyse.store.journal import Entry, Journal
from noyse.store.messages import Record, Take


def test_pulse_that_contradicts_the_host_puts_the_takes_first_records_in_doubt_too(tmp_path):
    take, values = Take("t", "card", Layout(48000, 1, "int24"), ["a"], [0], 1000.0), bytes(4 * 52)
    records = [Record("t", k, 1000 + k / 2, "host", 0.03 if k < 8 else 0.73, values, b"\0") for k in range(12)]
    with contextlib.closing(Journal(tmp_path / "journal.sqlite")) as journal:
        journal.store(Entry("s", "x", k + 1, each, messages.encode(each)) for k, each in enumerate(records))
        (scanner := TakeScanner(journal, "s", take)).step()
        assert min(each.uncertainty_s for each in scanner.read(0, 11)[1]) == 0.73
