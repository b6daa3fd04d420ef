"""Band corrections for the system, the microphone and the windscreen (A36.3.9.2, .3, .5 and .10)."""

import functools

import msgspec
import numpy as np

from analysis.bands import NOMINAL_HZ, Floats, Levels, energy_mean
from analysis.codes import Code
from analysis.findings import Finding, RuleError, check, listed

GRAZING_DEG = 90.0
GRAZING_REACH_DEG = 30.0
_MIN_PINK_RECORDS = 20
_STEADY_PINK_DB = 2
_MAX_SYSTEM_CORRECTION_DB = 20
_MAX_INSERTION_LOSS_DB = 1.5
"""A36.3.4.1."""


class BandTable(msgspec.Struct, frozen=True, dict=True):
    """Decibels to add to each band, in one row for each rising angle of incidence."""

    angles_deg: Floats
    corrections: Levels

    def at(self, angles_deg: Floats) -> Levels:
        if len(self.angles_deg) == 1:
            return self.corrections.repeat(len(angles_deg), axis=0)
        row = np.interp(angles_deg, self.angles_deg, np.arange(len(self.angles_deg)))
        below = self.corrections[np.floor(row).astype(int)]
        above = self.corrections[np.ceil(row).astype(int)]
        return below + (above - below) * (row % 1)[:, None]

    @functools.cached_property
    def grazing(self) -> Levels:
        return self.at(np.array([GRAZING_DEG]))[0]


class Corrections(msgspec.Struct, frozen=True):
    """One channel's corrections. Those that were not given are None."""

    system: BandTable | None = None
    microphone: BandTable | None = None
    windscreen: BandTable | None = None

    def at_grazing(self) -> Levels:
        """Return their sum for sound that grazes the diaphragm."""
        total = np.zeros(len(NOMINAL_HZ))
        for table in (self.system, self.microphone, self.windscreen):
            if table:
                total += table.grazing
        return total


NONE = Corrections()
_CLAUSES = {"system": "A36.3.9.5", "microphone": "A36.3.9.2", "windscreen": "A36.3.9.10"}


def system_correction(pink: Levels, certificate: Levels, check_frequency_hz: int) -> BandTable:
    """Return the correction that a recording of pink noise shows (A36.3.9.5).

    `pink` holds its 500 ms mean-square spectra and `certificate` the generator's own band levels. The result is
    nil at the calibration check frequency, whose gain the calibrator has already set.
    """
    steady = _steady_part(pink)
    if len(steady) < _MIN_PINK_RECORDS:
        raise RuleError("it holds less than 10 s of steady noise. Record 30 s or more of the generator.")
    correction = certificate - energy_mean(steady)
    correction -= correction[NOMINAL_HZ.index(check_frequency_hz)]
    if np.abs(correction).max() > _MAX_SYSTEM_CORRECTION_DB:
        raise RuleError("its spectrum is over 20 dB from the certificate's, so it is not that pink noise.")
    return BandTable(np.array([GRAZING_DEG]), correction[None])


def _steady_part(pink: Levels) -> Levels:
    """The records in which the generator is on, but for the first and the last, which may hold its switching."""
    if not len(pink):
        return pink
    totals = energy_mean(pink, axis=1)
    return pink[np.abs(totals - np.percentile(totals, 75)) < _STEADY_PINK_DB][1:-1]


def band_corrections(
    corrections: Corrections, incidence_deg: Floats, interval: slice
) -> tuple[dict[str, Levels], list[Finding]]:
    """Return each given correction for each record, and what could not be corrected.

    The grazing set serves while the whole 10 dB-down interval is within 30° of grazing. Otherwise each record
    has the set for its own angle (A36.3.9.3). An angle that is not known is NaN.
    """
    inside = incidence_deg[interval]
    known = inside[~np.isnan(inside)]
    oblique = bool(np.any(np.abs(known - GRAZING_DEG) > GRAZING_REACH_DEG))
    tables = _given_tables(corrections)
    if oblique:
        angles_deg = np.nan_to_num(incidence_deg, nan=GRAZING_DEG)
        applied = {name: table.at(angles_deg) for name, table in tables.items()}
    else:
        applied = {name: np.tile(table.grazing, (len(incidence_deg), 1)) for name, table in tables.items()}

    findings = _missing(tables)
    by_angle = {name: table for name, table in tables.items() if name != "system"}
    if oblique:
        findings += _beyond_the_tables(by_angle, known)
    if by_angle and len(known) < len(inside):
        message = "The angle of incidence is not known, so the corrections for grazing incidence were used."
        findings.append(Finding(Code.INCIDENCE, "unchecked", "A36.3.9.3", message))
    if corrections.windscreen:
        loss_db = float(np.abs(corrections.windscreen.grazing).max())
        what = "The windscreen's insertion loss"
        findings += check(Code.RESPONSE, "A36.3.4.1", what, loss_db, "dB", high=_MAX_INSERTION_LOSS_DB)
    return applied, findings


def _given_tables(corrections: Corrections) -> dict[str, BandTable]:
    tables = {name: getattr(corrections, name) for name in _CLAUSES}
    return {name: table for name, table in tables.items() if table is not None}


def _missing(tables: dict[str, BandTable]) -> list[Finding]:
    missing = [name for name in _CLAUSES if name not in tables]
    if not missing:
        return []
    clauses = ", ".join(_CLAUSES[name] for name in missing)
    finding = Finding(Code.RESPONSE, "unchecked", clauses, f"No correction was given for the {listed(missing, 'or')}.")
    return [finding.with_remedy("Name each table under [[microphones]].", *(f"microphones.{name}" for name in missing))]


def _beyond_the_tables(tables: dict[str, BandTable], incidence_deg: Floats) -> list[Finding]:
    least_deg = incidence_deg.min()
    most_deg = incidence_deg.max()
    findings = []
    for name, table in tables.items():
        if least_deg < table.angles_deg[0] or most_deg > table.angles_deg[-1]:
            message = f"Incidence runs from {least_deg:.0f}° to {most_deg:.0f}°, beyond the {name} table."
            findings.append(Finding(Code.INCIDENCE, "unchecked", "A36.3.9.3", message))
    return findings
