"""The stretches of a track in which the aircraft holds its place. All the thresholds are ours."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sync.track import Floats, Track, lengths

LEAST_S = 10.0
_STEP_S = 0.5
_LEAST_RADIUS_M = 1.5
_RADIUS_SHARE = 0.04
"""It holds its place within the larger of that radius and this share of its distance, which is worth 0.35 dB."""
_MOST_SPEED_MPS = 0.15
"""Over the first 10 s, at the least radius. The slowest pass is twice as fast."""
_HALVES_OVER_WHOLE = 3.0
"""The same noise in the fixes gives half the time a speed that is nearly so many times as large."""
_STRAY_RADII = 2.0
"""A gust may carry it so far and back. Further off, the hover is over."""
_SETTLING_STEPS = 2
"""It is still arriving, or already leaving, for so long inside the radius."""
_WINDOW = round(LEAST_S / _STEP_S) + 1


def still_stretches(track: Track, microphones: Floats, least_height_m: float) -> list[tuple[float, float]]:
    """Return the start and end of each. `microphones` is (n, 3); it must be so high over the nearest, or is parked."""
    stretches = []
    for piece in track.pieces():
        time_s: Floats = np.arange(piece.time_s[0], piece.time_s[-1] + 1e-6, _STEP_S)
        if len(time_s) < _WINDOW:
            continue
        # The mean over a second steadies noisy fixes, and keeps a gust.
        shifted_s = np.clip(time_s + np.linspace(-0.5, 0.5, 5)[:, None], piece.time_s[0], piece.time_s[-1])
        points = np.mean([piece.at(row) for row in shifted_s], axis=0)
        for first, last in _still_rows(points, microphones, least_height_m):
            stretches.append((float(time_s[first]), float(time_s[last])))
    return stretches


def _still_rows(points: Floats, microphones: Floats, least_height_m: float) -> list[tuple[int, int]]:
    windows = sliding_window_view(points, _WINDOW, axis=0).transpose(0, 2, 1)
    centres = windows.mean(axis=1)
    spread_m = lengths(windows - centres[:, None]).max(axis=1)
    # A slow turn comes back to where it was, and only its halves show that it moves.
    of_halves_mps = np.minimum(_speed_mps(windows[:, : _WINDOW // 2 + 1]), _speed_mps(windows[:, _WINDOW // 2 :]))
    speed_mps = np.maximum(_speed_mps(windows), of_halves_mps / _HALVES_OVER_WHOLE)
    distance_m, height_m = _from_the_nearest(centres, microphones)
    radius_m = np.maximum(_RADIUS_SHARE * distance_m, _LEAST_RADIUS_M)
    is_slow = speed_mps <= _MOST_SPEED_MPS * np.sqrt(radius_m / _LEAST_RADIUS_M)

    found = []
    free_from = 0
    for start in np.flatnonzero((spread_m <= radius_m) & is_slow & (height_m >= least_height_m)).tolist():
        if start < free_from:
            continue
        last = _last_in_place(lengths(points[start:] - centres[start]) / radius_m[start]) + start
        free_from = last + 1
        spare = min(_SETTLING_STEPS, (last + 1 - start - _WINDOW) // 2)
        found.append((start + spare, last - spare))
    return found


def _speed_mps(windows: Floats) -> Floats:
    """Of the straight line through each window's points."""
    offsets_s = (np.arange(windows.shape[1]) - windows.shape[1] // 2) * _STEP_S
    return lengths(offsets_s @ windows / (offsets_s @ offsets_s))


def _from_the_nearest(points: Floats, microphones: Floats) -> tuple[Floats, Floats]:
    """Each point's distance from its nearest microphone, and its height over that."""
    distance_m = np.full(len(points), math.inf)
    height_m = np.zeros(len(points))
    for microphone in microphones:
        from_this_m = lengths(points - microphone)
        is_nearer = from_this_m < distance_m
        distance_m[is_nearer] = from_this_m[is_nearer]
        height_m[is_nearer] = points[is_nearer, 2] - microphone[2]
    return distance_m, height_m


def _last_in_place(radii: Floats) -> int:
    """The last row within one radius, before the aircraft has gone for good or has settled somewhere else."""
    last = 0
    for row, away in enumerate(radii):
        if away <= 1:
            last = row
        elif away > _STRAY_RADII or row - last >= _WINDOW:
            break
    return last
