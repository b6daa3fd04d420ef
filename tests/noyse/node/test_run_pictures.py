"""What the node gives for a run's pictures: its audio, its spectrogram, and the history of its own measure."""

import numpy as np
import pytest

from hardware_sim.aircraft import position
from noyse.day.run_audio import NoAudio
from noyse.node.run_detail import audio_of, calibrated_audio_of, narrow_band, open_curve, open_run
from noyse.node.views import Views
from noyse.simulation.rig import write_toml
from tests.cards import RATE
from tests.days import START, Trial, monitor_of, run_on_show, settle

pytestmark = pytest.mark.slow


def test_audio_of_a_run_is_the_cards_own_samples_at_their_true_time_across_files(crew):
    crew.mono(0, 97, 1e3)
    write_toml(crew.folder / "test.toml", crew.plan)
    with monitor_of(crew.folder) as node:
        settle(node)
        audio, full_scale = calibrated_audio_of(run_on_show(node, 2), "rec.b")
    first = round((audio.start_utc - crew.scenario.start_utc) * RATE)
    samples = np.concatenate(list(audio.blocks()))
    assert first < 97 * RATE < first + len(samples)
    assert np.array_equal(samples, crew.samples[first : first + len(samples), 1])

    made = narrow_band(audio, full_scale, np.inf)
    exposure = (10 ** (np.array(made.levels) / 10)).sum() * made.step_s * made.spacing_hz / made.bandwidth_hz
    true_db = 10 * np.log10(np.sum(samples**2) / RATE) + crew.scenario.sites[0].microphones[1].full_scale
    assert 10 * np.log10(exposure) == pytest.approx(true_db, abs=0.05)


def test_microphone_without_a_calibration_has_audio_but_no_spectrogram(crew):
    crew.write("1.WAV", 25, 75)
    write_toml(crew.folder / "test.toml", crew.plan)
    with monitor_of(crew.folder) as node:
        settle(node)
        assert audio_of(run_on_show(node, 1), "rec.a").as_wav().startswith(b"RIFF")
        with pytest.raises(NoAudio, match=r"rec\.a has no calibration"):
            calibrated_audio_of(run_on_show(node, 1), "rec.a")


def test_sel_test_shows_la_with_its_own_interval_and_when_the_closest_approach_was_heard(tmp_path):
    trial = Trial(tmp_path).change(flight={"climb_deg": 9.0}).record()
    trial.plan["aircraft"] |= {"category": "light-helicopter", "mass": "1900 kg"}
    del trial.plan["reference"]
    trial.loaded()
    with monitor_of(tmp_path) as node:
        settle(node)
        judged = open_run(run_on_show(node, 1)).with_history().history.judged
        curve = open_curve(run_on_show(node, 1), "another.site").curve()
        event = node.standing.results.runs[0].channels[0].measured
    assert (curve.channel, curve.judged) == ("centre.mic", judged)

    utc, la = np.array(judged.utc), np.array(judged.levels)
    inside = la[(utc >= judged.start_utc) & (utc <= judged.end_utc)]
    assert judged.name == "LA" and utc[la.argmax()] == judged.peak_utc
    assert la.max() == pytest.approx(trial.truth().lamax, abs=0.2)
    assert max(inside[0], inside[-1]) < la.max() - 10 <= inside[1:-1].min()
    assert 10 * np.log10(np.sum(0.5 * 10 ** (inside / 10))) == pytest.approx(event.sel, abs=0.01)

    (flight,) = trial.scenario.flights
    time_s = flight.at_s + np.arange(-3, 3, 0.001)
    distance_m = np.linalg.norm(position(flight, time_s).T - (0, 0, 1.2), axis=1)
    heard_utc = START + time_s[distance_m.argmin()] + distance_m.min() / 344.5
    assert judged.closest_utc == pytest.approx(heard_utc, abs=0.05)


def test_tiles_show_la_only_in_a_test_that_is_judged_by_it(tmp_path):
    trial = Trial(tmp_path).record()
    with monitor_of(tmp_path) as node:
        settle(node)
        assert Views(node).state().channels[0].la_history is None
    trial.plan["aircraft"] |= {"category": "light-helicopter", "mass": "1900 kg"}
    del trial.plan["reference"]
    trial.loaded()
    with monitor_of(tmp_path) as node:
        settle(node)
        node.live.recalibrate()
        node.live.resume(node.utc)
        (tile,) = Views(node).state().channels
    # The minute ends with the closing calibration, whose tone is at 1 kHz.
    assert tile.la_history[-14] == pytest.approx(94, abs=0.1)
    assert np.nanmax(tile.la_history[:60]) == pytest.approx(trial.truth().lamax, abs=0.2)
