"""The aircraft's path, and where on it each sound was made (A36.2.3, A36.9.3.2)."""

import functools
import itertools
import math
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from sync.parameters import screen
from sync.quality import Quality
from sync.readings import Fix
from sync.runway import Runway, to_local
from sync.strays import find_strays

Floats = NDArray[np.float64]

MAX_HOLE_S = 2.5
_RECEDING = 1.5
_FITTED_SHARES = np.linspace(-1.0, 1.0, 101)
"""Where a mean path is fitted, as shares of half its interval."""


class Line(msgspec.Struct, frozen=True):
    """Straight, steady flight through `point` at `time_s`."""

    time_s: float
    point: Floats
    velocity: Floats

    @property
    def speed_mps(self) -> float:
        return math.hypot(*self.velocity.tolist())

    @property
    def direction(self) -> Floats:
        return self.velocity / max(self.speed_mps, 1e-9)


class Pass(msgspec.Struct, frozen=True):
    """The aircraft as it goes over, or abeam of, a microphone. Lateral offset is to the left of its course."""

    time_s: float
    height_m: float
    lateral_m: float
    ground_speed_mps: float
    climb_deg: float
    course_deg: float
    """Anticlockwise from the x axis."""


class Track(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    """Positions in the runway frame, in time order, joined by straight lines except across a hole."""

    time_s: Floats
    points: Floats
    parameters: dict[str, Floats]
    """NaN where a fix has no reading."""
    quality: Quality | None
    dropped_s: dict[str, Floats]
    """The times of the positions, and of each parameter's readings, that cannot have been measured."""
    max_hole_s: float

    @classmethod
    def of(
        cls,
        time_s: Floats,
        points: Floats,
        parameters: dict[str, Floats] | None = None,
        max_hole_s: float = MAX_HOLE_S,
        quality: Quality | None = None,
    ) -> "Track":
        """Put fixes in order, and leave out stray ones and wild readings."""
        time_s, order = np.unique(time_s, return_index=True)
        strays = find_strays(time_s, points[order], max_hole_s)
        dropped_s = {"position": time_s[strays]}
        order = order[~strays]
        time_s = time_s[~strays]
        screened = {}
        for name, values in (parameters or {}).items():
            screened[name], dropped_s[name] = screen(name, time_s, values[order])
        return cls(
            time_s=time_s,
            points=points[order],
            parameters=screened,
            quality=quality and quality.rows(order),
            dropped_s=dropped_s,
            max_hole_s=max_hole_s,
        )

    @classmethod
    def from_fixes(cls, fixes: Sequence[Fix], runway: Runway | None, max_hole_s: float = MAX_HOLE_S) -> "Track":
        names = sorted({name for fix in fixes for name in fix.parameters})
        parameters = {name: np.array([fix.parameters.get(name, np.nan) for fix in fixes]) for name in names}
        time_s = np.array([fix.utc for fix in fixes])
        quality = Quality.of(fixes) if fixes else None
        return cls.of(time_s, to_local(fixes, runway), parameters, max_hole_s, quality)

    def assuming(self, within_m: float | None) -> "Track":
        """Return it with the accuracy that a plan gives for fixes which say nothing of theirs, if it gives one."""
        if within_m is None or self.quality is None:
            return self
        return msgspec.structs.replace(self, quality=self.quality.assuming(within_m))

    def of_reference_point(self, antenna_m: tuple[float, float, float]) -> "Track":
        """Take off the antenna's offset (forward, left, up), for wings level and the nose along the path."""
        if not any(antenna_m):
            return self
        moved = self.points.copy()
        for piece in self._pieces:
            time_s = self.time_s[piece]
            points = self.points[piece]
            forward = _unit(_interpolate(time_s + 1, time_s, points) - _interpolate(time_s - 1, time_s, points))
            left = _unit(np.cross([0.0, 0.0, 1.0], forward))
            moved[piece] -= antenna_m[0] * forward + antenna_m[1] * left + antenna_m[2] * np.cross(forward, left)
        return msgspec.structs.replace(self, points=moved)

    def between(self, start_s: float, end_s: float) -> "Track":
        """Return the part that reaches over some time. Its cost does not grow with the length of the whole."""
        dropped_s = {name: at_s[(at_s >= start_s) & (at_s <= end_s)] for name, at_s in self.dropped_s.items()}
        return msgspec.structs.replace(self._rows(self._rows_over(start_s, end_s)), dropped_s=dropped_s)

    def piece_at(self, time_s: float) -> "Track":
        """Return the part without a hole that holds some moment. Ask only of a moment that the track covers."""
        starts_s, _ = self._pieces_s
        return self._rows(self._pieces[int(starts_s.searchsorted(time_s, "right")) - 1])

    def pieces(self) -> list["Track"]:
        """Return the parts that have no hole."""
        return [self._rows(piece) for piece in self._pieces]

    def _rows(self, rows: slice) -> "Track":
        return msgspec.structs.replace(
            self,
            time_s=self.time_s[rows],
            points=self.points[rows],
            parameters={name: values[rows] for name, values in self.parameters.items()},
            quality=self.quality and self.quality.rows(rows),
        )

    def at(self, time_s: Floats) -> Floats:
        """Return positions, NaN where the track does not reach."""
        if not (len(time_s) and self._pieces):
            return np.full((len(time_s), 3), np.nan)
        rows = self._rows_over(np.fmin.reduce(time_s), np.fmax.reduce(time_s))
        points = _interpolate(time_s, self.time_s[rows], self.points[rows])
        starts_s, ends_s = self._pieces_s
        piece = starts_s.searchsorted(time_s, "right") - 1
        is_covered = (piece >= 0) & (time_s <= ends_s[piece])
        points[~is_covered] = np.nan
        return points

    def emission_times(self, heard_s: Floats, microphone: Floats, sound_mps: float) -> Floats:
        """Solve τ + |p(τ) − microphone| / c = t for each time of hearing; NaN where the track does not reach."""
        emitted_s = np.full(len(heard_s), np.nan)
        for piece in self._pieces:
            time_s = self.time_s[piece]
            points = self.points[piece] - microphone
            arrival_s = np.maximum.accumulate(time_s + lengths(points) / sound_mps)
            inside = (heard_s >= arrival_s[0]) & (heard_s <= arrival_s[-1])
            leg = np.maximum(arrival_s.searchsorted(heard_s[inside]) - 1, 0)
            velocity = (points[leg + 1] - points[leg]) / (time_s[leg + 1] - time_s[leg])[:, None]
            # On a straight leg the travel time d obeys |r − v·d| = c·d, with r the place at the time of hearing.
            r = points[leg] + velocity * (heard_s[inside] - time_s[leg])[:, None]
            a = sound_mps**2 - np.vecdot(velocity, velocity)
            a[a <= 0] = np.nan  # A leg faster than sound is a tracking glitch.
            b = np.vecdot(r, velocity)
            travel_s = (np.sqrt(b**2 + a * np.vecdot(r, r)) - b) / a
            emitted_s[inside] = np.clip(heard_s[inside] - travel_s, time_s[0], time_s[-1])
        return emitted_s

    def passes(self, microphone: Floats, within_m: float, receding: float = _RECEDING) -> list[tuple[float, float]]:
        """Return the time and distance of each closest approach that the aircraft comes to and leaves."""
        found = []
        for piece in self._pieces:
            known_s = self.time_s[piece]
            time_s = np.arange(known_s[0], known_s[-1], 0.25)
            distance_m = np.linalg.norm(_interpolate(time_s, known_s, self.points[piece]) - microphone, axis=1)
            for row in _closest_approaches(distance_m.tolist(), receding):
                if distance_m[row] <= within_m:
                    found.append((float(time_s[row]), float(distance_m[row])))
        return found

    def fit_line(self, start_s: float, end_s: float) -> Line:
        """Return the mean path over an interval that the track covers, by least squares."""
        middle_s = (start_s + end_s) / 2
        offsets_s = _FITTED_SHARES * max((end_s - start_s) / 2, 0.25)
        points = self.at(middle_s + offsets_s)
        unknown = np.isnan(points[:, 0])
        if unknown.any():
            offsets_s = offsets_s[~unknown]
            points = points[~unknown]
        mean_s = offsets_s.sum() / len(offsets_s)
        centred_s = offsets_s - mean_s
        mean_point = points.sum(axis=0) / len(points)
        velocity = centred_s @ (points - mean_point) / max(centred_s @ centred_s, 1e-12)
        return Line(middle_s, mean_point - velocity * mean_s, velocity)

    def parameter(self, name: str, start_s: float, end_s: float) -> Floats:
        """Return the readings of a run parameter within an interval."""
        if name not in self.parameters or not start_s <= end_s:
            return np.zeros(0)
        values = self.parameters[name][self.time_s.searchsorted(start_s) : self.time_s.searchsorted(end_s, "right")]
        return values[~np.isnan(values)]

    def parameters_between(self, start_s: float, end_s: float) -> dict[str, Floats]:
        return {name: self.parameter(name, start_s, end_s) for name in self.parameters}

    def dropped(self, start_s: float, end_s: float) -> dict[str, int]:
        """Return how many readings of the position, and of each parameter, were left out within an interval."""
        counts = {}
        for name, at_s in self.dropped_s.items():
            if len(at_s) and (count := np.count_nonzero((at_s >= start_s) & (at_s <= end_s))):
                counts[name] = int(count)
        return counts

    def _rows_over(self, start_s: float, end_s: float) -> slice:
        """The fixes within some time, and the nearest on each side of it."""
        first = int(self.time_s.searchsorted(start_s))
        stop = int(self.time_s.searchsorted(end_s, "right"))
        return slice(max(first - 1, 0), min(stop + 1, len(self.time_s)))

    @functools.cached_property
    def _pieces(self) -> list[slice]:
        """The stretches of two fixes or more that have no hole."""
        holes = 1 + np.flatnonzero(np.diff(self.time_s) > self.max_hole_s)
        edges = [0, *holes.tolist(), len(self.time_s)]
        return [slice(first, stop) for first, stop in itertools.pairwise(edges) if stop - first > 1]

    @functools.cached_property
    def _pieces_s(self) -> tuple[Floats, Floats]:
        """When each of those starts, and when it ends."""
        firsts = [piece.start for piece in self._pieces]
        lasts = [piece.stop - 1 for piece in self._pieces]
        return self.time_s[firsts], self.time_s[lasts]


def _closest_approaches(distances_m: list[float], receding: float) -> list[int]:
    """The rows of the least distances that the aircraft came to, and went from, by a factor of `receding`."""
    found = []
    farthest_m = 0.0
    nearest = None
    for row, now_m in enumerate(distances_m):
        if nearest is None:
            farthest_m = max(farthest_m, now_m)
            if now_m * receding < farthest_m:
                nearest = row
        elif now_m < distances_m[nearest]:
            nearest = row
        elif now_m > receding * distances_m[nearest]:
            found.append(nearest)
            farthest_m = now_m
            nearest = None
    return found


def lengths(vectors: Floats) -> Floats:
    """Return the length of each vector on the last axis."""
    return np.sqrt(np.vecdot(vectors, vectors))


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(lengths(vectors)[..., None], 1e-9)


def _interpolate(time_s: Floats, known_s: Floats, points: Floats) -> Floats:
    found = np.empty((len(time_s), 3))
    for axis in range(3):
        found[:, axis] = np.interp(time_s, known_s, points[:, axis])
    return found


def angle_deg(vectors: Floats, direction: Floats) -> Floats:
    """Return the angle between each vector and a direction."""
    return np.degrees(np.arccos(np.clip(_unit(vectors) @ _unit(direction), -1, 1)))


def passing(line: Line, microphone: Floats) -> Pass:
    """Return the moment when the aircraft's ground position is nearest the microphone."""
    vx, vy, vz = line.velocity.tolist()
    offset = line.point - microphone
    ground_speed_mps = max(math.hypot(vx, vy), 1e-9)
    wait_s = -float(offset[0] * vx + offset[1] * vy) / ground_speed_mps**2
    x, y, z = (offset + line.velocity * wait_s).tolist()
    return Pass(
        time_s=float(line.time_s + wait_s),
        height_m=z,
        lateral_m=(y * vx - x * vy) / ground_speed_mps,
        ground_speed_mps=ground_speed_mps,
        climb_deg=math.degrees(math.atan2(vz, ground_speed_mps)),
        course_deg=math.degrees(math.atan2(vy, vx)),
    )
