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
_TRUE, _GROUND, _VANE, _MAGNETIC = range(4)


class _Value(NamedTuple):
    """`rank` orders the sources of wind: true, with the sensor's own motion taken out, as the vane has it, magnetic."""

    quantity: Quantity
    source: str
    value: float
    rank: int = _VANE


def _value(kind: str, text: str, unit: str, source: str, rank: int = _VANE) -> _Value:
    number = float(text) - 32 * (kind + unit == "CF")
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
        lines = [found for line in self._lines.push(data) if (found := _ascii(line))]
        self._lines_understood += len(lines)
        for source in sentences + lines:
            try:
                values = list(source)
            except (KeyError, ValueError):
                self.skipped["bad field"] += 1
                continue
            if not values or arrival is None:
                self.skipped["no time" if values else "no reading"] += 1
            elif not (chosen := self._choose(values, arrival.monotonic_s)):
                self.skipped["another source is used"] += 1
            elif in_range(reading := Weather(arrival.utc, *map(chosen.get, _QUANTITIES.values()))):
                parsed.weather.append(reading)
            else:
                self.skipped["out of range"] += 1
        return parsed

    def finish(self) -> Parsed:
        self._framer.finish()
        self._lines.finish()
        return Parsed()

    def _choose(self, values: list[_Value], now_s: float) -> dict[Quantity, float]:
        values = [v for v in values if self._named.get(v.quantity, v.source).casefold() == v.source.casefold()]
        kept = [(key, heard) for key, heard in self._heard.items() if now_s - heard[0] < _SOURCE_KEPT_S]
        self._heard = dict(kept[:64]) | {(v.quantity, v.source, v.rank): (now_s, v) for v in values}
        used: dict[Quantity, _Value] = {}
        self.trouble = None
        for each in sorted((value for _, value in self._heard.values()), key=lambda value: value.rank):
            first = used.setdefault(each.quantity, each)
            if abs(first.value - each.value) > _AGREEMENT.get(each.quantity, 1e9):
                self.trouble = (
                    f"'{first.source}' and '{each.source}' disagree on the {each.quantity}; the first is used. "
                    f'Name the right one, like transducers = {{ {each.quantity} = "{each.source}" }}'
                )
        chosen = {each.quantity: each.value for each in values if used[each.quantity] is each}
        if direction := used.get("wind_direction"):
            if "wind_direction" in chosen and direction.rank != _TRUE:
                chosen["wind_direction"] = (direction.value + (self._north_deg or 0)) % 360
            if direction.rank == _MAGNETIC and self._north_deg is None:
                self.trouble = "the wind's direction is magnetic, and is taken as true. Set north_deg to the variation"
        return chosen

    def _transducers(self, fields: dict[str, str]) -> Iterator[_Value]:
        """Vaisala numbers its transducers from the sensor's address.

        The air's temperature has that number, and the inside's and the heater's follow it. The wind's least value
        has it too, and the mean and the greatest follow.
        """
        parts = [part.strip() for part in fields["all"].split(",")]
        groups = list(zip(*(parts[offset::4] for offset in range(4)), strict=False))
        numbers = {kind: [int(g[3]) for g in groups if g[0] == kind and g[3].isdecimal()] for kind in _QUANTITIES}
        self._address = next(iter(numbers["H"] + numbers["P"]), self._address)
        for kind, text, unit, name in groups:
            if not text or unit not in _SCALES.get(kind, ()):
                continue
            if _QUANTITIES[kind] in self._named:
                wanted = True
            elif not name.isdecimal():
                wanted = bool(_WIND.search(name)) if kind in "SA" else not _NOT_AIR.search(name)
            elif kind in "SA":
                wanted = int(name) == (min(numbers[kind]) if len(numbers[kind]) == 3 else self._address) + 1
            else:
                wanted = kind != "C" or min(numbers["C"]) == int(name) <= self._address
            if wanted:
                yield _value(kind, text, unit, name or "XDR")


def _wind(fields: dict[str, str]) -> Iterator[_Value]:
    rank = _GROUND if fields["reference"] == "T" else _VANE
    if fields["status"] == "A":
        yield _value("S", fields["wind_speed"], fields["wind_speed_units"], "MWV", rank)
        if fields["wind_angle"]:
            yield _value("A", fields["wind_angle"], "D", "MWV", rank)


def _composite(fields: dict[str, str]) -> Iterator[_Value]:
    for kind, choices in {
        "P": {"b_pressure_bar": "B", "i_pressure_inch": "I"},
        "C": {"air_temp": "C"},
        "H": {"rel_humidity": "P"},
        "A": {"direction_true": "D", "direction_magnetic": "D"},
        "S": {"wind_speed_meters": "M", "wind_speed_knots": "N"},
    }.items():
        if name := next(filter(fields.get, choices), None):
            yield _value(kind, fields[name], choices[name], "MDA", _MAGNETIC if "magnetic" in name else _TRUE)


def _ascii(line: str) -> Iterator[_Value] | None:
    """Return the values of a line of either maker's, or None if it is not one. Those marked as bad are left out."""
    if gill := re.fullmatch(r"[A-Z],\s*(\d{3}(?:\.\d)?)?,\s*(\d{3}\.\d+)?,\s*([MNPKF]),\s*([0-9A-F]{2}),?", line):
        pairs = (("A", gill[1], "D"), ("S", gill[2], gill[3])) if gill[4] in ("00", "60") else ()
        return (_value(kind, text, unit, "Gill") for kind, text, unit in pairs if text)
    if not re.match(r"[0-9A-Za-z][Rr][0-5],[A-Z][a-z]=", line) or (line[1] == "r" and line[-3:] != _crc(line[:-3])):
        return None
    found = re.findall(r",(Ta|Ua|Pa|Sm|Dm)=\s*([-+]?[\d.]+)([A-Z])", line)
    return (_value(_VAISALA[name], text, unit, name) for name, text, unit in found)


def _crc(text: str) -> str:
    """The CRC-16 of SDI-12, as three characters."""
    crc = 0
    for byte in text.encode():
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return "".join(chr(0x40 | crc >> shift & 0x3F) for shift in (12, 6, 0))
