"""Delimited lines from a tracker or a weather logger, by configured columns and units."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import msgspec
import pymap3d

from sync.errors import SyncError
from sync.framing import LineFramer
from sync.parameters import storable
from sync.readings import Arrival, Fix, Parsed, Weather, in_range
from sync.timescales import GPS_EPOCH_UTC, WEEK_S, gps_to_utc, nearest, parse_time
from sync.units import Kind, convert

KINDS: dict[str, Kind] = {
    "x": "length",
    "y": "length",
    "z": "length",
    "height_msl": "length",
    "height_ellipsoid": "length",
    "range": "length",
    "latitude": "angle",
    "longitude": "angle",
    "azimuth": "angle",
    "elevation": "angle",
    "airspeed": "speed",
    "true_airspeed": "speed",
    "oat": "temperature",
    "temperature": "temperature",
    "pressure": "pressure",
    "wind_speed": "speed",
    "wind_direction": "angle",
}
_TIME_COLUMNS = ("time", "date", "gps_week", "gps_seconds")
_POSITIONS = (
    ("x", "y", "z"),
    ("latitude", "longitude", "height_ellipsoid"),
    ("latitude", "longitude", "height_msl"),
    ("range", "azimuth", "elevation"),
)
_PLACES = {name for names in _POSITIONS for name in names}
WEATHER_COLUMNS = ("temperature", "humidity", "pressure", "wind_speed", "wind_direction")


class _Position(NamedTuple):
    latitude: float | None
    longitude: float | None
    height_msl_m: float | None
    height_ellipsoid_m: float | None
    local: tuple[float, float, float] | None = None


class Instrument(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The surveyed place of a radar or theodolite, whose azimuth is clockwise from true north."""

    latitude: float
    longitude: float
    height_msl_m: float | None = None
    height_ellipsoid_m: float | None = None

    def locate(self, azimuth_deg: float, elevation_deg: float, range_m: float) -> "_Position":
        """Return where a sighting lies, with each kind of height that the instrument has."""
        if range_m <= 0:
            raise SyncError("the range is not above zero.")
        base_m = self.height_msl_m if self.height_ellipsoid_m is None else self.height_ellipsoid_m
        assert base_m is not None
        place = pymap3d.aer2geodetic(azimuth_deg % 360, elevation_deg, range_m, self.latitude, self.longitude, base_m)
        latitude, longitude, top_m = map(float, place)

        def aloft(height_m: float | None) -> float | None:
            return None if height_m is None else height_m + top_m - base_m

        return _Position(latitude, longitude, aloft(self.height_msl_m), aloft(self.height_ellipsoid_m))


