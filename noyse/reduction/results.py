"""What is kept of a run: its levels, findings and verdict, and those of each microphone. All of it is in the JSON."""

import msgspec

from analysis.adjustment import Adjusted
from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Code
from analysis.curves import OnCurve
from analysis.findings import Finding
from analysis.flight import Flown
from analysis.reference import ReferencePath
from analysis.weather import Conditions
from calibration.sensitivity import Calibration
from noyse.reduction.measure import Event
from noyse.reduction.source_levels import SourceLevels
from sync.track import Pass

_NAMED = ("airspeed", "true_airspeed", "oat", "rotor_rpm", "engine_setting")


class Earlier(msgspec.Struct, frozen=True):
    """A result as it stood before the closing calibration revised it."""

    full_scale: float
    measured: float | None
    adjusted: float | None


class AsFlown(msgspec.Struct, frozen=True, kw_only=True):
    """The flight's means over the 10 dB-down interval, and the reference that they were held against."""

    reference: ReferencePath
    reference_engine_setting: float | None
    height_m: float
    """Over the ground that the appendix names: the microphone's, or the centre station's."""
    airspeed_to_fly_mps: float | None
    indicated_airspeed_mps: float | None
    true_airspeed_mps: float | None
    aircraft_temperature_c: float | None
    rotor_rpm: float | None
    engine_setting: float | None
    mass_kg: float | None
    parameters: dict[str, float] = {}
    """Whatever else the track carries, such as the engines' performance."""
    height_to_fly_m: float | None = None
    """Over the diaphragm: the reference's, or the one that was approved."""
    true_per_indicated: float | None = None
    """The ratio of the two airspeeds, by which the pilot is told what the cockpit should show."""

    @classmethod
    def of(cls, flown: Flown, path: ReferencePath, rules: Appendix) -> "AsFlown":
        others = {}
        for name in flown.parameters:
            if name not in _NAMED and (value := flown.value(name)) is not None:
                others[name] = value
        return cls(
            reference=path,
            reference_engine_setting=rules.reference(flown.point).engine_setting,
            height_m=rules.corridor(flown.point, path).height_of(flown),
            airspeed_to_fly_mps=rules.airspeed_to_fly_mps(flown.point, path, flown.nearest_temperature_c),
            indicated_airspeed_mps=flown.value("airspeed"),
            true_airspeed_mps=flown.true_airspeed_mps,
            aircraft_temperature_c=flown.aircraft_temperature_c,
            rotor_rpm=flown.value("rotor_rpm"),
            engine_setting=flown.value("engine_setting"),
            mass_kg=flown.entries.mass_kg,
            parameters=others,
            height_to_fly_m=rules.height_to_fly_m(path) - flown.above_ground_m,
            true_per_indicated=flown.true_per_indicated,
        )


class Compared(msgspec.Struct, frozen=True):
    """The other runs, by number, and the run's other microphones that one microphone was held against."""

    runs: list[int]
    channels: list[str]
    over_series_db: float | None
    """How far it reads over the median of those runs, at the source."""


