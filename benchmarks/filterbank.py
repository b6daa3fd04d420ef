"""Samples to PNLT on one core at 48 kHz, against streaming scipy: python -m benchmarks.filterbank"""

import functools
import importlib.util
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

from analysis.bands import EDGE_RATIO, MIDBAND_HZ
from analysis.epnl import perceive
from analysis.tones import ToneRule
from benchmarks.measure import one_core, timed
from daq.analyser import Analyser
from daq.records import SLOW, Samples
from harness.signals import noise

RATE_HZ, SECONDS, ROUNDS = 48_000, 30, 5
_BANK = [signal.butter(4, [hz / EDGE_RATIO, hz * EDGE_RATIO], "band", fs=RATE_HZ, output="sos") for hz in MIDBAND_HZ]


def baseline(blocks: list[Samples]) -> None:
    """24 order-4 band-passes, squared and averaged."""
    channels = blocks[0].shape[1]
    states = [np.zeros((4, channels, 2)) for _ in _BANK]
    for block in blocks:
        rows = np.ascontiguousarray(block.T, float)
        for band, sos in enumerate(_BANK):
            passed, states[band] = signal.sosfilt(sos, rows, zi=states[band])
            np.mean(passed.reshape(channels, -1, RATE_HZ // 2) ** 2, axis=2)


def chain(blocks: list[Samples]) -> None:
    analyser = Analyser(RATE_HZ, blocks[0].shape[1], threads=False)
    for block in blocks:
        if records := analyser.push(block):
            perceive(records.levels(SLOW).reshape(-1, 24) + 120, ToneRule())


@functools.cache
def _phonometry_bank() -> Any:
    import phonometry

    return phonometry.OctaveFilterBank(RATE_HZ, fraction=3, order=4, limits=[50, 10_000])


def with_phonometry(blocks: list[Samples]) -> None:
    """Its multirate bank takes the whole signal at once, and gives one spectrum."""
    _phonometry_bank().filter(np.concatenate(blocks).T)


def main() -> None:
    one_core()
    rivals: list[Callable[[list[Samples]], None]] = [baseline, chain]
    rivals += [with_phonometry] if importlib.util.find_spec("phonometry") else []
    for channels, block_s in ((1, 5.0), (1, 0.5), (8, 5.0), (8, 0.5)):
        blocks = np.split(noise(SECONDS, channels=channels), round(SECONDS / block_s))
        silent = [blocks[0], *map(np.zeros_like, blocks[1:])]
        calls = [*(functools.partial(rival, blocks) for rival in rivals), functools.partial(chain, silent)]
        plain_s, ours_s, *other_s, silent_s = np.min([[timed(call) for call in calls] for _ in range(ROUNDS)], axis=0)
        print(
            f"{channels} channel(s), blocks of {block_s} s: {plain_s / ours_s:.0f} × scipy; "
            f"{1e9 * ours_s / (SECONDS * RATE_HZ * channels):.1f} ns a sample; silence takes {silent_s / ours_s:.2f} ×"
            + "".join(f"; phonometry is {plain_s / each:.1f} × scipy" for each in other_s)
        )


if __name__ == "__main__":
    main()
