"""A weather mast: NMEA's MDA, MWV and XDR, and the ASCII of Vaisala's WXT and of Gill's anemometers."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple

from sync.framing import LineFramer, SentenceFramer
from sync.readings import Arrival, Parsed, Weather, in_range
from sync.units import KNOT_MPS

Quantity = Literal["temperature", "humidity", "pressure", "wind_speed", "wind_direction"]
_QUANTITIES: dict[str, Quantity] = {
    "C": "temperature",
    "H": "humidity",
    "P": "pressure",
    "S": "wind_speed",
    "A": "wind_direction",
}
"""By the type of an XDR transducer, in the order of a reading's fields."""
_VAISALA = {"Ta": "C", "Ua": "H", "Pa": "P", "Sm": "S", "Dm": "A"}
_SCALES = {
    "C": {"C": 1.0, "F": 5 / 9},
    "H": {"P": 1.0},
    "P": {"B": 1000.0, "P": 0.01, "H": 1.0, "I": 33.8639, "M": 1.33322},
    "S": {"N": KNOT_MPS, "M": 1.0, "K": 1 / 3.6, "S": 0.44704, "P": 0.44704, "F": 0.00508},
    "A": {"D": 1.0},
}
_NOT_AIR = re.compile(
    "WATER|WTHI|SEA|ENG|EXH|OIL|CHIL|WCH[RT]|DEW|HEAT|HTR|HINX|INSIDE|INT|CABIN|BRD|BOARD|PCB|CPU|BATT|SOIL", re.I
)
_WIND = re.compile("^(?!.*(GUST|MAX|MIN)).*(WIND|WND|^W[SD])", re.I)
_AGREEMENT = {"temperature": 2.0, "humidity": 10.0, "pressure": 3.0}
_SOURCE_KEPT_S = 30.0
_MAX_SOURCES = 64
_TRUE, _GROUND, _VANE, _MAGNETIC = range(4)
_MDA_FIELDS = {
    "P": {"b_pressure_bar": "B", "i_pressure_inch": "I"},
    "C": {"air_temp": "C"},
    "H": {"rel_humidity": "P"},
    "A": {"direction_true": "D", "direction_magnetic": "D"},
    "S": {"wind_speed_meters": "M", "wind_speed_knots": "N"},
}
"""For each kind, the fields that can give it with their units, the best first."""
_GILL = re.compile(r"[A-Z],\s*(\d{3}(?:\.\d)?)?,\s*(\d{3}\.\d+)?,\s*([MNPKF]),\s*([0-9A-F]{2}),?")
_GILL_GOOD = ("00", "60")


class _Value(NamedTuple):
    """`rank` orders the sources of wind: true, with the sensor's own motion taken out, as the vane has it, magnetic."""

    quantity: Quantity
    source: str
    value: float
    rank: int = _VANE


class _Transducer(NamedTuple):
    """One group of an XDR sentence."""

    kind: str
    text: str
    unit: str
    name: str


def _value(kind: str, text: str, unit: str, source: str, rank: int = _VANE) -> _Value:
    number = float(text)
    if kind == "C" and unit == "F":
        number -= 32
    return _Value(_QUANTITIES[kind], source, number * _SCALES[kind][unit], rank)


