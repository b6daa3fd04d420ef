"""From a device's sample count to UTC, with an uncertainty (A36.2.3.2).

Three clocks meet here: the converter's, the host's monotonic one, and UTC as the host or a receiver tells it.
Every delay between them is one-sided, so offsets are taken from the least-delayed observations.
"""

from collections import deque
from typing import Literal, NamedTuple

from sync.fit import UNKNOWN_DRIFT, LineFit
from sync.pulse import EDGE_SAMPLES, Mark
from sync.timescales import DAY_S

Source = Literal["pulse", "host", "nmea", "free", "recorder"]

AUDIO_LATENCY_S = 0.02
"""The delay from the converter to its callback that no arrival time can show."""
_NMEA_LATENCY_S = 0.15
_NMEA_UNKNOWN_S = 0.85
_NMEA_MEASURED_S = 0.01
"""The usual delay of a receiver's first sentence, and its error: anything in the second, or as measured."""
_CLEAR_LATENCY_S = 0.01, 0.8
"""A sentence that comes nearer than this to a pulse may belong to the one before it or the one after."""
_STEP_S = 0.05
_STEP_PATIENCE_S = 60.0
_SLACK_S = 0.15
"""Sources disagree once they differ by this much more than they claim. A card's own buffers can hide as much."""
_LEAP_SECONDS_S = 20.0


class Stamp(NamedTuple):
    """A UTC, its source, and a bound on its error; None where no bound is known."""

    utc: float
    source: Source
    uncertainty_s: float | None


class _Sentence(NamedTuple):
    arrived_s: float
    listened_s: float
    offset: float


