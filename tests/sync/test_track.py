import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import noyse
from sync.errors import SyncError
from sync.readings import Fix
from sync.runway import Runway, to_local
from sync.track import Track, passing
from tests.plain import retarded_time
from tests.support import shared

START, VELOCITY, MICROPHONE = np.array([-2000.0, 35, 100]), np.array([80.0, 0, 8]), np.array([0, 0, 1.2])


def straight(time_s):
    return Track.of(time_s, START + np.outer(time_s, VELOCITY))


@pytest.mark.parametrize("step_s", [0.05, 1.0])
def test_emission_points_match_the_closed_form(step_s):
    track, heard_s = straight(np.arange(0, 60, step_s)), np.arange(8, 55, 0.5)
    truth = START + np.outer(retarded_time(heard_s, START, VELOCITY, MICROPHONE, 340.0), VELOCITY)
    assert track.at(track.emission_times(heard_s, MICROPHONE, 340.0)) == pytest.approx(truth, abs=1e-3)


def test_nothing_is_interpolated_across_a_hole_or_past_the_ends():
    track = straight(np.array([0, 1, 2, 10, 11, 12.0]))
    assert np.isnan(track.at(np.array([-1, 1.5, 6, 10.5, 13]))[:, 0]).tolist() == [True, False, True, False, True]
    assert np.isnan(track.emission_times(np.array([11.0]), MICROPHONE, 340.0)).all()


def test_pass_gives_time_height_offset_speed_and_climb():
    found = passing(straight(np.arange(60.0)).fit_line(15, 33), MICROPHONE)
    assert (found.time_s, found.height_m, found.lateral_m) == pytest.approx((25, 298.8, 35))
    assert (found.ground_speed_mps, found.climb_deg) == pytest.approx((80, 5.7106), abs=1e-4)


def test_antenna_offset_turns_with_the_aircraft():
    time_s = np.arange(10.0)
    track = Track.of(time_s, np.outer(time_s, [-50.0, 0, 0]))
    track = track.of_reference_point((5, 1, 2))
    assert track.at(np.array([0.0]))[0] == pytest.approx([5, 1, -2])


def test_runway_frame_against_the_known_length_of_a_degree():
    # At 45° a degree of latitude is 111131.8 m and one of longitude 78846.8 m.
    fixes = [Fix(0, 45.01, 8, 300), Fix(0, 45, 8.01, 300)]
    expected = [[0, 1111.32, 300], [788.47, 0.05, 300]]
    assert to_local(fixes, Runway(90, 45, 8, 0.0)) == pytest.approx(np.array(expected), abs=0.02)


def test_sea_level_and_ellipsoid_heights_are_never_mixed():
    both = [Fix(0, 45, 8, height_msl_m=700, height_ellipsoid_m=748)]
    assert to_local(both, Runway(0, 45, 8, height_msl_m=400))[0, 2] == 300
    assert to_local(both, Runway(0, 45, 8, height_ellipsoid_m=448))[0, 2] == 300
    with pytest.raises(SyncError, match="not of one kind"):
        to_local([Fix(0, 45, 8, height_ellipsoid_m=748)], Runway(0, 45, 8, height_msl_m=400))


def oat_kept(values):
    time_s = np.arange(len(values), dtype=float)
    return Track.of(time_s, np.zeros((len(values), 3)), {"oat": np.array(values)}).parameter("oat", 0, 1e9).tolist()


@given(st.integers(3, 40), st.floats(-0.5, 0.5), st.floats(-30, 30), st.data())
def test_ramps_and_steps_are_kept_and_a_spike_anywhere_is_dropped(count, slope, step, data):
    ramp = (slope * np.arange(count)).tolist()
    stepped = [0.0] * 3 + [step] * count
    assert (oat_kept(ramp), oat_kept(stepped)) == (ramp, stepped)
    at = data.draw(st.integers(0, count - 1))
    spike = ramp[at] + data.draw(st.sampled_from([-1e9, -999, -20, 6, 45, 9999]))
    assert oat_kept([*ramp[:at], spike, *ramp[at + 1 :]]) == ramp[:at] + ramp[at + 1 :]


@pytest.mark.parametrize("name", ["exports/garmin-g1000.csv", "exports/px4-gps.csv", "nmea/nmea-rtk.nmea"])
def test_real_tracks_have_no_strays(name):
    fixes = noyse.track(shared(name)).fixes
    runway = Runway(heading_deg=0, latitude=fixes[0].latitude, longitude=fixes[0].longitude, height_msl_m=0)
    assert not Track.from_fixes(fixes, runway).dropped(0, 1e10)


@given(st.lists(st.integers(0, 60), unique=True, max_size=25), st.lists(st.integers(-4, 130), max_size=12))
def test_position_is_known_just_where_a_leg_without_a_hole_covers_it(fixes_s, halves):
    known_s = np.array(sorted(fixes_s), float)
    track = Track.of(known_s, np.column_stack([50 * known_s, 0 * known_s, 150 + 0 * known_s]))
    legs = [(start, end) for start, end in itertools.pairwise(known_s) if end - start <= 2.5]
    asked_s = np.array([*halves, np.nan]) / 2
    wanted = [50 * at if any(start <= at <= end for start, end in legs) else np.nan for at in asked_s]
    np.testing.assert_allclose(track.at(asked_s)[:, 0], wanted)
