"""The compiled kernels agree with plain statements of what they compute, on seeded random levels."""

import subprocess
import sys

import numpy as np
import pytest

from noyse.reduction.signal_checks.running_levels import running, slowed, smoothed


def windows(levels, width):
    padded = np.pad(levels, ((width // 2, width // 2), (0, 0)), "edge")
    return [padded[row : row + width] for row in range(len(levels))]


def random_levels(rng):
    """Whole decibels, so that many are equal."""
    return rng.normal(60, 4, size=(rng.integers(1, 80), 24)).round()


@pytest.mark.parametrize("width", range(1, 35, 2))
def test_running_gives_every_rank_of_every_width(width):
    levels = random_levels(np.random.default_rng(width))
    ranked = np.sort(windows(levels, width), axis=1)
    for percent in (0, 20, 25, 50, 100):
        rank = round(percent / 100 * (width - 1))
        assert np.array_equal(running(levels, width, percent), ranked[:, rank])


@pytest.mark.parametrize("width", [1, 3, 7, 11])
def test_smoothed_is_the_mean_of_the_window(width):
    levels = random_levels(np.random.default_rng(width))
    assert smoothed(levels, width) == pytest.approx(np.mean(windows(levels, width), axis=1), abs=1e-9)


def test_slowed_weighs_each_block_by_its_age_and_leaves_its_input_alone():
    squares = np.random.default_rng(0).uniform(0, 9, size=(40, 24))
    given = squares.copy()
    kept = np.exp(-0.1)
    plain = []
    for now in range(4, 40, 5):
        later_blocks = sum((1 - kept) * kept ** (now - row) * squares[row] for row in range(1, now + 1))
        plain.append(kept**now * squares[0] + later_blocks)
    assert slowed(given, 0.1, 5) == pytest.approx(np.array(plain), rel=1e-12)
    assert np.array_equal(given, squares)


@pytest.mark.parametrize("shape", [(10, 23), (0, 24), (24,)])
def test_what_is_not_spectra_is_refused(shape):
    with pytest.raises(ValueError, match="24 bands"):
        running(np.zeros(shape), 3, 50)


def test_warm_up_loads_every_kernel_that_a_verdict_needs():
    program = """
import numpy as np
from numba.core.dispatcher import Dispatcher
from noyse.reduction.signal_checks.aircraft_share import aircraft_alone
from noyse.reduction.signal_checks.roughness import roughness
from noyse.reduction.signal_checks.running_levels import warm_up
from calibration.ambient import remove_ambient
from calibration.background import Background

warm_up()
Dispatcher.compile = None
bands = np.random.default_rng(0).normal(60, 9, size=(200, 24))
aircraft_alone(bands[::5], bands, roughness(bands) > 0.9, slice(10, 30), np.ones((40, 24)))
remove_ambient(np.asfortranarray(bands), Background.of(np.full(24, 55.0), None))
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_levels_of_a_table_and_the_live_view_do_not_load_numba():
    program = """
import sys
import analysis.epnl, analysis.events, calibration.ambient
import noyse.reduction.signal_checks.damage, noyse.reduction.signal_checks.unplugged

assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
