"""The plan's microphones that enter no run's mean, whichever point the run is flown for."""

import msgspec

from analysis.aircraft import Point
from analysis.appendices import Appendix
from analysis.flight import centre_of
from noyse.config.plan import Microphone
from noyse.day.loaded_plan import LoadedPlan
from noyse.reduction.results import MicrophoneResult
from noyse.reduction.stations import in_the_mean, why_needed


def outsiders(loaded: LoadedPlan) -> set[str]:
    """Return those that stand at none of the appendix's stations, and those that the plan may and does set aside."""
    rules = loaded.plan.rules
    found = set(loaded.microphones)
    for microphones in loaded.by_site.values():
        for point in microphones[0].points or rules.points:
            found -= _in_the_mean_at(rules, point, microphones)
    return found


def _in_the_mean_at(rules: Appendix, point: Point, microphones: list[Microphone]) -> set[str]:
    centre = centre_of(microphone.position for microphone in microphones)
    planned = []
    for microphone in microphones:
        station = rules.station(point, microphone.position, centre) if microphone.position else ""
        planned.append(MicrophoneResult(channel=microphone.channel, position=microphone.position, station=station))
    for number, microphone in enumerate(microphones):
        if microphone.set_aside and why_needed(rules, point, planned, planned[number]) is None:
            planned[number] = msgspec.structs.replace(planned[number], set_aside=microphone.set_aside)
    return {microphone.channel for microphone in in_the_mean(planned)}
