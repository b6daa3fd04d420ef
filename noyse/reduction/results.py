"""What is known of a run: the small results that are kept, and the working that is made again on demand."""

from typing import Any

import msgspec

from analysis.categories import Point
from analysis.findings import Finding, is_valid
from analysis.weather import Conditions
from calibration.sensitivity import Calibration
from noyse.reduction.adjust import Adjusted
from noyse.reduction.correct import Corrected
from noyse.reduction.geometry import Geometry, PathAir
from noyse.reduction.measure import Event, ranked
from sync.track import Pass


class Earlier(msgspec.Struct, frozen=True):
    """A result as it stood before the closing calibration revised it."""

    full_scale: float
    measured: float | None
    adjusted: float | None


class Measurement(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's part in a run. `level` is in the category's own measure; `findings` holds them all."""

    channel: str
    position: tuple[float, float, float] | None = None
    level: float | None = None
    measured: Event | None = None
    adjusted: dict[str, Any] | None = None
    overhead: Pass | None = None
    weather: Conditions | None = None
    full_scale: float | None = None
    calibrations: list[Calibration] = []
    provisional: bool = False
    earlier: list[Earlier] = []
    corrections: dict[str, float] = {}
    """What each correction added to the A-weighted level at the moment of PNLTM, in dB."""
    findings: list[Finding] = []

    @property
    def adjusted_level(self) -> float | None:
        return None if self.adjusted is None else float(self.adjusted["level"])


class Working(msgspec.Struct, frozen=True):
    """A measurement with every stage that led to it."""

    measurement: Measurement
    corrected: Corrected | None = None
    geometry: Geometry | None = None
    incidence_deg: Any = None
    air: PathAir | None = None
    adjusted: Adjusted | None = None


class Run(msgspec.Struct, frozen=True, kw_only=True):
    """One pass of the aircraft. `site` and `utc` identify it; its levels are the means over its microphones."""

    number: int
    name: str
    point: Point | None
    site: str = ""
    utc: float | None = None
    utc_start: float | None = None
    utc_end: float | None = None
    measured: float | None
    adjusted: float | None
    valid: bool
    counts: bool
    provisional: bool
    verdict: str
    open: bool = False
    """A microphone may still be hearing it."""
    excluded: str | None = None
    notes: str = ""
    mass_kg: float | None = None
    engine_setting: float | None = None
    findings: list[Finding]
    channels: list[Measurement]


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known and len(known) == len(values) else None


def make_run(channels: list[Measurement], findings: list[Finding], excluded: str | None, **fields: Any) -> Run:
    """Average the microphones (A36.5.4.1, H36.203(a)), and put the verdict in plain words."""
    own = [(channel.channel, finding) for channel in channels for finding in channel.findings]
    errors = [(name, finding) for name, finding in [*(("", f) for f in findings), *own] if finding.severity == "error"]
    every = [*findings, *(finding for _, finding in own)]
    adjusted = _mean([channel.adjusted_level for channel in channels])
    provisional = any(channel.provisional for channel in channels)
    if excluded:
        verdict = f"Excluded: {excluded}"
    elif errors:
        name, first = errors[0]
        shared = sum(finding.code == first.code for _, finding in errors) >= len(channels)
        verdict = f"Does not count. {name + ': ' if name and not shared else ''}{first.message}"
    else:
        unchecked = sorted(
            {finding.code for finding in every if finding.severity == "unchecked"} - {"calibration-drift"}
        )
        verdict = "Counts" if adjusted is not None else "Valid, but not adjusted"
        verdict += ", until the closing calibration." if provisional else "."
        verdict += f" Unchecked: {', '.join(unchecked)}." if unchecked else ""
    # One finding of each kind stands for the run; the microphones keep their own.
    kinds = {(finding.severity, finding.code, finding.clause): finding for finding in reversed(every)}
    return Run(
        measured=_mean([channel.level for channel in channels]), adjusted=adjusted, valid=is_valid(every),
        counts=not errors and not excluded and adjusted is not None, provisional=provisional, verdict=verdict,
        excluded=excluded, findings=ranked(reversed(kinds.values())), channels=channels, **fields,
    )  # fmt: skip
