"""What is wrong with a test's files as a whole, said once."""

from collections.abc import Iterable

import msgspec

from analysis.codes import Code
from analysis.findings import Finding
from noyse.day.contents import DayContents
from noyse.recordings.clock import estimate_error
from noyse.reduction.results import FAULT, RunResult
from sync.errors import SyncError
from sync.timescales import iso
from sync.track import Track


def _span(start_utc: float, end_utc: float) -> str:
    return f"{iso(start_utc)[:16]} to {iso(end_utc)[:16]} UTC".replace("T", " ", 2)


def misplaced(contents: DayContents) -> list[Finding]:
    """Name a track or a weather log from another time than the audio, and a microphone that no card holds."""
    loaded, plan, heard = (
        contents.loaded,
        contents.plan,
        [each for each in contents.scanners.values() if each.count],
    )
    if not heard:
        return []
    start_utc, end_utc, findings = min(each.first_utc for each in heard), max(each.last_utc for each in heard), []
    for code, path, times in (
        (
            Code.POSITION,
            plan.track,
            loaded.track.time_s[[0, -1]].tolist() if isinstance(loaded.track, Track) else [],
        ),
        (Code.WEATHER, plan.weather.readings, [reading.utc for reading in loaded.weather[:1] + loaded.weather[-1:]]),
    ):
        slack_s = 1800 * (code is Code.WEATHER)
        if path and len(times) and (times[-1] + slack_s < start_utc or times[0] - slack_s > end_utc):
            message = (
                f"{path.name} runs from {_span(times[0], times[-1])}, but the audio from {_span(start_utc, end_utc)}. "
                "Give the file of that day, or check the zones and the recorder's date."
            )
            findings.append(Finding(code, "warning", "A36.2.3.2", message))
    for station in sorted({card.station for card in loaded.cards.takes}):
        held = sorted(name for name in contents.takes if name.startswith(f"{station}."))
        for name in (name for name in loaded.microphones if name.startswith(f"{station}.") and name not in held):
            message = f"No recording has the channel {name}; there are {', '.join(held)}. Correct its name."
            findings.append(Finding(Code.RECORDING, "warning", "A36.3.6.1", message))
    return findings


def clock_estimate(contents: DayContents, station: str) -> list[Finding]:
    """Offer the error of a recorder's clock that the plan does not give, from the sound against the track."""
    scanners = [each for each in contents.scanners.values() if each.station == station and each.card]
    if not scanners or any(each.card and each.card.clock_known for each in scanners):
        return []
    key = station, sum(each.count for each in scanners)
    if key not in contents.estimates:
        placed = [m for m in contents.plan.microphones if m.position and m.channel.startswith(f"{station}.")]
        try:
            track = contents.track(min(f.first_utc for f in scanners) - 3600, max(f.last_utc for f in scanners) + 3600)
        except SyncError:
            track = None
        found = None
        if track and placed and placed[0].position:
            events = (
                event for scanner, column in contents.takes_of(placed[0].channel) for event in scanner.events[column]
            )
            found = estimate_error(
                [event.peak_utc for event in events if event.span.sound == "flyover"], track, placed[0].position
            )
        message = f"The error of {station}'s clock is not given, and was taken as nil."
        if found:
            message += (
                f" Against the track, {found[1]} flyover{'s' * (found[1] > 1)} put it at about {found[0]:+.1f} s, "
                "give or take 2 s. Measure it, or give that as clock_error_s."
            )
        contents.estimates[key] = Finding(Code.CLOCK, "unchecked", "A36.2.3.2", message, found and found[0])
    return [contents.estimates[key]]


def unjudged(runs: Iterable[RunResult]) -> list[Finding]:
    """Name each run that an exception kept from its verdict. One that was excluded is no longer wanted."""
    return [
        msgspec.structs.replace(finding, message=f"{run.name}: {finding.message}")
        for run in runs
        for finding in run.findings
        if finding.code == FAULT and not run.excluded
    ]