class MicrophoneResult(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's part in a run. `level` is in the category's own measure; `findings` holds them all."""

    channel: str
    position: tuple[float, float, float] | None = None
    station: str = ""
    flown: AsFlown | None = None
    level: float | None = None
    measured: Event | None = None
    adjusted: Adjusted | None = None
    overhead: Pass | None = None
    weather: Conditions | None = None
    full_scale: float | None = None
    calibrations: list[Calibration] = []
    provisional: bool = False
    earlier: list[Earlier] = []
    corrections: dict[str, float] = {}
    """What each correction added to the A-weighted level at the moment of PNLTM, in dB."""
    ambient_method: str | None = None
    """By which its background noise was taken out, if it was: `faa` or `noyse`."""
    findings: list[Finding] = []
    set_aside: str | None = None
    """Why the engineer left it out of the run's mean."""
    reads_low: bool = False
    """It reads clearly low, and is left out of the run's mean since another covers its station."""
    compared: Compared | None = None
    source: SourceLevels | msgspec.UnsetType = msgspec.UNSET
    """What `noyse.certification.agreement` holds against other runs and microphones. That leaves it unset."""

    @property
    def is_left_out(self) -> bool:
        return self.set_aside is not None or self.reads_low

    def has(self, code: Code) -> bool:
        return any(finding.code is code for finding in self.findings)

    @property
    def on_curve(self) -> OnCurve | None:
        return self.adjusted.on_curve if self.adjusted else None

    @property
    def adjusted_level(self) -> float | None:
        return None if self.adjusted is None else self.adjusted.level


class Doubt(msgspec.Struct, frozen=True):
    """An `intrusion` or a `disagreement`, as the engineer accepted it. None stands for any microphone, or any size."""

    code: Code
    channel: str | None = None
    size_db: float | None = None


class Acceptance(msgspec.Struct, frozen=True):
    """The engineer's word that a run may count in spite of some doubts."""

    reason: str
    listened: bool
    actions: tuple[int, ...]
    doubts: tuple[Doubt, ...]

    @property
    def sentence(self) -> str:
        return f"Accepted after listening: {self.reason}" if self.listened else f"Accepted: {self.reason}"


class RunLabel(msgspec.Struct, frozen=True, kw_only=True):
    """Which run it is, and what the engineer said of it. `site` and `utc` identify it."""

    number: int = 0
    name: str = ""
    day: str = ""
    """The name of its test's folder."""
    of_several_days: bool = False
    point: Point | None = None
    site: str = ""
    utc: float | None = None
    utc_start: float | None = None
    utc_end: float | None = None
    open: bool = False
    """A microphone may still be hearing it."""
    excluded: str | None = None
    accepted: str | None = None
    """Why it may count with another sound in it, or in spite of a doubt."""
    accepted_by: tuple[int, ...] = ()
    """The numbers of the actions that say so."""
    acceptances: tuple[Acceptance, ...] = ()
    """Each of those, with what it covers. Without them `accepted` covers every doubt, as it does in a plan."""
    listened: bool = False
    """That sound was played before it was accepted."""
    notes: str = ""
    mass_kg: float | None = None
    engine_setting: float | None = None
    curve: bool = False
    """It is marked as flown for a curve."""

    @property
    def title(self) -> str:
        """What a message calls it. Each day of a campaign may have a run of the same name."""
        return f"{self.name} of {self.day}" if self.of_several_days else self.name


class Decision(msgspec.Struct, frozen=True):
    """Something that the engineer did, which bears on a run's level or on whether it counts."""

    do: str
    text: str
    actions: list[int] = []
    """The numbers of the actions without which it would not stand."""
    omits: bool = False
    """It has cost the test a run, or a microphone's result, that was valid."""
    channel: str | None = None
    """The microphone that it set aside."""


class RunResult(RunLabel, frozen=True, kw_only=True):
    """One pass of the aircraft. Its levels are the means over its stations."""

    measured: float | None
    adjusted: float | None
    valid: bool
    counts: bool
    provisional: bool
    verdict: str
    findings: list[Finding]
    channels: list[MicrophoneResult]
    pending: bool = False
    """It has no verdict yet, and `verdict` says what it waits for."""
    decisions: list[Decision] = []
    doubtful: bool = False
    """It counts with a warning of another sound or of a disagreement, on which the engineer has not yet decided."""
    undecided: list[Finding] = []
    """Those findings, and any like them that void the run: each with its microphone, the largest first."""
    curve_only: bool = False
    """It counts as a point of a curve, at its own speed or thrust, and in no mean of runs."""
    statement: str = ""
    """The verdict without any remedy."""
    unadjusted: Finding | None = None
    """Why it has no adjusted level, if it was measured."""

    @property
    def label(self) -> RunLabel:
        return RunLabel(**{name: getattr(self, name) for name in RunLabel.__struct_fields__})

    def numbered(self, number: int, day: str = "") -> "RunResult":
        return msgspec.structs.replace(self, number=number, name=self.name or f"Run {number}", day=day)

    @property
    def unjudged(self) -> bool:
        """Whether a fault in noyse kept it from being judged."""
        return any(finding.code is Code.FAULT for finding in self.findings)


class SetAside(msgspec.Struct, frozen=True):
    """A loud sound that is no run. `time_s` is its peak, on the input's own axis; in a test, that is UTC."""

    channel: str
    time_s: float
    sound: str
    reason: str
    site: str | None = None
    """Given if the track classed it, which a `classify` action can overrule."""
    omitted: bool = False
    """The engineer set aside what would otherwise be a run."""
    day: str = ""
    """Given in a campaign of several days."""


class Unsettled(msgspec.Struct, frozen=True):
    """A stored action that no longer fits any run. `number` is what a `withdraw` action names it by."""

    number: int
    do: str
    reason: str
    message: str
    day: str = ""
    """Given in a campaign of several days, each of which numbers its own actions."""
    remedy: str = ""
    """How `message` ends, as in a finding."""

    def finding(self) -> Finding:
        return Finding(Code.DECISION, "error", "A36.5.4.2", self.message, remedy=self.remedy)


class Results(msgspec.Struct, frozen=True):
    """A test's runs, and what else was heard."""

    runs: list[RunResult]
    set_aside: list[SetAside] = []
    notices: list[Finding] = []
    """What concerns the test's files as a whole."""
    unsettled: list[Unsettled] = []
