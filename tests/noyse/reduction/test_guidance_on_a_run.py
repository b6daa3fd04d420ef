"""What AC 36-4D adds to the tolerances of one run."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from analysis.aircraft import Reference, Speed
from analysis.atmosphere import Column
from analysis.flight import Entries
from noyse.config.plan import Approval
from noyse.formats.hints import NO_HINTS
from noyse.formats.tracks import read_log
from sync.quality import Quality
from tests.runs import (
    HELICOPTER,
    JET,
    LIGHT,
    SPEED_MPS,
    air,
    facts,
    found,
    mast,
    microphone,
    reduced,
    three_stations,
    track,
)
from tests.support import codes, shared

KNOT = 1852 / 3600
TILTROTOR = replace(
    HELICOPTER,
    aircraft=replace(HELICOPTER.aircraft, category="tiltrotor"),
    profile=replace(HELICOPTER.profile, vcon=Speed(60)),
)
EQUIVALENT = replace(HELICOPTER, reference={"flyover": Reference(procedure="equivalent-mach")})
TIMES = len(track().time_s)


def flight_path(plan, flight, point="flyover"):
    return found(reduced(*three_stations(), plan=plan, track=flight, point=point), "flight-path")


def approach(error_m):
    return track(lambda time_s: 120 + error_m(time_s), climb_deg=-6)


def swinging(degrees, period_s=10):
    return lambda time_s: math.radians(degrees) * SPEED_MPS * period_s / math.tau * np.cos(math.tau * time_s / period_s)


@pytest.mark.parametrize(("plan", "window_m"), [(HELICOPTER, 9), (TILTROTOR, 9), (LIGHT, 15)])
@pytest.mark.parametrize("sign", [1, -1])
def test_level_flyover_stays_in_its_window_throughout(plan, window_m, sign):
    def bump(height_m):
        flight = track(lambda time_s: 150 + sign * height_m * np.exp(-(((time_s - 2) / 2) ** 2)))
        return found(reduced(plan=plan, track=flight), "flight-path")

    assert not bump(window_m - 0.1)
    (error,) = bump(window_m + 1)
    assert (error.severity, error.cause, error.limit) == ("error", "not-level", 150 + sign * window_m)


def test_what_is_flown_outside_the_interval_does_not_matter():
    assert not flight_path(TILTROTOR, track(lambda time_s: 150 + 20 * np.maximum(time_s - 8, 0)))
    assert not flight_path(TILTROTOR, approach(lambda time_s: 6 * np.maximum(time_s - 8, 0)), "approach")


@pytest.mark.parametrize(("plan", "clause"), [(HELICOPTER, "H36.107(b)"), (TILTROTOR, "K7.10")])
@pytest.mark.parametrize("period_s", [6, 10, 16])
def test_approach_holds_its_slope_throughout(plan, clause, period_s):
    assert not flight_path(plan, approach(swinging(0.3, period_s)), "approach")
    (error,) = flight_path(plan, approach(swinging(1.0, period_s)), "approach")
    assert (error.severity, error.cause, error.clause) == ("error", "unsteady-slope", clause)


@pytest.mark.parametrize(
    ("climb_deg", "limit_deg", "words"),
    [(-7.2, -6.5, "descent is 7.2°, over the limit of 6.5°"), (-5, -5.5, "descent is 5.0°, under the limit of 5.5°")],
)
def test_approach_is_worded_as_a_descent_and_keeps_its_signed_figures(climb_deg, limit_deg, words):
    (error,) = flight_path(TILTROTOR, track(120, climb_deg=climb_deg), "approach")
    assert words in error.message
    assert (error.measured, error.limit) == pytest.approx((climb_deg, limit_deg))


@pytest.mark.parametrize("noise_m", [0.1, 0.5, 2.0])
@pytest.mark.parametrize("kind", ["white", "walk", "whole metres"])
def test_noise_of_a_track_voids_nothing(kind, noise_m):
    rng = np.random.default_rng(5)
    for _ in range(8):
        error_m = rng.normal(0, noise_m, TIMES)
        if kind == "walk":
            error_m = error_m.cumsum() / 8
        flight = approach(lambda _, error_m=error_m: error_m)
        if kind == "whole metres":
            flight = replace(flight, points=flight.points.round())
        assert not codes(flight_path(TILTROTOR, flight, "approach"))


@pytest.mark.parametrize("seed", range(5))
def test_swing_is_found_through_that_noise(seed):
    error_m = np.random.default_rng(seed).normal(0, 0.5, TIMES)
    flight = approach(lambda time_s: swinging(3)(time_s) + error_m)
    assert codes(flight_path(TILTROTOR, flight, "approach")) == {"flight-path"}


@pytest.mark.parametrize("name", ["ublox-8", "sirfstarv-nmea", "haicom-305n"])
def test_real_receivers_wandering_height_voids_nothing(name):
    fixes = read_log(shared(f"nmea/{name}.nmea"), None, NO_HINTS).fixes
    logged_s = np.array([fix.utc for fix in fixes]) - fixes[0].utc
    heights_m = np.array([fix.height_msl_m for fix in fixes])
    for middle_s in range(10, int(logged_s[-1]) - 10, 4):
        error_m = np.interp(track().time_s - track().time_s[40] + middle_s, logged_s, heights_m)
        flight = approach(lambda _, error_m=error_m: error_m - error_m[40])
        flight = replace(flight, quality=Quality.of(fixes[:1] * len(flight.time_s)))
        errors = [one for one in flight_path(TILTROTOR, flight, "approach") if one.severity == "error"]
        assert "unsteady-slope" not in [error.cause for error in errors]


def test_tiltrotor_cites_its_own_clauses():
    flight = track(170, 45, true_airspeed=70, rotor_rpm=380)
    run = reduced(*three_stations(), plan=TILTROTOR, track=flight, entries=Entries(500.0))
    assert {one.clause for one in run.findings if one.severity == "error"} >= {"K7.5", "K7.6", "K7.8", "K7.9", "K7.11"}
    assert not [one for one in run.findings if one.severity == "error" and not one.clause.startswith("K")]


@pytest.mark.parametrize(("off_kt", "counts"), [(-2.9, True), (2.9, True), (3.1, False), (-3.1, False)])
def test_equivalent_mach_number_is_held_to_3_kt_in_the_air_at_the_helicopter(off_kt, counts):
    tip_mps = math.pi * 10 * 400 / 60
    wanted_mps = (tip_mps + SPEED_MPS) * math.sqrt(283.15 / 298.15) - tip_mps
    run = reduced(plan=EQUIVALENT, track=track(oat=10, true_airspeed=wanted_mps + off_kt * KNOT))
    assert run.counts == counts
    assert run.channels[0].flown.airspeed_to_fly_mps == pytest.approx(wanted_mps)


def test_equivalent_mach_number_without_the_air_at_the_helicopter_is_unchecked():
    run = reduced(plan=EQUIVALENT, track=track(oat=None), aloft=())
    assert "AC 36-4D 402(c)(2)(B)" in [one.clause for one in found(run, "weather-aloft")]


def test_indicated_airspeed_stands_in_with_a_warning_if_nothing_gives_the_true_one():
    no_pressure = mast()
    no_pressure.table[:, 3] = np.nan
    run = reduced(plan=HELICOPTER, point="takeoff", track=track(true_airspeed=None), weather=no_pressure)
    assert [one.severity for one in found(run, "airspeed")] == ["warning"]


@pytest.mark.parametrize(
    ("plan", "warmer_c", "is_void"),
    [(HELICOPTER, 1.9, False), (HELICOPTER, 2, True), (LIGHT, 2, False), (LIGHT, 2.1, True)],
)
def test_inversion_of_2_degrees_voids_a_helicopters_run(plan, warmer_c, is_void):
    run = reduced(plan=plan, weather=mast(25 - warmer_c), aloft=air(25 - warmer_c))
    assert codes(found(run, "weather")) == ({"weather"} if is_void else set())


def test_inversion_that_a_profile_shows_is_averaged_instead():
    profile = Column(np.array([20.0, 1000.0]), np.full(2, 25.0), np.full(2, 50.0))
    run = reduced(plan=HELICOPTER, weather=mast(19, 90), aloft=profile)
    in_the_mean_air = reduced(plan=HELICOPTER, weather=mast(22, 70), track=track(oat=22), aloft=air(22))
    assert run.counts and [one.severity for one in found(run, "weather")] == ["warning"]
    assert run.adjusted == pytest.approx(in_the_mean_air.adjusted, abs=0.005)


@pytest.mark.parametrize(
    ("plan", "limit_db", "counts"), [(HELICOPTER, None, False), (HELICOPTER, 14, True), (HELICOPTER, 12.2, False)]
)
def test_drier_air_can_be_approved(plan, limit_db, counts):
    approvals = (Approval(code="absorption", limit_db=limit_db, reason="A dew-point instrument"),)
    run = reduced(plan=replace(plan, approvals=approvals), weather=mast(25, 20.5), aloft=air(25, 20.5))
    assert (not found(run, "absorption")) == counts


def test_duration_is_adjusted_by_the_horizontal_ground_speeds():
    # The helper flies at 54 m/s over the ground, and the reference at 54 m/s up a slope of 10°.
    run = reduced(plan=HELICOPTER, point="takeoff", track=track(108, climb_deg=14))
    simple = run.channels[0].adjusted.simplified
    assert simple.delta_2 - simple.delta_2_distance == pytest.approx(-10 * math.log10(math.cos(math.radians(10))))


def test_microphone_at_another_height_than_the_rules_needs_an_approval():
    (unchecked,) = found(reduced(microphone(z_m=0.007, above_ground_m=0.007), plan=JET), "microphones")
    assert facts(unchecked)[:2] == ("unchecked", "A36.3.5.2")


@pytest.mark.parametrize(
    ("height_m", "y_m", "causes"), [(179, 31, []), (181, 0, ["height"]), (119, 0, ["height"]), (150, 27, ["off-track"])]
)
def test_jets_take_off_outside_the_usual_envelope_counts_with_a_warning(height_m, y_m, causes):
    run = reduced(plan=JET, track=track(height_m, y_m))
    assert run.counts and [finding.cause for finding in found(run, "flight-path")] == causes
