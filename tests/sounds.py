"""Real recordings, and the loudest event in a sound."""

import noyse
from harness import spoiled
from harness.spoiled import RATE_HZ
from tests.support import shared


def event_of(samples, rate_hz=RATE_HZ):
    return max(noyse.analyse(samples, rate_hz, 110)[0].events, key=lambda event: event.epnl)


def real(name):
    shared(name)
    return spoiled.recording(name)
