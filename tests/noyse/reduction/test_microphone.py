"""One microphone's way from its records to its adjusted level."""

import math

import numpy as np
import pytest
from msgspec.structs import replace

from analysis.absorption import absorption
from analysis.aircraft import Profile
from analysis.codes import Code
from analysis.flight import Entries
from analysis.weather import Conditions
from calibration.response import BandTable, Corrections
from calibration.sensitivity import Calibrations
from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.results import AsFlown
from tests.runs import (
    AS_FLOWN,
    FULL_SCALE,
    HELICOPTER,
    JET,
    LIGHT,
    PROPELLER,
    calibration,
    finding,
    flat,
    found,
    hump,
    microphone,
    reduced,
    run_data,
    signal,
    table,
    track,
)
from tests.support import codes


def stages_of(*microphones, **changes):
    return reduce_with_stages(run_data(*microphones, **changes))[1][0]


@pytest.mark.parametrize(("height_m", "ground_m"), [(160, 0), (140, 0), (150, 10)])
def test_light_helicopter_is_adjusted_for_its_height_over_the_microphones_ground(height_m, ground_m):
    run = reduced(microphone(z_m=ground_m + 1.2), track=track(height_m))
    assert run.adjusted - run.measured == pytest.approx(12.5 * math.log10((height_m - ground_m) / 150), abs=1e-3)


@pytest.mark.parametrize(("inside_figure_g1", "db_per_decade"), [(True, 22), (False, 20)])
def test_propeller_is_adjusted_for_its_height_as_figure_g1_says(inside_figure_g1, db_per_decade):
    run = reduced(microphone(z_m=0), plan=PROPELLER, track=track(165), inside_figure_g1=inside_figure_g1)
    assert run.channels[0].adjusted.terms["delta_1"] == pytest.approx(db_per_decade * math.log10(1.1))


def test_result_says_how_the_run_was_flown():
    flight = track(152, airspeed=53, true_airspeed=55, oat=24, rotor_rpm=401, engine_setting=91, n1=88)
    (channel,) = reduced(plan=JET, track=flight, entries=Entries(mass_kg=29_000.0)).channels
    assert channel.flown == AsFlown(
        reference=AS_FLOWN.reference,
        reference_engine_setting=90,
        height_m=pytest.approx(152),
        airspeed_to_fly_mps=54,
        indicated_airspeed_mps=53,
        true_airspeed_mps=55,
        aircraft_temperature_c=24,
        rotor_rpm=401,
        engine_setting=91,
        mass_kg=29_000,
        parameters={"n1": 88},
        height_to_fly_m=pytest.approx(148.8),
        true_per_indicated=55 / 53,
    )
    assert (channel.position, channel.overhead.height_m) == ((0, 0, 1.2), pytest.approx(150.8))


def test_airspeed_to_fly_keeps_the_tip_mach_number_in_the_days_air():
    tip_mps = math.pi * 10 * 400 / 60
    wanted_mps = (tip_mps + 54) * math.sqrt(288.15 / 298.15) - tip_mps
    assert reduced(track=track(oat=15)).channels[0].flown.airspeed_to_fly_mps == pytest.approx(wanted_mps, abs=0.01)


@pytest.mark.parametrize("flight", [track(), track(start_s=-8, end_s=8)], ids=["whole track", "short track"])
def test_rebuilt_bands_fall_away_as_the_air_along_the_path_makes_them(flight):
    # At the source the spectrum is a straight line. Where the track does not reach, the path is taken as its longest.
    distance_m = stages_of(plan=JET, track=flight).geometry.distance_m
    distance_m = np.nan_to_num(distance_m, nan=np.nanmax(distance_m))
    true = hump() - np.outer(distance_m / 100, absorption(25, 70))
    ambient = np.full(24, -100.0)
    ambient[-2:] = true[:, -2:].max(axis=0)
    levels = signal(np.maximum(true, ambient), ambient=ambient - FULL_SCALE)
    stages = stages_of(microphone(levels=levels), plan=JET, track=flight, ambient_method="noyse")
    assert stages.corrected.rebuilt[:, -2:].all()
    assert stages.measured.history.spectra == pytest.approx(true, abs=0.01)


