"""Writing the contract's table of one history."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.bands import BANDS, NOMINAL_HZ, RECORD_S, Mask
from analysis.tones import ToneRule
from calibration.history import History
from daq.records import Flag
from noyse.formats.text import write_csv

_ROWS_AT_ONCE = 2000


def write_history(path: Path, history: History, rule: ToneRule, rebuilt: Mask | None = None) -> None:
    """Write the contract's table. `duration_s` is added for unequal records, and `rebuilt_hz` if that is given."""
    unequal = bool(np.any(history.duration_s != RECORD_S))
    bands = NOMINAL_HZ if history.spectra is not None else ()
    header = ["time_s", *bands, "la", "pnl", "tone_correction", "tone_band_hz", "pnlt", "flags"]
    header += ["duration_s"] * unequal + ["rebuilt_hz"] * (rebuilt is not None)

    def rows() -> Iterator[list[object]]:
        for start in range(0, len(history), _ROWS_AT_ONCE):
            part = history.rows(slice(start, start + _ROWS_AT_ONCE))
            levels, la = part.perceived(rule), part.a_levels()
            columns = [
                part.time_s,
                *([] if part.spectra is None else [part.spectra]),
                la,
                levels.pnl,
                levels.tone_correction,
            ]
            for k, row in enumerate(np.column_stack(columns).tolist()):
                flags = " ".join(str(flag.name).lower() for flag in Flag(int(part.flags[k])))
                row += [int(levels.tone_band_hz[k]) or "", float(levels.pnlt[k]), flags]
                row += [f"{part.duration_s[k]:.6f}"] * unequal
                if rebuilt is not None:
                    row.append(" ".join(str(NOMINAL_HZ[band]) for band in range(BANDS) if rebuilt[start + k, band]))
                yield row

    write_csv(path, header, rows())
