"""What commands share: options, results on stdout, and progress and logs on stderr."""

import contextlib
import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import msgspec
import typer

from noyse.errors import InputError

if TYPE_CHECKING:
    from analysis.slow import Simulation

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
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)


def bands_hz(text: str) -> list[int]:
    try:
        return [int(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--pseudo-tones: '{text}' is not a list of bands. Write it like 80,100,125.") from None


def slow_equation(text: str | None) -> "Simulation | None":
    if text not in (None, "continuous", "four-sample"):
        raise InputError(f"--slow: '{text}' is not an equation of A36.3.7.5. Use continuous or four-sample.")
    return text  # type: ignore[return-value]


def print_json(document: object) -> None:
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(document)) + b"\n")


def number(value: float | None, digits: int = 2) -> str:
    return "-" if value is None else f"{round(value, digits) + 0.0:.{digits}f}"


def _plain(text: object) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [list(header), *([_plain(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())


def print_findings(findings: Iterable[Any]) -> None:
    for f in msgspec.to_builtins(list(findings)):
        print(f"  {f['severity']:9} {f['code']}: {_plain(f['message'])} ({f['clause']})")


def print_event(title: str, event: Any) -> None:
    e = msgspec.to_builtins(event)
    print(f"{title}: EPNL {e['epnl']:.2f} EPNdB, {'valid' if e['valid'] else 'INVALID'}")
    print(
        f"  PNLTM {e['pnltm']:.2f} TPNdB at {e['time_pnltm']:.2f} s; 10 dB-down from {e['time_start']:.2f} to "
        f"{e['time_end']:.2f} s, a duration of {e['time_end'] - e['time_start']:.1f} s"
    )
    names = {"duration_correction": "D", "band_sharing": "band sharing", "pnlm": "PNLM", "lamax": "LAmax", "sel": "SEL"}
    print("  " + ", ".join(f"{name} {number(e[key])}" for key, name in names.items() if e[key] is not None))
    print_findings(e["findings"])


def print_runs(runs: Iterable[Any]) -> None:
    rows = [
        (r["name"], r["point"] or "-", number(r["measured"]), number(r["adjusted"]), r["verdict"])
        for r in msgspec.to_builtins(list(runs))
    ]
    print_table(("Run", "Point", "Measured", "Adjusted", "Verdict"), rows)


@contextlib.contextmanager
def progress(what: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances a bar. Away from a terminal, long work logs a line every few seconds."""
    from rich.console import Console
    from rich.progress import Progress

    console, due_s = Console(stderr=True), time.monotonic() + 3
    with Progress(console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task(what, total=total)

        def advance(amount: float) -> None:
            nonlocal due_s
            bar.advance(task, amount)
            if not console.is_terminal and time.monotonic() > due_s:
                due_s = time.monotonic() + 3
                log.info("%s%s", what, f": {bar.tasks[0].percentage:.0f} %" if total else "…")

        yield advance
