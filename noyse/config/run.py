"""One microphone's run from tables, `RUN.toml`."""

from typing import Annotated, ClassVar, Literal

import msgspec

from analysis.aircraft import Aircraft, Mass, Point, Positive, Profile, Reference, Vector
from analysis.weather import Conditions
from noyse.config.plan import AboveGround
from noyse.config.toml import File, Section
from noyse.formats.hints import Hints
from sync.runway import Runway


class RunWeather(Conditions, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The conditions at the mast, of which these two are needed."""

    temperature_c: Annotated[float, msgspec.Meta(ge=-50, le=55)]
    humidity_percent: Annotated[float, msgspec.Meta(gt=1, le=100)]
    aloft: File | None = None
    inside_figure_g1: bool = False


class RunFile(Section, frozen=True, kw_only=True):
    """In a test's folder, the plan supplies whichever of `aircraft`, `profile` and `reference` is left out."""

    KEYS_OF_THE_PLAN: ClassVar[tuple[str, ...]] = ("ambient_method", "lateral_method", "approvals", "accuracy", "basis")
    """Refused with their right place, and not with the nearest key."""

    version: Literal[1] = 1
    point: Point
    spectra: File
    sheet: str | None = None
    files: dict[str, Hints] = {}
    runway: Runway | None = None
    slow: Literal["continuous", "four-sample"] | None = None
    ambient: File | None = None
    post_detection: File | None = None
    track: File
    microphone: Vector
    above_ground_m: AboveGround | None = None
    mass: Mass | None = None
    engine_setting: float | None = None
    rotor_rpm: Positive | None = None
    weather: RunWeather
    reference: Reference | None = None
    aircraft: Aircraft | None = None
    profile: Profile | None = None
