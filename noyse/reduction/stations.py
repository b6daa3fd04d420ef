"""Which microphones enter a run's mean, and how they gather into stations (A36.5.4.1, H36.203(a))."""

import functools
import itertools
import math
from collections.abc import Callable, Sequence

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.flight import ALONG_M, ELSEWHERE
from noyse.reduction.results import MicrophoneResult

Station = list[MicrophoneResult]
"""The measuring systems at one place."""


def in_the_mean(channels: Sequence[MicrophoneResult]) -> list[MicrophoneResult]:
    """Return those that were not left out, and of them the ones at the appendix's stations, if there are any."""
    wanted = [channel for channel in channels if not channel.is_left_out]
    at_stations = [channel for channel in wanted if channel.station != ELSEWHERE]
    return at_stations or wanted


def by_station(channels: Sequence[MicrophoneResult]) -> list[Station]:
    """Gather the microphones in the mean: those of one named station, and those that stand close together."""
    stations: list[Station] = []
    by_name: dict[str, int] = {}
    by_square: dict[tuple[int, int], list[int]] = {}
    for channel in in_the_mean(channels):
        numbers = [number for number in _nearby(by_square, channel) if _are_close(stations[number][0], channel)]
        if channel.station in by_name:
            numbers.append(by_name[channel.station])
        if numbers:
            stations[min(numbers)].append(channel)
            continue
        if channel.station not in ("", ELSEWHERE):
            by_name[channel.station] = len(stations)
        if channel.position:
            by_square.setdefault(_square(channel), []).append(len(stations))
        stations.append([channel])
    return stations


def _square(channel: MicrophoneResult) -> tuple[int, int]:
    assert channel.position is not None
    return int(channel.position[0] // ALONG_M), int(channel.position[1] // ALONG_M)


def _nearby(by_square: dict[tuple[int, int], list[int]], channel: MicrophoneResult) -> list[int]:
    """The stations in the nine squares round a microphone, so that a large array need not be searched whole."""
    if channel.position is None:
        return []
    x, y = _square(channel)
    squares = itertools.product((x - 1, x, x + 1), (y - 1, y, y + 1))
    return [number for square in squares for number in by_square.get(square, ())]


def _are_close(first: MicrophoneResult, second: MicrophoneResult) -> bool:
    assert first.position and second.position
    return math.dist(first.position[:2], second.position[:2]) <= ALONG_M


def station_mean(stations: Sequence[Station], level: Callable[[MicrophoneResult], float | None]) -> float | None:
    """Average each station's systems, and then the stations. There is no mean while any level is missing."""
    return _mean([_mean([level(channel) for channel in station]) for station in stations])


def _mean(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    if not known or len(known) < len(values):
        return None
    return sum(known) / len(known)


def role_of(rules: Appendix, point: Point | None, channel: MicrophoneResult) -> str:
    """Name what a microphone is needed for, as `Appendix.stands_for` does."""
    if point is None or channel.position is None:
        return channel.station
    return rules.stands_for(point, channel.station, channel.position)


def why_needed(
    rules: Appendix, point: Point | None, channels: Sequence[MicrophoneResult], leaving: MicrophoneResult
) -> str | None:
    """Say why a run cannot do without one microphone. None if the rule's stations are covered by the others."""
    role = functools.partial(role_of, rules, point)
    others = [channel for channel in channels if channel is not leaving and not channel.is_left_out]
    if not others:
        return "it is the run's only microphone"
    if role(leaving) == ELSEWHERE or role(leaving) in map(role, others):
        return None
    if role(leaving):
        return f"no other microphone covers the {role(leaving)} station"
    return "no other microphone stands at the point"
