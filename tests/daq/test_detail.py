import numpy as np
import pytest

from daq.detail import Detail
from harness.spoiled import RATE_HZ, records_of


def test_detail_agrees_with_plain_numpy():
    rng = np.random.default_rng(1)
    samples = (rng.normal(0, 0.05, 4 * RATE_HZ) * np.repeat(rng.uniform(0.3, 1, 40), 4800)).astype(np.float32)
    samples[60_000:62_400] = 0.01
    detail, blocks = Detail.of(records_of(samples)), samples.reshape(40, -1).astype(float)
    assert detail.rms == pytest.approx(10 * np.log10(np.mean(blocks**2, axis=1)), abs=0.07)
    assert detail.peaks == pytest.approx(20 * np.log10(np.c_[blocks.max(1), -blocks.min(1)]), abs=0.07)
    assert detail.still.tolist() == [0, 0, 25, 0, 0, 0, 0, 0] and not detail.repeated.any()
    share_db = 10 * np.log10(0.2308 * 10_000 / 24_000)
    assert np.abs(detail.bands[13:, 23] - detail.rms[13:] - share_db).max() < 1
