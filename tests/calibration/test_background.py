"""AC 36-4D 306."""

import numpy as np
import pytest

from analysis.absorption import absorption
from analysis.bands import NOMINAL_HZ
from analysis.tones import ToneRule, tone_correction
from calibration.ambient import remove_ambient
from calibration.background import Background, adjust_for_background, check_masking
from tests import plain

REFERENCE = absorption(25, 70)
DAY = absorption(12, 50)
NONE = np.full(24, -np.inf)


def band(hz):
    return NOMINAL_HZ.index(hz)


def adjusted(spectra, pre=None, post=None, distances_m=300.0, correction_db=0.0):
    spectra = np.atleast_2d(spectra)
    distances_m = np.broadcast_to(distances_m, len(spectra))
    return adjust_for_background(spectra, Background.of(pre, post), 0 * spectra + correction_db, distances_m, DAY)


def masking(*bands_hz):
    """Return an ambient that masks just these bands of a level of 70 dB."""
    return np.where(np.isin(NOMINAL_HZ, bands_hz), 68.0, 0.0)


@pytest.mark.parametrize("seed", range(40))
def test_procedure_equals_a_plain_second_implementation(seed):
    rng = np.random.default_rng(seed)
    distances_m = np.hypot(rng.uniform(100, 600), np.linspace(-900, 900, 31))
    spectra = 125 - 20 * np.log10(distances_m)[:, None] - np.outer(distances_m / 100, DAY) + rng.normal(0, 3, (31, 24))
    pre = rng.uniform(25, 62) + rng.normal(0, 4, 24)
    post = NONE if seed % 2 else rng.uniform(20, 50) + rng.normal(0, 4, 24)
    corrections = rng.normal(0, 1, spectra.shape)
    cleaned = adjust_for_background(spectra, Background.of(pre, post), corrections, distances_m, DAY)
    levels, last_bands = plain.without_background(spectra, pre, post, corrections, distances_m, DAY, REFERENCE)
    assert cleaned.spectra == pytest.approx(levels, abs=1e-9)
    assert np.array_equal(cleaned.last_good_band + 1, last_bands)

    for first, rule in ((3, ToneRule()), (1, ToneRule(helicopter=True))):
        wanted = [plain.tone_correction(row, first, last) for row, last in zip(levels, last_bands, strict=True)]
        assert tone_correction(cleaned.spectra, rule, cleaned.last_good_band)[0] == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize(
    ("pre_db", "post_db", "level_db", "result_db"),
    [
        (60, 0, 63.01, 63.01 + 10 * np.log10(1 - 10**-0.301) + 1),
        (60, 0, 63, 63),
        (60, 60, 61.01, 62.01),
        (60, 60, 61, 61),
        (60, 59.9, 63, 63),
    ],
)
def test_level_is_valid_over_both_criteria_and_only_then_corrected(pre_db, post_db, level_db, result_db):
    spectrum = np.r_[level_db, np.full(23, 90.0)]
    cleaned = adjusted(spectrum, np.full(24, float(pre_db)), np.full(24, float(post_db)), correction_db=1.0)
    assert cleaned.spectra[0, 0] == pytest.approx(result_db)


def test_source_that_is_flat_at_60_m_is_rebuilt_exactly():
    true = 100 + 0.6 * REFERENCE - 4 * DAY
    cleaned = adjusted(np.maximum(true, 75), post=np.full(24, 75.0), distances_m=400.0)
    assert band(2000) <= cleaned.last_good_band[0] < band(6300)
    assert cleaned.spectra[0] == pytest.approx(true)


def test_source_that_is_the_same_every_way_is_rebuilt_exactly_in_time():
    distances_m = np.array([200.0, 250, 2500])
    true = 130 - np.arange(24.0) / 2 - 20 * np.log10(distances_m)[:, None] - np.outer(distances_m / 100, DAY)
    cleaned = adjusted(np.maximum(true, 30), post=np.full(24, 30.0), distances_m=distances_m)
    assert cleaned.last_good_band[2] < band(2000) and cleaned.last_good_band[0] == 23
    assert cleaned.spectra == pytest.approx(true)


def test_one_masked_low_band_is_averaged_and_two_in_a_row_stay():
    spectrum = np.full(24, 70.0)
    spectrum[band(100)] = 66
    cleaned = adjusted(spectrum, masking(80, 200, 250))
    assert cleaned.spectra[0, band(80)] == pytest.approx(68, abs=1e-5)
    assert np.flatnonzero(cleaned.rebuilt).tolist() == [band(80)]
    assert np.flatnonzero(cleaned.retained).tolist() == [band(200), band(250)]


def test_nothing_is_rebuilt_if_630_and_800_hz_are_both_masked():
    cleaned = adjusted(np.full(24, 70.0), masking(630, 800))
    assert not cleaned.rebuilt.any() and cleaned.retained.sum() == 13


def test_step_to_the_rebuilt_bands_is_no_tone():
    spectrum = np.r_[np.full(20, 70.0), np.full(4, 50.0)]
    assert tone_correction(spectrum[None])[0] > 0
    assert tone_correction(spectrum[None], last_band=np.array([19]))[0] == 0


@pytest.mark.parametrize("method", ["faa", "noyse"])
@pytest.mark.parametrize(
    ("bands_hz", "record", "is_void"),
    [
        (NOMINAL_HZ[20:], 5, False),
        (NOMINAL_HZ[19:], 5, True),
        (NOMINAL_HZ[19:], 7, True),
        (NOMINAL_HZ[19:], 3, True),
        (NOMINAL_HZ[19:], 8, False),
        (NOMINAL_HZ[:4], 8, False),
        (NOMINAL_HZ[:5], 8, True),
        (NOMINAL_HZ[:5], 10, False),
        (NOMINAL_HZ[1:11:2], 5, False),
    ],
)
def test_two_limits_on_masking_hold_for_both_methods(method, bands_hz, record, is_void):
    spectra = np.full((11, 24), 80.0)
    spectra[record] = 70
    background = Background.of(masking(*bands_hz), None)
    cleaned = adjusted(spectra, masking(*bands_hz)) if method == "faa" else remove_ambient(spectra, background)
    findings = check_masking(cleaned, peak=5, interval=slice(1, 10))
    assert [(one.severity, one.measured, one.limit) for one in findings] == [("error", 5, 4)] * is_void
