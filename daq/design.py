"""Filter design for the two-rate bank (A36.3.7.3; IEC 61260 and IEC 61672, class 1).

Each rate runs 16 filters side by side, one in each SIMD lane, and each filter is four biquads. The full rate
has the 14 bands from 500 Hz up, the A weighting, and the low-pass that feeds the other rate, near 3 kHz,
which has the ten bands below.
"""

import functools

import msgspec
import numpy as np
from numpy.typing import NDArray
from scipy import signal

from analysis.bands import A_POLES_HZ, EDGE_RATIO, MIDBAND_HZ, Floats, a_weighting
from daq.rates import check_rate

LANES, SECTIONS = 16, 4
LOW_BANDS = 10
A_LANE, LOW_PASS_LANE = 14, 15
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
    """(rate, section, [b1, b2, -a1, -a2], lane), with every b0 taken out as a gain."""
    low_pass_gain: float
    output_lane: NDArray[np.int64]
    """Where each output lies among the 32 lanes of the two rates."""
    output_scale: Floats
    """Turns a lane's sum of squares into its integral over time."""
    output_delay: NDArray[np.int64]
    """In ticks."""


@functools.cache
def design(rate_hz: int, order: int = SECTIONS) -> Bank:
    """Design the bank. An order below 4 exists so that the self-test can be shown to fail."""
    check_rate(rate_hz)
    decimation = rate_hz // 3000
    low_rate_hz = rate_hz / decimation
    coefficients = np.zeros((2, SECTIONS, 4, LANES), dtype=np.float32)

    def place(stage: int, lane: int, sos: Floats) -> float:
        b0 = sos[:, :1]
        coefficients[stage, : len(sos), :, lane] = np.hstack([sos[:, 1:3] / b0, -sos[:, 4:6]])
        return float(np.prod(b0))

    low_pass_gain = place(0, LOW_PASS_LANE, signal.cheby2(8, 100, 2000, fs=rate_hz, output="sos"))
    lanes, scales, delays = [], [], []
    for band, midband_hz in enumerate(MIDBAND_HZ):
        stage, lane, fs = (1, band, low_rate_hz) if band < LOW_BANDS else (0, band - LOW_BANDS, rate_hz)
        sos = _band_pass(midband_hz, fs, order)
        lanes.append(stage * LANES + lane)
        scales.append(place(stage, lane, sos) ** 2 / fs)
        delays.append(round(max(_delay_s(sos, midband_hz, fs) - _TOLERATED_DELAY_S, 0) * TICKS_PER_S))
    a_scale = place(0, A_LANE, _a_filter(rate_hz)) ** 2 / rate_hz
    return Bank(
        rate_hz, decimation, coefficients, low_pass_gain,
        np.array([*lanes, A_LANE]), np.array([*scales, a_scale]), np.array([*delays, 0]),
    )  # fmt: skip


def _band_pass(midband_hz: float, rate_hz: float, order: int) -> Floats:
    edges = [midband_hz / EDGE_RATIO, midband_hz * EDGE_RATIO]
    sos = signal.butter(order, edges, "bandpass", fs=rate_hz, output="sos")
    # One zero at each end of the spectrum in every section keeps float32 rounding far below the stop band.
    gain = np.prod(sos[:, 0])
    sos[:, :3] = (1.0, 0.0, -1.0)
    sos[0, :3] *= gain
    return sos


def _delay_s(sos: Floats, frequency_hz: float, rate_hz: float) -> float:
    step_hz = frequency_hz * 1e-4
    _, response = signal.sosfreqz(sos, [frequency_hz, frequency_hz + step_hz], fs=rate_hz)
    return float(np.angle(response[0] / response[1]) / (2 * np.pi * step_hz))


def _a_filter(rate_hz: int) -> Floats:
    """Place the analogue poles exactly, and fit one zero to the rest: a bilinear design sags near Nyquist."""
    low, mid_low, mid_high, high = np.exp(-2 * np.pi * np.array(A_POLES_HZ) / rate_hz)
    # The two 20 Hz poles sit in separate sections, where float32 can still tell them from 1.
    outer = [1, -1, 0, *np.poly([low, high])]
    sos = np.array([outer, outer, [1, -2, 1, *np.poly([mid_low, mid_high])]])
    frequency_hz = np.geomspace(20, min(0.45 * rate_hz, 20_000), 400)
    wanted = 10 ** (a_weighting(frequency_hz) / 10) / np.abs(signal.sosfreqz(sos, frequency_hz, fs=rate_hz)[1]) ** 2
    omega = 2 * np.pi * frequency_hz / rate_hz
    basis = np.cos(np.outer(omega, [0, 1])) / wanted[:, None]
    c0, c1 = np.linalg.lstsq(basis, np.ones(len(omega)), rcond=None)[0]
    # |b0 + b1/z|² = c0 + c1 cos ω
    at_dc, at_nyquist = np.sqrt(c0 + c1), np.sqrt(c0 - c1)
    return np.vstack([sos, [(at_dc + at_nyquist) / 2, (at_dc - at_nyquist) / 2, 0, 1, 0, 0]])
