"""One run's levels at the distances of a noise-power-distance table (AC 36-4D 402(a)(1)(B)(i))."""

import numpy as np

from analysis.adjustment import Passage, integrated, integrated_a_levels
from analysis.curves import ByDistance
from analysis.noise_floor import MATTERS_DB, added_by_floor
from analysis.reference import ReferencePath
from analysis.weather import KNOT_MPS

DISTANCES_FT = (200, 400, 630, 1000, 2000, 4000, 6300, 10000, 16000, 25000)
DISTANCES_M = tuple(0.3048 * feet for feet in DISTANCES_FT)
"""Those of the ANP database."""
_ANP_SPEED_MPS = 160 * KNOT_MPS
_ANP_ABSORPTION = np.array([
    0.033, 0.033, 0.033, 0.066, 0.066, 0.098, 0.131, 0.131, 0.197, 0.230, 0.295, 0.361,
    0.459, 0.590, 0.754, 0.983, 1.311, 1.705, 2.295, 3.115, 3.607, 5.246, 7.213, 9.836,
])  # fmt: skip
"""The mean air of SAE AIR 1845 in dB/100 m, which airport noise models take the database to be in."""


def by_distance(passage: Passage, speed_mps: float, added_db: float) -> ByDistance:
    """Adjust by the integrated method, since A36.9.1.2 asks for it over part of any such table."""
    epnl = []
    complete = []
    raises_floor = []
    anp: dict[str, list[float]] = {"EPNL": [], "LAmax": [], "PNLTM": [], "SEL": []}
    for distance_m in DISTANCES_M:
        certified = integrated(passage, ReferencePath(distance_m, 0.0, speed_mps))
        path = ReferencePath(distance_m, 0.0, _ANP_SPEED_MPS)
        modelled = integrated(passage, path, reference_absorption=_ANP_ABSORPTION)
        lamax, sel = integrated_a_levels(passage, path, _ANP_ABSORPTION)
        epnl.append(certified.epnl + added_db)
        complete.append(certified.complete and modelled.complete)
        raises_floor.append(max(added_by_floor(passage, moved) for moved in (certified, modelled)) >= MATTERS_DB)
        for levels, level in zip(anp.values(), (modelled.epnl, lamax, modelled.pnltm, sel), strict=True):
            levels.append(level + added_db)
    return ByDistance(epnl, anp, complete, raises_floor)
