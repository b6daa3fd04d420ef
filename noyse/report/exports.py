"""Each stage of each run as a table, so that an authority can compute it again."""

import math
import re
from pathlib import Path

import numpy as np

from analysis.absorption import REFERENCE_ABSORPTION
from analysis.adjustment import Adjusted, IntegratedHistory, SimplifiedPeak
from analysis.bands import NOMINAL_HZ
from analysis.tones import ToneRule
from calibration.history import History
from noyse.formats.history_table import write_history
from noyse.formats.text import write_csv
from noyse.reduction.results import Run, Working
from sync.timescales import iso


def write_runs(path: Path, runs: list[Run]) -> None:
    """Write a row for each microphone of each run, with every Δ."""
    terms = sorted({name for run in runs for c in run.channels if c.adjusted for name in c.adjusted.terms})
    header = "run name point utc counts verdict channel full_scale measured pnltm adjusted method simplified integrated"
    rows = []
    for run, c in ((each, c) for each in runs for c in each.channels):
        a = c.adjusted or Adjusted(math.nan, "", {})
        row: list[object] = [
            run.number,
            run.name,
            run.point,
            run.utc and iso(run.utc),
            run.counts,
            run.verdict,
            c.channel,
        ]
        row += [c.full_scale, c.level, c.measured and c.measured.pnltm, a.level, a.method]
        row += [a.simplified and a.simplified.epnl, a.integrated and a.integrated.epnl]
        rows.append([*row, *map(a.terms.get, terms), run.notes])
    write_csv(path, [*header.split(), *terms, "notes"], rows)


def write_stages(folder: Path, working: Working, rule: ToneRule) -> None:
    """Write one microphone's measured, corrected and adjusted spectra, its geometry and its absorption."""
    corrected, geometry, adjusted = working.corrected, working.geometry, working.adjusted
    if corrected is None:
        return

    def path(stage: str) -> Path:
        return folder / f"{re.sub(r'[^A-Za-z0-9._-]', '_', working.measurement.channel).lstrip('.')}-{stage}.csv"

    time_s = corrected.raw.history.time_s
    write_history(path("measured"), corrected.raw.history, rule)
    write_history(path("corrected"), corrected.measured.history, rule, corrected.rebuilt)
    for name, correction in corrected.applied.items():
        write_csv(path(f"correction-{name}"), ["time_s", *NOMINAL_HZ], np.column_stack([time_s, correction]).tolist())
    if corrected.ambient is not None:
        write_csv(path("ambient"), NOMINAL_HZ, [corrected.ambient.tolist()])
    if geometry:
        incidence = np.full(len(time_s), np.nan) if working.incidence_deg is None else working.incidence_deg
        header = "time_s emitted_s x_m y_m z_m distance_m emission_angle_deg elevation_deg incidence_deg"
        angles = (geometry.angle_deg, geometry.elevation_deg, incidence)
        table = np.column_stack([time_s, geometry.emitted_s, geometry.position, geometry.distance_m, *angles])
        write_csv(path("geometry"), header.split(), table.tolist())
    if working.air:
        rows = [
            [name, *(f"{value:.5f}" for value in row)]
            for name, row in (("test", working.air.absorption), ("reference", REFERENCE_ABSORPTION))
        ]
        write_csv(path("absorption"), ["dB per 100 m", *NOMINAL_HZ], rows)
    if (
        adjusted
        and isinstance(adjusted.simplified, SimplifiedPeak)
        and isinstance(whole := adjusted.integrated, IntegratedHistory)
    ):
        write_csv(path("adjusted-peak"), NOMINAL_HZ, [adjusted.simplified.spectrum.tolist()])
        flags = np.zeros(len(whole.time_s), dtype=np.uint8)
        write_history(path("adjusted"), History(whole.time_s, whole.duration_s, flags, whole.spectra), rule)
        table = np.column_stack([time_s[whole.first :][: len(flags)], whole.time_s, whole.duration_s, whole.distance_m])
        header = "time_s reference_time_s duration_s reference_distance_m"
        write_csv(path("reference-geometry"), header.split(), table.tolist())
