"""Each loud sound in one channel of loose audio: reduced if it is a flyover, and else set aside."""

import msgspec

from analysis.events import find_events
from calibration import ambient
from calibration.tone import find_tones
from daq.records import MEAN, SLOW
from noyse.reduction.inputs import Circumstances, Signal
from noyse.reduction.reduce import reduce
from noyse.reduction.results import MicrophoneStages, SetAside
from noyse.reduction.signal_checks.other_sounds import REASONS, sound_of


def flyovers(whole: Signal, known: Circumstances) -> tuple[list[MicrophoneStages], list[SetAside]]:
    """Cut a whole channel's signal into its events."""
    records, tones, found, aside = whole.records, find_tones(whole.records), [], []
    for span in find_events(records.levels(SLOW), records.levels(MEAN)):
        if (sound := sound_of(span, tones)) != "flyover":
            aside.append(SetAside(known.channel, float(whole.history.time_s[span.peak]), sound, REASONS[sound]))
            continue
        quiet = whole.ambient
        if quiet is None:
            quiet = ambient.find_quiet(records.between(span.first - ambient.LOOK_BACK_RECORDS, span.first))
        own, history = records.between(span.first, span.last), whole.history.rows(slice(span.first, span.last + 1))
        found.append(reduce(msgspec.structs.replace(whole, records=own, history=history, ambient=quiet), known))
    return found, aside
