"""The stretch of a flight that was heard, smoothed so that a receiver's noise is not taken for the pilot's flying.

Some tolerances hold throughout the 10 dB-down interval (H36.105(b), K7.8 to K7.10). The rule gives no way to smooth a
track, so the method is ours. `docs/methods.md` describes it.
"""

import math
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis.bands import Floats

_PLACE_S = 1.0
_SLOPE_S = 4.0
"""A place is the mean over the first of these, and a climb angle is fitted to the second."""
NOISE_REACH_S = 30.0
"""The noise is learnt from so many more seconds of the track on each side."""
_STEP_S = 0.1
_SURE = 3.5
"""Standard deviations of the noise, past which a departure is the aircraft's."""
_NOISE_HZ = (0.25, 2.0)
"""An aircraft cannot swing so fast, so what a track holds between these frequencies is noise."""
_WALKING_SHARES = np.geomspace(1e-3, 1.0, 16)[:, None]
"""How much of the noise in a step from fix to fix may be a random walk's. The rest is white."""
_WILDEST_STEP = 7.0
"""In median deviations. A step from fix to fix that is further out is no part of the usual noise."""
_COARSEST_M = 1.0
"""But a log may round its places, at worst to this, so that most steps are alike."""
_DRIFT_PER_S = 0.05
"""A receiver's own filter hides its noise, and leaves a drift of this share of its deviation each second. With it,
none of the real receivers in the reference data voids an approach."""


class Stretch(msgspec.Struct, frozen=True):
    """Places in the runway frame and climb angles, each with how far the track's noise may have moved it."""

    points: Floats
    climb_deg: Floats
    lateral_slack_m: float = 0.0
    height_slack_m: float = 0.0
    climb_slack_deg: float = 0.0


class _Noise(NamedTuple):
    """One axis's white noise, as its variance times the step between fixes, and its random walk."""

    white_m2_s: float = 0.0
    walk_m2_per_s: float = 0.0

    def of_a_mean_m(self, over_s: float) -> float:
        return math.sqrt(self.white_m2_s / over_s + self.walk_m2_per_s * over_s)

    def of_a_slope_mps(self, over_s: float) -> float:
        return math.sqrt(12 * self.white_m2_s / over_s**3 + 1.2 * self.walk_m2_per_s / over_s)


def smoothed(time_s: Floats, points: Floats, start_s: float, end_s: float, deviation_m: float = 0.0) -> Stretch:
    """Return the part of a track between two moments. `deviation_m` is the vertical one that its fixes state."""
    places, _ = _windows(time_s, points, start_s - _PLACE_S / 2, end_s + _PLACE_S / 2, _PLACE_S)
    windows, offsets_s = _windows(time_s, points, start_s, max(end_s, start_s + _PLACE_S), _SLOPE_S)
    velocities = windows @ offsets_s / (offsets_s @ offsets_s)
    ground_mps = np.maximum(np.hypot(velocities[:, 0], velocities[:, 1]), 1.0)

    across = _noise(time_s, points[:, 1])
    up = _noise(time_s, points[:, 2])
    slack_mps = _SURE * math.hypot(up.of_a_slope_mps(float(np.ptp(offsets_s))), _DRIFT_PER_S * deviation_m)
    return Stretch(
        points=places.mean(axis=2),
        climb_deg=np.degrees(np.arctan2(velocities[:, 2], ground_mps)),
        lateral_slack_m=_SURE * across.of_a_mean_m(_PLACE_S),
        height_slack_m=_SURE * up.of_a_mean_m(_PLACE_S),
        climb_slack_deg=math.degrees(slack_mps / ground_mps.mean()),
    )


def _windows(time_s: Floats, points: Floats, start_s: float, end_s: float, length_s: float) -> tuple[Floats, Floats]:
    """Return each window between two moments, on a new last axis, and the times within one from its middle."""
    fine_s = np.linspace(start_s, end_s, round((end_s - start_s) / _STEP_S) + 1)
    fine = np.column_stack([np.interp(fine_s, time_s, points[:, axis]) for axis in range(3)])
    within_s = fine_s[: round(length_s / _STEP_S) + 1] - start_s
    return sliding_window_view(fine, len(within_s), axis=0), within_s - within_s.mean()


def _noise(time_s: Floats, metres: Floats) -> _Noise:
    """Weigh each mix of white noise and a random walk by how well it explains the track's spectrum (Whittle)."""
    step_s = float(np.median(np.diff(time_s)))
    steps_m = np.diff(np.interp(np.arange(time_s[0], time_s[-1], step_s), time_s, metres))
    hz = np.fft.rfftfreq(max(len(steps_m), 1), step_s)
    band = (hz >= min(_NOISE_HZ[0], hz[-1] / 2)) & (hz <= _NOISE_HZ[1])
    if band.sum() < 3:
        return _Noise()
    steps_m -= np.median(steps_m)
    rounded_to_m = np.diff(np.unique(steps_m.round(3))).min(initial=_COARSEST_M)
    wildest_m = max(_WILDEST_STEP * np.median(np.abs(steps_m)), rounded_to_m)
    taper = np.hanning(len(steps_m))
    power = np.abs(np.fft.rfft(steps_m.clip(-wildest_m, wildest_m) * taper))[band] ** 2 / (taper @ taper) + 1e-24
    shapes = _WALKING_SHARES + (1 - _WALKING_SHARES) * (1 - np.cos(2 * np.pi * hz[band] * step_s))
    step_m2 = (power / shapes).mean(axis=1, keepdims=True)
    # The taper leaves only about half of the frequencies independent.
    log_likelihood = -np.log(step_m2 * shapes).sum(axis=1) / 2
    weights = np.exp(log_likelihood - log_likelihood.max()) * _WALKING_SHARES[:, 0]
    weights /= weights.sum()
    return _Noise(
        white_m2_s=float(weights @ (step_m2 * (1 - _WALKING_SHARES))[:, 0]) * step_s / 2,
        walk_m2_per_s=float(weights @ (step_m2 * _WALKING_SHARES)[:, 0]) / step_s,
    )
