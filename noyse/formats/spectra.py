"""A table of levels, from a meter or from anywhere, as the slow unweighted history that the rule needs."""

import contextlib
import functools
from pathlib import Path

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import MIDBAND_HZ, RECORD_S, SETTLING_RECORDS, STAMP_DELAY_S, Levels, a_weighting, c_weighting
from analysis.codes import Code
from analysis.slow import slow_from_means
from calibration.history import History
from daq.records import Flag
from noyse.errors import InputError
from noyse.formats.bands import Levelling, Metric, band_in, band_sets, count_bands, metric_in
from noyse.formats.grid import Grid, Row, read_grids, split_header
from noyse.formats.hints import NO_HINTS, Hints
from noyse.formats.meters import Meter, meter_of
from noyse.formats.read_summary import ReadSummary, listed
from noyse.formats.record_lengths import drop_totals, record_times
from noyse.formats.time_column import END_WORDS, START_WORDS, find_time
from sync.timescales import iso, zone_name

_WANTED = (
    "a table with the 24 bands from 50 Hz to 10 kHz or a 'pnlt' column, or an NTi XL2, Svantek, "
    "Norsonic, Larson Davis or NVSPL log"
)
_NAMES = {
    "duration": ("duration", "dt", "delta_t"),
    "pnlt": ("pnlt",),
    "pnl": ("pnl",),
    "tone_correction": ("tone_correction",),
    "la": ("la", "las"),
    "flags": ("flags",),
    "overload": ("overload", "ovl", "ovld", "ovrld", "oba_ovrld", "over"),
}
_LEVEL_RANGE_DB = (-300.0, 250.0)
_PREFERENCE = ("slow", "unstated", "leq", "fast", "other")
_WEIGHTINGS = {"a": a_weighting(MIDBAND_HZ), "c": c_weighting(MIDBAND_HZ)}


class Spectra(msgspec.Struct, frozen=True):
    """The times count from `midnight`, if they are dated, on a clock in `zone_s`, if the file says."""

    history: History
    account: ReadSummary
    midnight: float | None = None
    zone_s: float | None = None
    mean: Levels | None = None
    """The mean squares, where the table held those."""


class _Unsuitable(InputError):
    """Another sheet may do."""


def _columns(header: Row) -> dict[str, int]:
    names = [split_header(cell)[0] for cell in header]
    found = {key: next((names.index(a) for a in aliases if a in names), None) for key, aliases in _NAMES.items()}
    return {key: column for key, column in found.items() if column is not None}


def _score(hints: Hints, row: Row) -> int:
    bands, columns = count_bands(row), _columns(row)
    named = hints.columns.get("pnlt", "\n").casefold() in map(str.casefold, row)
    return (
        bands + len(columns) + named + any(map(str.isalpha, "".join(row[:3])))
        if bands or "pnlt" in columns or named
        else 0
    )


def read_spectra(path: Path, hints: Hints = NO_HINTS, holes: bool = False) -> Spectra:
    """Read the first sheet that holds a history of spectra or of PNLT. With `holes`, rows may be missing."""
    for key in hints.columns.keys() - {*_NAMES, "time", "date", "bands"}:
        raise InputError(
            f"{path}: '{key}' is not a column of a table of levels. Use time, date, bands, {', '.join(_NAMES)}."
        )
    lesser: list[Spectra] = []
    refusals = []
    for grid in read_grids(path, functools.partial(_score, hints), _WANTED, hints.sheet, either_way=True):
        try:
            found = _read(grid, hints, holes)
        except _Unsuitable as refusal:
            refusals.append(refusal)
            continue
        if len(found.history) > 2:
            return found
        lesser.append(found)
    if lesser:
        return lesser[0]
    raise refusals[0]


