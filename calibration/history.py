"""One microphone's calibrated records."""

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import RECORD_S, SETTLING_RECORDS, Floats, Levels, a_level, record_time_s
from analysis.epnl import Perceived, perceive
from analysis.findings import Finding, RuleError
from analysis.slow import Simulation, simulate_slow
from analysis.tones import BandNumbers, ToneRule
from daq.records import LA_MAX, LA_MEAN, LA_SLOW, MEAN, SLOW, Flag, Records


class History(msgspec.Struct, frozen=True):
    """Slow-weighted levels in dB re 20 µPa: spectra, or for a table without bands only PNLT and its parts."""

    time_s: Floats
    duration_s: Floats
    flags: NDArray[np.uint8]
    spectra: Levels | None = None
    la: Levels | None = None
    la_max: Levels | None = None
    """The highest slow A-weighted level within each record."""
    pnlt: Levels | None = None
    pnl: Levels | None = None
    tone_correction: Levels | None = None
    findings: tuple[Finding, ...] = ()
    """What was assumed in reading it."""
    last_good_band: BandNumbers | None = None
    """Where each record's tone procedure ends, if not at 10 kHz."""

    def __len__(self) -> int:
        return len(self.time_s)

    @classmethod
    def from_records(cls, records: Records, full_scale: float, slow: Simulation | None = None) -> "History":
        """Calibrate one channel. `slow` simulates the time weighting from the mean squares instead."""
        time_s = record_time_s(records.first + np.arange(len(records)))
        duration_s = np.full(len(records), RECORD_S)
        if slow and len(records):
            spectra = simulate_slow(records.levels(MEAN) + full_scale, slow)
            la = simulate_slow(records.levels(LA_MEAN) + full_scale, slow)
            return cls(time_s, duration_s, records.flags, spectra=spectra, la=la)
        return cls(
            time_s=time_s,
            duration_s=duration_s,
            flags=records.flags,
            spectra=records.levels(SLOW) + full_scale,
            la=records.levels(LA_SLOW) + full_scale,
            la_max=records.levels(LA_MAX) + full_scale,
        )

    def rows(self, rows: slice) -> "History":
        columns = {
            name: value[rows] for name, value in msgspec.structs.asdict(self).items() if isinstance(value, np.ndarray)
        }
        return msgspec.structs.replace(self, **columns)

    def with_spectra(self, spectra: Levels) -> "History":
        """Return it with other spectra, and its A-weighted levels moved as they move."""
        assert self.spectra is not None
        shift = a_level(spectra) - a_level(self.spectra)
        la = None if self.la is None else self.la + shift
        la_max = None if self.la_max is None else self.la_max + shift
        return msgspec.structs.replace(self, spectra=spectra, la=la, la_max=la_max)

    def slowed(self, equation: Simulation) -> "History":
        """Read the levels as 500 ms mean squares, and simulate their slow weighting (A36.3.7.5, A36.3.7.6)."""
        if self.spectra is None or np.any(self.duration_s != RECORD_S):
            raise RuleError("slow weighting can be simulated only from band levels 0.5 s apart (A36.3.7.5).")
        flags = self.flags.copy()
        flags[:SETTLING_RECORDS] |= Flag.SETTLING.value
        la = None if self.la is None else simulate_slow(self.la, equation)
        spectra = simulate_slow(self.spectra, equation)
        return History(self.time_s, self.duration_s, flags, spectra=spectra, la=la, findings=self.findings)

    def perceived(self, rule: ToneRule) -> Perceived:
        """Return PNL, C and PNLT, with NaN for what a table of PNLT does not give."""
        if self.spectra is not None:
            return perceive(self.spectra, rule, self.last_good_band)
        assert self.pnlt is not None
        if self.tone_correction is not None:
            correction = self.tone_correction
        elif self.pnl is not None:
            correction = self.pnlt - self.pnl
        else:
            correction = np.full(len(self), np.nan)
        return Perceived(self.pnlt - correction, correction, np.zeros(len(self)), self.pnlt)

    def a_levels(self) -> Levels:
        """Return LA as filtered from the samples, or else from the bands, or else NaN."""
        if self.la is not None:
            return self.la
        if self.spectra is not None:
            return a_level(self.spectra)
        return np.full(len(self), np.nan)
