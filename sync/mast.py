"""NMEA from a weather mast: MDA, MWV and XDR."""

import re
from collections import Counter

from sync.framing import SentenceFramer
from sync.readings import Arrival, Parsed, Weather, in_range
from sync.units import KNOT_MPS

_WIND_UNITS = {"N": KNOT_MPS, "M": 1.0, "K": 1 / 3.6, "S": 0.44704}
_NOT_AIR = re.compile("WATER|SEA|ENG|EXH|OIL|CHILL|DEW|HEAT|HINX|INSIDE|BRD|BOARD|PCB", re.IGNORECASE)

Values = dict[str, float]


class MastParser:
    """These sentences carry no time, so each reading is dated by its arrival."""

    def __init__(self, north_deg: float = 0.0) -> None:
        self.skipped: Counter[str] = Counter()
        self._framer = SentenceFramer(("MDA", "MWV", "XDR"), self.skipped)
        self._north_deg = north_deg
        self._has_true_wind = False

    @property
    def understood(self) -> int:
        return self._framer.understood

    def push(self, data: bytes, arrival: Arrival | None = None) -> Parsed:
        parsed = Parsed()
        for kind, fields in self._framer.push(data):
            try:
                values = {"MDA": _composite, "MWV": self._wind, "XDR": _transducers}[kind](fields)
            except (KeyError, ValueError):
                self.skipped["bad field"] += 1
                continue
            if not values or arrival is None:
                self.skipped["no time" if values else "no reading"] += 1
            elif in_range(reading := Weather(arrival.utc, **values)):
                parsed.weather.append(reading)
            else:
                self.skipped["out of range"] += 1
        return parsed

    def finish(self) -> Parsed:
        self._framer.finish()
        return Parsed()

    def _wind(self, fields: dict[str, str]) -> Values:
        # A sensor that sends both has already taken its own motion out of the true wind.
        self._has_true_wind |= fields["reference"] == "T" and fields["status"] == "A"
        if fields["status"] != "A" or (self._has_true_wind and fields["reference"] != "T"):
            return {}
        values = {"wind_mps": float(fields["wind_speed"]) * _WIND_UNITS[fields["wind_speed_units"]]}
        if fields["wind_angle"]:
            values["wind_from_deg"] = (float(fields["wind_angle"]) + self._north_deg) % 360
        return values


def _composite(fields: dict[str, str]) -> Values:
    sources = (
        ("i_pressure_inch", "pressure_hpa", 33.8639), ("b_pressure_bar", "pressure_hpa", 1000),
        ("air_temp", "temperature_c", 1), ("rel_humidity", "humidity_percent", 1),
        ("direction_true", "wind_from_deg", 1),
        ("wind_speed_knots", "wind_mps", KNOT_MPS), ("wind_speed_meters", "wind_mps", 1),
    )  # fmt: skip
    return {name: float(fields[field]) * scale for field, name, scale in sources if fields.get(field)}


def _transducers(fields: dict[str, str]) -> Values:
    known = {
        ("C", "C"): ("temperature_c", 1), ("H", "P"): ("humidity_percent", 1), ("P", "B"): ("pressure_hpa", 1000),
        ("P", "P"): ("pressure_hpa", 0.01), ("P", "H"): ("pressure_hpa", 1),
    }  # fmt: skip
    parts, values = fields["all"].split(","), Values()
    for kind, text, unit, name in zip(*(parts[offset::4] for offset in range(4)), strict=False):
        if text and (kind, unit) in known and not _NOT_AIR.search(name):
            quantity, scale = known[kind, unit]
            values.setdefault(quantity, float(text) * scale)
    return values
