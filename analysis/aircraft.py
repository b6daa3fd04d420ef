"""The aircraft, its performance, and the reference for each point."""

from typing import Annotated, Literal

import msgspec

from analysis.bands import NOMINAL_HZ
from analysis.categories import Category, Point
from analysis.limits import noise_limits, resolve
from analysis.tones import ToneRule
from noyse.config.toml import Mass, Section, Speed

Positive = Annotated[float, msgspec.Meta(gt=0, le=1e7)]
Climb = Annotated[float, msgspec.Meta(gt=-60, lt=60)]
Metres = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]
Vector = tuple[Metres, Metres, Metres]
Curve = tuple[tuple[float, float], ...]


class Aircraft(Section, frozen=True, kw_only=True):
    """`jet` stands for every airplane under Appendix B. The rotor is a helicopter's main rotor, or a propeller."""

    category: Category = "jet"
    mass: Mass | None = None
    landing_mass: Mass | None = None
    stage: int | None = None
    engines: int | None = None
    propeller_driven: bool = False
    earlier_type: bool = False
    antenna_m: Vector = (0.0, 0.0, 0.0)
    rotor_diameter_m: Positive | None = None
    rotor_rpm: Positive | None = None
    pseudo_tones_hz: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        self.limits()
        check_pseudo_tones(self.pseudo_tones_hz)

    @property
    def tone_rule(self) -> ToneRule:
        return ToneRule("helicopter" in self.category, self.pseudo_tones_hz)

    @property
    def stage_and_engines(self) -> tuple[int | None, int]:
        return resolve(self.category, self.stage, self.engines)

    def limits(self) -> dict[Point, float]:
        """Return the noise limits; none without a mass."""
        stage, engines = self.stage_and_engines
        return noise_limits(self.category, self.mass, stage, engines, self.earlier_type) if self.mass else {}

    def mass_at(self, point: Point) -> float | None:
        """Return the mass for which a point is certified."""
        return (self.landing_mass if point == "approach" else None) or self.mass


def check_pseudo_tones(bands_hz: tuple[int, ...]) -> None:
    """Ground reflection makes pseudo-tones only in the low bands."""
    for hz in bands_hz:
        if hz not in NOMINAL_HZ or hz > 1000:
            raise ValueError(f"{hz} Hz is not a band that can hold a pseudo-tone. Name bands from 50 to 1000 Hz")


class Profile(Section, frozen=True, kw_only=True):
    """The applicant's performance data, from which the reference paths follow."""

    liftoff_m: Positive | None = None
    climb_deg: Annotated[float, msgspec.Meta(gt=0, lt=60)] | None = None
    cutback_height_m: Positive | None = None
    cutback_climb_deg: Climb = 0.0
    transition_m: Annotated[float, msgspec.Meta(ge=0)] = 0.0
    takeoff_speed: Speed | None = None
    approach_speed: Speed | None = None
    vh: Speed | None = None
    vne: Speed | None = None
    vy: Speed | None = None
    climb_rate: Speed | None = None
    distance_15m_m: Positive | None = None
    k2: float | None = None
    k3: float = 17.0
    mechanical_tachometer: bool = False


class Reference(Section, frozen=True, kw_only=True):
    """One point's source data, and whatever of its path is given outright. `height_m` is above the microphone."""

    height_m: Positive | None = None
    climb_deg: Climb | None = None
    speed_mps: Annotated[float, msgspec.Meta(gt=0, lt=340)] | None = None
    lateral_m: Annotated[float, msgspec.Meta(ge=0)] | None = None
    engine_setting: float | None = None
    source_curve: Curve = ()
    mass_curve: tuple[tuple[Mass, float], ...] = ()
    mach_curves: dict[Literal["centre", "left", "right"], Curve] = {}
