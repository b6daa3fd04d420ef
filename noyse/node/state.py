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


class RunHistory(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's corrected levels in a run, and its spectra at PNLTM."""

    utc: list[float]
    pnlt: list[float]
    spectrogram: list[list[float]]
    spectrum: list[float]
    tone_band_hz: float
    ambient: list[float] | None
    adjusted: list[float] | None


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
