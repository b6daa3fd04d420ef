"""What other sounds add to a run's level (A36.3.10). The level itself is never cleaned."""

import numpy as np

from analysis.appendices import Appendix
from analysis.bands import NOMINAL_HZ, Levels, a_level
from analysis.codes import Code
from analysis.findings import REMEDIES, Finding
from analysis.perceived import noy
from noyse.reduction.correct import CorrectionSteps
from noyse.reduction.measure import measure
from sync.timescales import iso

WARNING_DB, ERROR_DB = 0.2, 0.3


def acceptance(reason: str, listened: bool) -> str:
    return f"Accepted after listening: {reason}" if listened else f"Accepted: {reason}"


def check_intrusion(
    corrected: CorrectionSteps, bands: Levels, rules: Appendix, air_db: Levels | None, accepted: str | None
) -> list[Finding]:
    """Name the time, the bands and the worth of what is not the aircraft. `accepted` is an `acceptance`."""
    from noyse.reduction.signal_checks.aircraft_share import (
        aircraft_alone,  # It loads numba, which a table's levels never need.
    )

    measured, raw = corrected.measured, corrected.raw.history.spectra
    history = measured.history
    assert raw is not None and history.spectra is not None
    # What the ambient's correction has already taken out is not counted again.
    own = aircraft_alone(raw, bands, measured.interval, air_db) + sum(corrected.applied.values())
    own = np.minimum(own, history.spectra)
    cleaned = measure(history.with_spectra(own), rules).event
    worth_db = getattr(measured.event, rules.metric) - getattr(cleaned, rules.metric)
    if worth_db < WARNING_DB:
        return []
    if rules.metric == "epnl":
        added = (noy(history.spectra) - noy(own))[measured.interval]
    else:
        weights = 10 ** (a_level(np.where(np.eye(len(NOMINAL_HZ)), 0.0, -300.0)) / 10)
        added = ((10 ** (history.spectra / 10) - 10 ** (own / 10)) * weights)[measured.interval]
    times, in_bands = (np.flatnonzero(each >= each.max() / 3)[[0, -1]] for each in (added.sum(1), added.sum(0)))
    start_s, end_s = history.time_s[measured.interval][times] + (-0.25, 0.25)
    when = f"{iso(start_s)[11:19]} to {iso(end_s)[11:19]} UTC" if start_s > 1e8 else f"{start_s:.1f} to {end_s:.1f} s"
    where = " to ".join(dict.fromkeys(str(NOMINAL_HZ[band]) for band in in_bands))
    message = f"A sound that is not the aircraft's adds about {worth_db:.1f} dB, from {when}, at {where} Hz."
    if worth_db > ERROR_DB:
        message += f" {accepted or REMEDIES[Code.INTRUSION]}"
    blocks = worth_db > ERROR_DB and not accepted
    return [
        Finding(
            Code.INTRUSION, "error" if blocks else "warning", "A36.3.10", message, worth_db, ERROR_DB, float(start_s)
        )
    ]
