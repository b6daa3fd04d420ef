"""The test plan, `test.toml`. Its folder is the test's folder."""

import functools
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal

import msgspec

from analysis.aircraft import Aircraft, Point, Positive, Profile, Reference, Vector
from analysis.appendices import APPENDICES, Appendix
from analysis.appendices.base import LateralMethod
from calibration.register import Equipment
from calibration.sensitivity import Calibrator
from noyse.config.toml import File, Section
from sync.feeds import FeedSettings
from sync.runway import Runway

PLAN_NAME = "test.toml"
Words = Annotated[str, msgspec.Meta(min_length=1)]
FullScale = Annotated[float, msgspec.Meta(ge=0, le=250)]


class Microphone(Section, frozen=True, kw_only=True):
    """A channel, named `station.channel`. Microphones with the same `points` hear the same runs."""

    channel: str
    position: Vector | None = None
    points: tuple[Point, ...] = ()
    axis: Vector | None = None
    full_scale: FullScale | None = None
    system: File | None = None
    pink_noise: File | None = None
    pink_certificate: File | None = None
    free_field: File | None = None
    windscreen: File | None = None
    ambient: File | None = None

    def __post_init__(self) -> None:
        if self.system and self.pink_noise:
            raise ValueError("system and pink_noise both give the system's correction. Keep one")
        if (self.pink_noise is None) != (self.pink_certificate is None):
            raise ValueError("pink_noise and pink_certificate go together. Give both")


class WeatherPlan(Section, frozen=True, kw_only=True):
    """What is known of the weather besides the live feeds."""

    readings: File | None = None
    aloft: File | None = None
    precipitation: bool | None = None
    inside_figure_g1: bool = False


class Approval(Section, frozen=True, kw_only=True):
    """An authority's leave to do without the checks that have this finding code."""

    code: Words
    reason: Words


class TableRun(Section, frozen=True, kw_only=True):
    """A run measured by another analyser: one run file for each microphone."""

    files: Annotated[tuple[File, ...], msgspec.Meta(min_length=1)]
    name: str = ""
    excluded: Words | None = None


class NodeSettings(Section, frozen=True, kw_only=True):
    """Where the node listens. An empty `publish` or `monitor` turns that off."""

    listen: str = "tcp://127.0.0.1:5750"
    publish: str = "tcp://127.0.0.1:5751"
    monitor: str = "127.0.0.1:8750"
    keys: File | None = None
    token: Annotated[str, msgspec.Meta(min_length=12)] | None = None
    view_token: Annotated[str, msgspec.Meta(min_length=12)] | None = None
    hosts: tuple[str, ...] = ()


class Simulation(Section, frozen=True, kw_only=True):
    """Runs a process on a scenario's clock. That starts when `start` exists, and holds the host's time of it."""

    scenario: File
    start: File
    speed: Annotated[float, msgspec.Meta(gt=0, le=100)] = 1.0


class Plan(Section, frozen=True, kw_only=True, dict=True):
    """Everything that a result depends on besides the journal."""

    version: Literal[1] = 1
    name: str = "Noise test"
    clock_limit_s: Positive = 0.1
    track: File | None = None
    lateral_method: LateralMethod = "auto"
    aircraft: Aircraft = Aircraft()
    profile: Profile = Profile()
    reference: dict[Point, Reference] = {}
    runway: Runway | None = None
    calibrator: Calibrator | None = None
    microphones: tuple[Microphone, ...] = ()
    weather: WeatherPlan = WeatherPlan()
    equipment: tuple[Equipment, ...] = ()
    details: dict[str, str] = {}
    approvals: tuple[Approval, ...] = ()
    runs: tuple[TableRun, ...] = ()
    node: NodeSettings = NodeSettings()
    feeds: tuple[FeedSettings, ...] = ()
    simulation: Simulation | None = None

    def __post_init__(self) -> None:
        refuse_repeats("microphone", (microphone.channel for microphone in self.microphones))
        refuse_repeats("feed", (feed.name for feed in self.feeds))
        rules = self.rules
        for point in (point for microphone in self.microphones for point in microphone.points):
            rules.check_point(point)

    @functools.cached_property
    def rules(self) -> Appendix:
        return APPENDICES[self.aircraft.category](self.aircraft, self.profile, self.reference)


def refuse_repeats(what: str, names: Iterable[str]) -> None:
    """Names become file names, which some systems compare without case."""
    for name, count in Counter(name.casefold() for name in names).items():
        if count > 1:
            raise ValueError(f"more than one {what} is named '{name}'. Give each its own name")
