import numpy as np
import pytest

from calibration.sensitivity import Calibration, Calibrations, Calibrator, calibrate
from calibration.tone import Tone, find_tones, frequency_hz
from daq.analyser import analyse
from hardware_sim.card import Card
from hardware_sim.scenario import Flight, Scenario
from harness.signals import noise, sine
from tests.support import codes


def tones(*parts):
    """The tones in some sounds, with a second of faint noise at either end."""
    quiet = noise(1, 1e-4)[:, 0]
    return find_tones(analyse(np.concatenate([quiet, *parts, quiet])[:, None], 48000).channel(0))


@pytest.mark.parametrize("hz", [250, 251.2, 1000])
def test_tone_is_measured_without_the_noise_of_fitting_it(hz):
    handling = noise(1.3, 0.2)[:, 0]
    (tone,) = tones(handling, sine(hz, 1.3, 0.1) + handling / 4, sine(hz, 12, 0.1), handling)
    assert (tone.refusal, tone.frequency_hz) == (None, round(hz, -1))
    assert calibrate(tone, Calibrator(94)).full_scale == pytest.approx(94 + 20 + 3.01, abs=0.02)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (sine(1000, 10.1, 0.1), None),
        (sine(1000, 9.6, 0.1), "needs 10 s"),
        (np.clip(sine(1000, 12, 1.05), -1, 1), "clipped"),
        (sine(1000, 14, 0.1) * (1 + sine(0.3, 14, 0.005)), None),
        (sine(1000, 14, 0.1) * (1 + sine(0.3, 14, 0.03)), "unsteady"),
        (sine(1000, 12, 0.1) + noise(12, 0.02)[:, 0], "noisy"),
        (sine(1070, 12, 0.1), "off its frequency"),
    ],
    ids=["10 s", "short", "clipped", "steady", "unsteady", "noisy", "off pitch"],
)
def test_tone_is_refused_with_its_cause(signal, cause):
    (tone,) = tones(signal)
    assert tone.refusal is None if cause is None else cause in tone.refusal


@pytest.mark.parametrize("hz", [250, 1000])
def test_pure_tone_from_a_distant_slow_aircraft_is_no_calibration(hz):
    time_s = np.arange(40 * 48000) / 48000
    distance_m = np.hypot(600, 30 * (time_s - 20))
    heard = 60 / distance_m * np.sin(2 * np.pi * hz * (time_s - distance_m / 340))
    found = tones(heard.astype(np.float32))
    assert found and all(tone.refusal for tone in found)


@pytest.mark.parametrize("aircraft", ["jet", "propeller", "helicopter"])
def test_simulated_aircraft_is_no_calibration(aircraft):
    scenario = Scenario(duration_s=45, aircraft=aircraft, flights=(Flight(22, speed_mps=15),))
    assert all(tone.refusal for tone in tones(Card(scenario, scenario.sites[0]).samples()[:, 0]))


def test_frequency_is_found_between_bins():
    assert frequency_hz(sine(251.23, 2), 48000) == pytest.approx(251.23, abs=0.02)


@pytest.mark.parametrize(("headroom_db", "passes"), [(4.9, False), (5.1, True), (29.9, True), (30.1, False)])
def test_headroom_over_the_calibrator_is_5_to_30_db(headroom_db, passes):
    found = calibrate(Tone(0, 20, 1000, -3.01 - headroom_db, -headroom_db), Calibrator(94)).findings
    assert codes(found) == (set() if passes else {"calibration-headroom"})


def test_calibrator_is_corrected_for_the_air_or_says_that_it_was_not():
    tone, pistonphone = Tone(0, 20, 250, -20, -17), Calibrator(124, pistonphone=True)
    assert calibrate(tone, pistonphone, 903.06).level_db == pytest.approx(123, abs=0.001)
    assert calibrate(tone, Calibrator(94, db_per_hpa=0.001, db_per_c=-0.01), 913.25, 3).level_db == pytest.approx(94.1)
    assert codes(calibrate(tone, pistonphone).findings, "unchecked") == {"calibration"}


@pytest.mark.parametrize(("drift_db", "errors"), [(0.5, set()), (-0.5, set()), (0.51, {"calibration-drift"})])
def test_mean_of_two_calibrations_is_used_and_their_drift_held_to_half_a_db(drift_db, errors):
    both = Calibrations(*(Calibration(120 + db, 1000, 94, 20, ()) for db in (0, drift_db)))
    assert (both.full_scale, codes(both.check()), both.provisional) == (120 + drift_db / 2, errors, False)


def test_one_calibration_is_provisional_and_none_gives_no_level():
    opening = Calibrations(Calibration(120, 1000, 94, 20, ()))
    assert opening.provisional and codes(opening.check(), "unchecked") == {"calibration-drift"}
    assert Calibrations().full_scale is None and codes(Calibrations().check()) == {"calibration"}
