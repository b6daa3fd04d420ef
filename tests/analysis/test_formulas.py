"""Each formula of A36.9, H36.205, J36.205, G36.201 and F36.201, worked by hand from the text."""

import math

import msgspec
import numpy as np
import pytest

from analysis import adjustment, rotorcraft
from analysis.absorption import absorption
from analysis.adjustment import Adjusted
from analysis.aircraft import Aircraft
from analysis.appendices import b, f, g, h, j
from analysis.epnl import effective_level, perceive
from analysis.findings import RuleError
from analysis.reference import ReferencePath
from analysis.takeoff import Takeoff
from analysis.tones import AIRPLANE
from tests import plain
from tests.support import hump, rules


def heard(spectra, height_m, speed_mps, air=(25, 70)):
    angles = np.linspace(30, 150, len(spectra))
    levels = perceive(spectra)
    return adjustment.Passage(
        spectra, levels.pnlt, effective_level(levels.pnlt, levels.tone_correction),
        height_m / np.sin(np.radians(angles)), angles, 90 - np.abs(angles - 90), speed_mps, absorption(*air), AIRPLANE,
    )  # fmt: skip


def test_spectrum_is_moved_for_absorption_and_spreading():
    # At 1 kHz, α0 = 0.58: 80 + 0.01·(1 − 0.58)·200 + 0.01·0.58·(200 − 100) + 20 log 2.
    moved = adjustment.adjust_spectra(np.full((1, 24), 80.0), np.array([200.0]), np.array([100.0]), np.ones(24))
    assert moved[0, 13] == pytest.approx(80 + 0.84 + 0.58 + 6.02, abs=0.01)


def test_delta_1_and_delta_2_of_the_simplified_method():
    spectra, table = hump(), plain.noy_table()
    result = adjustment.simplified(heard(spectra, 165, 55, (10, 50)), ReferencePath(150, 0, 60), delta_3=0.4)
    moved = spectra[20] + 1.65 * absorption(10, 50) - 1.5 * absorption(25, 70) + 20 * math.log10(1.1)
    delta_1 = plain.pnl(moved, table) + plain.tone_correction(moved) - plain.pnl(spectra[20], table)
    assert result.delta_1 == pytest.approx(delta_1)
    assert result.delta_2 == pytest.approx(-0.3104 - 0.3779, abs=1e-4)  # −7.5 log(165/150) + 10 log(55/60)
    assert result.epnl == pytest.approx(heard(spectra, 1, 1).effective.epnl + delta_1 + result.delta_2 + 0.4)


def test_band_sharing_is_kept_through_the_adjustment():
    spectra = hump() - 1.5 * np.minimum(np.abs(np.arange(41) - 20), 1)[:, None]
    spectra[[18, 19, 21, 22], 13] += 6
    run = heard(spectra, 150, 60)
    assert run.effective.band_sharing > 1
    assert adjustment.simplified(run, ReferencePath(150, 0, 60)).epnl == pytest.approx(run.effective.epnl)


def test_further_peak_within_2_db_can_take_over():
    spectra = hump()
    spectra[35] = spectra[20] - 0.5
    run, path = heard(spectra, 600, 60), ReferencePath(300, 0, 60)
    further, single = adjustment.simplified(run, path), adjustment.simplified(run, path, further_peaks=False)
    assert single.delta_peak == 0 < further.delta_peak == pytest.approx(further.epnl - single.epnl)


def test_integrated_method_says_when_the_records_fall_short():
    run = heard(hump(19), 150, 60)
    assert run.effective.rises
    far = adjustment.integrated(
        msgspec.structs.replace(run, distance_m=run.distance_m**2 / 150), ReferencePath(150, 0, 60)
    )
    assert not far.complete
    assert adjustment.integrated(run, ReferencePath(150, 0, 60)).complete


def test_lateral_reference_microphone_keeps_the_elevation_angles():
    climb = math.radians(9)
    ray = np.array([[-x, 450, 260 - x * math.tan(climb)] for x in np.linspace(-700, 700, 15)])
    distance = np.linalg.norm(ray, axis=1)
    angles = np.degrees(np.arccos(-ray @ [math.cos(climb), 0, math.sin(climb)] / distance))
    found = ReferencePath(300, 9, 80, 450, slides=True).matching(angles, np.degrees(np.arcsin(ray[:, 2] / distance)))
    assert found.height_m == pytest.approx(260)


def test_source_curve_is_interpolated_and_never_extrapolated():
    curve = [(80, 90), (90, 93), (100, 97)]
    assert adjustment.curve_adjustment(curve, 85, 95, "thrust") == pytest.approx(95 - 91.5)
    with pytest.raises(RuleError, match="extrapolated"):
        adjustment.curve_adjustment(curve, 79, 95, "thrust")


