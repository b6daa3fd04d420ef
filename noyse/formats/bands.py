"""Recognising the 24 bands among a table's headers, and tables of band corrections."""

import re
from pathlib import Path

import numpy as np

from analysis.bands import BANDS, NOMINAL_HZ, band_of
from calibration.response import GRAZING_DEG, BandTable
from noyse.errors import InputError
from noyse.formats.grid import Grid, Row, read_grid, split_header

_HEADER = re.compile(
    r"(?:1/3[\s_]*)?(?P<label>[a-z][a-z\s_@=:(-]*?)?(?P<number>\d[\d., ]*?(?:e\+?\d\d?)?)[\s_]*"
    r"(?P<kilo>k(?P<tail>\d*))?[\s_]*(?:hz)?\)?[\s_]*(?P<unit>[(\[]?db[^\d]*)?"
)
_WEIGHTED = re.compile(r"^l[ac](eq|[sf](max)?)?\b|db\W*[ac]\b")


def band_in(header: str) -> int | None:
    """Return the band that a header such as `1k`, `1 kHz`, `1000.0`, `1k25` or `LZeq 1258.9 Hz` names."""
    match = _HEADER.fullmatch(header.casefold().lstrip("#' ")) if len(header) < 60 else None
    if not match:
        return None
    number = match["number"].replace(" ", "") + (f".{match['tail']}" if match["tail"] else "")
    for reading in (number.replace(",", "."), re.sub(r"[.,](?=\d{3}\b)", "", number)):
        try:
            band = band_of(float(reading) * (1000 if match["kilo"] else 1))
        except ValueError:
            continue
        if band is not None:
            return band
    return None


def count_bands(row: Row) -> int:
    """Count the bands that a row names. A level can look like one of the lowest bands, so a few do not count."""
    distinct = len(set(map(band_in, row)) - {None})
    return distinct if distinct >= 8 else 0


def band_columns(grid: Grid) -> list[int]:
    """Return the column of each of the 24 bands."""
    columns: dict[int, int] = {}
    for column, header in enumerate(grid.header):
        if (band := band_in(header)) is None:
            continue
        if _WEIGHTED.search(header.casefold().replace("_", " ")):
            raise InputError(f"{grid.path}: '{header}' is frequency-weighted. Export unweighted (Z) band levels.")
        if columns.setdefault(band, column) != column:
            raise InputError(f"{grid.path}: the {NOMINAL_HZ[band]} Hz band appears twice. Keep one set of bands.")
    if missing := [str(hz) for band, hz in enumerate(NOMINAL_HZ) if band not in columns]:
        raise InputError(
            f"{grid.path}: missing band {', '.join(missing)} Hz. "
            "A36.3.7.2 needs all 24 from 50 Hz to 10 kHz; add what is missing."
        )
    return [columns[band] for band in range(BANDS)]


def read_band_table(path: Path) -> BandTable:
    """Read one value for each band, or one set for each angle of incidence. Bands may run across or down."""
    grid = read_grid(path, count_bands, "the 24 bands from 50 Hz to 10 kHz", either_way=True)
    columns = band_columns(grid)
    grid.keep(columns)
    values = np.column_stack([grid.numbers(column) for column in columns])
    if len(values) == 1:
        return BandTable(np.array([_angles(grid, columns, GRAZING_DEG)[0]]), values)
    angles = np.array(_angles(grid, columns, np.nan))
    if len(set(angles)) < len(angles) or not np.all((angles >= 0) & (angles <= 180)):
        raise InputError(f"{path}: it has several sets of values. Label each with its own angle, from 0 to 180.")
    order = np.argsort(angles)
    return BandTable(angles[order], values[order])


def _angles(grid: Grid, bands: list[int], otherwise: float) -> list[float]:
    others = [column for column in range(len(grid.header)) if column not in bands]
    named = [column for column in others if split_header(grid.header[column])[0] in ("angle", "incidence")]
    labels = [row[(named or others)[0]] if others else "" for row in grid.rows]
    found = (re.search(r"\d+(?:[.,]\d+)?", label) for label in labels)
    return [float(match[0].replace(",", ".")) if match else otherwise for match in found]
