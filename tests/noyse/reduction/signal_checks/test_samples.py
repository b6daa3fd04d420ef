"""The checks that read a station's detail, on a pass whose detail is written out."""

import numpy as np
import pytest
from msgspec.structs import replace

from analysis.bands import NOMINAL_HZ
from calibration.response import Corrections
from daq.detail import BAND_STEP_DB, BAND_TOP_DB, BLOCKS, SIZE, STILL, WAVE
from daq.records import MEAN, Flag
from tests.runs import (
    FULL_SCALE,
    JET,
    LIGHT,
    OVERHEAD_UTC,
    PROPELLER,
    RECORDS_S,
    flat,
    found,
    hump,
    microphone,
    reduced,
    signal,
    table,
    track,
)

BAND_2K = NOMINAL_HZ.index(2000)


def with_detail(spectra, still_ticks=0, **fields):
    """A signal whose 100 ms blocks are each at their record's level, with the slow levels that follow from those."""
    squares = 10 ** (spectra / 10)
    for row in range(1, len(squares)):
        squares[row] = 0.60653 * squares[row - 1] + 0.39347 * squares[row]  # A36.3.7.5
    levels = signal(10 * np.log10(squares), **fields)
    levels.records.values[:, MEAN] = spectra - FULL_SCALE
    detail = np.zeros((len(spectra), SIZE), np.uint8)
    detail[:, :WAVE] = BAND_TOP_DB / BAND_STEP_DB
    detail[:, WAVE:STILL] = np.tile([96, 0, 0], BLOCKS)
    detail[24, STILL] = still_ticks
    return replace(levels, records=replace(levels.records, detail=detail))


def whistled(whistle_db):
    """A slow pass, with a whistle at 2 kHz for the one record that is 1 s before its peak."""
    spectra = hump(fall_db_per_s=1.275)
    spectra[RECORDS_S == -1, BAND_2K] += whistle_db
    return spectra


def judged(levels, **changes):
    return reduced(microphone(levels=levels), **changes)


@pytest.mark.parametrize("levels", [signal(), table()], ids=["older station", "table"])
def test_without_detail_the_three_checks_are_unchecked(levels):
    unchecked = {(one.code, one.severity) for one in judged(levels).findings if one.cause == "no-detail"}
    assert unchecked == {("overload", "unchecked"), ("gap", "unchecked"), ("intrusion", "unchecked")}


def test_clean_pass_has_no_finding():
    assert judged(with_detail(whistled(0))).findings == []


@pytest.mark.parametrize("plan", [JET, LIGHT, PROPELLER], ids=["epnl", "sel", "lamax"])
def test_whistle_is_named_with_its_time_and_its_band_and_stays_in_the_level(plan):
    run = judged(with_detail(whistled(20)), plan=plan)
    (error,) = found(run, "intrusion")
    assert (error.severity, error.clause, error.limit) == ("error", "A36.3.10", 0.3)
    assert error.time_s - OVERHEAD_UTC == -0.75
    assert "from 07:59:59 to 08:00:0" in error.message and "UTC, at 2000 Hz." in error.message
    clean = judged(with_detail(whistled(0)), plan=plan)
    assert error.measured == pytest.approx(run.measured - clean.measured, abs=0.03)


def test_severity_follows_what_the_sound_adds():
    seen = set()
    for whistle_db in (12, 12.5, 14, 15):
        intrusions = found(judged(with_detail(whistled(whistle_db))), "intrusion")
        for one in intrusions:
            assert one.measured >= 0.2 and (one.severity == "error") == (one.measured > 0.3)
        seen.add(intrusions[0].severity if intrusions else None)
    assert seen == {None, "warning", "error"}


@pytest.mark.parametrize(("listened", "said"), [(False, "Accepted: A lark"), (True, "after listening: A lark")])
def test_accepted_sound_is_a_warning(listened, said):
    run = judged(with_detail(whistled(20)), accepted="A lark", listened=listened)
    (warning,) = found(run, "intrusion")
    assert run.counts and warning.severity == "warning" and warning.message.endswith(said)


@pytest.mark.parametrize(
    ("change", "codes"),
    [
        ({"still_ticks": 3}, ["gap"]),
        ({"flagged": {0: Flag.OVERLOAD}}, ["overload"]),
        ({"flagged": {0: Flag.GAP}}, ["gap"]),
        ({"flagged": {0: Flag.UNRECORDED}}, ["intrusion", "recording"]),
        ({"flagged": {11: Flag.OVERLOAD}}, ["intrusion"]),
    ],
)
def test_other_sounds_are_looked_for_only_in_whole_samples(change, codes):
    assert sorted(one.code for one in judged(with_detail(whistled(20), **change)).findings) == codes


def test_top_bands_that_cannot_have_come_so_far_are_another_sound_if_the_track_is_sound():
    spectra = hump(fall_db_per_s=1.275)
    spectra[:, -4:] += [3, 6, 9, 12]
    far = track(600)
    assert found(judged(with_detail(spectra, peak_s=1.7), track=far), "intrusion")
    wrong_clock = judged(with_detail(spectra, peak_s=-18), track=track(600, start_s=-60))
    assert found(wrong_clock, "position") and not found(wrong_clock, "intrusion")


def test_band_corrections_do_not_change_what_a_sound_adds():
    corrected = with_detail(whistled(20), corrections=Corrections(flat(3)))
    worths_db = [found(judged(one), "intrusion")[0].measured for one in (with_detail(whistled(20)), corrected)]
    assert worths_db[1] == pytest.approx(worths_db[0])


def test_steady_sound_that_is_heard_before_and_after_the_pass_is_another_sound():
    spectra = hump()
    spectra[:, BAND_2K] = 10 * np.log10(10 ** (spectra[:, BAND_2K] / 10) + 10**5.2)
    assert found(judged(with_detail(spectra)), "intrusion")
