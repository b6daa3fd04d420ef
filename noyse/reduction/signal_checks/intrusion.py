"""What other sounds add to a run's level (A36.3.10). The level itself is never cleaned."""

import numpy as np

from analysis.appendices import Appendix
from analysis.bands import MIDBAND_HZ, NOMINAL_HZ, RECORD_S, Floats, Levels, a_weighting, energy
from analysis.codes import Code
from analysis.findings import REMEDIES, Finding, Severity
from analysis.perceived import noy
from calibration.history import History
from noyse.reduction.correct import CorrectionSteps
from noyse.reduction.measure import AnalysedHistory
from sync.timescales import iso

WARNING_DB = 0.2
ERROR_DB = 0.3
_EARLIEST_UTC = 1e8
"""A smaller time counts from the start of a recording."""


def acceptance(reason: str, listened: bool) -> str:
    """Return the sentence by which the engineer lets a run count with another sound in it."""
    return f"Accepted after listening: {reason}" if listened else f"Accepted: {reason}"


def without_other_sounds(corrected: CorrectionSteps, bands: Levels, air_db: Levels | None) -> History:
    """Return an event's corrected history without what seems not to be the aircraft, given its 100 ms `bands`."""
    from noyse.reduction.signal_checks.aircraft_share import aircraft_alone  # It loads numba.

    measured = corrected.measured
    heard = measured.history.spectra
    raw = corrected.raw.history.spectra
    assert raw is not None and heard is not None
    aircraft = aircraft_alone(raw, bands, measured.interval, air_db) + sum(corrected.applied.values())
    # What the ambient's correction has already taken out is not counted again.
    return measured.history.with_spectra(np.minimum(aircraft, heard))


def check_intrusion(
    measured: AnalysedHistory, alone: History, alone_db: float, rules: Appendix, accepted: str | None
) -> list[Finding]:
    """Name the time, the bands and the worth of what is not the aircraft.

    `alone` is the history `without_other_sounds`, and `alone_db` its level. `accepted` is an `acceptance`.
    """
    worth_db = measured.level - alone_db
    if worth_db < WARNING_DB:
        return []

    heard = measured.history.spectra
    aircraft = alone.spectra
    assert heard is not None and aircraft is not None
    if rules.metric == "epnl":
        added = noy(heard) - noy(aircraft)
    else:
        added = (energy(heard) - energy(aircraft)) * energy(a_weighting(MIDBAND_HZ))
    start_s, when = _when(measured, added[measured.interval].sum(axis=1))
    where = _where(added[measured.interval].sum(axis=0))
    message = f"A sound that is not the aircraft's adds about {worth_db:.1f} dB, from {when}, at {where} Hz."
    severity: Severity = "warning"
    if worth_db > ERROR_DB and accepted:
        message += f" {accepted}"
    elif worth_db > ERROR_DB:
        message += f" {REMEDIES[Code.INTRUSION]}"
        severity = "error"
    return [Finding(Code.INTRUSION, severity, "A36.3.10", message, worth_db, ERROR_DB, start_s)]


def _main_part(added: Floats) -> tuple[int, int]:
    """The first and the last place that holds a third of the most."""
    places = np.flatnonzero(added >= added.max() / 3)
    return int(places[0]), int(places[-1])


def _when(measured: AnalysedHistory, by_record: Floats) -> tuple[float, str]:
    first, last = _main_part(by_record)
    time_s = measured.history.time_s[measured.interval]
    start_s = float(time_s[first]) - RECORD_S / 2
    end_s = float(time_s[last]) + RECORD_S / 2
    if start_s > _EARLIEST_UTC:
        return start_s, f"{iso(start_s)[11:19]} to {iso(end_s)[11:19]} UTC"
    return start_s, f"{start_s:.1f} to {end_s:.1f} s"


def _where(by_band: Floats) -> str:
    first, last = _main_part(by_band)
    if first == last:
        return str(NOMINAL_HZ[first])
    return f"{NOMINAL_HZ[first]} to {NOMINAL_HZ[last]}"
