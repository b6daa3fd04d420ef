"""Which point a run was flown for, and where the aircraft was."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from analysis.weather import Conditions
from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.run_data import NO_TRACK
from tests.runs import HELICOPTER, JET, OVERHEAD_UTC, during, found, mast, microphone, reduced, run_data, track


@pytest.mark.parametrize(
    ("climb_deg", "points", "point"),
    [
        (-1.6, (), "approach"),
        (-1.4, (), "flyover"),
        (1.4, (), "flyover"),
        (1.6, (), "takeoff"),
        (-6, ("takeoff", "flyover"), "flyover"),
        (6, ("approach", "flyover"), "flyover"),
        (0, ("approach", "takeoff"), "approach"),
        (6, ("approach",), "approach"),
    ],
)
def test_point_is_the_one_that_the_climb_suggests(climb_deg, points, point):
    assert reduced(plan=HELICOPTER, track=track(climb_deg=climb_deg), point=None, points=points).point == point


def test_point_that_was_given_stands():
    assert reduced(plan=HELICOPTER, track=track(climb_deg=6), point="approach").point == "approach"


def test_without_a_track_only_a_single_point_is_known():
    assert reduced(track=NO_TRACK, point=None).point == "flyover"
    run = reduced(plan=HELICOPTER, track=NO_TRACK, point=None)
    assert (run.point, run.valid, run.counts, run.adjusted) == (None, True, False, None)
    assert [finding.severity for finding in found(run, "position")] == ["unchecked"]


DOWN_THEN_UP = track(lambda time_s: 100 + 5 * np.abs(time_s - 10))
"""It descends over x = 0, and climbs over x = 1080."""


def far(y_m, **fields):
    return microphone("far", y_m, x_m=1080, **fields)


@pytest.mark.parametrize(
    ("microphones", "centre", "point"),
    [
        ((far(30), microphone(y_m=-20)), None, "approach"),
        ((far(20), microphone(y_m=-30)), None, "takeoff"),
        ((far(0), microphone()), (0, 0, 1.2), "approach"),
        ((far(0), microphone()), (1000, 0, 1.2), "takeoff"),
        ((far(4), microphone()), (0, 4, 1.2), "takeoff"),
        ((far(20), microphone(set_aside="Wet")), None, "takeoff"),
        ((far(20), microphone(set_aside="Wet")), (0, 0, 1.2), "takeoff"),
        ((far(20), microphone(levels=None)), None, "takeoff"),
        ((far(20), microphone(position=None)), None, "takeoff"),
    ],
)
def test_point_is_picked_by_the_microphone_nearest_the_track(microphones, centre, point):
    for order in (microphones, microphones[::-1]):
        assert reduced(*order, plan=HELICOPTER, track=DOWN_THEN_UP, point=None, centre=centre).point == point


def test_microphone_with_no_position_has_a_level_that_cannot_be_adjusted():
    run = reduced(microphone(position=None))
    assert (run.valid, run.counts, run.adjusted) == (True, False, None)
    assert [(f.severity, f.clause) for f in found(run, "position")] == [("unchecked", "A36.2.3")]


@pytest.mark.parametrize(
    ("weather", "temperature_c"),
    [(mast(during(-1, 2, 5, 30)), 5), (Conditions(temperature_c=5.0), 5), (None, 25)],
    ids=["mast", "given", "unknown"],
)
def test_sound_travels_at_the_speed_that_the_days_air_gives_it(weather, temperature_c):
    _, (stages,) = reduce_with_stages(run_data(weather=weather))
    geometry = stages.geometry
    travel_s = stages.measured.history.time_s - geometry.emitted_s
    sent_s = geometry.emitted_s - OVERHEAD_UTC
    distance_m = np.hypot(54 * sent_s, 148.8)
    assert geometry.distance_m == pytest.approx(distance_m, abs=1e-3)
    assert distance_m / travel_s == pytest.approx(20.05 * math.sqrt(temperature_c + 273.15), abs=0.2)
    assert geometry.elevation_deg == pytest.approx(np.degrees(np.arcsin(148.8 / distance_m)), abs=1e-3)
    assert geometry.angle_deg == pytest.approx(np.degrees(np.arccos(-54 * sent_s / distance_m)), abs=1e-3)


def test_microphone_with_a_flight_of_its_own_is_reduced_under_its_rules():
    lower = replace(JET.reference["flyover"], height_m=140.0)
    its_own = run_data(plan=replace(JET, reference={"flyover": lower})).flight
    run = reduced(microphone(), microphone("other", flight=its_own), plan=JET)
    assert [channel.flown.reference.height_m for channel in run.channels] == [148.8, 140]
