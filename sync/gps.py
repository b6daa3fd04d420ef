"""NMEA from a satellite receiver, merged into one dated three-dimensional fix for each epoch."""

import functools
import math
import re
from collections import Counter
from datetime import UTC, datetime

import msgspec
from pynmea2.nmea_utils import dm_to_sd

from sync.framing import SentenceFramer
from sync.readings import Arrival, Fix, Parsed, in_range
from sync.timescales import DAY_S, nearest, undo_rollover

_GGA_QUALITY = {"1": "gps", "2": "differential", "3": "gps", "4": "rtk", "5": "rtk-float", "9": "differential"}
_GNS_QUALITY = {"R": "rtk", "F": "rtk-float", "D": "differential", "P": "gps", "A": "gps"}
_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d|60)(\.\d*)?")
_PATIENCE_S = 3
"""How long to wait for a receiver to give a date, before taking the host's."""

Fields = dict[str, str]
# A day has nearly a million fixes, so they share what they can.
_shared = functools.lru_cache(4096)(float)
_NO_PARAMETERS: dict[str, float] = {}


class _Epoch(msgspec.Struct):
    time_of_day_s: float
    arrival: Arrival | None
    sentences: dict[str, Fields] = {}


class GpsParser:
    """Reads GGA, GNS, GLL, RMC, ZDA and GST from any talker. An epoch is complete when the next one begins."""

    def __init__(self, date_utc: float | None = None, checksums: bool = True) -> None:
        self.skipped: Counter[str] = Counter()
        self.trouble: str | None = None
        self._framer = SentenceFramer(("GGA", "GNS", "GLL", "RMC", "ZDA", "GST"), self.skipped, checksums)
        self._has_date = False
        self._date_utc = date_utc
        self._epoch: _Epoch | None = None
        self._known_utc: float | None = None
        self._undated_since: float | None = None
        self._last_fix_utc = -math.inf
        self._tracking = False
        self._undated: list[tuple[float, Fix | str]] = []
        """In a log, the fixes that wait for a date, by their time of day."""

    @property
    def understood(self) -> int:
        return self._framer.understood

    def push(self, data: bytes, arrival: Arrival | None = None) -> Parsed:
        parsed = Parsed()
        for kind, fields in self._framer.push(data):
            match = _TIME.fullmatch(fields.get("timestamp", ""))
            if not match or match[3] == "60":
                self.skipped["leap second" if match else "no time"] += 1
                continue
            seconds = int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3] + (match[4] or ""))
            if self._epoch is None or self._epoch.time_of_day_s != seconds:
                if self._epoch and (kind == "GST" or self._is_whole_second_of(seconds, kind)):
                    self._join_late(kind, fields, seconds)
                    continue
                self._close(parsed)
                self._epoch = _Epoch(seconds, arrival)
            # A receiver may send one GGA for each constellation, and only some of them with a fix.
            if kind != "GGA" or "GGA" not in self._epoch.sentences or _quality({"GGA": fields}):
                self._epoch.sentences.pop(kind, None)  # The order of the sentences is kept too.
                self._epoch.sentences[kind] = fields
        return parsed

    def finish(self) -> Parsed:
        parsed = Parsed()
        self._framer.finish()
        self._close(parsed)
        self.skipped += Counter({"no date": len(self._undated)})
        self._undated = []
        return parsed

    def _is_whole_second_of(self, seconds: float, kind: str) -> bool:
        """Some receivers leave the fraction out of the sentences that carry the date."""
        return self._epoch is not None and kind in ("RMC", "ZDA", "GLL") and seconds == int(self._epoch.time_of_day_s)

    def _join_late(self, kind: str, fields: Fields, seconds: float) -> None:
        assert self._epoch is not None
        if kind != "GLL" and abs(seconds - self._epoch.time_of_day_s) <= 1:
            self._epoch.sentences[kind] = fields | {"lat": ""}  # Its position is of another moment.

    def _close(self, parsed: Parsed) -> None:
        epoch = self._epoch
        self._epoch = None
        if epoch is None:
            return
        sentences = epoch.sentences
        quality = _quality(sentences)
        status = sentences.get("RMC", {}).get("status")
        # Until it has a fix, a receiver's date and time are guesses. So are those of a fix at 0, 0.
        fix = _fix(0.0, sentences, quality) if quality else "no height"
        # A single count of no satellites between good fixes is a slip in that field.
        if isinstance(fix, Fix) and fix.satellites == 0 and not self._tracking:
            fix = "no fix"
        self._tracking = isinstance(fix, Fix) and bool(fix.satellites) and status != "V"
        if status == "V" or not (quality or status == "A") or fix == "no fix" or _at_zero(sentences):
            self.skipped["no fix" if sentences.keys() & {"GGA", "GNS", "RMC"} else "no position"] += 1
            if self._undated and sentences.keys() == {"ZDA"} and (midnight := _midnight(sentences)) is not None:
                self._known_utc = midnight + epoch.time_of_day_s
                self._date_earlier(parsed, self._known_utc)
            return
        utc = self._date(epoch)
        if utc is None and epoch.arrival is None:
            self._undated.append((epoch.time_of_day_s, fix))
        elif utc is None:
            self.skipped["no date"] += 1
        else:
            self._date_earlier(parsed, utc)
            if epoch.arrival:
                parsed.time_marks.append((utc, epoch.arrival.monotonic_s))
                parsed.dated = self._has_date
            self._emit(parsed, utc, fix)

    def _date_earlier(self, parsed: Parsed, utc: float) -> None:
        """Each fix that was waiting lies in the day before the one after it."""
        dated = []
        for time_of_day_s, fix in reversed(self._undated):
            utc = nearest(time_of_day_s, utc - DAY_S / 2 + 60)
            dated.append((utc, fix))
        self._undated = []
        for each in reversed(dated):
            self._emit(parsed, *each)

    def _emit(self, parsed: Parsed, utc: float, fix: Fix | str) -> None:
        if isinstance(fix, Fix) and self._last_fix_utc - 60 < utc <= self._last_fix_utc:
            fix = "time repeated"
        if isinstance(fix, Fix):
            parsed.fixes.append(msgspec.structs.replace(fix, utc=utc))
            self._last_fix_utc = utc
        else:
            self.skipped[fix] += 1

    def _date(self, epoch: _Epoch) -> float | None:
        hint = epoch.arrival.utc if epoch.arrival else self._date_utc
        carried = None if self._known_utc is None else nearest(epoch.time_of_day_s, self._known_utc)
        midnight = _midnight(epoch.sentences)
        if midnight is not None:
            utc = midnight + epoch.time_of_day_s
            self._has_date = True
            for near in (hint, carried):
                utc = utc if near is None else undo_rollover(utc, near)
            # At midnight the date and the time may turn over one sentence apart.
            if carried is not None and abs(abs(utc - carried) - DAY_S) < 1 and (carried + 2) % DAY_S < 4:
                utc = carried
        elif carried is not None and epoch.arrival and not self._has_date:
            utc = nearest(epoch.time_of_day_s, epoch.arrival.utc)  # The host's date may since have been put right.
        elif carried is not None:
            utc = undo_rollover(carried, hint) if hint else carried
        elif epoch.arrival:
            self._undated_since = self._undated_since or epoch.arrival.utc
            if epoch.arrival.utc - self._undated_since < _PATIENCE_S:
                return None
            utc = nearest(epoch.time_of_day_s, epoch.arrival.utc)
        elif self._date_utc is not None:
            utc = self._date_utc - self._date_utc % DAY_S + epoch.time_of_day_s
        else:
            return None
        self._known_utc = utc
        return utc


