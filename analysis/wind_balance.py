"""As many level flyovers into the wind as with it (H36.105(b), J36.105(b), K7.7, F36.101(b)(4))."""

from typing import NamedTuple

import numpy as np

from analysis.codes import Code
from analysis.findings import Finding
from analysis.flight import Counted, more_runs
from analysis.weather import KNOT_MPS

CALM_MPS = 5 * KNOT_MPS
"""With less wind than this along the track, a run counts either way (AC 36-4D 402(c)(1)(A), 601(c)(8))."""


class _Tally(NamedTuple):
    into_wind: int
    downwind: int
    either: int = 0
    is_by_direction: bool = False
    """Calm runs were counted by the way that they were flown."""


class WindBalance(NamedTuple):
    """With `in_pairs`, calm runs must still be flown in opposite directions."""

    clause: str
    calm_mps: float = 0.0
    in_pairs: bool = False

    def check(self, runs: list[Counted]) -> list[Finding]:
        if not all(self._is_calm(run) or run.conditions.headwind_mps is not None for run in runs):
            return [
                Finding(Code.WIND_BALANCE, "unchecked", self.clause, "The headwind is not known for every flyover.")
            ]
        tally = self._tally(runs)
        needed = abs(tally.into_wind - tally.downwind) - tally.either
        if needed <= 0:
            return []
        way = "with the wind" if tally.into_wind > tally.downwind else "into the wind"
        if tally.is_by_direction:
            way = "in the other direction, since calm runs count only in opposite pairs"
        message = f"Flyover needs {more_runs(needed)} {way}."
        return [Finding(Code.WIND_BALANCE, "error", self.clause, message, float(needed), 0.0)]

    def needed_each_way(self, runs: list[Counted], needed: int) -> tuple[int, int]:
        """Return how many more must be flown into the wind, and with it, if `needed` more are flown in any case."""
        into_wind, downwind, either, _ = self._tally(runs)
        half = (into_wind + downwind + either + needed + 1) // 2
        if not needed:
            half = 0
        wanted = max(into_wind, downwind, half)
        return max(wanted - into_wind - either, 0), max(wanted - downwind - either, 0)

    def _is_calm(self, run: Counted) -> bool:
        """A wind of unknown direction has no more than its whole speed along the track."""
        along_mps = run.conditions.headwind_mps
        if along_mps is None:
            along_mps = run.conditions.wind_mps
        return along_mps is not None and abs(along_mps) < self.calm_mps

    def _tally(self, runs: list[Counted]) -> _Tally:
        calm = list(filter(self._is_calm, runs))
        headwinds_mps = [run.conditions.headwind_mps or 0.0 for run in runs if not self._is_calm(run)]
        into_wind = sum(headwind > 0 for headwind in headwinds_mps)
        downwind = sum(headwind < 0 for headwind in headwinds_mps)
        if not (self.in_pairs and calm):
            return _Tally(into_wind, downwind, len(calm))
        # A series that meets the rule's own words needs no allowance for calm.
        signs = [np.sign(run.conditions.headwind_mps or 0.0) for run in runs]
        are_paired = into_wind == downwind and not sum(run.direction for run in calm)
        if are_paired or (all(signs) and not sum(signs)):
            return _Tally(len(runs) // 2, len(runs) // 2)
        by_direction = _by_direction(runs)
        if by_direction.into_wind == by_direction.downwind and abs(into_wind - downwind) > len(calm):
            return _Tally(into_wind, downwind, len(calm))
        return by_direction


def _by_direction(runs: list[Counted]) -> _Tally:
    """Call that direction into the wind which was so on the whole."""
    along_x = sum(run.direction > 0 for run in runs)
    against_x = len(runs) - along_x
    if sum(run.direction * (run.conditions.headwind_mps or 0.0) for run in runs) >= 0:
        return _Tally(along_x, against_x, is_by_direction=True)
    return _Tally(against_x, along_x, is_by_direction=True)
