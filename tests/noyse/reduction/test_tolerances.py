"""The weather and the flight must hold for as long as any microphone abreast hears the aircraft."""

import math

import pytest
from msgspec.structs import replace

from analysis.appendices.h import AppendixH
from analysis.atmosphere import Sounding
from analysis.weather import KNOT_MPS
from noyse.reduction.mast import RainReport
from tests.runs import (
    HELICOPTER,
    JET,
    OVERHEAD_UTC,
    PROPELLER,
    air,
    during,
    found,
    hump,
    mast,
    microphone,
    reduced,
    run_data,
    three_stations,
    track,
)
from tests.support import codes

# The centre microphone hears what was sent from 4.3 s before overhead to 3.8 s after, and the sides from 9 s to 7 s.
EXCURSIONS = {
    "airspeed, early": ("airspeed", {"track": track(true_airspeed=during(-7, -6, 58, 54))}),
    "airspeed, late": ("airspeed", {"track": track(true_airspeed=during(5, 6, 58, 54))}),
    "off track": ("flight-path", {"track": track(y_m=lambda time_s: 28 * (abs(time_s - 6) < 1.1))}),
    "rain": ("weather", {"weather": mast(rain_reports=(RainReport(OVERHEAD_UTC + 6, True),))}),
    "rain, early": (
        "weather",
        {"weather": mast(planned_precipitation=True, rain_reports=(RainReport(OVERHEAD_UTC - 6, False),))},
    ),
    "wind": ("wind", {"weather": mast(wind_mps=during(5, 9, 15, 5))}),
}


@pytest.mark.parametrize("name", EXCURSIONS)
def test_excursion_that_only_a_side_microphone_hears_voids_the_run(name):
    code, change = EXCURSIONS[name]
    centre, left, _ = three_stations()
    run = reduced(centre, left, plan=HELICOPTER, **change)
    assert [codes(result.findings) for result in (run, *run.channels)] == [{code}] * 3
    assert reduced(centre, replace(left, set_aside="Wet", position=(0, 0, 1.2)), plan=HELICOPTER, **change).counts


def test_excursion_that_no_microphone_hears_does_not():
    flight = track(true_airspeed=lambda time_s: 54 + 4 * ((time_s < -9.5) | (time_s > 7.5)))
    assert reduced(*three_stations(), plan=HELICOPTER, track=flight).counts


def test_flight_is_checked_once_for_the_microphones_abreast(monkeypatch):
    checked = []
    check_flight = AppendixH.check_flight

    def counting(rules, flown, path):
        checked.append(flown.microphone)
        return check_flight(rules, flown, path)

    monkeypatch.setattr(AppendixH, "check_flight", counting)
    reduced(*reversed(three_stations()), microphone("near", 3, x_m=10), plan=HELICOPTER)
    assert checked == [(0, 0, 1.2)]


def test_microphone_further_along_the_track_has_its_own_stretch():
    both = (microphone(), microphone("far", x_m=1080))
    run = reduced(*both, track=track(true_airspeed=during(19, 21, 58, 54)))
    assert [codes(channel.findings) for channel in run.channels] == [set(), {"airspeed"}]
    (error,) = found(run, "airspeed")
    assert (error.channel, error.measured, error.limit) == ("far", pytest.approx(4 / KNOT_MPS), 3)
    assert reduced(*both, track=track(true_airspeed=during(9, 11, 58, 54))).counts


def test_microphone_in_no_mean_further_along_is_told_of_its_stretch_and_voids_nothing():
    far = microphone("far", x_m=1080)
    run = reduced(microphone(), far, plan=HELICOPTER, track=track(true_airspeed=during(19, 21, 58, 54)))
    assert run.counts and codes(run.channels[1].findings) == {"airspeed"}


def test_microphone_with_no_position_shares_the_flights_weather():
    unplaced = microphone("unplaced", spectra=hump(fall_db_per_s=1.275), position=None)
    run = reduced(unplaced, microphone(), weather=mast(rain_reports=(RainReport(OVERHEAD_UTC + 6, True),)))
    assert [codes(channel.findings) for channel in run.channels] == [{"weather"}] * 2


def test_microphone_with_a_flight_of_its_own_is_held_to_that():
    high = run_data(track=track(170)).flight
    run = reduced(microphone(), microphone("other", flight=high))
    assert [codes(channel.findings) for channel in run.channels] == [set(), {"flight-path"}]


@pytest.mark.parametrize(("plan", "z_m"), [(None, 1.2), (PROPELLER, 0.0)], ids=["J", "G"])
def test_corridor_lies_over_each_microphone_that_stands_apart(plan, z_m):
    change = {"plan": plan} if plan else {}
    flight = track(rotor_rpm=400, airspeed=58, true_airspeed=58)
    run = reduced(microphone(z_m=z_m), microphone("side", 40, z_m=z_m), track=flight, **change)
    assert [codes(channel.findings) for channel in run.channels] == [{"airspeed"}, {"airspeed", "flight-path"}]
    (error,) = found(run, "flight-path")
    assert (error.cause, error.channel) == ("off-track", "side")
    assert (error.measured, error.limit) == pytest.approx((40, 150 * math.tan(math.radians(10))))


