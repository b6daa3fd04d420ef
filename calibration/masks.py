"""The class 1 limits of IEC 61260 on the relative attenuation of a one-third-octave filter."""

import numpy as np

from analysis.bands import Floats, Levels

_G = 10**0.3
_PASS = np.array([0, 1 / 8, 1 / 4, 3 / 8, 1 / 2])
_STOP = np.array([1 / 2, 1, 2, 3, 4])
# The least in the pass band, the most at each pass-band breakpoint, and the least at each stop-band breakpoint.
_CLASS_1 = {
    1995: (-0.3, (0.3, 0.4, 0.6, 1.3, 5.0), (2.0, 17.5, 42, 61, 70)),
    2014: (-0.4, (0.4, 0.5, 0.7, 1.4, 5.3), (1.2, 16.6, 40.5, 60, 70)),
}
EDITIONS = tuple(_CLASS_1)


def _ratio(octave_breakpoints: Floats) -> Floats:
    return 1 + (_G ** (1 / 6) - 1) / (_G**0.5 - 1) * (_G**octave_breakpoints - 1)


BREAKPOINTS = _ratio(np.union1d(_PASS, _STOP))
"""As multiples of the midband; each also stands at its reciprocal."""


def limits(ratio: Floats, edition: int) -> tuple[Levels, Levels]:
    """Return the least and the most attenuation allowed at each multiple of the midband."""
    least_inside, most, least = _CLASS_1[edition]
    distance = np.abs(np.log(ratio))
    inner = np.log(_ratio(_PASS))
    outer = np.log(_ratio(_STOP))
    low = np.where(distance >= outer[0] - 1e-9, np.interp(distance, outer, least), least_inside)
    return low, np.where(distance <= inner[-1] + 1e-9, np.interp(distance, inner, most), np.inf)
