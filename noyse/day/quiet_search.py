"""Looking for the ambient where nobody marked it, and no rule made the aircraft stay away for it."""

import msgspec
import numpy as np

from analysis.bands import Floats, Mask, a_level
from analysis.codes import Cause, Code
from analysis.findings import Finding
from calibration.ambient import Ambient, find_quiet
from daq.records import MEAN, Flag, Records
from noyse.day import passes
from noyse.day.contents import DayContents
from noyse.day.take_scanner import TakeScanner
from noyse.reduction.geometry import LEAST_HOVER_M
from sync.track import lengths

_REACH_S = 600.0
_TURN_S = 40.0
"""An aircraft that comes back so soon may have been heard all the while."""
_ECHO_S = 2.0
_TONE_EDGE_RECORDS = 4
_HEARD_DISTANCES = 10.0
"""An aircraft that flies within so many times its least distance is less than 20 dB down."""
_HARMLESS_MARGIN_DB = 25.0
"""So far under a pass's peak, it matters little what a quiet stretch holds."""
_SAME_QUIET_DB = 6.0
_NOT_THE_AMBIENT = Finding(
    Code.AMBIENT,
    "unchecked",
    "A36.3.10.1",
    "The lull before the pass may hold the aircraft too, so it was not taken for the ambient.",
).with_remedy("Mark or record 30 quiet seconds.", "microphones.ambient")
_BETWEEN_PASSES = msgspec.structs.replace(_NOT_THE_AMBIENT, cause=Cause.LULL)


def quiet_for_a_pass(
    contents: DayContents, channel: str, records: Records, utc: Floats, lull: Ambient
) -> tuple[Ambient | None, tuple[Finding, ...]]:
    """Return the lull just before a pass, unless it may be the aircraft at its turn: then a better quiet, if any."""
    lull_db = float(a_level(lull.spectrum))
    if float(a_level(records.levels(MEAN)).max()) - lull_db >= _HARMLESS_MARGIN_DB:
        return lull, ()
    quietest = quietest_near(contents, channel, float(utc[0]), float(utc[-1]))
    is_the_quietest = quietest is not None and lull_db - float(a_level(quietest.spectrum)) <= _SAME_QUIET_DB
    if _may_be_turning(contents, channel, utc):
        return None if is_the_quietest else quietest, (_BETWEEN_PASSES,)
    if is_the_quietest:
        return lull, ()
    return quietest, (_NOT_THE_AMBIENT,)


def _may_be_turning(contents: DayContents, channel: str, utc: Floats) -> bool:
    """Whether another pass comes just before or after this one, and no track says where the aircraft is between."""
    start_utc, end_utc = float(utc[0]), float(utc[-1])
    if _place_of(contents, channel) is not None and passes.track_over(contents, start_utc, end_utc) is not None:
        return False
    peaks_utc = [event.peak_utc for group in contents.groups for event in group.events if event.channel == channel]
    return any(0 < max(start_utc - peak_utc, peak_utc - end_utc) <= _TURN_S for peak_utc in peaks_utc)


def _place_of(contents: DayContents, channel: str) -> Floats | None:
    microphone = contents.loaded.microphones.get(channel)
    return np.array(microphone.position) if microphone and microphone.position else None


def quietest_near(contents: DayContents, channel: str, start_utc: float, end_utc: float) -> Ambient | None:
    """Return the quietest steady stretch within ten minutes of a sound.

    It lies outside the day's hovers and calibrations, and not where the track shows the aircraft flying near.
    """
    found = []
    for scanner, column in contents.takes_of(channel):
        if scanner.first_utc >= end_utc + _REACH_S or scanner.last_utc <= start_utc - _REACH_S:
            continue
        records, sent = scanner.read(scanner.index_at(start_utc - _REACH_S), scanner.index_at(end_utc + _REACH_S))
        utc = np.array([record.utc for record in sent])
        is_taken = _is_a_tone(scanner, column, records) | _is_flying_near(contents, channel, utc, start_utc, end_utc)
        for hover in contents.hovers:
            is_taken |= (utc >= hover.start_s - _ECHO_S) & (utc <= hover.end_s + _ECHO_S)
        own = records.channel(column)
        flags = np.where(is_taken, own.flags | Flag.GAP.value, own.flags)
        if quiet := find_quiet(msgspec.structs.replace(own, flags=flags)):
            found.append(quiet)
    return min(found, key=lambda quiet: float(a_level(quiet.spectrum)), default=None)


def _is_a_tone(scanner: TakeScanner, column: int, records: Records) -> Mask:
    index = records.first + np.arange(len(records))
    is_a_tone = np.zeros(len(records), dtype=bool)
    for sounded in scanner.tones[column]:
        tone = sounded.tone
        is_a_tone |= (index >= tone.first - _TONE_EDGE_RECORDS) & (index <= tone.last + _TONE_EDGE_RECORDS)
    return is_a_tone


def _is_flying_near(contents: DayContents, channel: str, utc: Floats, start_utc: float, end_utc: float) -> Mask:
    """Where the track does not reach, the aircraft is taken to be away."""
    place = _place_of(contents, channel)
    nowhere = np.zeros(len(utc), dtype=bool)
    if place is None:
        return nowhere
    track = passes.track_over(contents, float(utc[0]), float(utc[-1]))
    if track is None:
        return nowhere
    rays = track.at(utc) - place
    distance_m = np.nan_to_num(lengths(rays), nan=np.inf)
    least_m = distance_m[(utc >= start_utc) & (utc <= end_utc)].min(initial=np.inf)
    if np.isinf(least_m):
        return nowhere
    return (distance_m <= _HEARD_DISTANCES * least_m) & (np.nan_to_num(rays[:, 2]) >= LEAST_HOVER_M)
