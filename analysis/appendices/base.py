"""The questions that every appendix answers, in the order in which the rule asks them."""

import abc
import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

import msgspec

from analysis.adjustment import Adjusted
from analysis.aircraft import Aircraft, Metric, Point, Procedure, Profile, Reference, Vector
from analysis.atmosphere import Column
from analysis.bands import Levels
from analysis.codes import Cause, Code
from analysis.corridor import Corridor
from analysis.curves import CurvePlan
from analysis.findings import ROUNDING, Finding, RuleError, listed
from analysis.flight import Counted, Flown
from analysis.limits import TradeOff
from analysis.reference import ReferencePath
from analysis.series import Estimate, average
from analysis.tones import ToneRule
from analysis.weather import Window
from analysis.wind_balance import WindBalance

LateralMethod = Literal["auto", "fixed-height", "regression"]
METRICS = {"epnl": ("EPNL", "EPNdB"), "sel": ("SEL", "dB(A)"), "lamax": ("LAmax", "dB(A)")}
_SAME_MOUNTING_M = 0.05
_SAME_PLACE_M = 0.5
_SAME_ANGLE_DEG = 0.05
_SAME_SPEED_MPS = 0.1
"""A reference that is given this near to the rule's is the rule's, rounded."""


class Course(NamedTuple):
    """A reference path over the ground. What the applicant's profile does not give is None."""

    height_m: float | None
    climb_deg: float | None
    speed_mps: float | None


class Duty(NamedTuple):
    """A "must" that no data of a test can show, so that the applicant has to."""

    clause: str
    what: str


class NeededStations(NamedTuple):
    clause: str
    names: tuple[str, ...]


class Leave(NamedTuple):
    """A clause that lets the authority approve another figure for one limit, up to `most`."""

    clause: str
    most: float = math.inf


