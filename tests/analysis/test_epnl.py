import numpy as np
import pytest

from analysis.epnl import down_limits, effective_level, sound_exposure_level
from analysis.events import EventDetector, find_events
from harness.tables import read_rows
from tests.plain import level_sum
from tests.support import shared


def test_integrated_example_of_the_technical_manual():
    rows = read_rows(shared("worked/etm-table-4-4.csv"))
    pnlt, durations = (np.array([float(row[key]) for row in rows]) for key in ("pnlt", "duration_s"))
    result = effective_level(pnlt, None, durations)
    assert (result.first + 1, result.last + 1) == (4, 28)
    assert result.epnl == pytest.approx(92.619, abs=0.001)


def test_half_second_records_use_the_constant_13():
    pnlt = np.array([60, 90, 95, 100, 95, 90, 60.0])
    assert effective_level(pnlt).epnl == pytest.approx(level_sum([90, 95, 100, 95, 90]) - 13)


def test_band_sharing_of_several_db_raises_pnltm_narrows_the_interval_and_adds_to_epnl():
    pnlt = np.array([80, 90, 94, 97, 100, 97, 94, 90, 80.0])
    result = effective_level(pnlt, np.array([5, 5, 5, 5, 0, 5, 5, 5, 5.0]))
    assert (result.band_sharing, result.pnltm, result.first, result.last) == (4, 104, 2, 6)
    assert result.epnl == pytest.approx(level_sum([94, 97, 100, 97, 94]) - 13 + 4)


def test_band_sharing_is_never_negative():
    assert effective_level(np.array([80, 95, 100, 95, 80.0]), np.array([0, 0, 5, 0, 0.0])).band_sharing == 0


def test_history_that_never_falls_10_db_is_summed_whole_and_says_so():
    pnlt = np.array([95, 98, 100, 97, 96.0])
    result = effective_level(pnlt)
    assert (result.rises, result.falls, result.first, result.last) == (False, False, 0, 4)
    assert result.epnl == pytest.approx(level_sum(pnlt) - 13)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([70, 89.5, 92, 100, 90.4, 89, 70], (1, 4)),
        ([70, 89, 91, 100, 91, 89, 70], (2, 4)),
        ([70, 90, 100, 90, 70], (1, 3)),
    ],
)
def test_limits_are_the_records_nearest_10_db_down(levels, expected):
    assert down_limits(np.array(levels, dtype=float), 90) == expected


def test_dip_between_two_peaks_stays_in_the_duration():
    assert down_limits(np.array([70, 100, 80, 80, 99, 70.0]), 90) == (1, 4)


def test_sel_of_a_plateau_is_its_level_plus_its_duration():
    la = np.array([0.0] + [80.0] * 20 + [0.0])
    assert sound_exposure_level(la, np.full(22, 0.5)) == pytest.approx(90)


def events(*corners):
    """The events of a level that runs straight between (record, dB) corners."""
    records, levels = zip(*corners, strict=True)
    spectra = np.interp(np.arange(records[-1] + 1), records, levels)[:, None] + np.zeros(24)
    return find_events(spectra, spectra)


def test_flyover_with_two_humps_is_one_event():
    (span,) = events((0, 40), (40, 40), (70, 80), (78, 68), (86, 79), (120, 40), (160, 40))
    assert span.peak == 70 and span.core_last > 86


def test_two_flyovers_are_two_events():
    assert [span.peak for span in events((0, 40), (30, 80), (60, 45), (90, 78), (130, 40))] == [30, 90]


@pytest.mark.parametrize(
    "corners",
    [
        [(0, 60), (400, 60)],
        [(0, 40), (30, 40), (31, 94), (70, 94), (71, 40), (120, 40)],
        [(0, 40), (30, 40), (31, 90), (32, 40), (80, 40)],
    ],
    ids=["steady noise", "calibrator", "knock"],
)
def test_what_is_not_a_flyover_is_no_event(corners):
    assert [span for span in events(*corners) if span.sound == "flyover"] == []


def test_flyover_cut_off_by_either_end_is_still_found():
    assert [span.first for span in events((0, 80), (40, 40), (60, 40))] == [0]
    assert [span.last for span in events((0, 40), (40, 40), (80, 80))] == [80]


def test_event_after_hours_of_quiet_keeps_its_record_numbers():
    detector = EventDetector()
    levels = np.interp(np.arange(20_100), [0, 20_000, 20_030, 20_060], [40, 40, 80, 40])
    assert [span.peak for level in levels if (span := detector.push(level, level))] == [20_030]
