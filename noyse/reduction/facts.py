"""What an adjustment starts from."""

import msgspec

from analysis.bands import Floats
from analysis.findings import RuleError
from analysis.weather import Conditions
from noyse.reduction.geometry import Geometry, PathAir
from noyse.reduction.measure import Measured
from noyse.reduction.paths import Case
from sync.track import Track


class Entries(msgspec.Struct, frozen=True):
    """What the engineer entered for a run. It goes before what the tracker sent."""

    mass_kg: float | None = None
    engine_setting: float | None = None
    rotor_rpm: float | None = None


class Facts(msgspec.Struct, frozen=True):
    """All that is known of one microphone's run."""

    case: Case
    measured: Measured
    geometry: Geometry
    track: Track
    conditions: Conditions
    air: PathAir | None
    entries: Entries
    inside_figure_g1: bool = False

    def series(self, name: str) -> Floats:
        """Return a run parameter over the 10 dB-down interval."""
        emitted_s = self.geometry.emitted_s[self.measured.interval]
        return self.track.parameter(name, emitted_s[0], emitted_s[-1])

    def value(self, name: str) -> float | None:
        entered, sent = getattr(self.entries, name, None), self.series(name)
        return entered if entered is not None else float(sent.mean()) if len(sent) else None

    @property
    def height_m(self) -> float:
        """Above the ground, as the aircraft passes."""
        height_m = self.geometry.overhead.height_m + self.case.microphone_height_m
        if height_m <= 0:
            raise RuleError("by the track, the aircraft passed below the microphone. Check the heights of both.")
        return height_m

    @property
    def true_airspeed_mps(self) -> float | None:
        """As sent, or else the speed over the ground with the mast's headwind."""
        headwind = self.conditions.headwind_mps
        return self.value("true_airspeed") or (None if headwind is None else self.geometry.line.speed_mps + headwind)

    def known_air(self) -> PathAir:
        if self.air is None:
            raise RuleError("the temperature and humidity are not known. Connect the mast, or give [weather] readings.")
        return self.air
