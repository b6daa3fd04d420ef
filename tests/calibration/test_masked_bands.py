"""The ambient's search and correction agree with plain statements of `docs/methods.md`, on seeded random levels."""

import numpy as np
import pytest

from analysis.bands import energy_mean
from analysis.events import detection_level
from calibration.ambient import find_quiet, find_quiet_by_channel, remove_ambient
from calibration.background import Background
from daq.records import MEAN, VALUES, Flag, Records


def plain_estimate(source, masked, row, band):
    good_above = [above for above in range(band + 1, 24) if not masked[row, above]]
    if band == 0:
        return source[row, good_above[0]] if good_above else np.inf
    if good_above:
        ends = [band - 1, good_above[0]]
        return np.interp(band, ends, source[row, ends])
    good_near = [near for near in range(len(source)) if abs(near - row) <= 4 and not masked[near, band]]
    if good_near:
        nearest = min(good_near, key=lambda near: abs(near - row))
        return source[row, band - 1] + source[nearest, band] - source[nearest, band - 1]
    below = source[row, max(band - 4, 0) : band]
    slope = min(np.median(np.diff(below)), 0) if band > 1 else 0
    return min(np.median(below + slope * np.arange(len(below), 0, -1)), below[-1])


@pytest.mark.parametrize("seed", range(20))
def test_masked_bands_are_rebuilt_as_the_method_says(seed):
    rng = np.random.default_rng(seed)
    rows = rng.integers(1, 30)
    ambient = rng.normal(40, 2, 24)
    spectra = rng.normal(50, 3, (rows, 24)) + rng.normal(0, 8, (rows, 1)) - rng.uniform(0, 2) * np.arange(24)
    air_db = np.outer(rng.uniform(0, 1, rows), np.arange(24)) * (seed % 2)

    masked = spectra < ambient + 3
    source = air_db.copy()
    source[~masked] += 10 * np.log10((10 ** (spectra / 10) - 10 ** (ambient / 10))[~masked])
    for band, row in np.argwhere(masked.T):
        ceiling = min(spectra[row, band], ambient[band]) + air_db[row, band]
        source[row, band] = min(plain_estimate(source, masked, row, band), ceiling)

    cleaned = remove_ambient(spectra, Background.of(ambient, None), 0.0, air_db if seed % 2 else None)
    assert np.array_equal(cleaned.rebuilt, masked)
    assert cleaned.spectra == pytest.approx(source - air_db, abs=1e-9)


def plain_quiet(records):
    spectra = records.levels(MEAN)
    levels = detection_level(spectra)
    quietest = min(levels[records.flags == 0], default=0)
    steady = []
    for start in range(len(levels) - 19):
        stretch = levels[start : start + 20]
        early = stretch[:10].mean()
        late = stretch[10:].mean()
        whole = not records.flags[start : start + 20].any()
        if whole and np.ptp(stretch) <= 4 and abs(late - early) <= 0.7 and early <= quietest + 6:
            steady.append((early + late, start))
    if not steady:
        return None
    at = {start: level / 2 for level, start in steady}
    threes = [(max(at.get(start + step, np.inf) for step in (0, 20, 40)), start) for start in at]
    level, start = min(threes)
    if level <= min(at.values()) + 1:
        return energy_mean(spectra[start : start + 60])
    _, start = min(steady)
    return energy_mean(spectra[start : start + 20])


@pytest.mark.parametrize("rows", [0, 19, 20, 21, 60, 240])
def test_each_channel_is_given_its_own_quietest_steady_stretch(rows):
    rng = np.random.default_rng(rows)
    wander = (rng.normal(size=(rows, 12, 1)) * np.linspace(0, 2, 12)[:, None]).cumsum(axis=0)
    values = (rng.normal(-80, 1, (rows, 12, VALUES)) + wander).astype(np.float32)
    flags = np.where(rng.random((rows, 12)) < 0.02, Flag.GAP.value, 0).astype(np.uint8)
    flags[:, 5] = Flag.OVERLOAD.value
    records = Records(0, values, flags)
    for channel, found in enumerate(find_quiet_by_channel(records)):
        alone = find_quiet(records.channel(channel))
        assert np.array_equal(found and found.spectrum, alone and alone.spectrum)
        assert (found and found.spectrum) == pytest.approx(plain_quiet(records.channel(channel)), abs=1e-9)