def _at_zero(sentences: dict[str, Fields]) -> bool:
    rmc = sentences.get("RMC", {})
    return bool(rmc.get("lat")) and not (rmc["lat"] + rmc.get("lon", "")).strip("0.")


def _midnight(sentences: dict[str, Fields]) -> float | None:
    rmc = sentences.get("RMC", {})
    zda = sentences.get("ZDA", {})
    try:
        if stamp := rmc.get("datestamp"):
            day, month, year = int(stamp[:2]), int(stamp[2:4]), int(stamp[4:])
            year += 1900 if year >= 80 else 2000
        else:
            day, month, year = int(zda["day"]), int(zda["month"]), int(zda["year"])
        return datetime(year, month, day, tzinfo=UTC).timestamp() if 1980 <= year < 2200 else None
    except (KeyError, ValueError, OverflowError):
        return None


def _quality(sentences: dict[str, Fields]) -> str | None:
    """Dead reckoning, manual input and simulation are not measurements."""
    if "GGA" in sentences:
        return _GGA_QUALITY.get(sentences["GGA"].get("gps_qual", ""))
    modes = sentences.get("GNS", {}).get("mode_indicator", "")
    return next((name for letter, name in _GNS_QUALITY.items() if letter in modes), None)


def _number(fields: Fields, name: str) -> float | None:
    return _shared(fields[name]) if fields.get(name) else None


def _degrees(text: str, side: str, sides: tuple[str, str]) -> float:
    if side not in sides or not re.fullmatch(r"\d{1,3}[0-5]\d(\.\d+)?", text):
        raise ValueError(text)
    return float(dm_to_sd(text if "." in text else text + ".0")) * (1 if side == sides[0] else -1)


def _fix(utc: float, sentences: dict[str, Fields], quality: str) -> Fix | str:
    """Return the epoch's fix, or why it has none."""
    main = sentences.get("GGA") or sentences["GNS"]
    errors = sentences.get("GST", {})
    try:
        # As in gpsd, the epoch's last position is the receiver's word, unless it is coarser.
        place = [
            fields
            for fields in sentences.values()
            if fields is main or (fields.get("status") == "A" and len(fields.get("lat", "")) >= len(main["lat"]))
        ][-1]
        latitude = _degrees(place["lat"], place["lat_dir"], ("N", "S"))
        longitude = _degrees(place["lon"], place["lon_dir"], ("E", "W"))
        satellites = int(main["num_sats"]) if main["num_sats"] else None
        height, separation = _number(main, "altitude"), _number(main, "geo_sep")
        north, east = _number(errors, "std_dev_latitude"), _number(errors, "std_dev_longitude")
        fix = Fix(
            utc, latitude, longitude, height, None if height is None or separation is None else height + separation,
            quality=quality, satellites=satellites, hdop=_number(main, "horizontal_dil") or _number(main, "hdop"),
            sigma_horizontal_m=None if north is None or east is None else math.hypot(north, east),
            sigma_vertical_m=_number(errors, "std_dev_altitude"), parameters=_NO_PARAMETERS,
        )  # fmt: skip
    except (KeyError, ValueError):
        return "bad field"
    if latitude == longitude == 0:
        return "no fix"
    if height is None:
        return "no height"
    return fix if in_range(fix) and abs(longitude) <= 180 and (satellites or 0) in range(1000) else "bad field"
