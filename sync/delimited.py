"""Delimited lines from a tracker or a weather logger, by configured columns and units."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import msgspec
import pymap3d

from sync.errors import SyncError
from sync.framing import LineFramer
from sync.parameters import storable
from sync.readings import Arrival, Fix, Parsed, Weather, in_range
from sync.timescales import GPS_EPOCH_UTC, WEEK_S, gps_to_utc, nearest, parse_time
from sync.units import Kind, convert

KINDS: dict[str, Kind] = {
    "x": "length", "y": "length", "z": "length", "height_msl": "length", "height_ellipsoid": "length",
    "range": "length", "latitude": "angle", "longitude": "angle", "azimuth": "angle", "elevation": "angle",
    "airspeed": "speed", "true_airspeed": "speed", "oat": "temperature",
    "temperature": "temperature", "pressure": "pressure", "wind_speed": "speed", "wind_direction": "angle",
}  # fmt: skip
_TIME_COLUMNS = ("time", "date", "gps_week", "gps_seconds")
_POSITIONS = (
    ("x", "y", "z"), ("latitude", "longitude", "height_ellipsoid"), ("latitude", "longitude", "height_msl"),
    ("range", "azimuth", "elevation"),
)  # fmt: skip
_PLACES = {name for names in _POSITIONS for name in names}
WEATHER_COLUMNS = ("temperature", "humidity", "pressure", "wind_speed", "wind_direction")


class Instrument(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The surveyed place of a radar or theodolite, whose azimuth is clockwise from true north."""

    latitude: float
    longitude: float
    height_msl_m: float | None = None
    height_ellipsoid_m: float | None = None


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
        if weather:
            if not given & set(WEATHER_COLUMNS):
                raise SyncError(f"no weather column. Name at least one of: {', '.join(WEATHER_COLUMNS)}.")
            return
        if not given & {"time", "gps_seconds"}:
            raise SyncError("no time column. Name one 'time' or 'gps_seconds'.")
        if not any(given >= set(names) for names in _POSITIONS):
            choices = "; or ".join(", ".join(names) for names in _POSITIONS)
            raise SyncError(f"no whole position. Name the columns {choices}.")
        place = self.instrument
        if "range" in given and (place is None or (place.height_msl_m is None and place.height_ellipsoid_m is None)):
            raise SyncError("range, azimuth and elevation need the instrument's latitude, longitude and height.")

    def fix(self, fields: Sequence[str], near_utc: float | None) -> Fix:
        """Return one line's fix. Raises ValueError if the line does not hold one."""
        utc, values = self._read(fields, near_utc)
        local = latitude = longitude = None
        heights = [values.pop("height_msl", None), values.pop("height_ellipsoid", None)]
        if values.keys() >= {"x", "y", "z"}:
            local = (values.pop("x"), values.pop("y"), values.pop("z"))
        elif self.instrument and values.keys() >= {"range", "azimuth", "elevation"}:
            place = self.instrument
            heights = [place.height_msl_m, place.height_ellipsoid_m]
            base = next(height for height in reversed(heights) if height is not None)
            polar = values.pop("azimuth") % 360, values.pop("elevation"), values.pop("range")
            if polar[2] <= 0:
                raise SyncError("the range is not above zero.")
            latitude, longitude, top = map(float, pymap3d.aer2geodetic(*polar, place.latitude, place.longitude, base))
            heights = [None if height is None else height + top - base for height in heights]
        elif values.keys() >= {"latitude", "longitude"} and heights != [None, None]:
            latitude = values.pop("latitude")
            longitude = values.pop("longitude")
        else:
            raise SyncError("the position is not whole.")
        fix = Fix(utc, latitude, longitude, heights[0], heights[1], local, parameters=storable(values))
        if not in_range(fix) or latitude == longitude == 0:
            raise SyncError("a value is out of range.")
        return fix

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
            if name not in _TIME_COLUMNS:
                value = float(text.replace(",", "."))
                values[name] = convert(value, self.units[name], KINDS[name]) if name in self.units else value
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
            delimiter = self._columns.delimiter or next((mark for mark in ";\t," if mark in line), " ")
            fields = [field.strip().strip('"') for field in line.split(None if delimiter == " " else delimiter)]
            try:
                if self._weather:
                    reading = self._columns.weather(fields, near_utc)
                    if reading.wind_from_deg is not None and self._north_deg:
                        true_deg = (reading.wind_from_deg + self._north_deg) % 360
                        reading = msgspec.structs.replace(reading, wind_from_deg=true_deg)
                    parsed.weather.append(reading)
                else:
                    parsed.fixes.append(self._columns.fix(fields, near_utc))
                self.understood += 1
            except ValueError:
                self.skipped["bad field" if len(fields) == len(self._columns.columns) else "wrong field count"] += 1
        return parsed

    def finish(self) -> Parsed:
        self._framer.finish()
        return Parsed()
