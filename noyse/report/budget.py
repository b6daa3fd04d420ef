"""The error of each operation, as it bears on a certified level (A36.5.1.3, H36.111(a), F36.109(a), G36.109(a)).

Each input is moved by its standard uncertainty, and the run is adjusted again. These errors are taken to be common
to every microphone and run, so averaging does not shrink them.
"""

import enum
import math
import statistics
from collections.abc import Sequence

import msgspec
import numpy as np
from msgspec.structs import replace

from analysis.absorption import absorption
from analysis.appendices import Appendix
from analysis.bands import a_level
from analysis.findings import RuleError
from analysis.flight import Flown
from noyse.config.plan import Plan
from noyse.reduction.measure import measure
from noyse.reduction.stages import MicrophoneStages
from sync.quality import KINDS
from sync.track import Track

SOURCES = ("calibration", "track", "clock", "weather", "masking")
_EVEN = 1 / math.sqrt(3)
"""The standard deviation of an error that is as likely anywhere within ±1."""
_NINETY = 1.645
"""The half-width of a normal distribution's 90 % interval, in standard deviations."""
_REBUILT_DB = 3.0
"""How far a band that was rebuilt from its neighbours is taken to be out."""
_TRACKER_M = 2.0
"""How far a tracker's position is taken to be out, either way, if neither it nor the plan says."""

Errors = dict[str, float | None]
"""Standard uncertainties in dB. One that the data cannot give is None."""


class Budget(msgspec.Struct, frozen=True):
    """Half-widths of 90 % intervals, in dB. Without one of its terms there is no `total`."""

    terms: Errors
    scatter: float | None
    total: float | None


class Origin(enum.Enum):
    """Where the figure for a position's error came from."""

    RECEIVER = enum.auto()
    APPLICANT = enum.auto()
    TYPE_OF_FIX = enum.auto()


class PositionError(msgspec.Struct, frozen=True):
    """`metres` is two standard deviations, as in a finding on the track, unless it `is_a_bound`."""

    fixes: str
    origin: Origin
    metres: float
    is_a_bound: bool = False


def combine(errors: Sequence[Errors], confidence: float | None) -> Budget:
    """Return a point's budget from its microphones' in each run, and the rule's own confidence limit."""
    terms = {source: _half_width([microphone[source] for microphone in errors]) for source in SOURCES}
    known = [part for part in (*terms.values(), confidence) if part is not None]
    total = None
    if len(known) == len(SOURCES) + 1:
        total = math.hypot(*known)
    return Budget(terms, confidence, total)


def _half_width(uncertainties: list[float | None]) -> float | None:
    known = [value for value in uncertainties if value is not None]
    if not known or len(known) < len(uncertainties):
        return None
    return _NINETY * statistics.fmean(known)


def errors_of(stages: MicrophoneStages, plan: Plan) -> Errors:
    """Return the standard uncertainty that each source gives one microphone's adjusted level."""
    flown = stages.flown
    rules = stages.rules
    accuracy = plan.accuracy
    assert flown and stages.geometry and stages.adjusted
    path = rules.path(flown.point, flown.microphone[1])
    if flown.passage:  # Rounding before the tone procedure would hide, or swamp, such small changes.
        flown = replace(flown, passage=replace(flown.passage, rule=replace(flown.passage.rule, rounds=False)))

    def effect_of(*changes: Flown) -> float | None:
        try:
            level, *moved = [rules.adjust(flight, path)[0].level for flight in (flown, *changes)]
        except RuleError:
            return None
        return math.hypot(*(other - level for other in moved))

    nearest_m = float(np.nanmin(stages.geometry.distance_m))
    position_m = stages.position_m or _EVEN * (accuracy.position_m or _TRACKER_M)
    warmer = _in_other_air(flown, _EVEN * accuracy.temperature_c, 0)
    damper = _in_other_air(flown, 0, _EVEN * accuracy.humidity_percent)
    by_clock = None
    if stages.clock_s is not None:
        by_clock = effect_of(_later(flown, _EVEN * stages.clock_s))
    return {
        "calibration": _calibration(stages, accuracy.calibrator_db),
        "track": effect_of(_farther(flown, 1 + position_m / nearest_m)),
        "clock": by_clock,
        "weather": effect_of(warmer, damper),
        "masking": _masking(stages, rules),
    }


