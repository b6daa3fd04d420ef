"""What the report says of one run beyond its result, from the working that led to it."""

import msgspec

from analysis.atmosphere import Column
from analysis.bands import Levels
from noyse.config.plan import Plan
from noyse.reduction.results import RunResult
from noyse.reduction.stages import MicrophoneStages
from noyse.reduction.stations import in_the_mean
from noyse.report.budget import Errors, errors_of
from noyse.report.run_picture import run_picture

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


def run_sheet(run: RunResult, stages: list[MicrophoneStages], plan: Plan, runs: list[RunResult]) -> Sheet:
    counted = {id(result) for result in in_the_mean([each.result for each in stages])}
    bands = [
        Bands(each.result.channel, raw[peak := each.measured.effective.peak], corrected[peak])
        for each in stages
        if each.corrected
        and (raw := each.corrected.raw.history.spectra) is not None
        and (corrected := each.measured.history.spectra) is not None
    ]
    return Sheet(
        run_picture(stages, plan.rules, [each for each in runs if each.counts and each.point == run.point]),
        bands,
        next((_rows(each.air.column) for each in stages if each.air and len(each.air.column.height_m) > 1), []),
        [errors_of(each, plan) for each in stages if run.counts and id(each.result) in counted],
    )


def _rows(column: Column) -> list[tuple[float, float, float]]:
    rows = list(
        zip(column.height_m.tolist(), column.temperature_c.tolist(), column.humidity_percent.tolist(), strict=True)
    )
    return [*rows[: -1 : len(rows) // _MOST_HEIGHTS + 1], rows[-1]]
