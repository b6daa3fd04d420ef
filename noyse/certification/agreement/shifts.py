"""A pass that has no more sound than its witnesses, but has it at another time, points to a clock (A36.2.3.2)."""

import math
import statistics

import numpy as np

from analysis.bands import NOMINAL_HZ, Levels, percentile
from analysis.codes import Cause, Code
from analysis.findings import Finding, listed
from noyse.certification.agreement.witnesses import LEAST_FELLOWS, Ear

LEAST_SHIFT_S = 1.3
SHIFT_SHARE = 0.5
"""A shift is named past the first, and past this share of the time that the aircraft takes to fly its own distance.
Of 1,050 clean simulated passes in turbulent air, and the shared landings, the furthest just reaches that."""
_MOST_ADDED_DB = 2.2
"""A vehicle moves the middle of a pass too. But one that is worth 2 dB adds more than this to some bands in all."""
_RAISED_PERCENT = 90
_BANDS = slice(NOMINAL_HZ.index(100), NOMINAL_HZ.index(5000))


def check_time(ear: Ear, witnesses: list[Ear], beside: str) -> Finding | None:
    """Return a warning if the sound came much sooner or later, for the aircraft's place, than at the witnesses."""
    late_s = ear.source.lag_s - statistics.median(other.source.lag_s for other in witnesses)
    if abs(late_s) <= _limit_s(ear) or _holds_more(ear, witnesses):
        return None
    message = f"Held against {beside}, its sound comes about {abs(late_s):.0f} s {'late' if late_s > 0 else 'early'}."
    finding = Finding(Code.CLOCK, "warning", "A36.2.3.2", message, late_s, _limit_s(ear), cause=Cause.SHIFTED)
    return finding.with_remedy("Check its clock, its position in the plan, and the tracker's clock.")


def check_time_by_neighbours(ear: Ear, neighbours: list[Ear]) -> Finding | None:
    """With no series. A neighbour is not asked if a vehicle may have moved its pass, or its own clock is suspect."""
    alike = [other for other in neighbours if other.has_the_view_of(ear)]
    if all(_agree(ear, other) for other in alike):
        return None
    asked = [other for other in alike if not (_holds_more(other, [ear]) or _is_contradicted(other))]
    return check_time(ear, asked, listed(other.name for other in asked)) if asked else None


def in_time_with(ear: Ear, fellows: list[Ear], neighbours: list[Ear]) -> list[Ear]:
    """Return its fellows, less those from another recorder that is out, if a neighbour bears its own time out."""
    agreeing = [fellow for fellow in fellows if fellow.name == ear.name or _agree(ear, fellow)]
    is_borne_out = any(_agree(ear, other) for other in neighbours)
    return agreeing if len(agreeing) >= LEAST_FELLOWS and is_borne_out else fellows


def _is_contradicted(ear: Ear) -> bool:
    return any(finding.cause is Cause.CONTRADICTED for finding in ear.channel.findings)


def _agree(ear: Ear, other: Ear) -> bool:
    return abs(other.source.lag_s - ear.source.lag_s) <= _limit_s(ear)


def _holds_more(ear: Ear, others: list[Ear]) -> bool:
    usual_db = percentile(np.array([_exposure_at_1_m(other) for other in others]).T)
    return bool(percentile((_exposure_at_1_m(ear) - usual_db)[_BANDS], _RAISED_PERCENT) > _MOST_ADDED_DB)


def _limit_s(ear: Ear) -> float:
    return max(LEAST_SHIFT_S, SHIFT_SHARE * ear.source.abeam_m / ear.source.speed_mps)


def _exposure_at_1_m(ear: Ear) -> Levels:
    """By distance and speed alone, since a wrong clock makes each record's path wrong too."""
    return ear.source.exposure() + 10 * math.log10(ear.source.abeam_m * ear.source.speed_mps)
