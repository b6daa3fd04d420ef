"""From the microphones' results to the run's: its means, its findings, whether it counts, and that in words."""

from collections.abc import Sequence

import msgspec

from analysis.codes import Cause, Code
from analysis.findings import Finding, is_a_doubt, is_valid, listed, ranked, some_of, with_remedies, without_remedies
from noyse.errors import fault_and_remedy
from noyse.reduction.acceptance import acceptance_of
from noyse.reduction.results import Decision, MicrophoneResult, RunLabel, RunResult
from noyse.reduction.stations import by_station, in_the_mean, station_mean

_AT_A_MICROPHONE = (
    Code.CALIBRATION_HEADROOM,
    Code.DISAGREEMENT,
    Code.GAP,
    Code.HEADROOM,
    Code.INTRUSION,
    Code.NO_EVENT,
    Code.OVERLOAD,
    Code.RECORDING,
    Code.WAITING,
)
"""A finding with one of these codes names its microphones, even if all of them have it."""
_SURELY_OFF_HEIGHT_M = 1.0
"""A record or two more at the end of the interval moves the fitted height by less than this."""

_Kind = tuple[str, Code, str, Cause | None, tuple[str, ...]]


def make_run(
    label: RunLabel,
    channels: list[MicrophoneResult],
    findings: Sequence[Finding] = (),
    hearing: Sequence[str] = (),
    decisions: Sequence[Decision] = (),
) -> RunResult:
    """Average the stations (A36.5.4.1, H36.203(a)), and word the verdict.

    `findings` are the run's own, and `hearing` the microphones at which the sound has not yet died away.
    """
    counted = in_the_mean(channels)
    stations = by_station(counted)
    adjusted = station_mean(stations, lambda channel: channel.adjusted_level)
    provisional = any(channel.provisional for channel in counted)
    wait = _what_it_waits_for(counted, hearing)
    every = ranked([*findings, *_of_those_left_out(channels, counted), *_one_of_each_kind(counted)])
    if wait and (certain := _certain_errors(counted)):
        wait = None
        every = certain + _beside(certain, every, is_still_heard=any(one.channel in hearing for one in counted))

    counts = is_valid(every) and adjusted is not None and not (label.excluded or wait)
    curve_only = any(channel.on_curve.only for channel in counted if channel.on_curve)
    unadjusted = _why_unadjusted(counted) if adjusted is None else None
    undecided = _undecided(counted, channels, label)
    doubts = undecided if counts else []
    if label.excluded:
        excluded = Decision("exclude", f"Excluded: {label.excluded}")
        said: list[str | Finding] = [excluded.text]
        decisions = [excluded, *(decision for decision in decisions if decision.omits)]
    else:
        said = [wait] if wait else _outcome(every, adjusted, unadjusted, provisional, doubts, curve_only)
        said += [decision.text for decision in decisions]
    return RunResult(
        measured=station_mean(stations, lambda channel: channel.level),
        adjusted=adjusted,
        valid=is_valid(every),
        counts=counts,
        doubtful=bool(doubts),
        undecided=undecided,
        unadjusted=unadjusted,
        curve_only=curve_only,
        provisional=provisional,
        verdict=with_remedies(said),
        statement=without_remedies(said),
        findings=every,
        channels=channels,
        pending=bool(wait) and not label.excluded,
        decisions=list(decisions),
        **msgspec.structs.asdict(label),
    )


def remade(
    run: RunResult, channels: list[MicrophoneResult], decisions: Sequence[Decision], findings: Sequence[Finding] = ()
) -> RunResult:
    """Return a finished run's verdict again, for other results of its microphones. Its own errors stay."""
    own = [finding for finding in run.findings if finding.code is Code.DUPLICATE or finding.cause is Cause.MISSED]
    return make_run(run.label, channels, [*own, *findings], decisions=decisions)


def unjudged_run(label: RunLabel, error: Exception) -> RunResult:
    """Return the run that stands for one whose judging ended in an exception."""
    return make_run(label, [], [fault("It could not be judged", error)])


def fault(what: str, error: Exception) -> Finding:
    """Return the finding for an exception that nothing expected. No valid result may go missing (A36.5.4.2)."""
    statement, remedy = fault_and_remedy(error)
    return Finding(Code.FAULT, "error", "A36.5.4.2", f"{what}. {statement}".rstrip()).with_remedy(remedy)


def _what_it_waits_for(counted: list[MicrophoneResult], hearing: Sequence[str]) -> str | None:
    waiting = [channel.channel for channel in counted if channel.has(Code.WAITING)]
    if waiting:
        return f"Waiting for {some_of(waiting)}."
    still_heard = {channel.channel for channel in counted}.intersection(hearing)
    if still_heard:
        return f"Still being heard at {some_of(still_heard)}."
    return None


def _why_unadjusted(counted: list[MicrophoneResult]) -> Finding | None:
    """A microphone was either not located or refused. A lack that the plan can supply goes before a doubt."""
    reasons = []
    for channel in counted:
        if channel.adjusted is None:
            code = Code.POSITION if channel.overhead is None else Code.ADJUSTMENT
            reasons += [one for one in channel.findings if one.code is code and one.severity == "unchecked"]
    reason = min(reasons, key=lambda finding: not finding.keys, default=None)
    return reason and reason.at(None)


