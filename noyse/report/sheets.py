"""What the report says of one run beyond its result, from the stages that led to it."""

import msgspec

from analysis.atmosphere import Column
from analysis.bands import Levels
from noyse.config.plan import Plan
from noyse.reduction.results import RunResult
from noyse.reduction.stages import MicrophoneStages
from noyse.reduction.stations import in_the_mean
from noyse.report.budget import Errors, PositionError, errors_of, position_error
from noyse.report.inline_image import InlineImage
from noyse.report.run_picture import RunFigure, run_picture
from sync.track import Track

_MOST_HEIGHTS = 6
_OF_EACH_RUN = ("configuration", "apu", "bleeds")
"""A36.5.2.5(d) to (f)."""


class Bands(msgspec.Struct, frozen=True):
    """One microphone's levels at PNLTM (A36.5.2.1)."""

    channel: str
    measured: Levels
    corrected: Levels


class Sheet(msgspec.Struct, frozen=True, kw_only=True):
    picture: InlineImage | None = None
    state: dict[str, str] = {}
    """What the day's plan says of the aircraft's state at the run's point, by the key of [details]."""
    bands: list[Bands] = []
    aloft: list[tuple[float, float, float]] = []
    """Rows of height, temperature and humidity, from the mast up to the aircraft."""
    errors: list[Errors] = []
    positions: list[PositionError] = []
    """One of each for every microphone in the mean of a run that counts."""
    trouble: str = ""
    """Why it is empty."""


def run_sheet(
    run: RunResult,
    stages: list[MicrophoneStages],
    track: Track | None,
    plan: Plan,
    runs: list[RunResult],
    figure: RunFigure,
) -> Sheet:
    """`plan` is that of the run's own day, and `runs` are the whole test's."""
    neighbours = [other for other in runs if other.counts and other.point == run.point]
    counted = _in_the_mean(stages) if run.counts else []
    return Sheet(
        picture=run_picture(stages, plan.rules, neighbours, figure),
        state={key: text for key in _OF_EACH_RUN if (text := plan.detail(key, run.point))},
        bands=_bands_at_peak(stages),
        aloft=_air_aloft(stages),
        errors=[errors_of(microphone, plan) for microphone in counted],
        positions=[position_error(microphone, track, plan) for microphone in counted],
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


def _in_the_mean(stages: list[MicrophoneStages]) -> list[MicrophoneStages]:
    counted = {id(result) for result in in_the_mean([microphone.result for microphone in stages])}
    return [microphone for microphone in stages if id(microphone.result) in counted]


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
