"""Published worked examples, run through the analysis (ICAO Environmental Technical Manual, Tables 3-7 and 4-4)."""

import numpy as np

from analysis.bands import BANDS, NOMINAL_HZ
from analysis.epnl import effective_level
from analysis.perceived import pnl
from analysis.tones import tone_steps
from calibration.checks import Check, bounded

_TONE_SPECTRUM = (0, 0, 70, 62, 70, 80, 82, 83, 76, 80, 80, 79, 78, 80, 78, 76, 79, 85, 79, 78, 71, 60, 54, 45)
_PNLT = (
    84.62, 85.84, 85.37, 88.57, 88.82, 88.03, 88.76, 87.06, 86.92, 90.39, 89.89, 91.00, 90.08, 89.71, 89.61, 90.21,
    91.14, 92.10, 93.68, 94.89, 95.87, 97.06, 97.40, 96.23, 94.73, 92.30, 88.75, 86.96, 85.41, 83.88, 83.01,
)  # fmt: skip
_DURATIONS_S = (
    0.3950, 0.3950, 0.3951, 0.3951, 0.3952, 0.3953, 0.3954, 0.3956, 0.3957, 0.3960, 0.3963, 0.3967, 0.3973, 0.3981,
    0.3992, 0.4009, 0.4033, 0.4066, 0.4108, 0.4153, 0.4196, 0.4231, 0.4256, 0.4273, 0.4285, 0.4294, 0.4299, 0.4304,
    0.4307, 0.4309, 0.4311,
)  # fmt: skip


def check_worked_examples() -> list[Check]:
    """Return the checks of PNL, the tone correction and EPNL against their published values."""
    one_band = np.where(np.arange(BANDS) == NOMINAL_HZ.index(1000), 80.0, 0.0)
    results = (
        ("PNL of 80 dB at 1 kHz", "A36.4.2", float(pnl(one_band)), 80.0),
        ("tone example", "A36.4.3", float(tone_steps(np.array(_TONE_SPECTRUM, dtype=float)).correction), 2.0),
        ("EPNL example", "A36.4.5", effective_level(np.array(_PNLT), None, np.array(_DURATIONS_S)).epnl, 92.619),
    )
    return [bounded(name, clause, None, got, want - 0.005, want + 0.005) for name, clause, got, want in results]