class Appendix(abc.ABC):
    """One appendix, applied to one aircraft. Raises RuleError if it does not cover that aircraft."""

    is_a_rule = True
    """If not, runs are only measured: nothing is adjusted, and no window or tolerance is checked."""
    letter: str
    sounds_like: Literal["jet", "helicopter", "propeller"]
    metric: Metric
    points: tuple[Point, ...]
    microphone_height_m = 1.2
    mounting_clause = "A36.3.5.2"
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
    change_clause: str
    no_change_db = 0.1
    """An increase of no more than this is no acoustical change (AC 36-4D 101(d)(1))."""

    def __init__(
        self,
        aircraft: Aircraft,
        profile: Profile | None = None,
        references: Mapping[Point, Reference] | None = None,
        approvals: Mapping[Code, float] | None = None,
    ) -> None:
        self._check_aircraft(aircraft)
        self.aircraft = aircraft
        self.profile = profile or Profile()
        self._references = references or {}
        self.approvals = approvals or {}
        self.stage = aircraft.stage or next(iter(self.stages), None)
        self.engines = aircraft.engines or self.usual_engines
        self.name, self.unit = METRICS[self.metric]
        self.tone_rule = ToneRule(self.tones_from_50_hz, aircraft.pseudo_tones_hz)
        self.limits = self.limits_for(aircraft.mass) if aircraft.mass else {}
        for point, reference in self._references.items():
            self.check_point(point)
            self._check_procedure(point, reference)
        if most_db := self.approved(Code.ABSORPTION):
            self.window = self.window._replace(absorption=most_db)

    def _check_procedure(self, point: Point, reference: Reference) -> None:
        offered = self.procedures(point)
        if reference.procedure and reference.procedure not in offered:
            remedy = f"Use {listed(map(repr, offered), 'or')}, or remove it." if offered else "Remove it."
            raise RuleError(f"the {point} of Appendix {self.letter} has no procedure '{reference.procedure}'. {remedy}")
        if reference.procedure and (reference.source_curve or reference.mach_curves):
            raise RuleError(f"the {point} has both a procedure and a curve's points. Keep one of them.")
        of_curve = (reference.curve_speeds, reference.curve_settings, reference.curve_runs, reference.curve_order)
        if any(of_curve) and not reference.fits_a_curve:
            raise RuleError(f'the {point} has keys for a curve, and fits none. Add procedure = "curve-from-runs".')
        self.curve_plan(point)

    def _check_aircraft(self, aircraft: Aircraft) -> None:
        if aircraft.stage is not None and aircraft.stage not in self.stages:
            known = "no stages"
            if self.stages:
                known = f"Stage {', '.join(map(str, sorted(self.stages)))}"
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

    @property
    def title(self) -> str:
        """What a test is judged under."""
        if self.stage:
            return f"Part 36, Appendix {self.letter}, Stage {self.stage}"
        return f"Part 36, Appendix {self.letter}"

    def differences(self) -> list[str]:
        """Return each way in which these rules are not the appendix's own."""
        return []

    # Approved departures.

    def leave(self, code: Code) -> Leave | None:
        """Return the clause by which the limit of this code may be moved, if there is one."""
        return None

    def approved(self, code: Code) -> float | None:
        """Return the figure that the authority has approved for a limit, if a clause allows that figure."""
        figure = self.approvals.get(code)
        leave = self.leave(code) if figure else None
        if figure and leave and figure <= leave.most:
            return figure
        return None

    def procedures(self, point: Point) -> tuple[Procedure, ...]:
        """Return the equivalent procedures that a plan may name for a point."""
        return ()

    # Points and microphones.

    def station(self, point: Point, microphone: Vector, centre: Vector | None) -> str:
        """Name a microphone's station, or `ELSEWHERE`. Empty if the appendix fixes no place."""
        return ""

    def stands_for(self, point: Point, station: str, microphone: Vector) -> str:
        """Name what a microphone at a station is needed for. One may be set aside if another has the same name."""
        return station

    def needed_stations(self, point: Point) -> NeededStations | None:
        """Return the stations that must all hear a run for it to count, by the names of `stands_for`."""
        return None

    def check_station(self, flown: Flown) -> list[Finding]:
        """Return what is wrong with where one microphone stands."""
        return []

    def above_ground_m(self, microphone: Vector, given_m: float | None) -> tuple[float, list[Finding]]:
        """Return a diaphragm's height above its ground, and what there is to say of that."""
        if given_m is None or abs(given_m - self.microphone_height_m) <= _SAME_MOUNTING_M:
            return self.microphone_height_m, []
        message = (
            f"The microphone is {given_m:g} m above the ground, and the rule's is {self.microphone_height_m:g} m. "
            "The ground reflects other sound to it, so that needs an approval."
        )
        return given_m, [Finding(Code.MICROPHONES, "unchecked", self.mounting_clause, message)]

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
        given = self.reference(point)
        ruled = self.course(point)
        height_m = given.height_m or self._above_microphone_m(ruled.height_m)
        climb_deg = ruled.climb_deg if given.climb_deg is None else given.climb_deg
        speed_mps = given.speed_mps or ruled.speed_mps
        if height_m is None or climb_deg is None or speed_mps is None:
            figures = {"height_m": height_m, "climb_deg": climb_deg, "speed_mps": speed_mps}
            missing = [name for name, value in figures.items() if value is None]
            raise RuleError(
                f"the reference path for {point} lacks {' and '.join(missing)}. "
                "Give that under [reference], or the performance under [profile]."
            )
        lateral_m = given.lateral_m
        if lateral_m is None:
            lateral_m = self.sideline_m(point, microphone_y_m)
        return ReferencePath(
            height_m=float(height_m),
            climb_deg=float(climb_deg or 0),  # Never −0.
            speed_mps=float(speed_mps),
            lateral_m=lateral_m,
            slides=point == "lateral" and lateral_m > 0,
        )

    def _above_microphone_m(self, height_m: float | None) -> float | None:
        if height_m is None:
            return None
        return height_m - self.microphone_height_m

    def check_reference(self, point: Point, microphone_y_m: float) -> list[Finding]:
        """Find what [reference] gives otherwise than the rule, or the rule applied to the profile, has it."""
        given = self.reference(point)
        ruled = self.course(point)
        ruled_m = ruled.height_m and ruled.height_m - self.microphone_height_m
        # A height is let pass whether it was taken from the ground or from the diaphragm.
        if ruled.height_m is not None and abs((given.height_m or 0) - ruled.height_m) <= _SAME_PLACE_M:
            ruled_m = ruled.height_m
        figures = (
            ("height", given.height_m, ruled_m, "m", _SAME_PLACE_M),
            ("climb angle", given.climb_deg, ruled.climb_deg, "°", _SAME_ANGLE_DEG),
            ("speed", given.speed_mps, ruled.speed_mps, "m/s", _SAME_SPEED_MPS),
            ("distance to the side", given.lateral_m, self.sideline_m(point, microphone_y_m), "m", _SAME_PLACE_M),
        )
        findings = []
        for what, value, wanted, unit, slack in figures:
            if value is not None and wanted is not None and abs(value - wanted) > slack:
                message = (
                    f"The {point} reference {what} is given as {value:.1f} {unit}, where the rule makes it "
                    f"{wanted:.1f} {unit}."
                )
                other = Finding(
                    Code.REFERENCE, "unchecked", self.reference_clause, message, float(value), float(wanted)
                )
                findings.append(other.with_remedy("Remove it, or record an approval."))
        return findings

    @property
    def best_climb_deg(self) -> float | None:
        profile = self.profile
        if profile.climb_deg is None and profile.climb_rate and profile.vy and profile.climb_rate < profile.vy:
            return math.degrees(math.asin(profile.climb_rate / profile.vy))
        return profile.climb_deg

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

    def corridor_of(self, flown: Flown, path: ReferencePath) -> Corridor:
        """Return one run's, which is its point's unless it was flown for a curve."""
        return self.corridor(flown.point, path)

    def height_to_fly_m(self, path: ReferencePath) -> float:
        """Return the height over the ground that a run aims for: the reference's, unless another was approved."""
        return self.approved(Code.FLIGHT_PATH) or path.height_m + self.microphone_height_m

    def airspeed_to_fly_mps(self, point: Point, path: ReferencePath, temperature_c: float | None) -> float | None:
        return path.speed_mps

    def speed_tolerance_at(self, point: Point) -> float | None:
        """Return it in knots."""
        return self.speed_tolerance_kt

    def check_flight(self, flown: Flown, path: ReferencePath) -> list[Finding]:
        """Return what was outside the flight tolerances, or could not be checked."""
        return self.corridor_of(flown, path).check(flown)

    # Adjustment.

    @abc.abstractmethod
    def adjust(self, flown: Flown, path: ReferencePath) -> tuple[Adjusted, list[Finding]]:
        """Take a run to reference conditions. Raises RuleError if what that needs is missing."""

    def curve_plan(self, point: Point) -> CurvePlan | None:
        """Return how a point's curves are made from its runs, if they are. Raises RuleError for a wrong plan."""
        return None

    def is_for_curve(self, flown: Flown) -> bool:
        """A run's mark frees it from a tolerance only where a curve is fitted."""
        return flown.entries.curve and self.reference(flown.point).fits_a_curve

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

    def check_change(self, levels: dict[Point, float], before: dict[Point, float]) -> list[Finding]:
        """Hold a changed aircraft's levels at some points to these limits. `before` are the levels that it had."""
        return self.check_levels(levels, self.limits)

    def check_levels(self, levels: dict[Point, float], limits: dict[Point, float]) -> list[Finding]:
        """The sum of all the margins is checked only once every point has one."""
        margins = {point: limits[point] - level for point, level in levels.items() if point in limits}
        trade_off = self.trade_off()
        if len(margins) < len(self.points):
            trade_off = trade_off._replace(total=None)
        return trade_off.check(margins)

    # The series.

    def estimate(self, point: Point, runs: list[Counted], lateral: LateralMethod) -> tuple[Estimate, list[Finding]]:
        """Return a point's level from its runs, and what the appendix asks of them as a whole and they lack."""
        estimate = average([run.level for run in runs])
        if not runs:
            return estimate, []
        return estimate, self.check_series(point, runs)

    def check_margin(self, point: Point, runs: list[Counted], margin: float) -> list[Finding]:
        return []

    def wind_balance(self, point: Point, runs: list[Counted]) -> WindBalance | None:
        """Return the rule by which a series is flown as often into the wind as with it, if it has one."""
        return None

    def check_series(self, point: Point, runs: list[Counted]) -> list[Finding]:
        balance = self.wind_balance(point, runs)
        return balance.check(runs) if balance else []