def _undecided(counted: list[MicrophoneResult], channels: list[MicrophoneResult], label: RunLabel) -> list[Finding]:
    """A microphone that noyse left out by itself is a doubt too, since it had to choose whom to believe."""
    doubted = [*counted, *(channel for channel in channels if channel.reads_low and channel.set_aside is None)]
    doubts = [finding.at(one.channel or None) for one in doubted for finding in one.findings if is_a_doubt(finding)]
    undecided = [finding for finding in doubts if not acceptance_of(finding, label)]
    return sorted(undecided, key=lambda finding: -abs(finding.measured or 0.0))


def _doubts_in_words(doubts: list[Finding]) -> list[str | Finding]:
    largest, *others = doubts
    said: list[str | Finding] = [_naming([(largest.channel or "", largest)])]
    if others:
        said.append(f"There is a further doubt at {some_of(doubt.channel or '' for doubt in others)}.")
    return said


def _outcome(
    findings: list[Finding],
    adjusted: float | None,
    unadjusted: Finding | None,
    provisional: bool,
    doubts: list[Finding],
    curve_only: bool,
) -> list[str | Finding]:
    if not is_valid(findings):
        return ["Does not count.", findings[0]]
    counts = "Counts for the curve" if curve_only else "Counts"
    said: list[str | Finding] = ["Valid, but not adjusted." if adjusted is None else f"{counts}."]
    if unadjusted:
        said.append(unadjusted)
        findings = [finding for finding in findings if _kind(finding) != _kind(unadjusted)]
    if doubts:
        said = [f"{counts}, but is doubtful.", *_doubts_in_words(doubts)]
    if any(finding.cause is Cause.AWAITS_CURVE for finding in findings):
        said.append("Its source noise is adjusted once the curve has its runs.")
        findings = [finding for finding in findings if finding.cause is not Cause.AWAITS_CURVE]
    if provisional:
        said.append("The closing calibration is still to come.")
    unchecked = {finding.code for finding in findings if finding.severity == "unchecked"} - {Code.CALIBRATION_DRIFT}
    if unchecked:
        said.append(f"Not checked: {listed(sorted(unchecked)).replace('-', ' ')}.")
    return said


def _certain_errors(counted: list[MicrophoneResult]) -> list[Finding]:
    """The errors that nothing still to be heard can take back, so that the pilot need not wait for the verdict."""
    past = []
    for channel in counted:
        if channel.measured is None:
            continue
        # Until the aircraft has gone by, the sound so far may be something else, with the run's own peak to come.
        if channel.overhead is None or channel.overhead.time_s <= channel.measured.time_end:
            certain = [finding for finding in channel.findings if _is_certain(finding)]
            past.append(msgspec.structs.replace(channel, findings=certain))
    return _one_of_each_kind(past)


def _beside(certain: list[Finding], every: list[Finding], is_still_heard: bool) -> list[Finding]:
    """The run's other findings. While it is still heard, any other error may yet go away."""
    if is_still_heard:
        return [finding for finding in every if finding.severity != "error"]
    said = set(map(_kind, certain))
    return [finding for finding in every if _kind(finding) not in said]


def _is_certain(finding: Finding) -> bool:
    if finding.cause is Cause.HEIGHT and finding.measured is not None and finding.limit is not None:
        return abs(finding.measured - finding.limit) > _SURELY_OFF_HEIGHT_M
    return finding.cause is Cause.CONVERTER


def _kind(finding: Finding) -> _Kind:
    return finding.severity, finding.code, finding.clause, finding.cause, finding.keys


def _by_kind(channels: list[MicrophoneResult]) -> dict[_Kind, list[tuple[str, Finding]]]:
    kinds: dict[_Kind, list[tuple[str, Finding]]] = {}
    for channel in channels:
        for finding in channel.findings:
            kinds.setdefault(_kind(finding), []).append((channel.channel, finding))
    return kinds


def _one_of_each_kind(channels: list[MicrophoneResult]) -> list[Finding]:
    """One finding of each kind stands for the run. It names its microphones, unless it holds for all alike."""
    merged = []
    for found in _by_kind(channels).values():
        first = found[0][1]
        is_everywhere = len({name for name, _ in found}) == len(channels)
        if first.cause is Cause.NO_DETAIL or (is_everywhere and first.code not in _AT_A_MICROPHONE):
            merged.append(first.at(None))
        else:
            merged.append(_naming(found))
    return merged


def _naming(found: list[tuple[str, Finding]]) -> Finding:
    """The first finding, with the names of the microphones that have the very same, and then of the others."""
    first = found[0][1].at(None)
    same = {name for name, finding in found if finding.at(None) == first}
    others = {name for name, _ in found} - same
    named = first.about(some_of(same))
    if others:
        named = named.followed_by(f"Likewise at {some_of(others)}.")
    return named.at(found[0][0] if len(same | others) == 1 else None)


def _of_those_left_out(channels: list[MicrophoneResult], counted: list[MicrophoneResult]) -> list[Finding]:
    """A microphone that enters no mean cannot void the run, so what it alone has becomes a warning."""
    kept = {id(channel) for channel in counted}
    left_out = [channel for channel in channels if id(channel) not in kept]
    if not left_out:
        return []
    findings = []
    elsewhere = [channel.channel for channel in left_out if not channel.is_left_out]
    if elsewhere:
        message = f"The run's level leaves out {some_of(elsewhere)}, for standing at none of the appendix's stations."
        findings.append(Finding(Code.MICROPHONES, "warning", "A36.5.4.1", message))
    of_the_run = _by_kind(counted)
    for kind, found in _by_kind(left_out).items():
        if kind not in of_the_run:
            findings.append(msgspec.structs.replace(_naming(found), severity="warning"))
    return findings
