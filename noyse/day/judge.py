"""From a run's data to its result: from the cache, or by reducing it here or in a worker."""

import queue
from collections.abc import Sequence
from typing import NamedTuple

from noyse.reduction.reduce import reduce_or_fault
from noyse.reduction.results import RunResult
from noyse.reduction.run_data import RunData
from noyse.reduction.verdict import unjudged_run
from noyse.store.cache import Cache, digest
from noyse.workers import Worker, WorkerLost


class Judged(NamedTuple):
    """A result, and the digest of the data that it was made from."""

    digest: bytes
    result: RunResult


class Judge:
    """Each of `places` reduces one run at a time: a worker, or for None the caller's own thread."""

    def __init__(self, cache: Cache, places: Sequence[Worker | None] = (None,)) -> None:
        self._cache = cache
        self._free: queue.SimpleQueue[Worker | None] = queue.SimpleQueue()
        for place in places:
            self._free.put(place)

    def judge(self, run: RunData, before: Judged | None = None) -> Judged:
        """Return `before` if the data are still the same."""
        key = digest(run)
        if before and before.digest == key:
            return before
        result = self._cache.get(key, RunResult)
        if result is None:
            result = self._reduce(run)
            if not (result.open or result.pending or result.unjudged):
                self._cache.put(key, result)
        # What ended in a fault is tried again at the next look, whatever the data.
        return Judged(b"" if result.unjudged else key, result)

    def _reduce(self, run: RunData) -> RunResult:
        worker = self._free.get()
        try:
            return _in_worker(worker, run) if worker else reduce_or_fault(run)
        finally:
            self._free.put(worker)


def _in_worker(worker: Worker, run: RunData) -> RunResult:
    """A worker that is lost is started again, once. If that is lost too, the run is the likely cause."""
    try:
        return worker.call(reduce_or_fault, run)
    except WorkerLost:
        pass
    try:
        return worker.call(reduce_or_fault, run)
    except WorkerLost as error:
        return unjudged_run(run.label, error)
