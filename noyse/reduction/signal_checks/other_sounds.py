"""Loud sounds that are not flyovers, and why each is set aside."""

from collections.abc import Iterable

from analysis.events import Sound, Span
from calibration.tone import Tone

_HANDLING_RECORDS = 10
"""What peaks this near a calibrator's tone is the noise of fitting it."""
_LEAST_TONE_RECORDS = 10
_FULL_SCALE_DB = -0.1
"""A tone that peaks over this was refused for overloading, and is a calibrator all the same."""
REASONS: dict[Sound, str] = {
    "calibrator": "It is a calibrator being fitted, sounding or taken off.",
    "knock": "It is over at once and is not heard coming or going, like a knock.",
    "steady": "It holds its level from start to stop, like background noise, a generator or a hover.",
}


def sound_of(span: Span, tones: Iterable[Tone]) -> Sound:
    """Return what an event is, given the tones on its channel."""
    for tone in tones:
        near = tone.first - _HANDLING_RECORDS <= span.peak <= tone.last + _HANDLING_RECORDS
        lasts = tone.last - tone.first >= _LEAST_TONE_RECORDS
        from_calibrator = tone.refusal is None or tone.peak_db > _FULL_SCALE_DB
        if near and lasts and from_calibrator:
            return "calibrator"
    return span.sound
