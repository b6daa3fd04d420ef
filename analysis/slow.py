"""Slow time weighting simulated from 500 ms mean-square levels (A36.3.7.5)."""

from typing import Literal

import numpy as np

from analysis.bands import Floats, Levels

Simulation = Literal["continuous", "four-sample"]


def simulate_slow(levels: Levels, equation: Simulation = "continuous") -> Levels:
    """Return slow levels along the first axis. They are valid from the sixth record on.

    The continuous equation starts from 0 dB, as the clause says, so `levels` are sound pressure levels.
    The last term of the four-sample equation is read as L(i,k).
    """
    energy = 10 ** (levels / 10)
    if equation == "four-sample":
        slow = 0.39 * energy
        for age, weight in ((1, 0.27), (2, 0.21), (3, 0.13)):
            slow[age:] += weight * energy[:-age]
    else:
        slow = np.empty_like(energy)
        held = np.ones_like(energy[0])
        for k, record in enumerate(energy):
            held = 0.60653 * held + 0.39347 * record
            slow[k] = held
    return 10 * np.log10(slow)


def slow_from_means(levels: Levels, durations_s: Floats) -> Levels:
    """Return the slow level at the end of each record, from mean squares of any length.

    For 0.5 s this is the continuous equation. It starts from the first record, and is valid after 2.5 s.
    """
    energy = 10 ** (levels / 10)
    kept = np.exp(-durations_s)
    for k in range(1, len(energy)):
        energy[k] += kept[k] * (energy[k - 1] - energy[k])
    return 10 * np.log10(energy)
