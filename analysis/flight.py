"""A run as it was flown, and the kinds of tolerance that the appendices put on it."""

import functools
from collections.abc import Iterable, Sequence

import msgspec
import numpy as np

from analysis.adjustment import Passage
from analysis.aircraft import Aircraft, Point, Vector
from analysis.atmosphere import PathAir, true_per_indicated
from analysis.bands import Floats
from analysis.codes import Code
from analysis.findings import GIVE_THE_MASS, Finding, RuleError, Severity, check, give
from analysis.stretch import Stretch
from analysis.weather import KNOT_MPS, Conditions

ALONG_M = 10.0
"""How far along the track a station may lie from its place (B36.4(b))."""
ACROSS_M = 5.0
"""How far across the track. The rule gives no figure, so this one is ours."""
ELSEWHERE = "elsewhere"
"""The station of a microphone that is at none of the appendix's."""
_NEAR_DATUM_M = 30
"""A lone station further than this from z = 0 is taken to have its height from another datum."""
_LEAST_INVERSION_C = 1
ANOMALOUS_INVERSION_C = 2.0
"""Air so much warmer at a helicopter than at the mast is anomalous (AC 36-4D 402(c)(1)(E), 601(c)(2))."""


def _trimmed_mean(readings: Floats) -> float | None:
    """The mean without the highest and the lowest reading, so that no single one can move it."""
    if len(readings) > 2:
        readings = np.sort(readings)[1:-1]
    return float(readings.sum()) / len(readings) if len(readings) else None


class Entries(msgspec.Struct, frozen=True):
    """What the engineer entered for a run. It goes before what the tracker sent."""

    mass_kg: float | None = None
    engine_setting: float | None = None
    rotor_rpm: float | None = None
    curve: bool = False
    """It was flown for a curve."""


