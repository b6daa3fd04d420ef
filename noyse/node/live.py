"""The last minute of every channel, with PNLT and LA computed as each record comes."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.bands import BANDS, RECORD_S, Levels, a_level
from analysis.epnl import perceive
from daq.records import LA_SLOW, PEAK, SLOW, VALUES
from noyse.day.contents import DayContents
from noyse.reduction.signal_checks.unplugged import may_be_unplugged, unplugged
from noyse.store.messages import Record, Take

WINDOW = 120
"""Records."""

Publish = Callable[[str, dict[str, object]], None]


class Arrival(NamedTuple):
    station: str
    take: Take
    record: Record


class _Levels(NamedTuple):
    """One channel's levels in one record. Its `la` and `peak` are re full scale."""

    pnl: float
    tone_correction: float
    tone_band_hz: float
    pnlt: float
    la: float
    peak: float
    corrected_la: float
    """With the calibration and the band corrections."""


class Channel:
    """Rings of recent levels, by half-second slot. Uncalibrated, PNLT and LA are NaN, and spectra re full scale."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.slots = np.full(WINDOW, -1)
        self.pnlt = np.full(WINDOW, np.nan)
        self.la_history = np.full(WINDOW, np.nan)
        self.spectra = np.zeros((WINDOW, BANDS), dtype=np.float32)
        self.full_scale: float | None = None
        self.offsets: Levels = np.zeros(BANDS)
        """The full scale and the corrections for grazing incidence."""

        # Of its newest record.
        self.newest = -1
        self.heard_s = -1e9
        self.utc = 0.0
        self.la = 0.0
        self.headroom_db = 0.0
        self.tone_band_hz = 0.0
        self.flags = 0

        self._unplugged = False
        self._looked_at = -1

    @property
    def unplugged(self) -> bool:
        """By its last ten seconds, looked at again every five."""
        if self._looked_at != self.newest // 10:
            self._looked_at = self.newest // 10
            is_calibrated = self.full_scale is not None
            uncorrect = (self.full_scale or 0.0) - self.offsets
            self._unplugged = may_be_unplugged(self.spectra[self.newest % WINDOW] + uncorrect, is_calibrated)
            if self._unplugged:
                self._unplugged = unplugged(self.recent(self.spectra, self.newest)[-20:] + uncorrect, is_calibrated)
        return self._unplugged

    def take(self, arrival: Arrival, slot: int, flags: int, spectrum: Levels, levels: _Levels, live: bool) -> None:
        place = slot % WINDOW
        if slot >= self.slots[place]:
            self.slots[place] = slot
            self.spectra[place] = spectrum
            self.pnlt[place] = np.nan if self.full_scale is None else levels.pnlt
            self.la_history[place] = np.nan if self.full_scale is None else levels.corrected_la
        if live or slot > self.newest:
            self.newest = slot
            self.utc = arrival.record.utc
            self.la = levels.la + (self.full_scale or 0.0)
            self.tone_band_hz = levels.tone_band_hz
            self.headroom_db = (arrival.take.limit_db or 0.0) - levels.peak
            self.flags = flags
        if live:
            self.heard_s = time.monotonic()

    def recent(self, values: np.ndarray, newest: int) -> np.ndarray:
        """Return a ring in time order up to a slot, with NaN where there is no record."""
        wanted = np.arange(newest - WINDOW + 1, newest + 1)
        ordered = values[wanted % WINDOW].astype(float)
        ordered[self.slots[wanted % WINDOW] != wanted] = np.nan
        return ordered


class Live:
    """Live levels use the latest calibration and no ambient correction; a run's result is made afresh."""

    def __init__(self, contents: DayContents, publish: Publish) -> None:
        self.contents = contents
        self._publish = publish
        self.channels: dict[str, Channel] = {}
        self._origins: dict[tuple[str, str], int] = {}

    def recalibrate(self) -> None:
        for channel in self.channels.values():
            self._calibrate(channel)

    def resume(self, now_utc: float) -> None:
        """After a start, put the last minute of the journal back on show."""
        for scanner in self.contents.scanners.values():
            if scanner.count and now_utc - scanner.last_utc < WINDOW:
                _, recent = scanner.read(scanner.count - WINDOW, scanner.count)
                self.push([Arrival(scanner.station, scanner.take, record) for record in recent], False, quietly=True)

    def push(self, arrivals: list[Arrival], live: bool, quietly: bool = False) -> None:
        """Take in some records. They are computed in one go, and published unless `quietly`."""
        arrivals = [arrival for arrival in arrivals if len(arrival.take.channels) == len(arrival.record.flags)]
        if not arrivals:
            return
        rows = []
        for arrival in arrivals:
            slot = self._slot(arrival.station, arrival.record)
            for name, flags in zip(arrival.take.channels, arrival.record.flags, strict=True):
                rows.append((self._channel(f"{arrival.station}.{name}"), arrival, slot, flags))
        sent = b"".join(arrival.record.values for arrival in arrivals)
        values = np.frombuffer(sent, "<f4").reshape(-1, VALUES).astype(float)
        spectra = values[:, SLOW] + np.array([channel.offsets for channel, *_ in rows])
        perceived = perceive(spectra, self.contents.plan.rules.tone_rule)
        columns = (perceived.pnl, perceived.tone_correction, perceived.tone_band_hz, perceived.pnlt)
        corrected_la = values[:, LA_SLOW] + a_level(spectra) - a_level(values[:, SLOW])
        table = np.column_stack([*columns, values[:, LA_SLOW], values[:, PEAK], corrected_la]).tolist()
        for (channel, arrival, slot, flags), spectrum, numbers in zip(rows, spectra, table, strict=True):
            levels = _Levels(*numbers)
            channel.take(arrival, slot, flags, spectrum, levels, live)
            if not quietly:
                self._publish(f"record {channel.name}", _on_the_feed(channel, arrival, flags, spectrum, levels, live))

    def _calibrate(self, channel: Channel) -> None:
        channel.full_scale = self.contents.latest_calibrations(channel.name).full_scale
        grazing = self.contents.loaded.grazing.get(channel.name, np.zeros(BANDS))
        channel.offsets = grazing + (channel.full_scale or 0.0)

    def _slot(self, station: str, record: Record) -> int:
        """Counting from a take's first record keeps a jittering clock from putting two records in one slot."""
        by_time = round(record.utc / RECORD_S)
        origin = self._origins.get((station, record.take))
        if origin is None or abs(origin + record.index - by_time) > 1:
            origin = by_time - record.index
            self._origins[station, record.take] = origin
        return origin + record.index

    def _channel(self, name: str) -> Channel:
        if name not in self.channels:
            self.channels[name] = Channel(name)
            self._calibrate(self.channels[name])
        return self.channels[name]


def _on_the_feed(
    channel: Channel, arrival: Arrival, flags: int, spectrum: Levels, levels: _Levels, live: bool
) -> dict[str, object]:
    """The feed's `record`, as `docs/protocol.md` has it. Its absolute levels are nil until there is a full scale."""
    body: dict[str, object] = {
        "channel": channel.name,
        "take": arrival.take.id,
        "index": arrival.record.index,
        "utc": arrival.record.utc,
        "live": live,
        "flags": flags,
        "tone_correction": levels.tone_correction,
        "tone_band_hz": levels.tone_band_hz,
    }
    if channel.full_scale is None:
        return body | dict.fromkeys(("bands", "la", "pnl", "pnlt"))
    return body | {
        "bands": spectrum.tolist(),
        "la": levels.la + channel.full_scale,
        "pnl": levels.pnl,
        "pnlt": levels.pnlt,
    }
