"""Passes to and fro, between which the aircraft never goes out of earshot."""

import math

import pytest

import noyse
from tests import drones
from tests.support import codes, editing

pytestmark = pytest.mark.slow

HEIGHT_M, SPEED_MPS = 20.0, 10.0
SEL = drones.a_weighted(drones.AT_1_M) + 10 * math.log10(0.8 * math.pi / (HEIGHT_M * SPEED_MPS))
"""The whole pass holds π·d/v seconds of its peak, and four fifths of that lie within 10 dB of it."""


def shuttle(reach_m, wait_s, start_s=50, legs=4):
    """Parked far off, it comes in, and then waits at each end of its line. Return its waypoints, and their end."""
    waypoints = [(0, -3000, 0, 0), (start_s - 10, -3000, 0, 0), (start_s, -reach_m, 0, HEIGHT_M)]
    for leg in range(legs):
        x_m = reach_m * (-1) ** leg
        leaves_s = waypoints[-1][0] + wait_s
        waypoints += [(leaves_s, -x_m, 0, HEIGHT_M), (leaves_s + 2 * reach_m / SPEED_MPS, x_m, 0, HEIGHT_M)]
    return waypoints, waypoints[-1][0] + wait_s


@pytest.mark.parametrize(("reach_m", "wait_s"), [(100, 9), (100, 25), (150, 2)])
def test_aircraft_at_its_turn_is_neither_the_ambient_nor_another_sound(tmp_path, reach_m, wait_s):
    drones.write_day(tmp_path, *shuttle(reach_m, wait_s))
    rows = noyse.pass_table(tmp_path).typed.passes
    assert [(row.valid, codes(row.findings, "warning")) for row in rows] == [(True, set())] * 4
    assert [row.sel for row in rows] == pytest.approx([SEL] * 4, abs=0.3)


@pytest.mark.parametrize("is_tracked", [True, False])
def test_lull_that_holds_the_aircraft_is_passed_over_and_that_is_said(tmp_path, is_tracked):
    drones.write_day(tmp_path, *shuttle(100, 25))
    if not is_tracked:
        without_its_track(tmp_path)
    table = noyse.pass_table(tmp_path).typed
    assert [row.sel for row in table.passes] == pytest.approx([SEL] * 4, abs=0.3)
    assert any("lull" in cause.message and cause.keys == ("microphones.ambient",) for cause in table.causes)


def without_its_track(folder):
    with editing(folder / "test.toml") as plan:
        del plan["track"]


@pytest.mark.parametrize("is_tracked", [True, False])
def test_pass_that_a_slightly_louder_one_follows_is_not_lost(tmp_path, is_tracked):
    """The lull is 10 dB under the second pass for long enough to end it, but not under the first."""
    flight = [(0, -900, 0, 21), (20, -70, 0, 21), (34, 70, 0, 21), (40, 66, 0, 21), (46, 70, 0, 17)]
    flight += [(60, -70, 0, 17), (80, -900, 0, 17), (200, -9000, 0, 17)]
    drones.write_day(tmp_path, flight, 100)
    if not is_tracked:
        without_its_track(tmp_path)
    rows = noyse.pass_table(tmp_path).typed.passes
    assert [row.time_s for row in rows] == pytest.approx([27.5, 53.5], abs=1)
    assert rows[1].lamax - rows[0].lamax == pytest.approx(20 * math.log10(21 / 17), abs=0.3)


@pytest.mark.parametrize("is_tracked", [True, False])
@pytest.mark.parametrize("legs", [4, 60])
def test_passes_that_do_not_fall_by_10_db_are_each_a_row_and_incomplete(tmp_path, legs, is_tracked):
    """Sixty of them last longer than the detector lets an event be."""
    flight, seconds = shuttle(52, 2, start_s=20, legs=legs)
    drones.write_day(tmp_path, [*flight, (seconds + 40, -1000, 0, HEIGHT_M)], seconds + 30)
    if not is_tracked:
        without_its_track(tmp_path)
    rows = noyse.pass_table(tmp_path).typed.passes
    assert len(rows) == legs and all("incomplete" in codes(row.findings) for row in rows[1:-1])


def test_with_no_track_and_no_quiet_the_lull_is_not_taken_out(tmp_path):
    flight, seconds = shuttle(100, 25, start_s=10)
    drones.write_day(tmp_path, [(time_s - 25, *place) for time_s, *place in flight], seconds - 25)
    without_its_track(tmp_path)
    table = noyse.pass_table(tmp_path).typed
    assert [row.sel for row in table.passes] == pytest.approx([SEL] * 4, abs=0.3)
    assert "lull" in [cause.cause for cause in table.causes]
    assert not any(codes(row.findings, "warning") for row in table.passes[1:])


def test_clock_that_is_one_pass_out_is_doubted(tmp_path):
    """Even passes fit it nearly as well, but each is flown at another height."""
    flight = []
    for number, height_m in enumerate((15, 20, 30, 40, 50)):
        x_m = 400 * (-1) ** number
        flight += [(40 * number, -x_m, 0, height_m), (40 * number + 39.8, x_m, 0, height_m)]
    drones.write_day(tmp_path, flight, 200)
    assert "clock" not in said(tmp_path)
    drones.write_track(tmp_path, flight, 200, late_s=40)
    assert "clock" in said(tmp_path)


def said(folder):
    table = noyse.pass_table(folder).typed
    return codes([*table.notices, *table.causes], "warning")
