"""A run from another analyser's tables."""

from pathlib import Path

import msgspec
import numpy as np

from analysis.categories import SCHEMES
from analysis.findings import Finding, RuleError
from analysis.weather import Conditions, check_surface
from analysis.aircraft import Reference
from noyse.config.plan import Plan, check_point
from noyse.config.run import RunFile
from noyse.config.toml import load
from noyse.errors import InputError, explained
from noyse.formats.readings import read_aloft, read_local_track
from noyse.formats.spectra import read_history
from noyse.reduction.adjust import adjust, summary
from noyse.reduction.correct import Corrected
from noyse.reduction.facts import Entries, Facts
from noyse.reduction.geometry import air_along, check_agreement, locate
from noyse.reduction.measure import measure, ranked
from noyse.reduction.paths import Case
from noyse.reduction.results import Measurement, Working

_ELSEWHERE = Finding(
    "acquisition", "unchecked", "A36.3",
    "The levels come from a table, so calibration, band corrections, overload, ambient and clock were not checked.",
)  # fmt: skip


def reduce_run_file(path: Path, plan: Plan) -> tuple[RunFile, Working]:
    """Measure, check and adjust one run file. The plan fills in what the file leaves out."""
    run = load(path, RunFile)
    aircraft = run.aircraft or plan.aircraft
    try:
        check_point(aircraft, run.point)
    except ValueError as error:
        raise InputError(f"{path}: {error}.") from None
    given = {
        name: value
        for name, value in msgspec.structs.asdict(run.reference or Reference()).items()
        if value not in (None, (), {})
    }
    reference = msgspec.structs.replace(plan.reference.get(run.point, Reference()), **given)
    case, scheme = Case(aircraft, run.profile or plan.profile, run.point, reference), SCHEMES[aircraft.category]
    history, track = read_history(run.spectra), read_local_track(run.track)
    track.move_to_reference_point(aircraft.antenna_m)
    conditions = Conditions(**{name: getattr(run.weather, name) for name in Conditions.__struct_fields__})
    soundings = read_aloft(run.weather.aloft) if run.weather.aloft else []

    with explained(path):
        if history.spectra is None:
            raise RuleError(f"{run.spectra.name} has only PNLT, and adjusting needs the 24 bands. Export the spectra.")
        if len(soundings) > 1:
            raise RuleError(f"{run.weather.aloft} holds several soundings. Give the one for this run.")
        measured = measure(
            history.slowed(run.slow) if run.slow else history, aircraft.tone_rule, scheme.metric != "epnl"
        )
        geometry = locate(measured, track, np.array(run.microphone), conditions.temperature_c)
        if isinstance(geometry, Finding):
            start_s, end_s = measured.interval_s
            raise RuleError(
                f"{geometry.message} The sound was heard from {start_s:g} to {end_s:g} s and made earlier, and "
                f"{run.track.name} runs from {track.time_s[0]:g} to {track.time_s[-1]:g} s. "
                "Give a longer track on the same time axis."
            )
        # The file's one sounding is this run's own, whatever its time axis.
        own = [msgspec.structs.replace(sounding, utc=0.0) for sounding in soundings]
        height_m = float(geometry.position[measured.effective.peak, 2] - run.microphone[2]) + case.microphone_height_m
        air = air_along(aircraft.category, conditions, own, 0.0, height_m)
        entries = Entries(run.mass and float(run.mass), run.engine_setting, run.rotor_rpm)
        adjusted = adjust(
            Facts(case, measured, geometry, track, conditions, air, entries, run.weather.inside_figure_g1)
        )

    findings = [_ELSEWHERE, *check_surface(aircraft.category, conditions), *check_agreement(measured, geometry)]
    event = measured.event.plus(findings + (air.findings if air else []))
    measurement = Measurement(
        channel=path.stem, position=run.microphone, level=getattr(event, scheme.metric), measured=event,
        adjusted=summary(adjusted), overhead=geometry.overhead, weather=conditions,
        findings=ranked(event.findings + adjusted.findings),
    )  # fmt: skip
    return run, Working(measurement, Corrected(measured, measured, {}, None, None), geometry, None, air, adjusted)
