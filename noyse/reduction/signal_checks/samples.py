"""The checks that need a station's finer detail: first for damage, and then for other sounds."""

import numpy as np

from analysis.appendices import Appendix
from analysis.bands import Levels
from analysis.codes import Cause, Code
from analysis.findings import Finding, is_valid
from daq.detail import Detail
from daq.records import Flag
from noyse.reduction.correct import CorrectionSteps
from noyse.reduction.run_data import Signal
from noyse.reduction.signal_checks.intrusion import check_intrusion


def _not_looked_for(code: Code, clause: str, what: str) -> Finding:
    message = f"{what} looked for: these levels come without a station's finer detail."
    return Finding(code, "unchecked", clause, message, cause=Cause.NO_DETAIL)


_WITHOUT_DETAIL = (
    _not_looked_for(Code.OVERLOAD, "A36.3.9.1", "Clipping below the rails was not"),
    _not_looked_for(Code.GAP, "A36.3.6.1", "Unflagged dropouts were not"),
    _not_looked_for(Code.INTRUSION, "A36.3.10", "Other sounds were not"),
)


def check_samples(
    signal: Signal | None, corrected: CorrectionSteps, rules: Appendix, air_db: Levels | None, acceptance: str | None
) -> list[Finding]:
    """Damage makes bands jump as an intruder does, so intruders are looked for only in whole samples."""
    detail = Detail.of(signal.records) if signal else None
    if signal is None or detail is None:
        return list(_WITHOUT_DETAIL)
    from noyse.reduction.signal_checks.damage import check_damage  # It may load numba.

    interval = corrected.measured.interval
    if np.any(signal.records.flags[interval] & (Flag.OVERLOAD | Flag.GAP).value):
        return []
    damage = check_damage(detail, interval)
    if not is_valid(damage):
        return damage
    return damage + check_intrusion(corrected, detail.bands + signal.full_scale, rules, air_db, acceptance)
