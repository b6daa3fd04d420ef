"""The aircraft's path, and where on it each sound was made (A36.2.3, A36.9.3.2)."""

import itertools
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


class Line(msgspec.Struct, frozen=True):
    """Straight, steady flight through `point` at `time_s`."""

    time_s: float
    point: Floats
    velocity: Floats

    @property
    def speed_mps(self) -> float:
        return float(np.linalg.norm(self.velocity))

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


class Track:
    """Positions in the runway frame, joined by straight lines except across a hole."""

    def __init__(
        self,
        time_s: Floats,
        points: Floats,
        parameters: dict[str, Floats] | None = None,
        max_hole_s: float = MAX_HOLE_S,
        fixes: Sequence[Fix] = (),
    ) -> None:
        time_s, order = np.unique(time_s, return_index=True)
        strays = find_strays(time_s, points[order], max_hole_s)
        self._dropped_s = {"position": time_s[strays]}
        order = order[~strays]
        self.time_s = time_s[~strays]
        self.points = points[order]
        self.quality = Quality.of([fixes[k] for k in order]) if fixes else None
        self.parameters: dict[str, Floats] = {}
        for name, values in (parameters or {}).items():
            self.parameters[name], self._dropped_s[name] = screen(name, self.time_s, values[order])
        self._max_hole_s = max_hole_s
        breaks = [0, *(np.flatnonzero(np.diff(self.time_s) > max_hole_s) + 1), len(order)]
        self._pieces = [slice(a, b) for a, b in itertools.pairwise(breaks) if b - a > 1]

    @classmethod
    def from_fixes(cls, fixes: Sequence[Fix], runway: Runway | None, max_hole_s: float = MAX_HOLE_S) -> "Track":
        names = sorted({name for fix in fixes for name in fix.parameters})
        parameters = {name: np.array([fix.parameters.get(name, np.nan) for fix in fixes]) for name in names}
        return cls(np.array([fix.utc for fix in fixes]), to_local(fixes, runway), parameters, max_hole_s, fixes)

    def move_to_reference_point(self, antenna_m: tuple[float, float, float]) -> None:
        """Take off the antenna's offset (forward, left, up), for wings level and the nose along the path."""
        for piece in self._pieces if any(antenna_m) else ():
            time_s, points = self.time_s[piece], self.points[piece]
            forward = _unit(_interpolate(time_s + 1, time_s, points) - _interpolate(time_s - 1, time_s, points))
            left = _unit(np.cross([0.0, 0.0, 1.0], forward))
            points -= antenna_m[0] * forward + antenna_m[1] * left + antenna_m[2] * np.cross(forward, left)

    def between(self, start_s: float, end_s: float) -> "Track":
        """Return the positions that reach over some time."""
        first, last = np.searchsorted(self.time_s, [start_s, end_s])
        rows = slice(max(first - 1, 0), last + 1)
        return Track(self.time_s[rows], self.points[rows], None, self._max_hole_s)

    def at(self, time_s: Floats) -> Floats:
        """Return positions, NaN where the track does not reach."""
        points = np.full((len(time_s), 3), np.nan)
        for piece in self._pieces:
            known = self.time_s[piece]
            inside = (time_s >= known[0]) & (time_s <= known[-1])
            points[inside] = _interpolate(time_s[inside], known, self.points[piece])
        return points

    def emission_times(self, heard_s: Floats, microphone: Floats, sound_mps: float) -> Floats:
        """Solve τ + |p(τ) − microphone| / c = t for each time of hearing; NaN where the track does not reach."""
        emitted_s = np.full(len(heard_s), np.nan)
        for piece in self._pieces:
            time_s, points = self.time_s[piece], self.points[piece] - microphone
            arrival_s = np.maximum.accumulate(time_s + np.linalg.norm(points, axis=1) / sound_mps)
            inside = (heard_s >= arrival_s[0]) & (heard_s <= arrival_s[-1])
            leg = np.clip(np.searchsorted(arrival_s, heard_s[inside]) - 1, 0, len(time_s) - 2)
            velocity = (points[leg + 1] - points[leg]) / (time_s[leg + 1] - time_s[leg])[:, None]
            # On a straight leg the travel time d obeys |r − v·d| = c·d, with r the place at the time of hearing.
            r = points[leg] + velocity * (heard_s[inside] - time_s[leg])[:, None]
            a = sound_mps**2 - np.sum(velocity**2, axis=1)
            a[a <= 0] = np.nan  # A leg faster than sound is a tracking glitch.
            b = np.sum(r * velocity, axis=1)
            travel_s = (np.sqrt(b**2 + a * np.sum(r**2, axis=1)) - b) / a
            emitted_s[inside] = np.clip(heard_s[inside] - travel_s, time_s[0], time_s[-1])
        return emitted_s

    def passes(self, microphone: Floats, within_m: float, receding: float = _RECEDING) -> list[tuple[float, float]]:
        """Return the time and distance of each closest approach that the aircraft comes to and leaves."""
        found = []
        for piece in self._pieces:
            time_s = np.arange(self.time_s[piece][0], self.time_s[piece][-1], 0.25)
            distance_m = np.linalg.norm(
                _interpolate(time_s, self.time_s[piece], self.points[piece]) - microphone, axis=1
            )
            farthest, nearest = 0.0, None
            for k, now_m in enumerate(distance_m.tolist()):
                if nearest is None:
                    farthest = max(farthest, now_m)
                    nearest = k if now_m * receding < farthest else None
                elif now_m < distance_m[nearest]:
                    nearest = k
                elif now_m > receding * distance_m[nearest]:
                    found.append((float(time_s[nearest]), float(distance_m[nearest])))
                    farthest, nearest = now_m, None
        return [each for each in found if each[1] <= within_m]

    def fit_line(self, start_s: float, end_s: float) -> Line:
        """Return the mean path over an interval that the track covers."""
        middle_s, half_s = (start_s + end_s) / 2, max((end_s - start_s) / 2, 0.25)
        offsets = np.linspace(-half_s, half_s, 101)
        points = self.at(middle_s + offsets)
        known = ~np.isnan(points[:, 0])
        velocity, point = np.polyfit(offsets[known], points[known], 1)
        return Line(middle_s, point, velocity)

    def parameter(self, name: str, start_s: float, end_s: float) -> Floats:
        """Return the readings of a run parameter within an interval."""
        values = self.parameters.get(name, np.full(len(self.time_s), np.nan))
        return values[(self.time_s >= start_s) & (self.time_s <= end_s) & ~np.isnan(values)]

    def dropped(self, start_s: float, end_s: float) -> dict[str, int]:
        """Return how many readings of the position, and of each parameter, were left out within an interval."""
        counts = {name: int(np.sum((at_s >= start_s) & (at_s <= end_s))) for name, at_s in self._dropped_s.items()}
        return {name: count for name, count in counts.items() if count}


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)


def _interpolate(time_s: Floats, known_s: Floats, points: Floats) -> Floats:
    return np.column_stack([np.interp(time_s, known_s, axis) for axis in points.T])


def angle_deg(vectors: Floats, direction: Floats) -> Floats:
    """Return the angle between each vector and a direction."""
    return np.degrees(np.arccos(np.clip(_unit(vectors) @ _unit(direction), -1, 1)))


def passing(line: Line, microphone: Floats) -> Pass:
    """Return the moment when the aircraft's ground position is nearest the microphone."""
    (vx, vy, vz), offset = line.velocity, line.point - microphone
    ground_speed = max(float(np.hypot(vx, vy)), 1e-9)
    wait_s = -(offset[0] * vx + offset[1] * vy) / ground_speed**2
    x, y, z = offset + line.velocity * wait_s
    climb_deg, course_deg = np.degrees([np.arctan2(vz, ground_speed), np.arctan2(vy, vx)])
    values = (line.time_s + wait_s, z, (y * vx - x * vy) / ground_speed, ground_speed, climb_deg, course_deg)
    return Pass(*map(float, values))
