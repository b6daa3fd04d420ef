import numpy as np
import pytest

from analysis.absorption import absorption, absorption_english, eta
from analysis.atmosphere import Column, Sounding, aloft_at, noise_path, path_absorption
from analysis.weather import Conditions, check_aloft, check_surface, summarise
from harness.tables import BANDS
from tests.support import codes, rules

KNOT = 1852 / 3600
FINE = {
    "temperature_c": 20.0, "humidity_percent": 80.0, "reading_age_s": 1.0, "precipitation": False,
    "wind_mps": 1.0, "wind_max_mps": 1.0, "crosswind_mps": 1.0, "crosswind_max_mps": 1.0,
}  # fmt: skip


def column(*rows):
    return Column(*np.array(rows, dtype=float).T)


def test_absorption_at_reference_gives_the_check_values():
    alpha = dict(zip(BANDS, absorption(25, 70), strict=True))
    assert [round(alpha[hz], 2) for hz in (500, 1000)] == [0.29, 0.58]
    assert [round(alpha[hz], 1) for hz in (4000, 8000, 10000)] == [2.5, 4.9, 6.8]


@pytest.mark.parametrize(("celsius", "humidity"), [(-10, 90), (5, 50), (25, 70), (35, 20)])
def test_both_unit_systems_agree(celsius, humidity):
    assert absorption_english(celsius * 1.8 + 32, humidity) / 3.048 == pytest.approx(
        absorption(celsius, humidity), rel=2e-3
    )


def test_eta_is_quadratic_between_the_entries_of_table_a36_4():
    assert eta(np.array([0.25, 1.0, 2.0, 6.5, 50])) == pytest.approx([0.315, 1, 0.57, 0.2, 0.2])
    parabola = np.polyfit([0, 0.25, 0.5], [0, 0.315, 0.7], 2)
    assert eta(np.array([0.4]))[0] == pytest.approx(np.polyval(parabola, 0.4))


def test_even_air_takes_the_mean_of_ground_and_aircraft():
    alpha, layers = path_absorption(noise_path(20, 70, column((10, 20, 70), (400, 18, 68)), 400))
    assert layers == 1
    assert alpha == pytest.approx((absorption(20, 70) + absorption(18, 68)) / 2)


def test_dry_layer_between_equal_ends_is_taken_in_layers():
    alpha, layers = path_absorption(noise_path(20, 70, column((160, 20, 30), (310, 20, 70)), 310))
    finely = absorption(np.full(601, 20.0), np.interp(np.arange(601), [0, 300, 600], [70, 30, 70])).mean(axis=0)
    assert layers == 10
    assert alpha == pytest.approx(finely, rel=0.02)


def test_soundings_are_interpolated_to_the_run():
    pair = [Sounding(0.0, column((50, 10, 60), (500, 8, 60))), Sounding(1000.0, column((50, 14, 80), (500, 12, 80)))]
    profile, age_s = aloft_at(pair, 250.0)
    assert (list(profile.temperature_c), list(profile.humidity_percent), age_s) == ([11, 9], [65, 65], 250)


