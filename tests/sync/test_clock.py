import numpy as np
import pytest

from sync.clock import SiteClock
from sync.fit import LineFit
from tests.clocks import errors


@pytest.mark.parametrize("ppm", [100, -100])
def test_pulse_keeps_an_hour_within_0_1_ms_and_an_outage_within_5_ms(ppm):
    time_s, error, claimed = errors(ppm, "pulse", 4260, outage_s=(3600, 600), host_step=(1000, 7)).T
    assert np.abs(error[time_s < 3600]).max() < 1e-4
    assert np.abs(error).max() < 5e-3
    assert np.all(np.abs(error) <= claimed)
    held = claimed[(time_s > 3601) & (time_s < 4200)]
    assert np.all(np.diff(held) > 0) and claimed[-1] < 1e-4


@pytest.mark.parametrize("source", ["host", "nmea"])
def test_lesser_sources_stay_within_what_they_claim(source):
    _, error, claimed = errors(100, source, 300).T
    assert np.all(np.abs(error) <= claimed) and claimed.max() < 0.05


def test_step_of_a_disciplined_host_does_not_move_the_records_and_is_owned_up_to():
    time_s, error, claimed = errors(0, "host", 150, host_step=(100, 3)).T
    assert np.abs(error).max() < 0.02
    assert claimed[time_s < 100].max() < 0.05 and claimed[time_s > 101].min() > 3


def test_fit_ignores_outliers_and_follows_a_real_step():
    fit = LineFit(1e-4)
    for x in range(200):
        fit.add(x, 5 + x * 1.0001 + (0.4 if x % 7 == 3 else 0))
    assert fit.at(300) == pytest.approx(305.03, abs=1e-6)
    for x in range(200, 220):
        fit.add(x, 6 + x * 1.0001)
    assert fit.at(220) == pytest.approx(226.022, abs=1e-6)


def test_sentences_kept_back_by_a_stall_do_not_move_the_time_but_a_leap_second_does():
    site = SiteClock()
    for second in range(90):
        site.observe_nmea(1000 + second, 0.1 + (90 if second >= 30 else second))
        assert site.nmea_offset(second) == pytest.approx(999.9)
    for second in range(90, 115):
        site.observe_nmea(999 + second, 0.1 + second)
    assert site.nmea_offset(115) == pytest.approx(998.9)
