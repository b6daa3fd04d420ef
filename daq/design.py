"""Filter design for the three-rate bank (A36.3.7.3; IEC 61260 and IEC 61672, class 1).

Filters run in groups of eight, one in each SIMD lane, and each is four biquads. The full rate has the seven bands
from 2.5 kHz up and the A weighting. A rate near 12 kHz has the next seven, and one near 3 kHz the ten below.

The zeros are fixed, so that they cost a subtraction and no multiplication: each section of a band has 1 − z⁻², and
of the A weighting 1 − z⁻¹. Only the poles and one gain are designed. That is done in closed form, since importing
scipy.signal would add 50 MB to every capture process; the tests compare it with scipy's.
"""

import functools

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import A_POLES_HZ, BANDS, EDGE_RATIO, MIDBAND_HZ, Floats, a_weighting
from daq.rates import check_rate

LANES = 8
SECTIONS = 4
A_LANE = LANES - 1
GROUPS = ((0, range(17, 24)), (1, range(10, 17)), (2, range(5, 10)), (2, range(5)))
"""Each group's rate, counted from the full one, and its bands."""
TICKS_PER_S = 500
"""Energy is gathered in ticks of 2 ms, which the time weighting then sums."""

# Order 4 meets the class 1 mask at every rate, but its 72 ms of delay at 50 Hz breaks A36.3.7.4. So a band is
# read out later by as much as its delay exceeds this.
_TOLERATED_DELAY_S = 0.020


class Bank(msgspec.Struct, frozen=True):
    """Everything that the kernels need for one sampling rate. Outputs are the 24 bands, then the A weighting."""

    rate_hz: int
    steps: NDArray[np.int64]
    """For each change of rate: its factor, its taps, and how many samples back those begin."""
    taps: NDArray[np.float32]
    coefficients: NDArray[np.float32]
    """(group, row, lane). The rows are -a1 and -a2 of each section."""
    output_lane: NDArray[np.int64]
    """Where each output lies among the lanes of all groups."""
    output_scale: Floats
    """Turns a lane's sum of squares into its integral over time."""
    output_delay: NDArray[np.int64]
    """In ticks."""

    def rates_of(self, band: int) -> list[float]:
        """Return the lower rates that a band's signal goes through."""
        stage = next(stage for stage, bands in GROUPS if band in bands)
        return (self.rate_hz / np.cumprod(self.steps[:stage, 0])).tolist()


@functools.cache
def design(rate_hz: int, width: float = 1.0) -> Bank:
    """Design the bank. Other bandwidths exist so that the self-test can be shown to fail."""
    check_rate(rate_hz)
    factors = rate_hz // 11_000, rate_hz // (rate_hz // 11_000) // 2750
    rates_hz = rate_hz / np.cumprod([1, *factors])
    taps = np.zeros((2, 11 * max(factors) + LANES), dtype=np.float32)
    steps = []
    late_s = [0.0]
    for stage, factor in enumerate(factors):
        low_pass = _low_pass(factor)
        taps[stage, : len(low_pass)] = low_pass
        # Each rate waits a little longer than it must, so that its bands are late by whole ticks and lose nothing.
        least_s = late_s[-1] + ((len(low_pass) - 1) / 2 + (SECTIONS - 1) * factor) / rates_hz[stage]
        wait = round(-least_s % (1 / TICKS_PER_S) * rates_hz[stage])
        steps.append((factor, len(low_pass), len(low_pass) - 1 + wait))
        late_s.append(late_s[-1] + ((len(low_pass) - 1) / 2 + wait) / rates_hz[stage])

    coefficients = np.zeros((len(GROUPS), 2 * SECTIONS, LANES), dtype=np.float32)

    def place(group: int, lane: int, sos: Floats, fs: float, delay_s: float) -> tuple[int, float, int]:
        coefficients[group, :, lane] = -sos[:, 4:6].ravel()
        return group * LANES + lane, float(np.prod(sos[:, 0])) ** 2 / fs, round(delay_s * TICKS_PER_S)

    outputs = {BANDS: place(0, A_LANE, _a_filter(rate_hz), rate_hz, 0.0)}
    for group, (stage, bands) in enumerate(GROUPS):
        for lane, band in enumerate(bands):
            fs = rates_hz[stage]
            sos = _band_pass(MIDBAND_HZ[band], fs, width)
            excess_s = max(_delay_s(sos, MIDBAND_HZ[band], fs) - _TOLERATED_DELAY_S, 0)
            outputs[band] = place(group, lane, sos, fs, late_s[stage] + (SECTIONS - 1) / fs + excess_s)
    in_order = [outputs[output] for output in range(BANDS + 1)]
    lanes, scales, delays = map(np.array, zip(*in_order, strict=True))
    return Bank(
        rate_hz=rate_hz,
        steps=np.array(steps),
        taps=taps,
        coefficients=coefficients,
        output_lane=lanes,
        output_scale=scales,
        output_delay=delays,
    )


