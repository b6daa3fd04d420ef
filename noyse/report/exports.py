"""Each stage of each run as a table, so that an authority can compute it again."""

import functools
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path

import msgspec
import numpy as np

from analysis.absorption import REFERENCE_ABSORPTION
from analysis.adjustment import Adjusted, IntegratedHistory, SimplifiedPeak
from analysis.appendices import Appendix
from analysis.bands import NOMINAL_HZ
from analysis.tones import ToneRule
from calibration.history import History
from noyse.certification.verdict import Verdict
from noyse.formats.history_table import write_history
from noyse.formats.text import write_csv
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.stages import MicrophoneStages
from noyse.reduction.stations import by_station
from sync.timescales import iso


def write_runs(path: Path, runs: list[RunResult]) -> None:
    """Write a row for each microphone of each run, with every Δ."""
    terms = sorted({name for run in runs for c in run.channels if c.adjusted for name in c.adjusted.terms})
    header = "run name point utc counts verdict channel full_scale measured pnltm adjusted method simplified integrated"
    rows = []
    for run, c in ((each, c) for each in runs for c in each.channels):
        a = c.adjusted or Adjusted(math.nan, "", {})
        row: list[object] = [
            run.number,
            run.name,
            run.point,
            run.utc and iso(run.utc),
            run.counts,
            run.verdict,
            c.channel,
        ]
        row += [c.full_scale, c.level, c.measured and c.measured.pnltm, a.level, a.method]
        row += [a.simplified and a.simplified.epnl, a.integrated and a.integrated.epnl]
        rows.append([*row, *map(a.terms.get, terms), run.notes])
    write_csv(path, [*header.split(), *terms, "notes"], rows)


def write_series(path: Path, verdict: Verdict) -> None:
    header = "point runs mean confidence limit margin height_of_maximum_m"
    rows = [[point, *(getattr(p, name) for name in header.split()[1:])] for point, p in verdict.points.items()]
    write_csv(path, header.split(), rows)


def write_run(folder: Path, run: RunResult, stages: list[MicrophoneStages]) -> None:
    """Write every input and stage of a run. Its own channels have the method that the series settled on."""
    stations = {id(c): number for number, own in enumerate(by_station(run.channels), 1) for c in own}
    for channel, working, stem in zip(run.channels, stages, _stems(run.channels), strict=True):
        if working.corrected:
            _write_stages(folder, stem, working, working.rules.tone_rule)
            rows = [("station_number", stations.get(id(channel))), *_inputs(run, channel, working.rules)]
            cells = [
                (name, f"{value:.10g}" if isinstance(value, float) and value >= 0 else value) for name, value in rows
            ]
            write_csv(_path(folder, stem, "inputs"), ("name", "value"), cells)
    rules = next((working.rules for working in stages if working.corrected), None)
    if rules and run.point:
        given = rules.reference(run.point)
        curves = {"source": given.source_curve, "mass": given.mass_curve} | {
            f"mach-{k}": v for k, v in given.mach_curves.items()
        }
        if points := [(name, f"{x:.10g}", float(db)) for name, curve in curves.items() for x, db in curve]:
            write_csv(folder / "curves.csv", ("curve", "setting", "level"), points)


def _inputs(run: RunResult, channel: MicrophoneResult, rules: Appendix) -> Iterator[tuple[str, object]]:
    yield from {"run": run.number, "point": run.point, "counts": run.counts, "appendix": rules.letter}.items()
    yield from {"metric": rules.metric, "tones_from_hz": 50 if rules.tones_from_50_hz else 80}.items()
    yield "pseudo_tones_hz", " ".join(map(str, rules.aircraft.pseudo_tones_hz))
    yield "microphone_height_m", rules.microphone_height_m
    yield from zip(("microphone_x_m", "microphone_y_m", "microphone_z_m"), channel.position or (), strict=False)
    parts: dict[str, object] = {"aircraft": rules.aircraft, "profile": rules.profile, "weather": channel.weather}
    parts |= {"overhead": channel.overhead, "flown": channel.flown, "measured": channel.measured}
    for name, part in (parts | {"adjusted": channel.adjusted}).items():
        yield from _leaves(name, msgspec.to_builtins(part, enc_hook=float))


