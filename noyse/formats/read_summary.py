"""How a file was read, and all that was assumed in reading it."""

from pathlib import Path
from typing import Literal

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, Severity
from sync.timescales import iso

Kind = Literal["audio", "spectra", "corrections", "track", "weather", "aloft", "run-log"]


class ReadSummary(msgspec.Struct):
    """What `noyse inspect` shows. A reader fills it in as it goes."""

    file: str
    kind: Kind
    format: str
    sheet: str | None = None
    rows: int = 0
    columns: dict[str, str] = {}
    """The header that each quantity was read from."""
    unused: list[str] = []
    units: dict[str, str] = {}
    step_s: float | None = None
    zone: str | None = None
    start: str | float | None = None
    end: str | float | None = None
    findings: list[Finding] = []

    def say(self, code: Code, clause: str, message: str, severity: Severity = "warning") -> None:
        self.findings.append(Finding(code, severity, clause, f"{Path(self.file).name}: {message}"))

    def dated(self, utc: list[float]) -> None:
        """Note the count, the span and the usual step of some readings."""
        times = sorted(utc)
        steps = sorted(late - early for early, late in zip(times, times[1:], strict=False))  # noqa: RUF007
        self.rows, self.step_s = len(times), round(steps[len(steps) // 2], 3) if steps else None
        self.start, self.end = (iso(times[0]), iso(times[-1])) if times else (None, None)


def listed(names: list[str], most: int = 8) -> str:
    return ", ".join(f"'{' '.join(name.split())[:40]}'" for name in names[:most]) + f" and {len(names) - most} more" * (
        len(names) > most
    )
