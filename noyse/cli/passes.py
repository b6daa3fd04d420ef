"""`noyse passes`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import noyse
from analysis.codes import Code
from analysis.findings import Finding, listed, ranked, some_of
from noyse.cli import output
from noyse.printable import plain

if TYPE_CHECKING:
    from noyse.measurement.table import OtherSound, PassTable, Row, RowCause

_Column = tuple[str, Callable[[Any], str]]
_UNCHECKED_WORTH_A_LINE = (Code.POSITION, Code.MICROPHONES, Code.WEATHER)
"""These explain an empty cell, or a guess in one. The other checks that were not made share one line."""
_MOST_NAMED = 8
_MOST_ALIKE = 2


def passes(
    places: Annotated[
        list[Path],
        typer.Argument(metavar="DIR…", help="Tests' folders, plans or campaigns; or audio and tables with no plan."),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write the passes here, and any hovers to FILE-hovers.csv.")
    ] = None,
    full_scale: Annotated[
        float | None, typer.Option(metavar="DB", help="The level in dB re 20 µPa of a sample value of 1.0.")
    ] = None,
    cal_level: Annotated[
        float | None, typer.Option(metavar="DB", help="The level of the calibrator's tones in the recordings.")
    ] = None,
    ambient: Annotated[
        Path | None, typer.Option(metavar="AUDIO", help="10 s or more of ambient noise; otherwise the quiet nearby.")
    ] = None,
    helicopter: output.Helicopter = False,
    hover: Annotated[bool, typer.Option("--hover", help="Take each recording or table whole, as one hover.")] = False,
    reference_distance: Annotated[
        float | None, typer.Option(metavar="M", help="Also bring each hover to this distance.")
    ] = None,
    json: output.Json = False,
) -> None:
    """List each pass and hover at each microphone, with its levels, distance and speed. No rule is applied.

    Example: noyse passes my-test --out passes.csv
    """
    table = noyse.pass_table(
        places,
        full_scale=full_scale,
        cal_level=cal_level,
        ambient=ambient,
        helicopter=helicopter,
        hover=hover,
        reference_distance=reference_distance,
        out=out,
    )
    if json:
        output.print_json(table)
    else:
        _print(table.typed)


def _print(table: "PassTable") -> None:
    """First what the rows share, then the tables, and then what concerns only some rows."""
    from noyse.day.contents import LEVEL_ASSUMED
    from noyse.measurement.table import kind_of

    rows: list[Row] = [*table.passes, *table.hovers]
    has_days = len({row.day for row in rows}) > 1
    has_distances = any(row.distance_m is not None for row in rows)
    said = [cause for cause in table.causes if _is_worth_a_line(cause, has_distances)]
    first = [cause for cause in said if kind_of(cause) != kind_of(LEVEL_ASSUMED)]  # That one was logged.
    for cause in first:
        _print_cause(cause, len(rows))
    if any(cause.keys and not cause.files and cause.code is not Code.CALIBRATION for cause in first):
        print("These files have no plan. `noyse init --from` drafts one.")
    if first:
        print()
    if table.passes:
        _print_table(_pass_columns(), table.passes, has_days)
    if table.passes and table.hovers:
        print()
    if table.hovers:
        _print_table(_hover_columns(), table.hovers, has_days)
        _print_reference(table)
    if not rows and not any(notice.code is Code.NO_EVENT for notice in table.notices):
        print("No pass: nothing rises and falls by 10 dB as an aircraft does.")
        print("For a hover, give --hover, or mark it under [[hovers]] in a plan.")

    kinds = set(map(kind_of, said))
    _print_own_findings([(row, [one for one in row.findings if kind_of(one) not in kinds]) for row in rows])
    _print_other_sounds(table)
    output.print_findings(table.notices)


def _is_worth_a_line(cause: "RowCause", has_distances: bool) -> bool:
    if cause.severity != "unchecked" or cause.code in _UNCHECKED_WORTH_A_LINE:
        return True
    if "recordings.clock_error_s" in cause.keys:
        return has_distances
    return "recordings.utc_offset" in cause.keys


def _print_cause(cause: "RowCause", rows: int) -> None:
    which = "Every row" if cause.rows == rows else f"{cause.rows} of {rows} rows"
    print(f"{which}: {plain(cause.message)}")
    if cause.code is Code.CALIBRATION and cause.severity == "error":
        print("  If the recordings' full scale is known, give it with --full-scale DB.")
    if cause.files:
        print(f"  Edit {listed(cause.keys, 'or')} in {plain(listed(cause.files))}.")


def _figure(name: str, digits: int = 1) -> Callable[[Any], str]:
    return lambda row: output.number(getattr(row, name), digits)


def _when(row: "Row | OtherSound") -> str:
    if row.utc:
        return row.utc[11:19]
    seconds = "" if row.time_s is None else f"{row.time_s:.1f} s"
    return f"{row.file}, {seconds}" if row.file else seconds or "-"


def _state(row: "Row") -> str:
    errors = dict.fromkeys(finding.code.value for finding in row.findings if finding.severity == "error")
    state = f"NO: {', '.join(errors)}" if errors else "yes"
    return f"{state}; excluded" if row.excluded else state


def _pass_columns() -> list[_Column]:
    return [
        ("Run", lambda row: str(row.run)),
        ("Day", lambda row: row.day),
        ("When", _when),
        ("Microphone", lambda row: row.channel),
        ("EPNL", _figure("epnl")),
        ("PNLTM", _figure("pnltm")),
        ("SEL", _figure("sel")),
        ("LAmax", _figure("lamax")),
        ("Lasts s", _figure("duration_s")),
        ("Height m", _figure("height_m")),
        ("Left m", _figure("lateral_m")),
        ("Nearest m", _figure("distance_m")),
        ("m/s", _figure("speed_mps")),
        ("Valid", _state),
    ]


def _hover_columns() -> list[_Column]:
    return [
        ("Hover", lambda row: str(row.hover)),
        ("Day", lambda row: row.day),
        ("From", _when),
        ("Microphone", lambda row: row.channel),
        ("LAeq", _figure("laeq")),
        ("LAmax", _figure("lamax")),
        ("Lasts s", _figure("duration_s")),
        ("Height m", _figure("height_m")),
        ("Distance m", _figure("distance_m")),
        ("Drift m", _figure("drift_m")),
        ("At reference", _figure("reference_laeq")),
        ("Valid", _state),
    ]


def _print_table(columns: list[_Column], rows: "Sequence[Row]", has_days: bool) -> None:
    """A column in which nothing is known is left out, and so is the day if there is only one."""
    cells = {title: [cell(row) for row in rows] for title, cell in columns}
    if not has_days:
        del cells["Day"]
    shown = {}
    for title, column in cells.items():
        if set(column) == {"-"}:
            continue
        if title in ("When", "From") and all(row.utc for row in rows):
            title = "UTC"
        elif title not in ("Day", "When", "From", "Microphone", "Valid"):
            width = max(map(len, [title, *column]))
            title, column = title.rjust(width), [cell.rjust(width) for cell in column]
        shown[title] = column
    output.print_table(list(shown), zip(*shown.values(), strict=True))


def _print_reference(table: "PassTable") -> None:
    moved = [row for row in table.hovers if row.reference_by]
    if moved:
        ways = listed(dict.fromkeys(f"by spherical {row.reference_by}" for row in moved), "or")
        print(f"At reference is LAeq brought to {moved[0].reference_distance_m:g} m, {ways}.")


def _print_own_findings(of_rows: "list[tuple[Row, list[Finding]]]") -> None:
    """The same finding is printed once, with all its rows, and of many warnings of one kind only the first."""
    from noyse.measurement.table import kind_of

    having: dict[Finding, list[Row]] = {}
    unchecked = set()
    for row, findings in of_rows:
        for finding in findings:
            if finding.severity == "unchecked":
                unchecked.add(finding.code.value)
            else:
                having.setdefault(finding.at(None), []).append(row)
    if having or unchecked:
        print()
    by_kind: dict[object, list[Finding]] = {}
    for finding in ranked(having):
        by_kind.setdefault(kind_of(finding), []).append(finding)
    with_channels = len({row.channel for row, _ in of_rows}) > 1
    for findings in by_kind.values():
        shown = findings if findings[0].severity == "error" or len(findings) <= _MOST_ALIKE else findings[:1]
        for finding in shown:
            print(f"{plain(_naming(having[finding], with_channels))}: {plain(finding.message)}")
        if others := [row for finding in findings[len(shown) :] for row in having[finding]]:
            print(f"  Likewise in {len(others)} more rows: {plain(_naming(others, with_channels=False).lower())}.")
    if unchecked:
        print(f"Not checked, in some rows or all: {listed(sorted(unchecked))}. --json says why.")


def _naming(rows: "list[Row]", with_channels: bool) -> str:
    from noyse.measurement.rows import PassRow

    names = list(dict.fromkeys(f"run {row.run}" if isinstance(row, PassRow) else f"hover {row.hover}" for row in rows))
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    which = listed(names).capitalize()
    channels = {row.channel for row in rows} - {""}
    return f"{which}, at {some_of(channels)}" if channels and with_channels else which


def _print_other_sounds(table: "PassTable") -> None:
    for sound in table.set_aside:
        if sound.sound != "calibrator":
            when = f"{sound.utc[:19].replace('T', ' ')} UTC" if sound.utc else plain(_when(sound))
            print(f"Set aside at {when}, on {plain(sound.channel)}: {plain(sound.reason)}")
    if any(sound.sound == "steady" for sound in table.set_aside):
        print("If a steady sound is a hover, mark it under [[hovers]] in a plan.")
        print("If its file is a recording of the background, give that with --ambient.")
