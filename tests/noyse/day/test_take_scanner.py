import contextlib

import numpy as np
import pytest
from msgspec.structs import astuple

from analysis.events import find_events
from calibration.ambient import LOOK_BACK_RECORDS, find_quiet
from daq.records import MEAN, SLOW
from daq.wav import Layout
from noyse.day.recorded import open_day
from noyse.day.take_scanner import TakeScanner
from noyse.store import messages
from noyse.store.journal import Entry, Journal
from noyse.store.messages import Record, Take
from tests.days import Trial


def test_pulse_that_contradicts_the_host_puts_the_takes_first_records_in_doubt_too(tmp_path):
    take, values = Take("t", "card", Layout(48000, 1, "int24"), ["a"], [0], 1000.0), bytes(4 * 52)
    records = [Record("t", k, 1000 + k / 2, "host", 0.03 if k < 8 else 0.73, values, b"\0") for k in range(12)]
    with contextlib.closing(Journal(tmp_path / "journal.sqlite")) as journal:
        journal.store(Entry("s", "x", k + 1, each, messages.encode(each)) for k, each in enumerate(records))
        (scanner := TakeScanner(journal, "s", take)).step()
        assert min(each.uncertainty_s for each in scanner.read(0, 11)[1]) == 0.73


@pytest.mark.slow
def test_a_take_that_is_caught_up_on_gives_the_events_and_ambient_of_its_records_read_whole(tmp_path):
    trial = Trial(tmp_path, runs=6).record()
    with open_day(trial.loaded()) as day:
        (scanner,) = day.contents.scanners.values()
        records = scanner.read(0, scanner.count)[0].channel(0)
        spans = [event.span for event in scanner.events[0]]
        assert spans == find_events(records.levels(SLOW), records.levels(MEAN)) and scanner.count > 480
        for span in (span for span in spans if span.sound == "flyover"):
            wanted = find_quiet(records.between(span.first - LOOK_BACK_RECORDS, span.first))
            found = scanner.quiet_before(0, span.first)
            np.testing.assert_equal(found and astuple(found), wanted and astuple(wanted))
