import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.analyser import Analyser, analyse
from daq.errors import AudioError
from daq.flags import Rails
from daq.records import LA_MEAN, LA_SLOW, MEAN, PEAK, SLOW, Flag, Records
from harness.signals import noise, sine, swell
from tests import plain


def flagged(records, flag, channel=0):
    return np.flatnonzero(records.flags[:, channel] & flag).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("rate", [28000, 44100, 96000])
def test_levels_agree_with_plain_full_rate_filters(rate):
    samples = noise(12, rate=rate)
    mean, slow = plain.band_levels(samples[:, 0], rate)
    records = analyse(samples, rate).channel(0)
    # The kernel's sections are three samples late, which moves that much noise into the next record.
    # The lowest bands are read out later, to make up for their delay, so single records differ there.
    assert records.levels(MEAN)[:, 10:] == pytest.approx(mean[:, 10:], abs=0.02)
    assert records.levels(SLOW)[:, 17:] == pytest.approx(slow[:, 17:], abs=0.005)
    # At the middle rate, the bilinear transform tilts a band a little otherwise.
    assert records.levels(SLOW)[:, 10:17] == pytest.approx(slow[:, 10:17], abs=0.015)
    for ours, theirs in zip(records.levels(MEAN).T, mean.T, strict=True):
        assert plain.level_sum(ours) == pytest.approx(plain.level_sum(theirs), abs=0.1)


@settings(max_examples=40)
@given(st.sampled_from([28000, 28001, 44100, 51200, 191999]), st.lists(st.floats(0, 1), max_size=12), st.integers(1, 3))
def test_records_do_not_depend_on_block_sizes(rate, cuts, channels):
    samples = noise(2.3, 0.4, rate, channels=channels)
    samples[rate, 0] = np.nan
    whole, analyser = analyse(samples, rate), Analyser(rate, channels)
    blocks = np.split(samples, sorted(int(cut * len(samples)) for cut in cuts))
    pieces = Records.join([*map(analyser.push, blocks), analyser.finish()])
    assert (pieces.values.tobytes(), pieces.flags.tobytes()) == (whole.values.tobytes(), whole.flags.tobytes())


def test_channels_on_threads_equal_each_alone():
    samples = noise(4, channels=5)
    together = analyse(samples, 48000)
    assert np.array_equal(together.values, analyse(np.asfortranarray(samples), 48000).values)
    for channel in range(5):
        assert np.array_equal(together.values[:, channel], analyse(samples[:, [channel]], 48000).values[:, 0])


def test_caller_may_reuse_its_buffer():
    samples, analyser, buffer, parts = noise(2), Analyser(48000, 1), np.empty((4800, 1), np.float32), []
    for block in np.split(samples, 20):
        buffer[:] = block
        parts.append(analyser.push(buffer))
    assert np.array_equal(Records.join([*parts, analyser.finish()]).values, analyse(samples, 48000).values)


def test_records_do_not_drift_at_an_odd_rate():
    samples = np.zeros((28001 * 300, 1), np.float32)
    samples[28001 * 299 - 1], samples[28001 * 299] = 0.1, 0.01
    assert analyse(samples, 28001).levels(PEAK)[596:, 0] == pytest.approx([-200, -20, -40, -200], abs=1e-4)


def test_sine_reads_3_01_db_under_its_amplitude():
    last = analyse(sine(1000, 10, 0.1)[:, None], 48000).values[-1, 0]
    assert [last[MEAN][13], last[SLOW][13], last[LA_MEAN], last[LA_SLOW]] == pytest.approx([-23.01] * 4, abs=0.02)


def test_slow_level_decays_4_34_db_a_second():
    slow = analyse(np.append(sine(1000, 5), np.zeros(4 * 48000))[:, None], 48000).levels(SLOW)[:, 0, 13]
    assert np.diff(slow[11:]) == pytest.approx(-2.1715, abs=1e-3)


def test_silence_is_finite_and_only_settling():
    records = analyse(np.zeros((4 * 48000, 1), np.float32), 48000)
    assert np.all(records.values == -200)
    assert records.flags[:, 0].tolist() == [Flag.SETTLING] * 5 + [0] * 3


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 3e38])
def test_bad_sample_is_a_gap_and_does_not_poison_the_filters(bad):
    clean = noise(15, channels=2)
    spoilt = clean.copy()
    spoilt[4 * 48000 + 7, 0] = bad
    records = analyse(spoilt, 48000)
    assert (flagged(records, Flag.GAP), flagged(records, Flag.GAP, 1)) == ([8], [])
    assert flagged(records, Flag.SETTLING)[5:] == [9, 10, 11, 12, 13]
    assert records.values[-1] == pytest.approx(analyse(clean, 48000).values[-1], abs=0.01)


@pytest.mark.parametrize(
    ("peak", "over"), [(32767 / 32768, True), (-1, True), (1 - 2**-23, True), (32766 / 32768, False)]
)
def test_overload_at_the_rails(peak, over):
    samples = noise(5)
    samples[3 * 48000] = peak
    assert (6 in flagged(analyse(samples, 48000), Flag.OVERLOAD)) == over


@pytest.mark.parametrize(("amplitude", "over"), [(0.5, False), (0.502, True)])
def test_overload_at_an_analogue_limit(amplitude, over):
    assert bool(flagged(analyse(sine(1000, 2, amplitude)[:, None], 48000, Rails(limit_db=-6)), Flag.OVERLOAD)) == over


@pytest.mark.parametrize(("ceiling", "over"), [(9, False), (1, True), (2, True)])
@pytest.mark.parametrize("hz", [50, 997])
def test_floats_above_one_overload_only_if_clipped(ceiling, over, hz):
    samples = np.clip(sine(hz, 2, 3.0), -ceiling, ceiling)[:, None]
    assert bool(flagged(analyse(samples, 48000, Rails(floating=True)), Flag.OVERLOAD)) == over


def test_overload_stays_flagged_while_the_slow_average_holds_it():
    samples = swell(20, 100) * 20
    samples[5 * 48000 : 11 * 24000] = np.clip(noise(0.5, 0.6), -1, 1)
    # The burst is 44 dB over the floor, so it takes some 13 s to be worth less than 0.1 dB.
    found = flagged(analyse(samples, 48000), Flag.OVERLOAD)
    assert found == list(range(10, found[-1] + 1)) and 33 <= found[-1] <= 38


@pytest.mark.parametrize("rate", [27999, 192001])
def test_rate_out_of_range_is_refused(rate):
    with pytest.raises(AudioError, match=str(rate)):
        Analyser(rate, 1)