class Columns(msgspec.Struct, frozen=True, kw_only=True):
    """The meaning of each field of a line. A column named `_` is ignored."""

    columns: tuple[str, ...] = ()
    units: dict[str, str] = {}
    delimiter: str | None = None
    time_scale: Literal["utc", "gps"] = "utc"
    instrument: Instrument | None = None

    def check(self, weather: bool) -> None:
        """Raise SyncError unless lines of this shape can give a reading."""
        for name, unit in self.units.items():
            if name not in self.columns or name not in KINDS:
                raise SyncError(f"units names '{name}', which is not a column with a unit. Remove it.")
            convert(0, unit, KINDS[name])
        given = set(self.columns)
        if not weather:
            self._check_track(given)
        elif not given & set(WEATHER_COLUMNS):
            raise SyncError(f"no weather column. Name at least one of: {', '.join(WEATHER_COLUMNS)}.")

    def _check_track(self, given: set[str]) -> None:
        if not given & {"time", "gps_seconds"}:
            raise SyncError("no time column. Name one 'time' or 'gps_seconds'.")
        if not any(given >= set(names) for names in _POSITIONS):
            choices = "; or ".join(", ".join(names) for names in _POSITIONS)
            raise SyncError(f"no whole position. Name the columns {choices}.")
        place = self.instrument
        surveyed = place is not None and (place.height_msl_m is not None or place.height_ellipsoid_m is not None)
        if "range" in given and not surveyed:
            raise SyncError(
                "range, azimuth and elevation need the instrument's latitude, longitude and height. "
                "See docs/configuration.md."
            )

    def fix(self, fields: Sequence[str], near_utc: float | None) -> Fix:
        """Return one line's fix. Raises ValueError if the line does not hold one."""
        utc, values = self._read(fields, near_utc)
        position = self._take_position(values)
        fix = Fix(utc, *position, parameters=storable(values))
        if not in_range(fix) or fix.latitude == fix.longitude == 0:
            raise SyncError("a value is out of range.")
        return fix

    def _take_position(self, values: dict[str, float]) -> _Position:
        """Take the position out of a line's values, which leaves its run parameters."""
        msl_m = values.pop("height_msl", None)
        ellipsoid_m = values.pop("height_ellipsoid", None)
        if values.keys() >= {"x", "y", "z"}:
            local = (values.pop("x"), values.pop("y"), values.pop("z"))
            return _Position(None, None, msl_m, ellipsoid_m, local)
        if self.instrument and values.keys() >= {"range", "azimuth", "elevation"}:
            return self.instrument.locate(values.pop("azimuth"), values.pop("elevation"), values.pop("range"))
        has_height = msl_m is not None or ellipsoid_m is not None
        if values.keys() >= {"latitude", "longitude"} and has_height:
            return _Position(values.pop("latitude"), values.pop("longitude"), msl_m, ellipsoid_m)
        raise SyncError("the position is not whole.")

    def weather(self, fields: Sequence[str], near_utc: float | None) -> Weather:
        """Return one line's reading. Raises ValueError if the line does not hold one."""
        utc, values = self._read(fields, near_utc)
        reading = Weather(utc, *(values.get(name) for name in WEATHER_COLUMNS))
        if not in_range(reading):
            raise SyncError("a value is out of range. Check the units.")
        return reading

    def _read(self, fields: Sequence[str], near_utc: float | None) -> tuple[float, dict[str, float]]:
        if len(fields) < len(self.columns) or any(fields[len(self.columns) :]):
            raise SyncError(f"{len(fields)} fields where {len(self.columns)} were expected.")
        texts = {name: text for name, text in zip(self.columns, fields, strict=False) if text and name != "_"}
        values = {}
        for name, text in texts.items():
            if name in _TIME_COLUMNS:
                continue
            values[name] = float(text.replace(",", "."))
            if name in self.units:
                values[name] = convert(values[name], self.units[name], KINDS[name])
        if not all(math.isfinite(value) for name, value in values.items() if name in _PLACES):
            raise SyncError("a value is not a number.")
        return self._utc(texts, near_utc), values

    def _utc(self, texts: dict[str, str], near_utc: float | None) -> float:
        if "gps_seconds" in texts:
            seconds = float(texts["gps_seconds"].replace(",", ".")) + WEEK_S * float(texts.get("gps_week", 0))
            if not 0 <= seconds < 1e10:
                raise SyncError("the GPS time is out of range.")
            if seconds >= WEEK_S:
                return gps_to_utc(GPS_EPOCH_UTC + seconds)
            if near_utc is not None:
                return gps_to_utc(nearest(seconds, near_utc, WEEK_S, GPS_EPOCH_UTC))
        elif "time" in texts:
            time = parse_time(f"{texts.get('date', '')} {texts['time']}", near_utc)
            return gps_to_utc(time) if self.time_scale == "gps" else time
        elif near_utc is not None and not {"time", "gps_seconds"} & set(self.columns):
            return near_utc
        raise SyncError("no time, or no date for it. Add one, or give --date.")


class DelimitedParser:
    """Reads a live stream of lines."""

    def __init__(self, columns: Columns, weather: bool, date_utc: float | None = None, north_deg: float = 0) -> None:
        self.skipped: Counter[str] = Counter()
        self.understood = 0
        self._north_deg = north_deg
        self.trouble: str | None = None
        self._columns = columns
        self._weather = weather
        self._date_utc = date_utc
        self._framer = LineFramer(self.skipped)

    def push(self, data: bytes, arrival: Arrival | None = None) -> Parsed:
        parsed = Parsed()
        near_utc = arrival.utc if arrival else self._date_utc
        for line in self._framer.push(data):
            fields = self._split(line)
            try:
                if self._weather:
                    parsed.weather.append(self._to_true_north(self._columns.weather(fields, near_utc)))
                else:
                    parsed.fixes.append(self._columns.fix(fields, near_utc))
                self.understood += 1
            except ValueError:
                if len(fields) == len(self._columns.columns):
                    self.skipped["bad field"] += 1
                else:
                    self.skipped["wrong field count"] += 1
        return parsed

    def _split(self, line: str) -> list[str]:
        delimiter = self._columns.delimiter or next((mark for mark in ";\t," if mark in line), " ")
        fields = line.split() if delimiter == " " else line.split(delimiter)
        return [field.strip().strip('"') for field in fields]

    def _to_true_north(self, reading: Weather) -> Weather:
        if reading.wind_from_deg is None or not self._north_deg:
            return reading
        return msgspec.structs.replace(reading, wind_from_deg=(reading.wind_from_deg + self._north_deg) % 360)

    def finish(self) -> Parsed:
        self._framer.finish()
        return Parsed()
