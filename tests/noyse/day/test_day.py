import contextlib
import random

import msgspec
import pytest
from msgspec.structs import replace

import noyse
from hardware_sim.scenario import Cue
from noyse.certification.causes import with_causes
from noyse.certification.verdict import results_of_test
from noyse.day.day import Day, at_once
from noyse.day.judge import judge
from noyse.simulation.demo import demo_plan, demo_scenario
from noyse.store.journal import Journal
from noyse.store.messages import Reading, Record
from tests.days import OVERHEAD_S, START, Trial, live
from tests.support import codes


def test_exclusion_restoring_and_bounds_by_hand(tmp_path):
    test, moment = Trial(tmp_path).record(), {"run_utc": START + OVERHEAD_S}
    (found,) = test.runs()
    assert test.act("exclude", reason="A car", **moment).runs()[0].verdict == "Excluded: A car"
    assert test.act("restore", reason="It was not", **moment).runs() == [found]
    (cut,) = test.act("bound", start_utc=START + 40, end_utc=START + 53, **moment).runs()
    assert "incomplete" in codes(cut.findings) and cut.measured < found.measured
    assert test.act("bound", **moment).runs() == [found]


def follow(test, name, arrivals):
    """Yield the results after each batch, as a node that stored them in this order would have them."""
    with contextlib.closing(Journal(test.folder / name)) as journal:
        day = Day(test.loaded(), journal)
        for batch in arrivals:
            for entry in journal.store(batch):
                day.notice(entry.station, entry.message)
            day.settle()
            yield results_of_test(day.contents.plan, day.results())


def with_a_silent_pass(folder):
    test = Trial(folder, runs=3)
    first, second, third = test.scenario.flights
    test.scenario = replace(test.scenario, flights=(first, replace(second, gain_db=-80), third))
    return test.record()


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_results_do_not_depend_on_the_order_of_arrival(seed, tmp_path):
    test = with_a_silent_pass(tmp_path)
    every = test.entries()
    batches = [every[k : k + 25] for k in range(0, len(every), 25)] * 2
    random.Random(seed).shuffle(batches)
    *_, last = follow(test, "shuffled.sqlite", batches)
    assert msgspec.json.encode(with_causes(last, test.loaded())) == msgspec.json.encode(noyse.replay_test(tmp_path))


@pytest.mark.slow
def test_pass_that_nobody_heard_is_noticed_though_its_fixes_come_after_the_records(tmp_path):
    test = with_a_silent_pass(tmp_path)
    every = test.entries()
    early, late = follow(test, "late.sqlite", [[e for e in every if not isinstance(e.message, Reading)], every])
    assert ["unheard" in codes(each.notices, "warning") for each in (early, late)] == [False, True]
    assert with_causes(late, test.loaded()) == noyse.replay_test(tmp_path).typed


@pytest.mark.slow
def test_reopened_test_never_shows_a_run_under_anothers_number(tmp_path):
    test = Trial(tmp_path, runs=3).record()
    with contextlib.closing(Journal(tmp_path / "journal.sqlite")) as journal:
        day, shown = Day(test.loaded(), journal), set()
        while day.follow():
            pass
        while not day.settled:
            day.refresh()
            job = at_once(day.gather(day.next_due()))
            day.accept(job, judge(job, day.cache))
            day.show()
            shown |= {(run.number, run.utc) for run in day.runs}
    assert shown == {(run.number, run.utc) for run in test.runs()}


def test_closing_calibration_revises_the_result_and_the_earlier_one_is_kept(tmp_path):
    test = Trial(tmp_path).change((Cue("gain", 70, size=0.4),)).record()
    every = test.entries()
    early = [entry for entry in every if not (isinstance(entry.message, Record) and entry.message.index > 150)]
    (first,), (revised,) = (each.runs for each in follow(test, "staged.sqlite", [early, every]))
    assert (first.provisional, revised.provisional) == (True, False)
    assert revised.measured - first.measured == pytest.approx(-0.2, abs=0.02)
    assert revised.channels[0].earlier[0].measured == first.measured


@pytest.mark.slow
def test_run_has_no_verdict_until_it_is_final_wherever_a_link_is_cut(tmp_path):
    trial = Trial(tmp_path)
    trial.plan = demo_plan(tmp_path)
    trial.scenario = demo_scenario(tmp_path, trial.plan, 1, 1, 32000)
    trial.record()
    for now_s in (57, 58, 60, 63, 75):
        for cut_s in (30, 50, 56, now_s):
            with live(trial, {"centre": now_s, "left": now_s, "right": cut_s}) as day:
                for each in day.runs:
                    assert each.counts != each.pending and "Does not count" not in each.verdict
                    assert cut_s == now_s or not each.counts
                    assert each.counts or ".mic" in each.verdict
    assert each.counts


@pytest.mark.slow
@pytest.mark.parametrize("comes", ["before it is gathered", "while it is gathered"])
def test_stations_backlog_never_makes_a_run_seem_unheard_there(comes, tmp_path):
    trial = Trial(tmp_path)
    trial.plan = demo_plan(tmp_path)
    trial.scenario = demo_scenario(tmp_path, trial.plan, 1, 1, 32000)
    every = trial.record().entries()
    kept_back = [e for e in every if e.station == "right" and isinstance(e.message, Record) and e.message.index > 90]
    verdicts = []
    with contextlib.closing(Journal(tmp_path / "node.sqlite")) as journal:
        day = Day(trial.loaded(), journal)

        def take_in(entries):
            for entry in journal.store(entries):
                day.notice(entry.station, entry.message)
            for _ in range(20):
                day.follow()

        take_in([entry for entry in every if entry not in kept_back])
        day.refresh()
        if comes == "before it is gathered":
            take_in(kept_back)
        if group := day.next_due():
            gathering = day.gather(group)
            next(gathering)
            take_in(kept_back)
            assert not day.follow(), "a node would spin until its time was up"
            verdicts.append(judge(at_once(gathering), day.cache).result.verdict)
        day.settle()
    assert verdicts in ([], ["Waiting for right.mic."])
    assert [run.counts for run in day.runs] == [True]
