"""Where the aircraft was for each record (A36.2.3)."""

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_TEMPERATURE_C, sound_speed_mps
from analysis.bands import RECORD_S, Floats
from analysis.codes import Cause, Code
from analysis.findings import Finding
from noyse.reduction.measure import AnalysedHistory
from sync.track import Line, Pass, Track, angle_deg, lengths, passing

_PEAK_ANGLES_DEG = (30.0, 150.0)
"""Directivity puts the loudest moment well inside these emission angles."""
LEAST_HOVER_M = 2.0
"""Over the microphone. An aircraft that stands still any lower may be parked."""
SLOWEST_RUN_MPS = 1.0
SLOWEST_PASS_MPS = 0.3
"""An aircraft that is slower stands still: under a rule, and with none."""


class Geometry(msgspec.Struct, frozen=True):
    """Each record's emission point and noise path, NaN outside the track, and the mean path of the interval."""

    microphone: Floats
    emitted_s: Floats
    position: Floats
    distance_m: Floats
    angle_deg: Floats
    elevation_deg: Floats
    fitted: slice
    """The records that the mean path was fitted to."""
    line: Line
    overhead: Pass

    @property
    def off_track_m(self) -> float:
        """The mean path's y as it passes the microphone."""
        return float(self.line.point[1] + self.line.velocity[1] * (self.overhead.time_s - self.line.time_s))

    def incidence_deg(self, axis: Floats) -> Floats:
        """Return the angle between the microphone's axis and the line to the aircraft (A36.3.1.3)."""
        return angle_deg(self.position - self.microphone, axis)


def locate(
    measured: AnalysedHistory,
    track: Track,
    microphone: Floats,
    temperature_c: float | None,
    slowest_mps: float = SLOWEST_RUN_MPS,
) -> Geometry | Finding:
    """Return the geometry, or the finding that the track does not cover the 10 dB-down interval."""
    sound_mps = sound_speed_mps(REFERENCE_TEMPERATURE_C if temperature_c is None else temperature_c)
    emitted_s = track.emission_times(measured.history.time_s, microphone, sound_mps)
    return _fit(_rows_to_fit(measured), track, microphone, emitted_s, slowest_mps)


def refit(
    geometry: Geometry, track: Track, measured: AnalysedHistory, slowest_mps: float = SLOWEST_RUN_MPS
) -> Geometry | Finding:
    """Return the geometry for other levels of the same records."""
    rows = _rows_to_fit(measured)
    if rows == geometry.fitted:
        return geometry
    return _fit(rows, track, geometry.microphone, geometry.emitted_s, slowest_mps)


def _rows_to_fit(measured: AnalysedHistory) -> slice:
    """Both 10 dB-down intervals: PNLT's, and that of the appendix's own measure."""
    first = min(measured.interval.start, measured.effective.first)
    return slice(first, max(measured.interval.stop, measured.effective.last + 1))


def _fit(rows: slice, track: Track, microphone: Floats, emitted_s: Floats, slowest_mps: float) -> Geometry | Finding:
    inside_s = emitted_s[rows]
    if missing := int(np.isnan(inside_s).sum()):
        message = f"The track is missing for {missing * RECORD_S:g} s of the run."
        short = Finding(Code.POSITION, "error", "A36.2.3.2", message, float(missing), 0, cause=Cause.TRACK_TOO_SHORT)
        return short.with_remedy("Check the tracker, and its clock.")
    line = track.fit_line(float(inside_s[0]), float(inside_s[-1]))
    position = track.at(emitted_s)
    ray = position - microphone
    distance_m = lengths(ray)
    if line.speed_mps < slowest_mps and (ray[rows, 2] >= LEAST_HOVER_M).all():
        hover_m = float(distance_m[rows].mean())
        message = f"By the track, the aircraft hovered {hover_m:.0f} m from the microphone. A hover is no flyover."
        return Finding(Code.POSITION, "error", "A36.2.3.2", message, hover_m, cause=Cause.HOVER)
    if line.speed_mps < slowest_mps or (distance_m < 1).any():
        message = "By the track, the aircraft was not flying past the microphone."
        return Finding(Code.POSITION, "error", "A36.2.3.2", message, cause=Cause.NOT_FLYING_PAST)
    return Geometry(
        microphone=microphone,
        emitted_s=emitted_s,
        position=position,
        distance_m=distance_m,
        angle_deg=angle_deg(-ray, line.direction),
        elevation_deg=np.degrees(np.arcsin(ray[:, 2] / distance_m)),
        fitted=rows,
        line=line,
        overhead=passing(line, microphone),
    )


def check_agreement(measured: AnalysedHistory, geometry: Geometry) -> list[Finding]:
    """Warn when the loudest sound left the aircraft far from its closest point."""
    peak = measured.effective.peak
    angle = float(geometry.angle_deg[peak])
    if _PEAK_ANGLES_DEG[0] <= angle <= _PEAK_ANGLES_DEG[1]:
        return []
    message = (
        f"The noise peak left the aircraft {geometry.emitted_s[peak] - geometry.overhead.time_s:+.0f} s from overhead, "
        f"at {angle:.0f}° to its path."
    )
    remedy = "Listen for another sound there, and check the track's clock: GPS time is 18 s ahead of UTC."
    finding = Finding(Code.POSITION, "warning", "A36.2.3.2", message, angle, _PEAK_ANGLES_DEG[angle > 90])
    return [finding.with_remedy(remedy)]
