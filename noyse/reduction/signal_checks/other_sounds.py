"""Loud sounds that are not flyovers, and why each is set aside."""

from collections.abc import Iterable

from analysis.events import Sound, Span
from calibration.tone import Tone

_HANDLING_RECORDS = 10
"""What peaks this near a calibrator's tone is the noise of fitting it."""
REASONS: dict[Sound, str] = {
    "calibrator": "It is a calibrator being fitted, sounding or taken off.",
    "knock": "It is over at once and is not heard coming or going, like a knock.",
    "steady": "It holds its level from start to stop, like a generator or a hover.",
}


def sound_of(span: Span, tones: Iterable[Tone]) -> Sound:
    """Return what an event is, given the tones on its channel."""
    for tone in tones:
        near = tone.first - _HANDLING_RECORDS <= span.peak <= tone.last + _HANDLING_RECORDS
        if near and tone.last - tone.first >= _HANDLING_RECORDS and (tone.refusal is None or tone.peak_db > -0.1):
            return "calibrator"
    return span.sound
