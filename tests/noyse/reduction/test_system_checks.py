"""The checks on the system that made the records. The interval is from 3.5 s before overhead to 4.5 s after."""

import numpy as np
import pytest
from msgspec.structs import replace

from analysis.codes import Code
from calibration.sensitivity import Calibrations
from daq.records import Flag
from noyse.reduction.run_data import Gap, NearbyGaps
from tests.runs import OVERHEAD_UTC, calibration, facts, finding, found, hump, microphone, reduced, signal, table


def checked(code, levels, **changes):
    return list(map(facts, found(reduced(microphone(levels=levels), **changes), code)))


def test_table_leaves_the_system_unchecked():
    assert checked("acquisition", table()) == [("unchecked", "A36.3", None, None)]


def test_drift_and_equipment_reach_the_run():
    drifted = Calibrations(calibration(120), calibration(120.6))
    assert checked("calibration-drift", signal(calibrations=drifted)) == [("error", "A36.3.9.8", 0.6, 0.5)]
    assert checked("equipment", signal(equipment=(finding(Code.EQUIPMENT),)))


@pytest.mark.parametrize(
    ("rate_hz", "expected"),
    [
        (27_999, [("error", "A36.3.3.2", 27_999, 28_000)]),
        (28_000, []),
        (192_000, []),
        (192_001, [("unchecked", "A36.3.7", 192_001, 192_000)]),
    ],
)
def test_sampling_rate(rate_hz, expected):
    assert checked("sampling-rate", signal(rate_hz=rate_hz)) == expected


def gap_errors(start_s, end_s, spectra=None, **nearby):
    gap = Gap("centre", OVERHEAD_UTC + start_s, end_s and OVERHEAD_UTC + end_s, "a cable")
    errors = checked("gap", signal(spectra, nearby=NearbyGaps((gap,), **nearby)))
    return [error for error in errors if error[0] == "error"]


@pytest.mark.parametrize(
    ("start_s", "end_s", "lengths_s"),
    [(-7, -5.25, []), (-7, -5, [2]), (4.5, 5, [0.5]), (4.75, 5, []), (1, None, [None]), (2, 1, [0])],
)
def test_gap_voids_a_run_that_it_touches_or_whose_slow_average_it_unsettles(start_s, end_s, lengths_s):
    assert gap_errors(start_s, end_s) == [("error", "A36.3.6.1", length_s, 0) for length_s in lengths_s]


def test_gap_that_cut_the_run_short_is_named():
    # The last record is at 2 s.
    assert gap_errors(2.9, None, hump()[:28], ends_take=True)
    assert not gap_errors(3.1, None, hump()[:28], ends_take=True)
    assert not gap_errors(2.9, None, hump()[:28])
    assert not gap_errors(5, None, ends_take=True)


def test_gap_between_two_pieces_of_a_flyover_is_named():
    assert gap_errors(8, 9, other_peaks_utc=(OVERHEAD_UTC + 10,))


@pytest.mark.parametrize(
    ("peak_db", "limit_db", "flagged", "headrooms_db"),
    [
        (-3, None, {}, []),
        (-2.5, None, {}, [2.5]),
        (0, None, {}, [0]),
        (-8, -6, {}, [2]),
        (0.5, None, {}, []),
        (-1, None, {0: Flag.OVERLOAD}, []),
        (-1, None, {0: Flag.UNRECORDED, 10: Flag.OVERLOAD}, [1]),
        (-1, np.nan, {}, []),
    ],
)
def test_peak_within_3_db_of_overload_is_a_warning(peak_db, limit_db, flagged, headrooms_db):
    levels = signal(hump(100 + peak_db), flagged=flagged, limit_db=limit_db)
    assert checked("headroom", levels) == [("warning", "A36.3.6.8", db, 3) for db in headrooms_db]


@pytest.mark.parametrize(
    ("row", "uncertainty_s", "expected"),
    [
        (32, 0.05, []),
        (32, 0.0625, [("error", "A36.2.3.2", 62.5, 50)]),
        (16, np.inf, [("unchecked", "A36.2.3.2", None, 50)]),
        (33, 1, []),
        (15, 1, []),
    ],
)
def test_worst_time_in_the_interval_is_held_to_the_limit(row, uncertainty_s, expected):
    levels = signal()
    levels.times.uncertainty_s[row] = uncertainty_s
    assert checked("clock", levels, clock_limit_s=0.05) == expected


def test_records_without_times_count_from_their_first_sample():
    run = reduced(microphone(levels=replace(signal(), times=None), position=None))
    assert run.channels[0].measured.time_pnltm == 25 * 0.5 - 0.75
    assert not found(run, "clock")
