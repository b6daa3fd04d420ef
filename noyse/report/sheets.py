"""What the report says of one run beyond its result, from the stages that led to it."""

import msgspec

from analysis.atmosphere import Column
from analysis.bands import Levels
from noyse.config.plan import Plan
from noyse.reduction.results import RunResult
from noyse.reduction.stages import MicrophoneStages
from noyse.reduction.stations import in_the_mean
from noyse.report.budget import Errors, errors_of
from noyse.report.run_picture import RunFigure, run_picture

_MOST_HEIGHTS = 6


class Bands(msgspec.Struct, frozen=True):
    """One microphone's levels at PNLTM (A36.5.2.1)."""

    channel: str
    measured: Levels
    corrected: Levels


class Sheet(msgspec.Struct, frozen=True):
    """`aloft` has rows of height, temperature and humidity, from the mast up to the aircraft."""

    picture: str | None
    bands: list[Bands]
    aloft: list[tuple[float, float, float]]
    errors: list[Errors]
    trouble: str = ""
    """Why it is empty."""


def run_sheet(
    run: RunResult, stages: list[MicrophoneStages], plan: Plan, runs: list[RunResult], figure: RunFigure
) -> Sheet:
    neighbours = [other for other in runs if other.counts and other.point == run.point]
    return Sheet(
        picture=run_picture(stages, plan.rules, neighbours, figure),
        bands=_bands_at_peak(stages),
        aloft=_air_aloft(stages),
        errors=_errors(stages, plan) if run.counts else [],
    )


def _bands_at_peak(stages: list[MicrophoneStages]) -> list[Bands]:
    bands = []
    for microphone in stages:
        if not microphone.corrected:
            continue
        measured = microphone.corrected.raw.history.spectra
        corrected = microphone.measured.history.spectra
        if measured is not None and corrected is not None:
            peak = microphone.measured.effective.peak
            bands.append(Bands(microphone.result.channel, measured[peak], corrected[peak]))
    return bands


def _errors(stages: list[MicrophoneStages], plan: Plan) -> list[Errors]:
    """Those of each microphone in the run's mean."""
    results = [microphone.result for microphone in stages]
    counted = {id(result) for result in in_the_mean(results)}
    return [errors_of(microphone, plan) for microphone in stages if id(microphone.result) in counted]


def _air_aloft(stages: list[MicrophoneStages]) -> list[tuple[float, float, float]]:
    """The air over the first microphone that has more than the mast's."""
    for microphone in stages:
        if microphone.air and len(microphone.air.column.height_m) > 1:
            return _some_heights(microphone.air.column)
    return []


def _some_heights(column: Column) -> list[tuple[float, float, float]]:
    quantities = (column.height_m.tolist(), column.temperature_c.tolist(), column.humidity_percent.tolist())
    rows = list(zip(*quantities, strict=True))
    step = len(rows) // _MOST_HEIGHTS + 1
    return [*rows[:-1:step], rows[-1]]
