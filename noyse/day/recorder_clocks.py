"""Each recorder's clock, held against the sound of the passes in the track (A36.2.3.2)."""

from typing import NamedTuple

from analysis.codes import Cause, Code
from analysis.findings import Finding, Severity
from noyse.day.contents import DayContents
from noyse.day.take_scanner import TakeScanner
from noyse.recordings.clock import Estimate, estimate_error
from noyse.recordings.undated import is_stand_in
from noyse.reduction.verdict import fault
from sync.errors import SyncError
from sync.track import Track

_UNKNOWN_SEARCH_S = 3600.0
_STATED_SEARCH_S = 300.0
"""How far from a recorder's own times a live track is searched for its flyovers, if its error is not given or is."""
_LEAST_FLYOVERS = 2
"""One peak fits any pass, so it can neither contradict a clock nor, among several passes, set one."""
_LEAST_FLYOVERS_TO_VOID = 3
_CLAUSE = "A36.2.3.2"
_ERROR_KEY = "recordings.clock_error_s"


class Held(NamedTuple):
    """What the sound says of one recorder's clock, if anything, and the estimate to apply to it, if any."""

    finding: Finding | None
    applied: Estimate | None = None


def hold_clocks(contents: DayContents) -> dict[str, Held]:
    """Return each recorder's, from the times that its plan gives it."""
    return {station: _hold(contents, station) for station in _recorders(contents)}


def bears_on_a_clock(contents: DayContents, fix_utc: float) -> bool:
    """Return whether a new fix could change what is said of some recorder's clock."""
    if contents.loaded.track:  # The plan's file is used, and no fix.
        return False
    for station in _recorders(contents):
        start_utc, end_utc = _searched(contents, station)
        if start_utc <= fix_utc <= end_utc:
            return True
    return False


def takes_of(contents: DayContents, station: str) -> list[TakeScanner]:
    """Return those that the recorder's clock has dated."""
    cards = [scanner for scanner in contents.scanners.values() if scanner.station == station and scanner.card]
    return [scanner for scanner in cards if not is_stand_in(scanner.take.start_utc)]


def _recorders(contents: DayContents) -> list[str]:
    return sorted({card.station for card in contents.loaded.cards.takes if not is_stand_in(card.take.start_utc)})


def _is_stated(contents: DayContents, station: str) -> bool:
    return any(card.clock_known for card in contents.loaded.cards.takes if card.station == station)


def _searched(contents: DayContents, station: str) -> tuple[float, float]:
    starts_utc, ends_utc = zip(*map(_by_the_plan, takes_of(contents, station)), strict=True)
    reach_s = _STATED_SEARCH_S if _is_stated(contents, station) else _UNKNOWN_SEARCH_S
    return min(starts_utc) - reach_s, max(ends_utc) + reach_s


def _hold(contents: DayContents, station: str) -> Held:
    try:
        estimate = _estimate(contents, station)
    except Exception as error:
        return Held(fault(f"The error of {station}'s clock could not be estimated", error))
    if not _is_stated(contents, station):
        finding = _not_given(station, estimate)
    elif estimate and contradicts(estimate):
        finding = _contradicted(station, estimate)
    elif estimate and contents.no_rule and _fits_better(estimate):
        return Held(_in_doubt(station, estimate))
    else:
        return Held(None)
    if any(one.clock_from_sound for one in contents.plan.recordings if one.station == station):
        return _set_by_sound(station, estimate, finding)
    return Held(finding)


def _set_by_sound(station: str, estimate: Estimate | None, otherwise: Finding) -> Held:
    if estimate is None:
        why = "no peak could be matched to a pass in a track"
    elif estimate.is_alone and estimate.is_credible:
        return Held(_applied(station, estimate), estimate)
    else:
        why = "the peaks fit the passes in more than one way, or too few do"
    return Held(otherwise.followed_by(f"It was not set by the sound: {why}."))


def contradicts(estimate: Estimate) -> bool:
    """Where card and track overlap only in part, the rest may fit by chance. The overlap must show the fault."""
    if not _fits_better(estimate):
        return False
    return estimate.mended > 0 or (estimate.flyovers_at_nil == 0 and estimate.is_alone)


def _fits_better(estimate: Estimate) -> bool:
    return estimate.is_better_than_nil and estimate.is_credible and estimate.flyovers >= _LEAST_FLYOVERS