def _read(grid: Grid, hints: Hints, holes: bool) -> Spectra:
    meter = meter_of(grid)
    account = ReadSummary(str(grid.path), "spectra", meter.name, grid.sheet)
    if grid.sheets:
        account.say(
            Code.SHEET,
            "A36.3.7",
            f"sheet '{grid.sheet}' was read, and not {listed(grid.sheets, 30)}. Choose with --sheet, or sheet.",
        )
    columns = _columns(grid.header) | {key: grid.find(name) for key, name in hints.columns.items() if key != "bands"}
    bands, metric = (
        _choose(grid, meter, hints, account)
        if count_bands(grid.header) and "pnlt" not in hints.columns
        else ([], Metric("slow", ""))
    )
    values = bands or [columns["pnlt"]]
    grid.keep(values)
    # Rows that only mark a start or a stop hold no levels.
    grid.select([k for k, row in enumerate(grid.rows) if not bands or any(row[column] for column in bands)])
    taken = {*columns.values(), *(k for k, cell in enumerate(grid.header) if bands and band_in(cell) is not None)}
    time, date = find_time(grid, taken)
    if (
        time is None
        and grid.turned
        and len(grid.rows) > 1
        and min(values) > 0
        and not np.isnan(grid.number(grid.rows[0][0]))
    ):
        time = 0  # With bands down the rows, the corner cell names the bands and the times stand beside it.
    columns = {key: column for key, column in (("time", time), ("date", date)) if column is not None} | columns
    if (
        grid.sheets
        and "time" not in columns
        and not any(split_header(c)[0] in _NAMES for c in grid.header)
        and len(grid.rows) < 10
    ):
        raise _Unsuitable(f"{grid.path}: sheet '{grid.sheet}' holds no history. Name the sheet that does with --sheet.")
    drop_totals(grid, values, columns.get("time"), meter.ends_with_total, account)
    grid.keep(values, columns.get("time"))
    times, duration_s = record_times(grid, columns, hints, holes, account)

    def levels(column: int) -> Levels:
        found = grid.numbers(column)
        for row in np.flatnonzero((found < _LEVEL_RANGE_DB[0]) | (found > _LEVEL_RANGE_DB[1])):
            raise grid.fail(row, column, f"{found[row]:g} is not a level in dB. Check the decimal mark, or fill it in.")
        return found

    history, mean = History(times.seconds, duration_s, _flags(grid, columns)), None
    if bands:
        spectra = np.column_stack(list(map(levels, bands))) - _WEIGHTINGS.get(metric.weighting, 0.0)
        columns = {key: column for key, column in columns.items() if key not in ("pnlt", "pnl", "tone_correction")}
        history = msgspec.structs.replace(
            history, spectra=spectra, la=levels(columns["la"]) if "la" in columns else None
        )
        if metric.levels in ("leq", "fast"):
            name = split_header(grid.header[columns["time"]])[0] if "time" in columns else ""
            stamps = hints.stamps or (
                "end" if END_WORDS.search(name) else "start" if START_WORDS.search(name) else meter.stamps
            )
            history, mean = _slowed(history, metric, stamps, account), spectra
    else:
        given = {
            key: levels(columns[key])
            for key in ("pnlt", "pnl", "tone_correction")
            if key in columns and (key == "pnlt" or grid.rows[0][columns[key]])
        }
        history = msgspec.structs.replace(history, **given)
    zone_s = 0.0 if times.zoned else hints.zone_s if meter.zone_s is None else meter.zone_s
    account.columns |= {key: grid.header[column] or f"column {column + 1}" for key, column in columns.items()}
    account.unused = [cell for k, cell in enumerate(grid.header) if cell and k not in {*columns.values(), *bands}]
    account.rows, account.step_s, account.zone = (
        len(history),
        round(float(np.median(duration_s)), 4),
        None if zone_s is None else zone_name(zone_s),
    )
    account.units = {"levels": "dB"}
    ends = [float(times.seconds[0]), float(times.seconds[-1])]
    account.start, account.end = ends
    with contextlib.suppress(OverflowError):
        if times.midnight is not None:
            account.start, account.end = (
                iso(times.midnight + end - (zone_s or 0))[: 23 if zone_s is None else 24] for end in ends
            )
    return Spectra(
        msgspec.structs.replace(history, findings=tuple(account.findings)), account, times.midnight, zone_s, mean
    )


