"""What a crew brings back: a field recorder's card, a GPS logger's GPX, and a weather logger's table."""

import itertools
import struct
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from hardware_sim import adc, instruments
from hardware_sim.card import Card
from hardware_sim.scenario import Scenario

SPLIT_CHUNKS = 2000
"""Stands in for the size at which a recorder begins a new file."""


def write_card(card: Card, folder: Path, clock_s: float) -> Iterator[float]:
    """Write a mono Broadcast WAV for each input, split at a size. The recorder's clock starts at `clock_s`.

    Yield the seconds written.
    """
    converter = card.site.converter
    chunks = card.chunks()
    first = 0
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(1, 10_000):
        held = list(itertools.islice(chunks, SPLIT_CHUNKS))
        if not held:
            return
        codes = np.concatenate(held)
        sample = round(clock_s * converter.rate_hz) + first
        for index, capsule in enumerate(card.site.microphones):
            head = _chunks(converter.rate_hz, converter.bits, sample, index + 1, capsule.name)
            body = b"WAVE" + head + _chunk(b"data", adc.pack(converter, codes[:, index]))
            (folder / f"T001_{number:04d}_Tr{index + 1}.WAV").write_bytes(_chunk(b"RIFF", body))
        first += len(codes)
        yield len(codes) / converter.rate_hz


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body + b"\0" * (len(body) % 2)


def _chunks(rate_hz: int, bits: int, sample: int, track: int, name: str) -> bytes:
    """`bext` as in EBU Tech 3285, and iXML's list of tracks."""
    start = datetime.fromtimestamp(sample // rate_hz, UTC)
    bext = bytes(256) + b"Simulated recorder".ljust(64, b"\0") + f"{start:%Y-%m-%d%H:%M:%S}".encode()
    bext += struct.pack("<QH", sample % (86400 * rate_hz), 1) + bytes(254)
    listed = f"<CHANNEL_INDEX>{track}</CHANNEL_INDEX><INTERLEAVE_INDEX>1</INTERLEAVE_INDEX><NAME>{name}</NAME>"
    ixml = f"<BWFXML><TRACK_LIST><TRACK_COUNT>1</TRACK_COUNT><TRACK>{listed}</TRACK></TRACK_LIST></BWFXML>"
    fmt = struct.pack("<HHIIHH", 1, 1, rate_hz, rate_hz * bits // 8, bits // 8, bits)
    return _chunk(b"bext", bext) + _chunk(b"iXML", ixml.encode()) + _chunk(b"fmt ", fmt)


def gpx(scenario: Scenario) -> str:
    """Return what the tracker saw as GPX 1.1, with the run parameters as extensions."""
    points = []
    for _, line in instruments.output(scenario, "tracker"):
        stamp, *fields = line.decode().strip().split(",")
        x, y, z = map(float, fields[:3])
        latitude, longitude = instruments.latitude_and_longitude(scenario, x, y)
        extra = "".join(
            f"<n:{name}>{value}</n:{name}>"
            for name, value in zip(instruments.TRACKER_COLUMNS[4:], fields[3:], strict=True)
        )
        points.append(
            f'<trkpt lat="{latitude:.9f}" lon="{longitude:.9f}"><ele>{scenario.origin[2] + z:.2f}</ele>'
            f"<time>{stamp.replace('+00:00', 'Z')}</time><geoidheight>{scenario.geoid_m}</geoidheight>"
            f"<extensions>{extra}</extensions></trkpt>\n"
        )
    head = '<gpx version="1.1" creator="noyse" xmlns="http://www.topografix.com/GPX/1/1" xmlns:n="urn:noyse">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}<trk><trkseg>\n{"".join(points)}</trkseg></trk></gpx>\n'


def weather_log(scenario: Scenario) -> str:
    """Return what the mast sent, as a logger's table."""
    rows = ["time,temperature_c,humidity_percent,pressure_hpa,wind_speed_mps,wind_direction_deg"]
    for time_s, sentence in instruments.output(scenario, "weather"):
        field = sentence.decode().split(",")
        stamp = datetime.fromtimestamp(scenario.start_utc + time_s, UTC).isoformat(timespec="milliseconds")
        rows.append(f"{stamp},{field[5]},{field[9]},{float(field[3]) * 1000:.2f},{field[19]},{field[13]}")
    return "\n".join(rows) + "\n"
