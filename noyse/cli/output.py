"""What commands share: options, results on stdout, and progress and logs on stderr."""

import contextlib
import logging
import shutil
import sys
import textwrap
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Annotated, Any

import msgspec
import typer

from noyse.errors import InputError
from noyse.printable import plain

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Helicopter = Annotated[bool, typer.Option("--helicopter", help="Look for tones from 50 Hz (H36.201).")]
PseudoTones = Annotated[str, typer.Option(metavar="HZ,…", help="Low bands that earn no tone correction.")]
Channel = Annotated[int | None, typer.Option(metavar="N", help="Only this channel, counted from 1.")]
Slow = Annotated[
    str | None,
    typer.Option(
        metavar="continuous|four-sample", help="Simulate slow weighting from 500 ms mean squares (A36.3.7.5)."
    ),
]
LimitDb = Annotated[
    float | None,
    typer.Option(
        min=-60, max=0, metavar="DB", help="The peak, in dB re full scale, at which the analogue input overloads."
    ),
]

log = logging.getLogger("noyse")
_USUAL_COLUMNS = 120
_LEAST_COLUMNS = 30
"""A text has this many, however narrow the terminal is."""


class _Stderr(logging.Handler):
    """Looks sys.stderr up each time, so that a live display can put the lines above itself."""

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):
            print(self.format(record), file=sys.stderr)


def start_logging(timed: bool = False) -> None:
    handler = _Stderr()
    handler.setFormatter(logging.Formatter("%(asctime)s %(message)s" if timed else "%(message)s", "%H:%M:%S"))
    log.handlers = [handler]
    log.propagate = False
    log.setLevel(logging.INFO)


def bands_hz(text: str) -> list[int]:
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--pseudo-tones: '{text}' is not a list of bands. Write it like 80,100,125.") from None


def print_json(document: object) -> None:
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(document)) + b"\n")


def number(value: float | None, digits: int = 2) -> str:
    if value is None:
        return "-"
    rounded = round(value, digits) + 0.0  # Adding zero turns −0.0 into 0.0.
    return f"{rounded:.{digits}f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(header), *([plain(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_findings(findings: Iterable[Any]) -> None:
    for finding in msgspec.to_builtins(list(findings)):
        print(f"  {finding['severity']:9} {finding['code']}: {plain(finding['message'])} ({finding['clause']})")


def findings_of(event: Any) -> list[dict[str, Any]]:
    """Return an event's findings without their channel, so that the same one at two microphones is known as such."""
    return [finding | {"channel": None} for finding in msgspec.to_builtins(event)["findings"]]


def print_event(title: str, event: Any, said: Container[Any] = ()) -> None:
    """Print an event's figures, and those of its findings that are not among the ones already `said`."""
    event = msgspec.to_builtins(event)
    verdict = "valid" if event["valid"] else "INVALID"
    start_s = event["time_start"]
    end_s = event["time_end"]
    print(f"{title}: EPNL {event['epnl']:.2f} EPNdB, {verdict}")
    print(
        f"  PNLTM {event['pnltm']:.2f} TPNdB at {event['time_pnltm']:.2f} s; 10 dB-down from {start_s:.2f} to "
        f"{end_s:.2f} s, a duration of {end_s - start_s:.1f} s"
    )
    names = {"duration_correction": "D", "band_sharing": "band sharing", "pnlm": "PNLM", "lamax": "LAmax", "sel": "SEL"}
    print("  " + ", ".join(f"{name} {number(event[key])}" for key, name in names.items() if event[key] is not None))
    if event["lamax"] is not None and event["lamax"] - event["lamax_read_out"] >= 0.005:
        print(f"  LAmax fell between two read-outs, so a table of them gives {event['lamax_read_out']:.2f}.")
    print_findings(finding for finding in findings_of(event) if finding not in said)


def print_wrapped(text: str, first: str = "", rest: str | None = None) -> None:
    """Print a text in lines that fit the terminal. `first` goes before its first line, and `rest` before the others."""
    if rest is None:
        rest = " " * len(first)
    columns = shutil.get_terminal_size((_USUAL_COLUMNS, 24)).columns
    width = max(min(columns, _USUAL_COLUMNS), len(rest) + _LEAST_COLUMNS)
    lines = textwrap.wrap(
        plain(text), width, initial_indent=first, subsequent_indent=rest, break_long_words=False, break_on_hyphens=False
    )
    print("\n".join(lines) or first.rstrip())


def print_results(results: Mapping[str, Any]) -> None:
    """Print what a test's runs share, the runs, the sounds that were set aside, and its notices."""
    from noyse.cli.run_table import print_test

    print_test(results)