def test_microphone_apart_is_not_held_to_the_corridor_over_another():
    run = reduced(microphone(), microphone("side", 40), track=track(y_m=40))
    assert [codes(channel.findings) for channel in run.channels] == [{"flight-path"}, set()]


@pytest.mark.parametrize(("y_m", "counts"), [(10, True), (10.5, False)])
def test_systems_at_one_station_share_its_corridor(y_m, counts):
    assert reduced(microphone(), microphone("second", y_m), track=track(y_m=-20)).counts == counts


@pytest.mark.parametrize(("off_m", "counts"), [(26.4, True), (26.5, False)])
@pytest.mark.parametrize("ground_m", [-5, 5])
def test_helicopters_corridor_stands_on_the_centre_stations_ground(ground_m, off_m, counts):
    # 10° from the vertical is 26.45 m at a height of 150 m.
    sides = [microphone("left", 150, z_m=1.2 + ground_m), microphone(z_m=1.2)]
    assert reduced(*sides, plan=HELICOPTER, track=track(y_m=off_m)).counts == counts


def test_crosswind_is_taken_across_the_course_that_was_flown():
    # The wind is along the runway, and the aircraft crosses that at 45°.
    run = reduced(track=track(y_m=lambda time_s: 54 * time_s), weather=mast(wind_mps=5))
    (error,) = found(run, "wind")
    assert (error.measured, error.limit) == (pytest.approx(5 / math.sqrt(2) / KNOT_MPS), 5)


def test_without_a_track_the_crosswind_is_taken_across_the_runway():
    run = reduced(microphone(position=None), weather=mast(wind_mps=4, wind_from_deg=135))
    assert found(run, "wind")[0].measured == pytest.approx(4 / math.sqrt(2) / KNOT_MPS)


def test_weather_that_nobody_recorded_is_unchecked():
    run = reduced(weather=None)
    assert [finding.severity for finding in found(run, "weather")] == ["unchecked"]
    assert run.valid


@pytest.mark.parametrize(
    ("aloft", "code", "severity"),
    [
        ((), "weather-aloft", "unchecked"),
        (air(top_m=149.9), "weather-aloft", "unchecked"),
        (air(temperature_c=36), "weather", "error"),
        ((Sounding(OVERHEAD_UTC - 1801, air()),), "weather-aloft", "error"),
    ],
)
def test_air_at_the_aircraft_is_checked(aloft, code, severity):
    run = reduced(plan=HELICOPTER, aloft=aloft)
    assert [finding.severity for finding in found(run, code)] == [severity]


@pytest.mark.parametrize("aloft", [air(top_m=150.1), (Sounding(OVERHEAD_UTC - 1799, air()),)])
def test_profile_that_is_high_and_recent_enough_passes(aloft):
    assert not found(reduced(plan=HELICOPTER, aloft=aloft), "weather-aloft")


def test_air_is_checked_up_to_the_greatest_height_over_any_microphone():
    low_ground = microphone("left", 150, z_m=-3.8)
    assert found(reduced(microphone(), low_ground, plan=HELICOPTER, aloft=air(top_m=152)), "weather-aloft")


@pytest.mark.parametrize(("tilt_db", "severity"), [(-3, "warning"), (0, "error")])
def test_dry_air_is_excused_for_a_jet_whose_noisiest_band_is_low(tilt_db, severity):
    # A36.2.2.2(c)(2). At 15 °C and 30 % the air absorbs over 12 dB/100 m at 8 kHz.
    spectra = hump() + [0 if band < 10 else tilt_db * (band - 9) for band in range(24)] + 10 * (tilt_db == 0)
    spectra[:, 15:20] += 10 * (tilt_db == 0)
    run = reduced(microphone(spectra=spectra), plan=JET, weather=mast(15, 30), aloft=air(15, 30))
    assert {finding.severity for finding in found(run, "absorption")} == {severity}


@pytest.mark.parametrize(("time_s", "counts"), [(-4.5, True), (-4, False), (3.5, False), (4, True)])
def test_tolerances_hold_from_the_first_sound_of_the_interval_to_the_last(time_s, counts):
    assert reduced(track=track(true_airspeed=during(time_s, time_s, 58, 54))).counts == counts


def test_microphones_are_abreast_wherever_they_stand_along_the_track():
    far_side = microphone("left", 150, x_m=540, spectra=hump(fall_db_per_s=1.275))
    run = reduced(microphone(x_m=540), far_side, plan=HELICOPTER, track=track(true_airspeed=during(15, 16, 58, 54)))
    assert [codes(channel.findings) for channel in run.channels] == [{"airspeed"}] * 2


def test_microphone_in_no_mean_does_not_part_those_that_are_abreast():
    # It is abreast of the left microphone, and not of the centre one.
    left = microphone("left", 150, x_m=-9, spectra=hump(fall_db_per_s=1.275))
    flight = track(true_airspeed=during(5, 6, 58, 54))
    run = reduced(microphone(), left, microphone("stray", x_m=-15), plan=HELICOPTER, track=flight, centre=(0, 0, 1.2))
    assert [codes(channel.findings) for channel in run.channels] == [{"airspeed"}, {"airspeed"}, set()]


def test_flight_is_checked_though_the_centre_microphone_has_no_records():
    run = reduced(microphone(levels=None), microphone("left", 150), plan=HELICOPTER, track=track(170))
    assert codes(run.findings) == {"flight-path"}
