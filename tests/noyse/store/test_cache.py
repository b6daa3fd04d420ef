import contextlib
import shutil
import sqlite3

import numpy as np
import pytest
from msgspec.structs import replace

from harness.tables import BANDS, write_rows
from noyse.day import judge
from noyse.day.recorded import open_day
from noyse.store import messages
from noyse.store.cache import digest
from tests.days import OVERHEAD_S, START, Trial


@pytest.mark.slow
def test_cache_gives_the_same_verdict_and_never_an_outdated_one(tmp_path, monkeypatch):
    monkeypatch.setenv("NOYSE_CACHE", str(cache := tmp_path / "cache"))
    trial, judged, work = Trial(tmp_path / "test").record(), [], judge.reduce_or_fault
    monkeypatch.setattr(judge, "reduce_or_fault", lambda run: judged.append(1) or work(run))

    def recalled():
        """Whether the cache served. What it gives must be what a replay, which never uses it, gives."""
        fresh, _ = trial.runs(), judged.clear()
        with open_day(trial.loaded(), remember=True) as day:
            assert day.runs == fresh
        return not judged

    def edit(topic, change):
        with contextlib.closing(sqlite3.connect(trial.folder / "journal.sqlite")) as db, db:
            for row, body in db.execute("SELECT rowid, body FROM messages WHERE topic = ?", (topic,)).fetchall():
                changed = messages.encode(change(messages.decode(body)))
                db.execute("UPDATE messages SET body = ? WHERE rowid = ?", (changed, row))

    for change in (
        lambda: None,
        lambda: trial.plan["calibrator"].update(level_db=95.0),
        lambda: write_rows(trial.folder / "flat.csv", ["angle", *BANDS], [[a, *[0.5] * 24] for a in (0, 180)]),
        lambda: trial.act("rain", 10),
        lambda: trial.act("describe", run_utc=START + OVERHEAD_S, mass_kg=3400.0),
        lambda: edit("weather", lambda each: replace(each, weather=replace(each.weather, temperature_c=9.0))),
        lambda: edit("fixes", lambda each: replace(each, fix=replace(each.fix, utc=each.fix.utc + 0.01))),
        lambda: edit("centre/simulated", lambda each: replace(each, uncertainty_s=0.2)),
        lambda: shutil.rmtree(cache),
    ):
        change()
        assert [recalled(), recalled()] == [False, True]
    (cache / "results.sqlite").write_bytes(b"torn" * 999)
    assert not recalled()


def test_digest_tells_arrays_apart_by_values_shape_and_type_but_not_by_their_order_in_memory():
    table = np.arange(6.0).reshape(2, 3)
    others = [table + 1e-12, table.reshape(3, 2), table.view(np.int64), table.T]
    assert len({digest(array) for array in (table, *others)}) == 5
    assert digest(np.asfortranarray(table)) == digest(table) == digest(np.repeat(table, 2, axis=1)[:, ::2])
