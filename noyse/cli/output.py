"""What commands share: options, results on stdout, and progress and logs on stderr."""

import contextlib
import logging
import sys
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
    return "-" if value is None else f"{round(value, digits) + 0.0:.{digits}f}"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(header), *([plain(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_findings(findings: Iterable[Any]) -> None:
    for f in msgspec.to_builtins(list(findings)):
        print(f"  {f['severity']:9} {f['code']}: {plain(f['message'])} ({f['clause']})")


def print_event(title: str, event: Any, said: Container[Any] = ()) -> None:
    e = msgspec.to_builtins(event)
    print(f"{title}: EPNL {e['epnl']:.2f} EPNdB, {'valid' if e['valid'] else 'INVALID'}")
    print(
        f"  PNLTM {e['pnltm']:.2f} TPNdB at {e['time_pnltm']:.2f} s; 10 dB-down from {e['time_start']:.2f} to "
        f"{e['time_end']:.2f} s, a duration of {e['time_end'] - e['time_start']:.1f} s"
    )
    names = {"duration_correction": "D", "band_sharing": "band sharing", "pnlm": "PNLM", "lamax": "LAmax", "sel": "SEL"}
    print("  " + ", ".join(f"{name} {number(e[key])}" for key, name in names.items() if e[key] is not None))
    if e["lamax"] is not None and e["lamax"] - e["lamax_read_out"] >= 0.005:
        print(f"  LAmax fell between two read-outs, so a table of them gives {round(e['lamax_read_out'], 3):.2f}.")
    print_findings(each for each in e["findings"] if each not in said)


def print_results(results: Mapping[str, Any]) -> None:
    """Print a test's runs, the loud sounds that were set aside other than calibrators, and its notices."""
    from sync.timescales import iso

    rows = [
        (r["name"], r["point"] or "-", number(r["measured"]), number(r["adjusted"]), r["verdict"])
        for r in results["runs"]
    ]
    print_table(("Run", "Point", "Measured", "Adjusted", "Verdict"), rows)
    for each in results["set_aside"]:
        if each["sound"] != "calibrator":
            print(f"Set aside at {iso(each['time_s'])[11:19]} UTC on {plain(each['channel'])}: {plain(each['reason'])}")
    print_findings(results["notices"])
