"""Where the aircraft was for each record (A36.2.3)."""

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_TEMPERATURE_C, sound_speed_mps
from analysis.bands import RECORD_S, Floats
from analysis.codes import Code
from analysis.findings import Finding
from noyse.reduction.measure import AnalysedHistory
from sync.track import Line, Pass, Track, angle_deg, passing

_PEAK_ANGLES_DEG = (30.0, 150.0)
"""Directivity puts the loudest moment well inside these emission angles."""


class Geometry(msgspec.Struct, frozen=True):
    """Each record's emission point and noise path, NaN outside the track, and the mean path of the interval."""

    microphone: Floats
    emitted_s: Floats
    position: Floats
    distance_m: Floats
    angle_deg: Floats
    elevation_deg: Floats
    line: Line
    overhead: Pass

    def incidence_deg(self, axis: Floats) -> Floats:
        """Return the angle between the microphone's axis and the line to the aircraft (A36.3.1.3)."""
        return angle_deg(self.position - self.microphone, axis)


def locate(
    measured: AnalysedHistory, track: Track, microphone: Floats, temperature_c: float | None
) -> Geometry | Finding:
    """Return the geometry, or the finding that the track does not cover the 10 dB-down interval."""
    sound_mps = sound_speed_mps(REFERENCE_TEMPERATURE_C if temperature_c is None else temperature_c)
    emitted_s = track.emission_times(measured.history.time_s, microphone, sound_mps)
    start = min(measured.interval.start, measured.effective.first)
    inside = emitted_s[start : max(measured.interval.stop, measured.effective.last + 1)]
    if missing := int(np.isnan(inside).sum()):
        message = f"The track is missing for {missing * RECORD_S:g} s of the run. Check the tracker, and its clock."
        return Finding(Code.POSITION, "error", "A36.2.3.2", message, float(missing), 0)
    line = track.fit_line(float(inside[0]), float(inside[-1]))
    position = track.at(emitted_s)
    ray = position - microphone
    distance_m = np.linalg.norm(ray, axis=1)
    if line.speed_mps < 1 or np.nanmin(distance_m) < 1:
        return Finding(
            Code.POSITION, "error", "A36.2.3.2", "By the track, the aircraft was not flying past the microphone."
        )
    elevation_deg = np.degrees(np.arcsin(ray[:, 2] / distance_m))
    angles = angle_deg(-ray, line.direction)
    return Geometry(microphone, emitted_s, position, distance_m, angles, elevation_deg, line, passing(line, microphone))


def check_agreement(measured: AnalysedHistory, geometry: Geometry) -> list[Finding]:
    """Warn when the loudest sound left the aircraft far from its closest point."""
    peak = measured.effective.peak
    angle = float(geometry.angle_deg[peak])
    if _PEAK_ANGLES_DEG[0] <= angle <= _PEAK_ANGLES_DEG[1]:
        return []
    message = (
        f"The noise peak left the aircraft {geometry.emitted_s[peak] - geometry.overhead.time_s:+.0f} s from overhead, "
        f"at {angle:.0f}° to its path. Check the track's clock: GPS time is 18 s ahead of UTC."
    )
    return [Finding(Code.POSITION, "warning", "A36.2.3.2", message, angle, _PEAK_ANGLES_DEG[angle > 90])]
