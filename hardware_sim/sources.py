"""What an aircraft emits: humps of broadband noise and tones, each loudest in its own direction.

A plain source is the same on every flight, and smooth in every direction. A lifelike one has what real passes show:
fan tones that come and go with direction, blade slap that stops as the rotor passes, a louder advancing side, and a
level and a spectrum that differ a little from run to run.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from analysis.bands import Floats, Levels
from hardware_sim.scenario import AircraftKind

_TONES_LOUDEST_DEG = 80
_RIPPLES = 3
_USUAL_MACH = 0.83

_HUMP_SCATTER_DB = 0.3
_PEAK_SCATTER = 0.03
_DIRECTION_SCATTER_DEG = 2.0
_TONE_SCATTER_DB = 1.0
_SHAFT_SCATTER = 0.007
_SLAP_SCATTER_DB = 1.5
"""Standard deviations from run to run. How the scatter divides among them is assumed. With the air's, it comes to
0.5 to 0.7 dB in a run's level, and `benchmarks/series.py` gives the published figures beside that."""


class Hump(NamedTuple):
    """Broadband noise: the band level at 1 m at its peak, and the angle from the nose at which it is loudest."""

    peak_hz: float
    level_db: float
    fall_db_per_octave: float
    loudest_deg: float
    ends_deg: float | None = None
    """Blade slap is thrown forward, and stops within a few degrees of this angle."""

    def directivity_db(self, angle_deg: Floats) -> Levels:
        smooth_db = _smooth_db(angle_deg, self.loudest_deg)
        if self.ends_deg is None:
            return smooth_db
        return smooth_db - 15 * (1 + np.tanh((angle_deg - self.ends_deg) / 8))


class Lobes(NamedTuple):
    """Ripples in the tones' directivity. Each array has a row for each tone, and a column for each ripple."""

    depth_db: Floats
    period_deg: Floats
    phase: Floats


class Source(NamedTuple):
    humps: tuple[Hump, ...]
    tones: tuple[tuple[float, float], ...]
    """Frequency and level at 1 m."""
    lobes: Lobes | None = None
    right_side_db: float = 0.0
    """How much louder it is straight out to the pilot's right than below, and how much quieter to the left."""

    def tone_directivity_db(self, angle_deg: Floats) -> Levels:
        smooth_db = _smooth_db(angle_deg, _TONES_LOUDEST_DEG)
        if self.lobes is None:
            return smooth_db
        phase = 2 * np.pi * np.expand_dims(angle_deg, -1) / self.lobes.period_deg + self.lobes.phase
        return smooth_db + (self.lobes.depth_db * np.cos(phase)).sum(axis=-1)


PLAIN: dict[AircraftKind, Source] = {
    "jet": Source((Hump(220, 117, 4, 115), Hump(2500, 111, 5, 80)), ((2450, 114), (4900, 106))),
    "propeller": Source((Hump(300, 116, 4, 95),), tuple((90.0 * k, 127 - 3.5 * k) for k in range(1, 7))),
    "helicopter": Source(
        (Hump(400, 115, 4.5, 85),), ((53.3, 117), (80, 114), (106.7, 112), (133.3, 113), (266.7, 110), (533.3, 106))
    ),
}
_LOBE_DEPTH_DB: dict[AircraftKind, float] = {"jet": 2.5, "propeller": 1.0, "helicopter": 1.5}
_MOST_SIDE_DB: dict[AircraftKind, float] = {"jet": 0.0, "propeller": 1.0, "helicopter": 3.0}


def at_tip_mach(source: Source, mach: float) -> Source:
    """Return a rotor's sound. It grows with the tip's speed, faster near Mach 1, and most on the advancing side."""
    mach = min(mach, 0.97)
    gain_db = 40 * math.log10(mach / _USUAL_MACH) - 10 * math.log10((1 - mach**2) / (1 - _USUAL_MACH**2))
    louder = _louder(source, [gain_db] * len(source.humps), gain_db)
    return louder._replace(right_side_db=source.right_side_db + 0.3 * gain_db)


def at_thrust(source: Source, share: float) -> Source:
    """Return a jet's sound at a share of its full engine setting. The jet's hump falls faster than the fan's."""
    fan_db = 15 * math.log10(share)
    return _louder(source, [40 * math.log10(share), *[fan_db] * (len(source.humps) - 1)], fan_db)


def _louder(source: Source, humps_db: list[float], tones_db: float) -> Source:
    humps = tuple(hump._replace(level_db=hump.level_db + db) for hump, db in zip(source.humps, humps_db, strict=True))
    return source._replace(humps=humps, tones=tuple((hz, level_db + tones_db) for hz, level_db in source.tones))


def lifelike(kind: AircraftKind, of_the_day: Generator, of_the_run: Generator) -> Source:
    """Return one flight's source. The first generator chooses the aircraft, and the second this run's scatter."""
    source = _an_aircraft(kind, of_the_day)
    shaft = 1 + of_the_run.normal(0, _SHAFT_SCATTER)
    tones = tuple((hz * shaft, level_db + of_the_run.normal(0, _TONE_SCATTER_DB)) for hz, level_db in source.tones)
    return source._replace(humps=tuple(_scattered(hump, of_the_run) for hump in source.humps), tones=tones)


def _an_aircraft(kind: AircraftKind, rng: Generator) -> Source:
    plain = PLAIN[kind]
    shape = len(plain.tones), _RIPPLES
    lobes = Lobes(
        depth_db=rng.uniform(0.4, 1.2, shape) * _LOBE_DEPTH_DB[kind],
        period_deg=rng.uniform(30, 120, shape),
        phase=rng.uniform(0, 2 * np.pi, shape),
    )
    humps = plain.humps
    if kind == "helicopter":
        humps += (Hump(rng.uniform(200, 500), rng.uniform(108, 120), 6, 45, ends_deg=rng.uniform(60, 90)),)
    shaft = rng.uniform(0.8, 1.2)
    tones = tuple((hz * shaft, level_db) for hz, level_db in plain.tones)
    return Source(humps, tones, lobes, rng.uniform(-1, 1) * _MOST_SIDE_DB[kind])


def _scattered(hump: Hump, rng: Generator) -> Hump:
    scatter_db = _HUMP_SCATTER_DB if hump.ends_deg is None else _SLAP_SCATTER_DB
    return hump._replace(
        peak_hz=hump.peak_hz * (1 + rng.normal(0, _PEAK_SCATTER)),
        level_db=hump.level_db + rng.normal(0, scatter_db),
        loudest_deg=hump.loudest_deg + rng.normal(0, _DIRECTION_SCATTER_DEG),
    )


def _smooth_db(angle_deg: Floats, loudest_deg: float) -> Levels:
    return 8 * (np.cos(np.radians(angle_deg - loudest_deg)) - 1)
