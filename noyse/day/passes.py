"""What the track says of each loud event: a test pass, the test aircraft elsewhere, or something else."""

from collections.abc import Iterator

import numpy as np

from analysis.absorption import REFERENCE_SOUND_MPS
from analysis.bands import Floats
from analysis.codes import Code
from analysis.findings import Finding
from noyse.day import notices
from noyse.day.contents import DayContents
from noyse.day.grouping import Group
from noyse.reduction.results import SetAside
from sync.errors import SyncError
from sync.timescales import iso
from sync.track import Pass, Track, passing

_CORRIDOR_M, _OVERHEAD_M, _ALIGNED_DEG = 300.0, 150.0, 45.0
_HIGHEST_M, _SLOWEST_MPS = 1500.0, 5.0
_SLACK_S = 4.0
_CLOCK_S = 40.0
"""A track in GPS time, or worse, may lie this far from its sound."""
_ELSEWHERE_S = 90.0
_CHUNK_S = 300
_BEFORE_CHUNK_S = 30
_AFTER_CHUNK_S = 10


def set_aside(contents: DayContents, group: Group) -> SetAside | None:
    """Return why a group is no run. It stays one unless the track, or the engineer, shows otherwise."""
    rulings = [each.action for each in contents.placed_on(group, "classify")]
    sound, reason = _by_track(contents, group)
    omitted = sound == "pass"
    if rulings:
        sound, reason = str(rulings[-1].sound), f"Classed by the engineer: {rulings[-1].reason}"
    channel = group.events[0].channel if group.events else ""
    return None if sound == "pass" else SetAside(channel, group.utc, sound, reason, group.site, omitted)


def _by_track(contents: DayContents, group: Group) -> tuple[str, str]:
    place = _middle(contents, group.site)
    if group.by_hand or place is None or not _clocks_agree(contents, group):
        return "pass", ""
    start_utc, end_utc = group.start_utc - _SLACK_S, group.end_utc + _SLACK_S
    track = _track(contents, start_utc - 30, group.end_utc + 1)
    past_utc = min(group.utc + _SLACK_S, group.end_utc)  # A pass shows only once the aircraft is going away.
    if track is None or np.isnan(track.at(np.linspace(group.start_utc - 1, past_utc, 40))).any():
        return "pass", ""
    heard = [each for each in _approaches(track, place) if start_utc <= each[0] <= end_utc]
    if any(_is_test(each, place) for _, each in heard):
        return "pass", ""
    # A pass nearby that no other event accounts for points to a wrong clock, which the run's findings will name.
    contents.need("records", group.utc - 2 * _CLOCK_S, group.utc + 2 * _CLOCK_S)
    wider = _track(contents, group.utc - _CLOCK_S - 30, group.utc + _CLOCK_S + 10)
    for utc, each in _approaches(wider, place) if wider else ():
        if abs(utc - group.utc) <= _CLOCK_S and _is_test(each, place) and _unclaimed(contents, group.site, utc):
            return "pass", ""
    if heard:
        near = min((each for _, each in heard), key=lambda each: abs(each.lateral_m))
        return "elsewhere", (
            f"The test aircraft went by {abs(near.lateral_m):.0f} m to the side and {near.height_m:.0f} m up, "
            f"at {abs(near.course_deg):.0f}° to the test's direction: not a pass over the microphones."
        )
    distance_m = np.linalg.norm(track.at(np.array([group.utc - 1]))[0] - place)
    return "other", f"Something else: the test aircraft was {distance_m:.0f} m away, and not going by."


