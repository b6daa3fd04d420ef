"""Chunks are made in batches, which must not show in the samples."""

import numpy as np
import pytest

from hardware_sim import adc
from hardware_sim.card import Card
from hardware_sim.draws import BATCH, generators, live_batch
from hardware_sim.microphone import MicrophoneSignal
from hardware_sim.scenario import Capsule, Converter, Cue, Flight, Scenario, Site


def test_chunks_are_the_same_in_any_order():
    site = Site(microphones=(Capsule("a"), Capsule("b")), pulse=True)
    flights = (Flight(1.0, reach_s=2.0), Flight(2.0, reach_s=1.0))
    scenario = Scenario(flights=flights, sites=(site,), cues=(Cue("car", 1.0, 1.0, size=60),))
    in_order = Card(scenario, site)
    wanted = [in_order.codes(index) for index in range(3 * BATCH)]
    jumping = Card(scenario, site)
    for index in (2 * BATCH, BATCH - 1, 3 * BATCH - 1, BATCH, 0):
        assert np.array_equal(jumping.codes(index), wanted[index])


@pytest.mark.parametrize("speed", [0.5, 6, 100])
def test_sound_is_the_same_to_the_last_bit_in_the_batches_of_any_speed(speed):
    scenario = Scenario(flights=(Flight(2.0, reach_s=2.0),), aircraft="helicopter")
    parts = scenario, scenario.sites[0], scenario.sites[0].microphones[0]
    usual = MicrophoneSignal(*parts)
    live = MicrophoneSignal(*parts, batch=live_batch(speed))
    assert all(np.array_equal(live.chunk(index), usual.chunk(index)) for index in range(5 * BATCH))
    assert np.array_equal(Card(*parts[:2], batch=live_batch(speed)).samples(1, 3), Card(*parts[:2]).samples(1, 3))


def test_changing_a_chunk_leaves_the_card_as_it_was():
    card = Card(Scenario(), Site())
    card.codes(0)[:] = 0
    assert card.codes(0).any()


@pytest.mark.parametrize("seed", [(0, 0), (1, 2**32 - 1, 7, 0), (2**32, 5), (2**70, 5)])
def test_generator_is_numpys_default_for_its_seed(seed):
    (rng,) = generators([seed])
    assert np.array_equal(rng.random(4), np.random.default_rng(seed).random(4))


@pytest.mark.parametrize("bits", [16, 24])
def test_codes_are_packed_interleaved_and_little_endian(bits):
    codes = np.array([[1, -2], [2 ** (bits - 1) - 1, -(2 ** (bits - 1))]], np.int32)
    wanted = b"".join(int(code).to_bytes(bits // 8, "little", signed=True) for code in codes.flat)
    assert adc.pack(Converter(bits=bits), codes) == wanted
