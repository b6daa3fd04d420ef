"""The worked examples of AC 36-4D."""

import numpy as np
import pytest

from analysis.appendices.g import reference_height_m, temperature_at_reference_c
from analysis.atmosphere import Column, noise_path, path_absorption
from analysis.bands import NOMINAL_HZ
from analysis.epnl import effective_level
from analysis.regression import Interval, fit, pooled, student
from analysis.series import average

BAND = NOMINAL_HZ.index(3150)
PRINTED = 0.025
"""The tables round the humidity to 1 %, and half of that is worth up to this in dB/100 m."""
FOOT = 0.3048
KNOT = 1852 / 3600


def test_305_f_2_clustered_runs():
    estimate = average([95.8, 94.8, 95.7, 95.1, 95.6, 95.3])
    assert estimate.mean == pytest.approx(95.38, abs=0.005)
    assert estimate.confidence == pytest.approx(0.3183, abs=0.0001)


def test_305_f_3_straight_line():
    line = fit(list(zip([1395, 1505, 1655, 1730, 1810, 1850], [92.3, 92.9, 93.2, 92.9, 93.4, 93.2], strict=True)), 1)
    assert line.at(0) == pytest.approx(89.93, abs=0.005)
    assert line.at(1) - line.at(0) == pytest.approx(0.001843, abs=5e-7)
    assert line.at(1600) == pytest.approx(92.88, abs=0.005)
    assert line.interval(1600) == (pytest.approx(0.2128, abs=0.0001), 4)


def test_305_f_4_parabola_follows_the_matrix_formula():
    rng = np.random.default_rng(3)
    x = rng.uniform(1200, 2100, 23)
    y = 90 + x / 300 - (x / 900) ** 2 + rng.normal(0, 0.5, 23)
    coefficients, covariance = np.polyfit(x, y, 2, cov=True)
    x_0 = np.array([1600**2, 1600, 1])
    parabola = fit(list(zip(x, y, strict=True)), 2)
    assert parabola.at(1600) == pytest.approx(x_0 @ coefficients)
    assert parabola.interval(1600) == (pytest.approx(1.725 * np.sqrt(x_0 @ covariance @ x_0), rel=0.001), 20)


def test_305_f_5_pooling():
    assert pooled([Interval(0.3183, 5), Interval(0.4817, 20), Interval(0.2128, 4)]) == pytest.approx(0.6131, abs=0.0002)


def test_table_5_students_t():
    assert [round(student(freedom), 3) for freedom in (1, 2, 5, 10, 30, 60)] == [
        6.314,
        2.92,
        2.015,
        1.812,
        1.697,
        1.671,
    ]


def through(heights_m, temperatures_c, humidities, aircraft_m):
    column = Column(*map(np.array, (heights_m, temperatures_c, humidities)))
    alpha, layers = path_absorption(noise_path(temperatures_c[0], humidities[0], column, aircraft_m))
    return column.absorption()[:, BAND], alpha[BAND], layers


def test_401_b_table_11_needs_no_layers():
    heights_m = [10.0, 30, 60, 90, 120, 150]
    each, mean, layers = through(heights_m, [14.1, 13.4, 12.9, 12.2, 11.5, 11.3], [50.0, 53, 56, 57, 58, 61], 125)
    assert each == pytest.approx([2.45, 2.38, 2.30, 2.33, 2.37, 2.27], abs=PRINTED)
    assert (mean, layers) == (pytest.approx(2.40, abs=PRINTED / 2), 1)


def test_401_b_tables_12_and_13_layered_air():
    # Our copy lacks the last five humidities. These are the whole numbers that give the printed coefficients.
    temperatures_c = [7.2, 7.2, 8.9, 10, 10.6, 10.6, 10.6, 10.6, 11.1, 11.7, 11.7, 11.1, 11.1, 11.1, 11.1]
    humidities = [80.0, 75, 73, 67, 63, 62, 61, 59, 55, 53, 51, 51, 50, 47, 46]
    each, mean, layers = through([10.0, *range(30, 421, 30)], temperatures_c, humidities, 411)
    printed = [2.09, 2.23, 2.11, 2.19, 2.27, 2.31, 2.34, 2.43, 2.57, 2.59, 2.70, 2.79, 2.84, 3.04, 3.10]
    assert each == pytest.approx(printed, abs=PRINTED)
    # The example's layers start at the microphone, and ours at 10 m, as A36.2.2.3 has it. That is worth 0.01.
    assert (mean, layers) == (pytest.approx(2.49, abs=PRINTED / 2), 13)


def test_table_14_integrated_epnl():
    pnlt = [
        84.62, 85.84, 85.37, 88.57, 88.82, 88.03, 88.76, 87.06, 86.92, 90.39, 89.89, 91.00, 90.08, 89.71, 89.61, 90.21,
        91.14, 92.10, 93.68, 94.89, 95.87, 97.06, 97.40, 96.23, 94.73, 92.30, 88.75, 86.96, 85.41, 83.88, 83.01,
    ]  # fmt: skip
    tenths_of_ms = [
        3950, 3950, 3951, 3951, 3952, 3953, 3954, 3956, 3957, 3960, 3963, 3967, 3973, 3981, 3992, 4009,
        4033, 4066, 4108, 4153, 4196, 4231, 4256, 4273, 4285, 4294, 4299, 4304, 4307, 4309, 4311,
    ]  # fmt: skip
    result = effective_level(np.array(pnlt), None, np.array(tenths_of_ms) / 10_000)
    assert (result.first, result.peak, result.last) == (3, 22, 27)
    assert result.epnl == pytest.approx(92.61892, abs=0.00001)


def test_503_a_5_reference_height_and_temperature():
    height_m = reference_height_m(1370 * FOOT, 1000 * FOOT / 60, 81 * KNOT)
    assert height_m / FOOT == pytest.approx(888, abs=0.5)
    assert temperature_at_reference_c(height_m) == pytest.approx(13.24, abs=0.005)
