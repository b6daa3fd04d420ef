"""The curves that were fitted to a test's runs, and its noise-power-distance tables, as CSV."""

import re
from collections.abc import Iterator
from pathlib import Path

from analysis.aircraft import Point
from analysis.npd import DISTANCES_FT
from noyse.certification.npd_table import NpdTable
from noyse.certification.verdict import Verdict
from noyse.formats.text import write_csv


def write_curves(folder: Path, verdict: Verdict, name: str) -> None:
    """Write the curves that were fitted, and any noise-power-distance tables."""
    fitted = []
    tables: list[list[object]] = []
    anp: list[list[object]] = []
    for point, series in verdict.points.items():
        for curve in series.curves:
            fitted.append([point, curve.name, curve.reference, curve.confidence, *curve.coefficients])
        if series.npd:
            tables += _npd_rows(point, series.npd)
            anp += _anp_rows(point, series.npd, name)
    if fitted:
        rows = [row + [None] * (7 - len(row)) for row in fitted]
        write_csv(
            folder / "fitted-curves.csv", ("point", "curve", "reference", "confidence", "c0", "c1", "c2"), rows, 8
        )
    if tables:
        write_csv(folder / "npd.csv", ("point", "engine_setting", "distance_m", "epnl", "confidence"), tables)
    if anp:
        header = ["NPD_ID", "Noise Metric", "Op Mode", "Power Setting", *(f"L_{feet}ft" for feet in DISTANCES_FT)]
        write_csv(folder / "NPD_data.csv", header, sorted(anp, key=lambda row: row[1:3]), digits=1, separator=";")


def _npd_rows(point: Point, table: NpdTable) -> Iterator[list[object]]:
    for setting, levels, confidences in zip(table.engine_settings, table.epnl, table.confidence, strict=True):
        for cells in zip(table.distances_m, levels, confidences, strict=True):
            yield [point, setting, *cells]


def _anp_rows(point: Point, table: NpdTable, name: str) -> Iterator[list[object]]:
    identifier = re.sub(r"[^A-Z0-9]+", "_", name.upper()).strip("_")[:20] or "NOYSE"
    for metric, rows in table.anp.items():
        for setting, levels in zip(table.engine_settings, rows, strict=True):
            yield [identifier, metric, "A" if point == "approach" else "D", f"{setting:g}", *levels]
