"""Tables of background noise from another analyser: its ambient, and the least levels that it can show."""

from pathlib import Path

import numpy as np

from analysis.bands import Levels, energy_mean
from analysis.codes import Code
from analysis.findings import Finding
from calibration.ambient import Ambient
from daq.records import Flag
from noyse.errors import InputError
from noyse.formats.bands import read_band_table
from noyse.formats.hints import Hints
from noyse.formats.spectra import read_spectra

_ABOUT_THE_TIMING = (Code.RECORD_LENGTH, Code.TIME_STEP, Code.TIME_WEIGHTING, Code.ZONE)
"""None of these bears on a mean."""
_LEVELS_DB = (-40.0, 130.0)


def read_ambient(path: Path, hints: Hints) -> tuple[Ambient, list[Finding]]:
    """Read one mean spectrum, or a history of spectra, which is averaged. Return it with what was assumed."""
    try:
        found = read_spectra(path, hints)
    except InputError as refusal:
        try:
            return Ambient(read_floor(path, hints)), []
        except InputError:
            raise refusal from None
    history = found.history
    spectra = history.spectra if found.mean is None else found.mean
    if spectra is None:
        raise InputError(f"{path}: it has only PNLT, and the ambient needs the 24 bands. Export the spectra.")
    if np.any(history.flags & (Flag.OVERLOAD | Flag.GAP).value):
        raise InputError(f"{path}: it has an overload or a gap, so it is not the ambient alone. Cut that part out.")
    length_s = float(history.duration_s.sum()) if len(history) > 1 else None
    findings = [finding for finding in history.findings if finding.code not in _ABOUT_THE_TIMING]
    return Ambient(_plausible(path, energy_mean(spectra)), length_s), findings


def read_floor(path: Path, hints: Hints) -> Levels:
    """Read one level for each band."""
    table = read_band_table(path, hints).corrections
    if len(table) > 1:
        raise InputError(f"{path}: it has several rows of levels. Give one level for each band.")
    return _plausible(path, table[0])


def _plausible(path: Path, levels: Levels) -> Levels:
    low, high = _LEVELS_DB
    if not np.all((levels >= low) & (levels <= high)):
        raise InputError(f"{path}: its levels do not all lie between {low:g} and {high:g} dB. Give them re 20 µPa.")
    return levels
