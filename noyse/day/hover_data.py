"""Gathering a hover's data from a day, as a run's are but for the ambient."""

import msgspec

from analysis.bands import RECORD_S
from analysis.codes import Code
from analysis.findings import Finding
from noyse.day.contents import DayContents
from noyse.day.gather import gather_run
from noyse.day.grouping import Group
from noyse.day.hover_clock import check_clock
from noyse.day.quiet_search import quietest_near
from noyse.reduction.run_data import Hover, MicrophoneData, RunData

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
                microphone = _with_the_quietest(contents, microphone, hover)
            microphones.append(_with_its_clock(contents, microphone, hover))
        marked = msgspec.structs.replace(hover, ambient_is_guessed=guessed)
        runs.append(msgspec.structs.replace(run, microphones=tuple(microphones), hover=marked))
    return runs


def _is_given(contents: DayContents, microphone: MicrophoneData, group: Group) -> bool:
    return microphone.ambient is not None or contents.given_ambient(microphone.channel, group.utc) is not None


def _with_its_clock(contents: DayContents, microphone: MicrophoneData, hover: Hover) -> MicrophoneData:
    """Which stretch of the sound belongs to a hover that the track found rests on the clock alone."""
    if hover.found_by != "track":
        return microphone
    findings = check_clock(contents, microphone, hover)
    estimate = contents.clock_estimates.get(microphone.channel.partition(".")[0])
    if not findings and estimate and estimate.measured is None:
        findings = [_BY_AN_UNSET_CLOCK]
    return msgspec.structs.replace(microphone, findings=(*microphone.findings, *findings))


def _with_the_quietest(contents: DayContents, microphone: MicrophoneData, hover: Hover) -> MicrophoneData:
    assert microphone.signal is not None
    quietest = quietest_near(contents, microphone.channel, hover.start_s, hover.end_s)
    return msgspec.structs.replace(microphone, levels=msgspec.structs.replace(microphone.signal, ambient=quietest))
