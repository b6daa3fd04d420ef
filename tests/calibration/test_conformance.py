import numpy as np
import pytest
import scipy.signal

from analysis.findings import RuleError
from calibration.hardware import STEP_S, check_converter, stimulus
from calibration.selftest import self_test
from daq.design import design
from hardware_sim.adc import record_sines
from hardware_sim.scenario import Converter
from harness.tables import BANDS


def failed(checks):
    assert checks
    return {check.name for check in checks if not check.passed}


@pytest.mark.slow
@pytest.mark.parametrize("rate", [28000, 32000, 44100, 48000, 51200, 96000, 192000])
def test_self_test_passes_in_all_24_bands(rate):
    checks = self_test(rate).checks
    assert not failed(checks)
    for name in ("filter mask 1995", "filter mask 2014", "slow rise", "slow rise + fall"):
        assert tuple(check.band_hz for check in checks if check.name == name) == BANDS


@pytest.mark.slow
def test_self_test_fails_for_filters_that_are_too_wide():
    assert failed(self_test(48000, design(48000, width=1.15)).checks) >= {
        "filter mask 1995",
        "filter mask 2014",
        "effective bandwidth",
    }


def recorded(test, **converter):
    return record_sines(Converter(**converter), stimulus(test, 48000), STEP_S)


@pytest.mark.parametrize("test", ["response", "linearity", "aliasing"])
def test_simulated_converter_passes(test):
    assert not failed(check_converter(test, recorded(test, clock_error_ppm=80), 48000))


def test_converter_without_its_anti_alias_filter_fails():
    assert failed(check_converter("aliasing", recorded("aliasing", anti_alias=False), 48000)) == {"converter aliasing"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("test", "step", "limit_db"), [("response", 0, 1.5), ("response", 25, 0.3), ("linearity", 5, 0.5)]
)
def test_converter_passes_just_inside_each_limit_and_fails_just_outside(test, step, limit_db):
    def result(error_db):
        steps = [(hz, db + error_db * (k == step)) for k, (hz, db) in enumerate(stimulus(test, 48000))]
        return failed(check_converter(test, record_sines(Converter(), steps, STEP_S), 48000))

    assert (len(result(0.02 - limit_db)), len(result(-0.02 - limit_db))) == (0, 1)


@pytest.mark.parametrize(("down_db", "failures"), [(50.2, 0), (49.8, 1)])
def test_aliases_must_be_50_db_down(down_db, failures):
    steps = [(hz, db - down_db * (k > 0)) for k, (hz, db) in enumerate(stimulus("aliasing", 48000))]
    samples = record_sines(Converter(anti_alias=False), steps, STEP_S)
    assert len(failed(check_converter("aliasing", samples, 48000))) == failures


def test_converter_with_a_high_pass_fails_and_half_a_recording_is_refused():
    samples = recorded("response")
    thin = scipy.signal.lfilter(*scipy.signal.butter(1, 80, "high", fs=48000), samples).astype(np.float32)
    assert failed(check_converter("response", thin, 48000)) == {"converter response"}
    with pytest.raises(RuleError, match="Record the whole"):
        check_converter("response", samples[: len(samples) * 2 // 3], 48000)