@pytest.mark.parametrize("y_m", [0, 150, -150])
@pytest.mark.parametrize(("point", "height_m", "climb_deg"), [("flyover", 150, 0), ("approach", 120, -6)])
def test_sound_from_the_reference_path_grazes_the_diaphragm(y_m, point, height_m, climb_deg):
    stages = stages_of(microphone(y_m=y_m), plan=HELICOPTER, point=point, track=track(height_m, climb_deg=climb_deg))
    assert stages.incidence_deg == pytest.approx(90)


@pytest.mark.parametrize("y_m", [150, -150])
def test_side_microphone_points_upward(y_m):
    assert (stages_of(microphone(y_m=y_m), plan=HELICOPTER, track=track(200)).incidence_deg < 90).all()


def test_microphone_that_points_straight_up_is_corrected_for_each_records_angle():
    by_angle = BandTable(np.array([0.0, 180.0]), np.array([[0.0] * 24, [9.0] * 24]))
    levels = signal(corrections=Corrections(flat(), by_angle, flat()))
    stages = stages_of(microphone(levels=levels, axis=(0, 0, 1)))
    from_zenith_deg = np.degrees(np.arccos(148.8 / stages.geometry.distance_m))
    assert stages.measured.history.spectra == pytest.approx(hump() + from_zenith_deg[:, None] / 20, abs=1e-3)


@pytest.mark.parametrize(("y_m", "unchecked"), [(0, {"adjustment"}), (20, {"adjustment", "incidence"})])
def test_run_without_a_reference_path_is_valid_and_not_adjusted(y_m, unchecked):
    data = run_data(microphone(y_m=y_m), plan=replace(LIGHT, profile=Profile()))
    run, (stages,) = reduce_with_stages(data)
    assert (run.valid, run.counts, run.adjusted) == (True, False, None)
    assert {one.code for one in run.findings if one.severity == "unchecked" and not one.cause} == unchecked
    assert "speed_mps" in stages.refusal
    assert y_m or stages.incidence_deg == pytest.approx(90)


@pytest.mark.parametrize(
    "change",
    [
        {"weather": Conditions(temperature_c=25.0)},
        {"weather": Conditions(humidity_percent=70.0)},
        {"track": track(-0.5, y_m=20)},
    ],
)
def test_run_that_cannot_be_adjusted_says_so(change):
    run = reduced(plan=JET, **change)
    assert [(one.severity, one.clause) for one in found(run, "adjustment")] == [("unchecked", "A36.9.1")]
    assert not found(run, "incidence")


def test_run_that_cannot_be_adjusted_still_says_how_it_was_flown():
    (channel,) = reduced(plan=HELICOPTER, weather=None, track=track(155)).channels
    assert (channel.adjusted, channel.flown.height_m) == (None, pytest.approx(155))


@pytest.mark.parametrize(("ground_m", "errors"), [(5.9, set()), (6.1, {"microphones"})])
def test_side_station_must_be_within_6_m_of_the_centres_height(ground_m, errors):
    microphones = microphone(z_m=101.2), microphone("left", 150, z_m=101.2 + ground_m)
    assert codes(reduced(*microphones, plan=HELICOPTER, track=track(250)).findings) == errors


def test_reference_that_is_not_the_rules_is_unchecked():
    plan = replace(JET, reference={"approach": replace(JET.reference["approach"], height_m=130.0)})
    run = reduced(plan=plan, point="approach", track=track(130, climb_deg=-3))
    assert [(one.severity, one.measured) for one in found(run, "reference")] == [("unchecked", 130)]


