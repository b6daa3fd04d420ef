"""What a check has to say, and the error for input that a rule cannot be applied to."""

import re
from collections.abc import Iterable
from typing import Literal

import msgspec

Severity = Literal["error", "warning", "unchecked"]

# A value typed exactly on a limit must not fail by the rounding of a unit conversion.
ROUNDING = 1e-9


REMEDIES = {
    "overload": "Calibrate first, then lower the gain, and calibrate again.",
    "headroom": "Before a louder run, calibrate, lower the gain, and calibrate again.",
    "calibration-headroom": "Change the gain, and calibrate again.",
    "calibration-drift": "Check the microphone and its gain, calibrate, and fly the run again.",
    "wind": "Wait for less wind.",
    "weather": "Wait for the weather.",
    "absorption": "Wait for warmer or damper air.",
    "ambient": "Wait until the site is quieter.",
    "clock": "Check the station's receiver and pulse, or the recorder's clock.",
    "rotor-speed": "Hold the rotor speed.",
    "confidence": "Fly more runs.",
    "intrusion": "Listen, and accept the run or fly it again.",
}
"""What to do about a value that is past its limit, by the finding's code."""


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
    time_s: float | None = None
    """When it began, on the records' axis, if it has a moment."""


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
    for limit, sign, word in ((low, -1, "under"), (high, 1, "over")):
        if limit is not None and sign * (value - limit) > ROUNDING:
            tried = (0,) if isinstance(value, int) else (1, 2, 3)
            digits = next((d for d in tried if round(value, d) != round(limit, d)), 4)
            bound = f"{word} the {'advised' if severity == 'warning' else 'limit of'} {round(limit, digits):g} {unit}"
            message = re.sub(r" °(?!C)", "°", f"{what} is {value:.{digits}f} {unit}, {bound}. {REMEDIES.get(code, '')}")
            return [Finding(code, severity, clause, message.strip(), float(value), float(limit))]
    return []


def listed(words: Iterable[object], last: str = "and") -> str:
    """Return words as a person lists them."""
    *most, final = map(str, words)
    return f"{', '.join(most)} {last} {final}" if most else final
