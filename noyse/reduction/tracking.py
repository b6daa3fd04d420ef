"""The track's own doubts, as the dB by which they could move the adjusted level (A36.2.3.2)."""

import math
from typing import NamedTuple

import numpy as np

from analysis.bands import Floats, percentile
from analysis.codes import Code
from analysis.findings import Finding, Severity
from noyse.reduction.geometry import Geometry
from sync.parameters import describe_dropped
from sync.quality import KINDS, Quality
from sync.track import Track, lengths

WARNING_DB = 0.1
UNCHECKED_DB = 0.5
ERROR_DB = 1.0
_SURE = ("rtk", "ppp", "local")
"""Fixes of any other kind are always mentioned, unless the plan vouches for them."""
_SWERVE_MPS2 = 1.0
"""What an aircraft on a test run may do unseen between two fixes."""
_FASTEST_MPS = 250.0
_JUMP_M = 2.0
_JUMP_MPS = 5.0
_JUMP_OVER_USUAL = 6.0
"""A step is a jump if it leaves the steady path by the sum of these three."""


class _Doubt(NamedTuple):
    """How far the track may be out, why, and the worst that this can do to a run."""

    cause: str
    metres: float
    worst: Severity
    least_db: float = WARNING_DB
    """It is not mentioned if it is worth less."""


def check_track(
    track: Track, geometry: Geometry, interval: slice, metric: str, level: str = "the adjusted level"
) -> list[Finding]:
    """Weigh the fixes' type and deviations (at 95 %), holes, jumps and impossible speeds within the interval."""
    first, last = np.searchsorted(track.time_s, geometry.emitted_s[interval][[0, -1]])
    rows = slice(max(first - 1, 0), last + 1)
    doubts = []
    if track.quality:
        doubts.append(_of_the_receiver(track.quality.rows(rows), float(geometry.elevation_deg[interval].max())))
    time_s = track.time_s[rows]
    if len(time_s) > 3:
        hole_s = np.diff(time_s).max()
        doubts.append(_Doubt(f"The track has a hole of {hole_s:.1f} s", _SWERVE_MPS2 * hole_s**2 / 8, "warning"))
        doubts += _of_a_jump(time_s, track.points[rows], geometry.overhead.time_s)
    distance_m = float(geometry.distance_m[interval].min())
    return [finding for doubt in doubts for finding in _weigh(doubt, distance_m, metric, level)]


def _weigh(doubt: _Doubt, distance_m: float, metric: str, level: str) -> list[Finding]:
    # Spreading and absorption, less what a longer duration gives back to an exposure level.
    db_per_neper = 9.6 if metric == "lamax" else 7.0
    worth_db = db_per_neper * math.log1p(doubt.metres / distance_m)
    if not worth_db >= doubt.least_db:
        return []
    severity = doubt.worst
    if worth_db <= UNCHECKED_DB:
        severity = "warning"
    elif worth_db <= ERROR_DB and doubt.worst == "error":
        severity = "unchecked"
    message = f"{doubt.cause}. An error of {doubt.metres:.1f} m could move {level} by {worth_db:.2f} dB."
    return [Finding(Code.TRACK, severity, "A36.2.3.2", message, worth_db, UNCHECKED_DB)]


def _of_the_receiver(quality: Quality, elevation_deg: float) -> _Doubt:
    up = np.sin(np.radians(elevation_deg))
    along_ray_m = np.hypot(*(quality.sigma_m * (np.sqrt(1 - up**2), up)).T)
    worst = int(np.argmax(along_ray_m))
    kind = list(KINDS)[quality.kind[worst]]
    share = np.count_nonzero(quality.kind == quality.kind[worst]) / len(quality.kind)
    which = "The" if share == 1 else f"{100 * share:.0f} % of the"
    cause = f"{which} fixes are {KINDS[kind][0]}"
    severity: Severity = "error"
    is_planned = quality.is_planned(worst)
    if not quality.stated[worst]:
        cause += ", so their accuracy is the plan's" if is_planned else ", so their accuracy is assumed"
        if kind == "unstated":
            severity = "warning"
    doubt_m = 2 * math.sqrt(np.mean(along_ray_m**2))
    return _Doubt(cause, doubt_m, severity, WARNING_DB if kind in _SURE or is_planned else 0.0)


def _of_a_jump(time_s: Floats, points: Floats, overhead_s: float) -> list[_Doubt]:
    steps_s = np.diff(time_s)
    steps = np.diff(points, axis=0)
    lengths_m = lengths(steps)
    velocity = percentile(steps.T / steps_s)
    off = steps - steps_s[:, None] * velocity
    direction = velocity / max(math.hypot(*velocity), 1e-9)
    # A fix dated a little late seems to jump along the path, so there only an impossible speed counts.
    impossible = lengths_m > _FASTEST_MPS * np.maximum(steps_s, 0.2)
    along = np.where(impossible, 0.0, off @ direction)
    jumps_m = lengths(off - along[:, None] * direction)
    worst = int(np.argmax(jumps_m - _JUMP_MPS * steps_s))
    if jumps_m[worst] <= _JUMP_M + _JUMP_MPS * steps_s[worst] + _JUMP_OVER_USUAL * percentile(jumps_m):
        return []
    cause = f"The track jumps {time_s[worst] - overhead_s:+.0f} s from overhead"
    if impossible[worst]:
        cause += f", at an impossible {lengths_m[worst] / steps_s[worst]:.0f} m/s"
    return [_Doubt(cause, float(jumps_m[worst]), "error")]


def check_parameters(track: Track, geometry: Geometry, interval: slice) -> list[Finding]:
    """Count the positions and run parameters within the interval that cannot have been measured."""
    counts = track.dropped(*geometry.emitted_s[interval][[0, -1]])
    if not counts:
        return []
    message = f"The track's {describe_dropped(counts)}"
    return [Finding(Code.PARAMETER, "warning", "A36.2.3", message, float(sum(counts.values())), 0)]


def deviation_m(track: Track, geometry: Geometry) -> float | None:
    """Return the larger standard deviation of the fix that is nearest to overhead."""
    if track.quality is None:
        return None
    row = min(int(np.searchsorted(track.time_s, geometry.overhead.time_s)), len(track.time_s) - 1)
    return float(track.quality.sigma_m[row].max()) or None
