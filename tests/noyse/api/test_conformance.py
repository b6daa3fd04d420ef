import pytest
import soundfile

from tests.support import run, run_json


def wav(path, samples, rate=48000, subtype="PCM_24"):
    soundfile.write(path, samples, rate, subtype)
    return path


@pytest.mark.slow
def test_verify_reports_and_draws(tmp_path):
    result = run_json("verify", "--rate", 32000, "--plot", tmp_path / "filters.png")
    assert result["passed"] and (tmp_path / "filters.png").stat().st_size > 10_000


@pytest.mark.slow
def test_verify_judges_a_converter_from_the_signal_that_it_wrote(tmp_path):
    assert run("verify", "--write-signals", tmp_path).returncode == 0
    samples, rate = soundfile.read(tmp_path / "aliasing.wav")
    unfiltered = wav(tmp_path / "unfiltered.wav", samples[:: rate // 48000])
    result = run_json("verify", "--aliasing", unfiltered, status=1)
    assert [check["name"] for check in result["checks"] if not check["passed"]] == ["converter aliasing"]
