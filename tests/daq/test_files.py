import contextlib
import hashlib
import wave

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st

from daq import wav
from daq.capture import LossWatch
from daq.errors import AudioError
from daq.files import describe, read_ahead, read_blocks
from daq.recorder import Recorder, close_segments, read_checksum, segments
from harness.signals import noise
from noyse.recordings.takes import Recording
from sync.timescales import iso
from tests.support import shared

NOON = 1_782_043_200.0  # 2026-06-21 12:00 UTC
LAYOUT = wav.Layout(28000, 3, "int24")


def samples_of(*paths):
    return np.concatenate(list(Recording.of(paths).blocks()))


def raw(seconds, layout=LAYOUT):
    if layout.sample_format == "float32":
        return noise(seconds, rate=layout.rate_hz, channels=layout.channels).tobytes()
    return np.random.default_rng(0).bytes(round(seconds * layout.rate_hz) * layout.frame_bytes)


@pytest.mark.parametrize(
    ("container", "subtype"),
    [("WAV", "PCM_16"), ("WAV", "PCM_24"), ("WAV", "PCM_32"), ("WAV", "FLOAT"), ("WAV", "DOUBLE"), ("WAVEX", "PCM_24"),
     ("WAVEX", "FLOAT"), ("RF64", "PCM_24"), ("FLAC", "PCM_24")],
)  # fmt: skip
def test_each_format_gives_the_samples_that_libsndfile_does(tmp_path, container, subtype):
    path = tmp_path / "sound"
    soundfile.write(path, noise(0.3, channels=2), 48000, subtype, format=container)
    assert np.array_equal(samples_of(path), soundfile.read(path, dtype="float32")[0])
    assert not (describe(path).lossy or describe(path).unfinished)


@pytest.mark.parametrize(
    ("name", "shape", "start", "source"),
    [
        ("sound-devices-702t", (240239, 1), "2018-12-31T12:40:00.000Z", "BWF origination time"),
        ("zoom-h4n", (242624, 2), "2023-11-05T17:54:35.000Z", "BWF time reference"),
        ("nuendo-4ch", (48000, 4), "2022-12-02T10:21:06.000Z", "BWF origination time"),
    ],
)
def test_real_recorders_files_are_read(name, shape, start, source):
    path = shared(f"recorders/{name}.wav")
    utc, used = Recording.of([path]).start()
    assert (samples_of(path).shape, iso(utc), used, describe(path).unfinished) == (shape, start, source, False)


@pytest.mark.parametrize("length", [0, 36, 0xFFFFFFFF, 10**8])
def test_wav_with_a_wrong_length_is_read_to_its_end(tmp_path, length):
    path = tmp_path / "died.wav"
    soundfile.write(path, noise(1), 48000, "PCM_16")
    expected, data = soundfile.read(path, dtype="float32", always_2d=True)[0], bytearray(path.read_bytes())
    data[40:44] = length.to_bytes(4, "little")
    path.write_bytes(data)
    assert describe(path).unfinished
    assert np.array_equal(samples_of(path), expected)


@pytest.mark.parametrize("sample_format", ["int16", "int24", "int32", "float32"])
def test_segments_join_without_a_seam_and_equal_what_was_analysed_live(tmp_path, sample_format):
    layout = wav.Layout(28001, 3, sample_format)
    data, recorder = raw(5, layout), Recorder(tmp_path, layout, NOON + 0.25, 2)
    step = 777 * layout.frame_bytes
    paths = [path for k in range(0, len(data), step) for path in recorder.write(data[k : k + step])] + recorder.close()
    assert [path.name for path in paths] == [f"20260621T12000{second}Z.wav" for second in (0, 2, 4)]
    assert np.array_equal(samples_of(*paths), layout.decode(data))
    assert np.array_equal(np.concatenate([soundfile.read(p, dtype="float32")[0] for p in paths]), layout.decode(data))
    assert [read_checksum(path) for path in paths] == [hashlib.sha256(path.read_bytes()).hexdigest() for path in paths]
    assert Recording.of(paths).start()[0] == pytest.approx(NOON + 0.25, abs=1e-4)


