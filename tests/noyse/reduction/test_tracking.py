"""The track and its quality. One bad reading from the aircraft or the mast moves no level."""

import numpy as np
import pytest
from msgspec.structs import replace

from analysis.appendices import RuleSettings
from calibration.sensitivity import Calibrations
from hardware_sim.aircraft import position
from hardware_sim.card import Card
from hardware_sim.instruments import output
from hardware_sim.scenario import Cue, Flight, Scenario
from harness.spoiled import records_of
from harness.tables import write_rows
from noyse.recordings.flyovers import flyovers
from noyse.reduction.reduce import reduce_run
from noyse.reduction.run_data import FlightData, Signal
from sync.readings import Fix
from sync.track import Track
from tests.days import OVERHEAD_S, START, Trial, rewrite, with_parameter
from tests.support import codes


@pytest.mark.slow
@pytest.mark.parametrize(("shift_s", "warned"), [(0, False), (18, True)])
def test_better_track_clears_the_hole_and_one_in_gps_time_is_suspected(shift_s, warned, tmp_path):
    test = Trial(tmp_path).change((Cue("tracker-outage", 45, 10),)).record()
    rows = [
        (f"2026-06-21T09:{(t + shift_s) // 60:02d}:{(t + shift_s) % 60:02d}Z", *position(test.scenario.flights[0], t))
        for t in range(90)
    ]
    test.plan["track"] = write_rows(tmp_path / "better.csv", ("utc", "x_m", "y_m", "z_m"), rows).name
    (run,) = test.runs()
    assert "position" not in codes(run.findings)
    assert ("position" in codes(run.findings, "warning")) == warned


def test_aircrafts_nmea_log_gives_the_same_pass_as_the_tracker(tmp_path):
    test = Trial(tmp_path).record()
    (tmp_path / "aircraft.nmea").write_bytes(b"".join(data for _, data in output(test.scenario, "aircraft-gps")))
    test.plan["track"] = "aircraft.nmea"
    test.plan["runway"] |= {"latitude": 47, "longitude": 8, "height_msl_m": 400}
    overhead, (flight,) = test.runs()[0].channels[0].overhead, test.scenario.flights
    truth = (flight.through[1], flight.through[2] - 1.2, flight.speed_mps, OVERHEAD_S)
    found = (overhead.lateral_m, overhead.height_m, overhead.ground_speed_mps, overhead.time_s - START)
    assert found == pytest.approx(truth, abs=0.02)


@pytest.mark.parametrize("name", ["oat", "airspeed", "true_airspeed", "rotor_rpm", "engine_setting"])
def test_one_wild_parameter_moves_no_level_and_is_counted(name, tmp_path):
    trial = Trial(tmp_path).record()
    usual = {"oat": 15.0, "airspeed": 60.0, "true_airspeed": 61.2, "rotor_rpm": 390.0, "engine_setting": 90.0}[name]
    if name in ("oat", "engine_setting"):
        rewrite(tmp_path, "fixes", with_parameter(name, usual))
    (clean,) = trial.runs()
    assert clean.counts and "parameter" not in codes(clean.findings, "warning")
    for value in (-999.0, -99999.0, 9999.0, 1e9, 0.0):
        rewrite(tmp_path, "fixes", with_parameter(name, value), at=START + OVERHEAD_S)
        (run,) = trial.runs()
        (said,) = (each.message for each in run.findings if each.code == "parameter")
        assert run.counts and run.adjusted == pytest.approx(clean.adjusted, abs=0.002)
        assert f"1 of {name}" in said


def test_spike_too_small_to_drop_does_not_move_the_mean(tmp_path):
    trial = Trial(tmp_path).record()
    rewrite(tmp_path, "fixes", with_parameter("oat", 15.0))
    rewrite(tmp_path, "fixes", with_parameter("oat", 17.5), at=START + OVERHEAD_S)
    assert trial.runs()[0].channels[0].flown.aircraft_temperature_c == 15.0


