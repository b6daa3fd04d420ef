"""A point's noise-power-distance table, from its runs (AC 36-4D 402(a)(1)(B)(i))."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.curves import ByDistance
from analysis.npd import DISTANCES_M
from analysis.reference import ReferencePath
from analysis.regression import Polynomial, fit
from noyse.certification.curves import Curves
from noyse.reduction.results import RunResult
from noyse.reduction.stations import by_station, in_the_mean

_ROWS = 5


class NpdTable(msgspec.Struct, frozen=True, kw_only=True):
    """Each table has a row for each engine setting. The reference's setting and distance are among them."""

    engine_settings: list[float]
    distances_m: list[float]
    epnl: list[list[float]]
    confidence: list[list[float]]
    reference_setting: float
    reference_distance_m: float
    speed_mps: float
    incomplete_at_m: list[float]
    """Where some run's records end before the 10 dB-down points, so that its level is somewhat low."""
    anp: dict[str, list[list[float]]]
    """By metric, at the ANP database's ten distances. It is empty for microphones to the side of the track."""


def npd_table(curves: Curves) -> NpdTable | None:
    """Fit each distance as the reference's own was fitted. None until that can be done."""
    reference = curves.reference
    if not curves.fits or reference is None:
        return None
    (certified,) = curves.fits.values()
    (curve,) = curves.described()
    settings = [point.setting for point in curve.points]
    runs = [run for run in curves.runs if run.number in {point.run for point in curve.points}]
    by_run = [_levels_of(run) for run in runs]
    rows = _rows(settings, reference)

    def fitted(levels: Sequence[Sequence[float]]) -> list[Polynomial]:
        return [fit(list(zip(settings, column, strict=True)), certified.order) for column in zip(*levels, strict=True)]

    path = _path_of(runs[0])
    columns = dict(zip(DISTANCES_M, fitted([levels.epnl for levels in by_run]), strict=True))
    columns[path.closest_m] = certified
    distances_m = sorted(columns)
    in_order = [columns[distance_m] for distance_m in distances_m]
    anp = {}
    for metric in () if path.lateral_m else by_run[0].anp:
        anp[metric] = _read_at(rows, fitted([levels.anp[metric] for levels in by_run]))
    complete = np.all([levels.complete for levels in by_run], axis=0)
    return NpdTable(
        engine_settings=rows,
        distances_m=distances_m,
        epnl=_read_at(rows, in_order),
        confidence=[[column.interval(setting).half_width for column in in_order] for setting in rows],
        reference_setting=reference,
        reference_distance_m=path.closest_m,
        speed_mps=path.speed_mps,
        incomplete_at_m=np.array(DISTANCES_M)[~complete].tolist(),
        anp=anp,
    )


def _read_at(settings: list[float], columns: list[Polynomial]) -> list[list[float]]:
    return [[column.at(setting) for column in columns] for setting in settings]


def _rows(settings: list[float], reference: float) -> list[float]:
    """Round settings across those that were flown. The reference takes the place of the nearest."""
    digits = 1 - math.floor(math.log10(max(settings) - min(settings)))
    rows = [round(setting, digits) for setting in np.linspace(min(settings), max(settings), _ROWS).tolist()]
    rows.remove(min(rows, key=lambda setting: abs(setting - reference)))
    return sorted({*rows, reference})


def _path_of(run: RunResult) -> ReferencePath:
    return next(channel.flown.reference for channel in in_the_mean(run.channels) if channel.flown)


def _levels_of(run: RunResult) -> ByDistance:
    """Average each station's systems, and then the stations."""
    stations = []
    for station in by_station(run.channels):
        systems = [one.adjusted.by_distance for one in station if one.adjusted and one.adjusted.by_distance]
        if systems:
            stations.append(_mean(systems))
    return _mean(stations)


def _mean(several: list[ByDistance]) -> ByDistance:
    return ByDistance(
        epnl=np.mean([one.epnl for one in several], axis=0).tolist(),
        anp={name: np.mean([one.anp[name] for one in several], axis=0).tolist() for name in several[0].anp},
        complete=np.all([one.complete for one in several], axis=0).tolist(),
    )
