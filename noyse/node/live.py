"""The last minute of every channel, with PNLT computed as each record comes."""

import time
from collections.abc import Callable, Iterable

import numpy as np

from analysis.bands import BANDS, RECORD_S, Levels
from analysis.epnl import perceive
from calibration.sensitivity import sensitivity
from daq.records import LA_SLOW, PEAK, SLOW
from noyse.day.contents import DayContents
from noyse.reduction.signal_checks.unplugged import may_be_unplugged, unplugged
from noyse.store.messages import Record, Take, unpack

WINDOW = 120
"""Records."""

Publish = Callable[[str, dict[str, object]], None]


class Channel:
    """Rings of recent levels, by half-second slot. Without a sensitivity, PNLT is NaN and spectra are re full scale."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.slots = np.full(WINDOW, -1)
        self.pnlt = np.full(WINDOW, np.nan)
        self.spectra = np.zeros((WINDOW, BANDS), dtype=np.float32)
        self.newest, self.heard_s = -1, -1e9
        self.utc = self.la = self.headroom_db = self.tone_band_hz = 0.0
        self.flags, self._judged = 0, (-1, False)
        self.full_scale: float | None = None
        self.offsets: Levels = np.zeros(BANDS)
        """The full scale and the corrections for grazing incidence."""

    @property
    def unplugged(self) -> bool:
        """By its last ten seconds, looked at again every five."""
        if self._judged[0] != self.newest // 10:
            known, gain = self.full_scale is not None, (self.full_scale or 0.0) - self.offsets
            doubted = may_be_unplugged(self.spectra[self.newest % WINDOW] + gain, known)
            self._judged = (
                self.newest // 10,
                doubted and unplugged(self.recent(self.spectra, self.newest)[-20:] + gain, known),
            )
        return self._judged[1]

    def recent(self, values: np.ndarray, newest: int) -> np.ndarray:
        """Return a ring in time order up to a slot, with NaN where there is no record."""
        wanted = np.arange(newest - WINDOW + 1, newest + 1)
        ordered = values[wanted % WINDOW].astype(float)
        ordered[self.slots[wanted % WINDOW] != wanted] = np.nan
        return ordered


class Live:
    """Live levels use the latest calibration and no ambient correction; a run's result is made afresh."""

    def __init__(self, contents: DayContents, publish: Publish) -> None:
        self.contents, self._publish = contents, publish
        self.channels: dict[str, Channel] = {}
        self._origins: dict[tuple[str, str], int] = {}

    def recalibrate(self, channels: Iterable[Channel] | None = None) -> None:
        for channel in self.channels.values() if channels is None else channels:
            microphone = self.contents.loaded.microphones.get(channel.name)
            before, _ = self.contents.calibrations_round(channel.name, 1e10)
            stated = [microphone.full_scale] if microphone else []
            stated += [each.card.full_scale for each, _ in self.contents.takes.get(channel.name, ())[-1:] if each.card]
            channel.full_scale = sensitivity(
                before, None, next((db for db in stated if db is not None), None)
            ).full_scale
            grazing = self.contents.loaded.grazing.get(channel.name, np.zeros(BANDS))
            channel.offsets = grazing + (channel.full_scale or 0.0)

    def push(self, arrivals: list[tuple[str, Take, Record]], live: bool, quietly: bool = False) -> None:
        """Take records with their station and take. They are computed in one go, and published unless `quietly`."""
        arrivals = [each for each in arrivals if len(each[1].channels) == len(each[2].flags)]
        if not arrivals:
            return
        rows = [
            (self._channel(f"{station}.{name}"), take, record, flags, self._slot(station, record))
            for station, take, record in arrivals
            for name, flags in zip(take.channels, record.flags, strict=True)
        ]
        values = np.concatenate([unpack([record]).values[0] for _, _, record in arrivals]).astype(float)
        spectra = values[:, SLOW] + np.array([row[0].offsets for row in rows])
        levels, now_s = perceive(spectra, self.contents.plan.rules.tone_rule), time.monotonic()
        columns = (
            levels.pnl,
            levels.tone_correction,
            levels.tone_band_hz,
            levels.pnlt,
            values[:, LA_SLOW],
            values[:, PEAK],
        )
        for (channel, take, record, flags, slot), spectrum, numbers in zip(
            rows, spectra, np.column_stack(columns).tolist(), strict=True
        ):
            pnl, correction, band_hz, pnlt, la, peak = numbers
            known = channel.full_scale is not None
            la += channel.full_scale or 0.0
            if slot >= channel.slots[slot % WINDOW]:
                channel.slots[slot % WINDOW], channel.spectra[slot % WINDOW] = slot, spectrum
                channel.pnlt[slot % WINDOW] = pnlt if known else np.nan
            if live or slot > channel.newest:
                channel.newest, channel.utc, channel.la, channel.tone_band_hz = slot, record.utc, la, band_hz
                channel.headroom_db, channel.flags = (take.limit_db or 0.0) - peak, flags
                channel.heard_s = now_s if live else channel.heard_s
            if quietly:
                continue
            absolute = {"bands": spectrum.tolist(), "la": la, "pnl": pnl, "pnlt": pnlt}
            self._publish(
                f"record {channel.name}",
                {"channel": channel.name, "take": take.id, "index": record.index, "utc": record.utc, "live": live,
                 "flags": flags, "tone_correction": correction, "tone_band_hz": band_hz}
                | (absolute if known else dict.fromkeys(absolute)),
            )  # fmt: skip

    def _slot(self, station: str, record: Record) -> int:
        """Counting from a take's first record keeps a jittering clock from putting two records in one slot."""
        by_time = round(record.utc / RECORD_S)
        origin = self._origins.get((station, record.take))
        if origin is None or abs(origin + record.index - by_time) > 1:
            origin = self._origins[station, record.take] = by_time - record.index
        return origin + record.index

    def _channel(self, name: str) -> Channel:
        if name not in self.channels:
            self.channels[name] = Channel(name)
            self.recalibrate([self.channels[name]])
        return self.channels[name]
