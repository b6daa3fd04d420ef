"""The track's own doubts, as the dB by which they could move the adjusted level (A36.2.3.2)."""

import numpy as np

from analysis.codes import Code
from analysis.findings import Finding, Severity
from noyse.reduction.geometry import Geometry
from sync.parameters import describe_dropped
from sync.quality import KINDS
from sync.track import Track

WARNING_DB, UNCHECKED_DB, ERROR_DB = 0.1, 0.5, 1.0
_SURE = ("rtk", "ppp", "local")
_SWERVE_MPS2 = 1.0
"""What an aircraft on a test run may do unseen between two fixes."""
_FASTEST_MPS = 250.0


def check_track(track: Track, geometry: Geometry, interval: slice, metric: str) -> list[Finding]:
    """Weigh the fixes' type and deviations (at 95 %), holes, jumps and impossible speeds within the interval."""
    start_s, end_s = geometry.emitted_s[interval][[0, -1]]
    first, last = np.searchsorted(track.time_s, [start_s, end_s])
    rows = slice(max(first - 1, 0), last + 1)
    distance_m = float(np.nanmin(geometry.distance_m[interval]))
    # Spreading and absorption, less what a longer duration gives back to an exposure level.
    db_per_neper = 9.6 if metric == "lamax" else 7.0
    findings = []

    def say(cause: str, doubt_m: float, worst: Severity, least_db: float = WARNING_DB) -> None:
        worth_db = db_per_neper * float(np.log1p(doubt_m / distance_m))
        severity: Severity = "warning" if worth_db <= UNCHECKED_DB or worst == "warning" else "unchecked"
        if worth_db >= least_db:
            message = f"{cause}. An error of {doubt_m:.1f} m could move the adjusted level by {worth_db:.2f} dB."
            severity = worst if worth_db > ERROR_DB else severity
            findings.append(Finding(Code.TRACK, severity, "A36.2.3.2", message, worth_db, UNCHECKED_DB))

    if quality := track.quality:
        up = np.sin(np.radians(np.nanmax(geometry.elevation_deg[interval])))
        along_ray_m = np.hypot(*(quality.sigma_m[rows] * (np.sqrt(1 - up**2), up)).T)
        kinds = quality.kind[rows]
        worst = int(np.argmax(along_ray_m))
        name, stated = list(KINDS)[kinds[worst]], quality.stated[rows][worst]
        share = np.mean(kinds == kinds[worst])
        cause = f"{'The' if share == 1 else f'{100 * share:.0f} % of the'} fixes are {KINDS[name][0]}"
        cause += "" if stated else ", so their accuracy is assumed"
        doubt_m = 2 * float(np.sqrt(np.mean(along_ray_m**2)))
        guessed = name == "unstated" and not stated
        say(cause, doubt_m, "warning" if guessed else "error", WARNING_DB if name in _SURE else 0.0)

    steps_s, steps = np.diff(track.time_s[rows]), np.diff(track.points[rows], axis=0)
    if len(steps_s) < 3:
        return findings
    say(f"The track has a hole of {steps_s.max():.1f} s", _SWERVE_MPS2 * steps_s.max() ** 2 / 8, "warning")
    velocity = np.median(steps / steps_s[:, None], axis=0)
    off = steps - np.outer(steps_s, velocity)
    direction = velocity / max(float(np.linalg.norm(velocity)), 1e-9)
    # A fix dated a little late seems to jump along the path, so there only an impossible speed counts.
    impossible = np.linalg.norm(steps, axis=1) > _FASTEST_MPS * np.maximum(steps_s, 0.2)
    jump_m = np.linalg.norm(off - np.outer((off @ direction) * ~impossible, direction), axis=1)
    k = int(np.argmax(jump_m - 5 * steps_s))
    if jump_m[k] > 2 + 5 * steps_s[k] + 6 * np.median(jump_m):
        speed = f", at an impossible {np.linalg.norm(steps[k]) / steps_s[k]:.0f} m/s" * bool(impossible[k])
        say(
            f"The track jumps {track.time_s[rows][k] - geometry.overhead.time_s:+.0f} s from overhead{speed}",
            float(jump_m[k]),
            "error",
        )
    return findings


def check_parameters(track: Track, geometry: Geometry, interval: slice) -> list[Finding]:
    """Count the positions and run parameters within the interval that cannot have been measured."""
    counts = track.dropped(*geometry.emitted_s[interval][[0, -1]])
    if not counts:
        return []
    message = f"The track's {describe_dropped(counts)}"
    return [Finding(Code.PARAMETER, "warning", "A36.2.3", message, float(sum(counts.values())), 0)]


def deviation_m(track: Track, geometry: Geometry) -> float | None:
    """Return the larger standard deviation of the fix that is nearest to overhead."""
    row = min(int(np.searchsorted(track.time_s, geometry.overhead.time_s)), len(track.time_s) - 1)
    return float(track.quality.sigma_m[row].max()) or None if track.quality else None
