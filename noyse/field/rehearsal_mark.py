"""Telling a rehearsal's recordings from a real test's, whatever their plan says now."""

from noyse.config.station import REHEARSAL_DEVICE
from noyse.store.journal import Journal
from noyse.store.messages import Take


def is_rehearsed(take: Take) -> bool:
    return take.device == REHEARSAL_DEVICE


def takes_in(journal: Journal) -> list[Take]:
    return [fact for _, fact in journal.topic("facts") if isinstance(fact, Take)]
