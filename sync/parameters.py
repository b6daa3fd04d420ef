"""What a run parameter or a weather reading can be, and the screen that drops the readings which cannot."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_LARGEST = 1e9
"""Of any number in a journal."""
_NEIGHBOURS = 5
"""The median of so many readings stands, though two of them are wrong."""


class Plausible(NamedTuple):
    """A quantity's physical range, in SI and °C, and how far one reading a second may stand from its neighbours.

    That is `step`, plus `share` of their value. Both lie well beyond what an aircraft or the air does.
    """

    low: float
    high: float
    step: float = np.inf
    share: float = 0.0


_AIR_TEMPERATURE = Plausible(-90.0, 70.0, step=3.0)
_AIRSPEED = Plausible(0.0, 400.0, step=10.0)
PLAUSIBLE = {
    "airspeed": _AIRSPEED,
    "true_airspeed": _AIRSPEED,
    "oat": _AIR_TEMPERATURE,
    "rotor_rpm": Plausible(0.0, 50_000.0, step=20.0, share=0.25),
    "engine_setting": Plausible(0.0, 1e6, step=0.0, share=0.5),
    "temperature": _AIR_TEMPERATURE,
    "humidity": Plausible(0.0, 105.0, step=15.0),
    "pressure": Plausible(100.0, 1100.0, step=10.0),
    "wind_speed": Plausible(0.0, 120.0, step=20.0),
    "wind_direction": Plausible(-360.0, 360.0),
}
_ANY_OTHER = Plausible(-np.inf, np.inf)


def storable(parameters: Mapping[str, float]) -> dict[str, float]:
    """Return parameters that a fix can carry, so that a wild one does not cost the position.

    A wild one of those that are used stays, at the largest size allowed, for `screen` to drop and count.
    """
    kept = {}
    for name, value in parameters.items():
        if abs(value) <= _LARGEST:
            kept[name] = value
        elif name in PLAUSIBLE and not math.isnan(value):
            kept[name] = math.copysign(_LARGEST, value)
    return kept


def screen(name: str, time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return a quantity's readings with NaN for those out of range and for lone spikes, and the times of those.

    The times are in order, and NaN in `values` is no reading.
    """
    plausible = PLAUSIBLE.get(name, _ANY_OTHER)
    dropped = (values < plausible.low) | (values > plausible.high)
    rows = np.flatnonzero(~np.isnan(values) & ~dropped)
    if len(rows) >= 3 and np.isfinite(plausible.step):
        dropped[rows] = _spikes(time_s[rows], values[rows], plausible)
    return np.where(dropped, np.nan, values), time_s[dropped]


def _spikes(time_s: Floats, values: Floats, plausible: Plausible) -> NDArray[np.bool_]:
    """Hold each reading against the median of those round it, which follows any true step or ramp."""
    width = _NEIGHBOURS if len(values) >= _NEIGHBOURS else 3
    first = np.clip(np.arange(len(values)) - width // 2, 0, len(values) - width)
    usual = np.sort(sliding_window_view(values, width), axis=1)[first, width // 2]
    spacing_s = (time_s[first + width - 1] - time_s[first]) / (width - 1)
    size = np.maximum(usual, np.median(values))  # An engine at idle is held to the scale of one at work.
    # Readings that are far apart may differ by more, as a random walk would.
    allowed = (plausible.step + plausible.share * size) * np.sqrt(np.maximum(spacing_s, 1.0))
    return np.abs(values - usual) > allowed


def describe_dropped(counts: Mapping[str, int]) -> str:
    """Word how many readings of each quantity were dropped."""
    each_kind = ", ".join(f"{count} of {name}" for name, count in sorted(counts.items()))
    return f"readings that were out of range or lone spikes were left out: {each_kind}."
