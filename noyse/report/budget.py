"""The error of each operation, as it bears on a certified level (A36.5.1.3, H36.111(a), F36.109(a), G36.109(a)).

Each input is moved by its standard uncertainty, and the run is adjusted again. These errors are taken to be common
to every microphone and run, so averaging does not shrink them.
"""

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

SOURCES = ("calibration", "track", "clock", "weather", "masking")
_EVEN = 1 / math.sqrt(3)
"""The standard deviation of an error that is as likely anywhere within ±1."""
_NINETY = 1.645
_REBUILT_DB = 3.0

Errors = dict[str, float | None]
"""Standard uncertainties in dB. One that the data cannot give is None."""


class Budget(msgspec.Struct, frozen=True):
    """Half-widths of 90 % intervals, in dB. Without one of its terms there is no `total`."""

    terms: Errors
    scatter: float | None
    total: float | None


def combine(errors: Sequence[Errors], confidence: float | None) -> Budget:
    """Return a point's budget from its microphones' in each run, and the rule's own confidence limit."""
    terms: Errors = {}
    for source in SOURCES:
        known = [value for each in errors if (value := each[source]) is not None]
        terms[source] = _NINETY * statistics.fmean(known) if errors and len(known) == len(errors) else None
    parts = [each for each in (*terms.values(), confidence) if each is not None]
    return Budget(terms, confidence, math.hypot(*parts) if len(parts) > len(SOURCES) else None)


def errors_of(working: MicrophoneStages, plan: Plan) -> Errors:
    flown, geometry, accuracy = working.flown, working.geometry, plan.accuracy
    rules = working.rules
    assert flown and geometry and rules and working.adjusted
    path = rules.path(flown.point, flown.microphone[1])

    def moved(*changed: Flown) -> float | None:
        try:
            levels = [rules.adjust(each, path)[0].level for each in (flown, *changed)]
        except RuleError:
            return None
        return math.hypot(*(level - levels[0] for level in levels[1:]))

    scales = [each.full_scale for each in working.result.calibrations]
    nearest_m = float(np.nanmin(geometry.distance_m))
    position_m = working.position_m or _EVEN * accuracy.position_m
    warmer, damper = (
        _in_other_air(flown, _EVEN * accuracy.temperature_c, 0),
        _in_other_air(flown, 0, _EVEN * accuracy.humidity_percent),
    )
    return {
        "calibration": _EVEN * math.hypot(accuracy.calibrator_db, (scales[1] - scales[0]) / 2)
        if len(scales) == 2
        else None,
        "track": moved(_farther(flown, 1 + position_m / nearest_m)),
        "clock": None if working.clock_s is None else moved(_later(flown, _EVEN * working.clock_s)),
        "weather": moved(warmer, damper),
        "masking": _masking(working, rules),
    }


def _farther(flown: Flown, factor: float) -> Flown:
    passage = flown.passage and replace(flown.passage, distance_m=flown.passage.distance_m * factor)
    return replace(flown, height_m=flown.height_m * factor, passage=passage)


def _later(flown: Flown, by_s: float) -> Flown:
    """The aircraft was further along its path when each sound was made."""
    if (passage := flown.passage) is None:
        return flown
    angle, step_m = np.radians(passage.angle_deg), flown.ground_speed_mps * by_s
    across, along = passage.distance_m * np.sin(angle), passage.distance_m * np.cos(angle) - step_m
    passage = replace(passage, distance_m=np.hypot(across, along), angle_deg=np.degrees(np.arctan2(across, along)))
    return replace(flown, passage=passage, height_m=flown.height_m + step_m * math.sin(math.radians(flown.climb_deg)))


def _in_other_air(flown: Flown, warmer_c: float, damper: float) -> Flown:
    cold_c, dry = flown.conditions.temperature_c, flown.conditions.humidity_percent
    if cold_c is None or dry is None or flown.passage is None:
        return flown
    change = absorption(cold_c + warmer_c, dry + damper) - absorption(cold_c, dry)
    return replace(
        flown,
        conditions=replace(flown.conditions, temperature_c=cold_c + warmer_c, humidity_percent=dry + damper),
        parameters=flown.parameters
        | {name: each + warmer_c for name, each in flown.parameters.items() if name == "oat"},
        passage=replace(flown.passage, absorption=flown.passage.absorption + change),
    )


def _masking(working: MicrophoneStages, rules: Appendix) -> float | None:
    """What the rebuilt bands could be out by; or where the rule makes no correction, what the ambient adds."""
    corrected, metric = working.corrected, rules.metric
    if corrected is None or corrected.ambient is None or (spectra := corrected.measured.history.spectra) is None:
        return None
    if corrected.rebuilt is None:
        margin_db = float(np.median(a_level(spectra[corrected.measured.interval])) - a_level(corrected.ambient))
        return 10 * math.log10(1 + 10 ** (-margin_db / 10))
    lower = measure(corrected.measured.history.with_spectra(spectra - _REBUILT_DB * corrected.rebuilt), rules)
    return _EVEN * abs(getattr(lower.event, metric) - getattr(corrected.measured.event, metric))
