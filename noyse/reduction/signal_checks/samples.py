"""The checks that need a station's finer detail: first for damage, and then for other sounds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.appendices import Appendix
from analysis.bands import Levels
from analysis.codes import Cause, Code
from analysis.findings import Finding, is_valid
from daq.detail import Detail
from daq.records import Flag
from noyse.reduction.correct import CorrectionSteps
from noyse.reduction.measure import certified_levels
from noyse.reduction.run_data import Signal
from noyse.reduction.signal_checks.damage import check_damage
from noyse.reduction.signal_checks.intrusion import check_intrusion, without_other_sounds


def _not_looked_for(code: Code, clause: str, what: str) -> Finding:
    message = f"{what} looked for: these levels come without a station's finer detail."
    return Finding(code, "unchecked", clause, message, cause=Cause.NO_DETAIL)


_WITHOUT_DETAIL = (
    _not_looked_for(Code.OVERLOAD, "A36.3.9.1", "Clipping below the rails was not"),
    _not_looked_for(Code.GAP, "A36.3.6.1", "Unflagged dropouts were not"),
    _not_looked_for(Code.INTRUSION, "A36.3.10", "Other sounds were not"),
)


class Sampled(NamedTuple):
    """One microphone's event. `air_db` is the absorption along each record's path, if the track can be trusted."""

    signal: Signal | None
    corrected: CorrectionSteps
    air_db: Levels | None
    recedes: bool = True
    """False if the aircraft stays near before or after its pass, or may do so."""


class _Damage(NamedTuple):
    findings: list[Finding]
    whole_bands: Levels | None = None
    """The calibrated bands of each 100 ms, if the samples are known to be whole."""


def check_samples(events: Sequence[Sampled], rules: Appendix) -> list[list[Finding]]:
    """Return each event's findings. Damage makes bands jump as an intruder does, so only whole samples are searched."""
    damages = [_damage_to(event) for event in events]
    found = [damage.findings for damage in damages]
    alone = {}
    for place, (event, damage) in enumerate(zip(events, damages, strict=True)):
        if damage.whole_bands is not None:
            alone[place] = without_other_sounds(event.corrected, damage.whole_bands, event.air_db, event.recedes)
    levels_db = certified_levels([one.history for one in alone.values()], rules)
    for place, alone_db in zip(alone, levels_db, strict=True):
        found[place] += check_intrusion(events[place].corrected.measured, alone[place], alone_db, rules)
    return found


def _damage_to(event: Sampled) -> _Damage:
    signal = event.signal
    detail = Detail.of(signal.records) if signal else None
    if signal is None or detail is None:
        return _Damage(list(_WITHOUT_DETAIL))
    interval = event.corrected.measured.interval
    if np.any(signal.records.flags[interval] & (Flag.OVERLOAD | Flag.GAP).value):
        return _Damage([])  # The flags have their own findings.
    findings = check_damage(detail, interval)
    if not is_valid(findings):
        return _Damage(findings)
    return _Damage(findings, detail.bands + signal.full_scale)