def test_parameter_that_is_never_in_range_is_not_known(tmp_path):
    trial = Trial(tmp_path).record()
    rewrite(tmp_path, "fixes", with_parameter("rotor_rpm", -999.0))
    assert "rotor-speed" in codes(trial.runs()[0].findings, "unchecked")


@pytest.mark.parametrize("spike", [{"temperature_c": -40.0}, {"humidity_percent": 5.0}, {"wind_mps": 99.9}])
def test_one_wild_reading_from_the_mast_moves_no_level_and_is_counted(spike, tmp_path):
    trial = Trial(tmp_path).record()
    (clean,) = trial.runs()
    event = clean.channels[0].measured
    middle_utc = (event.time_start + event.time_end) / 2
    rewrite(tmp_path, "weather", lambda each: replace(each, weather=replace(each.weather, **spike)), at=middle_utc)
    (run,) = trial.runs()
    assert run.counts and run.adjusted == pytest.approx(clean.adjusted, abs=0.01)
    assert any("mast's readings" in each.message and ": 1 of " in each.message for each in run.findings)


@pytest.mark.parametrize("stray", [(0, 0, -999.0), (0, 0, 9999.0), (0, 0, -150.0), (-5e6, 3e6, 0.0)])
def test_one_stray_fix_voids_no_run_and_is_counted(stray, tmp_path):
    trial = Trial(tmp_path).record()
    (clean,) = trial.runs()

    def astray(each):
        return replace(each, fix=replace(each.fix, local=tuple(np.add(each.fix.local, stray).tolist())))

    rewrite(tmp_path, "fixes", astray, at=START + OVERHEAD_S)
    (run,) = trial.runs()
    assert run.counts and run.adjusted == pytest.approx(clean.adjusted, abs=0.002)
    assert any("1 of position" in each.message for each in run.findings)


def tracked(change=lambda time_s, point: point, **quality):
    """A jet's pass at 120 m through the one reduction, with fixes five times a second."""
    scenario = Scenario(duration_s=40, flights=(Flight(20.0, (0, 0, 121.2), reach_s=18),))
    records = records_of(Card(scenario, scenario.sites[0]).samples()[:, 0])
    points = ((t, change(t, (80 * (t - 20), 0.0, 121.2))) for t in np.arange(0, 40, 0.2))
    track = Track.from_fixes([Fix(t, local=point, **quality) for t, point in points if point], None)
    signal = Signal(records=records, calibrations=Calibrations(stated=120))
    (run,), _ = flyovers("", signal, FlightData(rules=RuleSettings(), track=track))
    run = replace(run, microphones=(replace(run.microphones[0], position=(0, 0, 1.2)),))
    return [each for each in reduce_run(run).channels[0].findings if each.code == "track"]


@pytest.mark.parametrize(
    ("quality", "severity", "sigma_m"),
    [
        ({"quality": "rtk"}, None, 0),
        ({"quality": "rtk-float"}, "warning", 1),
        ({"quality": "gps"}, "unchecked", 5),
        ({"quality": "rtk", "sigma_vertical_m": 12, "sigma_horizontal_m": 12}, "error", 12),
    ],
)
def test_the_quality_of_fixes_becomes_decibels(quality, severity, sigma_m):
    found = tracked(**quality)
    assert [each.severity for each in found] == [severity] * bool(severity)
    assert sum(each.measured for each in found) == pytest.approx(7 * np.log(1 + 2 * sigma_m / 120), rel=0.03)


@pytest.mark.slow
def test_jumps_and_impossible_speeds_are_found_but_scatter_is_not():
    rng = np.random.default_rng(1)
    assert not tracked(lambda _, point: tuple(point + rng.normal(0, (3, 0.5, 0.5))))
    (jump,) = tracked(lambda t, point: (*point[:2], point[2] + 30 * (t > 20)))
    assert jump.severity == "error" and "jumps" in jump.message and "30.0 m" in jump.message
    (leap,) = tracked(lambda t, point: (point[0] + 45 * (t > 21), *point[1:]))
    assert "impossible 305 m/s" in leap.message
