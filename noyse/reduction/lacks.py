"""The findings for what a run lacks to be adjusted. Each names the keys of the plan that would supply it."""

from analysis.codes import Code
from analysis.findings import Finding, RuleError


def no_position(channels: str) -> Finding:
    finding = Finding(Code.POSITION, "unchecked", "A36.2.3", f"The plan gives no position for {channels}.")
    remedy = "Give position under [[microphones]], or latitude, longitude and height_msl_m."
    return finding.with_remedy(remedy, "microphones.position")


def refused(error: RuleError) -> Finding:
    """Return the finding for a run that was located, and that the appendix could not adjust."""
    finding = Finding(Code.ADJUSTMENT, "unchecked", "A36.9.1", f"The run could not be adjusted: {error.statement}")
    return finding.with_remedy(error.remedy, *error.keys)
