"""A run as it was flown, and the kinds of tolerance that the appendices put on it."""

import math
from typing import NamedTuple

import msgspec
import numpy as np

from analysis.adjustment import Adjusted, Passage
from analysis.aircraft import Point, Vector
from analysis.atmosphere import PathAir
from analysis.bands import Floats
from analysis.findings import Finding, RuleError, check
from analysis.weather import KNOT_MPS, Conditions

_TEN_DEGREES = math.tan(math.radians(10))


class Entries(msgspec.Struct, frozen=True):
    """What the engineer entered for a run. It goes before what the tracker sent."""

    mass_kg: float | None = None
    engine_setting: float | None = None
    rotor_rpm: float | None = None


class Flown(msgspec.Struct, frozen=True, kw_only=True):
    """All that is known of one microphone's run. Heights are above its ground; arrays cover the 10 dB-down interval."""

    point: Point
    microphone: Vector
    level: float
    """As measured, in the appendix's own measure."""
    height_m: float
    lateral_m: float
    climb_deg: float
    ground_speed_mps: float
    """Along the path."""
    heights_m: Floats
    laterals_m: Floats
    parameters: dict[str, Floats] = {}
    entries: Entries = Entries()
    conditions: Conditions = Conditions()
    air: PathAir | None = None
    passage: Passage | None = None
    inside_figure_g1: bool = False

    def series(self, name: str) -> Floats:
        return self.parameters.get(name, np.zeros(0))

    def value(self, name: str) -> float | None:
        entered, sent = getattr(self.entries, name, None), self.series(name)
        return entered if entered is not None else float(sent.mean()) if len(sent) else None

    @property
    def true_airspeed_mps(self) -> float | None:
        """As sent, or else the speed over the ground with the mast's headwind."""
        headwind = self.conditions.headwind_mps
        return self.value("true_airspeed") or (None if headwind is None else self.ground_speed_mps + headwind)

    def mast(self) -> tuple[float, float]:
        """Return the temperature and the humidity."""
        if self.conditions.temperature_c is None or self.conditions.humidity_percent is None:
            raise RuleError("the temperature and humidity are not known. Connect the mast, or give [weather] readings.")
        return self.conditions.temperature_c, self.conditions.humidity_percent

    def known_passage(self) -> Passage:
        self.mast()
        assert self.passage is not None
        return self.passage


class Heard(msgspec.Struct, frozen=True):
    """One microphone's part in a run that counts. The aircraft passed `height_m` above its diaphragm."""

    position: Vector
    height_m: float
    adjusted: Adjusted


class Counted(msgspec.Struct, frozen=True):
    """A run that counts, as its series sees it."""

    name: str
    level: float
    mass_kg: float | None
    conditions: Conditions
    microphones: list[Heard]


class Corridor(NamedTuple):
    """Allowed heights over the microphone's ground, and climb angles. None is no limit."""

    clause: str
    height_m: tuple[float, float] | None = None
    climb_deg: tuple[float, float] | None = None
    least_half_width_m: float | None = None
    """The aircraft stays within 10° of the vertical, or within this if that is more."""
    throughout: bool = False
    """The width holds over the whole 10 dB-down interval, and not only overhead."""

    def check(self, flown: Flown) -> list[Finding]:
        findings = []
        for what, value, unit, allowed in (
            ("The height", flown.height_m, "m", self.height_m),
            ("The climb angle", flown.climb_deg, "°", self.climb_deg),
        ):
            if allowed:
                findings += check("flight-path", self.clause, what, value, unit, low=allowed[0], high=allowed[1])
        if self.least_half_width_m is not None:
            heights = flown.heights_m if self.throughout else np.array([flown.height_m])
            offsets = np.abs(flown.laterals_m if self.throughout else np.array([flown.lateral_m]))
            widths = np.maximum(heights * _TEN_DEGREES, self.least_half_width_m)
            worst = int(np.argmax(offsets - widths))
            what = "The distance off the reference track"
            findings += check("flight-path", self.clause, what, offsets[worst], "m", high=float(widths[worst]))
        return findings


def percent(value: float | None, whole: float | None) -> float | None:
    return None if value is None or not whole else 100 * value / whole


def check_airspeed(clause: str, speeds_mps: Floats, wanted_mps: float, most_kt: float) -> list[Finding]:
    error_kt = np.abs(speeds_mps - wanted_mps).max() / KNOT_MPS if len(speeds_mps) else None
    return check(
        "airspeed", clause, "The airspeed's largest departure from its reference", error_kt, "kt", high=most_kt
    )


def check_rotor(clause: str, flown: Flown, wanted_rpm: float | None) -> list[Finding]:
    share = percent(flown.value("rotor_rpm"), wanted_rpm)
    return check("rotor-speed", clause, "The rotor speed", share, "%", low=99, high=101)


def check_mass(clause: str, flown: Flown, wanted_kg: float | None) -> list[Finding]:
    share = percent(flown.entries.mass_kg, wanted_kg)
    return check("mass", clause, "The share of the certification mass", share, "%", low=90, high=105)


def check_wind_balance(clause: str, runs: list[Counted]) -> list[Finding]:
    """Hold a series to as many flights into the wind as with it."""
    winds = [run.conditions.headwind_mps for run in runs]
    excess = None if None in winds else abs(sum((wind > 0) - (wind < 0) for wind in winds if wind))
    return check("wind-balance", clause, "The excess of headwind or of tailwind flights", excess, "runs", high=0)


def not_adjusted(code: str, clause: str, lack: str) -> list[Finding]:
    return [Finding(code, "unchecked", clause, f"No adjustment was made for {lack}.")]
