"""Band corrections for the system, the microphone and the windscreen (A36.3.9.2, .3, .5 and .10)."""

import msgspec
import numpy as np

from analysis.bands import NOMINAL_HZ, Floats, Levels, energy_mean
from analysis.codes import Code
from analysis.findings import Finding, RuleError, check, listed

GRAZING_DEG = 90.0
GRAZING_REACH_DEG = 30.0
_MIN_PINK_RECORDS = 20


class BandTable(msgspec.Struct, frozen=True):
    """Decibels to add to each band, in one row for each rising angle of incidence."""

    angles_deg: Floats
    corrections: Levels

    def at(self, angles_deg: Floats) -> Levels:
        row = np.interp(angles_deg, self.angles_deg, np.arange(len(self.angles_deg)))
        below, above = (self.corrections[rounded(row).astype(int)] for rounded in (np.floor, np.ceil))
        return below + (above - below) * (row % 1)[:, None]


class Corrections(msgspec.Struct, frozen=True):
    """One channel's corrections. Those that were not given are None."""

    system: BandTable | None = None
    microphone: BandTable | None = None
    windscreen: BandTable | None = None

    def at_grazing(self) -> Levels:
        """Return their sum for sound that grazes the diaphragm."""
        tables = (table for table in (self.system, self.microphone, self.windscreen) if table)
        return sum((table.at(np.array([GRAZING_DEG]))[0] for table in tables), np.zeros(len(NOMINAL_HZ)))


NONE = Corrections()
_CLAUSES = {"system": "A36.3.9.5", "microphone": "A36.3.9.2", "windscreen": "A36.3.9.10"}


def system_correction(pink: Levels, certificate: Levels, check_frequency_hz: int) -> BandTable:
    """Return the correction that a recording of pink noise shows (A36.3.9.5).

    `pink` holds its 500 ms mean-square spectra and `certificate` the generator's own band levels. The result is
    nil at the calibration check frequency, whose gain the calibrator has already set.
    """
    totals = energy_mean(pink, axis=1)
    steady = pink[np.abs(totals - np.percentile(totals, 75)) < 2][1:-1] if len(pink) else pink
    if len(steady) < _MIN_PINK_RECORDS:
        raise RuleError("it holds less than 10 s of steady noise. Record 30 s or more of the generator.")
    correction = certificate - energy_mean(steady)
    correction -= correction[NOMINAL_HZ.index(check_frequency_hz)]
    if np.abs(correction).max() > 20:
        raise RuleError("its spectrum is over 20 dB from the certificate's, so it is not that pink noise.")
    return BandTable(np.array([GRAZING_DEG]), correction[None])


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
    angles = np.nan_to_num(incidence_deg, nan=GRAZING_DEG) if oblique else np.full(len(incidence_deg), GRAZING_DEG)
    applied = {}
    findings = []
    if missing := [name for name in _CLAUSES if getattr(corrections, name) is None]:
        clauses = ", ".join(_CLAUSES[name] for name in missing)
        findings.append(
            Finding(Code.RESPONSE, "unchecked", clauses, f"No correction was given for the {listed(missing, 'or')}.")
        )
    for name in _CLAUSES:
        table: BandTable | None = getattr(corrections, name)
        if table is None:
            continue
        applied[name] = table.at(angles)
        if name != "system" and oblique and (known.min() < table.angles_deg[0] or known.max() > table.angles_deg[-1]):
            message = f"Incidence runs from {known.min():.0f}° to {known.max():.0f}°, beyond the {name} table."
            findings.append(Finding(Code.INCIDENCE, "unchecked", "A36.3.9.3", message))
    if applied.keys() - {"system"} and len(known) < len(inside):
        message = "The angle of incidence is not known, so the corrections for grazing incidence were used."
        findings.append(Finding(Code.INCIDENCE, "unchecked", "A36.3.9.3", message))
    if corrections.windscreen:
        loss_db = float(np.abs(corrections.windscreen.at(np.array([GRAZING_DEG]))).max())
        findings += check(Code.RESPONSE, "A36.3.4.1", "The windscreen's insertion loss", loss_db, "dB", high=1.5)
    return applied, findings
