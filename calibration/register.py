"""The equipment register, and the ages and changes that A36.3.9 allows."""

import calendar
import datetime
from collections.abc import Sequence
from typing import Literal

import msgspec

from analysis.codes import Code
from analysis.findings import Finding, check, listed

Kind = Literal[
    "microphone", "calibrator", "noise-generator", "windscreen", "attenuator", "converter", "tracker", "weather"
]

# The clause, and the largest change or error in dB.
_RULES: dict[Kind, tuple[str, float | None]] = {
    "microphone": ("A36.3.9.2", None),
    "noise-generator": ("A36.3.9.5", 0.2),
    "attenuator": ("A36.3.9.6", 0.1),
    "calibrator": ("A36.3.9.7", 0.2),
    "windscreen": ("A36.3.9.10", 0.4),
}
_REQUIRED: tuple[Kind, ...] = ("microphone", "noise-generator", "calibrator", "windscreen")


class Equipment(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One item. `change_db` is its largest change since the calibration before, or an attenuator's largest error."""

    kind: Kind
    model: str
    serial: str
    calibrated: datetime.date | None = None
    change_db: float | None = None
    makers_data: bool = False
    """An undamaged windscreen may use its maker's insertion loss, and then needs no date."""
    channels: tuple[str, ...] = ()
    """The channels that it serves; all of them if none is named."""


def _six_months_days(start: datetime.date) -> int:
    years, month = divmod(start.month + 5, 12)
    day = min(start.day, calendar.monthrange(start.year + years, month + 1)[1])
    return (datetime.date(start.year + years, month + 1, day) - start).days


def check_register(register: Sequence[Equipment], channel: str, day: datetime.date) -> list[Finding]:
    """Hold a channel's equipment against its dates and limits. A calibration may come before or after the test."""
    items = [item for item in register if not item.channels or channel in item.channels]
    findings = []
    if missing := [kind for kind in _REQUIRED if all(item.kind != kind for item in items)]:
        findings.append(
            Finding(Code.EQUIPMENT, "unchecked", "A36.3.9", f"The plan's equipment lists no {listed(missing, 'or')}.")
        )
    for item in items:
        if item.kind not in _RULES or (item.kind == "windscreen" and item.makers_data):
            continue
        clause, most_db = _RULES[item.kind]
        name = f"{item.kind} {item.serial}"
        age = abs((day - item.calibrated).days) if item.calibrated else None
        oldest = 90 if item.kind == "microphone" else _six_months_days(min(day, item.calibrated or day))
        findings += check(Code.EQUIPMENT, clause, f"The time since {name} was calibrated", age, "days", high=oldest)
        if most_db is not None:
            change = None if item.change_db is None else abs(item.change_db)
            findings += check(
                Code.EQUIPMENT, clause, f"The change in {name} at its last calibration", change, "dB", high=most_db
            )
    return findings
