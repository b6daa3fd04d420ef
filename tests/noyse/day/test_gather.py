"""What a run's data hold while it is still being heard, and what their digest depends on."""

import pickle

import numpy as np
import pytest
from msgspec.structs import replace

import noyse
from noyse.certification.verdict import results_of_test
from noyse.day import judge
from noyse.day.gather import MOST_PREVIEWED, gather_run
from noyse.day.recorded import open_day
from noyse.reduction.reduce import reduce_run
from noyse.reduction.results import Results
from noyse.store.cache import digest
from tests.arrays import widen
from tests.days import OVERHEAD_S, START, Trial, live, rewrite
from tests.support import codes

TEN_DB_DOWN_S = OVERHEAD_S + 7


@pytest.mark.parametrize("count", [2, MOST_PREVIEWED + 6])
def test_overloaded_run_is_called_while_it_is_still_heard_and_a_sound_one_is_not(count, tmp_path):
    for overloaded in ([], [count - 1]):
        trial = widen(Trial(tmp_path / f"{len(overloaded)}").record(), count, overloaded)
        with live(trial, {"centre": TEN_DB_DOWN_S}) as day:
            (run,) = day.runs
        assert (run.open, run.counts, run.pending) == (True, False, not overloaded)
    assert codes(run.findings) == {"overload"}
    assert run.verdict.startswith(f"Does not count. centre.{count - 1}: The converter overloaded")
    assert sum(channel.level is not None for channel in run.channels) == 2


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, MOST_PREVIEWED + 6])
def test_run_that_is_too_low_is_called_while_it_is_still_heard(count, tmp_path):
    trial = widen(Trial(tmp_path).change(flight={"through": (0, 0, 135)}).record(), count)
    with live(trial, {"centre": TEN_DB_DOWN_S}) as day:
        (early,) = day.runs
    (final,) = trial.runs()
    assert (early.open, early.pending, early.findings[0].cause) == (True, False, "height")
    assert early.verdict == final.verdict


def test_gathered_run_is_the_same_in_another_process_and_holds_nothing_of_the_day(tmp_path):
    with open_day(Trial(tmp_path).record().loaded()) as day:
        data = gather_run(day.contents, day.groups[0])
        assert digest(gather_run(day.contents, day.groups[0])) == digest(data)
        (run,) = day.runs
    sent = pickle.dumps(data)
    assert b"noyse.day" not in sent and b"noyse.store" not in sent
    assert reduce_run(pickle.loads(sent)).numbered(1, run.day) == run


def test_cache_does_not_serve_a_run_whose_closing_calibration_has_changed(tmp_path):
    trial = Trial(tmp_path).record()
    (before,) = noyse.certify(tmp_path).typed.runs

    def quieter_after_the_run(record):
        if record.utc < START + OVERHEAD_S + 20:
            return record
        return replace(record, values=(np.frombuffer(record.values, "<f4") - np.float32(0.2)).tobytes())

    rewrite(trial.folder, "centre/simulated", quieter_after_the_run)
    (after,) = noyse.certify(tmp_path).typed.runs
    assert after.measured - before.measured == pytest.approx(0.1, abs=0.005)


@pytest.mark.slow
def test_runs_that_are_shared_out_to_workers_come_out_the_same(tmp_path, monkeypatch):
    trial = Trial(tmp_path, runs=3).record()
    alone = results_of_test(trial.loaded().plan, Results(trial.runs())).runs
    submitted = []
    real = judge.BackgroundJudge.submit
    monkeypatch.setattr(judge.BackgroundJudge, "submit", lambda self, job: submitted.append(job) or real(self, job))
    monkeypatch.setattr(judge, "_MICROPHONES_FOR_A_WORKER", 1)
    monkeypatch.setattr(judge, "_cores", lambda: 2)
    monkeypatch.setattr("noyse.certification.opened_day._LARGE_DAY_RECORDS", 1)
    monkeypatch.setenv("NOYSE_CACHE", str(tmp_path / "cache"))
    result = noyse.certify(tmp_path).typed
    assert result.runs == alone and len(submitted) >= 2
    assert "self-test" not in codes(result.findings)
