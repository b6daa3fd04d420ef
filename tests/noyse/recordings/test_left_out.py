"""A report prints a finding's statement alone, so that has to say why a card's file was left out."""

import numpy as np
import pytest
import soundfile

from noyse.config.plan import Plan, Recorded
from noyse.recordings.sources import find_sources
from tests.cards import bwf


@pytest.mark.parametrize(
    ("write", "cause", "remedy"),
    [
        (lambda path: path.write_bytes(b""), "the file is empty.", "Copy it"),
        (lambda path: path.write_bytes(bytes(range(256))), "not audio that can be read.", "Give a WAV"),
        (lambda path: soundfile.write(path, np.zeros(800), 8000), "needs 28000 Hz or more.", "Record again"),
        (lambda path: soundfile.write(path, np.zeros(0), 48000), "it holds no samples.", "Check that"),
    ],
)
def test_file_that_is_left_out_has_its_cause_apart_from_its_remedy(write, cause, remedy, tmp_path):
    paths = [tmp_path / "good.wav", tmp_path / "bad.wav"]
    bwf(paths[0], np.zeros(32000), 1_782_032_400)
    write(paths[1])
    sources, (finding,) = find_sources(Plan(), Recorded(station="centre", files=tuple(paths)), paths)
    assert len(sources) == 1 and "bad.wav" in finding.statement
    assert finding.statement.endswith(cause) and finding.remedy.startswith(remedy)
