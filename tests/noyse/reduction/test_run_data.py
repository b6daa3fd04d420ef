"""A run's data is a plain value, and its digest is the cache's only key."""

import contextlib
import pickle

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from analysis.atmosphere import Sounding
from analysis.codes import Code
from calibration.sensitivity import Calibrations
from daq.detail import SIZE
from noyse.day.judge import Job, judge
from noyse.reduction.mast import RainReport
from noyse.reduction.reduce import reduce_run
from noyse.reduction.run_data import Gap, Interventions, NearbyGaps
from noyse.store.cache import Cache, digest
from tests.runs import (
    HELICOPTER,
    OVERHEAD_UTC,
    air,
    calibration,
    finding,
    mast,
    microphone,
    run_data,
    signal,
    table,
    three_stations,
)


def full_run():
    """A run with something in each of its containers."""
    gaps = NearbyGaps((Gap("spare", 1.0, 2.0, "a cable"),), other_peaks_utc=(OVERHEAD_UTC,))
    return run_data(
        *three_stations(),
        microphone("spare", levels=signal(nearby=gaps, ambient=np.full(24, -70.0)), set_aside="Wet", axis=(0, 1, 0)),
        microphone("table", levels=table()),
        plan=HELICOPTER,
        weather=mast(rain_reports=(RainReport(0.0, False),), spikes={"wind": 1}),
        aloft=(Sounding(OVERHEAD_UTC, air()),),
        findings=(finding(Code.UNIT, "warning"),),
        interventions=Interventions(bounded_by=(1,), replaced=(run_data(),)),
    )


def variants(value, path="run"):
    """Yield the value with one leaf changed, for each leaf. Anything but plain data is refused."""
    if isinstance(value, msgspec.Struct):
        for name in value.__struct_fields__:
            for where, other in variants(getattr(value, name), f"{path}.{name}"):
                copy = value.__copy__()
                msgspec.structs.force_setattr(copy, name, other)
                yield where, copy
    elif isinstance(value, tuple):
        yield path, (*value, 0)
        for place, item in enumerate(value):
            for where, other in variants(item, f"{path}[{place}]"):
                yield where, (*value[:place], other, *value[place + 1 :])
    elif isinstance(value, dict):
        yield path, value | {"more": 0}
        for key, item in value.items():
            for where, other in variants(item, f"{path}[{key}]"):
                yield where, value | {key: other}
    else:
        yield path, changed_leaf(value, path)


def changed_leaf(value, path):
    if isinstance(value, np.ndarray):
        assert value.dtype != object, path
        other = value.copy() if value.size else np.zeros(1)
        other.flat[other.size // 2] += 1
        return other
    if isinstance(value, str):
        return value + "x"
    if isinstance(value, bool):
        return not value
    assert value is None or isinstance(value, int | float), f"{path} is not plain data"
    return (value or 0) + 1


def test_every_leaf_is_plain_data_and_changes_the_digest():
    run = full_run()
    key = digest(run)
    digests = {where: digest(other) for where, other in variants(run)}
    assert "run.microphones[0].levels.calibrations.after.full_scale" in digests
    assert [where for where, other in digests.items() if other == key] == []


def test_detail_changes_the_digest():
    records = signal().records
    details = [np.full((len(records), SIZE), code, np.uint8) for code in (0, 1)]
    runs = [run_data(microphone(levels=signal(records=replace(records, detail=detail)))) for detail in details]
    assert digest(runs[0]) != digest(runs[1])


def test_closing_calibration_is_not_answered_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NOYSE_CACHE", str(tmp_path))
    levels = []
    with contextlib.closing(Cache()) as cache:
        for full_scale in (120.0, 120.4):
            calibrations = Calibrations(calibration(), calibration(full_scale))
            run = run_data(microphone(levels=signal(calibrations=calibrations)))
            levels.append(judge(Job(None, run, None), cache).result.measured)
    assert levels[1] - levels[0] == pytest.approx(0.2)


def test_reducing_a_run_changes_nothing_in_it():
    run = full_run()
    key = digest(run)
    first = reduce_run(run)
    assert digest(run) == key == digest(full_run())
    assert reduce_run(run) == first


def test_run_that_was_sent_to_another_process_gives_the_same_result():
    run = full_run()
    sent = pickle.loads(pickle.dumps(run))
    assert reduce_run(sent) == reduce_run(run)


@pytest.mark.parametrize(
    ("start_utc", "end_utc", "overlaps"),
    [(0, 9.9, False), (0, 10, True), (12, 14, True), (20, 30, True), (20.1, 30, False)],
)
def test_gap_overlaps_what_it_touches(start_utc, end_utc, overlaps):
    assert Gap("a", 10, 20, "").overlaps(start_utc, end_utc) is overlaps


def test_gap_with_no_end_overlaps_all_that_is_later():
    assert Gap("a", 10, None, "").overlaps(1e9, 2e9)
