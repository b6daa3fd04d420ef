"""Each microphone of a pass held against the others, when nothing is known of the aircraft."""

from collections.abc import Sequence

import msgspec

from analysis.appendices import Appendix
from analysis.codes import Cause, Code
from analysis.findings import Finding, Severity, ranked, some_of
from noyse.certification.agreement.comparer import Comparer
from noyse.certification.agreement.gaps import FROM_ANOTHER_VIEW_DB
from noyse.certification.agreement.offsets import FAR_TOO_LOW_DB
from noyse.reduction.acceptance import as_decided
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.verdict import remade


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
