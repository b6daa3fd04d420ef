"""What a run gives of one microphone, as arrays. Every `time_s` counts from the peak of that microphone's history."""

from typing import TYPE_CHECKING

import msgspec
import numpy as np
from numpy.typing import NDArray

from analysis.bands import BANDS, NOMINAL_HZ, Floats, Levels, Mask
from noyse.errors import InputError
from noyse.reduction.geometry import Geometry
from noyse.reduction.judged_history import JudgedHistory
from noyse.reduction.measure import AnalysedHistory

if TYPE_CHECKING:
    import pandas


class BandHistory(msgspec.Struct, frozen=True, kw_only=True):
    """Each record's slow-weighted levels in dB re 20 µPa, with every correction. What a table lacks is NaN."""

    microphone: str
    time_s: Floats
    utc: Floats | None
    """POSIX seconds, if the recording's time is known."""
    bands: Levels
    """Of shape (records, 24)."""
    la: Levels
    pnl: Levels
    tone_correction: Levels
    pnlt: Levels
    flags: NDArray[np.uint8]
    in_interval: Mask
    """Whether a record is in the 10 dB-down interval of the run's own measure."""

    @classmethod
    def of(cls, microphone: str, measured: AnalysedHistory, judged: JudgedHistory, is_dated: bool) -> "BandHistory":
        """Its arrays are copies, so that whoever changes them changes no later picture."""
        history = measured.history
        in_interval = np.zeros(len(history), bool)
        in_interval[judged.interval] = True
        return cls(
            microphone=microphone,
            time_s=history.time_s - judged.peak_s,
            utc=history.time_s.copy() if is_dated else None,
            bands=np.full((len(history), BANDS), np.nan) if history.spectra is None else history.spectra.copy(),
            la=history.a_levels().copy(),
            pnl=measured.perceived.pnl.copy(),
            tone_correction=measured.perceived.tone_correction.copy(),
            pnlt=measured.perceived.pnlt.copy(),
            flags=history.flags.copy(),
            in_interval=in_interval,
        )

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each record, by `time_s`. The bands' columns are named by the numbers 50 to 10000."""
        columns: dict[str | int, np.ndarray] = dict(zip(NOMINAL_HZ, self.bands.T, strict=True))
        for name in ("la", "pnl", "tone_correction", "pnlt", "flags", "in_interval"):
            columns[name] = getattr(self, name)
        return _data_frame(self.time_s, self.utc, columns)


class RunTrack(msgspec.Struct, frozen=True, kw_only=True):
    """Where the aircraft was when the sound of each record left it. It is NaN where the track has no fix."""

    microphone: str
    time_s: Floats
    """When the sound was heard, as in the history."""
    utc: Floats | None
    emitted_s: Floats
    """When it left the aircraft."""
    position_m: Floats
    """Of shape (records, 3): x, y and z in the plan's frame."""
    microphone_m: Floats
    distance_m: Floats
    angle_deg: Floats
    """Between the aircraft's mean path and the line to the microphone: 0 is straight ahead of it."""
    elevation_deg: Floats
    """Of the aircraft, from the microphone."""

    @classmethod
    def of(cls, geometry: Geometry, history: BandHistory, peak_s: float) -> "RunTrack":
        return cls(
            microphone=history.microphone,
            time_s=history.time_s,
            utc=history.utc,
            emitted_s=geometry.emitted_s - peak_s,
            position_m=geometry.position.copy(),
            microphone_m=geometry.microphone.copy(),
            distance_m=geometry.distance_m.copy(),
            angle_deg=geometry.angle_deg.copy(),
            elevation_deg=geometry.elevation_deg.copy(),
        )

    def to_pandas(self) -> "pandas.DataFrame":
        """Return a row for each record, by `time_s`."""
        columns: dict[str | int, np.ndarray] = {"emitted_s": self.emitted_s}
        columns |= dict(zip(("x_m", "y_m", "z_m"), self.position_m.T, strict=True))
        for name in ("distance_m", "angle_deg", "elevation_deg"):
            columns[name] = getattr(self, name)
        return _data_frame(self.time_s, self.utc, columns)


class Audio(msgspec.Struct, frozen=True, kw_only=True):
    """Sound pressure, with the run's calibration and no band correction. It is NaN where a card has a gap."""

    microphone: str
    pascals: Floats
    rate_hz: int
    start_s: float
    start_utc: float | None
    """Of the first sample, in POSIX seconds, if the recording's time is known."""
    full_scale: float
    """The level in dB re 20 µPa that a sample value of 1 was given."""

    @property
    def time_s(self) -> Floats:
        return self.start_s + np.arange(len(self.pascals)) / self.rate_hz


def _data_frame(time_s: Floats, utc: Floats | None, columns: dict[str | int, np.ndarray]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise InputError("A DataFrame needs pandas.", "Install it with: python -m pip install pandas") from None
    # Rounded, so that the rows of two runs meet when they are joined: each recorder's clock has its own pace.
    frame = pandas.DataFrame(columns, index=pandas.Index(time_s.round(2) + 0.0, name="time_s"))
    seconds = np.full(len(time_s), np.nan) if utc is None else utc
    frame.insert(0, "utc", pandas.to_datetime(seconds, unit="s", utc=True).round("ms"))
    return frame
