"""The narrow-band spectrogram against closed forms."""

import math
import tracemalloc

import numpy as np
import pytest

from analysis.findings import RuleError
from analysis.narrowband import spectrogram

ONE_PASCAL_DB = 20 * math.log10(1 / 20e-6)


def sine(frequency_hz, rate_hz, seconds):
    """Of 1 Pa rms."""
    return math.sqrt(2) * np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * rate_hz)) / rate_hz)


def of(samples, rate_hz, **options):
    return spectrogram([samples], len(samples), rate_hz, **options)


@pytest.mark.parametrize("rate_hz", [32_000, 44_100, 50_000, 192_000])
@pytest.mark.parametrize(("top_hz", "tone_hz"), [(200, 26.0), (5000, 2400.0)])
def test_sine_on_a_line_reads_its_own_level_there(rate_hz, top_hz, tone_hz):
    made = of(sine(tone_hz, rate_hz, 3), rate_hz, top_hz=top_hz)
    assert made.frequency_hz[[1, -1]] == pytest.approx([top_hz / 400, top_hz])
    assert made.frequency_hz[made.levels.argmax(axis=1)] == pytest.approx(tone_hz)
    assert made.levels.max(axis=1) == pytest.approx(ONE_PASCAL_DB, abs=0.001)


def test_sine_between_two_lines_reads_low_by_the_scallop_of_a_hann_window():
    made = of(sine(1005, 48_000, 1), 48_000, spacing_hz=10)
    assert made.levels.max(axis=1) == pytest.approx(ONE_PASCAL_DB + 20 * math.log10(8 / (3 * math.pi)), abs=0.001)


@pytest.mark.parametrize("spacing_hz", [10, 48_000 / 801])
def test_noise_reads_its_level_in_the_stated_bandwidth_and_adds_up_to_its_mean_square(spacing_hz):
    noise = np.random.default_rng(1).normal(size=20 * 48_000)
    made = of(noise, 48_000, spacing_hz=spacing_hz, most_columns=1)
    (powers,) = 10 ** (made.levels / 10)
    in_bandwidth_db = ONE_PASCAL_DB + 10 * math.log10(made.bandwidth_hz / 24_000)
    assert 10 * math.log10(powers[1:-1].mean()) == pytest.approx(in_bandwidth_db, abs=0.02)
    total = powers.sum() * spacing_hz / made.bandwidth_hz
    assert total * 20e-6**2 == pytest.approx(np.mean(noise**2), rel=0.001)


def test_steady_pressure_and_a_tone_at_half_the_rate_are_not_counted_twice():
    made = of(1 + (-1.0) ** np.arange(8000), 8000)
    assert made.levels[:, [0, -1]] == pytest.approx(ONE_PASCAL_DB)


@pytest.mark.parametrize("most_columns", [1000, 17])
def test_burst_shows_at_its_own_time_with_all_its_energy(most_columns):
    samples = np.zeros(10 * 8000)
    samples[6 * 8000 : 7 * 8000] = sine(1000, 8000, 1)
    made = of(samples, 8000, start_s=100, most_columns=most_columns)
    powers = (10 ** (made.levels / 10)).sum(axis=1) * 20e-6**2 / 1.5
    assert len(made.time_s) <= most_columns and np.diff(made.time_s) == pytest.approx(made.step_s)
    assert powers.sum() * made.step_s == pytest.approx(1, rel=1e-6)
    assert np.average(made.time_s, weights=powers) == pytest.approx(106.5, abs=made.step_s / 10)


def test_size_of_the_blocks_changes_nothing():
    noise = np.random.default_rng(2).normal(size=40_000)
    blocks = np.split(noise, [1, 1, 30, 9000, 9001, 25_000])
    in_blocks = spectrogram(blocks, len(noise), 8000, most_columns=20)
    assert in_blocks.levels == pytest.approx(of(noise, 8000, most_columns=20).levels, abs=1e-9)


def test_missing_samples_blank_only_the_columns_that_hold_them():
    samples = sine(1000, 8000, 4)
    samples[8000:16_000] = np.nan
    made = of(samples, 8000)
    holds_a_gap = abs(made.time_s - 1.5) < 0.5 + made.window_s / 2 - 1e-9
    assert (np.isnan(made.levels).all(axis=1) == holds_a_gap).all()
    assert not np.isnan(made.levels[~holds_a_gap]).any()


def test_sound_shorter_than_a_window_is_refused():
    with pytest.raises(RuleError, match=r"0\.5 Hz apart need 2 s of sound, and there is only 1\.5 s"):
        of(sine(50, 8000, 1.5), 8000, top_hz=200)


@pytest.mark.slow
def test_two_minutes_at_192_khz_take_less_memory_than_a_third_of_their_samples():
    second = sine(1000, 192_000, 1)
    tracemalloc.start()
    made = spectrogram((second for _ in range(120)), 120 * 192_000, 192_000, top_hz=5000)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak_bytes < 120 * second.nbytes / 3
    assert len(made.time_s) <= 480 and made.levels[:, 80] == pytest.approx(ONE_PASCAL_DB, abs=0.001)
