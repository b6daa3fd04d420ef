"""Gathering a hover's data from a day, as a run's are but for the ambient."""

import msgspec
import numpy as np

from analysis.bands import RECORD_S, a_level
from analysis.codes import Code
from analysis.findings import Finding
from calibration.ambient import Ambient, find_quiet_by_channel
from daq.records import Flag
from noyse.day.contents import DayContents
from noyse.day.gather import gather_run
from noyse.day.grouping import Group
from noyse.day.take_scanner import TakeScanner
from noyse.reduction.run_data import Hover, MicrophoneData, RunData

_QUIET_REACH_S = 600.0
_ECHO_S = 2.0
_BY_AN_UNSET_CLOCK = Finding(
    Code.CLOCK,
    "warning",
    "A36.2.3.2",
    "The track found this hover by a recorder's clock whose error is not known, so it may lie elsewhere in the sound.",
).with_remedy("Give clock_error_s and utc_offset.", "recordings.clock_error_s", "recordings.utc_offset")


def gather_hover(contents: DayContents, hover: Hover) -> list[RunData]:
    """Return a hover's data at each site that has any records of it."""
    # A record's time lies before its samples, and the reduction takes only those that lie inside.
    start_utc = hover.start_s - 2 * RECORD_S
    quiet = _QuietStretches(contents, hover)
    runs = []
    for site in sorted(contents.sites()):
        group = Group(site, start_utc, hover.end_s, (hover.start_s, hover.end_s), by_hand=True)
        run = gather_run(contents, group)
        if not any(microphone.signal for microphone in run.microphones):
            continue
        guessed = tuple(one.channel for one in run.microphones if one.signal and not _is_given(contents, one, group))
        microphones = []
        for microphone in run.microphones:
            if microphone.channel in guessed:
                microphone = quiet.given_to(microphone)
            microphones.append(_with_its_clock(contents, microphone, hover))
        marked = msgspec.structs.replace(hover, ambient_is_guessed=guessed)
        runs.append(msgspec.structs.replace(run, microphones=tuple(microphones), hover=marked))
    return runs


def _is_given(contents: DayContents, microphone: MicrophoneData, group: Group) -> bool:
    return microphone.ambient is not None or contents.given_ambient(microphone.channel, group.utc) is not None


def _with_its_clock(contents: DayContents, microphone: MicrophoneData, hover: Hover) -> MicrophoneData:
    """A pass's peak bears a clock out. A hover has none, and its stretch of the sound rests on the clock alone."""
    estimate = contents.clock_estimates.get(microphone.channel.partition(".")[0])
    if hover.found_by != "track" or estimate is None or estimate.measured is not None:
        return microphone
    return msgspec.structs.replace(microphone, findings=(*microphone.findings, _BY_AN_UNSET_CLOCK))


class _QuietStretches:
    """The quietest steady stretch of each channel within ten minutes of a hover, outside all the day's hovers."""

    def __init__(self, contents: DayContents, hover: Hover) -> None:
        self._contents = contents
        self._start_utc = hover.start_s - _QUIET_REACH_S
        self._end_utc = hover.end_s + _QUIET_REACH_S
        self._by_take: dict[str, list[Ambient | None]] = {}

    def given_to(self, microphone: MicrophoneData) -> MicrophoneData:
        assert microphone.signal is not None
        found = []
        for scanner, column in self._contents.takes_of(microphone.channel):
            is_near = scanner.first_utc < self._end_utc and scanner.last_utc > self._start_utc
            if is_near and (quiet := self._of_take(scanner)[column]):
                found.append(quiet)
        quietest = min(found, key=lambda quiet: float(a_level(quiet.spectrum)), default=None)
        return msgspec.structs.replace(microphone, levels=msgspec.structs.replace(microphone.signal, ambient=quietest))

    def _of_take(self, scanner: TakeScanner) -> list[Ambient | None]:
        if scanner.key not in self._by_take:
            records, sent = scanner.read(scanner.index_at(self._start_utc), scanner.index_at(self._end_utc))
            utc = np.array([record.utc for record in sent])
            flags = records.flags.copy()
            for hover in self._contents.hovers:
                flags[(utc >= hover.start_s - _ECHO_S) & (utc <= hover.end_s + _ECHO_S)] |= Flag.GAP.value
            self._by_take[scanner.key] = find_quiet_by_channel(msgspec.structs.replace(records, flags=flags))
        return self._by_take[scanner.key]
