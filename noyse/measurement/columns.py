"""The two tables laid flat, one value to a cell, for a CSV file or a DataFrame."""

from collections.abc import Sequence
from pathlib import Path

import msgspec

from analysis.bands import NOMINAL_HZ
from analysis.findings import Finding
from noyse.formats.text import write_csv
from noyse.measurement.rows import HoverRow, PassRow

Cell = str | float | int | bool | None
_NESTED = ("findings", "bands", "reference_bands")
_BAND_PREFIXES = {"bands": "leq", "reference_bands": "reference_leq"}


def flat(rows: Sequence[PassRow] | Sequence[HoverRow], kind: type[PassRow] | type[HoverRow]) -> dict[str, list[Cell]]:
    """Return each column by its name. An empty table has its columns too."""
    columns: dict[str, list[Cell]] = {}
    for name in kind.__struct_fields__:
        if name not in _NESTED:
            columns[name] = [_cell(getattr(row, name)) for row in rows]
    columns["warnings"] = [_warnings(row.findings) for row in rows]
    columns["unchecked"] = [_unchecked(row.findings) for row in rows]
    for name, prefix in _BAND_PREFIXES.items():
        if name in kind.__struct_fields__:
            for hz in NOMINAL_HZ:
                columns[f"{prefix}_{hz}"] = [(getattr(row, name) or {}).get(hz) for row in rows]
    return columns


def figures(kind: type[PassRow] | type[HoverRow]) -> list[str]:
    """Return the names of the columns that hold measured numbers."""
    names = [field.name for field in msgspec.structs.fields(kind) if field.type == float | None]
    prefixes = [prefix for name, prefix in _BAND_PREFIXES.items() if name in kind.__struct_fields__]
    return names + [f"{prefix}_{hz}" for prefix in prefixes for hz in NOMINAL_HZ]


def write_table(path: Path, columns: dict[str, list[Cell]]) -> None:
    write_csv(path, list(columns), zip(*columns.values(), strict=True))


def _cell(value: Cell | tuple[int, ...]) -> Cell:
    return " ".join(map(str, value)) if isinstance(value, tuple) else value


def _warnings(findings: Sequence[Finding]) -> str:
    return " ".join(finding.statement for finding in findings if finding.severity == "warning")


def _unchecked(findings: Sequence[Finding]) -> str:
    return " ".join(sorted({finding.code.value for finding in findings if finding.severity == "unchecked"}))
