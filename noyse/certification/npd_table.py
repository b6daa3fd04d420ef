"""A point's noise-power-distance table, from its runs (AC 36-4D 402(a)(1)(B)(i))."""

import math
from collections.abc import Sequence

import msgspec
import numpy as np

from analysis.aircraft import Point
from analysis.codes import Code
from analysis.curves import ByDistance
from analysis.findings import Finding, listed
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
    epnl: list[list[float | None]]
    confidence: list[list[float | None]]
    reference_setting: float
    reference_distance_m: float
    speed_mps: float
    incomplete_at_m: list[float]
    """Where some run's records end before the 10 dB-down points, so that its level is somewhat low."""
    left_out_at_m: list[float]
    """Where some run's noise floor would be taken for the aircraft, so that the table has no level."""
    anp: dict[str, list[list[float | None]]]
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
    whole = _mean(by_run)
    rows = _rows(settings, reference)

    def fitted(levels: Sequence[Sequence[float]]) -> list[Polynomial | None]:
        return [
            None if is_left_out else fit(list(zip(settings, column, strict=True)), certified.order)
            for column, is_left_out in zip(np.transpose(levels), whole.raises_floor, strict=True)
        ]

    path = _path_of(runs[0])
    columns = dict(zip(DISTANCES_M, fitted([levels.epnl for levels in by_run]), strict=True))
    columns[path.closest_m] = certified
    distances_m = sorted(columns)
    in_order = [columns[distance_m] for distance_m in distances_m]
    anp = {}
    for metric in () if path.lateral_m else by_run[0].anp:
        anp[metric] = _read_at(rows, fitted([levels.anp[metric] for levels in by_run]))
    return NpdTable(
        engine_settings=rows,
        distances_m=distances_m,
        epnl=_read_at(rows, in_order),
        confidence=[_half_widths(setting, in_order) for setting in rows],
        reference_setting=reference,
        reference_distance_m=path.closest_m,
        speed_mps=path.speed_mps,
        incomplete_at_m=np.array(DISTANCES_M)[~np.logical_or(whole.complete, whole.raises_floor)].tolist(),
        left_out_at_m=np.array(DISTANCES_M)[whole.raises_floor].tolist(),
        anp=anp,
    )


def check_left_out(point: Point, table: NpdTable | None) -> list[Finding]:
    if table is None or not table.left_out_at_m:
        return []
    message = (
        f"The {point}'s table has no levels at {listed([f'{metres:.0f}' for metres in table.left_out_at_m])} m, where "
        "background noise would be taken for the aircraft."
    )
    finding = Finding(Code.MASKING, "warning", "A36.3.10.2", message)
    return [finding.with_remedy("Give each microphone's ambient, or its post_detection.", "microphones.ambient")]


def _read_at(settings: list[float], columns: list[Polynomial | None]) -> list[list[float | None]]:
    return [[column.at(setting) if column else None for column in columns] for setting in settings]


def _half_widths(setting: float, columns: list[Polynomial | None]) -> list[float | None]:
    return [column.interval(setting).half_width if column else None for column in columns]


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
        raises_floor=np.any([one.raises_floor for one in several], axis=0).tolist(),
    )
