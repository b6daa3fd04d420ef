"""The aircraft, its performance, and the reference for each point."""

from typing import Annotated, Literal

import msgspec

from analysis.bands import NOMINAL_HZ

Category = Literal["jet", "helicopter", "light-helicopter", "tiltrotor", "propeller", "propeller-f"]
Point = Literal["lateral", "flyover", "approach", "takeoff"]
Side = Literal["centre", "left", "right"]
Metric = Literal["epnl", "sel", "lamax"]
Procedure = Literal["equivalent-mach", "curve-from-runs", "npd"]
Positive = Annotated[float, msgspec.Meta(gt=0, le=1e7)]
Climb = Annotated[float, msgspec.Meta(gt=-60, lt=60)]
Metres = Annotated[float, msgspec.Meta(ge=-1e6, le=1e6)]
Vector = tuple[Metres, Metres, Metres]
Curve = tuple[tuple[float, float], ...]
_TOP_PSEUDO_TONE_HZ = 1000
"""Ground reflection makes pseudo-tones only in the low bands."""


class Mass(float):
    """Kilograms, written with a unit."""


class Speed(float):
    """Metres a second, written with a unit."""


class _Values(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    pass


class Aircraft(_Values, frozen=True, kw_only=True):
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
        for hz in self.pseudo_tones_hz:
            if hz not in NOMINAL_HZ or hz > _TOP_PSEUDO_TONE_HZ:
                raise ValueError(f"{hz} Hz is not a band that can hold a pseudo-tone. Name bands from 50 to 1000 Hz")

    def mass_at(self, point: Point) -> float | None:
        """Return the mass for which a point is certified."""
        if point == "approach" and self.landing_mass:
            return self.landing_mass
        return self.mass


class Profile(_Values, frozen=True, kw_only=True):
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
    vcon: Speed | None = None
    climb_rate: Speed | None = None
    distance_15m_m: Positive | None = None
    k2: float | None = None
    k2_approved: bool = False
    """A `k2` of 150 comes from approved data, and is not just the rule's nominal value."""
    k3: float = 17.0
    mechanical_tachometer: bool = False

    def __post_init__(self) -> None:
        if self.k2_approved and self.k2 is None:
            raise ValueError("k2_approved needs the k2 that was approved. Give it, or remove k2_approved")


class Reference(_Values, frozen=True, kw_only=True):
    """One point's source data, and whatever of its path is given outright. `height_m` is above the microphone."""

    height_m: Positive | None = None
    climb_deg: Climb | None = None
    speed_mps: Annotated[float, msgspec.Meta(gt=0, lt=340)] | None = None
    lateral_m: Annotated[float, msgspec.Meta(ge=0)] | None = None
    engine_setting: float | None = None
    source_curve: Curve = ()
    mass_curve: tuple[tuple[Mass, float], ...] = ()
    mach_curves: dict[Side, Curve] = {}
    procedure: Procedure | None = None
    """How the source noise is brought to reference, if not by a curve that is given here."""
    curve_speeds: tuple[Speed, ...] = ()
    curve_settings: tuple[Positive, ...] = ()
    """Where a fitted curve's runs are to be flown: a rotorcraft's true airspeeds, or an airplane's engine settings."""
    curve_runs: Annotated[int, msgspec.Meta(ge=1, le=50)] | None = None
    """How many at each; by default two."""
    curve_order: Literal[1, 2] | None = None

    @property
    def fits_a_curve(self) -> bool:
        return self.procedure in ("curve-from-runs", "npd")


class Basis(_Values, frozen=True, kw_only=True):
    """A rule written for one model: the category's appendix, with these replaced. The height is the flyover's."""

    name: Annotated[str, msgspec.Meta(min_length=1)]
    metric: Metric | None = None
    height_m: Annotated[float, msgspec.Meta(gt=2, le=1e4)] | None = None
    speed: Speed | None = None
    height_tolerance_m: Positive | None = None
    speed_tolerance: Speed | None = None
    zenith_tolerance_deg: Annotated[float, msgspec.Meta(gt=0, le=60)] | None = None
    limits: dict[Point, Annotated[float, msgspec.Meta(gt=0, lt=200)]] = {}
    waived: tuple[Literal["rotor-speed", "source-noise", "mass", "airspeed"], ...] = ()
