"""The time and the length of each record in a table of levels."""

import numpy as np

from analysis.bands import RECORD_S, Floats, Levels, energy_mean, energy_sum
from analysis.codes import Code
from analysis.epnl import RECORD_TOLERANCE_S
from noyse.formats.grid import Grid
from noyse.formats.hints import Hints
from noyse.formats.read_summary import ReadSummary
from noyse.formats.time_column import Times, read_times

_SAME_DB = 0.2


def drop_totals(grid: Grid, levels: list[int], time: int | None, always: bool, account: ReadSummary) -> None:
    """Drop last rows that sum up the others: by their levels, or since their time is blank, a word, or not new."""
    while len(grid.rows) > 3:
        cell = "0" if time is None else grid.rows[-1][time]
        stale = (
            time is not None
            and cell in (grid.rows[0][time], grid.rows[-2][time])
            and grid.rows[-2][time] != grid.rows[-3][time]
        )
        if not any(map(str.isdigit, cell)) or (stale and always) or _sums_up(grid, levels, stale):
            account.say(Code.TOTAL, "A36.4.5", f"{grid.place(-1)} is a total, and was left out.")
            del grid.rows[-1], grid.lines[-1]
        else:
            return


def _sums_up(grid: Grid, levels: list[int], stale: bool) -> bool:
    """A history that merely ends near its mean does not jump there, in every band at once."""
    table = np.array([[grid.number(row[column]) for column in levels[::4]] for row in grid.rows])
    if not np.all(np.abs(table) < 300) or not (stale or np.abs(table[-1] - table[-2]).min() > 3):
        return False
    candidates: list[Levels] = []
    for body in (table[:-count] for count in (1, 2, 3)):
        candidates += [energy_mean(body), body.mean(axis=0), body.max(axis=0), energy_sum(body, 0)]
        candidates += [candidates[-1] + 10 * np.log10(step_s) for step_s in (0.1, 0.125, 0.25, 0.5)]
    return any(np.abs(table[-1] - each).max() <= _SAME_DB for each in candidates)


def record_times(
    grid: Grid, columns: dict[str, int], hints: Hints, holes: bool, account: ReadSummary
) -> tuple[Times, Floats]:
    """Return the times and the durations. With `holes`, rows may be missing, as where a meter was paused."""
    duration_s = None
    if hints.step_s is not None:
        duration_s = np.full(len(grid.rows), hints.step_s)
    elif "duration" in columns:
        duration_s = read_times(grid, columns["duration"], None, hints.units.get("duration", "")).seconds
        for row in np.flatnonzero(duration_s <= 0):
            raise grid.fail(row, columns["duration"], "a duration must be above zero. Correct it.")
    if "time" not in columns:
        if duration_s is None:
            duration_s = np.full(len(grid.rows), RECORD_S)
            message = (
                "it has no time, so its records were taken as 0.5 s apart. If they are not, give --step, or step_s."
            )
            account.say(Code.TIME_STEP, "A36.3.7.2", message)
        return Times(np.cumsum(duration_s) - duration_s), duration_s
    unit = hints.units.get("time") or next((row[columns["time"]].strip("[]() ").casefold() for row in grid.below), "")
    times = read_times(grid, columns["time"], columns.get("date"), unit, hints.date_order)
    if hints.step_s is not None and duration_s is not None:
        if not np.allclose(np.diff(times.seconds), hints.step_s, atol=0.011) and not (
            holes and np.all(np.diff(times.seconds) > 0.9 * hints.step_s)
        ):
            times.seconds = times.seconds[0] + np.cumsum(duration_s) - duration_s
        return times, duration_s
    _spread(times, account)
    steps = np.diff(times.seconds)
    for row in np.flatnonzero(steps <= 0):
        raise grid.fail(
            row + 1, columns["time"], "time does not advance. Sort the rows, and give fractions of a second or --step."
        )
    if duration_s is not None:
        return times, duration_s
    step_s = float(np.median(steps)) if len(steps) else RECORD_S
    # Times rounded to 0.01 s make steps that differ by that much, and eighths rounded to tenths by more.
    eighths = len(steps) > 8 and np.allclose(times.seconds[8:] - times.seconds[:-8], 1)
    uneven = (np.abs(steps - step_s) > 2 * RECORD_TOLERANCE_S + 1e-6) & (not eighths)
    for row in np.flatnonzero(uneven & ~(holes & (steps > 1.5 * step_s))):
        cause = f"uneven time steps: {steps[row]:.3f} s here, {step_s:.3f} s elsewhere."
        raise grid.fail(row + 1, columns["time"], f"{cause} Restore the missing rows, or add a duration_s column.")
    step_s = float(steps[~uneven].mean()) if np.any(~uneven) else step_s
    step_s = RECORD_S if abs(step_s - RECORD_S) <= RECORD_TOLERANCE_S else step_s
    if times.guess and (step_s != RECORD_S or "milli" in times.guess):
        message = f"{times.guess}, so records are {step_s:.3g} s apart. If they are not, give --step, or step_s."
        account.say(Code.TIME_STEP, "A36.3.7.2", message)
    return times, np.full(len(grid.rows), step_s)


def _spread(times: Times, account: ReadSummary) -> None:
    """Where the stamps are coarser than the records, each holds the same number of them."""
    stamps, first, counts = np.unique(times.seconds, return_index=True, return_counts=True)
    if (
        len(stamps) < 4
        or counts.max() == 1
        or np.ptp(counts[1:-1])
        or counts.max() > counts[1]
        or np.any(np.diff(times.seconds) < 0)
    ):
        return
    if np.ptp(np.diff(stamps)) < 1e-6:
        step_s = (stamps[1] - stamps[0]) / counts[1]
        times.seconds = stamps[1] + (np.arange(len(times.seconds)) - first[1]) * step_s
        account.say(
            Code.TIME_STEP,
            "A36.3.7.2",
            f"each time stands for {counts[1]} rows, so they were taken as {step_s:.3g} s apart.",
        )
