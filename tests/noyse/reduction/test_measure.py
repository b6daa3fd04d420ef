"""An event's levels, and what its own records say against it."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from calibration.history import History
from daq.records import LA_MAX, Flag
from tests.runs import (
    JET,
    LIGHT,
    OVERHEAD_UTC,
    PROPELLER,
    RECORDS_S,
    facts,
    found,
    hump,
    microphone,
    reduced,
    signal,
    table,
)
from tests.support import codes

ONE_BAND = np.where(np.arange(24) == 13, 80 - 2.55 * np.abs(RECORDS_S)[:, None], 0.0)
"""Only 1 kHz, where the A-weighted level and PNL are both the band's level, and the tone correction is 6⅔ dB."""
SUM_DB = 10 * math.log10(sum(10 ** (-0.1275 * abs(record)) for record in range(-8, 9)))
"""Of the 17 records in the interval, over the highest."""


def of_pnlt(pnlt, step_s=0.5):
    count = len(pnlt)
    time_s = OVERHEAD_UTC + step_s * (np.arange(count) - count // 2)
    history = History(time_s, np.full(count, step_s), np.zeros(count, np.uint8), pnlt=np.array(pnlt, float))
    return reduced(microphone(levels=history), plan=JET)


def test_levels_of_a_tone_that_rises_and_falls_steadily():
    event = reduced(microphone(levels=table(ONE_BAND))).channels[0].measured
    times_s = [time_s - OVERHEAD_UTC for time_s in (event.time_start, event.time_pnltm, event.time_end)]
    assert times_s == [-3.5, 0.5, 4.5]
    assert (event.pnlm, event.pnlc, event.lamax, event.lamax_read_out) == pytest.approx([80] * 4, abs=0.01)
    assert (event.pnltm, event.band_sharing) == pytest.approx((80 + 20 / 3, 0), abs=0.01)
    assert event.duration_correction == pytest.approx(SUM_DB - 13, abs=0.01)
    assert event.epnl == pytest.approx(80 + 20 / 3 + SUM_DB - 13, abs=0.01)
    assert event.sel == pytest.approx(80 + SUM_DB - 10 * math.log10(2), abs=0.01)


@pytest.mark.parametrize(("plan", "metric"), [(JET, "epnl"), (LIGHT, "sel"), (PROPELLER, "lamax")])
def test_level_is_in_the_appendixs_own_measure(plan, metric):
    run = reduced(plan=plan)
    assert run.measured == getattr(run.channels[0].measured, metric)


def test_lamax_may_lie_between_two_read_outs():
    levels = signal(ONE_BAND)
    levels.records.values[24, LA_MAX] += 0.25
    event = reduced(microphone(levels=levels)).channels[0].measured
    assert (event.lamax, event.lamax_read_out) == pytest.approx((80.25, 80), abs=0.01)


def test_table_of_pnlt_gives_epnl_and_nothing_that_needs_bands():
    run = of_pnlt(90 - 2.55 * np.abs(RECORDS_S))
    event = run.channels[0].measured
    assert event.epnl == pytest.approx(90 + SUM_DB - 13)
    assert (event.pnlm, event.pnlc, event.lamax, event.sel, event.lamax_read_out) == (None,) * 5
    assert list(map(facts, found(run, "band-sharing"))) == [("unchecked", "A36.4.4.2", None, None)]
    assert (run.valid, run.adjusted) == (True, None)


@pytest.mark.parametrize("plan", [JET, LIGHT])
@pytest.mark.parametrize(
    ("rows", "errors"), [(slice(17, None), 1), (slice(32), 1), (slice(17, 32), 1), (slice(16, 33), 0)]
)
def test_records_must_reach_10_db_down_on_both_sides(plan, rows, errors):
    history = table(ONE_BAND).rows(rows)
    run = reduced(microphone(levels=history), plan=plan)
    incomplete = [facts(one) for one in found(run, "incomplete") if one.severity == "error"]
    assert incomplete == [("error", "A36.4.5.1", None, 10)] * errors


@pytest.mark.parametrize(
    ("flag", "code", "clause", "cause"),
    [
        (Flag.OVERLOAD, "overload", "A36.3.9.1", "converter"),
        (Flag.GAP, "gap", "A36.3.6.1", None),
        (Flag.SETTLING, "incomplete", "A36.3.7.5", None),
        (Flag.UNRECORDED, "recording", "A36.3.6.1", None),
    ],
)
def test_flag_voids_the_run_only_inside_the_interval(flag, code, clause, cause):
    run = reduced(microphone(flagged=dict.fromkeys((-4.5, -4, 4, 4.5), flag)))
    errors = [(one.code, one.cause, *facts(one)) for one in run.findings if one.severity == "error"]
    assert errors == [(code, cause, "error", clause, 2, 0)]
    assert reduced(microphone(flagged={-4.5: flag, 4.5: flag})).counts


@pytest.mark.parametrize(("step_s", "warnings"), [(1.0, 1), (0.5, 0), (0.25, 0)])
def test_long_records_are_a_warning(step_s, warnings):
    run = of_pnlt([70, 85, 90, 85, 70], step_s)
    assert list(map(facts, found(run, "record-length"))) == [("warning", "A36.3.7.2", 1, 0.5)] * warnings


@pytest.mark.parametrize(("dip_db", "warnings"), [(20, 0), (20.5, 1)])
def test_deep_dip_may_part_two_flyovers(dip_db, warnings):
    run = of_pnlt([60, 90, 90 - dip_db, 89, 60])
    assert list(map(facts, found(run, "two-events"))) == [("warning", "A36.4.5.5", 20.5, 20)] * warnings
    assert not codes(run.findings)


def test_simulated_slow_weighting_stands_in_for_the_analysers():
    levels = replace(signal(), simulated=table(hump(73)))
    assert reduced(microphone(levels=levels)).measured == pytest.approx(reduced().measured + 3)


def test_band_sharing_is_added_to_the_peak():
    # The tone correction is 2 dB, but 0 at the peak, so its mean over five records is 1.6 dB more.
    pnlt = 90 - 2.55 * np.abs(RECORDS_S)
    history = replace(table(), spectra=None, pnlt=pnlt, tone_correction=2.0 * (RECORDS_S != 0))
    event = reduced(microphone(levels=history), plan=JET).channels[0].measured
    assert (event.band_sharing, event.pnltm) == pytest.approx((1.6, 91.6))


def test_a_weighted_level_that_is_just_10_db_down_at_both_ends_is_whole():
    history = replace(table().rows(slice(16, 33)), la=80 - 2.5 * np.abs(RECORDS_S[16:33]))
    assert reduced(microphone(levels=history)).counts
