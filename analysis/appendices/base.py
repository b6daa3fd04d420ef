"""The questions that every appendix answers, in the order in which the rule asks them."""

import abc
import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

from analysis.adjustment import Adjusted
from analysis.aircraft import Aircraft, Metric, Point, Profile, Reference, Vector
from analysis.atmosphere import Column
from analysis.bands import Levels
from analysis.codes import Code
from analysis.findings import Finding, RuleError
from analysis.flight import Corridor, Counted, Flown
from analysis.limits import TradeOff
from analysis.reference import ReferencePath
from analysis.series import Estimate, average
from analysis.tones import ToneRule
from analysis.weather import Window

LateralMethod = Literal["auto", "fixed-height", "regression"]
METRICS = {"epnl": ("EPNL", "EPNdB"), "sel": ("SEL", "dB(A)"), "lamax": ("LAmax", "dB(A)")}


class Course(NamedTuple):
    """A reference path over the ground. What the applicant's profile does not give is None."""

    height_m: float | None
    climb_deg: float | None
    speed_mps: float | None


class Duty(NamedTuple):
    """A "must" that no data of a test can show, so that the applicant has to."""

    clause: str
    what: str


class Appendix(abc.ABC):
    """One appendix, applied to one aircraft. Raises RuleError if it does not cover that aircraft."""

    letter: str
    sounds_like: Literal["jet", "helicopter", "propeller"]
    metric: Metric
    points: tuple[Point, ...]
    microphone_height_m = 1.2
    tones_from_50_hz = False
    ambient_margin = ("A36.3.10.1", 20.0)
    """The clause, and the dB by which the aircraft must stand above the ambient."""
    reference_temperature_c = 25.0
    window: Window
    stages: tuple[int, ...] = ()
    """The first is the default."""
    usual_engines = 1
    heaviest = ("any aircraft", 2e6)
    reference_clause: str
    series_clause: str
    both_ways = False
    """Whether flyovers are flown in both directions."""
    report_clause: str
    report_items: tuple[str, ...]
    duties: tuple[Duty, ...]
    symbols: Mapping[str, str] = {
        "Δ1": "The adjustment for the noise path's length and its air",
        "Δpeak": "The adjustment for a second peak that is the higher at reference conditions",
        "Δ2": "The adjustment for duration",
        "Δ3, Δmass": "The adjustments for source noise and for mass",
    }
    speed_tolerance_kt: float | None = None
    flies_true_airspeed = False
    has_two_methods = False

    def __init__(
        self, aircraft: Aircraft, profile: Profile | None = None, references: Mapping[Point, Reference] | None = None
    ) -> None:
        self.aircraft, self.profile, self._references = aircraft, profile or Profile(), references or {}
        if aircraft.stage is not None and aircraft.stage not in self.stages:
            known = f"Stage {', '.join(map(str, sorted(self.stages)))}" if self.stages else "no stages"
            raise RuleError(
                f"there is no Stage {aircraft.stage} for category {aircraft.category}, which has {known}. "
                "Change or omit it."
            )
        if aircraft.engines is not None and aircraft.engines < 1:
            raise RuleError(f"{aircraft.engines} engines is too few. Give 1 or more.")
        clause, heaviest_kg = self.heaviest
        if aircraft.mass is not None and not 0 < aircraft.mass <= heaviest_kg:
            raise RuleError(
                f"a mass of {aircraft.mass:g} kg is outside the range of {clause}, up to {heaviest_kg:.0f} kg. "
                "Check the mass and the category."
            )
        self.stage, self.engines = (
            aircraft.stage or next(iter(self.stages), None),
            aircraft.engines or self.usual_engines,
        )
        self.name, self.unit = METRICS[self.metric]
        self.tone_rule = ToneRule(self.tones_from_50_hz, aircraft.pseudo_tones_hz)
        self.limits = self.limits_for(aircraft.mass) if aircraft.mass else {}
        for point in self._references:
            self.check_point(point)

    @property
    def title(self) -> str:
        """What a test is judged under."""
        return f"Part 36, Appendix {self.letter}" + f", Stage {self.stage}" * bool(self.stage)

    def differences(self) -> list[str]:
        """Return each way in which these rules are not the appendix's own."""
        return []

    # Points and microphones.

    def station(self, point: Point, microphone: Vector, centre: Vector | None) -> str:
        """Name a microphone's station, or `ELSEWHERE`. Empty if the appendix fixes no place."""
        return ""

    def stands_for(self, point: Point, station: str, microphone: Vector) -> str:
        """Name what a microphone at a station is needed for. One may be set aside if another has the same name."""
        return station

    def check_station(self, flown: Flown) -> list[Finding]:
        """Return what is wrong with where one microphone stands."""
        return []

    def check_point(self, point: str) -> None:
        if point not in self.points:
            raise RuleError(
                f"category {self.aircraft.category} has no point '{point}'. Use one of: {', '.join(self.points)}"
            )

    def sideline_m(self, point: Point, microphone_y_m: float) -> float:
        """Return how far from the reference track a microphone's reference point lies."""
        return 0.0

    # Reference paths.

    @abc.abstractmethod
    def course(self, point: Point) -> Course:
        """Return the path that the rule and the applicant's performance give."""

    def reference(self, point: Point) -> Reference:
        return self._references.get(point, Reference())

    def path(self, point: Point, microphone_y_m: float = 0.0) -> ReferencePath:
        """Return the reference path for a microphone this far from the track, with what was given outright."""
        given, (height_m, climb_deg, speed_mps) = self.reference(point), self.course(point)
        values = Course(
            given.height_m or (None if height_m is None else height_m - self.microphone_height_m),
            climb_deg if given.climb_deg is None else given.climb_deg,
            given.speed_mps or speed_mps,
        )
        if missing := [name for name, value in values._asdict().items() if value is None]:
            raise RuleError(
                f"the reference path for {point} lacks {' and '.join(missing)}. "
                "Give that under [reference], or the performance under [profile]."
            )
        lateral_m = self.sideline_m(point, microphone_y_m) if given.lateral_m is None else given.lateral_m
        height, climb, speed = (float(value or 0) for value in values)
        return ReferencePath(height, climb, speed, lateral_m, slides=point == "lateral" and lateral_m > 0)

    def check_reference(self, point: Point, microphone_y_m: float) -> list[Finding]:
        """Find what [reference] gives otherwise than the rule, or the rule applied to the profile, has it."""
        given, (height_m, climb_deg, speed_mps) = self.reference(point), self.course(point)
        # A height is let pass whether it was taken from the ground or from the diaphragm.
        from_ground = height_m is not None and abs((given.height_m or 0) - height_m) <= 0.5
        pairs = (
            (
                "height",
                None if from_ground else given.height_m,
                height_m and height_m - self.microphone_height_m,
                "m",
                0.5,
            ),
            ("climb angle", given.climb_deg, climb_deg, "°", 0.05),
            ("speed", given.speed_mps, speed_mps, "m/s", 0.1),
            ("distance to the side", given.lateral_m, self.sideline_m(point, microphone_y_m), "m", 0.5),
        )
        return [
            Finding(
                Code.REFERENCE,
                "unchecked",
                self.reference_clause,
                f"The {point} reference {what} is given as {value:.1f} {unit}, where the rule makes it "
                f"{ruled:.1f} {unit}. Remove it, or record an approval.",
                float(value),
                float(ruled),
            )
            for what, value, ruled, unit, slack in pairs
            if value is not None and ruled is not None and abs(value - ruled) > slack
        ]

    @property
    def best_climb_deg(self) -> float | None:
        p = self.profile
        if p.climb_deg is None and p.climb_rate and p.vy and p.climb_rate < p.vy:
            return math.degrees(math.asin(p.climb_rate / p.vy))
        return p.climb_deg

    # Weather.

    def path_absorption(self, path: Column) -> tuple[Levels, int]:
        """Return the attenuation along a noise path, and the layers used. It is the mast's, unless a rule says more."""
        return path.absorption()[0], 1

    def excuse_weather(self, findings: list[Finding], adjusted: Adjusted | None) -> list[Finding]:
        """Return the weather's findings, given the exceptions that depend on the adjusted run."""
        return findings

    # Tolerances.

    @abc.abstractmethod
    def corridor(self, point: Point, path: ReferencePath) -> Corridor: ...

    def airspeed_to_fly_mps(self, path: ReferencePath, temperature_c: float | None) -> float | None:
        return path.speed_mps

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        """Return what was outside the flight tolerances, or could not be checked."""
        return self.corridor(flown.point, path).check(flown)

    # Adjustment.

    @abc.abstractmethod
    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        """Take a run to reference conditions. Raises RuleError if what that needs is missing."""

    def choose_method(self, point: Point, measured: float, adjusted: Adjusted, series_mean: float) -> Adjusted:
        """Return a run by the method that must stand, given its series' mean by the simplified one."""
        return adjusted

    def check_method(self, point: Point, measured: float, adjusted: Adjusted) -> list[Finding]:
        """Return the findings that depend on the method chosen. Each has the cause METHOD_USED."""
        return []

    # Limits.

    def notes(self) -> list[Finding]:
        """Return what a reader should know of these limits."""
        return []

    @abc.abstractmethod
    def limits_for(self, mass_kg: float) -> dict[Point, float]:
        """Return the limit at each point for a maximum take-off mass."""

    @abc.abstractmethod
    def trade_off(self) -> TradeOff: ...

    # The series.

    def estimate(self, point: Point, runs: list[Counted], lateral: LateralMethod) -> tuple[Estimate, list[Finding]]:
        """Return a point's level from its runs, and what the appendix asks of them as a whole and they lack."""
        return average([run.level for run in runs]), self.check_series(point, runs) if runs else []

    def check_margin(self, point: Point, runs: list[Counted], margin: float) -> list[Finding]:
        return []

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        return []


def unconfirmed(clause: str, what: str) -> Finding:
    return Finding(Code.LIMIT, "warning", clause, f"{what} could not be confirmed against the rule's own text.")


def stage_2_note() -> Finding:
    message = "This is Stage 2. A helicopter applied for since 5 May 2014 must meet Stage 3."
    return Finding(Code.STAGE, "warning", "36.805(b)(2)", message)


SYSTEM_DUTIES = (
    Duty("A36.3.3.1", "The measuring system is approved"),
    Duty("A36.3.5", "The microphone's type, mounting and directivity"),
    Duty("A36.3.6.7, A36.3.6.9", "The overlap and the steps of level ranges"),
    Duty("A36.3.8", "The calibrator's class"),
)
