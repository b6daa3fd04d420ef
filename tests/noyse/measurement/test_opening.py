import pytest

import noyse
from noyse.measurement.opening import open_without_rule
from noyse.reduction.reduce import reduce_run
from tests.days import Trial
from tests.support import codes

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
