"""All that one run's verdict depends on, as one frozen value.

It holds arrays and structs, and no function or handle. So it can be hashed, sent to another process, and written out
in a test. Whatever a caller leaves out ends as an unchecked finding.
"""

from typing import Literal

import msgspec

from analysis.aircraft import Point, Vector
from analysis.appendices import RuleSettings
from analysis.atmosphere import Column, Sounding
from analysis.bands import Floats, Levels
from analysis.codes import Code
from analysis.findings import Finding
from analysis.flight import Entries
from analysis.weather import Conditions
from calibration.ambient import Ambient
from calibration.history import History
from calibration.response import NONE, Corrections
from calibration.sensitivity import Calibrations
from daq.records import Records
from noyse.reduction.mast import MastReadings
from noyse.reduction.results import RunLabel
from sync.clock import Source
from sync.runway import Runway
from sync.track import Track

AmbientMethod = Literal["faa", "noyse"]
NO_TRACK = Finding(
    Code.POSITION, "unchecked", "A36.2.3", "There is no track, so the run cannot be adjusted."
).with_remedy("Connect the tracker, or name its log as track at the top of the plan.", "track")
_NO_REGISTER = Finding(Code.EQUIPMENT, "unchecked", "A36.3.9", "There is no register of equipment.")


class Gap(msgspec.Struct, frozen=True):
    """A stretch for which a channel has no samples. It has no end while nothing has come after it."""

    channel: str
    start_utc: float
    end_utc: float | None
    reason: str
    awaited: bool = False
    """Its station may yet send the records."""

    def overlaps(self, start_utc: float, end_utc: float) -> bool:
        return self.start_utc <= end_utc and (self.end_utc is None or self.end_utc >= start_utc)


class NearbyGaps(msgspec.Struct, frozen=True):
    """The gaps next to one take's part of a run."""

    gaps: tuple[Gap, ...] = ()
    ends_take: bool = False
    """The run's last record is the take's last."""
    other_peaks_utc: tuple[float, ...] = ()
    """Of what other takes hold of the same flyover."""


class RecordTimes(msgspec.Struct, frozen=True):
    """Each record's time, its uncertainty (infinite if nothing keeps the time), and the clock that gave it."""

    utc: Floats
    uncertainty_s: Floats
    clocks: tuple[Source, ...]


class Signal(msgspec.Struct, frozen=True, kw_only=True):
    """One channel's records of an event, with what is known of the system that made them."""

    records: Records
    calibrations: Calibrations
    times: RecordTimes | None = None
    """Without them, times count from the first sample."""
    simulated: History | None = None
    """The same records with their slow weighting simulated (A36.3.7.5), to stand in for the analyser's own."""
    corrections: Corrections = NONE
    ambient: Ambient | None = None
    """In dB re full scale."""
    limit_db: float | None = None
    """The peak, re full scale, at which the channel overloads."""
    rate_hz: int | None = None
    """Given if it has not been checked yet."""
    equipment: tuple[Finding, ...] = (_NO_REGISTER,)
    nearby: NearbyGaps = NearbyGaps()

    @property
    def full_scale(self) -> float:
        """Ask only if the calibrations give one."""
        full_scale = self.calibrations.full_scale
        assert full_scale is not None
        return full_scale

    def history(self) -> History:
        """Return the records as sound pressure levels."""
        history = self.simulated or History.from_records(self.records, self.full_scale)
        if self.times is None:
            return history
        return msgspec.structs.replace(history, time_s=self.times.utc)


class FlightData(msgspec.Struct, frozen=True, kw_only=True):
    """The rules, and what is known of the aircraft and the air."""

    rules: RuleSettings
    track: Track | Finding = NO_TRACK
    """Or why there is none."""
    weather: MastReadings | Conditions | None = None
    """The readings round the run, or values that were given for it."""
    aloft: tuple[Sounding, ...] | Column = ()
    """The test's soundings, or a profile that was given for this run."""
    inside_figure_g1: bool = False
    runway: Runway | None = None
    ambient_method: AmbientMethod = "faa"
    """The FAA's needs a track. Without one, ours stands in."""
    entries: Entries = Entries()
    findings: tuple[Finding, ...] = ()
    """What was assumed or dropped in reading these."""


class MicrophoneData(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's part in a run."""

    channel: str = ""
    levels: Signal | History | None
    """Our own records, or another analyser's levels. If it has neither, `findings` say why."""
    position: Vector | None = None
    above_ground_m: float | None = None
    """By default as the appendix has it."""
    axis: Vector | None = None
    ambient: Ambient | None = None
    """From a table, in dB re 20 µPa. A signal's own goes before it."""
    post_detection: Levels | None = None
    """The least level that the analyser can show in each band, in dB re 20 µPa."""
    findings: tuple[Finding, ...] = ()
    """Those that came with its input."""
    still_hearing: bool = False
    """The sound has not yet died away here."""
    set_aside: str | None = None
    """Why the engineer wants it left out of the run's mean."""
    set_aside_by: tuple[int, ...] = ()
    """The numbers of the actions that say so."""
    flight: FlightData | None = None
    """A run file brings its own, on its own time axis, in place of the run's."""

    @property
    def signal(self) -> Signal | None:
        return self.levels if isinstance(self.levels, Signal) else None


class Logged(msgspec.Struct, frozen=True):
    """What the run log says of a run."""

    point: str | None = None
    mass_kg: float | None = None
    engine_setting: float | None = None
    curve: bool | None = None


class Interventions(msgspec.Struct, frozen=True, kw_only=True):
    """What the engineer did to a run, besides what its label says. Actions are given by their numbers."""

    bounded_by: tuple[int, ...] = ()
    replaced: tuple["RunData", ...] = ()
    """The detector's own runs, which those bounds took the place of."""
    classified_by: tuple[int, ...] = ()
    classified_because: str = ""
    described_by: tuple[int, ...] = ()
    entered: tuple[str, ...] = ()
    """The names of the label's fields whose values were typed in."""
    logged: Logged = Logged()
    rain_reported_by: tuple[int, ...] = ()


class Hover(msgspec.Struct, frozen=True, kw_only=True):
    """A stretch in which the aircraft held its place, on the records' own axis."""

    start_s: float
    end_s: float
    found_by: Literal["plan", "bounds", "file", "track"]
    name: str = ""
    position: Vector | None = None
    distance_m: float | None = None
    """Either stands in for the track."""
    reference_m: float | None = None
    """The distance that its levels are to be brought to."""
    ambient_is_guessed: tuple[str, ...] = ()
    """The channels whose ambient is only the quietest stretch that could be found."""

    def overlap_s(self, start_s: float, end_s: float) -> float:
        """Return how long it shares with another stretch; below zero if they lie apart."""
        return min(self.end_s, end_s) - max(self.start_s, start_s)


class RunData(msgspec.Struct, frozen=True, kw_only=True):
    """One pass of the aircraft, with every microphone that should have heard it."""

    flight: FlightData
    microphones: tuple[MicrophoneData, ...]
    label: RunLabel = RunLabel()
    points: tuple[Point, ...] = ()
    """Those that it may be at, unless its label says which. By default any."""
    centre: Vector | None = None
    """Where the microphone under the track stands, if the site has one."""
    clock_limit_s: float = 0.1
    interventions: Interventions = Interventions()
    hover: Hover | None = None
    """With this it is no pass, and is for `reduce_hover`."""
