"""Every pass and hover as a table, under no rule."""

import glob
import logging
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from noyse.api.common import Document, PathName, Places, paths_of
from noyse.day.contents import LEVEL_ASSUMED
from noyse.errors import InputError
from noyse.measurement import columns
from noyse.measurement.opening import open_without_rule
from noyse.measurement.options import Options
from noyse.measurement.rows import HoverRow, PassRow
from noyse.measurement.table import PassTable, kind_of, tabulate
from noyse.store.output_kinds import PASSES
from noyse.store.outputs import Destination, check_free, writing

if TYPE_CHECKING:
    import pandas

_REFERENCE_RANGE_M = (0.1, 10_000.0)
log = logging.getLogger("noyse")


def pass_table(
    places: Places,
    *,
    full_scale: float | None = None,
    cal_level: float | None = None,
    ambient: PathName | None = None,
    helicopter: bool = False,
    hover: bool = False,
    reference_distance: float | None = None,
    out: PathName | None = None,
) -> Document[PassTable]:
    """Return what `noyse passes --json` prints, for folders, plans, campaigns, audio or tables. It needs no pandas.

    The passes go to the CSV file `out`, and any hovers to one beside it.
    """
    options = Options(
        full_scale=full_scale,
        cal_level=cal_level,
        ambient=None if ambient is None else Path(ambient),
        helicopter=helicopter,
        hover=hover,
    )
    least_m, most_m = _REFERENCE_RANGE_M
    if reference_distance is not None and not least_m <= reference_distance <= most_m:
        raise InputError(
            f"--reference-distance: {reference_distance} is no distance to bring a hover to.",
            f"Give {least_m:g} to {most_m:g} m.",
        )
    path = None if out is None else Path(out)
    if path:
        _check_out(path)
    with open_without_rule(paths_of(places), options) as opened:
        table = tabulate(opened, reference_distance)
        inputs = [file for day in opened.days for file in day.inputs()]
    for cause in table.causes:
        if kind_of(cause) == kind_of(LEVEL_ASSUMED):
            log.warning("%s", " ".join([cause.message, *(f"The plan is {file}." for file in cause.files[:1])]))
    if path:
        _write(table, path, [*inputs, options.ambient] if options.ambient else inputs)
    return Document(table)


def passes(
    places: Places,
    *,
    full_scale: float | None = None,
    cal_level: float | None = None,
    ambient: PathName | None = None,
    helicopter: bool = False,
) -> "pandas.DataFrame":
    """Return one row for each pass and microphone. `attrs` has the `causes`, `notices` and `set_aside` of the JSON."""
    _pandas()
    table = pass_table(places, full_scale=full_scale, cal_level=cal_level, ambient=ambient, helicopter=helicopter)
    return _data_frame(table, columns.flat(table.typed.passes, PassRow), columns.figures(PassRow))


def hovers(
    places: Places,
    *,
    full_scale: float | None = None,
    cal_level: float | None = None,
    ambient: PathName | None = None,
    hover: bool = False,
    reference_distance: float | None = None,
) -> "pandas.DataFrame":
    """Return one row for each hover and microphone, with a column for each band."""
    _pandas()
    table = pass_table(
        places,
        full_scale=full_scale,
        cal_level=cal_level,
        ambient=ambient,
        hover=hover,
        reference_distance=reference_distance,
    )
    return _data_frame(table, columns.flat(table.typed.hovers, HoverRow), columns.figures(HoverRow))


def _pandas() -> ModuleType:
    try:
        import pandas
    except ImportError:
        raise InputError(
            "A DataFrame needs pandas.",
            "Install it with: python -m pip install pandas. `noyse.pass_table` gives the same rows without it.",
        ) from None
    return pandas


def _data_frame(
    table: Document[PassTable], flat: dict[str, list[columns.Cell]], figures: list[str]
) -> "pandas.DataFrame":
    """A column keeps its type even if nothing in it is known."""
    library = _pandas()
    frame: pandas.DataFrame = library.DataFrame(flat).astype(dict.fromkeys(figures, "float64") | {"valid": "bool"})
    frame["utc"] = library.to_datetime(frame["utc"], utc=True, format="ISO8601")
    frame.attrs = {key: table[key] for key in ("causes", "notices", "set_aside")}
    return frame


def _check_out(path: Path) -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"--out: {path} does not end in .csv.", "Name a CSV file, such as passes.csv.")
    check_free(Destination(path.parent, PASSES, named=path.name), [path.name])


def _write(table: PassTable, path: Path, inputs: list[Path]) -> None:
    """An earlier table of hovers would pass for this one's, so it goes if there are none now."""
    of_hovers = f"{path.stem}-hovers{path.suffix}"
    tables = {path.name: columns.flat(table.passes, PassRow)}
    if table.hovers:
        tables[of_hovers] = columns.flat(table.hovers, HoverRow)
    destination = Destination(path.parent, PASSES, inputs, named=path.name, outdated=[glob.escape(of_hovers)])
    with writing(destination, tables) as scratch:
        for name, flat in tables.items():
            columns.write_table(scratch / name, flat)
    log.info("Wrote %s", " and ".join(str(path.with_name(name)) for name in tables))
