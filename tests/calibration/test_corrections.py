from datetime import date

import numpy as np
import pytest

from analysis.findings import RuleError
from calibration.ambient import check_ambient, check_rebuilt, find_quiet, remove_ambient
from calibration.background import Background, Cleaned
from calibration.register import Equipment, check_register
from calibration.response import BandTable, Corrections, band_corrections, system_correction
from daq.analyser import analyse
from harness.signals import noise, swell
from tests import plain
from tests.support import codes, hump, rules

BY_ANGLE = BandTable(np.array([0.0, 90.0, 180.0]), np.outer([-3.0, 0.0, 3.0], np.ones(24)))
FLAT = BandTable(np.array([90.0]), np.zeros((1, 24)))


def test_pink_noise_shows_the_systems_colour_relative_to_the_check_frequency():
    colour, certificate = np.linspace(-1, 1.3, 24), 90 + 0.1 * np.cos(np.arange(24))
    recorded = np.tile(certificate + colour - 120, (30, 1))
    assert system_correction(recorded, certificate, 1000).corrections[0] == pytest.approx(colour[13] - colour)
    with pytest.raises(RuleError, match="less than 10 s"):
        system_correction(recorded[:15], certificate, 1000)


@pytest.mark.parametrize(("angles", "expected"), [((60, 90, 120), (0, 0, 0)), ((57, 90, 120), (-1.1, 0, 1))])
def test_each_record_has_its_own_set_once_incidence_leaves_30_degrees_of_grazing(angles, expected):
    applied, findings = band_corrections(Corrections(FLAT, BY_ANGLE, BY_ANGLE), np.array(angles, float), slice(None))
    assert applied["microphone"][:, 5] == pytest.approx(expected) and not findings


@pytest.mark.parametrize(
    ("corrections", "angle", "code"),
    [
        (Corrections(FLAT, None, FLAT), 90, "response"),
        (Corrections(FLAT, FLAT, FLAT), 40, "incidence"),
        (Corrections(FLAT, BY_ANGLE, FLAT), np.nan, "incidence"),
    ],
)
def test_correction_that_cannot_be_made_is_unchecked(corrections, angle, code):
    assert codes(band_corrections(corrections, np.full(3, angle), slice(None))[1], "unchecked") == {code}


@pytest.mark.parametrize(("loss_db", "errors"), [(1.5, set()), (1.51, {"response"})])
def test_windscreen_may_lose_1_5_db(loss_db, errors):
    screen = BandTable(np.array([90.0]), np.full((1, 24), loss_db))
    assert codes(band_corrections(Corrections(FLAT, FLAT, screen), np.full(3, 90.0), slice(None))[1]) == errors


@pytest.mark.parametrize(
    ("kind", "inside", "outside"),
    [
        ("microphone", (date(2026, 3, 23), None), (date(2026, 3, 22), None)),
        ("calibrator", (date(2025, 12, 21), 0), (date(2025, 12, 20), 0)),
        ("calibrator", (date(2026, 6, 1), 0.2), (date(2026, 6, 1), -0.21)),
        ("noise-generator", (date(2026, 6, 1), 0.2), (date(2026, 6, 1), 0.21)),
        ("windscreen", (date(2026, 6, 1), 0.4), (date(2026, 6, 1), 0.41)),
        ("attenuator", (date(2026, 6, 1), 0.1), (date(2026, 6, 1), 0.11)),
    ],
)
def test_equipment_passes_on_each_limit_and_fails_just_outside(kind, inside, outside):
    def errors(values):
        return codes(check_register([Equipment(kind, "model", "1", *values)], "a.mic", date(2026, 6, 21)))

    assert (errors(inside), errors(outside)) == (set(), {"equipment"})


def test_empty_register_is_unchecked():
    assert codes(check_register([], "a.mic", date(2026, 6, 21)), "unchecked") == {"equipment"}


@pytest.mark.parametrize(("above_db", "masked"), [(3.01, False), (2.99, True)])
def test_band_3_db_over_the_ambient_has_its_energy_taken_off_and_one_below_is_rebuilt(above_db, masked):
    spectra, ambient = np.full((1, 24), 70.0), np.full(24, 20.0)
    ambient[10] = 70 - above_db
    cleaned = remove_ambient(spectra, Background.of(ambient, None))
    assert np.flatnonzero(cleaned.rebuilt).tolist() == [10] * masked
    assert cleaned.spectra[0, 10] == pytest.approx(67.0, abs=0.03)


@pytest.mark.parametrize("tone_db", [0, 10])
def test_masked_top_bands_continue_the_slope_with_no_false_tone(tone_db):
    truth = hump(9) - 1.5 * np.arange(24)
    truth[:, 19] += tone_db
    ambient = np.where(np.arange(24) >= 20, 45.0, 0.0)
    cleaned = remove_ambient(10 * np.log10(10 ** (truth / 10) + 10 ** (ambient / 10)), Background.of(ambient, None))
    assert cleaned.rebuilt[:, 20:].all() and not cleaned.rebuilt[:, :20].any()
    assert cleaned.spectra == pytest.approx(truth, abs=0.05)


@pytest.mark.parametrize(("clearance_db", "errors"), [(20.05, set()), (19.95, {"ambient"})])
def test_ambient_must_be_20_pndb_down(clearance_db, errors):
    spectra, table = hump(), plain.noy_table()
    wanted = plain.pnl(spectra[20], table) - clearance_db
    ambient = min((spectra[20] - db for db in np.arange(15, 25, 0.01)), key=lambda s: abs(plain.pnl(s, table) - wanted))
    assert codes(check_ambient(rules("jet"), spectra, ambient)) == errors


@pytest.mark.parametrize(("category", "least_db"), [("light-helicopter", 15), ("propeller", 10), ("propeller-f", 10)])
def test_a_weighted_categories_have_their_own_margin(category, least_db):
    inside, outside = (
        codes(check_ambient(rules(category), hump(), hump()[20] - least_db + db)) for db in (-0.01, 0.01)
    )
    assert (inside, outside) == (set(), {"ambient"})
    assert codes(check_ambient(rules(category), hump(), None), "unchecked") == {"ambient"}


@pytest.mark.parametrize(("rows", "errors"), [(19, set()), (21, {"ambient"})])
def test_run_is_void_when_over_a_fifth_of_its_noisiness_is_rebuilt(rows, errors):
    rebuilt = np.tile(np.arange(100)[:, None] < rows, 24)
    findings = check_rebuilt(Cleaned(np.full((100, 24), 70.0), rebuilt, rebuilt), slice(None), 20)
    assert codes(findings) == errors and len(findings) == 1


def test_quiet_is_found_before_a_run_but_not_in_its_approach():
    steady = analyse(noise(14, 1e-3), 48000).channel(0)
    assert find_quiet(steady).spectrum[13] == pytest.approx(-60 + 10 * np.log10(230.8 / 24000), abs=0.3)
    assert find_quiet(analyse(swell(14, 14), 48000).channel(0)) is None