def _leaves(name: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _leaves(f"{name}.{key}", each)
    elif isinstance(value, str | int | float):
        yield name, value


def _stems(channels: list[MicrophoneResult]) -> list[str]:
    """A name for each microphone's tables. Run files in different folders may share theirs, so repeats are numbered."""
    stems: list[str] = []
    for channel in channels:
        plain = re.sub(r"[^A-Za-z0-9._-]", "_", channel.channel).lstrip(".")
        taken = {each.casefold() for each in stems}
        numbered = (f"{plain}_{number}" for number in itertools.count(2))
        stems.append(next(stem for stem in itertools.chain([plain], numbered) if stem.casefold() not in taken))
    return stems


def _path(folder: Path, stem: str, stage: str) -> Path:
    return folder / f"{stem}-{stage}.csv"


def _write_stages(folder: Path, stem: str, working: MicrophoneStages, rule: ToneRule) -> None:
    """Write one microphone's measured, corrected and adjusted spectra, its geometry and its air."""
    corrected, geometry, adjusted = working.corrected, working.geometry, working.adjusted
    if corrected is None:
        return

    path = functools.partial(_path, folder, stem)
    time_s = corrected.raw.history.time_s
    write_history(path("measured"), corrected.raw.history, rule)
    write_history(path("corrected"), corrected.measured.history, rule, corrected.rebuilt)
    history = corrected.measured.history
    levels = [time_s, history.a_levels(), history.a_levels() if history.la_max is None else history.la_max]
    write_csv(path("a-weighted"), ("time_s", "la", "la_max"), np.column_stack(levels).tolist())
    for name, correction in corrected.applied.items():
        write_csv(path(f"correction-{name}"), ["time_s", *NOMINAL_HZ], np.column_stack([time_s, correction]).tolist())
    if corrected.ambient is not None:
        write_csv(path("ambient"), NOMINAL_HZ, [corrected.ambient.tolist()])
    if geometry:
        incidence = np.full(len(time_s), np.nan) if working.incidence_deg is None else working.incidence_deg
        header = "time_s emitted_s x_m y_m z_m distance_m emission_angle_deg elevation_deg incidence_deg"
        angles = (geometry.angle_deg, geometry.elevation_deg, incidence)
        table = np.column_stack([time_s, geometry.emitted_s, geometry.position, geometry.distance_m, *angles])
        write_csv(path("geometry"), header.split(), table.tolist())
    if working.air:
        rows = [
            [name, *(f"{value:.5f}" for value in row)]
            for name, row in (("test", working.air.absorption), ("reference", REFERENCE_ABSORPTION))
        ]
        write_csv(path("absorption"), ["dB per 100 m", *NOMINAL_HZ], rows)
        column = np.column_stack(msgspec.structs.astuple(working.air.column))
        write_csv(path("air"), ("height_m", "temperature_c", "humidity_percent"), column.tolist())
    if (
        adjusted
        and isinstance(adjusted.simplified, SimplifiedPeak)
        and isinstance(whole := adjusted.integrated, IntegratedHistory)
    ):
        write_csv(path("adjusted-peak"), NOMINAL_HZ, [adjusted.simplified.spectrum.tolist()])
        flags = np.zeros(len(whole.time_s), dtype=np.uint8)
        write_history(path("adjusted"), History(whole.time_s, whole.duration_s, flags, whole.spectra), rule)
        table = np.column_stack([time_s[whole.first :][: len(flags)], whole.time_s, whole.duration_s, whole.distance_m])
        header = "time_s reference_time_s duration_s reference_distance_m"
        write_csv(path("reference-geometry"), header.split(), table.tolist())
