"""What a check has to say, and the error for input that a rule cannot be applied to."""

from collections.abc import Iterable
from typing import Literal

import msgspec

Severity = Literal["error", "warning", "unchecked"]

# A value typed exactly on a limit must not fail by the rounding of a unit conversion.
ROUNDING = 1e-9


class RuleError(ValueError):
    """The rule cannot be applied to this input. The message gives the cause and the remedy."""


class Finding(msgspec.Struct, frozen=True):
    """A doubt about a result. A check that passes leaves none."""

    code: str
    severity: Severity
    clause: str
    message: str
    measured: float | None = None
    limit: float | None = None


def is_valid(findings: Iterable[Finding]) -> bool:
    """Return whether none of the findings is an error."""
    return all(finding.severity != "error" for finding in findings)


def check(
    code: str,
    clause: str,
    what: str,
    value: float | None,
    unit: str,
    *,
    low: float | None = None,
    high: float | None = None,
    severity: Severity = "error",
) -> list[Finding]:
    """Hold a value against inclusive limits. A value that is not known is unchecked, never passed."""
    if value is None or value != value:
        limit = high if high is not None else low
        return [Finding(code, "unchecked", clause, f"{what} is not known.", None, limit and float(limit))]
    for limit, sign, word in ((low, -1, "least"), (high, 1, "most")):
        if limit is not None and sign * (value - limit) > ROUNDING:
            tried = (0,) if isinstance(value, int) else (1, 2, 3)
            digits = next((d for d in tried if round(value, d) != round(limit, d)), 4)
            bound = f"the {word} {'advised' if severity == 'warning' else 'allowed'} is {round(limit, digits):g} {unit}"
            message = f"{what} is {value:.{digits}f} {unit}; {bound}."
            return [Finding(code, severity, clause, message, float(value), float(limit))]
    return []