def _in_doubt(station: str, estimate: Estimate) -> Finding:
    """A rule's runs are all flown alike. Other passes are not, and may each get their neighbour's distance."""
    message = (
        f"With {station}'s clock as it is given, {estimate.flyovers_at_nil} of its peaks fit a pass in the track. "
        f"With a further {_in_words(estimate)}, {estimate.flyovers} do, and each distance would be another pass's."
    )
    finding = Finding(Code.CLOCK, "warning", _CLAUSE, message, estimate.error_s)
    return finding.with_remedy("Check clock_error_s and the track's time scale.", _ERROR_KEY)


def _in_words(estimate: Estimate) -> str:
    return f"{estimate.error_s:+.1f} s, give or take {estimate.uncertainty_s:.1f} s"


def _flyovers(count: int) -> str:
    return "1 flyover" if count == 1 else f"{count} flyovers"


def _not_given(station: str, estimate: Estimate | None) -> Finding:
    message = f"The error of {station}'s clock is not given, and was taken as nil."
    if estimate:
        message += f" Against the track, {_flyovers(estimate.flyovers)} put it at about {_in_words(estimate)}."
    finding = Finding(Code.CLOCK, "unchecked", _CLAUSE, message, estimate.error_s if estimate else None)
    return finding.with_remedy("Measure it and give clock_error_s, or set clock_from_sound.", _ERROR_KEY)


def _contradicted(station: str, estimate: Estimate) -> Finding:
    """Passes at even intervals fit a clock that is one interval out almost as well. That is too little to void."""
    unmoved = estimate.flyovers_at_nil
    is_sure = estimate.mended >= _LEAST_FLYOVERS_TO_VOID and 2 * unmoved <= estimate.flyovers
    message = (
        f"The sound contradicts {station}'s clock. With the error that is given, {unmoved} of its peaks fit a pass in "
        f"the track. With a further {_in_words(estimate)}, {estimate.flyovers} do."
    )
    remedy = (
        "Check clock_error_s, utc_offset, the track's time scale and the microphones' places. "
        "If only the clock is in doubt, set clock_from_sound."
    )
    severity: Severity = "error" if is_sure else "unchecked"
    finding = Finding(Code.CLOCK, severity, _CLAUSE, message, estimate.error_s, cause=Cause.CONTRADICTED)
    return finding.with_remedy(remedy, _ERROR_KEY, "recordings.utc_offset")


def _applied(station: str, estimate: Estimate) -> Finding:
    message = (
        f"The clock of {station} was set by the sound: {_flyovers(estimate.flyovers)} put its error at about "
        f"{_in_words(estimate)}."
    )
    return Finding(
        Code.CLOCK, "unchecked", _CLAUSE, message, estimate.error_s, estimate.uncertainty_s, cause=Cause.SET_BY_SOUND
    )


def _estimate(contents: DayContents, station: str) -> Estimate | None:
    """It comes from the microphone nearest the track, whose peaks are the sharpest."""
    of_station = [one for one in contents.plan.microphones if one.position and one.channel.startswith(f"{station}.")]
    of_station.sort(key=lambda one: abs(one.position[1]) if one.position else 0.0)
    for microphone in of_station:
        if microphone.position and (peaks_utc := _peaks_utc(contents, microphone.channel)):
            recorded_utc = [_by_the_plan(scanner) for scanner, _ in contents.takes_of(microphone.channel)]
            track = _track(contents, station)
            return estimate_error(peaks_utc, recorded_utc, track, microphone.position) if track else None
    return None


def _track(contents: DayContents, station: str) -> Track | None:
    """A file's track is searched whole, since the recorder's date may be wrong too."""
    if isinstance(contents.loaded.track, Track):
        return contents.loaded.track
    try:
        return contents.track(*_searched(contents, station), positions_only=True)
    except SyncError:
        return None


def _by_the_plan(scanner: TakeScanner) -> tuple[float, float]:
    return scanner.first_utc + scanner.moved_back_s, scanner.last_utc + scanner.moved_back_s


def _peaks_utc(contents: DayContents, channel: str) -> list[float]:
    """By the plan's clock, whatever estimate has been applied since. The rounding undoes that of the move."""
    return [
        round(event.peak_utc + scanner.moved_back_s, 3)
        for scanner, column in contents.takes_of(channel)
        for event in scanner.events[column]
        if event.span.sound == "flyover" and not is_stand_in(event.peak_utc)
    ]
