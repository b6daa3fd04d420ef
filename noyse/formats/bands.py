"""Recognising the 24 bands among a table's headers, and tables of band corrections."""

import functools
import re
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from analysis.bands import BANDS, NOMINAL_HZ, band_of
from calibration.response import GRAZING_DEG, BandTable
from noyse.errors import InputError
from noyse.formats.grid import Grid, Row, read_grid, split_header
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.read_summary import listed

_HEADER = re.compile(
    r"(?P<label>l[a-z]{0,2}\d\d?(?:\.\d)?%?[\s_]+(?=[1-9])|[a-z][a-z\s_@=:(.\[\])-]*?)?"
    r"(?P<number>\d[\d., ]*?(?:e\+?\d\d?)?)[\s_]*(?P<kilo>k(?P<tail>\d*))?[\s_]*(?:hz)?\)?[\s_]*"
    r"(?P<unit>(?:[(\[]|db|l[a-z])[^\d]*)?"
)
_THIRDS = re.compile(r"\(?1[/⁄]3[\s_-]*(?:oct(?:ave)?\b\.?)?\)?|^x1\.3\.")
_METRIC = re.compile(
    r"(?<![a-z])lp?[ _,]?(?P<weighting>[acz]|lin|f(?=eq|[sfi]))?[ _,]?(?P<speed>[sfi])?[ _,]?"
    r"(?P<kind>eq|max|mx|min|mn|peak|pk|e|\d\d?)?(?![a-z])"
)
_WEIGHTING = re.compile(
    r"db\W*([acz])(?![a-z])|(?<![a-z])([acz])[ "
    r"-]?weight|weighting\W+([acz])(?![a-z])|(?:eq|max|min|spl)[ _(\[]+([acz])(?![a-z])"
)
Levelling = Literal["slow", "unstated", "leq", "fast", "other"]


class Metric(NamedTuple):
    """What a set of band columns holds. `weighting` is a, c or z, or empty where it is not said."""

    levels: Levelling
    weighting: str


def metric_in(label: str) -> Metric:
    """Read the likes of `LZeq_dt`, `Lfeq`, `LAS`, `LZFmax`, `Slow` and `dB(A)`."""
    label = label.casefold()
    match = max(_METRIC.finditer(label), key=lambda each: len(each[0].strip(" _,")), default=None)
    weighting, speed, kind = match.groups("") if match else ("", "", "")
    said = _WEIGHTING.search(label)
    weighting = {"lin": "z", "f": "z"}.get(weighting, weighting) or ("".join(said.groups("")) if said else "")
    words = set(re.findall("[a-z]+", label))
    if kind == "eq" or (words & {"eq", "rms"} and not speed and "slow" not in words):
        return Metric("other" if speed == "i" else "leq", weighting)
    if kind or speed == "i" or words & {"max", "min", "maximum", "minimum", "peak", "sel"}:
        return Metric("other", weighting)
    slow, fast = speed == "s" or "slow" in words, speed == "f" or "fast" in words
    return Metric("slow" if slow else "fast" if fast else "unstated", weighting)


@functools.lru_cache(4096)
def _split(header: str) -> tuple[int, str] | None:
    match = _HEADER.fullmatch(_THIRDS.sub("", header.casefold()).strip("#' _")) if len(header) < 70 else None
    if not match:
        return None
    number = match["number"].replace(" ", "") + (f".{match['tail']}" if match["tail"] else "")
    for reading in (number.replace(",", "."), re.sub(r"[.,](?=\d{3}\b)", "", number)):
        try:
            band = band_of(float(reading) * (1000 if match["kilo"] else 1))
        except ValueError:
            continue
        if band is not None:
            return band, f"{match['label'] or ''} {match['unit'] or ''}".strip()
    return None


def band_in(header: str) -> int | None:
    """Return the band that a header such as `1k`, `1 kHz`, `1000.0`, `1k25` or `LZeq 1258.9 Hz` names."""
    return (_split(header) or (None,))[0]


def count_bands(row: Row) -> int:
    """Count the bands that a row names. A level can look like one of the lowest bands, so a few do not count."""
    distinct = len(set(map(band_in, row)) - {None})
    return distinct if distinct >= 8 else 0


def band_sets(grid: Grid) -> dict[str, list[int]]:
    """Return the columns of each whole set of 24 bands, by what the header and the rows round it call the set."""
    sets: dict[str, dict[int, int]] = {}
    own = [(column, *found) for column, header in enumerate(grid.header) if (found := _split(header))]
    # A label may stand over its set's first column alone, as in merged cells.
    rows = [row + [""] * len(grid.header) for row in grid.above[-2:] if any(row[max(own[0][0] - 1, 1) :])]
    over, last = [""] * len(rows), None
    for column, band, label in own:
        first = max(column - 12, 1) if last is None else last + 1
        over = [
            next((cell for cell in reversed(row[first : column + 1]) if cell), held)
            for row, held in zip(rows, over, strict=True)
        ]
        label, last = " ".join(filter(None, [*over, label, *(row[column] for row in grid.below)])), column
        if "1/1" not in label and sets.setdefault(label, {}).setdefault(band, column) != column:
            raise InputError(f"{grid.path}: the {NOMINAL_HZ[band]} Hz band appears twice. Keep one set of bands.")
    whole = {
        label: [columns[band] for band in range(BANDS)] for label, columns in sets.items() if len(columns) == BANDS
    }
    if not whole and sorted(band for _, band, _ in own) == list(range(BANDS)):
        if len({metric_in(label) for label in sets}) > 1:
            raise InputError(f"{grid.path}: its bands are not all of one kind: {listed(list(sets))}. Export one kind.")
        return {next(iter(sets), ""): [column for column, _, _ in sorted(own, key=lambda each: each[1])]}
    if not whole:
        most = max(sets.values(), key=len, default={})
        missing = ", ".join(str(hz) for band, hz in enumerate(NOMINAL_HZ) if band not in most)
        cause = "it has octave bands" if len(most) <= 8 else f"missing band {missing} Hz"
        raise InputError(
            f"{grid.path}: {cause}. A36.3.7.2 needs all 24 thirds from 50 Hz to 10 kHz; add what is missing."
        )
    return whole


def read_band_table(path: Path, hints: Hints = NO_HINTS) -> BandTable:
    """Read one value for each band, or one set for each angle of incidence. Bands may run across or down."""
    grid = read_grid(path, count_bands, "a table of the 24 bands from 50 Hz to 10 kHz", hints.sheet, either_way=True)
    (label, columns), *others = band_sets(grid).items()
    if others or metric_in(label).weighting in ("a", "c"):
        raise InputError(
            f"{path}: its bands are frequency-weighted, or there are several sets. Give one set, unweighted."
        )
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
