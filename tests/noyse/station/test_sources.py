"""Files that stand in for a sound card."""

import time

import numpy as np
import pytest
import soundfile

from daq.errors import AudioError
from noyse.config.plan import Simulation
from noyse.config.station import Device
from noyse.config.toml import File
from noyse.field.timebase import Timebase
from noyse.station.sources import open_source
from tests.cards import bwf

RATE = 32_000
HOLDS = {
    "PCM_16": ("int16", "int24", "int32", "float32"),
    "PCM_24": ("int24", "int32", "float32"),
    "PCM_32": ("int32", "float32"),
    "FLOAT": ("float32",),
}


def device(*paths, **settings):
    usual = {"name": "card", "channels": ("mic",), "rate_hz": RATE, "play_speed": 1000.0}
    return Device(play=tuple(map(File, paths)), **usual | settings)


def all_blocks(source):
    blocks = []
    with pytest.raises(EOFError):
        while True:
            blocks.append(source.read(1))
    return blocks


@pytest.mark.parametrize("subtype", HOLDS)
@pytest.mark.parametrize("sample_format", HOLDS["PCM_16"])
def test_file_plays_unchanged_in_any_format_that_holds_it_and_is_refused_in_others(subtype, sample_format, tmp_path):
    codes = np.random.default_rng(1).integers(-(2**31), 2**31, (4000, 3), dtype=np.int32)
    codes[:2] = [[-(2**31)], [2**31 - 1]]
    soundfile.write(tmp_path / "a.wav", codes, RATE, subtype)
    card = device(tmp_path / "a.wav", channels=("a", "b"), format=sample_format)
    if sample_format not in HOLDS[subtype]:
        with pytest.raises(AudioError, match=f'Set format = "{HOLDS[subtype][0]}"'):
            open_source(card, Timebase())
        return
    played = card.layout.decode(b"".join(block.data for block in all_blocks(open_source(card, Timebase())[0])))
    assert np.array_equal(played, soundfile.read(tmp_path / "a.wav", dtype="float32")[0][:, :2])


def test_hole_between_files_is_lost_samples_where_the_format_cannot_mark_it(tmp_path):
    files = [bwf(tmp_path / f"{start_s}.wav", np.full(RATE, 0.5), 1_782_032_400 + start_s) for start_s in (0, 3)]
    card = device(*files, format="int32")
    blocks = [block for block in all_blocks(open_source(card, Timebase())[0]) if block.data]
    assert np.array_equal(card.layout.decode(b"".join(block.data for block in blocks)), np.full((2 * RATE, 1), 0.5))
    (resumed,) = [block for block in blocks if block.overflow]
    assert resumed.arrived_s - blocks[0].arrived_s == pytest.approx(3.0)


def test_on_a_scenarios_clock_a_file_waits_for_the_start_and_keeps_the_days_time(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.arange(4 * RATE) / 2**20, RATE, "PCM_24")
    (tmp_path / "scenario.toml").write_text("seed = 1")
    day = Simulation(scenario=File(tmp_path / "scenario.toml"), start=File(tmp_path / "started"), speed=0.001)
    card = device(tmp_path / "a.wav")
    early = open_source(card, Timebase(day))[0]
    assert early.read(1).data == b""

    (tmp_path / "started").write_text(repr(time.time() - 3000))
    first = early.read(1)
    assert (card.layout.decode(first.data)[0, 0], first.arrived_s) == (0, 0.05)

    (tmp_path / "started").write_text(repr(time.time() - 2000))
    clock = Timebase(day)
    restarted = open_source(card, clock)[0]
    clock.speed = 100.0
    block = restarted.read(1)
    assert block.arrived_s == pytest.approx(2.05, abs=0.05)
    assert card.layout.decode(block.data)[-1, 0] * 2**20 == round(block.arrived_s * RATE) - 1
