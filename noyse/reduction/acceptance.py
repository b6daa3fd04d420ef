"""What the engineer's acceptances of a run cover. A series can raise a doubt later, which nobody has heard yet."""

import msgspec

from analysis.codes import Code
from analysis.findings import REMEDIES, Finding, is_a_doubt
from noyse.reduction.results import Acceptance, Doubt, RunLabel

_GROWTH_DB = 0.5
"""A doubt is sized again as its series grows. One that grows by more than this may be a second sound."""


def acceptance_of(finding: Finding, label: RunLabel) -> Acceptance | None:
    """Return the latest acceptance that covers a doubt at one of a run's microphones."""
    if not label.accepted:
        return None
    if not label.acceptances:
        return Acceptance(label.accepted, label.listened, label.accepted_by, ())
    for acceptance in reversed(label.acceptances):
        if any(_covers(doubt, finding) for doubt in acceptance.doubts):
            return acceptance
    return None


def is_clearly_low(finding: Finding) -> bool:
    """Whether a finding is of a microphone that reads too low for any acceptance to help."""
    return finding.code is Code.DISAGREEMENT and finding.severity == "error"


def as_decided(finding: Finding, label: RunLabel) -> Finding:
    """End a doubt with its acceptance, or else its remedy. An accepted sound voids no run; a low microphone does."""
    if not is_a_doubt(finding):
        return finding
    acceptance = acceptance_of(finding, label)
    if acceptance and not is_clearly_low(finding):
        return msgspec.structs.replace(finding.followed_by(acceptance.sentence), severity="warning")
    if label.accepted and not acceptance:
        finding = finding.followed_by("This was not known when the run was accepted.")
    return finding.with_remedy(REMEDIES[finding.code])


def _covers(doubt: Doubt, finding: Finding) -> bool:
    if doubt.code is not finding.code or doubt.channel not in (None, finding.channel):
        return False
    if doubt.size_db is None or finding.measured is None:
        return True
    has_its_sign = doubt.size_db * finding.measured >= 0
    return has_its_sign and abs(finding.measured) <= abs(doubt.size_db) + _GROWTH_DB
