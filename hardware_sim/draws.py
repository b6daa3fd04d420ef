"""Random draws for a batch of chunks. Each chunk has a seed to itself, so chunks can be made in any order."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

BATCH = 16
"""Chunks that are usually made at once, to share the cost of each call. A batch starts at a multiple of its size."""


def live_batch(speed: float) -> int:
    """Return as many chunks as come in the real time of one. Making more at once would delay some, as no card does."""
    return min(max(int(speed), 1), BATCH)


def generators(seeds: Iterable[tuple[int, ...]]) -> list[np.random.Generator]:
    """Return `np.random.default_rng(seed)` for each seed."""
    return [np.random.Generator(np.random.PCG64(_words(seed))) for seed in seeds]


def _words(seed: tuple[int, ...]) -> NDArray[np.uint32] | tuple[int, ...]:
    """numpy takes longer to split a tuple into words than it takes over words that are ready."""
    if max(seed) < 2**32:
        return np.array(seed, np.uint32)
    return seed