def _choose(grid: Grid, meter: Meter, hints: Hints, account: ReadSummary) -> tuple[list[int], Metric]:
    """Slow levels go before mean squares, and unweighted bands before weighted ones."""
    sets, wanted = band_sets(grid), hints.columns.get("bands", "").casefold()
    # A title says what the bands are only where it speaks of a weighting, or is nothing but a metric.
    titles = [line for line in grid.title.splitlines() if "weight" in line.casefold() or len(line) < 12]
    around = [metric_in(text) for text in (meter.label, grid.header[0] * grid.turned, *titles, grid.sheet or "")]

    def metric(label: str) -> Metric:
        every = [metric_in(label), *around]
        said: list[Levelling] = [each.levels for each in every if each.levels != "unstated"]
        levels: Levelling = hints.levels or (said[0] if said else "unstated")
        return Metric(levels, hints.weighting or next((each.weighting for each in every if each.weighting), ""))

    def rank(label: str) -> tuple[int, bool]:
        own = metric_in(label)
        return _PREFERENCE.index(own.levels), own.weighting in _WEIGHTINGS

    label = min((label for label in sets if wanted in label.casefold()), key=rank, default=None)
    if label is None:
        raise InputError(f"{grid.path}: no set of bands is called '{wanted}'. It has {listed(list(sets))}.")
    chosen, shown = metric(label), label or grid.sheet or "its bands"
    if chosen.levels == "other":
        raise _Unsuitable(
            f"{grid.path}: '{shown}' is a maximum, a minimum or a statistic of each interval, "
            "from which the slow level "
            "cannot be had (A36.3.7.4). Export Leq or slow levels."
        )
    account.columns["bands"] = f"{label} {grid.header[sets[label][0]]} … {grid.header[sets[label][-1]]}".strip()
    if len(sets) > 1:
        account.say(
            Code.METRIC, "A36.3.7.4", f"'{label}' was read, and not {listed([each for each in sets if each != label])}."
        )
    if chosen.weighting in _WEIGHTINGS:
        message = (
            f"its bands are {chosen.weighting.upper()}-weighted, and that was undone at each midband. "
            "The rule asks for unweighted ones."
        )
        account.say(Code.WEIGHTING, "A36.3.7.2", message)
    return sets[label], chosen


def _slowed(history: History, metric: Metric, stamps: str | None, account: ReadSummary) -> History:
    """Each slow level is read out at the end of its interval, and dated 0.75 s before that (A36.3.7.5, A36.3.7.6)."""
    assert history.spectra is not None
    time_s, duration_s, flags = history.time_s, history.duration_s, history.flags.copy()
    starts = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 1.5 * duration_s + 0.01)
    pieces = np.split(np.arange(len(time_s)), starts[1:])
    for rows in pieces:
        flags[rows[np.cumsum(duration_s[rows]) <= SETTLING_RECORDS * RECORD_S + 1e-6]] |= Flag.SETTLING.value
    spectra = np.concatenate([slow_from_means(history.spectra[rows], duration_s[rows]) for rows in pieces])
    what, late = ("Leq", stamps != "end") if metric.levels == "leq" else ("fast levels, taken as mean squares", False)
    guess = " Each time was taken as the start of its interval; if it is the end, say so with stamps." * (
        late and not stamps
    )
    account.say(Code.TIME_WEIGHTING, "A36.3.7.5", f"its bands are {what}, so slow weighting was simulated.{guess}")
    return History(time_s + duration_s * late - STAMP_DELAY_S, duration_s, flags, spectra)


def _flags(grid: Grid, columns: dict[str, int]) -> NDArray[np.uint8]:
    flags = np.zeros(len(grid.rows), dtype=np.uint8)
    for row, cells in enumerate(grid.rows):
        words = cells[columns["flags"]].upper() if "flags" in columns else ""
        if "overload" in columns and cells[columns["overload"]].casefold() not in (
            "",
            "0",
            "0.0",
            "0,0",
            "no",
            "false",
            "-",
            "--",
            "---",
            "----",
            "n",
            "nein",
            "non",
        ):
            words += " OVERLOAD"
        flags[row] = sum(flag for name, flag in Flag.__members__.items() if name in words)
    return flags