class SiteClock:
    """UTC against the monotonic clock, from the host and from the arrival of NMEA sentences.

    `trouble` says what was wrong with the latest stamp, and what to check.
    """

    def __init__(self) -> None:
        self.trouble: str | None = None
        self._host_offset: float | None = None
        self._host_error_s: float | None = None
        self._step: tuple[float, float] | None = None
        """When an unexplained step of the host clock began, and its size."""
        self._has_stepped = False
        self._sentences: deque[_Sentence] = deque()
        self._listened_s = 0.0
        self._latency_s: float | None = None
        self._spread_s = _NMEA_MEASURED_S
        self._dated = True

    def observe_host(self, monotonic_s: float, utc: float, error_s: float | None) -> None:
        """Follow the host. After a disciplined one steps, keep the old time and own up to the doubt for a minute.

        A free host that steps was set by hand, and is believed at once.
        """
        offset = utc - monotonic_s
        step = 0.0 if self._host_offset is None else offset - self._host_offset
        disciplined = self._host_error_s is not None and error_s is not None
        self._host_error_s = error_s
        if abs(step) > _STEP_S and disciplined:
            self._step = (self._step[0] if self._step else monotonic_s, abs(step))
            if monotonic_s - self._step[0] < _STEP_PATIENCE_S:
                return
            self._has_stepped = True
        self._host_offset = offset
        self._step = None

    def observe_nmea(
        self,
        utc: float,
        arrived_s: float,
        latency_s: float | None = None,
        dated: bool = True,
        spread_s: float = _NMEA_MEASURED_S,
    ) -> None:
        """Keep the least-delayed sentence of the last 20 s of listening. Unless `dated`, its date is the host's.

        A silence does not count as listening. The sentences that a stalled port or process kept back arrive late,
        and must not displace the prompt ones from before the stall.
        """
        self._latency_s = latency_s
        self._dated = dated
        self._spread_s = spread_s
        kept = self._sentences
        self._listened_s += min(arrived_s - kept[-1].arrived_s, 1.5) if kept else 0.0
        # One that a later one beats can never be the best again, so the first is always the best.
        while kept and not 0 < kept[-1].offset - (utc - arrived_s) < DAY_S / 2:
            kept.pop()
        kept.append(_Sentence(arrived_s, self._listened_s, utc - arrived_s))
        while self._listened_s - kept[0].listened_s > 20:
            kept.popleft()

    def nmea_offset(self, monotonic_s: float) -> float | None:
        """Return UTC less monotonic time, low by the receiver's least latency; None if it has long been silent."""
        fresh = self._sentences and monotonic_s - self._sentences[-1].arrived_s < 600
        return self._sentences[0].offset if fresh else None

    def host(self, monotonic_s: float) -> Stamp:
        """Return the host's word alone. It must have been observed."""
        assert self._host_offset is not None
        if self._host_error_s is None:
            return Stamp(monotonic_s + self._host_offset, "free", None)
        error_s = self._host_error_s + (self._step[1] if self._step else 0.0)
        return Stamp(monotonic_s + self._host_offset, "host", error_s)

    def stamp(self, monotonic_s: float) -> Stamp:
        """Return the best UTC for a monotonic time."""
        host = self.host(monotonic_s)
        offset = self.nmea_offset(monotonic_s)
        self.trouble = None
        if offset is None:
            return host
        latency, error = (
            (_NMEA_LATENCY_S, _NMEA_UNKNOWN_S) if self._latency_s is None else (self._latency_s, self._spread_s)
        )
        error += UNKNOWN_DRIFT * abs(monotonic_s - self._sentences[0].arrived_s)
        if not self._dated and host.uncertainty_s is None:
            self.trouble = "The receiver sends no date, and nothing checks the host's. Have it send RMC or ZDA."
            return Stamp(monotonic_s + offset + latency, "nmea", None)
        stamp, self.trouble = self.reconcile(Stamp(monotonic_s + offset + latency, "nmea", error), host)
        return stamp

    def second_at(self, monotonic_s: float) -> tuple[int, bool] | None:
        """Return the second that a pulse begins, and whether it could be its neighbour; None if nothing names it."""
        host = self.host(monotonic_s)
        offset = self.nmea_offset(monotonic_s)
        by_host = round(host.utc) if host.uncertainty_s is not None and host.uncertainty_s < 0.3 else None
        # A host that puts the pulse between two of its seconds cannot name either.
        astray = by_host is not None and abs(host.utc - by_host) > (host.uncertainty_s or 0.0) + _SLACK_S
        if offset is None:
            return None if by_host is None else (by_host, astray)
        by_host = None if astray else by_host
        early = monotonic_s + offset
        if self._latency_s is not None:
            second = round(early + self._latency_s)
            return second, abs(early + self._latency_s - second) > 0.35 and second != by_host
        second = round(early + 0.45)
        if _CLEAR_LATENCY_S[0] <= second - early <= _CLEAR_LATENCY_S[1]:
            return second, False
        return (by_host, False) if by_host is not None and -0.25 < by_host - early < 1.05 else (second, True)

    def reconcile(self, told: Stamp, other: Stamp) -> tuple[Stamp, str | None]:
        """Return the better of two stamps. If they disagree, that is the uncertainty, and there is an alarm."""
        if told.uncertainty_s is None or other.uncertainty_s is None:
            return told, None
        gap_s = abs(told.utc - other.utc)
        claimed_s = told.uncertainty_s + other.uncertainty_s
        if gap_s <= claimed_s + _SLACK_S:
            return min(told, other, key=lambda stamp: stamp.uncertainty_s or 0.0), None
        # Receivers are out by a few whole seconds far more often than a host that NTP has kept steady.
        chosen = other if other.source == "host" and gap_s <= _LEAP_SECONDS_S and not self._has_stepped else told
        trouble = (
            f"The {'pulse or time code' if told.source == 'pulse' else 'receiver'} and the "
            f"{'host' if other.source == 'host' else 'receiver'} disagree by about {gap_s:.{gap_s < 0.9:d}f} s. "
            "Check the host's NTP, the feed's latency_s, that the source gives UTC, and that the receiver has had "
            "13 minutes of sky to learn the leap seconds."
        )
        return chosen._replace(uncertainty_s=gap_s + claimed_s), trouble


