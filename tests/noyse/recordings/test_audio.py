import numpy as np
import pytest
import scipy.io
import soundfile

import noyse
from harness.signals import noise
from tests.support import refusal


@pytest.mark.parametrize("kind", ["W64", "CAF", "AIFF"])
def test_other_containers_of_audio(kind, tmp_path):
    samples = noise(2)
    soundfile.write(tmp_path / "a.dat", samples, 48000, "FLOAT", format=kind)
    assert np.array_equal(noyse.replay(tmp_path / "a.dat", 120)[0].slow, noyse.analyse(samples, 48000, 120)[0].slow)
    assert noyse.inspect(tmp_path / "a.dat").format == f"{kind} FLOAT"


@pytest.mark.parametrize("version", ["4", "5"])
def test_mat_file_is_refused_for_its_lack_of_a_rate(version, tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"a": np.array([[48000.0]]), "x": noise(1).astype(float).T}, format=version)
    assert "sample rate" in refusal("replay", tmp_path / "a.mat", "--full-scale", 120)
