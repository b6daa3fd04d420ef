"""Who can speak for a microphone: the same station in the other runs of its point, and its neighbours in its own."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.bands import Floats, Levels
from analysis.curves import THRUST_CURVE
from analysis.flight import ALONG_M
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.source_levels import SourceLevels

THE_SERIES = "the other runs of its point"
LEAST_FELLOWS = 2
MOST_FELLOWS = 8
"""More runs would hardly steady a median."""
MOST_NEIGHBOURS = 3
_LIKE_BANK_DEG = 20.0
"""Two views of an aircraft are alike within this, round its flight path. A helicopter's stations lie 45° apart."""
_LIKE_DISTANCE = 2.0
"""And within this ratio of distances. Past it, an error in the absorption outweighs the scatter of the top bands."""
_LIKE_HEIGHT_M = 0.3
"""Microphones that differ more in height have the ground's dips in other bands."""
_POLE_M = 1.2
_LIKE_SETTING = 0.03
"""Engine settings within this share of each other are one. A jet's level moves by about 1 dB over it."""
_LIKE_MACH = 0.015
"""That is 10 kt, which two runs of one series may differ by."""


class Ear(NamedTuple):
    """One microphone in one run, with levels that can be compared."""

    run: RunResult
    channel: MicrophoneResult
    source: SourceLevels
    mean_spectrum: Levels
    """The source's, which is asked for too often to be unpacked each time."""

    @property
    def name(self) -> str:
        return self.channel.channel

    @property
    def position(self) -> tuple[float, float, float]:
        assert self.channel.position is not None
        return self.channel.position

    @property
    def engine_setting(self) -> float | None:
        return self.channel.flown.engine_setting if self.channel.flown else self.run.engine_setting

    def stands_apart_from(self, other: "Ear") -> bool:
        return math.dist(self.position[:2], other.position[:2]) > ALONG_M

    def is_as_high_as(self, other: "Ear") -> bool:
        """The ground may rise between two stations, so there only the step to a ground microphone is told apart."""
        step_m = abs(self.position[2] - other.position[2])
        if self.stands_apart_from(other):
            return abs(step_m - _POLE_M) > _LIKE_HEIGHT_M
        return step_m <= _LIKE_HEIGHT_M

    def has_the_view_of(self, other: "Ear") -> bool:
        ratio = self.source.abeam_m / other.source.abeam_m
        is_on_that_side = abs(self.source.bank_deg - other.source.bank_deg) <= _LIKE_BANK_DEG
        return is_on_that_side and 1 / _LIKE_DISTANCE <= ratio <= _LIKE_DISTANCE and self.is_as_high_as(other)

    def has_the_thrust_of(self, other: "Ear") -> bool:
        """Unless both are known and differ, they are taken to be the same, as the rule asks."""
        if not self._has_the_tip_speed_of(other):
            return False
        own, others = self.engine_setting, other.engine_setting
        return own is None or others is None or math.isclose(own, others, rel_tol=_LIKE_SETTING)

    def has_less_thrust_than(self, other: "Ear") -> bool:
        """A rotor may be louder at either end of its curve, so another tip speed says nothing."""
        if self.has_the_thrust_of(other) or not self._has_the_tip_speed_of(other):
            return False
        return (self.engine_setting or 0.0) < (other.engine_setting or 0.0)

    def _has_the_tip_speed_of(self, other: "Ear") -> bool:
        own, others = self.channel.on_curve, other.channel.on_curve
        if own is None or others is None or own.curve == THRUST_CURVE:
            return True
        return abs(own.setting - others.setting) <= _LIKE_MACH


class Ears:
    """A run's microphones that can be compared. One that was set aside is judged, but bears no witness."""

    def __init__(self, run: RunResult) -> None:
        self.all = [Ear(run, one, one.source, one.source.mean_spectrum()) for one in run.channels if one.source]
        self._witnesses = [ear for ear in self.all if ear.channel.set_aside is None]
        self._by_name = {ear.name: ear for ear in self._witnesses}

    def in_place_of(self, ear: Ear) -> Ear | None:
        """Return the one with the same view as a microphone of another run.

        That is the microphone itself, unless its name differs, or the run was flown the other way and it is the one
        across the track.
        """
        same = self._by_name.get(ear.name)
        if same and same.has_the_view_of(ear):
            return same
        x_m, y_m, _ = ear.position
        for place in ((x_m, y_m), (x_m, -y_m)):
            for other in self._nearest(place, 1):
                if other.has_the_view_of(ear):
                    return other
        return None

    def neighbours_of(self, ear: Ear) -> list[Ear]:
        """Return the nearest few, in that order."""
        nearest = self._nearest(ear.position[:2], MOST_NEIGHBOURS + 1)
        return [other for other in nearest if other.channel is not ear.channel][:MOST_NEIGHBOURS]

    @functools.cached_property
    def _places(self) -> Floats:
        return np.array([complex(*ear.position[:2]) for ear in self._witnesses])

    def _nearest(self, place: tuple[float, float], count: int) -> list[Ear]:
        distance_m = np.abs(self._places - complex(*place))
        near = np.arange(len(distance_m))
        if len(near) > count:
            near = np.flatnonzero(distance_m <= np.partition(distance_m, count - 1)[count - 1])
        return [self._witnesses[index] for index in near[np.argsort(distance_m[near], kind="stable")][:count]]


def fellow_runs(run: RunResult, runs: Sequence[RunResult]) -> list[RunResult]:
    """Return the other finished runs of a run's point, whether or not they count.

    A late run of a long series is held against some of the earlier ones, spread over all of them. So it changes no
    verdict but its own, and a fault that comes and stays does not soon become the usual.
    """
    if run.point is None:
        return []
    series = [other for other in runs if other.point == run.point and (other is run or _is_finished(other))]
    place = next(place for place, other in enumerate(series) if other is run)
    if place <= MOST_FELLOWS:
        return [other for other in series[: MOST_FELLOWS + 1] if other is not run]
    return [series[step * place // MOST_FELLOWS] for step in range(MOST_FELLOWS)]


def _is_finished(run: RunResult) -> bool:
    return not (run.pending or run.open) and any(channel.source for channel in run.channels)


def newcomers_variance(count: int) -> float:
    """Return a new run's variance about the centre of so many witnesses, as a multiple of their own about it."""
    return (count + 1) / (count - 1)
