"""A recorder's clock, held against the way in which the sound round a hover follows the aircraft's distance.

A hover has no peak to show a wrong clock by, and may be moved wholly into the next one.
"""

import numpy as np

from analysis.absorption import REFERENCE_SOUND_MPS
from analysis.bands import RECORD_S, Floats
from analysis.codes import Code
from analysis.findings import Finding
from daq.records import LA_MEAN
from noyse.day import passes
from noyse.day.contents import DayContents
from noyse.reduction.geometry import LEAST_HOVER_M
from noyse.reduction.hover import SAMPLES_LATE_S
from noyse.reduction.run_data import Hover, MicrophoneData
from sync.track import lengths

_REACH_S = 240.0
_SEARCH_S = 120.0
_HARMLESS_S = 4.0
"""A shorter error moves little of a hover, and a climb's added thrust may feign one."""
_HEARD_DB = 26.0
"""Further under its loudest, the aircraft may be lost in the ambient."""
_LEAST_SHARE = 0.6
"""Of the flight, that must lie within the recording."""
_LEAST_SPREAD_DB = 1.5
"""The distance must vary by so much, and the sound must miss it by so much, for either to show anything."""
_BETTER = 0.6
"""Another error is believed if it leaves no more than this share of the misfit."""


def check_clock(contents: DayContents, microphone: MicrophoneData, hover: Hover) -> list[Finding]:
    """Return an error if the level falls as 1/r far better under another error of the clock than the plan's."""
    start_utc, end_utc = hover.start_s - _REACH_S, hover.end_s + _REACH_S
    track = passes.track_over(contents, start_utc, end_utc)
    heard = contents.part_over(microphone.channel, hover.start_s, hover.end_s)
    if track is None or heard is None or microphone.position is None:
        return []
    emitted_utc = np.arange(start_utc, end_utc, RECORD_S)
    rays = track.at(emitted_utc) - np.array(microphone.position)
    is_flying = np.nan_to_num(rays[:, 2]) >= LEAST_HOVER_M
    distance_m = lengths(rays[is_flying])
    if not len(distance_m):
        return []
    spreading_db = -20 * np.log10(distance_m)
    is_heard = spreading_db >= spreading_db.max() - _HEARD_DB
    arrives_utc = emitted_utc[is_flying] + distance_m / REFERENCE_SOUND_MPS

    scanner = heard.scanner
    records, sent = scanner.read(scanner.index_at(start_utc - _SEARCH_S), scanner.index_at(end_utc + _SEARCH_S))
    sound_utc = np.array([record.utc for record in sent]) + SAMPLES_LATE_S
    la = records.channel(heard.column).levels(LA_MEAN)
    error_s = _better_error_s(arrives_utc[is_heard], spreading_db[is_heard], sound_utc, la)
    if error_s is None:
        return []
    message = (
        f"The sound follows the track only if the recorder's clock has a further error of {error_s:+.0f} s, "
        "so this stretch of it is not the hover's."
    )
    finding = Finding(Code.INCOMPLETE, "error", "A36.2.3.2", message, error_s, _HARMLESS_S)
    return [finding.with_remedy("Check clock_error_s and the track's time scale.", "recordings.clock_error_s")]


def _better_error_s(arrives_utc: Floats, spreading_db: Floats, sound_utc: Floats, la: Floats) -> float | None:
    def misfit_db(error_s: float) -> float:
        source_db = np.interp(arrives_utc + error_s, sound_utc, la, np.nan, np.nan) - spreading_db
        is_recorded = ~np.isnan(source_db)
        if is_recorded.mean() < _LEAST_SHARE or spreading_db[is_recorded].std() < _LEAST_SPREAD_DB:
            return np.nan
        return float(source_db[is_recorded].std())

    as_given_db = misfit_db(0.0)
    if np.isnan(as_given_db) or as_given_db < _LEAST_SPREAD_DB:
        return None
    errors_s = np.arange(-_SEARCH_S, _SEARCH_S + RECORD_S, RECORD_S)
    misfits_db = np.array([misfit_db(error_s) for error_s in errors_s])
    best = int(np.nanargmin(misfits_db))
    if abs(errors_s[best]) <= _HARMLESS_S or misfits_db[best] > _BETTER * as_given_db:
        return None
    return float(errors_s[best])