@pytest.mark.parametrize(
    ("category", "name", "limit", "step", "code"),
    [
        ("jet", "temperature_c", 35, 0.01, "weather"),
        ("jet", "humidity_percent", 95, 0.01, "weather"),
        ("jet", "reading_age_s", 1800, 1, "weather"),
        ("jet", "wind_mps", 12 * KNOT, 0.01, "wind"),
        ("jet", "wind_max_mps", 15 * KNOT, 0.01, "wind"),
        ("jet", "crosswind_mps", 7 * KNOT, 0.01, "wind"),
        ("jet", "crosswind_max_mps", 10 * KNOT, 0.01, "wind"),
        ("helicopter", "wind_mps", 10 * KNOT, 0.01, "wind"),
        ("helicopter", "crosswind_mps", 5 * KNOT, 0.01, "wind"),
        ("light-helicopter", "crosswind_mps", 5 * KNOT, 0.01, "wind"),
        ("propeller", "temperature_c", 2.2, -0.01, "weather"),
        ("propeller", "humidity_percent", 20, -0.01, "weather"),
        ("propeller", "crosswind_mps", 5 * KNOT, 0.01, "wind"),
        ("propeller-f", "temperature_c", 5, -0.01, "weather"),
        ("propeller-f", "temperature_c", 30, 0.01, "weather"),
        ("propeller-f", "humidity_percent", 30, -0.01, "weather"),
        ("propeller-f", "humidity_percent", 90, 0.01, "weather"),
        ("propeller-f", "wind_mps", 10 * KNOT, 0.01, "wind"),
    ],
)
def test_weather_passes_on_each_limit_and_fails_just_outside(category, name, limit, step, code):
    assert check_surface(rules(category).window, Conditions(**FINE | {name: limit})) == []
    (finding,) = check_surface(rules(category).window, Conditions(**FINE | {name: limit + step}))
    assert (finding.code, finding.severity) == (code, "error")
    assert finding.clause and finding.measured != finding.limit


@pytest.mark.parametrize(("inside", "outside"), [((-10, 95), (-10.01, 95)), ((35, 20), (35, 19.99))])
def test_cold_and_dry_limits_of_appendix_a(inside, outside):
    for (celsius, humidity), fails in ((inside, False), (outside, True)):
        found = check_surface(
            rules("jet").window, Conditions(**FINE | {"temperature_c": celsius, "humidity_percent": humidity})
        )
        assert ("weather" in codes(found)) == fails


@pytest.mark.parametrize(("category", "limit"), [("jet", 12), ("light-helicopter", 10)])
def test_absorption_at_8_khz_is_held_to_its_limit(category, limit):
    humidities = np.arange(30, 90, 0.01)
    edge = humidities[np.argmax(absorption(np.full(len(humidities), 12.0), humidities)[:, 22] <= limit)]
    for humidity, expected in ((edge, set()), (edge - 0.01, {"absorption"})):
        day = Conditions(**FINE | {"temperature_c": 12.0, "humidity_percent": humidity})
        assert codes(check_surface(rules(category).window, day)) == expected


def test_what_was_not_measured_is_unchecked_and_rain_is_an_error():
    assert {finding.severity for finding in check_surface(rules("jet").window, Conditions())} == {"unchecked"}
    assert codes(check_surface(rules("jet").window, Conditions(**FINE | {"precipitation": True}))) == {"weather"}


def test_air_aloft_is_held_to_the_window_too():
    assert check_aloft(rules("jet").window, column((10, 20, 80), (100, 20, 95), (300, 20, 80)), 1800) == []
    assert codes(check_aloft(rules("jet").window, column((10, 20, 80), (100, 20, 96), (300, 20, 80)), 0)) == {"weather"}
    assert codes(check_aloft(rules("jet").window, column((10, 20, 80), (300, 20, 80)), 1801)) == {"weather-aloft"}
    assert codes(check_aloft(rules("jet").window, column((10, 20, 80)), 0), "unchecked") == {"weather-aloft"}


def test_summary_interpolates_the_air_and_resolves_the_wind():
    wind = [[t, np.nan, np.nan, np.nan, 7 if t == 95 else 4, 120] for t in range(200)]
    air = [[0, 10, 50, 1000, np.nan, np.nan], [380, 14, 70, 1000, np.nan, np.nan]]
    found = summarise(np.array(sorted(wind + air, key=lambda row: row[0])), 90, 100, 90)
    assert (found.temperature_c, found.humidity_percent, found.reading_age_s) == (11, 55, 95)
    assert (found.wind_mps, found.wind_max_mps) == (pytest.approx(4 + 3 / 31), 7)
    assert (found.crosswind_mps, found.crosswind_max_mps) == pytest.approx((found.wind_mps / 2, 3.5))


def test_wind_with_a_hole_in_its_30_s_is_not_known():
    readings = np.array([[t, 10, 50, 1000, 4, 120] for t in (*range(75), *range(90, 101))], dtype=float)
    assert summarise(readings, 90, 100, 90).wind_mps is None
