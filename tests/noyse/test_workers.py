import contextlib
import operator
import os
import subprocess
import sys

import psutil
import pytest

from noyse.workers import Worker, WorkerLost, share_out


@pytest.fixture
def worker():
    with contextlib.closing(Worker(low_priority=True)) as started:
        yield started


def test_call_is_made_in_one_other_process_whatever_it_prints_or_raises(worker):
    pid = worker.call(os.getpid)
    assert worker.call(print, "This is no answer") is None
    with pytest.raises(ZeroDivisionError):
        worker.call(divmod, 1, 0)
    assert worker.call(os.getpid) == pid != os.getpid()
    assert psutil.Process(pid).nice() > psutil.Process().nice() or psutil.Process().nice() == 19


def test_lost_worker_is_said_to_be_and_the_next_call_starts_another(worker):
    first = worker.call(os.getpid)
    with pytest.raises(WorkerLost, match="status 7"):
        worker.call(os._exit, 7)
    assert worker.call(os.getpid) != first
    worker.close()
    with pytest.raises(WorkerLost):
        worker.call(os.getpid)


@pytest.mark.slow
def test_script_with_no_main_guard_runs_once_and_its_worker_ends_when_it_is_killed(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os\nfrom noyse.workers import Worker\n"
        "worker = Worker()\nprint(worker.call(os.getpid), flush=True)\ninput()\n"
    )
    with subprocess.Popen([sys.executable, script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
        assert parent.stdout.read() == b""
    _, alive = psutil.wait_procs([child], timeout=3)
    assert not alive or child.status() == psutil.STATUS_ZOMBIE


def test_worker_that_was_killed_costs_no_call(worker):
    first = worker.call(os.getpid)
    psutil.Process(first).kill()
    assert worker.call(os.getpid) != first


def test_work_that_is_shared_out_comes_back_in_order_and_a_fault_in_it_is_raised(worker):
    with contextlib.closing(Worker()) as other:
        assert share_out([worker, other], abs, range(0, -50, -1)) == list(range(50))
        assert set(share_out([worker, other], operator.call, [os.getpid] * 20)) == {
            worker.call(os.getpid),
            other.call(os.getpid),
        }
        with pytest.raises(ValueError, match="three"):
            share_out([worker, other], int, ["1", "2", "three", "4"])
