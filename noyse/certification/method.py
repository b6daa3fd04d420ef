"""Giving each run the method of adjustment that its whole series calls for (A36.9.1.2(b))."""

import statistics

import msgspec

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.codes import Cause
from analysis.findings import ranked
from noyse.reduction.results import MicrophoneResult, RunResult
from noyse.reduction.stations import by_station, station_mean
from noyse.reduction.verdict import make_run


def settle_methods(rules: Appendix, runs: list[RunResult]) -> list[RunResult]:
    """Return the runs by their series' method, with the caps on the adjustment checked for that method."""
    settled = list(runs)
    if not rules.has_two_methods:
        return settled
    for point in rules.points:
        of_point = [place for place, run in enumerate(runs) if run.point == point and not run.curve_only]
        series = [place for place in of_point if counts_by_some_method(runs[place])]
        # A run that its method voids leaves the series, whose mean may then call for the other method.
        while series:
            mean = statistics.fmean(_simplified_level(runs[place]) for place in series)
            for place in series:
                settled[place] = _for_series(rules, point, runs[place], mean)
            kept = [place for place in series if settled[place].counts]
            if kept == series:
                break
            series = kept
    return settled


def counts_by_some_method(run: RunResult) -> bool:
    """Return whether a run counts, or would if its series called for the other method."""
    return not run.excluded and is_valid_by_some_method(run)


def is_valid_by_some_method(run: RunResult) -> bool:
    """Return whether a run is adjusted, and has no error but those of the method that it is adjusted by."""
    if run.pending or run.adjusted is None:
        return False
    return all(finding.cause is Cause.METHOD_USED for finding in run.findings if finding.severity == "error")


def _simplified_level(run: RunResult) -> float:
    def level(channel: MicrophoneResult) -> float | None:
        return channel.adjusted.simplified_level if channel.adjusted else None

    return station_mean(by_station(run.channels), level) or 0.0


def _for_series(rules: Appendix, point: Point, run: RunResult, series_mean: float) -> RunResult:
    channels = [_at_microphone(rules, point, channel, series_mean) for channel in run.channels]
    if all(new is old for new, old in zip(channels, run.channels, strict=True)):
        return run
    return make_run(run.label, channels, decisions=run.decisions)


def _at_microphone(rules: Appendix, point: Point, channel: MicrophoneResult, series_mean: float) -> MicrophoneResult:
    if channel.level is None or channel.adjusted is None or channel.adjusted.simplified is None:
        return channel
    adjusted = rules.choose_method(point, channel.level, channel.adjusted, series_mean)
    if adjusted.method == channel.adjusted.method:
        return channel
    findings = [finding for finding in channel.findings if finding.cause is not Cause.METHOD_USED]
    findings += [finding.at(channel.channel) for finding in rules.check_method(point, channel.level, adjusted)]
    return msgspec.structs.replace(channel, adjusted=adjusted, findings=ranked(findings))
