"""What the monitor sends to a page. `docs/monitor.md` describes the routes. NaN becomes null in the JSON."""

import msgspec

from analysis.aircraft import Point
from noyse.certification.verdict import Verdict
from noyse.config.plan import Units
from noyse.node.aircraft_position import AircraftPosition
from noyse.node.alarms import ShownAlarm
from noyse.node.calibration_prompts import CalibrationPrompt
from noyse.node.readiness import Readiness
from noyse.reduction.results import RunResult, SetAside, Unsettled
from noyse.store.messages import Action, Health


class ChannelState(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's tile. `pnlt` holds the last minute."""

    name: str
    calibrated: bool
    stale: bool
    utc: float | None
    pnlt: list[float]
    la_history: list[float] | None = None
    """The last minute of LA, in a test that is judged by it."""
    la: float | None
    headroom_db: float | None
    overload: bool
    calibration: CalibrationPrompt


class SelectedChannel(msgspec.Struct, frozen=True, kw_only=True):
    """The spectra of the microphone that a page has chosen."""

    name: str
    calibrated: bool
    tone_band_hz: float
    spectrum: list[float]
    spectrogram: list[list[float]]
    ambient: list[float] | None


class SharedState(msgspec.Struct, frozen=True, kw_only=True):
    """What every page is shown alike."""

    name: str
    utc: float
    recorded: bool
    read_only: bool
    units: Units
    metric: str
    unit: str
    points: tuple[Point, ...]
    fits_curves: bool
    runs_version: int
    sites: list[str]
    ready: bool
    checklist: list[Readiness]
    alarms: list[ShownAlarm]
    files_to_fetch: int
    where: AircraftPosition
    stations: dict[str, Health]
    day_over: bool
    caption: str


class State(SharedState, frozen=True, kw_only=True):
    """`/api/state`, and each frame of `/api/events`."""

    channels: list[ChannelState]
    settled: bool
    pages: int
    selected: SelectedChannel | None
    may_act: bool


class Series(msgspec.Struct, frozen=True, kw_only=True):
    """`/api/runs`: the runs without their microphones, and what they add up to."""

    version: int
    day: str
    """The one that the node records or has open. The runs may be of other days too."""
    runs: list[RunResult]
    set_aside: list[SetAside]
    series: Verdict
    to_fly: dict[Point, str]
    call: dict[Units, str]
    unsettled: list[Unsettled]
    changes: dict[int, str]
    """By a run's number, how the rest of its series has changed its verdict since it was first shown."""


class Overlay(msgspec.Struct, frozen=True):
    """One microphone's PNLT, or LA where that is the measure, and what it would have heard of its witnesses."""

    utc: list[float]
    name: str
    own: list[float]
    others: dict[str, list[float]]


class JudgedLevels(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's history of the level that the test is judged by: PNLT or LA."""

    name: str
    unit: str
    utc: list[float]
    levels: list[float]
    peak_utc: float
    start_utc: float
    end_utc: float
    """With `start_utc`, its own 10 dB-down interval."""
    closest_utc: float | None
    """When the sound from the closest approach arrived."""
    spectrum: list[float]
    """The bands at its peak."""


class RunCurve(msgspec.Struct, frozen=True, kw_only=True):
    """`/api/runs/N/curve`: as much of a run as is needed to lay it over others."""

    number: int
    channel: str
    judged: JudgedLevels | None


class NarrowBand(msgspec.Struct, frozen=True, kw_only=True):
    """A row of `levels` for each time from `first_utc` on, and in each a level for each frequency from 0 Hz on."""

    first_utc: float
    step_s: float
    spacing_hz: float
    bandwidth_hz: float
    window_s: float
    levels: list[list[float]]


class RunSpectrogram(msgspec.Struct, frozen=True, kw_only=True):
    """`/api/runs/N/spectrogram`."""

    spectrogram: NarrowBand | None = None
    reason: str | None = None
    """Why there is none."""


class RunHistory(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's corrected levels in a run, and its spectra at PNLTM."""

    utc: list[float]
    pnlt: list[float]
    spectrogram: list[list[float]]
    spectrum: list[float]
    tone_band_hz: float
    ambient: list[float] | None
    adjusted: list[float] | None
    judged: JudgedLevels


class RunDetail(msgspec.Struct, frozen=True, kw_only=True):
    """`/api/runs/N`."""

    run: RunResult
    actions: list[Action]
    action_numbers: list[int]
    history: RunHistory | None
    channel: str
    overlay: Overlay | None = None


class AtMicrophone(msgspec.Struct, frozen=True):
    """`/api/microphone`. Until it is `calibrated`, `la` is re full scale."""

    name: str
    la: float | None
    calibrated: bool
    headroom_db: float | None
    calibration: CalibrationPrompt
