import itertools

import numpy as np
import pytest

import noyse
from harness.signals import noise
from harness.tables import BANDS
from noyse.recordings.takes import Recording
from tests.cards import RATE, bwf
from tests.support import run, shared


def test_two_zoom_tracks_are_side_by_side_in_any_order():
    paths = [shared(f"recorders/Scene_1_2AG-T001_Tr{number}.WAV") for number in (2, 1)]
    channels = noyse.replay(paths, 110)
    assert [(each.track_name, len(each.time_s)) for each in channels] == [("BOOM", 22), ("MID", 22)]
    assert np.array_equal(channels[1].slow, noyse.replay(paths[0], 110)[0].slow)


def test_702t_says_that_its_times_disagree():
    assert "disagree by 45 s" in run("replay", shared("recorders/sound-devices-702t.wav"), "--full-scale", 110).stderr


@pytest.mark.slow
@pytest.mark.parametrize("stamps", [{"reference": False}, {"stamp_s": 1782032400}, {}], ids=["coarse", "kept", "both"])
def test_split_take_joins_however_it_is_stamped(stamps, tmp_path):
    samples = noise(9, rate=RATE)[:, 0]
    edges = (0, 100_001, 230_007, len(samples))
    paths = [
        bwf(tmp_path / f"{9 - k}.wav", samples[a:b], 1782032400.25 + a / RATE, **stamps)
        for k, (a, b) in enumerate(itertools.pairwise(edges))
    ]
    assert np.concatenate(list(Recording.of(sorted(paths)).blocks()))[:, 0] == pytest.approx(samples, abs=1e-8)


@pytest.mark.parametrize(("number", "laeq"), [("003", 90.3), ("004", 36.4)])
def test_class_1_meters_audio_gives_its_own_log(number, laeq):
    stem = f"class-1-meter/2026-02-06_SLM_{number}_"
    lines = [line.split() for line in shared(f"{stem}RTA_3rd_Log.txt").read_text("latin-1").splitlines()]
    header, total = (
        next(line for line in lines if "Band" in line),
        [line for line in lines if line[:1] == ["2026-02-06"]][-1],
    )
    logged = dict(zip(map(float, header[5:]), map(float, total[3:]), strict=True))
    (channel,) = noyse.replay(shared(f"{stem}Audio_FS128.1dB(PK)_00.wav"))
    mean = 10 * np.log10(np.mean(10 ** (np.column_stack([channel.mean_square, channel.la_mean_square]) / 10), axis=0))
    assert mean == pytest.approx([*(logged[hz] for hz in BANDS), laeq], abs=0.15)
    assert channel.full_scale == 128.1 and "UTC+01:00" in channel.start.source
    assert number != "003" or channel.start.utc == "2026-02-06T10:26:20.000Z"
