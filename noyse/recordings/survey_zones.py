"""What a folder's files suggest of the site's time zone, and of the zone of a clock that states none."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from noyse.recordings.survey import Log, Sound, Span, joined

HOUR_S = 3600.0
_WHOLE_HOURS_S = [hours * HOUR_S for hours in range(-12, 15)]
_OTHER_ZONES_S = [hours * HOUR_S for hours in (-9.5, -3.5, -2.5, 3.5, 4.5, 5.5, 5.75, 6.5, 9.5, 10.5, 12.75, 13.75)]
_AS_GOOD = 0.95
"""A zone that lays this share as much of the sound on the track as the best one does, fits as well."""
_FROM_THE_SUN_S = 3.5 * HOUR_S
"""No civil time is further than this from the sun's."""


class Coverage:
    """The times that some logs cover."""

    def __init__(self, stretches: Iterable[Span]) -> None:
        spans = np.array(joined(stretches) or [(0.0, 0.0)])
        lengths_s = spans[:, 1] - spans[:, 0]
        after_s = np.cumsum(lengths_s)
        self._edges = spans.ravel()
        self._so_far_s = np.column_stack([after_s - lengths_s, after_s]).ravel()

    def seconds_of(self, spans: Sequence[Span], ahead_s: float = 0.0) -> float:
        """Return how much it covers of some spans, whose clock is ahead of its own."""
        so_far_s = np.interp(np.array(spans).reshape(-1, 2) - ahead_s, self._edges, self._so_far_s)
        return float(np.sum(so_far_s[:, 1] - so_far_s[:, 0]))

    def zones_that_fit(self, spans: Sequence[Span]) -> list[float]:
        """Return the offsets from UTC at which it covers most of some spans. Whole hours go before other zones."""
        covered_s = {zone_s: self.seconds_of(spans, zone_s) for zone_s in (*_WHOLE_HOURS_S, *_OTHER_ZONES_S)}
        least_s = max(_AS_GOOD * max(covered_s.values()), 1.0)
        fitting = [zone_s for zone_s in covered_s if covered_s[zone_s] >= least_s]
        return [zone_s for zone_s in fitting if zone_s in _WHOLE_HOURS_S] or fitting


def flown(logs: Iterable[Log]) -> Coverage:
    return Coverage(stretch for log in logs if log.key == "track" for stretch in log.stretches)


def spans_of(sounds: Iterable[Sound]) -> tuple[Span, ...]:
    """Return when there is sound, on its own clock."""
    return joined((sound.start, sound.start + sound.length_s) for sound in sounds if sound.start is not None)


def site_zone_s(sounds: Sequence[Sound], logs: Sequence[Log]) -> float:
    """Return the zone that a file states, or else the one that lays the sound on the track, or else the sun's."""
    stated = Counter(sound.zone_s for sound in sounds if sound.zone_s)
    if stated:
        return stated.most_common(1)[0][0]
    longitudes = [log.first_fix.longitude for log in logs if log.first_fix and log.first_fix.longitude is not None]
    fitting = flown(logs).zones_that_fit(spans_of(sound for sound in sounds if sound.zone_s is None))
    if not longitudes:
        return min(fitting, key=abs, default=0.0)
    sun_s = round(((longitudes[0] + 180) % 360 - 180) / 15) * HOUR_S
    civil = [zone_s for zone_s in fitting if abs(zone_s - sun_s) <= _FROM_THE_SUN_S]
    return min(civil, key=lambda zone_s: abs(zone_s - sun_s), default=sun_s)