def test_level_is_by_the_mean_of_the_calibrations_and_the_earlier_one_is_kept():
    both = Calibrations(calibration(120.1), calibration(120.5))
    plain = reduced(plan=LIGHT, track=track(160))
    (channel,) = reduced(microphone(levels=signal(calibrations=both)), track=track(160)).channels
    assert (channel.full_scale, channel.level) == pytest.approx((120.3, plain.measured + 0.3))
    assert (channel.calibrations, channel.provisional) == ([both.before, both.after], False)
    (earlier,) = channel.earlier
    assert (earlier.full_scale, earlier.measured) == pytest.approx((120.1, plain.measured + 0.1))
    assert earlier.adjusted == pytest.approx(plain.adjusted + 0.1)


def test_earlier_level_is_the_one_that_was_given_before_the_closing_calibration():
    ambient = np.array([-100.0] * 20 + [55] * 4) - FULL_SCALE
    opening = signal(calibrations=Calibrations(calibration()), ambient=ambient, corrections=Corrections(flat(1)))
    closed = replace(opening, calibrations=Calibrations(calibration(), calibration(120.4)))
    change = {"plan": HELICOPTER, "track": track(155)}
    before = reduced(microphone(y_m=150, levels=opening), **change)
    (earlier,) = reduced(microphone(y_m=150, levels=closed), **change).channels[0].earlier
    assert (earlier.measured, earlier.adjusted) == pytest.approx((before.measured, before.adjusted))
    assert (before.provisional, before.channels[0].earlier) == (True, [])


@pytest.mark.parametrize("levels", [signal(rate_hz=48_000), table(), signal(calibrations=Calibrations())])
def test_findings_that_came_with_the_inputs_reach_the_run(levels):
    if not hasattr(levels, "records"):
        levels = replace(levels, findings=(finding(Code.WEIGHTING, "warning"),))
    one = microphone(levels=levels, findings=(finding(Code.UNIT, "warning"),))
    run = reduced(one, findings=(finding(Code.ZONE, "warning"),))
    assert codes(run.findings, "warning") == {"unit", "zone"} | {one.code for one in getattr(levels, "findings", ())}


def test_microphone_without_levels_keeps_its_place():
    (channel,) = reduced(microphone("left", 150, levels=None), plan=HELICOPTER).channels
    assert (channel.channel, channel.position, channel.station) == ("left", (0, 150, 1.2), "left")


def test_wild_reading_is_dropped_and_counted():
    flight = track(airspeed=lambda time_s: np.where(time_s == 0, 999, 54))
    assert [(one.severity, one.measured) for one in found(reduced(track=flight), "parameter")] == [("warning", 1)]


def test_adjustment_over_its_cap_voids_the_run():
    (error,) = found(reduced(track=track(250)), "adjustment")
    assert (error.severity, error.measured, error.limit) == ("error", pytest.approx(12.5 * math.log10(250 / 150)), 2)


def test_side_microphones_reference_is_checked_for_its_own_place():
    plan = replace(HELICOPTER, reference={"flyover": replace(HELICOPTER.reference["flyover"], lateral_m=150.0)})
    assert not found(reduced(microphone(y_m=150), plan=plan), "reference")
    assert found(reduced(microphone(), plan=plan), "reference")


def test_parameters_are_averaged_over_the_time_in_which_the_intervals_sound_was_sent():
    # That is from 4.3 s before overhead to 3.8 s after, so the readings are from −4 s to 3.5 s.
    flown = reduced(track=track(engine_setting=lambda time_s: 90 + time_s)).channels[0].flown
    assert flown.engine_setting == pytest.approx(89.75)


def test_earlier_level_of_a_run_without_a_track_is_not_adjusted():
    assert reduced(microphone(position=None)).channels[0].earlier[0].adjusted is None


@pytest.mark.parametrize(("uncertainty_s", "clock_s"), [(0.002, 0.002), (np.inf, None)])
def test_stages_give_the_clocks_uncertainty_at_the_peak(uncertainty_s, clock_s):
    levels = signal()
    levels.times.uncertainty_s[24] = uncertainty_s
    assert stages_of(microphone(levels=levels)).clock_s == clock_s


def test_table_has_no_angle_of_incidence():
    assert stages_of(microphone(levels=table())).incidence_deg is None
