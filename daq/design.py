"""Filter design for the two-rate bank (A36.3.7.3; IEC 61260 and IEC 61672, class 1).

Each rate runs 16 filters side by side, one in each SIMD lane, and each filter is four biquads. The full rate
has the 14 bands from 500 Hz up, the A weighting, and the low-pass that feeds the other rate, near 3 kHz,
which has the ten bands below.

The zeros are fixed, so that they cost a subtraction and no multiplication: each section of a band has 1 − z⁻², of
the A weighting 1 − z⁻¹, and of the low-pass none. Only the poles and one gain are designed. That is done in closed
form, since importing scipy.signal would add 50 MB to every capture process; the tests compare it with scipy's.
"""

import functools

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import A_POLES_HZ, EDGE_RATIO, MIDBAND_HZ, Floats, a_weighting
from daq.rates import check_rate

LANES, SECTIONS = 16, 4
LOW_BANDS = 10
LOW_PASS_LANE, A_LANE = 0, 15
TICKS_PER_S = 500
"""Energy is gathered in ticks of 2 ms, which the time weighting then sums."""

# Order 4 meets the class 1 mask at every rate, but its 72 ms of delay at 50 Hz breaks A36.3.7.4. So a band is
# read out later by as much as its delay exceeds this.
_TOLERATED_DELAY_S = 0.020


class Bank(msgspec.Struct, frozen=True):
    """Everything that the kernels need for one sampling rate. Outputs are the 24 bands, then the A weighting."""

    rate_hz: int
    decimation: int
    coefficients: NDArray[np.float32]
    """(rate, row, lane). The rows are -a1 and -a2 of each section, then the n of the lane's zeros, 1 − z⁻ⁿ, or 0."""
    low_pass_gain: float
    output_lane: NDArray[np.int64]
    """Where each output lies among the 32 lanes of the two rates."""
    output_scale: Floats
    """Turns a lane's sum of squares into its integral over time."""
    output_delay: NDArray[np.int64]
    """In ticks."""


@functools.cache
def design(rate_hz: int, width: float = 1.0) -> Bank:
    """Design the bank. Other bandwidths exist so that the self-test can be shown to fail."""
    check_rate(rate_hz)
    decimation = rate_hz // 3000
    low_rate_hz = rate_hz / decimation
    coefficients = np.zeros((2, 2 * SECTIONS + 1, LANES), dtype=np.float32)

    def place(stage: int, lane: int, sos: Floats) -> float:
        coefficients[stage, :, lane] = *-sos[:, 4:6].ravel(), np.flatnonzero(sos[0, :3])[-1]
        return float(np.prod(sos[:, 0]))

    low_pass_gain = place(0, LOW_PASS_LANE, _low_pass(rate_hz))
    lanes, scales, delays = [], [], []
    for band, midband_hz in enumerate(MIDBAND_HZ):
        stage, lane, fs = (1, band, low_rate_hz) if band < LOW_BANDS else (0, band - LOW_BANDS + 1, rate_hz)
        sos = _band_pass(midband_hz, fs, width)
        lanes.append(stage * LANES + lane)
        scales.append(place(stage, lane, sos) ** 2 / fs)
        delays.append(round(max(_delay_s(sos, midband_hz, fs) - _TOLERATED_DELAY_S, 0) * TICKS_PER_S))
    a_scale = place(0, A_LANE, _a_filter(rate_hz)) ** 2 / rate_hz
    return Bank(
        rate_hz, decimation, coefficients, low_pass_gain,
        np.array([*lanes, A_LANE]), np.array([*scales, a_scale]), np.array([*delays, 0]),
    )  # fmt: skip


def _low_pass(rate_hz: int) -> Floats:
    """Butterworth poles at 650 Hz: flat to the top of the 400 Hz band, and 90 dB down where that would alias."""
    poles = np.exp(_butterworth(2 * SECTIONS) * 2 * np.pi * 650 / rate_hz)
    rows = np.array([[1, -2 * pole.real, abs(pole) ** 2] for pole in poles], dtype=np.float32).astype(float)
    return np.column_stack([rows.sum(axis=1), np.zeros((SECTIONS, 2)), rows])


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