class Flown(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    """The flight as one microphone heard it. Heights are above its ground; arrays cover the 10 dB-down interval."""

    point: Point
    microphone: Vector
    level: float
    """As measured, in the appendix's own measure."""
    height_m: float
    lateral_m: float
    climb_deg: float
    ground_speed_mps: float
    """Along the path."""
    off_track_m: float = 0.0
    """The aircraft's y as it passes."""
    above_ground_m: float = 1.2
    """The diaphragm's."""
    stretch: Stretch | None = None
    """All that the microphones abreast of this one heard. It is worked out once for them, to check the tolerances."""
    runway_msl_m: float | None = None
    runway_ellipsoid_m: float | None = None
    """The height of z = 0 above the sea, and above the ellipsoid."""
    parameters: dict[str, Floats] = {}
    entries: Entries = Entries()
    conditions: Conditions = Conditions()
    air: PathAir | None = None
    passage: Passage | None = None
    inside_figure_g1: bool = False
    centre: Vector | None = None
    """The microphone under the track, if the test has one."""

    def series(self, name: str) -> Floats:
        return self.parameters.get(name, np.zeros(0))

    def sent(self, name: str) -> float | None:
        return self._means.get(name)

    @functools.cached_property
    def _means(self) -> dict[str, float | None]:
        return {name: _trimmed_mean(readings) for name, readings in self.parameters.items()}

    def value(self, name: str) -> float | None:
        entered = getattr(self.entries, name, None)
        return self.sent(name) if entered is None else entered

    @property
    def ground_z_m(self) -> float:
        return self.microphone[2] - self.above_ground_m

    @property
    def above_centre_m(self) -> float | None:
        """How far this station stands above the centre one. Alone, it takes that one's ground to be z = 0."""
        if self.centre:
            return self.microphone[2] - self.centre[2]
        return self.ground_z_m if abs(self.ground_z_m) <= _NEAR_DATUM_M else None

    @property
    def aircraft_temperature_c(self) -> float | None:
        """The outside air temperature on board, or else the profile's at that height. Never the mast's."""
        for name in ("oat", "temperature"):
            on_board_c = self.value(name)
            if on_board_c is not None:
                return on_board_c
        return self.air.aircraft_temperature_c if self.air else None

    @property
    def nearest_temperature_c(self) -> float | None:
        """The air at the aircraft, or failing that at the mast. Whoever uses it says which, by `check_air_aloft`."""
        aloft_c = self.aircraft_temperature_c
        return self.conditions.temperature_c if aloft_c is None else aloft_c

    @property
    def inversion_c(self) -> float | None:
        """How much warmer it is at the aircraft than at the mast."""
        aloft_c = self.aircraft_temperature_c
        mast_c = self.conditions.temperature_c
        return None if aloft_c is None or mast_c is None else aloft_c - mast_c

    @property
    def indicated_airspeeds_mps(self) -> Floats:
        return self.series("airspeed")

    @property
    def true_airspeeds_mps(self) -> Floats:
        """As sent, or else from the indicated ones and the air's density. Never from the speed over the ground."""
        sent = self.series("true_airspeed")
        if len(sent) or self.true_per_indicated is None:
            return sent
        return self.indicated_airspeeds_mps * self.true_per_indicated

    @functools.cached_property
    def true_per_indicated(self) -> float | None:
        """By the aircraft's own two airspeeds, or else by the air's density."""
        true_mps = self.sent("true_airspeed")
        indicated_mps = self.sent("airspeed")
        if true_mps and indicated_mps:
            return true_mps / indicated_mps
        return true_per_indicated(self.nearest_temperature_c, self.conditions.pressure_hpa, self.height_m)

    @functools.cached_property
    def true_airspeed_mps(self) -> float | None:
        return _trimmed_mean(self.true_airspeeds_mps)

    def check_true_airspeed(self, clause: str) -> list[Finding]:
        """Say so if the true airspeed was derived."""
        if len(self.series("true_airspeed")) or self.true_airspeed_mps is None:
            return []
        message = (
            f"The true airspeed, {self.true_airspeed_mps / KNOT_MPS:.1f} kt, was worked out from the indicated one "
            "and the mast's pressure, with no correction for the instrument."
        )
        return [Finding(Code.AIRSPEED, "warning", clause, message)]

    def check_air_aloft(self, clause: str, severity: Severity) -> list[Finding]:
        """Say so if the mast's temperature stood in for the aircraft's."""
        if self.aircraft_temperature_c is not None:
            return []
        message = "The temperature at the aircraft is not known, so the mast's stood in."
        return [Finding(Code.WEATHER_ALOFT, severity, clause, message).with_remedy("Log `oat` with the track.")]

    def mast(self) -> tuple[float, float]:
        """Return the temperature and the humidity."""
        if self.conditions.temperature_c is None or self.conditions.humidity_percent is None:
            raise RuleError(
                "the temperature and humidity are not known.",
                "Connect the mast, or give [weather] readings.",
                ["weather.readings"],
            )
        return self.conditions.temperature_c, self.conditions.humidity_percent

    def known_passage(self) -> Passage:
        self.mast()
        assert self.passage is not None
        return self.passage


class Heard(msgspec.Struct, frozen=True):
    """One station's part in a run that counts: the mean of its systems. Distances are from its first diaphragm."""

    station: str
    position: Vector
    height_m: float
    lateral_m: float
    level: float


class Counted(msgspec.Struct, frozen=True):
    """A run that counts, as its series sees it."""

    name: str
    measured: float
    level: float
    mass_kg: float | None
    conditions: Conditions
    stations: list[Heard]
    direction: int = 1
    """1 along the x axis, and −1 against it."""


def centre_of(microphones: Iterable[Vector | None]) -> Vector | None:
    """Return the microphone under the track; of several, the one most nearly abreast of those beside it."""
    places = [place for place in microphones if place]
    beside = [place[0] for place in places if abs(place[1]) > ACROSS_M]
    x_m = float(np.median(beside)) if beside else 0.0
    under = [place for place in places if abs(place[1]) <= ACROSS_M]
    return min(under, key=lambda place: (abs(place[0] - x_m), abs(place[1])), default=None)


def percent(value: float | None, whole: float | None) -> float | None:
    if value is None or not whole:
        return None
    return 100 * value / whole


def check_airspeed(clause: str, kind: str, speeds_mps: Floats, wanted_mps: float, most_kt: float) -> list[Finding]:
    what = f"The {kind} airspeed"
    error_kt = None
    if len(speeds_mps):
        what += f"'s largest departure from {wanted_mps / KNOT_MPS:.0f} kt"
        error_kt = np.abs(speeds_mps - wanted_mps).max() / KNOT_MPS
    return check(Code.AIRSPEED, clause, what, error_kt, "kt", high=most_kt)


def check_inversion(clause: str, flown: Flown) -> list[Finding]:
    """The rule bars an inversion that matters, and leaves the size to the authority."""
    if flown.inversion_c is None or flown.inversion_c <= _LEAST_INVERSION_C:
        return []
    return [inversion(clause, flown.inversion_c, "warning")]


def inversion(clause: str, warmer_c: float, severity: Severity) -> Finding:
    message = f"The air is {warmer_c:.1f} °C warmer at the aircraft than at the mast: an inversion."
    return Finding(Code.WEATHER, severity, clause, message, warmer_c)


def check_rotor(clause: str, flown: Flown, wanted_rpm: float | None) -> list[Finding]:
    share = percent(flown.value("rotor_rpm"), wanted_rpm)
    findings = check(Code.ROTOR_SPEED, clause, "The rotor's share of its reference speed", share, "%", low=99, high=101)
    if wanted_rpm is None:
        return [finding.with_remedy("Give rotor_rpm under [aircraft].", "aircraft.rotor_rpm") for finding in findings]
    return findings


def check_mass(clause: str, flown: Flown, wanted_kg: float | None) -> list[Finding]:
    if flown.entries.mass_kg is None:
        return [no_mass(clause, "unchecked", 105.0)]
    share = percent(flown.entries.mass_kg, wanted_kg)
    findings = check(Code.MASS, clause, "The run's share of the certification mass", share, "%", low=90, high=105)
    if wanted_kg is None:
        return [finding.with_remedy(*GIVE_THE_MASS) for finding in findings]
    return findings


def no_mass(clause: str, severity: Severity, limit: float | None = None) -> Finding:
    finding = Finding(Code.MASS, severity, clause, "Nobody has entered the run's mass.", None, limit)
    return finding.with_remedy("Enter it on the monitor, or in the run log.", "run_log")


def more_runs(count: int) -> str:
    return "one more run" if count == 1 else f"{count} more runs"


def not_adjusted(code: Code, clause: str, lack: str, keys: Sequence[str]) -> list[Finding]:
    """`keys` are what the plan lacks for it."""
    return [Finding(code, "unchecked", clause, f"No adjustment was made for {lack}.").with_remedy(give(keys), *keys)]


def rotor_keys(aircraft: Aircraft) -> list[str]:
    """Return the keys that a plan lacks for the speed of the blades' tips."""
    return [f"aircraft.{key}" for key in ("rotor_diameter_m", "rotor_rpm") if getattr(aircraft, key) is None]
