"""What other sounds add to a run's level (A36.3.10). The level itself is never cleaned."""

from typing import NamedTuple

import numpy as np

from analysis.appendices import Appendix
from analysis.bands import A_WEIGHTS, NOMINAL_HZ, RECORD_S, Floats, Levels, Mask, energy
from analysis.codes import Code
from analysis.findings import Finding, Severity
from analysis.perceived import noy
from calibration.history import History
from daq.detail import blocks_of
from noyse.reduction.correct import CorrectionSteps
from noyse.reduction.measure import AnalysedHistory, certified_levels
from sync.timescales import iso

CLEAR_SOUND_DB = 0.1
"""A sound that is clearly there is named from this worth on. Of the shared crowd, often only a fifth can be seen."""
ROUGH_SOUND_DB = 0.2
"""Any other that flickers as a bird or a voice does is named from this, which shows in a level to 0.1 dB."""
SMOOTH_SOUND_DB = 0.4
"""One that does not flicker is named from this. Two of 960 clean simulated lateral passes seemed to hold so much."""
VOIDING_DB = 1.0
"""A sound that is surely there voids the run from this worth on. It is two thirds of the confidence limit."""
_EARLIEST_UTC = 1e8
"""A smaller time counts from the start of a recording."""


class Alone(NamedTuple):
    """An event's corrected history without what seems not to be the aircraft, and what speaks for that."""

    history: History
    is_rough: bool = False
    is_clear: bool = False
    """Within the 10 dB-down interval, it flickers more than any clean real pass does."""
    without_the_sure: History | None = None
    """If it flickers far more than that, the history with less of its fringe taken out. The fringe can take in a fan's
    tones, and has made a real bird worth 0.2 dB seem worth 1.8."""

    @property
    def least_named_db(self) -> float:
        if self.is_clear:
            return CLEAR_SOUND_DB
        return ROUGH_SOUND_DB if self.is_rough else SMOOTH_SOUND_DB


def without_other_sounds(
    corrected: CorrectionSteps, bands: Levels, air_db: Levels | None, recedes: bool = True
) -> Alone:
    """Tell the aircraft from other sounds, by nothing but one microphone's 100 ms `bands`."""
    from noyse.reduction.signal_checks import aircraft_share, roughness  # They load numba.

    measured = corrected.measured
    heard = measured.history.spectra
    raw = corrected.raw.history.spectra
    assert raw is not None and heard is not None
    flicker = roughness.roughness(bands)
    rough = roughness.rough_sounds(bands, flicker)
    in_the_interval = flicker[blocks_of(measured.interval)].max()

    def without(rough: Mask) -> History:
        aircraft = aircraft_share.aircraft_alone(raw, bands, rough, measured.interval, air_db, recedes)
        # A masked band's estimate may lie over what was measured, and that is no other sound.
        aircraft += np.maximum(sum(corrected.applied.values()), heard - raw)
        # What the ambient's correction has already taken out is not counted again.
        return measured.history.with_spectra(np.minimum(aircraft, heard))

    return Alone(
        history=without(rough),
        is_rough=bool(rough.any()),
        is_clear=bool(in_the_interval > roughness.CLEARLY_ROUGH),
        without_the_sure=without(flicker > roughness.VERY_ROUGH) if in_the_interval > roughness.VERY_ROUGH else None,
    )


def check_intrusion(measured: AnalysedHistory, alone: Alone, alone_db: float, rules: Appendix) -> list[Finding]:
    """Name what is not the aircraft. `alone_db` is the level of `alone`."""
    worth_db = measured.level - alone_db
    if worth_db < alone.least_named_db:
        return []
    rows = measured.interval
    start_s, place = time_and_bands(measured.history.rows(rows), alone.history.rows(rows), rules)
    if min(worth_db, _sure_worth_db(measured, alone, rules)) >= VOIDING_DB:
        message = f"A sound that is not the aircraft's adds about {worth_db:.1f} dB, {place}."
        return [intrusion(message, worth_db, start_s, voids=True)]
    message = f"A sound that may not be the aircraft's adds about {worth_db:.1f} dB, {place}."
    if alone.is_clear:
        message += " More of it may be hidden under the aircraft's."
    return [intrusion(message, worth_db, start_s, voids=False)]


def _sure_worth_db(measured: AnalysedHistory, alone: Alone, rules: Appendix) -> float:
    if alone.without_the_sure is None:
        return 0.0
    return measured.level - certified_levels([alone.without_the_sure], rules)[0]


def intrusion(message: str, worth_db: float, start_s: float, voids: bool) -> Finding:
    """Return the finding for another sound. `as_decided` adds its remedy, or its acceptance."""
    severity: Severity = "error" if voids else "warning"
    return Finding(Code.INTRUSION, severity, "A36.3.10", message, worth_db, VOIDING_DB, start_s)


def time_and_bands(heard: History, alone: History, rules: Appendix) -> tuple[float, str]:
    """Return when the main part of another sound starts, and its time and bands in words."""
    assert heard.spectra is not None and alone.spectra is not None
    if rules.metric == "epnl":
        added = noy(heard.spectra) - noy(alone.spectra)
    else:
        added = (energy(heard.spectra) - energy(alone.spectra)) * energy(A_WEIGHTS)
    start_s, when = _when(heard.time_s, added.sum(axis=1))
    return start_s, f"from {when}, at {_where(added.sum(axis=0))} Hz"


def _main_part(added: Floats) -> tuple[int, int]:
    """The first and the last place that holds a third of the most."""
    places = np.flatnonzero(added >= added.max() / 3)
    return int(places[0]), int(places[-1])


def _when(time_s: Floats, by_record: Floats) -> tuple[float, str]:
    first, last = _main_part(by_record)
    start_s = float(time_s[first]) - RECORD_S / 2
    end_s = float(time_s[last]) + RECORD_S / 2
    if start_s > _EARLIEST_UTC:
        return start_s, f"{iso(start_s)[11:19]} to {iso(end_s)[11:19]} UTC"
    return start_s, f"{start_s:.1f} to {end_s:.1f} s"


def _where(by_band: Floats) -> str:
    first, last = _main_part(by_band)
    if first == last:
        return str(NOMINAL_HZ[first])
    return f"{NOMINAL_HZ[first]} to {NOMINAL_HZ[last]}"