def unless_no_louder(over: list[Finding], levels: dict[Point, float], before: dict[Point, float]) -> list[Finding]:
    """A small airplane that had no noise certificate may keep the level that it had (36.9(b)(2))."""
    if any(level > before.get(point, -math.inf) + ROUNDING for point, level in levels.items()):
        return over
    sequel = "It is no louder than before, which is enough only if it had not been certificated under Part 36."
    return [msgspec.structs.replace(one.followed_by(sequel), severity="unchecked", clause="36.9(b)") for one in over]


def awaits_curve(clause: str, variable: str) -> Finding:
    message = f"No adjustment has been made for the {variable}, since its curve needs more runs."
    return Finding(Code.SOURCE_NOISE, "unchecked", clause, message, cause=Cause.AWAITS_CURVE)


def stage_2_note() -> Finding:
    message = "This is Stage 2. A helicopter applied for since 5 May 2014 must meet Stage 3."
    return Finding(Code.STAGE, "warning", "36.805(b)(2)", message)


SYSTEM_DUTIES = (
    Duty("A36.3.3.1", "The measuring system is approved"),
    Duty("A36.3.5", "The microphone's type, mounting and directivity"),
    Duty("A36.3.6.7, A36.3.6.9", "The overlap and the steps of level ranges"),
    Duty("A36.3.8", "The calibrator's class"),
)
