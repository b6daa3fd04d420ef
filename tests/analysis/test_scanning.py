"""A batch of records gives what its records give one at a time, on seeded random levels."""

import numpy as np
import pytest

from analysis.epnl import perceive
from analysis.events import EventDetector
from analysis.tones import ToneRule, tone_steps


def random_day(rng):
    """Return levels with long quiet stretches, swells of any height and length, and knocks."""
    levels = rng.normal(40, 0.5, 6000)
    rows = np.arange(len(levels))
    for middle in rng.integers(0, len(levels), rng.integers(2, 20)):
        swell = rng.uniform(45, 90) - np.abs(rows - middle) * 10 ** rng.uniform(-1.5, 1.5)
        levels = np.maximum(levels, swell)
    return levels.round(3).tolist()


@pytest.mark.parametrize("seed", range(20))
def test_scan_finds_what_push_finds_however_the_records_are_batched(seed):
    rng = np.random.default_rng(seed)
    slow = random_day(rng)
    mean = (slow + rng.normal(0, 1, len(slow))).tolist()
    singly = EventDetector()
    batched = EventDetector()
    start = 0
    while start < len(slow):
        batch = slice(start, start + rng.choice([1, 7, 240, 1500]))
        closed = []
        preview = None
        stale = False
        for levels in zip(slow[batch], mean[batch], strict=True):
            was_open = singly.peak is not None
            if span := singly.push(*levels):
                closed.append(span)
            if was_open and singly.peak is None:
                preview = None
                stale = True
            elif was_open and singly.lull_records in (1, 2, 3, 4, 6, 8, 12):
                preview = singly.pending()
                stale = True

        scan = batched.scan(slow[batch], mean[batch])
        assert (scan.closed, scan.preview, scan.stale) == (closed, preview, stale)
        assert vars(batched) == vars(singly)
        start = batch.stop


@pytest.mark.parametrize("rule", [ToneRule(), ToneRule(helicopter=True), ToneRule(excluded_hz=(50, 125))])
def test_stacked_histories_are_perceived_as_their_spectra_are_singly(rule):
    spectra = np.random.default_rng(0).normal(60, 6, (3, 5, 24)).round(1)
    together = perceive(spectra, rule)
    for index in np.ndindex(3, 5):
        steps = tone_steps(spectra[index], rule)
        assert together.tone_correction[index] == steps.correction
        assert together.tone_band_hz[index] == steps.band_hz
        assert together.pnlt[index] == pytest.approx(perceive(spectra[index], rule).pnlt, abs=1e-9)
