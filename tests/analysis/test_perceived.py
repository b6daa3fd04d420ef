import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis.perceived import composite_pnl, noy, octave_pnl, octaves, pnl
from analysis.slow import simulate_slow
from analysis.tones import ToneRule, tone_steps
from harness.tables import BANDS, read_rows
from tests import plain
from tests.support import shared

# Quarters of a dB are exact in binary, so the plain version meets no rounding at a slope change of 5.
spectra = st.lists(st.integers(160, 440).map(lambda k: k / 4), min_size=24, max_size=24).map(np.array)


def with_tone(hz, rise):
    return 70 + rise * (np.array(BANDS) == hz)


def test_noy_follows_the_published_constants_on_every_line():
    table, levels = plain.noy_table(), np.arange(0, 150, 0.1).round(1)
    expected = [[plain.noy(level, row) for row in table] for level in levels]
    assert noy(np.repeat(levels[:, None], 24, axis=1)) == pytest.approx(np.array(expected), rel=1e-9)


def test_pnl_matches_the_plain_formula():
    table, many = plain.noy_table(), np.random.default_rng(1).uniform(10, 120, (200, 24))
    assert pnl(many) == pytest.approx([plain.pnl(each, table) for each in many])


def test_silence_has_a_finite_pnl():
    assert pnl(np.full(24, -200.0)) == 0


def test_octave_pnl_weighs_the_other_bands_by_three_tenths():
    levels = octaves(np.full(24, 70.0))
    assert levels == pytest.approx(np.full(8, 74.771), abs=1e-3)
    assert octave_pnl(levels) == pytest.approx(plain.pnl(levels, plain.noy_table()[1::3], 0.3))


def test_composite_pnl_takes_each_bands_own_maximum():
    history = np.array([with_tone(500, 20), with_tone(4000, 10)])
    both = with_tone(500, 20) + with_tone(4000, 10) - 70
    assert composite_pnl(history) == pytest.approx(plain.pnl(both, plain.noy_table()))


def test_tone_example_of_the_technical_manual():
    (row,) = read_rows(shared("worked/etm-table-3-7.csv"))
    steps = tone_steps(np.array([float(row[str(hz)]) for hz in BANDS]))
    assert (steps.correction, steps.band_hz) == (pytest.approx(2.0), 2500)
    found = {hz: round(f, 2) for hz, f in zip(BANDS, steps.difference, strict=True) if f >= 1.5}
    assert found == {160: 2.33, 200: 1.67, 250: 4, 400: 2, 2500: 6, 4000: 2}


@given(spectra, st.booleans())
def test_tone_correction_matches_the_plain_ten_steps(spectrum, helicopter):
    expected = plain.tone_correction(spectrum, 1 if helicopter else 3)
    assert tone_steps(spectrum, ToneRule(helicopter)).correction == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("hz", "rise", "expected"), [(1000, 12, 4), (1000, 30, 20 / 3), (250, 12, 2), (8000, 30, 10 / 3)]
)
def test_lone_tone_earns_its_row_of_table_a36_2(hz, rise, expected):
    assert tone_steps(with_tone(hz, rise).astype(float)).correction == pytest.approx(expected)


def test_tone_at_63_hz_counts_only_for_helicopters():
    spectrum = with_tone(63, 12.0)
    assert tone_steps(spectrum).correction == 0
    assert tone_steps(spectrum, ToneRule(helicopter=True)).correction == pytest.approx(2)


def test_excluded_pseudo_tone_leaves_the_next_largest():
    spectrum = with_tone(125, 18.0) + with_tone(2000, 6.0) - 70
    assert tone_steps(spectrum).band_hz == 125
    assert tone_steps(spectrum, ToneRule(excluded_hz=(125,))).band_hz == 2000


def test_rounding_does_not_tip_a_slope_change_of_five():
    for offset in np.arange(0, 30, 0.1):
        assert not tone_steps(with_tone(1000, 2.5) + offset).slope_encircled.any()


@pytest.mark.parametrize(
    ("equation", "shares"),
    [("continuous", 1 - np.exp(-0.5 * np.arange(1, 5))), ("four-sample", [0.39, 0.66, 0.87, 1.0])],
)
def test_simulated_slow_answers_a_step_as_its_equation_says(equation, shares):
    levels = np.array([0.0] * 5 + [100.0] * 4)
    assert simulate_slow(levels, equation)[5:] == pytest.approx(100 + 10 * np.log10(shares), abs=1e-3)
