"""A day of any length on a recorder's card, with its track and weather, made by repeating one simulated flyover."""

import functools
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from hardware_sim import instruments, recorder
from hardware_sim.card import Card
from hardware_sim.scenario import Converter, Flight, Scenario, Site
from noyse.simulation.demo import demo_plan
from noyse.simulation.rig import write_toml

PERIOD_S = 64
"""A whole number of the simulator's chunks."""
_SITE = Site(converter=Converter(rate_hz=32_000, bits=16))
_FLIGHT = Flight(40, (0, 0, 150), 62.5, reach_s=18, rotor_rpm=390)
_ONE_RUN = Scenario(duration_s=PERIOD_S, aircraft="helicopter", flights=(_FLIGHT,), sites=(_SITE,))
_TURN_S = 3
"""The track has a hole this long where the aircraft jumps back to its start."""


@functools.cache
def _chunks_of_one_run() -> list[NDArray[np.int32]]:
    return list(Card(_ONE_RUN, _SITE).chunks())


class _RepeatingCard(Card):
    """Each run has its own gain, so that no two give the same numbers."""

    def __init__(self, runs: int, seed: int) -> None:
        super().__init__(_ONE_RUN, _SITE)
        self._gains = np.random.default_rng(seed).uniform(0.95, 1.0, runs)

    def chunks(self, start_s: float = 0.0, end_s: float | None = None) -> Iterator[NDArray[np.int32]]:
        for gain in self._gains:
            for codes in _chunks_of_one_run():
                yield np.rint(codes * gain).astype(np.int32)


def _track(runs: int) -> bytes:
    lines = [",".join(instruments.TRACKER_COLUMNS).encode() + b"\r\n"]
    for run in range(runs):
        start_utc = _ONE_RUN.start_utc + run * PERIOD_S
        scenario = replace(_ONE_RUN, seed=run, start_utc=start_utc, duration_s=PERIOD_S - _TURN_S)
        lines += [line for _, line in instruments.output(scenario, "tracker")]
    return b"".join(lines)


def write_card_day(folder: Path, runs: int, seed: int = 0) -> None:
    """Write one microphone's card, a 10 Hz track, a weather log, and the plan that names them. A run takes 4 MB."""
    for _ in recorder.write_card(_RepeatingCard(runs, seed), folder / "card", _ONE_RUN.start_utc):
        pass
    (folder / "track.csv").write_bytes(_track(runs))
    (folder / "weather.csv").write_text(recorder.weather_log(replace(_ONE_RUN, duration_s=runs * PERIOD_S)))

    plan = demo_plan(folder)
    plan["microphones"] = [plan["microphones"][0] | {"channel": "rec.a", "full_scale": 120}]
    plan["track"] = "track.csv"
    plan["weather"]["readings"] = "weather.csv"
    plan["recordings"] = [
        {
            "station": "rec",
            "files": ["card/*.WAV"],
            "channels": ["a"],
            "utc_offset": "+00:00",
            "clock_error_s": 0.0,
            "clock_uncertainty_s": 0.01,
        }
    ]
    write_toml(folder / "test.toml", plan)
