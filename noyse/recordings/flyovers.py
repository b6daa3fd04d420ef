"""Each loud sound in one channel of loose audio: a run's data if it is a flyover, and else set aside."""

import msgspec

from analysis.bands import record_time_s
from analysis.events import Span, find_events
from calibration import ambient
from calibration.tone import find_tones
from daq.records import MEAN, SLOW
from noyse.reduction.results import SetAside
from noyse.reduction.run_data import FlightData, MicrophoneData, RunData, Signal
from noyse.reduction.signal_checks.other_sounds import REASONS, sound_of


def flyovers(channel: str, whole: Signal, flight: FlightData) -> tuple[list[RunData], list[SetAside]]:
    """Cut a whole channel's signal into its events."""
    records = whole.records
    tones = find_tones(records)
    runs = []
    aside = []
    for span in find_events(records.levels(SLOW), records.levels(MEAN)):
        sound = sound_of(span, tones)
        if sound == "flyover":
            microphone = MicrophoneData(channel=channel, levels=_cut(whole, span))
            runs.append(RunData(flight=flight, microphones=(microphone,)))
        else:
            aside.append(SetAside(channel, float(record_time_s(span.peak)), sound, REASONS[sound]))
    return runs, aside


def _cut(whole: Signal, span: Span) -> Signal:
    quiet = whole.ambient
    if quiet is None:
        quiet = ambient.find_quiet(whole.records.between(span.first - ambient.LOOK_BACK_RECORDS, span.first))
    simulated = whole.simulated and whole.simulated.rows(slice(span.first, span.last + 1))
    records = whole.records.between(span.first, span.last)
    return msgspec.structs.replace(whole, records=records, simulated=simulated, ambient=quiet)