def unheard(contents: DayContents) -> list[Finding]:
    """Name each test pass in the track that left no event, while a microphone was recording."""
    heard = [each for each in contents.scanners.values() if each.count]
    if not heard or any(_clock_is_off(contents, each.station) for each in heard if each.card):
        return []
    findings = []
    chunks = sorted({k for f in heard for k in range(int(f.first_utc // _CHUNK_S), int(f.last_utc // _CHUNK_S) + 1)})
    for site in sorted({contents.loaded.site(name) for name in contents.loaded.microphones}):
        passes = [utc for chunk in chunks for utc in _test_passes(contents, site, chunk)]
        for utc in passes:
            others = (group for group in contents.groups if group.site != site)
            # An event nearby with no pass of its own is this pass, heard on a wrong clock.
            near = (g for g in contents.groups if g.site == site and abs(g.utc - utc) <= _CLOCK_S + _SLACK_S)
            if any(all(not g.start_utc - _SLACK_S <= each <= g.end_utc + _SLACK_S for each in passes) for g in near):
                continue
            if _unclaimed(contents, site, utc) and all(abs(g.utc - utc) > _ELSEWHERE_S for g in others):
                message = (
                    f"By the track the aircraft passed at {iso(utc)[11:19]} UTC, but no microphone heard a flyover. "
                    "Check the microphones, the background noise and the clocks."
                )
                findings.append(Finding(Code.UNHEARD, "warning", "A36.5.4.2", message, utc))
    return findings


def forget_round(contents: DayContents, fix_utc: float) -> None:
    """Drop what was worked out from the track without a fix that has now arrived."""
    for utc in (fix_utc - _AFTER_CHUNK_S, fix_utc + _BEFORE_CHUNK_S):
        contents.passes.pop(int(utc // _CHUNK_S), None)
    contents.estimates.clear()


def _test_passes(contents: DayContents, site: str, chunk: int) -> list[float]:
    """When each test pass of five minutes reached a site. Kept until another fix arrives for that time."""
    place = _middle(contents, site)
    if place is None:
        return []
    by_site = contents.passes.setdefault(chunk, {})
    if site not in by_site:
        start_utc = chunk * _CHUNK_S
        contents.needs = {}
        key = contents.key(site, chunk)
        if (found := contents.recall(key, list[float])) is None:
            track = _track(contents, start_utc - _BEFORE_CHUNK_S, start_utc + _CHUNK_S + _AFTER_CHUNK_S)
            found = [float(utc) for utc, each in _approaches(track, place) if _is_test(each, place)] if track else []
            contents.remember(key, found)
        by_site[site] = [utc for utc in found if utc // _CHUNK_S == chunk]
    return by_site[site]


def _unclaimed(contents: DayContents, site: str, utc: float) -> bool:
    """Whether the site recorded through a moment and well past it, and has no event there."""
    own = (pair[0] for name in contents.takes if contents.loaded.site(name) == site for pair in contents.takes[name])
    recorded = any(each.count and each.first_utc <= utc <= each.last_utc - 20 for each in own)
    return recorded and not any(
        group.site == site and group.start_utc - _SLACK_S <= utc <= group.end_utc + _SLACK_S
        for group in contents.groups
    )


def _middle(contents: DayContents, site: str) -> Floats | None:
    """The site's microphone that stands nearest the centre line."""
    loaded = contents.loaded
    places = [m.position for name, m in loaded.microphones.items() if m.position and loaded.site(name) == site]
    return np.array(min(places, key=lambda place: abs(place[1]))) if places else None


def _track(contents: DayContents, start_utc: float, end_utc: float) -> Track | None:
    try:
        track = contents.track(start_utc, end_utc)
    except SyncError:
        return None
    return track and track.between(start_utc, end_utc)


def _approaches(track: Track, place: Floats) -> Iterator[tuple[float, Pass]]:
    """Yield each closest approach, with the time at which its sound arrives."""
    for time_s, distance_m in track.passes(place, np.inf, receding=1.02):
        each = passing(track.fit_line(time_s - 2, time_s + 2), place)
        if each.ground_speed_mps >= _SLOWEST_MPS:
            yield time_s + distance_m / REFERENCE_SOUND_MPS, each


def _is_test(each: Pass, place: Floats) -> bool:
    """Near the centre line and along it, or else straight over the microphone. Tolerances are the run's to check."""
    course = np.radians(each.course_deg)
    y_m = place[1] + each.lateral_m * np.cos(course)
    aligned = abs(np.cos(course)) >= np.cos(np.radians(_ALIGNED_DEG)) and abs(y_m) <= max(
        _CORRIDOR_M, each.height_m / 2
    )
    return bool(each.height_m <= _HIGHEST_M and (aligned or abs(each.lateral_m) <= _OVERHEAD_M))


def _clock_is_off(contents: DayContents, station: str) -> bool:
    """A recorder's clock that nobody measured is trusted only if its sound agrees with the track."""
    return any(each.measured is None or abs(each.measured) > 10 for each in notices.clock_estimate(contents, station))


def _clocks_agree(contents: DayContents, group: Group) -> bool:
    scanners = {contents.scanners[event.take] for event in group.events}
    return not any(each.card and _clock_is_off(contents, each.station) for each in scanners)
