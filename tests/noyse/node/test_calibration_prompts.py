import pytest
from msgspec.structs import replace

from hardware_sim.scenario import Cue
from noyse.node.calibration_prompts import calibration_prompt
from tests.days import START, Trial, live


@pytest.mark.parametrize(
    ("change", "at_s", "words"),
    [
        ({}, 2, "Not calibrated yet"),
        ({}, 10.2, "Tone steady, 6 of 10 s"),
        ({}, 15.5, "Accepted; take the calibrator off"),
        ({"cues": (Cue("gain", 70, size=0.2),)}, 90.5, "Accepted, drift 0.20 dB; take the calibrator off"),
        ({"cues": (Cue("gain", 70, size=0.7),)}, 90.5, "Drift 0.70 dB, over the limit"),
        ({"microphone": {"full_scale": 95}}, 10, "clipped"),
        ({"microphone": {"full_scale": 130}}, 15.5, "Change the gain"),
    ],
)
def test_person_at_the_microphone_is_told_each_step(change, at_s, words, tmp_path):
    trial = Trial(tmp_path).change(**change)
    trial.scenario = replace(trial.scenario, duration_s=at_s + 2)
    with live(trial.record(), {"centre": at_s}) as day:
        step = calibration_prompt(day, "centre.mic", START + at_s)
    assert words in step.message and step.fitted == (at_s > 4)
