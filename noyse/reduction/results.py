"""What is known of a run: the small results that are kept, and the working that is made again on demand."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

import msgspec

from analysis.adjustment import Adjusted
from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.atmosphere import PathAir
from analysis.bands import Floats
from analysis.codes import Code
from analysis.findings import Finding, is_valid, listed, ranked
from analysis.flight import ALONG_M, ELSEWHERE, Flown
from analysis.reference import ReferencePath
from analysis.weather import Conditions
from calibration.sensitivity import Calibration
from noyse.errors import describe_fault
from noyse.reduction.correct import CorrectionSteps
from noyse.reduction.geometry import Geometry
from noyse.reduction.measure import AnalysedHistory, EventLevels
from sync.track import Pass

WITHOUT_DETAIL = tuple(
    Finding(code, "unchecked", clause, f"{what} looked for: these levels come without a station's finer detail.")
    for code, clause, what in (
        (Code.OVERLOAD, "A36.3.9.1", "Clipping below the rails was not"),
        (Code.GAP, "A36.3.6.1", "Unflagged dropouts were not"),
        (Code.INTRUSION, "A36.3.10", "Other sounds were not"),
    )
)
"""The rule asks no analyser for that detail, so these are shown but stand in the way of no verdict."""

FAULT = Code.FAULT
"""The code of a finding that is about noyse itself, and not about the test."""

_AT_A_MICROPHONE = (
    "overload",
    "gap",
    "intrusion",
    "headroom",
    "calibration-headroom",
    "no-event",
    "waiting",
    "recording",
)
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

    @classmethod
    def of(cls, flown: Flown, path: ReferencePath, rules: Appendix) -> "AsFlown":
        return cls(
            reference=path,
            reference_engine_setting=rules.reference(flown.point).engine_setting,
            height_m=rules.corridor(flown.point, path).height_of(flown),
            airspeed_to_fly_mps=rules.airspeed_to_fly_mps(path, flown.nearest_temperature_c),
            indicated_airspeed_mps=flown.value("airspeed"),
            true_airspeed_mps=flown.true_airspeed_mps,
            aircraft_temperature_c=flown.aircraft_temperature_c,
            rotor_rpm=flown.value("rotor_rpm"),
            engine_setting=flown.value("engine_setting"),
            mass_kg=flown.entries.mass_kg,
            parameters={k: v for k in flown.parameters if k not in _NAMED and (v := flown.value(k)) is not None},
        )


class MicrophoneResult(msgspec.Struct, frozen=True, kw_only=True):
    """One microphone's part in a run. `level` is in the category's own measure; `findings` holds them all."""

    channel: str
    position: tuple[float, float, float] | None = None
    station: str = ""
    flown: AsFlown | None = None
    level: float | None = None
    measured: EventLevels | None = None
    adjusted: Adjusted | None = None
    overhead: Pass | None = None
    weather: Conditions | None = None
    full_scale: float | None = None
    calibrations: list[Calibration] = []
    provisional: bool = False
    earlier: list[Earlier] = []
    corrections: dict[str, float] = {}
    """What each correction added to the A-weighted level at the moment of PNLTM, in dB."""
    findings: list[Finding] = []

    @property
    def adjusted_level(self) -> float | None:
        return None if self.adjusted is None else self.adjusted.level


class MicrophoneStages(msgspec.Struct, frozen=True):
    """A measurement with every stage that led to it."""

    measurement: MicrophoneResult
    corrected: CorrectionSteps | None = None
    geometry: Geometry | None = None
    incidence_deg: Floats | None = None
    air: PathAir | None = None
    adjusted: Adjusted | None = None
    point: Point | None = None
    refusal: str | None = None
    """Why a run that was located could not be adjusted."""
    flown: Flown | None = None
    clock_s: float | None = None
    """The uncertainty of its times."""
    position_m: float | None = None
    """The standard deviation of its fixes, if their kind or their receiver gives one."""
    rules: Appendix | None = None
    """Those that it was reduced under. A run file may add its own aircraft and reference to the plan's."""

    @property
    def measured(self) -> AnalysedHistory:
        assert self.corrected is not None
        return self.corrected.measured


class RunLabel(msgspec.Struct, frozen=True, kw_only=True):
    """Which run it is, and what the engineer said of it. `site` and `utc` identify it."""

    number: int = 0
    name: str = ""
    point: Point | None = None
    site: str = ""
    utc: float | None = None
    utc_start: float | None = None
    utc_end: float | None = None
    open: bool = False
    """A microphone may still be hearing it."""
    excluded: str | None = None
    accepted: str | None = None
    """Why it may count with another sound in it."""
    listened: bool = False
    """That sound was played before it was accepted."""
    notes: str = ""
    mass_kg: float | None = None
    engine_setting: float | None = None


class Decision(msgspec.Struct, frozen=True):
    """Something that the engineer did, which bears on a run's level or on whether it counts."""

    do: str
    text: str
    actions: list[int] = []
    """The numbers of the actions without which it would not stand."""
    omits: bool = False
    """It has cost the test a run that was valid."""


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

    @property
    def unjudged(self) -> bool:
        """Whether a fault in noyse kept it from being judged."""
        return any(finding.code == FAULT for finding in self.findings)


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


class Unsettled(msgspec.Struct, frozen=True):
    """A stored action that no longer fits any run. `number` is what a `withdraw` action names it by."""

    number: int
    do: str
    reason: str
    message: str

    def finding(self) -> Finding:
        return Finding(Code.DECISION, "error", "A36.5.4.2", self.message)


