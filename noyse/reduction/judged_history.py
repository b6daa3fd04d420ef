"""One microphone's history of the level that its run is judged by, as the page and the API draw it."""

import math
from typing import Literal

import msgspec
import numpy as np

from analysis.bands import Floats, Levels
from analysis.epnl import exposure_interval
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.stages import MicrophoneStages

LevelName = Literal["PNLT", "LA"]
_LEAST_SPEED_MPS = 0.3
"""Any slower, and an aircraft has no one moment at which it is closest."""


class JudgedHistory(msgspec.Struct, frozen=True, kw_only=True):
    """PNLT where the measure is EPNL, and otherwise the slow A-weighted level. Both have every correction."""

    name: LevelName
    unit: str
    time_s: Floats
    levels: Levels
    peak: int
    interval: slice
    """The records of its own 10 dB-down interval."""
    closest_s: float | None
    """When the sound of the closest approach arrived, if the track shows that."""

    @property
    def peak_s(self) -> float:
        return float(self.time_s[self.peak])

    @property
    def interval_s(self) -> tuple[float, float]:
        inside_s = self.time_s[self.interval]
        return float(inside_s[0]), float(inside_s[-1])


def judged_history(stages: MicrophoneStages, name: LevelName | None = None) -> JudgedHistory:
    """Return the rules' own level, unless another is named. Ask only of a microphone that has levels."""
    measured = stages.measured
    name = name or ("PNLT" if stages.rules.metric == "epnl" else "LA")
    if name == "PNLT":
        unit = "TPNdB"
        levels = measured.perceived.pnlt
        peak = measured.effective.peak
        interval = measured.effective.interval
    else:
        unit = "dB(A)"
        levels = measured.history.a_levels()
        peak = int(levels.argmax())
        interval = exposure_interval(levels)
    return JudgedHistory(
        name=name,
        unit=unit,
        time_s=measured.history.time_s,
        levels=levels,
        peak=peak,
        interval=interval,
        closest_s=_closest_heard_s(stages),
    )


def nearest_microphone(run: RunResult) -> str:
    """Return the microphone that the aircraft passed closest to, of those that have levels and are not left out."""

    def remoteness(microphone: MicrophoneResult) -> tuple[bool, bool, float]:
        aside_m = np.inf
        if microphone.overhead:
            aside_m = abs(microphone.overhead.lateral_m)
        elif microphone.position:
            aside_m = abs(microphone.position[1])
        return microphone.measured is None, microphone.is_left_out, aside_m

    return min(run.channels, key=remoteness).channel if run.channels else ""


def _closest_heard_s(stages: MicrophoneStages) -> float | None:
    geometry = stages.geometry
    overhead = stages.result.overhead
    if geometry is None or overhead is None or overhead.ground_speed_mps < _LEAST_SPEED_MPS:
        return None
    # A climbing aircraft is closest before it is overhead.
    climb = math.radians(overhead.climb_deg)
    closest_s = overhead.time_s - overhead.height_m * math.sin(climb) * math.cos(climb) / overhead.ground_speed_mps
    tracked = ~np.isnan(geometry.emitted_s)
    emitted_s = geometry.emitted_s[tracked]
    if not emitted_s[0] <= closest_s <= emitted_s[-1]:
        return None
    return float(np.interp(closest_s, emitted_s, stages.measured.history.time_s[tracked]))
