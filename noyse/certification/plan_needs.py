"""What a day's plan lacks for a result. A run shows only the first thing that stops it, so the plan itself is read."""

from collections.abc import Sequence

from analysis.appendices import Appendix
from analysis.appendices.profile_needs import check_profile
from analysis.codes import Code
from analysis.findings import GIVE_THE_MASS, Finding, listed, some_of
from analysis.weather import Conditions
from noyse.config.plan import Plan
from noyse.day.loaded_plan import LoadedPlan
from noyse.day.unplaced_track import unplaced_track
from noyse.reduction.lacks import no_position
from noyse.reduction.results import RunResult
from noyse.reduction.run_data import NO_TRACK
from sync.readings import Weather

_UTC_OFFSET = "recordings.utc_offset"


def plan_needs(loaded: LoadedPlan, runs: Sequence[RunResult]) -> list[Finding]:
    """Return each lack as a finding with its keys. `runs` are the day's own. What an approval excuses is no lack."""
    plan = loaded.plan
    needs = check_limits(plan.rules)
    # A run from tables brings its own reference, position, track and weather.
    if plan.microphones or plan.recordings:
        needs += _profile(plan, runs) + _positions(plan, runs) + _track(loaded, runs) + _weather(loaded, runs)
    if not any(approval.usual_spelling == Code.CLOCK for approval in plan.approvals):
        needs += _zones(loaded) + _clock_errors(loaded)
    return needs


def check_limits(rules: Appendix) -> list[Finding]:
    if len(rules.limits) == len(rules.points):
        return []
    finding = Finding(Code.LIMIT, "error", rules.series_clause, "There are no limits without a mass.")
    return [finding.with_remedy(*GIVE_THE_MASS)]


def _profile(plan: Plan, runs: Sequence[RunResult]) -> list[Finding]:
    every = plan.rules.points
    served = {point for microphone in plan.microphones for point in microphone.points or every} or set(every)
    served -= {run.point for run in runs if run.adjusted is not None}
    return check_profile(plan.rule_settings, [point for point in every if point in served])


def _positions(plan: Plan, runs: Sequence[RunResult]) -> list[Finding]:
    names = {one.channel for one in plan.microphones if one.position is None and one.set_aside is None}
    if not plan.microphones:
        names = {channel.channel for run in runs for channel in run.channels if channel.position is None}
    if not names:
        return []
    return [no_position(some_of(names))]


def _is_from_files_alone(plan: Plan) -> bool:
    """Otherwise a feed may give the track or the weather, and only a run shows that none did."""
    return bool(plan.recordings) and not plan.feeds


def _track(loaded: LoadedPlan, runs: Sequence[RunResult]) -> list[Finding]:
    if isinstance(loaded.track, str):
        return [unplaced_track(loaded.plan.runway, loaded.track)]
    if loaded.track or not _is_from_files_alone(loaded.plan):
        return []
    if any(channel.overhead for run in runs for channel in run.channels):
        return []
    return [NO_TRACK.with_remedy("Name the tracker's log as track, at the top of the plan.", "track")]


def _weather(loaded: LoadedPlan, runs: Sequence[RunResult]) -> list[Finding]:
    if not _is_from_files_alone(loaded.plan):
        return []
    known: list[Weather | Conditions] = list(loaded.weather)
    known += [channel.weather for run in runs for channel in run.channels if channel.weather]
    lacking = []
    if all(reading.temperature_c is None for reading in known):
        lacking.append("temperature")
    if all(reading.humidity_percent is None for reading in known):
        lacking.append("humidity")
    if not lacking:
        return []
    finding = Finding(Code.WEATHER, "unchecked", "A36.2.2.2", f"There is no record of the {listed(lacking, 'or')}.")
    return [finding.with_remedy("Name a log that holds them as readings, under [weather].", "weather.readings")]


def _zones(loaded: LoadedPlan) -> list[Finding]:
    stations = {card.station for card in loaded.cards.takes for one in card.findings if one.keys == (_UTC_OFFSET,)}
    if not stations:
        return []
    message = f"Nothing gives the zone of the clock of {some_of(stations)}, so it was taken as UTC."
    finding = Finding(Code.CLOCK, "unchecked", "A36.2.3.2", message)
    return [finding.with_remedy("Give utc_offset under [[recordings]].", _UTC_OFFSET)]


def _clock_errors(loaded: LoadedPlan) -> list[Finding]:
    known = {card.station for card in loaded.cards.takes if card.clock_known}
    unknown = [one for one in loaded.plan.recordings if one.station not in known and not one.clock_from_sound]
    if not unknown:
        return []
    names = ["clock_error_s"]
    if any(recorded.clock_uncertainty_s is None for recorded in unknown):
        names.append("clock_uncertainty_s")
    stations = some_of(recorded.station for recorded in unknown)
    message = f"The error of the clock of {stations} is not given, and was taken as nil."
    finding = Finding(Code.CLOCK, "unchecked", "A36.2.3.2", message)
    remedy = f"Give {listed(names)} under [[recordings]], or set clock_from_sound."
    return [finding.with_remedy(remedy, *(f"recordings.{name}" for name in names))]
