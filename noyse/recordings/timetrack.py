"""A recorder's spare track that carries a pulse per second or IRIG-B, as the clock of its take (A36.2.3.2)."""

from collections.abc import Iterator, Sequence

import msgspec
import numpy as np

from analysis.bands import Floats
from analysis.codes import Code
from analysis.findings import Finding
from noyse.recordings.clock import RecorderClock
from noyse.recordings.takes import Recording
from sync.fit import UNKNOWN_DRIFT, WANDER
from sync.pulse import EDGE_SAMPLES, Mark, SlipWatch, TimeInput

_NAMING_S = 0.4
"""A bare pulse does not say which second it is. The recorder's clock can, if it is known this well."""


class TimeTrack(msgspec.Struct, frozen=True):
    """Seconds into a take and their UTC. `error_s` holds at a mark, and `slips` are stretches that lack samples."""

    sampled_s: Floats
    utc: Floats
    error_s: float | None
    slips: list[tuple[float, float]]

    def at(self, sampled_s: float) -> tuple[float, float | None]:
        """Return a sample's UTC and a bound on its error."""
        after = int(np.clip(np.searchsorted(self.sampled_s, sampled_s), 1, len(self.utc) - 1))
        (early, late), (early_utc, late_utc) = self.sampled_s[after - 1 : after + 1], self.utc[after - 1 : after + 1]
        inside = min(max(sampled_s, early), late)
        utc = early_utc + (late_utc - early_utc) * (inside - early) / (late - early) + sampled_s - inside
        more_s = WANDER * min(inside - early, late - inside) + UNKNOWN_DRIFT * abs(sampled_s - inside)
        return float(utc), None if self.error_s is None else float(self.error_s + more_s)

    def slipped(self, from_s: float, to_s: float) -> bool:
        return any(start < to_s and from_s < end for start, end in self.slips)


def find_marks(recording: Recording, column: int) -> Iterator[Mark]:
    finder, second = TimeInput(recording.rate_hz), recording.rate_hz
    for block in recording.blocks():
        for start in range(0, len(block), second):
            yield from finder.push(block[start : start + second, column])


def follow(
    marks: Sequence[Mark], rate_hz: int, clock: RecorderClock, start: float, name: str
) -> tuple[TimeTrack | None, list[Finding]]:
    """Date a take that began when the recorder's clock read `start`."""
    times = np.array([mark.sampled_s for mark in marks])
    stated = np.array([clock.utc(start + each) for each in times])
    named = np.array([mark.code.utc(near) if mark.code else np.nan for mark, near in zip(marks, stated, strict=True)])
    coded = np.isfinite(named).sum() > 1
    paired = (np.abs(np.diff(times) - 1) < 2e-3) & ((np.diff(named) == 1) | (not coded))
    if not paired.any():
        message = f"There is no pulse or IRIG-B in {name}, so the recorder's own clock was used. Check pulse_input."
        return None, [Finding(Code.CLOCK, "warning", "A36.2.3.2", message)]
    kept = np.append(paired, False) | np.append(False, paired)
    times, stated = times[kept], stated[kept]
    utc = named[kept] if coded else round(stated[0]) + np.append(0, np.cumsum(np.rint(np.diff(times))))
    known_s, gap_s, edge_s = clock.uncertainty_s, abs(float(utc[0] - stated[0])), EDGE_SAMPLES / rate_hz
    error_s: float | None = edge_s
    findings = []
    if known_s is not None and gap_s > known_s + 0.05:
        error_s = gap_s + known_s + (not coded)
        message = (
            f"The {'time code' if coded else 'pulse'} in {name} and the recorder's clock disagree by {gap_s:.2f} s. "
            "Check clock_error_s and utc_offset, and that the source gives UTC."
        )
        findings.append(Finding(Code.CLOCK, "warning", "A36.2.3.2", message, gap_s))
    elif not coded and (known_s is None or known_s > _NAMING_S):
        error_s = None if known_s is None else gap_s + known_s
        message = (
            f"The pulse in {name} does not say which second it is, so the nearest was taken. "
            f"Give clock_error_s to within {_NAMING_S} s, or record IRIG-B."
        )
        findings.append(Finding(Code.CLOCK, "warning", "A36.2.3.2", message))
    watch = SlipWatch()
    slips = [(whole_s, float(each)) for each in times if (whole_s := watch.push(each)) is not None]
    return TimeTrack(times, utc, error_s, slips), findings
