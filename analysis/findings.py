"""What a check has to say, and the error for input that a rule cannot be applied to."""

import math
from collections.abc import Iterable, Sequence
from typing import Literal

import msgspec

from analysis.codes import Cause, Code

Severity = Literal["error", "warning", "unchecked"]
_WORST_FIRST = ("error", "warning", "unchecked")

# A value typed exactly on a limit must not fail by the rounding of a unit conversion.
ROUNDING = 1e-9


REMEDIES = {
    Code.OVERLOAD: "Calibrate first, then lower the gain, and calibrate again.",
    Code.HEADROOM: "Before a louder run, calibrate, lower the gain, and calibrate again.",
    Code.CALIBRATION_HEADROOM: "Change the gain, and calibrate again.",
    Code.CALIBRATION_DRIFT: "Check the microphone and its gain, calibrate, and fly the run again.",
    Code.WIND: "Wait for less wind.",
    Code.WEATHER: "Wait for the weather.",
    Code.ABSORPTION: "Wait for warmer or damper air.",
    Code.AMBIENT: "Wait until the site is quieter.",
    Code.CLOCK: "Check the station's receiver and pulse, or the recorder's clock.",
    Code.ROTOR_SPEED: "Hold the rotor speed.",
    Code.CONFIDENCE: "Fly more runs.",
    Code.INTRUSION: "Listen, and accept the run or fly it again.",
    Code.DISAGREEMENT: "Check its windscreen, cable and gain, and the engine setting.",
}
"""What to do about a value that is past its limit, by the finding's code."""
GIVE_THE_MASS = ("Give mass under [aircraft].", "aircraft.mass")
"""A remedy and its key, for every check that needs the certification mass."""


class RuleError(ValueError):
    """The rule cannot be applied to this input. The message gives the cause and then the remedy.

    One that can end as a finding keeps the two apart, and names the plan's keys, as a `Finding` does.
    """

    def __init__(self, statement: str, remedy: str = "", keys: Iterable[str] = ()) -> None:
        super().__init__(f"{statement} {remedy}" if remedy else statement)
        self.statement = statement
        self.remedy = remedy
        self.keys = tuple(keys)


class Finding(msgspec.Struct, frozen=True):
    """A doubt about a result. A check that passes leaves none."""

    code: Code
    severity: Severity
    clause: str
    message: str
    measured: float | None = None
    limit: float | None = None
    time_s: float | None = None
    """When it began, on the records' axis, if it has a moment."""
    cause: Cause | None = None
    channel: str | None = None
    """The microphone that it is about. None if it is about the run or the test, or about several microphones."""
    remedy: str = ""
    """What to do about it, which is how `message` ends. Set it with `with_remedy`."""
    keys: tuple[str, ...] = ()
    """The keys of the plan that the remedy asks for, such as `calibrator.level_db`."""

    @property
    def statement(self) -> str:
        """The fact alone, for a reader who gives and takes no orders in the field."""
        return self.message.removesuffix(f" {self.remedy}") if self.remedy else self.message

    def with_remedy(self, remedy: str, *keys: str) -> "Finding":
        """Return it with what to do about it, in place of any remedy that it had."""
        message = sentences([self.statement, remedy]) if remedy else self.statement
        return msgspec.structs.replace(self, message=message, remedy=remedy, keys=keys)

    def followed_by(self, fact: str) -> "Finding":
        """Return it with a further fact, which goes before the remedy."""
        said = [self.statement, fact, self.remedy] if self.remedy else [self.message, fact]
        return msgspec.structs.replace(self, message=sentences(said))

    def about(self, name: str) -> "Finding":
        """Return it with the name of a run, a microphone or a day in front."""
        return msgspec.structs.replace(self, message=f"{name}: {self.message}")

    def at(self, channel: str | None) -> "Finding":
        """Return it as a finding about one microphone, or about none."""
        return msgspec.structs.replace(self, channel=channel)


def is_valid(findings: Iterable[Finding]) -> bool:
    """Return whether none of the findings is an error."""
    return all(finding.severity != "error" for finding in findings)


def is_a_doubt(finding: Finding) -> bool:
    """Return whether it names another sound or a disagreement, on which the engineer has to decide."""
    return finding.code in (Code.INTRUSION, Code.DISAGREEMENT) and finding.severity != "unchecked"


def check(
    code: Code,
    clause: str,
    what: str,
    value: float | None,
    unit: str,
    *,
    low: float | None = None,
    high: float | None = None,
    severity: Severity = "error",
    cause: Cause | None = None,
) -> list[Finding]:
    """Hold a value against inclusive limits. A value that is not known is unchecked, never passed."""
    if value is None or math.isnan(value):
        limit = low if high is None else high
        return [Finding(code, "unchecked", clause, f"{what} is not known.", None, limit and float(limit), cause=cause)]
    if low is not None and low - value > ROUNDING:
        side = "under"
        limit = low
    elif high is not None and value - high > ROUNDING:
        side = "over"
        limit = high
    else:
        return []
    digits = _digits_that_differ(value, limit)
    kind = "advised" if severity == "warning" else "limit of"
    if unit != "°":
        unit = f" {unit}"
    message = f"{what} is {value:.{digits}f}{unit}, {side} the {kind} {round(limit, digits):g}{unit}."
    finding = Finding(code, severity, clause, message, float(value), float(limit), cause=cause)
    return [finding.with_remedy(REMEDIES.get(code, ""))]


def _digits_that_differ(value: float, limit: float) -> int:
    """The fewest decimals at which a value does not read the same as its limit."""
    for digits in (0,) if isinstance(value, int) else (1, 2, 3):
        if round(value, digits) != round(limit, digits):
            return digits
    return 4


def ranked(findings: Iterable[Finding]) -> list[Finding]:
    """Return each finding once, errors first."""
    return sorted(dict.fromkeys(findings), key=lambda finding: _WORST_FIRST.index(finding.severity))


def sentences(texts: Sequence[str]) -> str:
    """Join texts, some of which end in a user's own words with no full stop."""
    closed = []
    for text in texts[:-1]:
        closed.append(text if text.rstrip().endswith((".", "!", "?")) else f"{text}.")
    return " ".join([*closed, *texts[-1:]])


def with_remedies(said: Iterable[str | Finding]) -> str:
    """Join sentences and findings into a verdict for the field or the desk."""
    return sentences([part if isinstance(part, str) else part.message for part in said])


def without_remedies(said: Iterable[str | Finding]) -> str:
    """Join the same into a verdict for an authority."""
    return sentences([part if isinstance(part, str) else part.statement for part in said])


def listed(words: Iterable[object], last: str = "and") -> str:
    """Return words as a person lists them."""
    *most, final = map(str, words)
    return f"{', '.join(most)} {last} {final}" if most else final


def give(keys: Iterable[str]) -> str:
    """Return the remedy that asks for some keys of the plan, each under its table. It is empty if there are none."""
    tables: dict[str, list[str]] = {}
    for key in keys:
        table, _, name = key.rpartition(".")
        tables.setdefault(table, []).append(name)
    asked = [f"{listed(names)} under [{table}]" for table, names in tables.items()]
    return f"Give {', and '.join(asked)}." if asked else ""


def some_of(names: Iterable[str]) -> str:
    """List names in order, or the first three of many."""
    every = sorted(set(names))
    if len(every) <= 4:
        return listed(every)
    return listed([*every[:3], f"{len(every) - 3} more"])