class Results(msgspec.Struct, frozen=True):
    """A test's runs, and what else was heard."""

    runs: list[RunResult]
    set_aside: list[SetAside] = []
    notices: list[Finding] = []
    """What concerns the test's files as a whole."""
    unsettled: list[Unsettled] = []


def by_station(channels: list[MicrophoneResult]) -> list[list[MicrophoneResult]]:
    """Gather the systems at each station (A36.5.4.1). Microphones elsewhere are left out, if there are others."""
    stations: list[list[MicrophoneResult]] = []
    for channel in [each for each in channels if each.station != ELSEWHERE] or channels:
        for station in stations if channel.position or channel.station else ():
            a, b = station[0].position, channel.position
            named = channel.station not in ("", ELSEWHERE) and channel.station == station[0].station
            if named or (a and b and math.hypot(a[0] - b[0], a[1] - b[1]) <= ALONG_M):
                station.append(channel)
                break
        else:
            stations.append([channel])
    return stations


def station_mean(
    stations: list[list[MicrophoneResult]], level: Callable[[MicrophoneResult], float | None]
) -> float | None:
    return _mean([_mean([level(channel) for channel in station]) for station in stations])


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known and len(known) == len(values) else None


def make_run(
    label: RunLabel,
    channels: list[MicrophoneResult],
    findings: Sequence[Finding] = (),
    hearing: Sequence[str] = (),
    decisions: Sequence[Decision] = (),
) -> RunResult:
    """Average each station's systems and then the stations (A36.5.4.1, H36.203(a)), and word the verdict.

    `hearing` are the microphones at which the sound has not yet died away.
    """
    stations = by_station(channels)
    if sum(map(len, stations)) < len(channels):
        names = some_of(each.channel for each in channels if each.station == ELSEWHERE)
        message = f"The run's level leaves out {names}, for standing at none of the appendix's stations."
        findings = [*findings, Finding(Code.MICROPHONES, "warning", "A36.5.4.1", message)]
    every = ranked([*findings, *_of_each_kind(channels)])
    adjusted = station_mean(stations, lambda channel: channel.adjusted_level)
    provisional = any(channel.provisional for channel in channels)
    waiting = [each.channel for each in channels if any(f.code is Code.WAITING for f in each.findings)]
    if label.excluded:
        verdict = f"Excluded: {label.excluded}"
        decisions = [Decision("exclude", verdict), *(each for each in decisions if each.omits)]
    elif waiting or hearing:
        verdict = f"Waiting for {some_of(waiting)}." if waiting else f"Still being heard at {some_of(hearing)}."
    elif not is_valid(every):
        verdict = f"Does not count. {every[0].message}"
    else:
        unchecked = {each.code for each in every if each.severity == "unchecked"} - {"calibration-drift"}
        verdict = "Counts." if adjusted is not None else "Valid, but not adjusted."
        verdict += " The closing calibration is still to come." * provisional
        verdict += f" Not checked: {listed(sorted(unchecked)).replace('-', ' ')}." if unchecked else ""
    if not label.excluded:
        verdict = sentences([verdict, *(decision.text for decision in decisions)])
    return RunResult(
        measured=station_mean(stations, lambda channel: channel.level),
        adjusted=adjusted,
        valid=is_valid(every),
        counts=is_valid(every) and not (label.excluded or hearing) and adjusted is not None,
        provisional=provisional,
        verdict=verdict,
        findings=every,
        channels=channels,
        pending=bool(waiting or hearing) and not label.excluded,
        decisions=list(decisions),
        **msgspec.structs.asdict(label),
    )


def unjudged_run(label: RunLabel, error: Exception) -> RunResult:
    """Return the run that stands for one whose judging ended in an exception."""
    return make_run(label, [], [fault("It could not be judged", error)])


def fault(what: str, error: Exception) -> Finding:
    """Return the finding for an exception that nothing expected. No valid result may go missing (A36.5.4.2)."""
    return Finding(FAULT, "error", "A36.5.4.2", f"{what}. {describe_fault(error)}")


def sentences(texts: Sequence[str]) -> str:
    """Join texts, some of which end in a user's own words with no full stop."""
    closed = [text if text.rstrip().endswith((".", "!", "?")) else f"{text}." for text in texts[:-1]]
    return " ".join([*closed, *texts[-1:]])


def some_of(names: Iterable[str]) -> str:
    every = sorted(set(names))
    return listed(every if len(every) <= 4 else [*every[:3], f"{len(every) - 3} more"])


def _of_each_kind(channels: list[MicrophoneResult]) -> Iterator[Finding]:
    """One finding of each kind stands for the run. It names its microphones, unless they all say the same."""
    kinds: dict[Hashable, list[tuple[str, Finding]]] = {}
    for channel in channels:
        for f in channel.findings:
            kinds.setdefault((f.severity, f.code, f.clause, f in WITHOUT_DETAIL), []).append((channel.channel, f))
    for own in kinds.values():
        first, names = own[0][1], {name for name, _ in own}
        if first in WITHOUT_DETAIL or (len(names) == len(channels) and first.code not in _AT_A_MICROPHONE):
            yield first
        else:
            same = {name for name, each in own if each.message == first.message}
            others = f" Likewise at {some_of(names - same)}." if names - same else ""
            yield msgspec.structs.replace(first, message=f"{some_of(same)}: {first.message}{others}")