def test_missing_segment_is_a_gap_and_the_order_does_not_matter(tmp_path):
    first, second, third = Recorder(tmp_path, LAYOUT, NOON, 2).write(raw(6))
    assert np.flatnonzero(np.isnan(samples_of(first, third)[:, 0]))[[0, -1]].tolist() == [56000, 111999]
    assert np.array_equal(samples_of(third, first, second), samples_of(first, second, third))


@given(st.integers(0, 3000))
def test_segment_torn_anywhere_is_repaired_to_its_last_whole_frame(tmp_path_factory, kept):
    folder, data = tmp_path_factory.mktemp("take"), raw(0.1)
    head = wav.header(LAYOUT, 56000, NOON, 0, "noyse version=1 first_sample=0")
    (folder / "a.wav").write_bytes((head + data)[:kept])
    frames, closed = max(kept - len(head), 0) // 9, close_segments(folder)
    assert len(closed) == (frames > 0)
    for path in closed:
        with wave.open(str(path)) as file:
            assert (file.getnframes(), file.readframes(10**6)) == (frames, data[: 9 * frames])


@given(
    st.dictionaries(st.integers(0, 670), st.integers(0, 255), max_size=6)
    | st.dictionaries(st.integers(0, 44), st.integers(0, 255))
)
def test_damaged_header_is_read_or_refused(tmp_path_factory, damage):
    path = tmp_path_factory.mktemp("damaged") / "a.wav"
    data = bytearray(wav.header(LAYOUT, 280, NOON, 0, "") + raw(0.01))
    for place, byte in damage.items():
        data[place] = byte
    path.write_bytes(data)
    with contextlib.suppress(AudioError):
        file = describe(path)
        Recording.of([path]).start()
        assert sum(len(block) for block in read_blocks(file)) <= len(data)
    assert wav.repair(path) <= len(data)


def losses(lost_s, delay):
    watch, ends = LossWatch(), np.arange(0.02, 30, 0.02)
    return [end for end in ends if watch.push(end, end * 1.0001 + delay(end) + lost_s * (end > 15)) is not None]


def test_unflagged_loss_is_noticed_but_late_callbacks_are_not():
    rng = np.random.default_rng(0)
    assert losses(0, lambda end: rng.exponential(0.01) + max(0, 0.9 - abs(end - 10)) * (end > 10)) == []
    assert 15 < losses(0.085, lambda end: rng.exponential(0.01))[0] <= 19


@pytest.mark.parametrize("subtype", ["PCM_16", "PCM_24", "PCM_32"])
@pytest.mark.parametrize("channels", [1, 3, 8])
def test_unpacked_samples_are_libsndfiles(subtype, channels, tmp_path):
    samples = np.random.default_rng(channels).uniform(-1, 1, (100_003, channels))
    samples[:2] = [[-1], [1]]
    soundfile.write(tmp_path / "a.wav", samples, 44100, subtype)
    theirs, file = soundfile.read(tmp_path / "a.wav", dtype="float32", always_2d=True)[0], describe(tmp_path / "a.wav")
    assert np.array_equal(np.concatenate(list(read_ahead(read_blocks(file)))), theirs)
    assert np.array_equal(np.concatenate(list(read_blocks(file, 7, 99_000, 1234))), theirs[7:99_007])


def test_users_files_in_a_takes_folder_are_neither_repaired_nor_taken_for_segments(tmp_path):
    first, second = Recorder(tmp_path, LAYOUT, NOON, 2).write(raw(4))
    soundfile.write(tmp_path / "memo.wav", noise(1), 48000)
    users = {
        tmp_path / "memo.wav": (tmp_path / "memo.wav").read_bytes()[:5001],
        tmp_path / f"{first.stem} copy.wav": first.read_bytes()[:5001],
    }
    for path, data in users.items():
        path.write_bytes(data)
    assert close_segments(tmp_path) == [first, second]
    assert [(start, file.path) for start, file in segments(tmp_path)] == [(0, first), (56000, second)]
    assert {path: path.read_bytes() for path in users} == users
