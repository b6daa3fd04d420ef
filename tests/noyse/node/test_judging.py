"""A node in this process, with a real socket and a real worker."""

import contextlib
import itertools
import time

import msgspec
import psutil
import pytest
import zmq
from msgspec.structs import replace

import noyse
from noyse.day import day, judge
from noyse.link import wire
from noyse.node import views
from noyse.node.node import Node
from noyse.node.run_detail import open_run
from noyse.simulation.rig import free_ports
from noyse.store import messages
from noyse.store.messages import Action, Reading
from tests.arrays import widen
from tests.days import Trial, run_on_show, settle


@contextlib.contextmanager
def listening(trial):
    """Yield a node on the trial's journal, and a function that sends it a tracker's next fix."""
    address = f"tcp://127.0.0.1:{free_ports(1)[0]}"
    trial.plan["node"] = {"listen": address, "publish": "", "monitor": ""}
    last = [entry.message for entry in trial.entries() if isinstance(entry.message, Reading) and entry.message.fix][-1]
    numbers = itertools.count(1)
    with contextlib.ExitStack() as stack:
        node = Node(trial.loaded(), stack)
        tracker = stack.enter_context(stack.enter_context(zmq.Context()).socket(zmq.DEALER))
        tracker.linger = 0
        tracker.connect(address)
        tracker.send(wire.encode(wire.Hello(station="tracker", boot="boot", streams={"fixes": 0})))

        def send_fix():
            number = next(numbers)
            body = messages.encode(replace(last, fix=replace(last.fix, utc=last.fix.utc + 120 + number / 10)))
            data = wire.Data(station="tracker", boot="boot", stream="fixes", seq=number, body=msgspec.Raw(body))
            tracker.send(wire.encode(data))
            return number

        yield node, send_fix


@pytest.mark.slow
def test_busy_node_with_a_page_open_judges_every_run_and_then_rests(tmp_path, monkeypatch):
    monkeypatch.setenv("NOYSE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(views, "_STALEST_S", 0.0)
    trial = widen(Trial(tmp_path / "test", runs=2).record(), 48)
    gathered = []
    monkeypatch.setattr(day, "run_with", lambda *given, real=day.run_with: gathered.append(1) or real(*given))

    with listening(trial) as (node, send_fix):
        page = views.Views(node)

        def turn_as_a_page_looks_on():
            sent = send_fix()
            node.turn()
            page.state()
            for run in page.runs().runs[-1:]:
                assert open_run(run_on_show(node, run.number), "centre.7").with_history().history
            time.sleep(0.02)
            return sent

        deadline_s = time.monotonic() + 120
        while len(page.runs().runs) < 2:
            assert time.monotonic() < deadline_s, "no verdict came"
            turn_as_a_page_looks_on()
        for _ in range(20):
            sent = turn_as_a_page_looks_on()
        assert node.journal.stored_up_to("tracker", "fixes") > sent - 10, "the tracker's fixes did not arrive"
        assert [(run.counts, len(run.channels)) for run in node.day.runs] == [(True, 48), (True, 48)]
        assert len(gathered) == 2
        assert not node.faults


def workers_of_this_process():
    return [child for child in psutil.Process().children() if "noyse.workers" in " ".join(child.cmdline())]


@pytest.mark.slow
def test_node_does_no_arithmetic_itself_and_outlives_its_worker(tmp_path, monkeypatch):
    trial = Trial(tmp_path).record()
    noyse.certify(tmp_path)
    monkeypatch.setattr("noyse.reduction.reduce.reduce_microphones", lambda *_: pytest.fail("reduced in the node"))
    with listening(trial) as (node, _):
        settle(node)
        (run,) = node.day.runs
        (worker,) = workers_of_this_process()
        worker.kill()
        node.act(Action("describe", run_utc=run.utc, notes=str(tmp_path)))
        settle(node)
        assert [(again.notes, again.adjusted) for again in node.day.runs] == [(str(tmp_path), run.adjusted)]
    assert not workers_of_this_process()


@pytest.mark.slow
def test_large_run_is_shared_between_two_workers_and_comes_out_the_same(tmp_path, monkeypatch):
    trial = widen(Trial(tmp_path / "test").record(), 70, overloaded=[40])
    trial.plan["basis"] = {"name": "A rule of its own", "height_tolerance_m": 20}
    alone = trial.runs()
    monkeypatch.setenv("NOYSE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(judge, "_LARGE_RUN_MICROPHONES", 70)
    monkeypatch.setattr(judge, "_cores", lambda: 2)
    monkeypatch.setattr(judge, "reduce_or_fault", None)
    with listening(trial) as (node, _):
        settle(node)
        assert node.day.runs == alone and len(workers_of_this_process()) == 2
    assert not workers_of_this_process()
