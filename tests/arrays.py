"""A simulated microphone's records, made into those of many microphones."""

import contextlib

import numpy as np
from msgspec.structs import replace

from daq.records import VALUES, Flag
from noyse.store import messages
from noyse.store.journal import Journal
from noyse.store.messages import Record, Take
from tests.days import OVERHEAD_S, START


def widen(trial, count, overloaded=()):
    """Rewrite a recorded trial so that `count` microphones stand at its one place, as centre.0, centre.1 and so on.

    Each hears the sound 0.01 dB louder than the one before, and those `overloaded` overload as the aircraft passes.
    """
    names = [str(number) for number in range(count)]
    trial.plan["microphones"] = [trial.plan["microphones"][0] | {"channel": f"centre.{name}"} for name in names]

    def widened(message):
        if isinstance(message, Take):
            layout = replace(message.layout, channels=count)
            return replace(message, channels=names, inputs=list(range(count)), layout=layout)
        if not isinstance(message, Record):
            return message
        values = np.tile(np.frombuffer(message.values, "<f4"), count).reshape(count, VALUES)
        flags = bytearray(message.flags * count)
        if abs(message.utc - START - OVERHEAD_S) < 20:
            values = values + 0.01 * np.arange(count)[:, None]
        if abs(message.utc - START - OVERHEAD_S) < 1:
            for number in overloaded:
                flags[number] |= Flag.OVERLOAD
        detail = message.detail[:1] + message.detail[1:] * count
        return replace(message, values=values.astype("<f4").tobytes(), flags=bytes(flags), detail=detail)

    entries = [entry._replace(message=widened(entry.message)) for entry in trial.entries()]
    for path in trial.folder.glob("journal.sqlite*"):
        path.unlink()
    with contextlib.closing(Journal(trial.folder / "journal.sqlite")) as journal:
        journal.store(entry._replace(body=messages.encode(entry.message)) for entry in entries)
    trial.loaded()
    return trial