@pytest.mark.parametrize(
    ("point", "adjusted", "limit", "expected"),
    [("flyover", 98, 110, False), ("flyover", 98.1, 110, True), ("approach", 86, 110, False),
     ("approach", 85.9, 110, True),
     ("flyover", 91, 92, True), ("flyover", 91, 92.1, False), ("lateral", 100, 100, False)],
)  # fmt: skip
def test_method_is_chosen_by_a36_9_1_2(point, adjusted, limit, expected):
    assert b.needs_integrated(point, adjusted - 90, adjusted, limit) == expected


@pytest.mark.parametrize(("point", "caps"), [("flyover", (16, 2, None)), ("approach", (8, 1, 2))])
def test_caps_of_b36_8(point, caps):
    def check_caps(point, whole, by_mass, by_path):
        of_whole = rules("jet").check_method(point, 90, Adjusted(90 + whole, "integrated", {}))
        return of_whole + b.check_caps_on_parts(point, by_mass, by_path)

    assert check_caps(point, *(cap or 9 for cap in caps)) == []
    for index, cap in enumerate(filter(None, caps)):
        assert len(check_caps(point, *(-cap - 0.01 if k == index else 0 for k in range(3)))) == 1


def test_take_off_profile_with_and_without_cutback():
    assert Takeoff(2000, 10).at(6500) == pytest.approx((793.47, 10), abs=0.01)
    # Cutback at 300 m is 1701.4 m after lift-off, and 2798.6 m at 4° add 195.7 m.
    assert Takeoff(2000, 10, 300, 4).at(6500) == pytest.approx((495.70, 4), abs=0.01)
    assert [len(Takeoff(2000, 10, 259, 4).check(engines)) for engines in (2, 3, 4)] == [1, 1, 0]


def test_helicopter_references():
    assert rotorcraft.flyover_speed_mps(60, 70) == pytest.approx(54)
    assert rotorcraft.flyover_speed_mps(100, 90) == pytest.approx(40.5 + 33.333, abs=1e-3)
    assert h.takeoff_height_m(10) == pytest.approx(108.16, abs=0.01)


def test_advancing_tip_mach_and_its_adjustment():
    tip_mps = rotorcraft.tip_speed_mps(11, 390)
    assert rotorcraft.advancing_tip_mach(tip_mps, 60, 25) == pytest.approx((224.62 + 60) / 346.13, abs=1e-4)
    assert rotorcraft.tip_mach_adjustment([(0.80, 88), (0.83, 89.5)], 0.82, 0.84) == pytest.approx(1.0)
    with pytest.raises(RuleError):
        rotorcraft.tip_mach_adjustment([(0.80, 88), (0.829, 89.5)], 0.82, 0.84)


def test_appendix_j():
    assert j.delta_j1(165) == pytest.approx(0.5174, abs=1e-4)
    assert j.delta_j3(50, 55) == pytest.approx(-0.4139, abs=1e-4)
    # Sound is 340.28 m/s at 15 °C: (210 + 55)·340.28/346.13 − 210.
    assert rotorcraft.equivalent_airspeed_mps(
        Aircraft(rotor_diameter_m=210 / math.pi, rotor_rpm=60), 55, 15
    ) == pytest.approx(50.52, abs=0.01)


def test_appendix_g():
    # α is 0.29 dB/100 m, or 0.88 dB/1000 ft: (1100·0.88 − 0.7·1000)/1000.
    assert g.delta_absorption(335.28, 304.8, 25, 70) == pytest.approx(0.27, abs=0.01)
    assert [g.delta_height(330, 300, inside) for inside in (True, False)] == pytest.approx([0.9106, 0.8279], abs=1e-4)
    assert g.helical_tip_mach(240, 70, 25) == pytest.approx(250 / 346.13)
    assert g.delta_power(90, 100) == pytest.approx(0.7779, abs=1e-4)
    assert g.reference_height_m(500, 6, 10) == pytest.approx(15 + 2000 * 0.75)


@pytest.mark.parametrize(
    ("test", "wanted", "options", "expected"),
    [(0.686, 0.70, {}, 0), (0.685, 0.70, {}, 1.4111), (0.793, 0.80, {}, 0), (0.792, 0.80, {}, 0.6547),
     (0.845, 0.85, {}, 0), (0.843, 0.85, {}, 0.5387), (0.843, 0.85, {"mechanical_tachometer": True}, 0),
     (0.87, 0.85, {}, 0), (0.87, 0.85, {"k2": 100}, -1.0100)],
)  # fmt: skip
def test_helical_tip_mach_correction(test, wanted, options, expected):
    assert g.delta_mach(test, wanted, **options) == pytest.approx(expected, abs=1e-4)


def test_appendix_f():
    found = [f.performance_correction(*case) for case in ((500, 4, 40, 1), (None, 4, 40, 1), (None, 4, 40, 2))]
    assert found == pytest.approx([49.6 - 20 * math.log10(height) for height in (315, 304, 282.5)])
    assert [f.performance_correction(500, rate, 40, 1) for rate in (1, 20)] == [5, -5]
    assert f.delta_atmosphere(300, 15, 40) == 0
    assert f.delta_atmosphere(300, 10, 60) == pytest.approx(3 * (absorption(10, 60)[10] - 0.29), abs=0.01)
