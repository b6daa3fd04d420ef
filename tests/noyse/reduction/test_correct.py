"""A simulated microphone's sensitivity, colour and masking come out of its levels."""

import numpy as np
import pytest
from msgspec.structs import replace

from hardware_sim.card import Card
from hardware_sim.scenario import Cue
from harness.tables import BANDS, write_rows
from tests.days import Trial
from tests.support import codes

COLOUR = 1.4 * np.sin((np.arange(24) - 13) / 5) ** 2


@pytest.mark.slow
def test_unknown_sensitivity_and_a_coloured_microphone_give_the_true_epnl(tmp_path):
    errors = []
    for seed in range(1, 7):
        test = Trial(tmp_path / str(seed), seed).change(microphone={"colour_db": tuple(COLOUR)}).record()
        truth = test.truth()
        assert test.runs()[0].measured > truth.epnl + 0.3
        test.plan["microphones"][0]["system"] = write_rows(test.folder / "system.csv", BANDS, [-COLOUR]).name
        event = test.runs()[0].channels[0].measured
        errors.append(abs(event.epnl - truth.epnl))
        # Where two records tie for PNLTM, as with seed 1, 0.01 dB decides which one's band sharing the rule adds.
        tie = abs(event.band_sharing - truth.band_sharing) if seed == 1 else 0
        assert errors[-1] - tie < 0.1
    assert np.mean(errors) < 0.1


@pytest.mark.slow
def test_recorded_pink_noise_takes_the_colour_out(tmp_path):
    test = Trial(tmp_path, 2).change(microphone={"colour_db": tuple(COLOUR)}).record()
    generator = replace(test.scenario, duration_s=120, flights=(), cues=(Cue("pink-noise", 0, size=80),))
    Card(generator, replace(generator.sites[0], pulse=False)).write(tmp_path / "pink.wav")
    write_rows(tmp_path / "certificate.csv", BANDS, [[80] * 24])
    test.plan["microphones"][0] |= {"system": None, "pink_noise": "pink.wav", "pink_certificate": "certificate.csv"}
    assert test.runs()[0].measured == pytest.approx(test.truth().epnl, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_masked_top_four_bands_cost_under_0_3_db(seed, tmp_path):
    ambient = (*np.linspace(30, 10, 19), 20, 46, 43, 40, 38)
    test = Trial(tmp_path, seed).change(air={"ambient_db": ambient}, flight={"gain_db": -5}).record()
    (run,) = test.runs()
    (masking,) = (finding for finding in run.findings if finding.code == "masking")
    assert "5000, 6300, 8000, 10000 Hz" in masking.message
    assert run.measured == pytest.approx(test.truth().epnl, abs=0.3)
    assert not codes(run.findings)
