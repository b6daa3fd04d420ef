"""Each microphone of a pass, and each hover, held against the others, when nothing is known of the aircraft."""

from collections.abc import Sequence

import msgspec

from analysis.appendices import Appendix
from analysis.codes import Cause, Code
from analysis.findings import Finding, Severity, ranked, some_of
from noyse.certification.agreement.comparer import Comparer
from noyse.certification.agreement.gaps import FROM_ANOTHER_VIEW_DB
from noyse.certification.agreement.offsets import FAR_TOO_LOW_DB
from noyse.reduction.acceptance import as_decided
from noyse.reduction.hover import HoverResult
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.verdict import remade

_BY_A_DOUBTED_CLOCK = Finding(
    Code.CLOCK,
    "warning",
    "A36.2.3.2",
    "Another hover that the track found does not fit its sound. This one was placed by the same clocks.",
).with_remedy("Check clock_error_s and the track's time scale.", "recordings.clock_error_s")


def compare_microphones(runs: Sequence[RunResult], rules: Appendix) -> list[RunResult]:
    """No pass is held against another, since each may be of another aircraft or at another power."""
    compared = []
    for run in Comparer(rules).compare(runs):
        if any(channel.has(Code.DISAGREEMENT) for channel in run.channels):
            run = remade(run, [_without_a_mean(channel, run) for channel in run.channels], run.decisions)
        compared.append(run)
    return compared


def _without_a_mean(channel: MicrophoneResult, run: RunResult) -> MicrophoneResult:
    findings = []
    for finding in channel.findings:
        if finding.cause is Cause.UNDER and finding.severity == "error" and channel.compared:
            finding = as_decided(_reads_low(finding, channel.compared.channels), run)
        findings.append(finding)
    return msgspec.structs.replace(channel, findings=ranked(findings), reads_low=False)


def _reads_low(finding: Finding, others: list[str]) -> Finding:
    """An unknown aircraft may be far quieter to one side, so from another view it must be far too low to be void."""
    under_db = -(finding.measured or 0.0)
    is_from_another_view = (finding.limit or 0.0) >= FROM_ANOTHER_VIEW_DB
    severity: Severity = "warning" if is_from_another_view and under_db < FAR_TOO_LOW_DB else "error"
    message = f"For its distance, it reads {under_db:.1f} dB under {some_of(others)}."
    return msgspec.structs.replace(finding, severity=severity, message=message, remedy="", keys=())


def with_doubted_clock(result: HoverResult, tracked: Sequence[HoverResult]) -> HoverResult:
    """A wrong clock can move one of the `tracked` hovers wholly into the next, and only an end shows it."""
    stations = {_station(other) for other in tracked if _is_displaced(other)}
    if _station(result) not in stations or _is_displaced(result):
        return result
    findings = ranked([*result.findings, _BY_A_DOUBTED_CLOCK.at(result.channel)])
    return msgspec.structs.replace(result, findings=findings)


def _station(result: HoverResult) -> str:
    return result.channel.partition(".")[0]


def _is_displaced(result: HoverResult) -> bool:
    return any(finding.cause is Cause.STEP and finding.severity == "error" for finding in result.findings)