class SampleClock:
    """One take's clock. Times on the converter's axis are samples divided by the nominal rate."""

    def __init__(self, site: SiteClock, rate_hz: int) -> None:
        self.trouble: str | None = None
        self.utc_offset = 0.0
        """UTC less monotonic time, by the latest stamp."""
        self._site = site
        self._edge_s = EDGE_SAMPLES / rate_hz
        self._arrivals = LineFit(resolution_s=0.004)
        self._pulses = LineFit(resolution_s=1 / rate_hz)
        self.last_mark_s = -1e9
        self._unsure = self._coded = self._year_guessed = False

    def observe_arrival(self, sampled_s: float, monotonic_s: float) -> None:
        """Take the least-delayed block of each half second."""
        self._arrivals.add(sampled_s, monotonic_s)

    def observe_mark(self, mark: Mark) -> None:
        """A time code names its own second. A pulse gets the one that the receiver names after it."""
        regular = abs(mark.sampled_s - self.last_mark_s - 1) < 2e-3
        self.last_mark_s = mark.sampled_s
        if not regular or not len(self._arrivals):
            return
        monotonic_s = self._arrivals.at(mark.sampled_s)
        if mark.code:
            near = self._site.stamp(monotonic_s)
            second = mark.code.utc(near.utc)
            self._year_guessed = (
                not mark.code.year and near.uncertainty_s is None and abs(second - near.utc) > 30 * DAY_S
            )
        elif label := self._site.second_at(monotonic_s):
            second, self._unsure = label
        else:
            return
        self._coded = mark.code is not None
        if len(self._pulses) and abs(second - self._pulses.at(mark.sampled_s)) > DAY_S / 2:
            self._pulses = LineFit(resolution_s=self._edge_s / EDGE_SAMPLES)  # The date was put right.
        self._pulses.add(mark.sampled_s, second)

    def stamp(self, sampled_s: float) -> Stamp:
        """Return the UTC of a sample. An arrival must have been observed."""
        monotonic_s = self._arrivals.at(sampled_s)
        stamp, self.trouble = self._stamp(sampled_s, monotonic_s)
        self.utc_offset = stamp.utc - monotonic_s
        return stamp

    def _stamp(self, sampled_s: float, monotonic_s: float) -> tuple[Stamp, str | None]:
        late_s = AUDIO_LATENCY_S + self._arrivals.uncertainty_s(sampled_s)
        site, host = (_widened(each(monotonic_s), late_s) for each in (self._site.stamp, self._site.host))
        if len(self._pulses) < 3:
            return site, self._site.trouble
        pulse = Stamp(self._pulses.at(sampled_s), "pulse", self._pulses.uncertainty_s(sampled_s) + self._edge_s)
        if self._year_guessed:
            return pulse._replace(uncertainty_s=None), "The time code has no year. Set the host's date."
        if site.source == "nmea" and site.uncertainty_s is None and not self._coded:
            return pulse._replace(uncertainty_s=None), self._site.trouble
        other = site if host.source == "free" else host
        if not self._unsure:
            return self._site.reconcile(pulse, other)
        # The pulse may be a whole second out, but no part of one.
        nearest = pulse._replace(utc=pulse.utc + min(max(round(other.utc - pulse.utc), -1), 1))
        stamp, trouble = self._site.reconcile(nearest, other)
        if trouble:
            return _widened(stamp, 1.0), trouble
        stamp, trouble = self._site.reconcile(_widened(pulse, 1.0), other)
        trouble = trouble or (
            "The receiver's sentences come so near a pulse that they may name the wrong second. "
            "Measure and set the feed's latency_s, or raise its baud rate."
        )
        return stamp, trouble


def _widened(stamp: Stamp, by_s: float) -> Stamp:
    return stamp if stamp.uncertainty_s is None else stamp._replace(uncertainty_s=stamp.uncertainty_s + by_s)
