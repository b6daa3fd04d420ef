"""One bad reading from the aircraft or the mast moves no level."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

import noyse
from sync.delimited import Columns, DelimitedParser
from sync.runway import Runway
from sync.track import Track
from tests.days import OVERHEAD_S, START, Trial, rewrite, with_parameter
from tests.support import codes, shared, write_rows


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


def oat_kept(values):
    time_s = np.arange(len(values), dtype=float)
    return Track(time_s, np.zeros((len(values), 3)), {"oat": np.array(values)}).parameter("oat", 0, 1e9).tolist()


@given(st.integers(3, 40), st.floats(-0.5, 0.5), st.floats(-30, 30), st.data())
def test_ramps_and_steps_are_kept_and_a_spike_anywhere_is_dropped(count, slope, step, data):
    ramp = (slope * np.arange(count)).tolist()
    stepped = [0.0] * 3 + [step] * count
    assert (oat_kept(ramp), oat_kept(stepped)) == (ramp, stepped)
    at = data.draw(st.integers(0, count - 1))
    spike = ramp[at] + data.draw(st.sampled_from([-1e9, -999, -20, 6, 45, 9999]))
    assert oat_kept([*ramp[:at], spike, *ramp[at + 1 :]]) == ramp[:at] + ramp[at + 1 :]


def test_real_flight_log_loses_no_parameter():
    log = noyse.track(shared("exports/garmin-g1000.csv"))
    assert {"airspeed", "oat", "rotor_rpm"} <= log.fixes[-1].parameters.keys()
    assert "parameter" not in codes(log.account.findings, "warning")


@pytest.mark.parametrize("mark", ["-999", "1e30", "inf", "nan"])
def test_wild_parameter_does_not_cost_its_fix(mark, tmp_path):
    rows = [(f"2026-06-21T09:00:0{k}Z", 60 * k, 0, 150, mark if k == 3 else 15) for k in range(8)]
    lines = "".join(",".join(map(str, row)) + "\n" for row in rows)
    parser = DelimitedParser(Columns(columns=("time", "x", "y", "z", "oat")), weather=False)
    fixes = parser.push(lines.encode()).fixes
    assert Track.from_fixes(fixes, None).parameter("oat", 0, 1e10).tolist() == [15] * 7
    assert len(fixes) == 8
    if mark[0] in "-1":
        log = noyse.track(write_rows(tmp_path / "log.csv", ("time", "x_m", "y_m", "z_m", "oat_c"), rows))
        assert len(log.fixes) == 8 and "1 of oat" in log.account.findings[-1].message


def test_weather_log_with_one_mark_for_no_reading_is_read_and_one_in_kelvin_is_refused(tmp_path):
    def log(temperatures):
        rows = [(f"2026-06-21T09:{k:02d}:00Z", each, 60) for k, each in enumerate(temperatures)]
        return write_rows(tmp_path / "mast.csv", ("time", "temperature_c", "humidity_percent"), rows)

    readings, account = noyse.weather(log([15, 15, -999, 15]))
    assert len(readings) == 3 and "line 4 was left out, since a value is out of range" in account.findings[0].message
    with pytest.raises(noyse.InputError, match="line 2: a value is out of range"):
        noyse.weather(log([288, 288, 15, 288]))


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


@pytest.mark.parametrize("name", ["exports/garmin-g1000.csv", "exports/px4-gps.csv", "nmea/nmea-rtk.nmea"])
def test_real_tracks_have_no_strays(name):
    fixes = noyse.track(shared(name)).fixes
    runway = Runway(heading_deg=0, latitude=fixes[0].latitude, longitude=fixes[0].longitude, height_msl_m=0)
    assert not Track.from_fixes(fixes, runway).dropped(0, 1e10)


def test_table_of_a_track_with_one_bad_row_is_read_and_one_in_the_wrong_units_is_refused(tmp_path):
    def log(latitudes):
        rows = [(f"2026-06-21T09:00:{k:02d}Z", each, 8, 500, "#N/A") for k, each in enumerate(latitudes)]
        return write_rows(tmp_path / "log.csv", ("time", "latitude", "longitude", "height_msl_m", "airspeed_kt"), rows)

    read = noyse.track(log([47, 47.001, -999, 47.003]))
    assert len(read.fixes) == 3 and "line 4 was left out" in read.account.findings[-1].message
    with pytest.raises(noyse.InputError, match="line 2: the position is not whole, or is out of range"):
        noyse.track(log([4700.1, 4700.2, 47, 4700.4]))


def gpx(folder, points):
    rows = (
        f'<trkpt lat="{latitude}" lon="8"><ele>500</ele><time>2026-06-21T09:00:{second:02d}Z</time>'
        f"<extensions><oat>{oat}</oat><airspeed>60</airspeed></extensions></trkpt>"
        for second, (latitude, oat) in enumerate(points)
    )
    (folder / "log.gpx").write_text(f"<gpx><trk><trkseg>{''.join(rows)}</trkseg></trk></gpx>")
    return noyse.track(folder / "log.gpx")


@pytest.mark.parametrize("mark", ["n/a", "---", "#N/A", "NaN"])
def test_mark_for_no_reading_in_a_gpx_point_does_not_cost_its_fix(mark, tmp_path):
    read = gpx(tmp_path, [(47, 15), (47.001, mark), (47.002, 15)])
    assert [fix.parameters for fix in read.fixes][1] == {"airspeed": 60}
    assert (len(read.fixes), read.account.findings) == (3, [])


def test_damaged_fixes_are_counted_in_a_finding(tmp_path):
    read = gpx(tmp_path, [(47, 15), ("NaN", 15), (-999, 15), ("4?.0", 15), (47.004, 15)])
    (finding,) = read.account.findings
    assert len(read.fixes) == 2 and finding.message.endswith("out of range or could not be read were left out: 3.")


def test_empty_place_in_a_real_kml_is_no_damage():
    read = noyse.track(shared("logs/opentracks.kml"))
    assert read.skipped == {"no position": 2}
    assert not any("left out" in finding.message for finding in read.account.findings)