class MastParser:
    """These sentences carry no time, so each reading is dated by its arrival.

    Each quantity comes from one source at a time: the one in `transducers`, or else the first of the best rank.
    """

    def __init__(
        self, north_deg: float | None = None, transducers: dict[Quantity, str] | None = None, checksums: bool = True
    ) -> None:
        self.skipped: Counter[str] = Counter()
        self.trouble: str | None = None
        self._framer = SentenceFramer(("MDA", "MWV", "XDR"), self.skipped, checksums)
        self._lines = LineFramer(Counter())
        self._lines_understood = 0
        self._north_deg = north_deg
        self._named = transducers or {}
        self._address = 0
        self._heard: dict[tuple[Quantity, str, int], tuple[float, _Value]] = {}

    @property
    def understood(self) -> int:
        return self._framer.understood + self._lines_understood

    def push(self, data: bytes, arrival: Arrival | None = None) -> Parsed:
        parsed = Parsed()
        readers = {"MDA": _composite, "MWV": _wind, "XDR": self._transducers}
        sentences = [readers[kind](fields) for kind, fields in self._framer.push(data)]
        lines = []
        for line in self._lines.push(data):
            found = _ascii(line)
            if found is not None:
                lines.append(found)
        self._lines_understood += len(lines)
        for source in sentences + lines:
            reading = self._reading(source, arrival)
            if reading:
                parsed.weather.append(reading)
        return parsed

    def _reading(self, source: Iterator[_Value], arrival: Arrival | None) -> Weather | None:
        """Return what one sentence or line says, or count why it was skipped."""
        try:
            values = list(source)
        except (KeyError, ValueError):
            self.skipped["bad field"] += 1
            return None
        if not values:
            self.skipped["no reading"] += 1
            return None
        if arrival is None:
            self.skipped["no time"] += 1
            return None
        chosen = self._choose(values, arrival.monotonic_s)
        if not chosen:
            self.skipped["another source is used"] += 1
            return None
        reading = Weather(arrival.utc, *map(chosen.get, _QUANTITIES.values()))
        if not in_range(reading):
            self.skipped["out of range"] += 1
            return None
        return reading

    def finish(self) -> Parsed:
        self._framer.finish()
        self._lines.finish()
        return Parsed()

    def _choose(self, values: list[_Value], now_s: float) -> dict[Quantity, float]:
        """Return those of a sentence's values that come from the source in use."""
        values = [value for value in values if self._is_allowed(value)]
        self._remember(values, now_s)
        used = self._sources_in_use()
        chosen = {value.quantity: value.value for value in values if used[value.quantity] is value}
        if direction := used.get("wind_direction"):
            if "wind_direction" in chosen and direction.rank != _TRUE:
                chosen["wind_direction"] = (direction.value + (self._north_deg or 0)) % 360
            if direction.rank == _MAGNETIC and self._north_deg is None:
                self.trouble = "the wind's direction is magnetic, and is taken as true. Set north_deg to the variation"
        return chosen

    def _is_allowed(self, value: _Value) -> bool:
        named = self._named.get(value.quantity)
        return named is None or named.casefold() == value.source.casefold()

    def _remember(self, values: list[_Value], now_s: float) -> None:
        recent = [(key, heard) for key, heard in self._heard.items() if now_s - heard[0] < _SOURCE_KEPT_S]
        self._heard = dict(recent[:_MAX_SOURCES])
        for value in values:
            self._heard[value.quantity, value.source, value.rank] = (now_s, value)

    def _sources_in_use(self) -> dict[Quantity, _Value]:
        """Return each quantity's latest value from its best source, and note any other source that disagrees."""
        used: dict[Quantity, _Value] = {}
        self.trouble = None
        for other in sorted((value for _, value in self._heard.values()), key=lambda value: value.rank):
            first = used.setdefault(other.quantity, other)
            if abs(first.value - other.value) > _AGREEMENT.get(other.quantity, 1e9):
                self.trouble = (
                    f"'{first.source}' and '{other.source}' disagree on the {other.quantity}; the first is used. "
                    f'Name the right one, like transducers = {{ {other.quantity} = "{other.source}" }}'
                )
        return used

    def _transducers(self, fields: dict[str, str]) -> Iterator[_Value]:
        parts = [part.strip() for part in fields["all"].split(",")]
        transducers = [_Transducer(*parts[at : at + 4]) for at in range(0, len(parts) - 3, 4)]
        addresses = _numbers(transducers, "H") + _numbers(transducers, "P")
        if addresses:
            self._address = addresses[0]
        for transducer in transducers:
            kind, text, unit, name = transducer
            if text and unit in _SCALES.get(kind, ()) and self._is_wanted(transducer, transducers):
                yield _value(kind, text, unit, name or "XDR")

    def _is_wanted(self, transducer: _Transducer, sentence: list[_Transducer]) -> bool:
        """Return whether a transducer measures the outside air, or the mean wind.

        Vaisala numbers its transducers from the sensor's address. The air's temperature has that number, and the
        inside's and the heater's follow it. The wind's least value has it too, and the mean and the greatest follow.
        """
        kind = transducer.kind
        is_wind = kind in ("S", "A")
        if _QUANTITIES[kind] in self._named:
            return True
        if not transducer.name.isdecimal():
            if is_wind:
                return bool(_WIND.search(transducer.name))
            return not _NOT_AIR.search(transducer.name)
        number = int(transducer.name)
        numbers = _numbers(sentence, kind)
        if is_wind:
            least = min(numbers) if len(numbers) == 3 else self._address
            return number == least + 1
        if kind == "C":
            return number == min(numbers) and number <= self._address
        return True


def _numbers(transducers: list[_Transducer], kind: str) -> list[int]:
    """The numbers of those of one kind that have a number for a name."""
    return [int(found.name) for found in transducers if found.kind == kind and found.name.isdecimal()]


def _wind(fields: dict[str, str]) -> Iterator[_Value]:
    rank = _GROUND if fields["reference"] == "T" else _VANE
    if fields["status"] == "A":
        yield _value("S", fields["wind_speed"], fields["wind_speed_units"], "MWV", rank)
        if fields["wind_angle"]:
            yield _value("A", fields["wind_angle"], "D", "MWV", rank)


def _composite(fields: dict[str, str]) -> Iterator[_Value]:
    for kind, units in _MDA_FIELDS.items():
        name = next(filter(fields.get, units), None)
        if name:
            rank = _MAGNETIC if name == "direction_magnetic" else _TRUE
            yield _value(kind, fields[name], units[name], "MDA", rank)


def _ascii(line: str) -> Iterator[_Value] | None:
    """Return the values of a line of either maker's, or None if it is not one. Those marked as bad are left out."""
    if match := _GILL.fullmatch(line):
        return _gill(match)
    if not re.match(r"[0-9A-Za-z][Rr][0-5],[A-Z][a-z]=", line):
        return None
    has_crc = line[1] == "r"
    if has_crc and line[-3:] != _crc(line[:-3]):
        return None
    found = re.findall(r",(Ta|Ua|Pa|Sm|Dm)=\s*([-+]?[\d.]+)([A-Z])", line)
    return (_value(_VAISALA[name], text, unit, name) for name, text, unit in found)


def _gill(match: re.Match[str]) -> Iterator[_Value]:
    direction, speed, unit, status = match.groups()
    if status not in _GILL_GOOD:
        return
    if direction:
        yield _value("A", direction, "D", "Gill")
    if speed:
        yield _value("S", speed, unit, "Gill")


def _crc(text: str) -> str:
    """The CRC-16 of SDI-12, as three characters."""
    crc = 0
    for byte in text.encode():
        crc ^= byte
        for _ in range(8):
            carry = crc & 1
            crc >>= 1
            if carry:
                crc ^= 0xA001
    return "".join(chr(0x40 | crc >> shift & 0x3F) for shift in (12, 6, 0))
