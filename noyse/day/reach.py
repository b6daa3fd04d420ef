"""Which stretches of the journal could still change a run. An arrival there is a reason to gather the run again.

Whether anything did change is for the digest of the run's data to say.
"""

from typing import Literal, NamedTuple

from noyse.day import gaps
from noyse.day.contents import DayContents
from noyse.day.grouping import Group
from noyse.reduction.mast import MastReadings
from noyse.reduction.run_data import RunData, Signal

Topic = Literal["records", "fixes", "weather"]
_RECORDS_BEFORE_S = 5.0


class Stretch(NamedTuple):
    topic: Topic
    start_utc: float
    end_utc: float


class Arrivals:
    """For each topic, the span of time that new messages have fallen in."""

    def __init__(self) -> None:
        self._spans: dict[Topic, tuple[float, float]] = {}

    def add(self, topic: Topic, start_utc: float, end_utc: float) -> None:
        low, high = self._spans.get(topic, (start_utc, end_utc))
        self._spans[topic] = min(low, start_utc), max(high, end_utc)

    def touch(self, reach: list[Stretch]) -> bool:
        for topic, start_utc, end_utc in reach:
            span = self._spans.get(topic)
            if span and span[0] <= end_utc and span[1] >= start_utc:
                return True
        return False


def reach_of(contents: DayContents, group: Group, run: RunData) -> list[Stretch]:
    """Return the stretches that a run's data were gathered from, and that may not be whole yet."""
    signals = [microphone.signal for microphone in run.microphones if microphone.signal]
    reach = {Stretch("fixes", *group.tracked_utc), *_of_calibrations(contents, signals)}
    if isinstance(run.flight.weather, MastReadings):
        reach.add(_of_weather(run.flight.weather))
    # An event's own records are all there, or it would not have been found.
    if group.by_hand or len(signals) < len(run.microphones) or any(signal.nearby.gaps for signal in signals):
        reach.add(Stretch("records", group.start_utc - _RECORDS_BEFORE_S, group.end_utc + gaps.FALLING_S + 1))
    for station in {microphone.channel.partition(".")[0] for microphone in run.microphones}:
        reach |= {Stretch("records", *mark) for mark in contents.ambient_marks(station)}
    for other_group, other in zip(group.replaces, run.interventions.replaced, strict=True):
        reach.update(reach_of(contents, other_group, other))
    return list(reach)


def _of_calibrations(contents: DayContents, signals: list[Signal]) -> list[Stretch]:
    calibrator = contents.plan.calibrator
    if calibrator is None or not calibrator.depends_on_air:
        return []
    moments = {made.utc for signal in signals for made in signal.calibrations.made if made.utc}
    return [_of_weather(contents.weather(utc, utc)) for utc in moments]


def _of_weather(readings: MastReadings) -> Stretch:
    return Stretch("weather", readings.start_utc, readings.end_utc)