def _low_pass(factor: int) -> Floats:
    """A Kaiser window: flat to a fifth of the new rate, and over 80 dB down where that would alias."""
    count = -(-10 * factor // LANES) * LANES
    taps = np.sinc((np.arange(count) - (count - 1) / 2) / factor) * np.kaiser(count, 8.7)
    return taps / taps.sum()


def _band_pass(midband_hz: float, rate_hz: float, width: float) -> Floats:
    """The Butterworth prototype, moved to the band's prewarped edges and through the bilinear transform."""
    low, high = np.tan(np.pi * midband_hz * EDGE_RATIO ** np.array([-width, width]) / rate_hz)
    half = _butterworth(SECTIONS) * (high - low) / 2
    analogue = np.concatenate([half + sign * np.sqrt(half**2 - low * high) for sign in (1, -1)])
    # One zero at each end of the spectrum in every section keeps float32 rounding far below the stop band.
    sos = np.array([[1, 0, -1, 1, -2 * pole.real, abs(pole) ** 2] for pole in (1 + analogue) / (1 - analogue)])
    sos[0, :3] /= abs(_response(sos, np.arctan(np.sqrt(low * high)) / np.pi))
    return sos


def _butterworth(order: int) -> NDArray[np.complex128]:
    """One of each conjugate pair of the analogue prototype's poles."""
    return 1j * np.exp(1j * np.pi * (np.arange(order // 2) + 0.5) / order)


def _response(sos: Floats, cycles: Floats | float) -> NDArray[np.complex128]:
    """The gain at some frequencies, in cycles a sample."""
    delays = np.exp(-2j * np.pi * np.multiply.outer(cycles, np.arange(3)))
    return np.prod((delays @ sos[:, :3].T) / (delays @ sos[:, 3:].T), axis=-1)


def _delay_s(sos: Floats, frequency_hz: float, rate_hz: float) -> float:
    step_hz = frequency_hz * 1e-4
    at, above = _response(sos, np.array([frequency_hz, frequency_hz + step_hz]) / rate_hz)
    return float(np.angle(at / above) / (2 * np.pi * step_hz))


def _a_filter(rate_hz: int) -> Floats:
    """Place five analogue poles exactly, and fit three more to the rest: a bilinear design sags near Nyquist."""
    low, mid_low, mid_high, high = np.exp(-2 * np.pi * np.array(A_POLES_HZ) / rate_hz)
    frequency_hz = np.geomspace(20, min(0.45 * rate_hz, 20_000), 400)
    z = np.exp(2j * np.pi * frequency_hz / rate_hz)
    placed = (z - 1) ** 4 / np.prod([z - pole for pole in (low, low, mid_low, mid_high, high)], axis=0)
    excess = np.abs(placed) ** 2 / 10 ** (a_weighting(frequency_hz) / 10)
    # The squared magnitude of the three poles' polynomial is a cosine series, so the fit is linear.
    basis = np.cos(np.outer(2 * np.pi * frequency_hz / rate_hz, range(4))) * [1, 2, 2, 2]
    series = np.linalg.lstsq(basis / excess[:, None], np.ones(len(basis)), rcond=None)[0]
    stable = sorted(np.roots([*series[:0:-1], *series]), key=abs)[:3]
    real, *pair = sorted(stable, key=lambda pole: abs(pole.imag))
    # The two 20 Hz poles sit in separate sections, where float32 can still tell them from 1.
    sos = np.array([[1, -1, 0, *np.poly(two).real] for two in ([low, high], [low, mid_high], [mid_low, real], pair)])
    sos[0, :3] /= abs(_response(sos, 1000 / rate_hz))
    return sos
