"""Reducing one microphone of a judged run again, for its pictures."""

from msgspec.structs import replace

from noyse.reduction.reduce import reduce_with_stages
from noyse.reduction.results import RunResult
from noyse.reduction.run_data import Interventions, MicrophoneData, RunData
from noyse.reduction.stages import MicrophoneStages


def of_one_microphone(data: RunData, run: RunResult, channel: str) -> RunData:
    """Return a microphone's data at the run's own point, and without what only its findings depend on."""
    microphones = [_without_detail(microphone) for microphone in data.microphones if microphone.channel == channel]
    return replace(data, microphones=tuple(microphones[:1]), label=run.label, interventions=Interventions())


def stages_of_one(data: RunData) -> MicrophoneStages | None:
    """Return the stages of what `of_one_microphone` gave, or None if it has no levels."""
    _, every = reduce_with_stages(data)
    if not every or every[0].corrected is None:
        return None
    return every[0]


def _without_detail(microphone: MicrophoneData) -> MicrophoneData:
    signal = microphone.signal
    if signal is None:
        return microphone
    records = replace(signal.records, detail=None)
    return replace(microphone, levels=replace(signal, records=records))
