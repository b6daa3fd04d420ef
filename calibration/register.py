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
_MICROPHONE_DAYS = 90
"""A36.3.9.2. Everything else has six months."""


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
    kinds = {item.kind for item in items}
    missing = [kind for kind in _REQUIRED if kind not in kinds]
    if missing:
        message = f"The plan's equipment lists no {listed(missing, 'or')}."
        unlisted = Finding(Code.EQUIPMENT, "unchecked", "A36.3.9", message)
        findings.append(unlisted.with_remedy("List each under [[equipment]].", "equipment"))
    for item in items:
        findings += _check_item(item, day)
    return findings


def _check_item(item: Equipment, day: datetime.date) -> list[Finding]:
    if item.kind not in _RULES or (item.kind == "windscreen" and item.makers_data):
        return []
    clause, most_db = _RULES[item.kind]
    name = f"{item.kind} {item.serial}"
    age_days = None
    if item.calibrated:
        age_days = abs((day - item.calibrated).days)
    most_days = _days_allowed(item, day)
    findings = check(Code.EQUIPMENT, clause, f"The time since {name} was calibrated", age_days, "days", high=most_days)
    if most_db is not None:
        change_db = None if item.change_db is None else abs(item.change_db)
        what = f"The change in {name} at its last calibration"
        findings += check(Code.EQUIPMENT, clause, what, change_db, "dB", high=most_db)
    return findings


def _days_allowed(item: Equipment, day: datetime.date) -> int:
    if item.kind == "microphone":
        return _MICROPHONE_DAYS
    return _six_months_days(min(day, item.calibrated or day))
