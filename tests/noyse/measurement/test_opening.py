import numpy as np
import pytest
import soundfile

import noyse
from noyse.measurement.opening import open_without_rule
from noyse.reduction.reduce import reduce_run
from tests import drones
from tests.cards import RATE
from tests.days import Trial
from tests.support import codes, run, shared

pytestmark = pytest.mark.slow


def test_pass_that_the_rule_voids_keeps_its_levels_and_is_valid(tmp_path):
    trial = Trial(tmp_path).change(air={"wind_mps": 9.0}, flight={"through": (0.0, 0.0, 100.0)}).record()
    (judged,) = noyse.certify(trial.folder).typed.runs
    assert {"wind", "flight-path"} <= codes(judged.findings)
    with open_without_rule([trial.folder, trial.folder / "test.toml"]) as opened:
        ((number, day, run),) = opened.numbered()
        (microphone,) = run.channels
        assert (number, run.day, run.valid, microphone.adjusted) == (1, tmp_path.name, True, None)
        assert microphone.measured.epnl == judged.channels[0].measured.epnl
        assert microphone.overhead.height_m == pytest.approx(100 - 1.2, abs=0.2)
        assert not {finding.code for finding in run.findings} & {"wind", "weather", "flight-path", "equipment"}
        assert reduce_run(day.data_of(run)).measured == run.measured


def test_loose_file_that_holds_no_pass_is_named(tmp_path):
    samples = drones.heard([(0, -400, 0, 20), (40, 400, 0, 20)], drones.PLATE, 40)
    soundfile.write(tmp_path / "pass.wav", samples, RATE, "FLOAT")
    soundfile.write(tmp_path / "nothing.wav", drones.hiss(30, 40.0), RATE, "FLOAT")
    table = noyse.pass_table(tmp_path, full_scale=120).typed
    (notice,) = table.notices
    assert [row.file for row in table.passes] == ["pass.wav"]
    assert "nothing.wav" in notice.message and "pass.wav" not in notice.message
    assert noyse.runs(tmp_path, full_scale=120).notices == [notice]


@pytest.mark.parametrize("options", [(), ("--hover",)])
def test_calibrators_file_on_its_own_is_called_that_and_no_hover_is_suggested(options, tmp_path):
    soundfile.write(tmp_path / "cal.wav", 0.2 * np.sin(2 * np.pi * np.arange(20 * 48000) / 48), 48000, "PCM_24")
    printed = run("passes", tmp_path, "--full-scale", 110, *options).stdout
    assert "calibrator's tone in cal.wav" in printed and "hover" not in printed


def test_recording_of_the_background_is_pointed_to_its_option():
    assert "--ambient" in run("passes", shared("landings/background.flac"), "--full-scale", 120).stdout