def position_error(stages: MicrophoneStages, track: Track | None, plan: Plan) -> PositionError:
    """Return the error of position from which `errors_of` gets the track's term."""
    assert stages.geometry
    if stages.position_m is None or track is None or track.quality is None:
        given_m = plan.accuracy.position_m
        origin = Origin.APPLICANT if given_m else Origin.TYPE_OF_FIX
        return PositionError(KINDS["local"][0], origin, given_m or _TRACKER_M, is_a_bound=True)
    row = min(int(np.searchsorted(track.time_s, stages.geometry.overhead.time_s)), len(track.time_s) - 1)
    fixes, *_ = list(KINDS.values())[track.quality.kind[row]]
    origin = Origin.TYPE_OF_FIX
    if track.quality.stated[row]:
        origin = Origin.RECEIVER
    elif track.quality.is_planned(row):
        origin = Origin.APPLICANT
    return PositionError(fixes, origin, 2 * stages.position_m)


def _calibration(stages: MicrophoneStages, calibrator_db: float) -> float | None:
    """The calibrator's own error, with half the drift between the two calibrations."""
    if len(stages.result.calibrations) != 2:
        return None
    before, after = stages.result.calibrations
    return _EVEN * math.hypot(calibrator_db, (after.full_scale - before.full_scale) / 2)


def _farther(flown: Flown, factor: float) -> Flown:
    passage = flown.passage and replace(flown.passage, distance_m=flown.passage.distance_m * factor)
    return replace(flown, height_m=flown.height_m * factor, passage=passage)


def _later(flown: Flown, by_s: float) -> Flown:
    """The aircraft was further along its path when each sound was made."""
    passage = flown.passage
    if passage is None:
        return flown
    step_m = flown.ground_speed_mps * by_s
    angle = np.radians(passage.angle_deg)
    across = passage.distance_m * np.sin(angle)
    along = passage.distance_m * np.cos(angle) - step_m
    passage = replace(passage, distance_m=np.hypot(across, along), angle_deg=np.degrees(np.arctan2(across, along)))
    return replace(flown, passage=passage, height_m=flown.height_m + step_m * math.sin(math.radians(flown.climb_deg)))


def _in_other_air(flown: Flown, warmer_c: float, damper_percent: float) -> Flown:
    mast = flown.conditions
    if mast.temperature_c is None or mast.humidity_percent is None or flown.passage is None:
        return flown
    temperature_c = mast.temperature_c + warmer_c
    humidity_percent = mast.humidity_percent + damper_percent
    change = absorption(temperature_c, humidity_percent) - absorption(mast.temperature_c, mast.humidity_percent)
    parameters = dict(flown.parameters)
    if "oat" in parameters:
        parameters["oat"] = parameters["oat"] + warmer_c
    return replace(
        flown,
        conditions=replace(mast, temperature_c=temperature_c, humidity_percent=humidity_percent),
        parameters=parameters,
        passage=replace(flown.passage, absorption=flown.passage.absorption + change),
    )


def _masking(stages: MicrophoneStages, rules: Appendix) -> float | None:
    """What the rebuilt bands could be out by; or where the rule makes no correction, what the ambient adds."""
    corrected = stages.corrected
    if corrected is None or corrected.ambient is None:
        return None
    measured = corrected.measured
    spectra = measured.history.spectra
    if spectra is None:
        return None
    if corrected.removed is None:
        margin_db = float(np.median(a_level(spectra[measured.interval])) - a_level(corrected.ambient))
        return 10 * math.log10(1 + 10 ** (-margin_db / 10))
    estimates = corrected.removed.cleaned.rebuilt | corrected.removed.cleaned.retained
    lower = measure(measured.history.with_spectra(spectra - _REBUILT_DB * estimates), rules)
    return _EVEN * abs(getattr(lower.event, rules.metric) - getattr(measured.event, rules.metric))
